"""Lists placements one by one, for the scores that are no sum along a path of the lattice."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, group_maxima, starts_of
from openms_phosloc.core.lattice import INTACT, LOST, Lattice, running_count
from openms_phosloc.core.paths import is_tied

_MOST_KEPT_PLACEMENTS = 500


@lru_cache(maxsize=256)
def placement_count(candidates: int, intact: int, lost: int) -> int:
    """An upper bound if `lost` is not 0, since a loss needs a labile residue."""
    return math.comb(candidates, intact + lost) * math.comb(intact + lost, lost)


def list_placements(lattice: Lattice, matches: Ints) -> tuple[Ints, Ints]:
    """Each placement's index into `matches`, and its marks."""
    sizes = lattice.shape[1:]
    codes = np.ravel_multi_index((lattice.candidate_count, lattice.intact, lattice.lost), sizes)
    kinds, kind = np.unique(codes[matches], return_inverse=True)
    patterns = [
        _kept_patterns(*each) if placement_count(*each) <= _MOST_KEPT_PLACEMENTS else _patterns(*each)
        for each in np.transpose(np.unravel_index(kinds, sizes)).tolist()
    ]
    starts = starts_of(np.array([len(pattern) for pattern in patterns]))
    padded = np.zeros((starts[-1], lattice.is_candidate.shape[1]), np.int8)
    for start, pattern in zip(starts.tolist(), patterns, strict=False):
        padded[start : start + len(pattern), : pattern.shape[1]] = pattern
    owner, row = ranges(starts[kind], np.diff(starts)[kind])
    marks = padded.take(row, axis=0)
    if lattice.lost.any():
        possible = ~((marks == LOST) & ~lattice.is_labile[matches[owner]]).any(axis=1)
        return owner[possible], marks[possible]
    return owner, marks


def _patterns(candidates: int, intact: int, lost: int) -> Ints:
    """All ways to mark the candidates, the most N-terminal first."""
    sites: np.ndarray = np.fromiter(
        combinations(range(candidates), intact + lost), np.dtype((np.uint8, (intact + lost,)))
    )
    choices = list(combinations(range(intact + lost), lost))
    marks = np.zeros((len(sites), len(choices), candidates), np.int8)
    for column, choice in enumerate(choices):
        kinds = [LOST if i in choice else INTACT for i in range(intact + lost)]
        np.put_along_axis(marks[:, column], sites, np.array(kinds, np.int8), axis=1)
    return marks.reshape(-1, candidates)


_kept_patterns = lru_cache(maxsize=256)(_patterns)


def cells_passed(lattice: Lattice, owner: Ints, marks: Ints) -> Ints:
    """[placement, segment]: the flat indices of the table's cells on each placement's path."""
    _, segments, intact, lost = lattice.shape
    cells = (owner[:, None] * segments + np.arange(segments)) * intact + running_count(marks == INTACT)
    return cells * lost + running_count(marks == LOST) if lost > 1 else cells


def best_placements(owner: Ints, marks: Ints, score: Floats, given: Ints) -> Ints:
    """Each match's placement with the highest score; on a tie the `given` marks, if among them."""
    top = highest(owner, score, len(given))
    is_moved = (marks[top] != given[owner[top]]).any(axis=1)
    return top[first_lowest(owner[top], is_moved, len(given))]


def highest(group: Ints, score: Floats, size: int) -> Ints:
    """The indices at which each group reaches its highest score."""
    return np.flatnonzero(is_tied(score, group_maxima(group, score, size, -np.inf)[group]))


def first_lowest(group: Ints, value: np.ndarray, size: int) -> Ints:
    """The first index at which each group has its lowest value."""
    order = np.lexsort((value, group))
    return order[np.searchsorted(group[order], np.arange(size))]


def ranges(starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Ranges of integers laid end to end: the range that each belongs to, and the integers."""
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, np.arange(len(which)) + (starts - starts_of(sizes)[:-1])[which]


def groups_within(sizes: Ints, limit: int) -> Iterator[slice]:
    """Consecutive groups whose sizes add up to at most `limit`; a larger item stands alone."""
    totals, start = starts_of(sizes), 0
    while start < len(sizes):
        end = max(int(np.searchsorted(totals, totals[start] + limit, side="right")) - 1, start + 1)
        yield slice(start, end)
        start = end
