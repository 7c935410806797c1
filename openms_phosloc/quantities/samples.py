"""Which sample each column of a consensusXML file measures."""

import logging
from collections import defaultdict
from typing import NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.consensus import Consensus
from openms_phosloc.io.design import DesignEntry, read_design
from openms_phosloc.run_names import best_namesakes, display_names

log = logging.getLogger(__name__)


class Samples(NamedTuple):
    names: list[str]
    """In the design's order."""
    entries: dict[int, DesignEntry]
    """By column of the consensusXML. A column that the design lacks is left out."""


def misfit(message: str, remedy: str, force: bool) -> None:
    """Stop at inputs that do not belong together, or with -force only say so."""
    if not force:
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"{message} {remedy}")
    log.warning("%s", message)


def samples_without_design(consensus: Consensus) -> Samples:
    """What ProteomicsLFQ recorded of its design. Otherwise each label of each run is a sample."""
    names, entries = display_names(consensus.runs), {}
    for number, column in enumerate(consensus.columns):
        if consensus.is_isobaric:
            sample = f"{names[column.run]}_{column.channel}"
        else:
            sample = column.sample or str(column.fraction_group or names[column.run])
        group, fraction = column.fraction_group or column.run + 1, column.fraction or 1
        entries[number] = DesignEntry(consensus.runs[column.run], column.label, group, fraction, sample, {})
    return Samples(list(dict.fromkeys(entry.sample for entry in entries.values())), entries)


def samples_from_design(consensus: Consensus, path: str, force: bool) -> Samples:
    design = read_design(path)
    by_file = defaultdict[str, dict[int, DesignEntry]](dict)
    for entry in design:
        by_file[entry.spectra_file][entry.label] = entry
    entries: dict[int, DesignEntry] = {}
    for run, file in _design_files(consensus, list(by_file), path, force).items():
        columns = {column.label: n for n, column in enumerate(consensus.columns) if column.run == run}
        if unknown := by_file[file].keys() - columns.keys():
            message = (
                f"'{path}' gives the run '{file}' the Label {min(unknown)}, but in '{consensus.path}' "
                f"its labels end at {max(columns)}. Labels count a run's channels from 1."
            )
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
        if unlisted := columns.keys() - by_file[file].keys():
            message = f"'{path}' has no line for Label {min(unlisted)} of the run '{file}'."
            misfit(message, "Add one, or use -force to leave the channel out.", force)
        entries |= {columns[label]: entry for label, entry in by_file[file].items()}
    if not entries:
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"'{path}' lists no run of '{consensus.path}'.")
    measured = {entry.spectra_file for entry in entries.values()}
    if absent := [file for file in by_file if file not in measured]:
        log.warning(
            "%d of the files in '%s', such as '%s', are not in '%s', so they add nothing to their samples.",
            *(len(absent), path, absent[0], consensus.path),
        )
    return Samples(list(dict.fromkeys(entry.sample for entry in design)), dict(sorted(entries.items())))


def _design_files(consensus: Consensus, files: list[str], path: str, force: bool) -> dict[int, str]:
    """By run."""
    found: dict[int, str] = {}
    for run, name in enumerate(consensus.runs):
        fitting = best_namesakes(name, files)
        if not fitting:
            message = f"'{path}' does not list the run '{name}' of '{consensus.path}'."
            misfit(message, "Add it, or use -force to leave the run out.", force)
        elif len(fitting) > 1 or files[fitting[0]] in found.values():
            message = (
                f"Cannot tell which file in '{path}' is the run '{name}' of '{consensus.path}', since "
                "several have that name. Write their folders into the design too."
            )
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
        else:
            found[run] = files[fitting[0]]
    return found
