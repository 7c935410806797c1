"""Which sample each column of a consensusXML file measures."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError, refuse_unless_forced
from openms_phosloc.io.consensus import Column, Consensus
from openms_phosloc.io.design import DesignEntry, read_design
from openms_phosloc.io.sdrf import full_reporter_name
from openms_phosloc.run_names import best_namesakes, display_names

log = logging.getLogger(__name__)


class Samples(NamedTuple):
    names: list[str]
    """In the design's order."""
    entries: dict[int, DesignEntry]
    """By column of the consensusXML. A column that the design lacks is left out."""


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
    by_run = entries_by_run(design, path, consensus.runs, f"'{consensus.path}'", force)
    return samples_of_runs(consensus, design, by_run, path, force)


def samples_of_runs(
    consensus: Consensus,
    design: Sequence[DesignEntry],
    by_run: Mapping[int, Sequence[DesignEntry]],
    path: str,
    force: bool,
) -> Samples:
    """`by_run` has the entries of the design in `path` that belong to each run of the consensusXML."""
    entries: dict[int, DesignEntry] = {}
    for run, own in by_run.items():
        entries |= _entries_by_column(consensus, run, own, path, force)
    return Samples(list(dict.fromkeys(entry.sample for entry in design)), dict(sorted(entries.items())))


def entries_by_run(
    design: Sequence[DesignEntry], path: str, runs: Sequence[str], holder: str, force: bool
) -> dict[int, list[DesignEntry]]:
    """By index into `runs`. Messages name the design by its `path`, and say that `holder` has the runs."""
    files = list(dict.fromkeys(entry.spectra_file for entry in design))
    found: dict[str, int] = {}
    for run, name in enumerate(runs):
        fitting = [files[number] for number in best_namesakes(name, files)]
        if not fitting:
            message = f"'{path}' does not list the run '{name}' of {holder}."
            refuse_unless_forced(message, "Add it, or use -force to leave the run out.", force)
        elif len(fitting) > 1 or found.setdefault(fitting[0], run) != run:
            message = (
                f"Cannot tell which file in '{path}' is the run '{name}' of {holder}, since "
                "several have that name. Write their folders into the design too."
            )
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
    if not found:
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"'{path}' lists no run of {holder}.")
    if absent := [file for file in files if file not in found]:
        log.warning(
            "%d of the files in '%s', such as '%s', are not in %s, so they add nothing to their samples.",
            *(len(absent), path, absent[0], holder),
        )
    return {run: [entry for entry in design if entry.spectra_file == file] for file, run in found.items()}


def _entries_by_column(
    consensus: Consensus, run: int, entries: Sequence[DesignEntry], path: str, force: bool
) -> dict[int, DesignEntry]:
    """Those of one run. An SDRF file names its channels, and may leave out the unused ones."""
    columns = {number: column for number, column in enumerate(consensus.columns) if column.run == run}
    file, found = entries[0].spectra_file, {}
    for entry in entries:
        number = next((n for n, column in columns.items() if _measures(column, entry)), None)
        if number is None:
            given = f"channel {entry.channel}" if entry.channel else f"Label {entry.label}"
            message = f"'{path}' gives the run '{file}' the {given}, but in '{consensus.path}'"
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"{message} {_described(columns.values())}.")
        found[number] = entry._replace(label=columns[number].label)
    unlisted = [column for number, column in columns.items() if number not in found]
    if unlisted and entries[0].channel:
        channels = ", ".join(column.channel for column in unlisted)
        log.warning(
            "'%s' has no sample in these channels of '%s', which are left out: %s.", path, file, channels
        )
    elif unlisted:
        message = (
            f"'{path}' has no line for Label {unlisted[0].label} of the run '{file}'; "
            f"in '{consensus.path}' {_described(columns.values())}."
        )
        refuse_unless_forced(message, "Add one, or use -force to leave the channel out.", force)
    return found


def _measures(column: Column, entry: DesignEntry) -> bool:
    # A consensusXML file without the reporters' names has their numbers in their place.
    if entry.channel and column.channel != str(column.label):
        return full_reporter_name(entry.channel) == full_reporter_name(column.channel)
    return entry.label == column.label


def _described(columns: Iterable[Column]) -> str:
    channels = ", ".join(column.channel for column in columns)
    return f"its channels are {channels}, which Label counts from 1" if channels else "it is label-free"
