"""A large idXML file is edited as text. pyOpenMS, which handles the small ones, says what is right."""

import math
import re

import numpy as np
import pyopenms as oms
import pytest

from fuzz.idxml import SAMPLE, described, evidences, read_as_openms_does
from openms_phosloc.io.identifications import files
from openms_phosloc.io.identifications.files import load_for_localizing, store_identifications
from openms_phosloc.io.identifications.idxml_text import reader
from openms_phosloc.io.identifications.idxml_text.floats import float_text, float_texts
from openms_phosloc.io.identifications.idxml_text.reader import TextIdentifications, read_idxml_as_text
from openms_phosloc.io.results import writer
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.tools import LOCALIZERS
from tests.builders import load
from tests.inputs.running import Files, edited, gzipped, run
from tests.support import shared_data


@pytest.fixture
def both_ways(tmp_path, monkeypatch):
    """Runs a tool through pyOpenMS and as text, and gives the two idXML files once their tables agree."""

    def outputs(tool, inputs, *options):
        for name in ("openms", "text"):
            with monkeypatch.context() as patch:
                if name == "text":
                    patch.setattr(files, "_WORTH_TEXT_BYTES", 0)
                    patch.setattr(files, "load_identifications", None)
                    patch.setattr(writer, "_GROUP_SIZE", 5)
                    patch.setattr(reader, "_BLOCK_CHARACTERS", 4000)
                table = ["-out_tsv", str(tmp_path / f"{name}.tsv")]
                assert run(tool, inputs, tmp_path / f"{name}.idXML", *table, *options) == 0
        assert (tmp_path / "text.tsv").read_text() == (tmp_path / "openms.tsv").read_text()
        return tmp_path / "openms.idXML", tmp_path / "text.idXML"

    return outputs


def assert_same_for_openms(expected, found):
    """Stored once more, since OpenMS rounds the input's numbers and the text keeps them as they were."""
    again = found.with_name("again.idXML")
    oms.IdXMLFile().store(str(again), *load(found))
    assert described(load(again)) == described(load(expected))
    assert evidences(load(again)) == evidences(load(expected))


@pytest.fixture
def sample(tmp_path):
    (tmp_path / "sample.idXML").write_text(SAMPLE, "utf-8")
    return tmp_path / "sample.idXML"


@pytest.mark.parametrize("tool", LOCALIZERS)
def test_the_output_has_the_lines_that_openms_writes(tool, clean, both_ways):
    expected, found = both_ways(tool, clean)
    # OpenMS orders meta values by when its process first met them.
    assert sorted(found.read_text().splitlines()) == sorted(expected.read_text().splitlines())
    assert_same_for_openms(expected, found)


@pytest.mark.parametrize("tool", ["PhosLoc", "PhosLocAscore"])
def test_a_second_run_replaces_the_values_of_the_first(tool, localized, both_ways, tmp_path):
    options = ["-main_score", "localization"]
    assert run(tool, localized, tmp_path / "first.idXML", *options) == 0
    expected, found = both_ways(tool, localized._replace(ids=tmp_path / "first.idXML"), *options)
    assert sorted(found.read_text().splitlines()) == sorted(expected.read_text().splitlines())


def test_rivals_in_identifications_of_their_own_are_joined(clean, both_ways, tmp_path):
    def with_better_rival(found):
        moved = re.sub(r'sequence="(\w)(\w)', r'sequence="\2\1', found[0])
        return found[0] + re.sub(r'<PeptideHit score="[^"]*"', '<PeptideHit score="0.0"', moved)

    ids = edited(
        clean.ids,
        tmp_path / "a.idXML",
        "<PeptideIdentification .*?</PeptideIdentification>",
        with_better_rival,
    )
    expected, found = both_ways("PhosLocAscore", clean._replace(ids=ids))
    assert max(len(entry.getHits()) for entry in load(expected)[1]) == 2
    assert_same_for_openms(expected, found)


@pytest.mark.parametrize("name", ["qe/comet", "qe/xtandem", "qe/consensus"])
@pytest.mark.parametrize("tool", ["PhosLoc", "PhosLocAscore"])
def test_real_searches_are_localized_alike(name, tool, both_ways):
    inputs = Files(
        shared_data() / "phospho/qexactive_hcd/spectra.mzML", shared_data() / f"formats/engines/{name}.idXML"
    )
    assert_same_for_openms(*both_ways(tool, inputs))


def test_every_public_file_of_one_run_is_read_as_openms_reads_it(tmp_path):
    paths = [
        path for path in shared_data().rglob("*.idXML") if path.read_text().count("<IdentificationRun") == 1
    ]
    assert len(paths) > 20
    for path in paths:
        (copy := tmp_path / "a.idXML").write_bytes(path.read_bytes())
        assert read_idxml_as_text(str(copy)), path
        read_as_openms_does(str(copy))


@pytest.mark.parametrize("saved", ["as it is", "CRLF", "BOM", "gzip"])
def test_the_usual_ways_to_save_a_file_keep_the_shortcut(saved, sample):
    data = sample.read_bytes()
    sample.write_bytes({"CRLF": data.replace(b"\n", b"\r\n"), "BOM": b"\xef\xbb\xbf" + data}.get(saved, data))
    path = gzipped(sample, sample.with_name("a.gz")) if saved == "gzip" else sample
    assert len(read_idxml_as_text(str(path))[1]) == 2
    read_as_openms_does(str(path))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("</IdXML>", ""),
        ("</IdXML>", "</IdXML><"),
        ("</PeptideHit>", ""),
        ("</PeptideHit>", "</PeptideHit><!-- a -->"),
        ("<ProteinHit ", "<!-- <PeptideIdentification --><ProteinHit "),
        ("</IdentificationRun>", "</IdentificationRun><IdentificationRun/>"),
        ('encoding="UTF-8"', 'encoding="ISO-8859-1"'),
        ('charge="2"', "charge='2'"),
        (' charge="2"', ""),
        ('score="0.5"', 'score="NaN"'),
        ("PH_0 PH_7", "PH_0 PH_8"),
        ("DECOY_P2", ""),
        (",&quot;b1+&quot;", ""),
        ("100.5,", "b,"),
        ("ASK", "AS(House)K"),
        ("target+decoy", "a&b"),
        ("target+decoy", "a\tb"),
        ("2.5e04", "many"),
        ("2.5e04", "2.5e308"),
        ("2.5e04", "1.0e-324"),
        ("2.5e04", "9" * 400),
        ('type="int"', 'type="long"'),
        ('mass_type="monoisotopic"', ""),
    ],
)
def test_anything_else_is_left_to_openms(old, new, sample):
    assert old in SAMPLE
    sample.write_text(SAMPLE.replace(old, new, 1), "utf-8")
    assert read_idxml_as_text(str(sample)) is None


@pytest.mark.parametrize(
    ("short_by", "out", "is_text"),
    [
        (0, "a.idXML", True),
        (1, "a.idXML", False),
        (0, "a.idXML.gz", True),
        (0, "", True),
        (0, "a.mzid", False),
    ],
)
def test_only_a_large_file_that_stays_idxml_is_text(short_by, out, is_text, sample):
    sample.write_bytes(sample.read_bytes().ljust(2_000_000 - short_by))
    assert isinstance(load_for_localizing(str(sample), out)[1], TextIdentifications) == is_text


def test_edits_of_every_type_end_up_as_openms_would_write_them(sample, tmp_path):
    edits = [
        {"rank": 2.5, "new": "<a> & 'b' \"é\"", "names": ["x,y", "z"], "sites": [], "errors": [1e-9, 2.0]},
        {"rank": 3, "new": "", "names": [1, 2], "sites": [7], "errors": [math.inf]},
    ]
    outputs = []
    for loaded in (read_idxml_as_text(str(sample)), load(sample)):
        entry = loaded[1][0]
        hits = entry.getHits()
        writer._set_all(zip(hits, edits, strict=True))
        writer._set_all(zip(hits, [{"new": 1}, {"gone": 1.0}], strict=True))
        hits[0].removeMetaValue("target_decoy")
        hits[1].removeMetaValue("gone")
        entry.setHits(hits)
        loaded[1][0] = entry
        with StagedOutputs() as staged:
            store_identifications(staged, str(tmp_path / "out.idXML"), loaded)
        outputs.append((described(loaded), described(load(tmp_path / "out.idXML"))))
    assert outputs[0] == outputs[1]


def test_floats_are_spelt_as_openms_spells_them(tmp_path):
    rng = np.random.default_rng(0)
    powers = np.r_[10.0 ** np.arange(-307, 25), 2.0 ** np.arange(-200, 20), 9000.0]
    values = np.concatenate(
        [
            [0.0, -0.0, math.inf, -math.inf, math.nan, 5e-324],
            *(np.nextafter(powers, towards) for towards in (0, powers, np.inf)),
            10.0 ** rng.uniform(-20, 6, 5000) * rng.choice([-1, 1], 5000),
            rng.random(5000).round(3) * 10.0 ** rng.integers(-12, 5, 5000),
            rng.integers(1, 2**20, 5000) / 2.0 ** rng.integers(10, 40, 5000),
            1 - rng.random(5000) ** 30,
            rng.integers(0, 2**63, 5000).view(float),
        ]
    ).tolist()
    search = oms.ProteinIdentification()
    search.setMetaValue("numbers", values)
    oms.IdXMLFile().store(str(tmp_path / "a.idXML"), [search], oms.PeptideIdentificationList())
    expected = re.search(r'value="\[(.*)\]"', (tmp_path / "a.idXML").read_text())[1].split(", ")
    assert float_texts(np.array(values)) == expected
    assert list(map(float_text, values)) == expected
