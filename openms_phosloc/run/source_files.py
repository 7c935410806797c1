"""Tells which file of spectra each identification came from, when several runs were merged."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.hits import Entry, Identifications
from openms_phosloc.io.spectra.native_ids import common_spellings, scan_number
from openms_phosloc.io.spectra.pairing import Query, Source, is_consistent, paired_headers

log = logging.getLogger(__name__)

_PROBES = 40
_FITTING_SHARE = 0.5
# Besides OpenMS's own names: the PSI-MS terms for scan number and title.
_ALIAS_KEYS = ("scan_number", "MS:1001115", "MS:1003057", "spectrum_title", "MS:1000796", "spectrum_id")


class SearchedFile(NamedTuple):
    """One input file of one search. Different runs may be recorded under one name, or under none."""

    path: str
    search: str
    merge_index: int = 0

    def __str__(self) -> str:
        return f"'{self.path}'" if self.path else "a search that names no file"


def query_of(entry: Entry) -> Query:
    native = entry.native
    reference, alias = native.getMetaValue("spectrum_reference"), ""
    reference = "" if reference is None else str(reference).strip()
    if "scan=" not in reference:
        alias = next(
            (str(native.getMetaValue(key)) for key in _ALIAS_KEYS if native.metaValueExists(key)), ""
        )
    charge = entry.hits[0].charge if entry.hits else 0
    return Query(reference, native.getRT(), native.getMZ() or float("nan"), charge, alias)


def spectrum_keys(queries: Sequence[Query]) -> list[Hashable | None]:
    """Keys that are equal for the queries of one run that mean one spectrum; None where nothing names it.

    Keys can be compared only if they come from the same call.
    """
    # An `index=` counts the spectra of whatever file was searched, so a scan number beside it says more.
    references = [
        query.alias if scan_number(query.reference) is None and query.scan is not None else query.reference
        for query in queries
    ]
    spellings = common_spellings(references)
    return [
        spellings[reference] or query.alias or _time_key(query)
        for reference, query in zip(references, queries, strict=True)
    ]


def _time_key(query: Query) -> Hashable | None:
    if math.isnan(query.retention_time):
        return None
    return round(query.retention_time, 2), query.charge


def searched_files_of(identifications: Identifications) -> list[SearchedFile | None]:
    """Each entry's searched file; None where its search covers several files and it does not say which."""
    paths = {run.getIdentifier(): run.getPrimaryMSRunPath() for run in identifications.runs}
    known = {
        search: [SearchedFile(path, search, index) for index, path in enumerate(files or [""])]
        for search, files in paths.items()
    }
    searched_files: list[SearchedFile | None] = []
    for entry in identifications.entries:
        search = entry.native.getIdentifier()
        files = known.get(search) or [SearchedFile("", search)]
        if len(files) == 1:
            searched_files.append(files[0])
            continue
        index = entry.native.getMetaValue("id_merge_index")
        index = entry.native.getMetaValue("map_index") if index is None else index
        if isinstance(index, int) and 0 <= index < len(files):
            searched_files.append(files[index])
        else:
            searched_files.append(files[0] if len(set(paths[search])) == 1 else None)
    return searched_files


def assign_sources(
    identifications: Identifications, queries: Sequence[Query], sources: Sequence[Source], force: bool
) -> list[int | None]:
    """Each entry's index into `sources`, or None if its spectra were not given."""
    members: defaultdict[SearchedFile | None, list[int]] = defaultdict(list)
    for index, searched in enumerate(searched_files_of(identifications)):
        if identifications.entries[index].hits:
            members[searched].append(index)
    if None in members and not (force and len(sources) == 1):
        raise _cannot_tell(
            identifications,
            "it was merged from several files, but its identifications have no id_merge_index",
        )
    if len(sources) == 1 and (len(members) <= 1 or None in members):
        return [0] * len(queries)
    groups = {searched: indices for searched, indices in members.items() if searched is not None}
    chosen = _choose(identifications, _fitting_sources(groups, queries, sources), sources)
    numbered = {searched for searched, indices in groups.items() if queries[indices[0]].scan is not None}
    _check_one_run_each(identifications, chosen, numbered, sources)
    assigned: list[int | None] = [None] * len(queries)
    for searched, indices in groups.items():
        if searched not in chosen:
            log.warning(
                "No file of -in holds the spectra of %s; %d identifications have none.",
                searched,
                len(indices),
            )
        for index in indices:
            assigned[index] = chosen.get(searched)
    for number, source in enumerate(sources):
        if groups and number not in chosen.values():
            log.warning("No identification in '%s' belongs to '%s'.", identifications.name, source.name)
    return assigned


def _fitting_sources(
    groups: dict[SearchedFile, list[int]], queries: Sequence[Query], sources: Sequence[Source]
) -> dict[SearchedFile, list[int]]:
    """The sources that hold a fitting spectrum for most identifications of each searched file."""
    probes = [
        (searched, queries[index])
        for searched, indices in groups.items()
        for index in indices[:: max(len(indices) // _PROBES, 1)]
    ]
    fitting: dict[SearchedFile, list[int]] = {searched: [] for searched in groups}
    for number, source in enumerate(sources):
        votes = defaultdict(list)
        for (searched, _), agrees in zip(
            probes, _agreement(source, [query for _, query in probes]), strict=True
        ):
            votes[searched].append(agrees)
        for searched, agreeing in votes.items():
            if sum(agreeing) >= _FITTING_SHARE * len(agreeing):
                fitting[searched].append(number)
    return fitting


def _agreement(source: Source, probes: Sequence[Query]) -> list[bool]:
    votes = []
    for probe, header in zip(probes, paired_headers(source, probes), strict=True):
        # A replicate run has the same peptides at nearly the same times, but in other scans.
        scans = (probe.scan, header and scan_number(header.native_id))
        is_other_scan = None not in scans and scans[0] != scans[1]
        untimed = probe._replace(retention_time=float("nan")) if None not in scans else probe
        votes.append(header is not None and not is_other_scan and is_consistent(untimed, header))
    return votes


def _choose(
    identifications: Identifications, fitting: dict[SearchedFile, list[int]], sources: Sequence[Source]
) -> dict[SearchedFile, int]:
    """Where the spectra fit more than one way, the names decide."""
    likeness = {
        (searched, number): _name_likeness(searched.path, sources[number].name)
        for searched, numbers in fitting.items()
        for number in numbers
    }
    chosen = {}
    for searched, numbers in fitting.items():
        free = [
            number
            for number in numbers
            if not searched.path
            or likeness[searched, number] >= max(likeness.get((other, number), 0) for other in fitting)
        ]
        best = [n for n in free if likeness[searched, n] == max(likeness[searched, other] for other in free)]
        if len(best) > 1:
            names = " and ".join(f"'{sources[number].name}'" for number in best)
            raise _cannot_tell(identifications, f"the identifications of {searched} fit {names} alike")
        if best:
            chosen[searched] = best[0]
    if not chosen:
        names = ", ".join(f"'{source.name}'" for source in sources)
        message = f"The identifications in '{identifications.name}' belong to none of {names}."
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
    return chosen


def _check_one_run_each(
    identifications: Identifications,
    chosen: dict[SearchedFile, int],
    numbered: set[SearchedFile],
    sources: Sequence[Source],
) -> None:
    """Searches may share a file if their scan numbers fit it, or if they name the same path.

    Times and masses alone may also fit a replicate.
    """
    for one, other in combinations(chosen, 2):
        if chosen[one] != chosen[other]:
            continue
        agreeing = [a == b for a, b in zip(_parts(one.path), _parts(other.path), strict=False)]
        is_unnamed = not one.path or not other.path
        if not (is_unnamed or all(agreeing) or {one, other} <= numbered):
            raise _cannot_tell(identifications, f"{one} and {other} both fit '{sources[chosen[one]].name}'")


def path_parts(path: str) -> list[str]:
    """The folders of a path from any operating system, and last the file's name without its extensions."""
    *folders, name = re.split(r"[\\/]", path.rstrip("\\/"))
    return [*filter(None, folders), re.sub(r"(?i)(\.[a-z]\w*)?(\.gz)?$", "", name, count=1)]


def _parts(path: str) -> list[str]:
    """From the name outwards, in one letter case."""
    return path_parts(path.lower())[::-1]


def _name_likeness(recorded: str, given: str) -> int:
    likeness = 0
    for one, other in zip(_parts(recorded), _parts(str(Path(given).absolute())), strict=False):
        if one != other:
            break
        likeness += 1
    return likeness


def _cannot_tell(identifications: Identifications, cause: str) -> PhosLocError:
    message = (
        f"Cannot tell which run the identifications in '{identifications.name}' belong to: {cause}. "
        "Give -in the files under the names that were searched, or localize each run before merging."
    )
    return PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
