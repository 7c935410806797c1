"""The public files of other programs. The expected values were read from the files' text."""

import gzip
import re
from collections import Counter

import pyopenms as oms
import pytest

from openms_phosloc import localize
from openms_phosloc.core.chemistry import PROTON
from openms_phosloc.io.fasta import read_fasta
from openms_phosloc.io.identifications.files import load_identifications
from tests.builders import load
from tests.inputs.running import assert_same_result, hits_in
from tests.support import shared_data

LIBRARY = "SF_200217_pPeptideLibrary_pool1_HCDnlETcaD_OT_rep2_consensus_fdr_pep_luciphor.idXML"
COMET = "PXD035029-34339_x00530_AH_AH006c_DDA_1_head.pepXML.gz"


@pytest.fixture(scope="module")
def formats():
    return shared_data() / "formats"


@pytest.mark.parametrize(
    ("name", "count", "score_type", "first"),
    [
        (
            "qexactive/test_psms.pep.xml",
            20,
            "xcorr_score",
            ("DLGSTEDGDGTDDFLT(Phospho)DKEDEK", 3, 2.49656582),
        ),
        ("qexactive/test_psms.mzid", 20, "SEQUEST:xcorr", ("DLGSTEDGDGTDDFLT(Phospho)DKEDEK", 3, 2.49656582)),
        (f"no_spectra/{COMET}", 182, "PeptideProphet probability", ("RAT(Phospho)PEKKPK", 3, 0.999681)),
        ("no_spectra/MzID_PTMS.scored.mzid", 48, "MS-GF:QValue", ("DKHLSSQNRYFSEA", 3, 0)),
        (
            "no_spectra/comet_perc.idparquet",
            152,
            "Posterior Error Probability",
            ("ESKSSPRPTAEK", 2, 0.089696),
        ),
        (f"no_spectra/{LIBRARY}", 220, "Luciphor_delta_score", ("TVS(Phospho)T(Phospho)SSQPEENVDR", 2, 0)),
        (
            "no_spectra/MzTabExporter_6_input.idXML",
            9,
            "Luciphor_delta_score",
            ("LS(Phospho)PEELKR", 3, 21.127745),
        ),
    ],
)
def test_identifications_have_their_values(name, count, score_type, first, formats):
    _, entries = load_identifications(str(formats / name))
    hit = entries[0].getHits()[0]
    assert sum(len(entry.getHits()) for entry in entries) == count
    assert entries[0].getScoreType() == score_type
    assert (hit.getSequence().toString(), hit.getCharge(), hit.getScore()) == pytest.approx(first)


@pytest.mark.parametrize("name", ["qexactive/test_psms.pep.xml", f"no_spectra/{COMET}"])
def test_every_pepxml_hit_has_the_mass_that_its_engine_gave_it(name, formats):
    data = (formats / name).read_bytes()
    text = (gzip.decompress(data) if name.endswith(".gz") else data).decode()
    masses = [float(mass) for mass in re.findall(r'calc_neutral_pep_mass="([\d.]+)"', text)]
    hits = hits_in(formats / name)
    assert [hit.getSequence().getMonoWeight() for hit in hits] == pytest.approx(masses, abs=0.012)
    assert not any("[" in hit.getSequence().toString() for hit in hits)


@pytest.mark.parametrize("name", ["qexactive/test_psms.mzid", "no_spectra/MzID_PTMS.scored.mzid"])
def test_every_mzidentml_hit_has_the_mass_that_its_engine_gave_it(name, formats):
    mz = [
        float(each) for each in re.findall(r'calculatedMassToCharge="([\d.]+)"', (formats / name).read_text())
    ]
    found = [hit.getSequence().getMonoWeight() / hit.getCharge() + PROTON for hit in hits_in(formats / name)]
    assert found == pytest.approx(mz, abs=0.005)


def test_msgf_is_read_as_openms_reads_it(formats):
    path = str(formats / "no_spectra/MzID_PTMS.scored.mzid")
    ours, theirs = load_identifications(path), oms.FileHandler().loadIdentifications(path)
    for one, other in zip(ours[1], theirs[1], strict=True):
        (hit,), (reference,) = one.getHits(), other.getHits()
        assert hit.getSequence() == reference.getSequence()
        assert hit.extractProteinAccessionsSet() == reference.extractProteinAccessionsSet()
        assert hit.getMetaValue("MS:1002049") == reference.getScore()
        assert hit.getMetaValue("target_decoy") == reference.getMetaValue("target_decoy")
    one, other = (loaded[0][0].getSearchParameters() for loaded in (ours, theirs))
    assert (one.db, one.precursor_mass_tolerance) == (other.db, other.precursor_mass_tolerance)
    assert sorted(one.variable_modifications) == sorted(other.variable_modifications)


@pytest.mark.parametrize("spectra", ["test_spectra.mzML", "test_spectra.mzXML"])
@pytest.mark.parametrize("ids", ["test_psms.pep.xml", "test_psms.mzid"])
def test_cruxs_files_give_the_result_of_the_clean_pair(spectra, ids, formats, tmp_path):
    clean = shared_data() / "phospho/qexactive_hcd"
    options = {"tool": "PhosLocAscore", "fragment_mass_tolerance": 0.02}
    expected = localize(clean / "spectra.mzML", clean / "ids.idXML", **options)
    frame = localize(
        formats / "qexactive" / spectra, formats / "qexactive" / ids, out=tmp_path / "a.idXML", **options
    )
    firsts = frame[frame["rank"] == 1]
    # The mzML also records the scan range, which takes a few ions out of the count.
    assert_same_result(*(each.sort_values("precursor_mz") for each in (firsts, expected)), rel=0.05)
    assert sum(len(entry.getHits()) for entry in load(tmp_path / "a.idXML")[1]) == 20


def assert_only_wrong_masses_go_unscored(frame):
    """Many of X!Tandem's weak hits, and five of LuciphorAdapter's, are far from their own precursor."""
    for row in frame[frame.status != "not_modified"].itertuples():
        gap = abs(oms.AASequence.fromString(row.search_engine_sequence).getMZ(row.charge) - row.precursor_mz)
        assert (row.status == "precursor_mismatch") if gap > 2 else (row.score == row.score), row


@pytest.mark.parametrize("run", ["qe", "velos"])
@pytest.mark.parametrize("name", ["comet", "xtandem", "consensus", "merged_two_engines"])
def test_every_engines_hits_find_their_spectra(run, name, formats):
    ids = formats / "engines" / run / f"{name}.idXML"
    frame = localize(ids.with_name("spectra.mzML"), ids, tool="PhosLocPhosSA")
    assert Counter(frame.search_engine_sequence) == Counter(
        re.findall(r'Hit score.*? sequence="([^"]+)" charge', ids.read_text().replace("&gt;", ">"))
    )
    assert_only_wrong_masses_go_unscored(frame)


def test_merged_runs_of_one_file_name_give_each_runs_own_result(formats):
    folders = [formats / "engines/velos", formats / "engines/qe"]
    alone = [localize(each / "spectra.mzML", each / "comet.idXML", tool="PhosLocAscore") for each in folders]
    spectra = [each / "spectra.mzML" for each in reversed(folders)]
    frame = localize(spectra, formats / "engines/merged_two_runs.idXML", tool="PhosLocAscore")
    assert_same_result(frame[:155], alone[0])
    assert_same_result(frame[155:], alone[1])


def test_the_searched_database_holds_every_peptide(formats):
    proteins = read_fasta(str(formats / "engines/db_td.fasta"))
    assert len(proteins) == (formats / "engines/db_td.fasta").read_text().count("\n>") + 1
    for hit in hits_in(formats / "engines/qe/comet.idXML"):
        letters = hit.getSequence().toUnmodifiedString()
        assert any(letters in proteins[name].sequence for name in hit.extractProteinAccessionsSet())


def test_the_file_that_crashes_phosphoscoring_is_read(formats, caplog):
    files = [formats / f"phospho_histidine/LuciphorAdapter_1_input.{kind}" for kind in ("mzML", "idXML")]
    frame = localize(*files, tool="PhosLocAscore")
    assert_only_wrong_masses_go_unscored(frame)
    assert frame.score.notna().sum() == 3
    assert "on H, outside -residues STY" in caplog.text
