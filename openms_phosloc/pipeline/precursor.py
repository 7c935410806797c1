"""The course of PhosLocPrecursor: estimate, judge the run, copy the file with the changes."""

import gzip
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import StagedOutputs
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.spectra.indexed_mzml import IndexedMzML, UnsupportedMzML
from openms_phosloc.io.spectra.pairing import decline_if_unpicked
from openms_phosloc.io.spectra.precursor_editing import Change, Edits, copy_edited
from openms_phosloc.methods.inspect.fragment_offset import shared_offset
from openms_phosloc.methods.inspect.precursor import Accuracy, Estimate
from openms_phosloc.pipeline.precursor_batches import Results, estimate_places, estimate_spectra
from openms_phosloc.run.timing import stage
from openms_phosloc.run.workers import Workers
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

Item = TypeVar("Item")

_BATCH_SPECTRA = 250
_BYTES_PER_WORKER = 1_000_000
_USUAL_OFFSET_MZ = 0.15


def correct_file(settings: Settings) -> None:
    path, target = settings["in"], settings["out"]
    if (kind := format_of(path, SPECTRA, "in")) != "mzML":
        message = f"'{path}' is {kind}, but -in takes mzML. FileConverter converts it."
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    with stage("estimate"):
        results = _estimate_calibrated(path, settings)
    estimates = {position: estimate for position, estimate in results if estimate is not None}
    with stage("write"):
        edits = Edits(path, _changes(path, estimates, settings["masses"]))
        with StagedOutputs() as outputs, outputs.path_for(target).open("wb") as file:
            is_packed = target.lower().endswith(".gz")
            with gzip.GzipFile("", "wb", 6, file, mtime=0) if is_packed else file as sink:
                copy_edited(path, edits.splices if edits.applied else [], sink)
    counts = {
        "mass corrected": sum(change.mz is not None for change in edits.applied),
        "charge set": sum(change.charge is not None for change in edits.applied),
        "charge still unknown": sum(not estimate.charge for estimate in estimates.values()),
        "unchanged": len(estimates) - len(edits.applied),
        "out of scope": len(results) - len(estimates),
    }
    log.info("PhosLocPrecursor: %d fragment spectra", len(results))
    for outcome, count in counts.items():
        log.info("  %-20s %d", outcome, count)


def _estimate_calibrated(path: str, settings: Settings) -> Results:
    """An offset of all fragments would pass for an error of every precursor, so it is taken out."""
    results = _estimate(path, settings, fragment_offset=0.0)
    offset = shared_offset([estimate.defect_phase for _, estimate in results if estimate is not None])
    if not offset:
        return results
    log.log(
        logging.WARNING if abs(offset) > _USUAL_OFFSET_MZ else logging.INFO,
        "The fragments in '%s' are off by %+.2f m/z throughout, which is the instrument's calibration. The "
        "precursors are estimated again with that in mind. The peaks stay as they are, so allow for it in "
        "the search's fragment tolerance.",
        *(path, offset),
    )
    return _estimate(path, settings, offset)


def _estimate(path: str, settings: Settings, fragment_offset: float) -> Results:
    options = settings["max_shift"], settings["charges"], fragment_offset
    threads = min(settings["threads"], Path(path).stat().st_size // _BYTES_PER_WORKER + 1)
    with Workers(threads) as workers:
        workers.start(threads)
        try:
            return _estimate_indexed(path, options, workers)
        except UnsupportedMzML as reason:
            log.debug("'%s' is read through pyOpenMS: %s.", path, reason)
        return _estimate_streamed(path, options, workers, 4 * threads * _BATCH_SPECTRA)


def _batched(items: list[Item]) -> list[list[Item]]:
    return [items[start : start + _BATCH_SPECTRA] for start in range(0, len(items), _BATCH_SPECTRA)]


def _estimate_indexed(path: str, options: tuple[float, str, float], workers: Workers) -> Results:
    with IndexedMzML(path) as reader:
        places = list(reader.places())
        decline_if_unpicked(reader, places)
    batches = _batched(list(enumerate(places)))
    results: Results = []
    with progress_bar(len(places), "Estimating precursors") as bar:
        jobs = ((path, batch, *options) for batch in batches)
        for batch, found in zip(batches, workers.map(estimate_places, jobs), strict=True):
            results += found
            bar.update(len(batch))
    return results


def _estimate_streamed(
    path: str, options: tuple[float, str, float], workers: Workers, most_held: int
) -> Results:
    from openms_phosloc.io.spectra.reader import visit_spectra

    results: Results = []
    held: list[tuple[int, Spectrum]] = []

    def estimate_held() -> None:
        for found in workers.map(estimate_spectra, ((batch, *options) for batch in _batched(held))):
            results.extend(found)
        held.clear()

    def visit(position: int, header: Header, peaks: Callable[[], Spectrum]) -> None:
        if header.ms_level > 1:
            held.append((position, peaks()))
        if len(held) == most_held:
            estimate_held()

    visit_spectra(path, path, visit)
    estimate_held()
    return results


def _changes(path: str, estimates: dict[int, Estimate], masses: str) -> dict[int, Change]:
    if not estimates:
        log.warning("'%s' has no CID MS2 spectrum to correct, and is copied as it is.", path)
        return {}
    accuracy = Accuracy.of(list(estimates.values()))
    corrects = masses == "all" or (masses == "inexact" and accuracy.verdict == "inexact")
    log.info(
        "The precursors look %s: %.0f%% have a peptide's mass defect, and the clearer spectra confirm "
        "%.0f%%. Their masses are %s.",
        accuracy.verdict,
        *(100 * accuracy.typical, 100 * accuracy.confirmed, "corrected" if corrects else "left alone"),
    )
    if masses == "inexact" and accuracy.verdict == "undecided":
        log.warning(
            "The spectra in '%s' are too weak to check masses that look right. If you know that these are "
            "off by whole Da, -masses all corrects them.",
            path,
        )
    changes = {
        position: Change(
            each.corrected_mz if corrects and each.corrected_mz != each.mz else None,
            each.charge if each.charge != each.recorded_charge else None,
        )
        for position, each in estimates.items()
    }
    return {position: change for position, change in changes.items() if change != (None, None)}
