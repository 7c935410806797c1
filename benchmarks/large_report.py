"""The size of a large study's report, and its speed in Chromium.

python -m benchmarks.large_report [--runs 100] [--matches 20000]

A pool of matches is simulated and localized, with as many peaks as an ion trap gives. Each run of the study
takes a random part of them, with its own scores, times and intensities. The report is fed from memory,
as in PhosLocStudy.
"""

import argparse
import logging
import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyopenms as oms

from benchmarks.datasets import markdown_table
from benchmarks.report import browser_times
from openms_phosloc import localize
from openms_phosloc.admin.simulate import store_spectra, write_run
from openms_phosloc.io.consensus import Column, Consensus, Link
from openms_phosloc.measure.elution import Trace
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.gathering import Study
from openms_phosloc.pipeline.quantify import Quantifier
from openms_phosloc.pipeline.report import Report, settings_for_reading
from openms_phosloc.report.spectra.index import SpectrumIndex
from openms_phosloc.run.paired_run import open_run
from openms_phosloc.tools.report import TOOL
from openms_phosloc.topp.environment import rare_cycle_collection
from openms_phosloc.topp.settings import resolve

NOISE_PEAKS = 300
MEASURED_SHARE = 0.85
SHARE_WITH_ISOMERS = 0.1


def write_pool(folder, matches, rng):
    write_run(folder, matches)
    experiment, noisy = oms.MSExperiment(), oms.MSExperiment()
    oms.MzMLFile().load(str(folder / "spectra.mzML"), experiment)
    for spectrum in experiment:
        mz, intensity = spectrum.get_peaks()
        noise = rng.uniform(mz[0], mz[-1], NOISE_PEAKS), rng.exponential(0.02 * intensity.max(), NOISE_PEAKS)
        spectrum.set_peaks((np.r_[mz, noise[0]], np.r_[intensity, noise[1]]))
        spectrum.sortByPosition()
        noisy.addSpectrum(spectrum)
    store_spectra(folder / "spectra.mzML", noisy)
    localize(folder / "spectra.mzML", folder / "ids.idXML", out=folder / "pool.idXML")


def drawn_run(pool, name, entries, rng):
    matches = []
    for entry, (factor, delay, error) in zip(
        entries, rng.normal((1, 0, 0), (0.1, 5, 0.001), (len(entries), 3)).tolist(), strict=True
    ):
        match = pool.matches[entry]
        query = match.query._replace(
            retention_time=match.query.retention_time + delay, mz=match.query.mz + error
        )
        placed = match.placed
        if placed:
            scores = tuple(factor * each for each in placed.spectrum_site_scores)
            placed = placed._replace(score=factor * placed.score, spectrum_site_scores=scores)
        matches.append(replace(match, query=query, placed=placed))
    run = pool.runs[0]._replace(identifications=f"{name}.idXML", spectra=f"{name}.mzML")
    return replace(pool, name=run.identifications, runs=[run], matches=matches, searched_paths=[run.spectra])


def drawn_consensus(pool, entries_by_run, rng):
    """One row for each peptide, in which a tenth of the peptides differs between two halves of the runs."""
    runs = list(entries_by_run)
    consensus = Consensus("study", runs=[f"{name}.mzML" for name in runs])
    consensus.columns = [Column(number, 1, "", number + 1, 1, name) for number, name in enumerate(runs)]
    rows = {}
    for match in pool.matches:
        if rows.setdefault(match.letters, len(rows)) == len(consensus.row_ids):
            columns = np.flatnonzero(rng.random(len(runs)) < MEASURED_SHARE)
            log2 = rng.normal(rng.normal(22, 2), 0.4, len(columns)) + (rng.random() < 0.1) * (columns % 2)
            consensus.row_ids.append(match.letters)
            consensus.row_times.append(match.query.retention_time)
            consensus.row_mz.append(match.query.mz)
            consensus.element_columns.extend(columns.tolist())
            consensus.element_intensities.extend((2**log2).tolist())
            consensus.element_times.extend([match.query.retention_time] * len(columns))
            consensus.row_bounds.append(len(consensus.element_columns))
    links = [Link(rows[each.letters], each.query.reference, each.letters) for each in pool.matches]
    for number, entries in enumerate(entries_by_run.values()):
        consensus.links[number] = [links[entry] for entry in entries]
    return consensus


def drawn_elution(pool, run, rng):
    elution, offsets = {}, np.linspace(-60, 60, 80)
    for match in pool.matches:
        if match.placed and rng.random() < SHARE_WITH_ISOMERS:
            heights = np.exp(-((offsets / 10) ** 2)) + rng.exponential(0.02, (6, len(offsets)))
            times = match.query.retention_time + offsets + rng.normal(0, 0.2, heights.shape)
            key = match.letters, len(match.placed.sites), match.query.charge
            elution[key] = [Trace(run, *each, []) for each in zip(times, heights, strict=True)]
    return elution


def write_report(folder, run_count, match_count, rng):
    """Gives the number of sites, and the CPU seconds of the report alone."""
    spectra, out = folder / "spectra.mzML", folder / "report.html"
    given = {
        "in": [spectra],
        "id": [folder / "pool.idXML"],
        "database": folder / "proteins.fasta",
        "out": out,
    }
    settings = resolve(TOOL.all_parameters, given)
    study, report, seconds = Study(settings), Report(settings), 0.0
    identifications, pool = study.load(settings["id"][0], "id")
    with open_run(settings_for_reading(settings, pool.localizer), loaded=identifications) as run:
        index = SpectrumIndex.of(run)
    entries_by_run = {
        f"run{number + 1}": np.sort(rng.choice(len(pool.matches), match_count, replace=False)).tolist()
        for number in range(run_count)
    }
    quantifier = Quantifier(drawn_consensus(pool, entries_by_run, rng), settings)
    for name, entries in entries_by_run.items():
        file = study.add(drawn_run(pool, name, entries, rng))
        quantifier.add(file)
        start = time.process_time()
        report.add(file, index)
        seconds += time.process_time() - start
    quantities, elution = quantifier.quantities(study), drawn_elution(pool, run_count - 1, rng)
    start = time.process_time()
    with StagedOutputs() as outputs:
        report.write(outputs, str(out), study, quantities, elution)
    return len(study.collected.sites), seconds + time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--matches", type=int, default=20_000, help="in each run")
    parser.add_argument("--pool", type=int, default=40_000, help="matches that the runs are drawn from")
    parser.add_argument("--folder", type=Path, help="keep the simulated run and the report here")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with rare_cycle_collection(), tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        if not (folder / "pool.idXML").exists():
            write_pool(folder, options.pool, np.random.default_rng(0))
        sites, seconds = write_report(folder, options.runs, options.matches, np.random.default_rng(1))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows = [
            ("study", f"{options.runs} runs of {options.matches:,} matches, {sites:,} sites"),
            ("writing", f"{seconds:.0f} s of CPU time; {peak:.0f} MB with the sites and quantities"),
            *browser_times(folder / "report.html"),
        ]
    print(markdown_table(["", "Measured"], rows))


if __name__ == "__main__":
    main()
