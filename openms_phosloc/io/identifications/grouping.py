"""One identification for each spectrum and precursor, however a file splits or repeats it."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from openms_phosloc.io.identifications.modifications import ParsedSequence

SAME_MZ = 0.001
_RIVAL_DA = 4.0
"""First hits that are further apart than isotope errors explain are two peptides in one isolation window."""


class StatedEvidence(NamedTuple):
    """A peptide's place in a protein. Positions count from 0, and -1 is unknown."""

    accession: str
    before: str = ""
    after: str = ""
    start: int = -1
    end: int = -1
    is_decoy: bool = False


@dataclass(slots=True)
class StatedHit:
    """A hit as its file gives it."""

    rank: int
    sequence: ParsedSequence
    charge: int
    mz: float
    evidences: list[StatedEvidence]
    values: dict[str, Any]
    passes: bool = True
    """The file's own verdict."""

    @property
    def is_decoy(self) -> bool:
        return bool(self.evidences) and all(each.is_decoy for each in self.evidences)


@dataclass(slots=True)
class StatedResult:
    """One element of a file that lists hits for a spectrum."""

    search: str
    origin: Hashable
    """Equal for results of the same engine on the same file of spectra."""
    reference: str
    time: float
    """In seconds."""
    values: dict[str, Any]
    hits: list[StatedHit]
    mz: float = math.nan
    """For a result without hits."""
    query: Hashable = None
    """Equal for results that the file itself calls one, whatever their precursors."""


@dataclass(slots=True)
class Identification:
    first: StatedResult
    rankings: list[list[StatedHit]] = field(default_factory=list)
    """Each in the order of its ranks. Separate searches, as of targets and of decoys, rank separately."""

    def add(self, hits: list[StatedHit]) -> None:
        ranks = {hit.rank for hit in hits}
        for ranking in self.rankings:
            if ranks.isdisjoint(hit.rank for hit in ranking):
                ranking[:] = sorted(ranking + hits, key=lambda hit: hit.rank)
                return
        self.rankings.append(hits)

    def ordered(self, badness: Callable[[StatedHit], float]) -> list[StatedHit]:
        """By the file's ranks, and by score where they do not decide. A repeated hit is given once."""
        rankings = [sorted(each, key=lambda hit: (hit.rank, badness(hit))) for each in self.rankings]
        merged = rankings[0] if len(rankings) == 1 else heapq.merge(*rankings, key=badness)
        hits: dict[Hashable, StatedHit] = {}
        for hit in merged:
            sequence = hit.sequence.unreadable or hit.sequence.native.toString()
            # Some writers repeat a hit for each of its proteins.
            kept = hits.setdefault((sequence, hit.charge, badness(hit)), hit)
            if kept is not hit:
                kept.evidences = list(dict.fromkeys(kept.evidences + hit.evidences))
                kept.passes |= hit.passes
        return list(hits.values())


def grouped(results: Iterable[StatedResult]) -> list[Identification]:
    """In the order of the file."""
    identifications = []
    by_spectrum: defaultdict[Hashable, list[Identification]] = defaultdict(list)
    for result in results:
        known = by_spectrum[result.origin, result.reference] if result.reference and result.hits else []
        for hits in _by_precursor(result.hits):
            found = next((each for each in known if _belongs(result, hits[0], each)), None)
            if found is None:
                known.append(found := Identification(result))
                identifications.append(found)
            found.add(hits)
    return identifications


def _by_precursor(hits: Sequence[StatedHit]) -> list[list[StatedHit]]:
    """A result of a chimeric spectrum has a first hit for each of its precursors."""
    groups: list[list[StatedHit]] = []
    for hit in sorted(hits, key=lambda hit: hit.rank):
        group = next((each for each in groups if _has_same_mz(each[0], hit)), None)
        if group is None and (not groups or hit.rank == groups[0][0].rank):
            groups.append([hit])
        else:
            (group or groups[0]).append(hit)
    return groups or [[]]


def _belongs(result: StatedResult, hit: StatedHit, identification: Identification) -> bool:
    first, leader = identification.first, identification.rankings[0][0]
    if first is result or abs(first.time - result.time) > 0.5:
        return False
    if result.query is not None:
        return result.query == first.query
    # Searches of MGF files may give every spectrum the same scan number.
    titles = {each.values.get("spectrum_title") for each in (first, result)}
    if not _has_same_mz(leader, hit) or (len(titles) > 1 and math.isnan(first.time - result.time)):
        return False
    if hit.rank != leader.rank:
        return True
    return hit.charge == leader.charge and not are_different_precursors(_mass(hit), _mass(leader))


def are_different_precursors(one: float, other: float) -> bool:
    """By the masses in Da of two first hits."""
    return abs(one - other) > _RIVAL_DA


def _has_same_mz(one: StatedHit, other: StatedHit) -> bool:
    return not abs(one.mz - other.mz) > SAME_MZ


def _mass(hit: StatedHit) -> float:
    try:
        return float(hit.sequence.native.getMonoWeight())
    except RuntimeError:
        return math.nan
