"""Tells which file of spectra each identification came from, when several runs were merged."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path

from openms_phosloc.core.spectrum import Header
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.origins import SearchedFile, query_of, searched_files_of
from openms_phosloc.io.spectra.agreement import RT_WINDOW_S, Query, agreement, agrees, time_gap
from openms_phosloc.io.spectra.native_ids import scan_number
from openms_phosloc.io.spectra.pairing import pair
from openms_phosloc.io.spectra.reader import Spectra
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.run.open_sources import open_sources
from openms_phosloc.run_names import is_same_run_path, name_likeness

log = logging.getLogger(__name__)

_PROBES = 40
_FITTING_SHARE = 0.5
_CLEARLY_CLOSER = 0.75
"""In the signs that `agreement` counts, per identification."""


def _members(identifications: Identifications) -> dict[SearchedFile | None, list[int]]:
    """The indices of the entries that have hits, by their searched file."""
    members = defaultdict(list)
    for index, searched in enumerate(searched_files_of(identifications)):
        if identifications.entries[index].hits:
            members[searched].append(index)
    return members


def _of_known_files(members: dict[SearchedFile | None, list[int]]) -> dict[SearchedFile, list[int]]:
    return {searched: indices for searched, indices in members.items() if searched is not None}


def sources_of(identifications: Identifications, sources: Sequence[Source]) -> list[Source]:
    """Those of many sources that these identifications belong to. The searched names are tried first."""
    members = _members(identifications)
    groups = _of_known_files(members)
    if len(sources) == 1 or None in members or not groups:
        return list(sources)
    probes = _probes(groups, lambda index: query_of(identifications.entries[index]))
    names = [source.name for source in sources]
    namesakes = [n for n, name in enumerate(names) if any(_name_likeness(each.path, name) for each in groups)]
    fits: dict[int, dict[SearchedFile, float]] = {}
    for numbers in (namesakes, sorted(set(range(len(sources))) - set(namesakes))):
        for number in numbers:
            with open_sources([sources[number]]) as opening:
                fits[number] = _fits(opening.wait()[0], probes)
        if all(any(searched in each for each in fits.values()) for searched in groups):
            break
    chosen = _choose(identifications, list(groups), fits, names)
    return [sources[number] for number in sorted(set(chosen.values()))]


def assign_sources(
    identifications: Identifications, queries: Sequence[Query], sources: Sequence[Spectra], force: bool
) -> list[int | None]:
    """Each entry's index into `sources`, or None if its spectra were not given."""
    members = _members(identifications)
    if None in members and not (force and len(sources) == 1):
        raise _cannot_tell(
            identifications,
            "it was merged from several files, but its identifications have no id_merge_index",
        )
    if len(sources) == 1 and (len(members) <= 1 or None in members):
        return [0] * len(queries)
    groups = _of_known_files(members)
    probes = _probes(groups, queries.__getitem__)
    fits = {number: _fits(source, probes) for number, source in enumerate(sources)}
    names = [source.name for source in sources]
    chosen = _choose(identifications, list(groups), fits, names) if groups else {}
    numbered = {searched for searched, indices in groups.items() if queries[indices[0]].scan is not None}
    _check_one_run_each(identifications, chosen, numbered, sources)
    _warn_of_unassigned(identifications, groups, chosen, names)
    assigned: list[int | None] = [None] * len(queries)
    for searched, number in chosen.items():
        for index in groups[searched]:
            assigned[index] = number
    return assigned


def _warn_of_unassigned(
    identifications: Identifications,
    groups: dict[SearchedFile, list[int]],
    chosen: dict[SearchedFile, int],
    names: Sequence[str],
) -> None:
    for searched, indices in groups.items():
        if searched not in chosen:
            message = "No file of -in holds the spectra of %s; %d identifications have none."
            log.warning(message, searched, len(indices))
    for number, name in enumerate(names):
        if groups and number not in chosen.values():
            log.warning("No identification in '%s' belongs to '%s'.", identifications.name, name)


def _probes(
    groups: dict[SearchedFile, list[int]], query_at: Callable[[int], Query]
) -> list[tuple[SearchedFile, Query]]:
    return [
        (searched, query_at(index))
        for searched, indices in groups.items()
        for index in indices[:: max(len(indices) // _PROBES, 1)]
    ]


def _fits(source: Spectra, probes: Sequence[tuple[SearchedFile, Query]]) -> dict[SearchedFile, float]:
    """The searched files of which most probes find their spectrum here, with their mean `agreement`."""
    positions = pair(source, [probe for _, probe in probes]).positions
    headers = source.headers(position for position in positions if position is not None)
    votes: defaultdict[SearchedFile, list[int | None]] = defaultdict(list)
    for (searched, probe), position in zip(probes, positions, strict=True):
        header = None if position is None else next(headers)
        votes[searched].append(agreement(probe, header) if header and _is_same_scan(probe, header) else None)
    fitting = {searched: [vote for vote in own if vote is not None] for searched, own in votes.items()}
    return {
        searched: sum(own) / len(own)
        for searched, own in fitting.items()
        if len(own) >= _FITTING_SHARE * len(votes[searched])
    }


def _is_same_scan(probe: Query, header: Header) -> bool:
    """A replicate run has the same peptides at nearly the same times, but in other scans."""
    scans = probe.scan, scan_number(header.native_id)
    is_there = not time_gap(probe, header) > RT_WINDOW_S if None in scans else scans[0] == scans[1]
    return is_there and agrees(probe, header)


def _choose(
    identifications: Identifications,
    searched_files: Sequence[SearchedFile],
    fits: dict[int, dict[SearchedFile, float]],
    names: Sequence[str],
) -> dict[SearchedFile, int]:
    """Where the spectra fit more than one way, a clearly closer fit decides, and else the names."""
    likeness = {searched: _likeness_of_closest(searched, fits, names) for searched in searched_files}
    chosen = {}
    for searched in searched_files:
        best = _best_named(searched, likeness)
        if len(best) > 1:
            alike = " and ".join(f"'{names[number]}'" for number in best)
            raise _cannot_tell(identifications, f"the identifications of {searched} fit {alike} alike")
        if best:
            chosen[searched] = best[0]
    if not chosen:
        given = ", ".join(f"'{name}'" for name in names)
        message = f"The identifications in '{identifications.name}' belong to none of {given}."
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
    return chosen


def _likeness_of_closest(
    searched: SearchedFile, fits: dict[int, dict[SearchedFile, float]], names: Sequence[str]
) -> dict[int, int]:
    """For each source that fits about as closely as any, how like the searched name its own is."""
    # With wide isolation windows every run fits every file, and only the times tell them apart.
    closest = max((each.get(searched, 0) for each in fits.values()), default=0)
    return {
        number: _name_likeness(searched.path, names[number])
        for number, each in fits.items()
        if searched in each and each[searched] > closest - _CLEARLY_CLOSER
    }


def _best_named(searched: SearchedFile, likeness: dict[SearchedFile, dict[int, int]]) -> list[int]:
    """The sources whose names are most like the searched one, of those that are not more like another."""
    free = {
        number: own
        for number, own in likeness[searched].items()
        if not searched.path or all(own >= other.get(number, 0) for other in likeness.values())
    }
    return [number for number, own in free.items() if own == max(free.values())]


def _check_one_run_each(
    identifications: Identifications,
    chosen: dict[SearchedFile, int],
    numbered: set[SearchedFile],
    sources: Sequence[Spectra],
) -> None:
    """Searches may share a file if their scan numbers fit it, or if they name the same path.

    Times and masses alone may also fit a replicate.
    """
    for one, other in combinations(chosen, 2):
        if chosen[one] != chosen[other]:
            continue
        is_unnamed = not one.path or not other.path
        if not (is_unnamed or is_same_run_path(one.path, other.path) or {one, other} <= numbered):
            raise _cannot_tell(identifications, f"{one} and {other} both fit '{sources[chosen[one]].name}'")


def _name_likeness(recorded: str, given: str) -> int:
    return name_likeness(recorded, str(Path(given).absolute()))


def _cannot_tell(identifications: Identifications, cause: str) -> PhosLocError:
    message = (
        f"Cannot tell which run the identifications in '{identifications.name}' belong to: {cause}. "
        "Give -in the files under the names that were searched, or localize each run before merging."
    )
    return PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
