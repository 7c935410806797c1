"""The lattice of a batch of peptides, in which every placement is a path.

A fragment's mass depends only on where the backbone is cut and on how many modifications, intact and
lost, lie on the N-terminal side: together these make a *node*. The cuts between two neighbouring
candidate sites make a *segment*, and along a segment a path cannot change its counts. So the methods add
their node scores into a *table*, indexed [match, segment, intact, lost], and find paths there.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, keep_freed_memory, rows_and_columns, sizes_of
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.peptide import Peptide

BARE, INTACT, LOST = 0, 1, 2
"""What a path puts on a candidate site."""


class Lattice:
    """Arrays per match are padded to the longest peptide; arrays per node are flat, ordered by match."""

    def __init__(self, peptides: Sequence[Peptide], modification: Modification) -> None:
        keep_freed_memory()
        self.peptides = peptides
        self.modification = modification
        residues, masses, candidates, self._sites, self._lost_sites, *_ = zip(*peptides, strict=True)
        self._lay_out_residues(residues, masses)
        self._lay_out_candidates(candidates)
        self._lay_out_nodes()

    def _lay_out_residues(self, residues: Sequence[str], residue_masses: Sequence[Sequence[float]]) -> None:
        self.length = sizes_of(residues)
        present = np.arange(self.length.max()) < self.length[:, None]
        self.letters: Ints = np.zeros(present.shape, np.uint8)
        self.letters[present] = np.frombuffer("".join(residues).encode(), np.uint8)
        masses = np.zeros(present.shape)
        masses[present] = np.fromiter(chain.from_iterable(residue_masses), float)
        self.first_mass = masses[:, 0]
        self._prefix_mass = np.cumsum(masses, axis=1)
        self.intact = sizes_of(self._sites)
        self.lost = sizes_of(self._lost_sites)
        self.residue_mass = self._prefix_mass[:, -1] + self._moving_mass(self.intact, self.lost)

    def _lay_out_candidates(self, candidates: Sequence[Sequence[int]]) -> None:
        self.candidate_count = sizes_of(candidates)
        self.is_candidate = np.arange(max(self.candidate_count.max(), 1)) < self.candidate_count[:, None]
        self.position = np.zeros(self.is_candidate.shape, int)
        self.position[self.is_candidate] = _joined(candidates)
        self.candidate_letters = np.take_along_axis(self.letters, self.position, axis=1) * self.is_candidate
        self.is_labile = is_one_of(self.candidate_letters, self.modification.labile)
        self.shape = (
            len(self.peptides),
            self.is_candidate.shape[1] + 1,
            int(self.intact.max()) + 1,
            int(self.lost.max()) + 1,
        )

    def _reachable(self) -> Bools:
        """The cells of the table that some path passes."""
        # With the match as the last axis, each comparison works on long rows.
        before, labile_before = (
            np.ascontiguousarray(running_count(flags).T)[:, None, None]
            for flags in (self.is_candidate, self.is_labile)
        )
        intact, lost = np.arange(self.shape[2])[:, None, None], np.arange(self.shape[3])[:, None]
        intact_after, lost_after = self.intact - intact, self.lost - lost
        return (
            (intact_after >= 0)
            & (lost_after >= 0)
            & (intact + lost <= before)
            & (intact_after + lost_after <= before[-1] - before)
            & (lost <= labile_before)
            & (lost_after <= labile_before[-1] - labile_before)
        ).transpose(3, 0, 1, 2)

    def _lay_out_nodes(self) -> None:
        marks = np.zeros(self.letters.shape, bool)
        marks[np.nonzero(self.is_candidate)[0], self.position[self.is_candidate]] = True
        owner, last = rows_and_columns(np.arange(1, self.length.max() + 1) < self.length[:, None])
        # Flat indices are much faster than one index per axis.
        residue = owner * self.letters.shape[1] + last
        segment = np.cumsum(marks, axis=1).take(residue)
        per_row = self.shape[2] * self.shape[3]
        states = self._reachable().reshape(-1, per_row)
        row = owner * self.shape[1] + segment
        cut, state = rows_and_columns(states.take(row, axis=0))
        self.node_intact = state // self.shape[3]
        self.node_lost = state - self.node_intact * self.shape[3]
        self.owner = owner[cut]
        self.segment = segment[cut]
        self.cut = last[cut] + 1
        """Residues on the N-terminal side."""
        self.is_determining = (np.bincount(cut) > 1)[cut]
        """Whether placements differ at this node's cut."""
        self.prefix_mass = self._prefix_mass.take(residue[cut]) + self._moving_mass(
            self.node_intact, self.node_lost
        )
        self.cell = row[cut] * per_row + state

    def _moving_mass(self, intact: Ints, lost: Ints) -> Floats:
        return intact * self.modification.mass + lost * self.modification.mass_after_loss

    def table(self, nodes: Ints, scores: Floats) -> Floats:
        """The sum of the scores in each cell; a node may occur any number of times."""
        sums = np.bincount(self.cell[nodes], scores, minlength=int(np.prod(self.shape)))
        return sums.astype(float, copy=False).reshape(self.shape)

    def input_path(self) -> tuple[Ints, Bools]:
        """The input placement as marks per candidate, and whether that is a path of the lattice."""
        on_residue = np.zeros(self.letters.shape, int)
        rows = np.arange(len(self.peptides))
        on_residue[np.repeat(rows, self.intact), _joined(self._sites)] = INTACT
        on_residue[np.repeat(rows, self.lost), _joined(self._lost_sites)] = LOST
        marks = np.take_along_axis(on_residue, self.position, axis=1) * self.is_candidate
        complete = (marks != BARE).sum(axis=1) == self.intact + self.lost
        return marks, complete & ~((marks == LOST) & ~self.is_labile).any(axis=1)

    def nodes_on(self, marks: Ints) -> Bools:
        """Which nodes lie on each match's path."""
        intact = running_count(marks == INTACT)[self.owner, self.segment]
        lost = running_count(marks == LOST)[self.owner, self.segment]
        return (self.node_intact == intact) & (self.node_lost == lost)


def _joined(positions: Sequence[Sequence[int]]) -> Ints:
    return np.fromiter(chain.from_iterable(positions), int)


def is_one_of(letters: Ints, residues: str) -> Bools:
    members = np.zeros(256, bool)
    members[list(residues.encode())] = True
    return members.take(letters)


def running_count(flags: Bools) -> Ints:
    """How many flags are set before each place along the last axis, and then in all."""
    counts = np.zeros((*flags.shape[:-1], flags.shape[-1] + 1), int)
    np.cumsum(flags, axis=-1, out=counts[..., 1:])
    return counts
