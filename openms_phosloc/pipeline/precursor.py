"""The course of PhosLocPrecursor: estimate, judge the run, copy the file with the changes."""

import logging

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.spectra.precursor_editing import Change, Edits, copy_edited
from openms_phosloc.io.spectra.reader import Spectra
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.methods.inspect.fragment_offset import shared_offset
from openms_phosloc.methods.inspect.precursor import PrecursorAccuracy, PrecursorEstimate
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.precursor_batches import Results, estimate_handles
from openms_phosloc.run.open_sources import open_sources
from openms_phosloc.run.timing import stage
from openms_phosloc.run.workers import Workers
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

_BATCH_SPECTRA = 250
_USUAL_OFFSET_MZ = 0.15


def correct_file(settings: Settings) -> None:
    path, target = settings["in"], settings["out"]
    if (kind := format_of(path, SPECTRA, "in")) != "mzML":
        message = f"'{path}' is {kind}, but -in takes mzML. FileConverter converts it."
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    with stage("estimate"), open_sources([Source(path, path)], settings["threads"]) as opening:
        results = _estimate_calibrated(opening.wait()[0], opening.workers, settings)
    estimates = {position: estimate for position, estimate in results if estimate is not None}
    with stage("write"):
        edits = Edits(path, _changes(path, estimates, settings["masses"]))
        with StagedOutputs() as outputs, outputs.path_for(target).open("wb") as file:
            copy_edited(path, edits.splices if edits.applied else [], file)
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


def _estimate_calibrated(spectra: Spectra, workers: Workers, settings: Settings) -> Results:
    """An offset of all fragments would pass for an error of every precursor, so it is taken out."""
    results, warnings = _estimate(spectra, workers, settings, fragment_offset=0.0)
    for warning in sorted(warnings):
        log.warning("%s", warning)
    offset = shared_offset([estimate.defect_phase for _, estimate in results if estimate is not None])
    if not offset:
        return results
    log.log(
        logging.WARNING if abs(offset) > _USUAL_OFFSET_MZ else logging.INFO,
        "The fragments in '%s' are off by %+.2f m/z throughout, which is the instrument's calibration. The "
        "precursors are estimated again with that in mind. The peaks stay as they are, so allow for it in "
        "the search's fragment tolerance.",
        *(spectra.name, offset),
    )
    return _estimate(spectra, workers, settings, offset)[0]


def _estimate(
    spectra: Spectra, workers: Workers, settings: Settings, fragment_offset: float
) -> tuple[Results, set[str]]:
    """The results, and the reader's warnings."""
    positions = [position for position, level in enumerate(spectra.catalog.ms_levels) if level != 1]
    batches = [
        positions[start : start + _BATCH_SPECTRA] for start in range(0, len(positions), _BATCH_SPECTRA)
    ]
    options = settings["max_shift"], settings["charges"], fragment_offset
    jobs = ((batch, [spectra.handle(position) for position in batch], *options) for batch in batches)
    workers.start(len(batches))
    results: Results = []
    warnings: set[str] = set()
    with progress_bar(len(positions), "Estimating precursors") as bar:
        for batch, (found, warned) in zip(batches, workers.map(estimate_handles, jobs), strict=True):
            results += found
            warnings |= warned
            bar.update(len(batch))
    return results, warnings


def _changes(path: str, estimates: dict[int, PrecursorEstimate], masses: str) -> dict[int, Change]:
    if not estimates:
        log.warning("'%s' has no CID MS2 spectrum to correct, and is copied as it is.", path)
        return {}
    accuracy = PrecursorAccuracy.of(list(estimates.values()))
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
