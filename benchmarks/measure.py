"""How right PhosLocStudy's intensities are.

python -m benchmarks.measure [simulated] [bsa] [isobaric]

`bsa` needs Debian's openms-doc and ProteomicsLFQ, and `isobaric` needs IsobaricAnalyzer.
"""

import argparse
import math
import shutil
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms as oms

from benchmarks.datasets import markdown_table
from benchmarks.isobaric_study import KITS, isobaric_analyzer, write_isobaric_study
from openms_phosloc.admin.simulate_study import CONDITIONS, draw_study, write_runs
from openms_phosloc.admin.simulate_survey import Acquisition, ElutingIons
from openms_phosloc.core.chemistry import ISOTOPE_STEP
from openms_phosloc.io.openms import quiet
from openms_phosloc.tools import all_tools

EXAMPLES = Path("/usr/share/doc/openms/examples")
BSA_PROTEINS = (
    EXAMPLES / "TOPPAS/data/BSA_Identification/18Protein_SoCe_Tr_detergents_trace_target_decoy.fasta"
)
ACQUISITIONS = {
    "Peaks of 10 s, drifting by 45 s": (Acquisition(), 1),
    "The same in two fractions": (Acquisition(), 2),
    "Peaks of 4 s, with three scans each": (Acquisition(peak_width=4, survey_interval=1.4, jitter=0.7), 1),
    "Tailing peaks of 35 s, drifting by 2 min": (Acquisition(35, tailing=2.5, drift=120, jitter=5), 1),
    "Noisy, with mass errors of 4 ppm": (
        Acquisition(jitter=2.5, mass_error_ppm=4, height_error=0.3, noise_peaks=2000),
        1,
    ),
}


def run_study(*options, database="proteins.fasta"):
    """On all runs of the working folder."""
    files = {suffix: sorted(map(str, Path().glob(f"*.{suffix}"))) for suffix in ("mzML", "idXML")}
    words = [
        "-in",
        *files["mzML"],
        "-id",
        *files["idXML"],
        "-database",
        str(database),
        "-design",
        "design.tsv",
    ]
    words += ["-out", "sites.tsv", "-out_consensus", "measured.consensusXML", "-keep", "kept", *options]
    with quiet():
        code = all_tools()["PhosLocStudy"].main(words)
    if code:
        raise SystemExit(f"PhosLocStudy {' '.join(words)} failed with {code}")


def with_absent_peptides(study, peak_width):
    """A condition lacks every fifth precursor. Beside each is an ion that could be taken for it."""
    precursors, others = list(study.precursors), []
    for turn, number in enumerate(range(0, len(precursors), 5)):
        own = precursors[number] = precursors[number]._replace(log2_fold_change=math.inf * (-1) ** turn)
        mz, charge, time = own.mz, own.charge, own.retention_time
        lookalikes = [
            (mz, charge, time - 2.5 * peak_width),
            (mz, 5 - charge, time),
            (mz - ISOTOPE_STEP / charge, charge, time),
        ]
        others.append((*lookalikes[turn % len(lookalikes)], own.abundance))
    background = ElutingIons(*np.concatenate([study.background, np.transpose(others)], axis=1))
    return study._replace(precursors=precursors, background=background)


def simulated_figures(acquisition, fractions, peptides=500, replicates=3):
    """The share of complete sites, the median error, the absent sites with an intensity, and all absent."""
    rng = np.random.default_rng(0)
    study = with_absent_peptides(draw_study(peptides, rng, acquisition.peak_width), acquisition.peak_width)
    write_runs(Path(), study, acquisition, replicates, fractions, rng)
    run_study()
    truth, found = (pd.read_csv(name, sep="\t") for name in ("truth.tsv", "sites.tsv"))
    sites = truth.merge(found, "left", ["Protein", "Position"])
    control, treated = (np.log2(sites.filter(regex=rf"^Intensity {each}_\d+$")) for each in CONDITIONS)
    change = sites["Log2 fold change"]
    is_present = np.isfinite(change)
    is_complete = control.notna().all(axis=1) & treated.notna().all(axis=1)
    errors = (treated.mean(axis=1) - control.mean(axis=1) - change).abs()
    is_false = np.where(change > 0, control.notna().any(axis=1), treated.notna().any(axis=1))[~is_present]
    return is_complete[is_present].mean(), errors[is_present].median(), is_false.sum(), len(is_false)


def intensities_of(path):
    """By peptide, charge and run."""
    rows, found = oms.ConsensusMap(), []
    with quiet():
        oms.ConsensusXMLFile().load(path, rows)
    runs = {number: Path(header.filename).stem for number, header in rows.getColumnHeaders().items()}
    for row in rows:
        for entry in list(row.getPeptideIdentifications())[:1]:
            peptide = entry.getHits()[0].getSequence().toString(), row.getCharge()
            found += [
                (*peptide, runs[each.getMapIndex()], each.getIntensity()) for each in row.getFeatureList()
            ]
    table = pd.DataFrame(found, columns=["peptide", "charge", "run", "intensity"])
    return table[table.intensity > 0].groupby(["peptide", "charge", "run"]).intensity.sum()


def bsa_figures(folder):
    """The intensities of ours, of ProteomicsLFQ and of both, and their correlation in log."""
    names = sorted(path.stem for path in (EXAMPLES / folder).glob("*.mzML"))
    shutil.copy(next((EXAMPLES / folder).glob("*design.tsv")), "design.tsv")
    for name in names:
        Path(f"{name}.mzML").symlink_to(EXAMPLES / folder / f"{name}.mzML")
        searches, entries = [], oms.PeptideIdentificationList()
        oms.IdXMLFile().load(str(next((EXAMPLES / folder).glob(f"{name}*.idXML"))), searches, entries)
        # ProteomicsLFQ wants to be told the run, and takes no other kind of score.
        searches[0].setPrimaryMSRunPath([f"{name}.mzML"])
        relabelled = oms.PeptideIdentificationList()
        for entry in entries:
            entry.setScoreType("Posterior Error Probability")
            relabelled.push_back(entry)
        oms.IdXMLFile().store(f"{name}.idXML", searches, relabelled)
    run_study("-max_fdr", "0.5", database=BSA_PROTEINS)
    command = [
        *("ProteomicsLFQ", "-in", *(f"{name}.mzML" for name in names), "-design", "design.tsv"),
        *("-ids", *(f"{name}.idXML" for name in names), "-fasta", BSA_PROTEINS, "-targeted_only", "true"),
        *("-proteinFDR", "1", "-protein_inference", "bayesian", "-out", "lfq.mzTab"),
        *("-out_msstats", "lfq.csv", "-out_cxml", "lfq.consensusXML"),
    ]
    subprocess.run(command, check=True, capture_output=True)
    ours, theirs = map(intensities_of, ("measured.consensusXML", "lfq.consensusXML"))
    both = np.log(pd.concat([ours, theirs], axis=1, join="inner").to_numpy())
    return len(ours), len(theirs), len(both), np.corrcoef(both.T)[0, 1]


def isobaric_figures(kit, ms_level, corrections=(), peptides=100):
    """How many intensities were compared, and the largest difference as a share of its spectrum's top."""
    truth = write_isobaric_study(Path(), *KITS[kit], peptides, ms_level=ms_level)
    run_study("-min_purity", "0", *(["-isotope_corrections", *corrections] if corrections else []))
    options = (
        [f"-{kit}:correction_matrix", *corrections]
        if corrections
        else ["-quantification:isotope_correction", "false"]
    )
    theirs = {name: isobaric_analyzer(f"{name}.mzML", kit, *options) for name in truth}
    rows, differences = oms.ConsensusMap(), []
    oms.ConsensusXMLFile().load("measured.consensusXML", rows)
    headers = rows.getColumnHeaders()
    for row in rows:
        ours = np.zeros(len(KITS[kit][1]))
        for element in row.getFeatureList():
            header = headers[element.getMapIndex()]
            ours[header.getMetaValue("channel_id")] = element.getIntensity()
        run, scan = (
            Path(header.filename).stem,
            row.getPeptideIdentifications()[0].getMetaValue("spectrum_reference"),
        )
        expected = np.array(theirs[run].pop(truth[run][scan]))
        differences += list(np.abs(ours - expected) / expected.max())
    # What only IsobaricAnalyzer has measured differs wholly.
    differences += [float(any(each)) for scans in theirs.values() for each in scans.values()]
    return len(differences), max(differences)


def in_scratch(function, *arguments):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return function(*arguments)


def simulated():
    yield ["Simulated runs", "Sites in all samples", "Median log2 error", "Absent sites with an intensity"]
    for name, arguments in ACQUISITIONS.items():
        complete, error, false, absent = in_scratch(simulated_figures, *arguments)
        yield [name, f"{complete:.0%}", f"{error:.2f}", f"{false} of {absent}"]


def bsa():
    yield ["Runs", "Our intensities", "ProteomicsLFQ's", "In both", "Correlation in log"]
    for folder in ("BSA", "FRACTIONS"):
        *counts, correlation = in_scratch(bsa_figures, folder)
        yield [folder, *counts, f"{correlation:.3f}"]


def isobaric():
    yield ["Kit", "Reporters in", "Corrected", "Intensities", "Largest relative difference"]
    lot = ["0.1/1.0/5.9/0.2"] * 10
    for case in [
        ("tmt10plex", 2, ()),
        ("tmt10plex", 3, lot),
        ("tmt16plex", 3, ()),
        ("itraq4plex", 2, lot[:4]),
    ]:
        count, difference = in_scratch(isobaric_figures, *case)
        yield [case[0], f"MS{case[1]}", "yes" if case[2] else "no", count, f"{difference:.0e}"]


def main():
    parts = {each.__name__: each for each in (simulated, bsa, isobaric)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    for name in parser.parse_args().parts:
        header, *rows = parts[name]()
        print(markdown_table(header, rows), end="\n\n")


if __name__ == "__main__":
    main()
