"""Lists the placements of a batch, so that each can be scored as a whole."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, group_maxima, rows_and_columns
from openms_phosloc.core.lattice import BARE, INTACT, LOST, Lattice, is_one_of, running_count
from openms_phosloc.core.paths import Walk
from openms_phosloc.methods.placements import list_placements, placement_count

MAX_LISTED = 256
"""Of a peptide with more placements, the most promising are listed and the others are summed."""
_INPUT_BONUS = 1e-7


class Unlisted(NamedTuple):
    """The placements beyond `MAX_LISTED`, as judged by a score that adds up along the lattice."""

    log_odds: Floats
    """Per match, of all these against the listed ones."""
    site_shares: Floats
    """[match, candidate]: how much of their probability is on each candidate."""


class PlacementList:
    """`marks` is [placement, candidate], and `owner` has each one's match, in ascending order."""

    def __init__(self, lattice: Lattice, owner: Ints, marks: Ints, unlisted: Unlisted | None = None) -> None:
        self.lattice, self.owner, self.marks, self.unlisted = lattice, owner, marks, unlisted

    @cached_property
    def sites(self) -> tuple[Ints, Ints]:
        """The placement and the flat [match, candidate] index of every site."""
        placement, candidate = rows_and_columns(self.marks != BARE)
        return placement, self.owner[placement] * self.marks.shape[1] + candidate

    @cached_property
    def segments(self) -> tuple[Ints, Ints, Ints]:
        """The placement, the flat [placement, segment] index and the lattice cell of every segment."""
        _, segments, intact, lost = self.lattice.shape
        is_used = np.arange(segments) <= self.lattice.candidate_count[self.owner, None]
        placement, segment = rows_and_columns(is_used)
        at = placement * segments + segment
        cell = (self.owner[placement] * segments + segment) * intact + running_count(
            self.marks == INTACT
        ).take(at)
        return placement, at, cell * lost + running_count(self.marks == LOST).take(at) if lost > 1 else cell

    def sum_of_sites(self, values: Floats) -> Floats:
        """Per placement, from values [match, candidate]."""
        placement, site = self.sites
        return np.bincount(placement, values.take(site), len(self.owner)).astype(float)

    def sum_of_cells(self, table: Floats) -> Floats:
        placement, _, cell = self.segments
        return np.bincount(placement, table.take(cell), len(self.owner)).astype(float)

    def below_best(self, scores: Floats) -> Floats:
        """How far each placement's score is below the best of its match."""
        return group_maxima(self.owner, scores, len(self.lattice.peptides), -np.inf)[self.owner] - scores

    def probabilities(self, scores: Floats) -> Floats:
        """Among the listed placements of each match."""
        weights = np.exp(-self.below_best(scores))
        return weights / np.bincount(self.owner, weights)[self.owner]


def site_letters(lattice: Lattice, decoys_as: str = "") -> Ints:
    """[match, candidate]: each one's residue. Those that cannot be modified are taken for `decoys_as`."""
    letters = lattice.candidate_letters
    return (
        np.where(is_one_of(letters, lattice.modification.residues), letters, ord(decoys_as))
        if decoys_as
        else letters
    )


def promising_placements(
    lattice: Lattice, rough_scores: Callable[[], tuple[Floats, Floats]]
) -> PlacementList:
    """`rough_scores` gives a lattice table and [match, candidate] scores, to choose among too many."""
    sizes = lattice.candidate_count.tolist(), lattice.intact.tolist(), lattice.lost.tolist()
    beam = _Beam(lattice, *rough_scores()) if max(map(placement_count, *sizes)) > MAX_LISTED else None
    owner = np.arange(len(lattice.peptides))
    if not beam and lattice.intact.all() and not lattice.lost.any():
        return PlacementList(lattice, *list_placements(lattice, owner))
    marks = np.zeros(lattice.is_candidate.shape, np.int8)
    intact, lost = np.zeros_like(owner), np.zeros_like(owner)
    free, free_labile = (
        flags.sum(axis=1, keepdims=True) - np.cumsum(flags, axis=1)
        for flags in (lattice.is_candidate, lattice.is_labile)
    )
    # Each round extends every partial placement by one candidate. Sites come first, so that of equals the
    # most N-terminal placement is first.
    choices = np.array([INTACT, LOST, BARE])
    for candidate in range(lattice.shape[1] - 1):
        to_place, to_lose = lattice.intact[owner] - intact, lattice.lost[owner] - lost
        room, labile_room = free[owner, candidate], free_labile[owner, candidate]
        is_possible = [
            (to_place > 0) & (to_lose <= labile_room),
            (to_lose > 0) & lattice.is_labile[owner, candidate],
            (to_place + to_lose <= room) & (to_lose <= labile_room),
        ]
        parent, choice = rows_and_columns(np.stack(is_possible, axis=1))
        mark = choices[choice]
        if beam:
            kept = beam.step(candidate, owner[parent], parent, mark, intact[parent], lost[parent])
            parent, mark = parent[kept], mark[kept]
        owner, marks = owner[parent], marks[parent]
        intact, lost = intact[parent] + (mark == INTACT), lost[parent] + (mark == LOST)
        marks[:, candidate] = mark
    placements = PlacementList(lattice, owner, marks)
    placements.unlisted = beam.unlisted(placements) if beam else None
    return placements


class _Beam:
    """Keeps the partial placements that lead to the most probability, and sums up the others."""

    def __init__(self, lattice: Lattice, table: Floats, site_scores: Floats) -> None:
        self._table, self._site_scores = table, site_scores
        self._walk = Walk(lattice, table, np.logaddexp, site_scores)
        with np.errstate(invalid="ignore"):
            self._ahead = self._walk.by_cell() - self._walk.forward.transpose(3, 0, 1, 2)
        self._given = lattice.input_path()[0]
        self._score = table[:, 0, 0, 0]
        self._is_given = np.ones(len(table), bool)
        self._dropped = np.full(len(table), -np.inf)

    def step(self, candidate: int, owner: Ints, parent: Ints, mark: Ints, intact: Ints, lost: Ints) -> Ints:
        """Which of the extended placements to keep."""
        cell = owner, candidate + 1, intact + (mark == INTACT), lost + (mark == LOST)
        score = self._score[parent] + self._table[cell] + self._site_scores[owner, candidate] * (mark != BARE)
        is_given = self._is_given[parent] & (self._given[owner, candidate] == mark)
        log_share = score + self._ahead[cell]
        order = np.lexsort((-log_share - _INPUT_BONUS * is_given, owner))
        is_kept = np.arange(len(owner)) - np.searchsorted(owner, owner) < MAX_LISTED
        np.logaddexp.at(self._dropped, owner[order[~is_kept]], log_share[order[~is_kept]])
        kept = np.sort(order[is_kept])
        self._score, self._is_given = score[kept], is_given[kept]
        return kept

    def unlisted(self, placements: PlacementList) -> Unlisted:
        total = self._walk.total
        overall = np.exp(self._walk.by_candidate()[1] - total[:, None])
        shares = np.exp(self._score - total[placements.owner])
        placement, site = placements.sites
        listed = np.bincount(site, shares[placement], overall.size).reshape(overall.shape)
        rest = np.exp(self._dropped)[:, None]
        # Where next to nothing is left, the difference would be all rounding.
        site_shares = np.where(rest > 1e-9, (overall - listed) / np.maximum(rest, 1e-9), overall).clip(0, 1)
        return Unlisted(self._dropped - np.log(np.bincount(placements.owner, shares)), site_shares)
