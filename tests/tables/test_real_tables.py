"""Excerpts of the programs' own files, in ../shared/data/formats/tables."""

import csv
import io
from collections import Counter

import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc import localize
from openms_phosloc.core.chemistry import PHOSPHO, PROTON
from openms_phosloc.io.identifications.confidence import mark_confident
from openms_phosloc.io.identifications.files import load_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.origins import searched_paths
from openms_phosloc.run_names import run_name
from tests.support import shared_data

THERMO = "controllerType=0 controllerNumber=1 scan="
# The numbers of runs, hits and decoys, and of the first row: the end of the run's name, the spectrum, the
# peptide, its first protein, the number of its proteins, and its error probability.
EXPECTED = {
    "fragpipe_21_tmt_phospho.psm.tsv": (1, 19, 0, "MM000917", "scan=1311",
        ".(TMTpro)HSHS(Phospho)HSPM(Oxidation)STR", "sp|P62995", 1, 0),
    "fragpipe_22.psm.tsv": (1, 19, 0, "Alk14_R1", "scan=4252",
        "HAVSEGTK", "sp|P58876", 16, 0.0217),
    "fragpipe_old.psm.tsv": (1, 19, 0, "P2-3_1", "scan=2064",
        "HHEEEIVHHKK", "sp|Q9UII2", 1, 0),
    "fragpipe_tmt16_phospho.psm.tsv": (7, 34, 0, "F01", "scan=15526",
        ".(TMTpro)DQEDDEQQR", "ENSP|ENSP00000339569", 2, 0.0803),
    "maxquant_1.5.4_silac.msms.txt": (3, 50, 8, "Ubiquitin_7", "scan=3246",
        ".(Acetyl)AAAAAAGAGPEM(Oxidation)VR", "P28482", 1, 0.0011921),
    "maxquant_new_hela.msms.txt": (1, 27, 3, "HeLa_01", "scan=42164",
        ".(Acetyl)AAAAAAAAAAGAAGGR", "Q86U42-2", 2, 5.5795e-20),
    "maxquant_new_phospho.msms.txt": (1, 10, 0, "DDA_1", "scan=7108",
        "ADEPSS(Phospho)EESDLEIDK", "sp|SYN06", 1, 0.00085217),
    "maxquant_old_silac_phospho.msms.txt": (1, 83, 7, "222605", "scan=12947",
        "AAATSAKKVVVSPTK", "P19338", 5, 0.034985),
    "maxquant_old_tmt.msms.txt": (1, 3, 0, "a03851", "scan=44229",
        "ADIQM(Oxidation)PFTCSVTYYGPSGQK", "Q13740-2", 3, 8.66e-09),
    "maxquant_pS.msms.txt": (1, 2, 1, "2uscan_1", "scan=186",
        "PRS(Phospho)GTVELPK", "sp|P35626", 1, 0.0329),
    "maxquant_2.0.3_minutes.mzTab": (1, 6, 0, "BSA_min_23", "scan=96",
        "DSFDIIK", "CON__ENSEMBL", 1, 0.010549248),
    "maxquant_2.0.3_phospho.mzTab": (1, 9, 0, "masskit", "scan=1",
        "AAAAVAPGGLQS(Phospho)TPGRSGVTAEK", "O60346", 1, 0.01),
    "openms_phospho.mzTab": (1, 9, 0, "wt_LB", THERMO + "4269",
        "LS(Phospho)PEELKR", "sp|P33666", 1, None),
    "mokapot_comet.psms.txt": (1, 16, 0, "sample_tiny_hela", "scan=10044",
        "HRLDLGEDYPSGK", "sp|O43143", 1, 1.930128e-07),
    "percolator_crux_phospho.pout": (1, 80, 0, "file 0", "scan=51371",
        "KLHEEEIQELQAQIQEQHVQIDVDVSKPDLTAALR", "sp|P08670", 1, 6.30512e-16),
    "percolator_filename_decoys.pout": (1, 16, 16, "U4_R1", "scan=36790",
        "PVVLDGEIAVK", "PVVLDGEIAVK", 1, 0.00249673),
    "percolator_ms2rescore_phospho.pout": (1, 58, 10, "", THERMO + "4022",
        "YRVPFR", "sp|Q9HH80", 1, 1.11171e-18),
    "sage_0.14.results.sage.tsv": (3, 19, 0, "2h_standard", THERMO + "13947",
        ".(Gln->pyro-Glu)QVQLQQSAAE", "anti-FLAG-M2_HC", 1, 10**-30.489534),
    "sage_old_tmt.results.sage.tsv": (1, 17, 6, "R1_01", THERMO + "50989",
        ".(TMT6plex)HLDGGAEQSLLFVAGM(Oxidation)R", "rev_sp|P26006-1", 2, 0.43832),
    "sage_timstof_tmt.results.sage.tsv": (1, 12, 3, "timstof",
        "merged=104633 frame=12404 scanStart=273 scanEnd=297",
        ".(TMT6plex)ADLGALELWRTSDLGKSFK", "ENSP00000256637.6", 1, 0),
}  # fmt: skip


def path_of(name):
    return str(shared_data() / "formats" / "tables" / name)


def rows_of(name):
    with open(path_of(name)) as file:  # noqa: PTH123
        lines = [line for line in file if "mzTab" not in name or line.startswith("PS")]
    return [
        {key.lower(): value for key, value in row.items() if key}
        for row in csv.DictReader(io.StringIO("".join(lines)), delimiter="\t")
    ]


def read(name):
    identifications = Identifications(load_identifications(path_of(name)), PHOSPHO, name)
    mark_confident(identifications)
    return identifications


@pytest.mark.parametrize("name", EXPECTED)
def test_runs_scans_sequences_proteins_decoys_and_error_rates(name):
    runs, hits, decoys, run, reference, sequence, protein, proteins, error = EXPECTED[name]
    found = read(name)
    assert (len(found.runs), len(found.hits), sum(hit.is_decoy for hit in found.hits)) == (runs, hits, decoys)
    assert not any(hit.sequence.problem for hit in found.hits)
    first, evidences = found.hits[0], found.hits[0].native.getPeptideEvidences()
    assert run_name("".join(searched_paths(found.runs[0]))).endswith(run)
    assert (found.entries[0].native.getMetaValue("spectrum_reference"), first.text) == (reference, sequence)
    assert evidences[0].getProteinAccession().startswith(protein) and len(evidences) == proteins
    assert first.error_probability == (None if error is None else pytest.approx(error, rel=1e-5, abs=0))


@pytest.mark.parametrize(
    "name", [name for name in EXPECTED if name.startswith(("frag", "sage")) or "mzTab" in name]
)
def test_peptides_have_the_masses_that_their_table_gives(name):
    def mass(row):
        if "psm_id" in row and "calc_mass_to_charge" in row:
            return (float(row["calc_mass_to_charge"]) - PROTON) * int(row["charge"])
        return float(row.get("calcmass") or row["calculated peptide mass"])

    rows = {row.get("psm_id", number): row for number, row in enumerate(rows_of(name))}
    found = sorted(hit.sequence.peptide.mass(PHOSPHO) for hit in read(name).hits)
    assert found == pytest.approx(sorted(map(mass, rows.values())), abs=0.002)


def spectra_of(rows, mass_of):
    """With the fragments that MaxQuant matched, which the table lists."""
    experiment = oms.MSExperiment()
    for scan, row in sorted({row.get("scan number") or row["scannr"]: row for row in rows}.items()):
        spectrum, precursor = oms.MSSpectrum(), oms.Precursor()
        charge = int(row.get("charge") or row["specid"].split("_")[-2])
        precursor.setMZ(mass_of(row) / charge + PROTON)
        spectrum.setPrecursors([precursor])
        spectrum.setNativeID(f"scan={scan}")
        spectrum.setMSLevel(2)
        mz = np.array(sorted(map(float, row.get("masses", "100").split(";"))))
        spectrum.set_peaks((mz, np.ones(len(mz))))
        experiment.addSpectrum(spectrum)
    return experiment


def completed(name, rows, mass_of):
    frame = localize(
        spectra_of(rows, mass_of), path_of(name), tool="PhosLocAscore", fragment_mass_tolerance=0.5
    )
    return frame.search_engine_sequence.tolist()


def measured_mass(row):
    return float(row["mass"]) * (1 + 1e-6 * float(row["simple mass error [ppm]"]))


def weight(sequence):
    return oms.AASequence.fromString(sequence).getMonoWeight()


@pytest.mark.parametrize("name", ["maxquant_new_hela.msms.txt", "maxquant_new_phospho.msms.txt"])
def test_maxquant_peptides_get_the_masses_that_their_table_gives(name):
    rows = rows_of(name)
    found = completed(name, rows, measured_mass)
    assert list(map(weight, found)) == pytest.approx([float(row["mass"]) for row in rows], abs=0.001)


@pytest.mark.parametrize("name", ["maxquant_old_silac_phospho.msms.txt", "maxquant_pS.msms.txt"])
def test_old_maxquant_peptides_lack_only_what_their_table_leaves_out(name):
    """Some masses have six carbon-13 in a lysine or arginine."""
    for hit, row in zip(read(name).hits, rows_of(name), strict=True):
        count = row["sequence"].count
        light = hit.sequence.peptide.mass(PHOSPHO) + 57.021464 * count("C")
        masses = light + 6.020129 * np.arange(count("K") + count("R") + 1)
        assert np.abs(masses - float(row["mass"])).min() < 0.001


def test_comet_peptides_get_their_carbamidomethyl():
    rows = rows_of("mokapot_comet.psms.txt")
    found = completed("mokapot_comet.psms.txt", rows, lambda row: float(row["expmass"]) - PROTON)
    assert list(map(weight, found)) == pytest.approx(
        [float(row["calcmass"]) - PROTON for row in rows], abs=0.001
    )


def test_maxquant_tmt_is_confirmed_by_its_fragments(caplog):
    caplog.set_level("INFO")
    found = completed("maxquant_old_tmt.msms.txt", rows_of("maxquant_old_tmt.msms.txt"), measured_mass)
    assert found[0] == ".(TMT6plex)ADIQM(Oxidation)PFTC(Carbamidomethyl)SVTYYGPSGQK(TMT6plex)"
    assert "The fragments confirm this" in caplog.text


def test_maxquant_silac_labels_agree_with_its_labeling_state():
    name = "maxquant_1.5.4_silac.msms.txt"
    run, _ = Counter(row["raw file"] for row in rows_of(name)).most_common(1)[0]
    rows = [row for row in rows_of(name) if row["raw file"] == run]
    found = completed(name, rows, measured_mass)
    known = [
        (text, row)
        for text, row in zip(found, rows, strict=True)
        if row["labeling state"] != "-1" and not row["reverse"]
    ]
    assert sum(row["labeling state"] == "1" for _, row in known) > 4
    assert [weight(text) for text, _ in known] == pytest.approx(
        [float(row["mass"]) for _, row in known], abs=0.001
    )
