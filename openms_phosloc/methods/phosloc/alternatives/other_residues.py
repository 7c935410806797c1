"""Weighs a phosphate on histidine, lysine or aspartate against the best placement on the candidates."""

import math
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, rows_and_columns, starts_of
from openms_phosloc.core.lattice import INTACT, is_one_of
from openms_phosloc.core.match import Match
from openms_phosloc.methods.phosloc.evidence import Channel, PeakEvidence
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.placements import PlacementList
from openms_phosloc.methods.phosloc.reading import Reading
from openms_phosloc.methods.phosloc.scoring import Scores
from openms_phosloc.methods.placements import ranges

_RESIDUES = "HKD"
_PEAK_WORTH = 6.0
"""In log odds: a generous guess at what one peak adds, to choose the moves that are worth scoring."""
_MOST_SUPPORT = 20.0
"""In log odds. A move is not tried if the intact ions that it would give up are worth this much."""


class OtherResidues(NamedTuple):
    """Per match."""

    log_ratio: Floats
    """The log likelihood ratio of one phosphate being on any such residue."""
    position: Ints
    """The likeliest of them, or -1."""


class _Moves(NamedTuple):
    """Of one phosphate each, between positions in the peptide."""

    owner: Ints
    site: Ints
    target: Ints

    def where(self, kept: Bools) -> "_Moves":
        return _Moves._make(column[kept] for column in self)

    def sum_of_cuts(self, values: np.ndarray) -> Floats:
        """Over the cuts that each passes, of values [match, cut] that are not negative."""
        up_to = np.cumsum(values, axis=1)
        return np.abs(up_to[self.owner, self.target] - up_to[self.owner, self.site])


def other_residues(best: Reading, least: float) -> OtherResidues:
    """From the moves that may lead by `least`, in log odds."""
    lattice = best.scores.lattice
    is_other = _is_other_residue(best)
    moves = _promising_moves(best, is_other, least)
    found = OtherResidues(np.full(len(is_other), -np.inf), np.full(len(is_other), -1))
    if len(moves.owner):
        leads = _leads(best, moves)
        # All placements with one phosphate on such a residue share the odds of this explanation.
        sizes = lattice.candidate_count[moves.owner].tolist(), (lattice.intact[moves.owner] - 1).tolist()
        ways = np.array(list(map(math.comb, *sizes)), float) * is_other[moves.owner].sum(axis=1)
        np.logaddexp.at(found.log_ratio, moves.owner, leads - np.log(ways))
        ascending = np.argsort(leads, kind="stable")
        found.position[moves.owner[ascending]] = moves.target[ascending]
    return found


def _is_other_residue(best: Reading) -> Bools:
    """[match, position]"""
    lattice, modification = best.scores.lattice, best.scores.lattice.modification
    letters = "".join(each for each in _RESIDUES if each not in modification.residues)
    is_other = is_one_of(lattice.letters, letters * modification.is_phosphate) & (lattice.lost == 0)[:, None]
    for row, peptide in enumerate(lattice.peptides):
        for position in peptide.blocked:
            is_other[row, position] = False
    return is_other


def _promising_moves(best: Reading, is_other: Bools, least: float) -> _Moves:
    """Those whose new ions have peaks that may be worth more than the peaks of the ions they replace."""
    lattice, evidence = best.scores.lattice, best.scores.ions.evidence
    fragments, pairs = evidence.fragments, evidence.pairs
    owner, candidate = rows_and_columns(best.placements.marks == INTACT)
    move, target = rows_and_columns(is_other[owner])
    moves = _Moves(owner[move], lattice.position[owner, candidate][move], target)

    cut_of_node = lattice.owner * is_other.shape[1] + lattice.cut
    intact = evidence.pairs_of(Channel.INTACT)
    cut = cut_of_node[fragments.node[pairs.fragment[intact]]]
    support = np.bincount(cut, np.log1p(best.own_ratios[intact]), is_other.size).reshape(is_other.shape)
    moves = moves.where(moves.sum_of_cuts(support) < _MOST_SUPPORT)

    own = np.flatnonzero(best.has_fragment)
    own_cut = cut_of_node.take(fragments.node.take(own))
    move, passed = ranges(np.minimum(moves.site, moves.target) + 1, np.abs(moves.target - moves.site))
    passed += moves.owner[move] * is_other.shape[1]
    ions_at = np.bincount(own_cut, minlength=is_other.size)
    which, ion = ranges(starts_of(ions_at)[passed], ions_at[passed])
    move, ions = move[which], fragments.where(own[ion])
    # At the cuts that a phosphate passes towards the C-terminus, b ions get lighter and y ions heavier.
    sign = np.where(ions.is_prefix == (moves.target > moves.site)[move], -1, 1)
    seen, _ = evidence.peaks.near(ions.owner, ions.shifted(sign * lattice.modification.mass))
    gains = _PEAK_WORTH * np.bincount(move[seen], minlength=len(moves.owner))
    return moves.where(gains - moves.sum_of_cuts(support) > least)


def _leads(best: Reading, moves: _Moves) -> Floats:
    """The log odds of each move against the placement. The new site is scored like any other."""
    rows, owner = np.unique(moves.owner, return_inverse=True)
    targets = np.split(moves.target, np.searchsorted(moves.owner, rows[1:]))
    matches = [_with_candidates(best, row, each) for row, each in zip(rows.tolist(), targets, strict=True)]
    scores = Scores(Ions(PeakEvidence(matches, best.scores.lattice.modification)), best.scores.profile)
    lattice = scores.lattice
    placed = lattice.input_path()[0]
    position = np.where(lattice.is_candidate, lattice.position, -1)[owner]
    moved = np.where(position == moves.target[:, None], INTACT, placed[owner])
    moved *= position != moves.site[:, None]
    found = scores.of(PlacementList(lattice, np.r_[np.arange(len(rows)), owner], np.r_[placed, moved]))
    return scores.log_odds_of(found[len(rows) :] - found[owner])


def _with_candidates(best: Reading, row: int, targets: Ints) -> Match:
    """The match with the best placement as its input, and with only those sites and the targets to choose."""
    match = best.scores.ions.evidence.matches[row]
    sites = tuple(best.scores.lattice.position[row, best.placements.marks[row] == INTACT].tolist())
    candidates = tuple(sorted({*sites, *targets.tolist()}))
    return match._replace(peptide=match.peptide._replace(candidates=candidates, sites=sites))
