"""PhosLocAscore in PhosphoScoring's place, among OpenMS's own tools."""

import csv
import os
import subprocess
from pathlib import Path

import numpy as np
import pyopenms as oms
import pytest
from lxml import etree

from benchmarks.datasets import correct_at
from openms_phosloc.core.ions import fragments_of
from openms_phosloc.methods import ascore
from tests.builders import load, run_of, simulated
from tests.methods.cases import TOOLS
from tests.support import require_program, shared_data

PPM = ["-fragment_mass_tolerance", "20", "-fragment_mass_unit", "ppm"]
ION_TRAP = ["-fragment_mass_tolerance", "0.5", "-fragment_mass_unit", "Da"]


def run(tool, *arguments):
    words = [str(word) for word in arguments]
    if tool in TOOLS:
        assert TOOLS[tool].TOOL.main(words) == 0
        return
    # pyOpenMS points this at its own data, which an older TOPP tool cannot read.
    environment = {name: value for name, value in os.environ.items() if name != "OPENMS_DATA_PATH"}
    done = subprocess.run([require_program(tool), *words], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def localize(tool, folder, out, *options, ids=None):
    run(tool, "-in", folder / "spectra.mzML", "-id", ids or folder / "ids.idXML", "-out", out, *options)
    return load(out)[1]


def first_hits(entries):
    return [entry.getHits()[0] for entry in entries]


def texts(hits):
    return [hit.getSequence().toString() for hit in hits]


def write(folder, *pairs):
    experiment, (runs, entries) = run_of(*pairs)
    oms.MzMLFile().store(str(folder / "spectra.mzML"), experiment)
    oms.IdXMLFile().store(str(folder / "ids.idXML"), runs, entries)


def test_the_same_command_line_gives_the_same_kind_of_output(tmp_path):
    given = ["AGLSEVT(Phospho)DAK", "AS(Phospho)LS(Phospho)EVTDAYK", "AGLSEVK", "AGLS(Phospho)EVK"]
    given += ["S(Phospho)T" + "GA" * 10 + "K", "S(Phospho)S(Phospho)GSTSTSK"]
    write(tmp_path, *[(simulated(text), text) for text in given])
    limits = ["-max_peptide_length", "20", "-max_num_perm", "20", "-threads", "1", "-no_progress", "-force"]
    theirs, ours = (
        localize(tool, tmp_path, tmp_path / f"{tool}.idXML", *PPM, *limits)
        for tool in ("PhosphoScoring", "PhosLocAscore")
    )
    assert {(entry.getScoreType(), entry.isHigherScoreBetter()) for entry in [*theirs, *ours]} == {
        ("PhosphoScore", True)
    }
    theirs, ours = first_hits(theirs), first_hits(ours)
    for hits in (theirs, ours):
        assert [hit.getScore() for hit in hits[2:]] == [-1, 1000, -1, -1]
        assert hits[1].getScore() == min(hits[1].getMetaValue(f"AScore_{n}") for n in (1, 2))
    for their, our in zip(theirs, ours, strict=True):
        assert set(their.getKeys()) | {"search_engine_sequence"} == {
            key for key in our.getKeys() if not key.startswith("PhosLocAscore_")
        }
        for key in their.getKeys():
            assert type(our.getMetaValue(key)) is type(their.getMetaValue(key))
            assert key.startswith("AScore") or our.getMetaValue(key) == their.getMetaValue(key)


def test_an_ini_that_phosphoscoring_wrote_is_obeyed(tmp_path):
    given = ["AGLSEVT(Phospho)DAK", "AGLS(Phospho)EVK", "AGLSEVT(Phospho)DAGGK"]
    write(tmp_path, *[(simulated(text), text) for text in given])
    ini = tmp_path / "PhosphoScoring.ini"
    run("PhosphoScoring", "-write_ini", ini)
    text = ini.read_text()
    for name, old, new in [("unambiguous_score", 1000, 500), ("max_peptide_length", 40, 11)]:
        text = text.replace(f'name="{name}" value="{old}"', f'name="{name}" value="{new}"')
    ini.write_text(text)
    scores = []
    for options in (["-ini", ini], ["-fragment_mass_tolerance", "0.05"], PPM):
        entries = localize("PhosLocAscore", tmp_path, tmp_path / "out.idXML", *options)
        scores.append([hit.getScore() for hit in first_hits(entries)])
    assert scores[0][1:] == [500, -1]
    assert scores[0][0] == scores[1][0] != scores[2][0]


def test_the_first_hit_stays_first_where_phosphoscoring_swaps_peptides(tmp_path):
    first, second = "AGLSEVT(Phospho)DAK", "AGLS(Phospho)DDVDAK"
    write(tmp_path, (simulated(first), (first, 0.001), (second, 0.5)))
    theirs, ours = (
        localize(tool, tmp_path, tmp_path / f"{tool}.idXML", *PPM)[0].getHits()
        for tool in ("PhosphoScoring", "PhosLocAscore")
    )
    assert texts(theirs) == [second, first]
    assert texts(ours) == [first, second]
    assert (ours[1].getScore(), ours[1].getMetaValue("PhosLocAscore_score")) == (-1, 1000)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("known_sites/synthetic_hcd", PPM),
        ("known_sites/transplanted_hcd", PPM),
        ("known_sites/transplanted_cid", ION_TRAP),
        ("phospho/velos_cid", ION_TRAP),
    ],
)
def test_confident_placements_agree_with_phosphoscorings(name, options, tmp_path):
    theirs, ours = (
        first_hits(localize(tool, shared_data() / name, tmp_path / f"{tool}.idXML", *options))
        for tool in ("PhosphoScoring", "PhosLocAscore")
    )
    agrees = [
        their.getSequence() == our.getSequence()
        for their, our in zip(theirs, ours, strict=True)
        if their.metaValueExists("AScore_1") and min(their.getScore(), our.getScore()) >= 19
    ]
    assert len(agrees) >= len(ours) / 4
    assert sum(agrees) >= 0.98 * len(agrees)


def correct_at_1_percent_flr(name, options, tmp_path):
    folder = shared_data() / "known_sites" / name
    with (folder / "truth.tsv").open() as file:
        truth = {row["spectrum_reference"]: row["sites"] for row in csv.DictReader(file, delimiter="\t")}
    entries = localize("PhosLocAscore", folder, tmp_path / "out.idXML", *options)
    hits = first_hits(entries)
    is_correct = [
        ";".join(map(str, hit.getMetaValue("PhosLocAscore_sites")))
        == truth[entry.getMetaValue("spectrum_reference")]
        for entry, hit in zip(entries, hits, strict=True)
    ]
    return correct_at(0.01, [hit.getScore() for hit in hits], is_correct)


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("transplanted_hcd", [], 564),
        ("transplanted_hcd", PPM, 564),
        ("transplanted_cid", [], 243),
        ("transplanted_cid", ION_TRAP, 243),
    ],
)
def test_as_many_correct_matches_at_1_percent_flr_as_phosphoscoring(name, options, least, tmp_path):
    """`least` is what PhosphoScoring 2.6 keeps at 20 ppm and at 0.5 Da."""
    assert correct_at_1_percent_flr(name, options, tmp_path) >= least


def test_multiply_charged_fragments_help_at_20_ppm_and_harm_at_half_a_dalton(tmp_path, monkeypatch):
    """docs/methods/ascore.md says so. The tolerances are given here, and estimated in docs/accuracy.md."""

    def counts():
        sets = {"transplanted_cid": ION_TRAP, "transplanted_hcd": PPM}
        return [correct_at_1_percent_flr(name, options, tmp_path) for name, options in sets.items()]

    def singly_charged(lattice, matches):
        return fragments_of(lattice, matches, np.ones(len(matches), int))

    assert counts() == [270, 583]
    monkeypatch.setattr(ascore, "fragments_of", singly_charged)
    assert counts() == [312, 572]


@pytest.fixture(scope="module")
def chained(simulated_run, tmp_path_factory):
    """The file that the three tools have written, one after the other."""
    folder, ids = tmp_path_factory.mktemp("chained"), None
    for tool in TOOLS:
        localize(tool, simulated_run, folder / f"{tool}.idXML", ids=ids)
        ids = folder / f"{tool}.idXML"
    return ids


@pytest.mark.parametrize("tool", TOOLS)
def test_in_a_chain_each_tool_keeps_the_result_that_it_gives_alone(tool, chained, simulated_run, tmp_path):
    alone = first_hits(localize(tool, simulated_run, tmp_path / "alone.idXML"))
    hits = first_hits(load(chained)[1])
    given = texts(first_hits(load(simulated_run / "ids.idXML")[1]))
    assert [hit.getMetaValue("search_engine_sequence") for hit in hits] == given
    decided = [(own, hit) for own, hit in zip(alone, hits, strict=True) if own.getMetaValue(f"{tool}_score")]
    assert len(decided) > 100
    for own, hit in decided:
        for key in (f"{tool}_score", f"{tool}_sequence", f"{tool}_site_scores"):
            assert hit.getMetaValue(key) == own.getMetaValue(key)


def test_the_output_is_valid_idxml(chained):
    schema = Path(require_program("IDFilter")).resolve().parents[1] / "share/openms/SCHEMAS/IdXML_1_5.xsd"
    etree.XMLSchema(file=str(schema)).assertValid(etree.parse(str(chained)))


def test_idfilter_filters_by_the_ascore(chained, tmp_path):
    run("IDFilter", "-in", chained, "-out", tmp_path / "kept.idXML", "-score:pep", "19")
    hits = first_hits(load(chained)[1])
    passing = [
        hit for hit in hits if hit.getMetaValue("PhosLocAscore_status") in ("localized", "unambiguous")
    ]
    assert 0 < len(passing) < len(hits)
    assert texts(first_hits(load(tmp_path / "kept.idXML")[1])) == texts(passing)


def test_idscoreswitcher_restores_the_search_score(chained, tmp_path):
    options = [
        "-new_score",
        "q-value_score",
        "-new_score_type",
        "q-value",
        "-new_score_orientation",
        "lower_better",
    ]
    run("IDScoreSwitcher", "-in", chained, "-out", tmp_path / "restored.idXML", *options)
    entries = load(tmp_path / "restored.idXML")[1]
    assert {(entry.getScoreType(), entry.getHits()[0].getScore()) for entry in entries} == {
        ("q-value", 0.001)
    }


def test_textexporter_writes_every_tools_values(chained, tmp_path):
    options = ["-id:peptides_only", "-id:add_hit_metavalues", "0"]
    run("TextExporter", "-in", chained, "-out", tmp_path / "hits.tsv", *options)
    with (tmp_path / "hits.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    hits = first_hits(load(chained)[1])
    assert [row["sequence"] for row in rows] == texts(hits)
    for key in (f"{tool}_status" for tool in TOOLS):
        assert [row[key] for row in rows] == [hit.getMetaValue(key) for hit in hits]
