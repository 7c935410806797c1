"""Best paths, sums and moments over all placements, without listing them.

A path's score is the sum of the table's cells that it passes, plus the `site_scores` of the candidates
that it occupies. Higher is better. A path is given as marks [match, candidate] of BARE, INTACT and LOST.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.lattice import BARE, INTACT, LOST, Lattice, running_count

_TIE = 1e-9


class BestPaths(NamedTuple):
    marks: Ints
    score: Floats
    without: Floats
    """[match, candidate]: the best score of the paths that leave this candidate bare."""


class Walk:
    """The recursion over one table. `combine` is np.maximum for best paths, np.logaddexp for sums."""

    def __init__(
        self, lattice: Lattice, table: Floats, combine: np.ufunc, site_scores: Floats | None = None
    ) -> None:
        self.lattice, self.combine = lattice, combine
        # With the match as the last axis, each step works on contiguous rows.
        self.table = np.ascontiguousarray(table.transpose(1, 2, 3, 0))
        scores = 0.0 if site_scores is None else site_scores
        self.intact_step = np.where(lattice.is_candidate, scores, -np.inf).T
        self.lost_step = np.where(lattice.is_labile, scores, -np.inf).T
        self.rows = np.arange(len(table))
        self.forward = self._forward()
        self.total = self.forward[-1, lattice.intact, lattice.lost, self.rows]

    def _forward(self) -> Floats:
        """Each cell's score over the paths that lead to it, its own included."""
        forward = np.full(self.table.shape, -np.inf)
        forward[0, 0, 0] = self.table[0, 0, 0]
        for j in range(len(forward) - 1):
            before, here = forward[j], forward[j + 1]
            here[:] = before
            self.combine(here[1:], before[:-1] + self.intact_step[j], out=here[1:])
            self.combine(here[:, 1:], before[:, :-1] + self.lost_step[j], out=here[:, 1:])
            here += self.table[j + 1]
        return forward

    @cached_property
    def _backward(self) -> tuple[Floats, Floats]:
        """Each cell's score over the paths that go on from it with the next candidate bare, or occupied."""
        staying, stepping = np.full(self.table.shape, -np.inf), np.full(self.table.shape, -np.inf)
        staying[-1, self.lattice.intact, self.lattice.lost, self.rows] = 0.0
        for j in range(len(self.table) - 2, -1, -1):
            staying[j] = self.combine(staying[j + 1], stepping[j + 1]) + self.table[j + 1]
            stepping[j, :-1] = staying[j, 1:] + self.intact_step[j]
            self.combine(stepping[j, :, :-1], staying[j, :, 1:] + self.lost_step[j], out=stepping[j, :, :-1])
        return staying, stepping

    def by_candidate(self, forward: Floats | None = None) -> tuple[Floats, Floats]:
        """[match, candidate] scores of the paths that leave a candidate bare, and of those that occupy it.

        With another walk's `forward`, only that walk's paths lead up to the candidate.
        """
        before = (self.forward if forward is None else forward)[:-1]
        bare, occupied = (
            self.combine.reduce((before + ahead[:-1]).reshape(len(before), -1, len(self.rows)), axis=1).T
            for ahead in self._backward
        )
        return bare, occupied

    def by_cell(self) -> Floats:
        """A table of the score of the paths through each cell, relative to that of all paths."""
        return (self.forward + self.combine(*self._backward) - self.total).transpose(3, 0, 1, 2)

    def trace_back(self) -> Ints:
        """The best path of a walk with np.maximum; among equals, the most N-terminal."""
        intact, lost = self.lattice.intact.copy(), self.lattice.lost.copy()
        marks = np.zeros(self.lattice.is_candidate.shape, int)
        for j in range(len(self.table) - 2, -1, -1):
            before = self.forward[j]
            options = np.stack(
                [
                    before[intact, lost, self.rows],
                    np.where(intact > 0, before[intact - 1, lost, self.rows] + self.intact_step[j], -np.inf),
                    np.where(lost > 0, before[intact, lost - 1, self.rows] + self.lost_step[j], -np.inf),
                ]
            )
            marks[:, j] = is_tied(options, options.max(axis=0)).argmax(axis=0)
            intact -= marks[:, j] == INTACT
            lost -= marks[:, j] == LOST
        return marks


def is_tied(score: Floats, best: Floats) -> Bools:
    """Whether a score reaches the best but for rounding."""
    return score >= best - _TIE * np.maximum(np.abs(best), 1.0)


def lead(best: Floats, rival: Floats) -> Floats:
    """How far the best score is ahead; exactly 0 on a tie."""
    return np.where(is_tied(rival, best), 0.0, best - rival)


def path_score(table: Floats, marks: Ints, site_scores: Floats | None = None) -> Floats:
    rows, segments = np.arange(len(table))[:, None], np.arange(table.shape[1])
    cells = table[rows, segments, running_count(marks == INTACT), running_count(marks == LOST)]
    return cells.sum(axis=1) + (0.0 if site_scores is None else (site_scores * (marks != BARE)).sum(axis=1))


def best_marks(walk: Walk, table: Floats, site_scores: Floats | None = None) -> Ints:
    """The best path of a walk with np.maximum. On a tie the input placement stays if it is among the best."""
    given, is_path = walk.lattice.input_path()
    stays = is_path & is_tied(path_score(table, given, site_scores), walk.total)
    return np.where(stays[:, None], given, walk.trace_back())


def best_paths(lattice: Lattice, table: Floats) -> BestPaths:
    walk = Walk(lattice, table, np.maximum)
    return BestPaths(best_marks(walk, table), walk.total, walk.by_candidate()[0])


def path_moments(lattice: Lattice, table: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of the scores of all paths."""
    # Per cell: how many paths lead there, the sum of their scores, and the sum of the squares.
    sums = np.zeros((3, *table[:, 0].shape))
    sums[0, :, 0, 0] = 1.0
    for j in range(table.shape[1]):
        if j:
            before = sums.copy()
            sums[:, :, 1:] += before[:, :, :-1] * lattice.is_candidate[:, j - 1, None, None]
            sums[:, :, :, 1:] += before[:, :, :, :-1] * lattice.is_labile[:, j - 1, None, None]
        cell = table[:, j]
        sums[2] += 2 * cell * sums[1] + cell**2 * sums[0]
        sums[1] += cell * sums[0]
    count, total, squares = sums[:, np.arange(len(table)), lattice.intact, lattice.lost]
    mean = total / count
    variance = squares / count - mean**2
    return mean, np.sqrt(np.where(variance > 1e-12 * mean**2, variance, 0.0))
