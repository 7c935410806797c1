"""Identifications in any format give the clean file's result, and nothing is lost on the way out."""

import gzip
import re
import subprocess
from pathlib import Path

import pyopenms as oms
import pytest
from lxml import etree

from openms_phosloc import PhosLocError, localize
from openms_phosloc.io.identifications.files import load_identifications
from tests.builders import edit_hits, load, run_of, simulated
from tests.inputs.running import assert_same_result, edited, gzipped, hits_in
from tests.support import require_program, shared_data

SCHEMAS = Path(oms.__file__).parent / "share/OpenMS/SCHEMAS"


@pytest.mark.parametrize("name", ["a.mzid", "a.idparquet", "a.idXML.gz", "a.pepXML"])
def test_openms_formats_give_the_clean_result(name, clean, expected, tmp_path):
    if name == "a.pepXML":
        oms.PepXMLFile().store(str(tmp_path / name), *load(clean.ids))
    else:
        oms.FileHandler().storeIdentifications(str(tmp_path / name), *load(clean.ids))
    frame = localize(clean.spectra, (tmp_path / name).rename(tmp_path / "dataset_2.dat"))
    assert_same_result(frame.sort_values("retention_time"), expected)


def test_idconverts_mzidentml_says_what_its_pepxml_does(tmp_path):
    source = tmp_path / "comet.pepXML"
    (packed,) = (shared_data() / "formats/no_spectra").glob("*.pepXML.gz")
    source.write_bytes(gzip.decompress(packed.read_bytes()))
    subprocess.run([require_program("idconvert"), source, "-o", tmp_path], check=True, capture_output=True)
    one, other = (
        [
            (hit.getSequence().toString(), hit.getCharge(), hit.extractProteinAccessionsSet())
            for hit in hits_in(path)
        ]
        for path in (source, *tmp_path.glob("*.mzid"))
    )
    assert one == other


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("label", ["UTF-8", "ISO-8859-1", "UTF-16"])
def test_any_encoding_under_any_label_keeps_names(encoding, label, clean, tmp_path):
    text = clean.ids.read_text().replace("UTF-8", label).replace("SIMULATED_1", "Grün").replace("\n", "\r\n")
    (tmp_path / "a.idXML").write_bytes(text.encode(encoding))
    hits = hits_in(gzipped(tmp_path / "a.idXML", tmp_path / "a.gz"))
    assert len(hits) == 16
    assert hits[0].extractProteinAccessionsSet() == {"Grün"}


@pytest.mark.parametrize(
    "spelling",
    [
        "(UniMod:21)",
        "(phospho)",
        "(Phosphorylation)",
        "[+80]",
        "[+79.97]",
        "[+79.966]",
        "[+79.966331]",
        "[+79,97]",
    ],
)
def test_any_spelling_of_a_phosphate_gives_the_clean_result(spelling, clean, expected, tmp_path):
    ids = edited(clean.ids, tmp_path / "a.idXML", r"(?<=[STY])\(Phospho\)", spelling)
    assert_same_result(localize(clean.spectra, ids), expected)


@pytest.mark.parametrize("charge", ['charge="0"', ""])
def test_a_missing_charge_is_taken_from_the_spectrum(charge, clean, expected, tmp_path):
    ids = edited(clean.ids, tmp_path / "a.idXML", r'charge="\d"', charge)
    assert_same_result(localize(clean.spectra, ids), expected)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("AC(HouseLabel)S(Phospho)TK", "AXS(Phospho)TK"),
        ("AS(Fosfo)TK", "AXTK"),
        (".(HouseTag)AS(Phospho)TK", "XAS(Phospho)TK"),
        ("AsTK", "AXTK"),
        ("AS(PhosphoTK", "X"),
        ("AX[+80]S(Phospho)TK", "AXS(Phospho)TK"),
    ],
)
def test_one_unreadable_sequence_gets_a_status(given, kept, clean, expected, tmp_path, caplog):
    ids = edited(
        clean.ids, tmp_path / "a.idXML", r'(<PeptideHit [^>]*sequence=")[^"]*', rf"\1{given}", count=1
    )
    frame = localize(clean.spectra, ids, out=tmp_path / "out.idXML")
    assert frame.status.tolist() == ["unknown_residue", *expected.status[1:]]
    assert frame.search_engine_sequence[0] == given
    assert given in caplog.text
    assert load(tmp_path / "out.idXML")[1][0].getHits()[0].getSequence().toString() == kept


@pytest.mark.parametrize("letter", "BZX")
def test_a_residue_without_a_mass_gets_a_status(letter, clean, tmp_path):
    ids = edited(clean.ids, tmp_path / "a.idXML", r'(<PeptideHit [^>]*sequence=")', rf"\1{letter}", count=1)
    assert localize(clean.spectra, ids).status[0] == "unknown_residue"


PEPXML = """<msms_pipeline_analysis><msms_run_summary base_name="run" raw_data=".mzML"><search_summary>
<aminoacid_modification aminoacid="C" massdiff="57.0215" mass="160.0307" variable="N"/>
<aminoacid_modification aminoacid="K" massdiff="229.1629" mass="357.2579" variable="N"/>
<terminal_modification terminus="n" massdiff="229.1629" mass="230.1708" variable="N" protein_terminus="N"/>
</search_summary><spectrum_query start_scan="7" assumed_charge="2" precursor_neutral_mass="1000">
<search_result>
<search_hit hit_rank="2" peptide="QSYK" protein="rev_P2"><search_score name="expect" value="3"/>
<modification_info><mod_aminoacid_mass position="3" mass="243.03"/>
<mod_aminoacid_mass position="2" mass="210.5"/>
</modification_info></search_hit>
<search_hit hit_rank="1" peptide="ACSK" protein="P1 kinase"><search_score name="expect" value="1e-5"/>
<modification_info><mod_aminoacid_mass position="3" mass="167"/></modification_info></search_hit>
</search_result></spectrum_query></msms_run_summary></msms_pipeline_analysis>"""


def test_pepxml_gets_its_fixed_modifications_ranks_and_decoys(tmp_path):
    (tmp_path / "a.xml").write_text(PEPXML)
    (search,), (entry,) = load_identifications(str(tmp_path / "a.xml"))
    assert [
        (h.getSequence().toString(), h.getScore(), h.getMetaValue("target_decoy")) for h in entry.getHits()
    ] == [
        (".(TMT6plex)AC(Carbamidomethyl)S(Phospho)K(TMT6plex)", 1e-5, "target"),
        (".(TMT6plex)QS[+123.5]Y(Phospho)K(TMT6plex)", 3, "decoy"),
    ]
    assert (entry.getScoreType(), entry.isHigherScoreBetter()) == ("expect", False)
    assert entry.getMZ() == pytest.approx(501.00728)
    assert search.getPrimaryMSRunPath() == ["run.mzML"]
    assert len(search.getSearchParameters().fixed_modifications) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PEPXML[:-40], "XML parser"),
        (PEPXML.replace(' peptide="ACSK"', ""), "'peptide' is missing"),
        (PEPXML.replace('position="3"', 'position="9"'), "outside the peptide"),
        ('<!DOCTYPE a [<!ENTITY e "ACSK">]>' + PEPXML.replace("ACSK", "&e;"), "DOCTYPE"),
    ],
)
def test_a_damaged_pepxml_is_named_with_its_fault(text, cause, tmp_path):
    (tmp_path / "a.xml").write_text(text)
    with pytest.raises(PhosLocError, match=cause):
        load_identifications(str(tmp_path / "a.xml"))


def values_of(item):
    return {key: item.getMetaValue(key) for key in item.getKeys()}


def contents(loaded):
    """One dictionary per hit, with the values of its identification."""
    rows = {}
    for entry in loaded[1]:
        for hit in entry.getHits():
            row = {f"entry {key}": value for key, value in values_of(entry).items()} | values_of(hit)
            evidences = hit.getPeptideEvidences()
            row["proteins"] = str(
                sorted((e.getProteinAccession(), e.getStart(), e.getEnd()) for e in evidences)
            )
            row |= {
                "score": hit.getScore(),
                "charge": hit.getCharge(),
                "mz": entry.getMZ(),
                "time": entry.getRT(),
            }
            row |= {"type": entry.getScoreType(), "direction": entry.isHigherScoreBetter()}
            sequence = row.get("search_engine_sequence") or hit.getSequence().toString()
            rows[row.get("entry file_origin"), row["entry spectrum_reference"], sequence] = row
    return rows


@pytest.mark.parametrize(
    "name", ["out.idXML", "OUT.IDXML.GZ", "out", "out.mzid", "out.mzid.gz", "out.idparquet"]
)
def test_a_round_trip_loses_no_hit_protein_or_meta_value(name, tmp_path):
    folder = shared_data() / "formats/engines"
    given = load(folder / "merged_two_runs.idXML")
    extra = {"note": 'Grün <&"> 中', "count": 3, "ratio": 1e-300, "levels": [1.5, 2.0], "steps": [1, 2]}
    edit_hits(given, lambda _, hit: [hit.setMetaValue(key, value) for key, value in extra.items()])
    before = contents(given)
    spectra = [folder / "qe/spectra.mzML", folder / "velos/spectra.mzML"]
    localize(spectra, given, out=tmp_path / name, in_place=True)
    loaded = load_identifications(str(tmp_path / name))
    after = contents(loaded)
    assert len(after) == len(before) == 205
    for key, row in [*before.items(), *contents(given).items()]:
        for column, value in row.items():
            if isinstance(value, str):
                # A term of mzIdentML's vocabulary has no type, so a number kept as text comes back as one.
                assert str(after[key][column]) == value, column
            else:
                assert after[key][column] == pytest.approx(value, rel=1e-12, abs=0), column
    assert sorted(
        (run.getPrimaryMSRunPath(), sorted(hit.getAccession() for hit in run.getHits())) for run in loaded[0]
    ) == sorted(
        (run.getPrimaryMSRunPath(), sorted(hit.getAccession() for hit in run.getHits())) for run in given[0]
    )
    if name != "out.idparquet":
        schema = etree.XMLSchema(file=SCHEMAS / ("mzIdentML1.3.0.xsd" if "mzid" in name else "IdXML_1_5.xsd"))
        with (gzip.open if name.lower().endswith(".gz") else open)(tmp_path / name, "rb") as file:
            schema.assertValid(etree.parse(file))


def test_idxml_keeps_all_that_openms_itself_would(tmp_path):
    folder = shared_data() / "formats/engines/velos"
    oms.IdXMLFile().store(str(tmp_path / "copy.idXML"), *load(folder / "merged_two_engines.idXML"))
    localize(
        folder / "spectra.mzML", tmp_path / "copy.idXML", tool="PhosLocPhosSA", out=tmp_path / "out.idXML"
    )
    copy, out = (
        [
            re.sub(r' sequence="[^"]+" charge', "", line)
            for line in (tmp_path / name).read_text().splitlines()
            if not re.search('name="(PhosLoc|search_engine_sequence)', line)
        ]
        for name in ("copy.idXML", "out.idXML")
    )
    assert out == copy


@pytest.mark.parametrize("kind", ["idXML", "mzid", "idparquet"])
def test_markup_in_names_stays_text(kind, clean, tmp_path):
    odd, escaped = 'R&D <"1">', "R&amp;D &lt;&quot;1&quot;&gt;"
    ids = edited(
        clean.ids, tmp_path / "a.idXML", r"SIMULATED_1|proteins(?=\.fasta)|spectra(?=\.mzML)", escaped
    )
    edited(ids, ids, '(?<=spectrum_reference=")', escaped + " ")
    localize(clean.spectra, ids, out=tmp_path / f"out.{kind}")
    (search,), entries = load_identifications(str(tmp_path / f"out.{kind}"))
    assert (search.getPrimaryMSRunPath(), search.getSearchParameters().db) == (
        [f"{odd}.mzML"],
        f"{odd}.fasta",
    )
    assert entries[0].getMetaValue("spectrum_reference").startswith(odd)
    assert entries[0].getHits()[0].extractProteinAccessionsSet() == {odd}


@pytest.mark.parametrize("kind", ["idXML", "mzid", "idparquet"])
def test_unusual_sequences_and_proteins_without_peptides_are_kept(kind, tmp_path):
    texts = [
        ".(TMT6plex)AC(Carbamidomethyl)S(Phospho)K(Label:13C(6)15N(2)).(Amidated)",
        ".[+123.4567]AS(Phospho)K[+321.1234]R",
        ".(Gln->pyro-Glu)QS(Phospho)K",
        "AXS(Phospho)UK",
    ]
    spectra, identifications = run_of(*((simulated("LGASEK"), text) for text in texts))
    protein = oms.ProteinHit()
    protein.setAccession("alone")
    identifications[0][0].insertHit(protein)
    localize(spectra, identifications, force=True, out=tmp_path / f"out.{kind}")
    *kept, unknown = (hit.getSequence() for hit in hits_in(tmp_path / f"out.{kind}"))
    assert [each.toString() for each in kept] == texts[:-1]
    assert re.fullmatch(r"AX(\[[\d.]+\])?S\(Phospho\)UK", unknown.toString())
    assert localize(spectra, tmp_path / f"out.{kind}", force=True).status[3] == "unknown_residue"
    (search,), _ = load_identifications(str(tmp_path / f"out.{kind}"))
    assert [hit.getAccession() for hit in search.getHits()] == ["alone"]


def test_mzidentml_is_the_same_each_time_but_for_its_dates(clean, tmp_path):
    for name in ("a.mzid", "b.mzid"):
        localize(*clean, out=tmp_path / name)
    one, other = (re.sub(r'Date="[^"]*"', "", (tmp_path / name).read_text()) for name in ("a.mzid", "b.mzid"))
    assert one == other


def test_runners_up_in_openmss_pepxml_stay_runners_up(tmp_path):
    first, second = "LGAS(Phospho)TEFK", "LGS(Phospho)ATEFK"
    pairs = [(simulated(first, seed=seed), (first, 0.001), (second, 0.2)) for seed in range(3)]
    spectra, identifications = run_of(*pairs, score_type="expect")
    oms.PepXMLFile().store(str(tmp_path / "a.pepXML"), *identifications)
    frame = localize(spectra, tmp_path / "a.pepXML")
    assert (
        list(zip(frame["rank"], frame.search_engine_sequence, strict=True)) == [(1, first), (2, second)] * 3
    )
