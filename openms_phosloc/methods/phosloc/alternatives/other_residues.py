"""Weighs a phosphate on histidine, lysine or aspartate against the best placement on the candidates."""

import math
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, rows_and_columns
from openms_phosloc.core.lattice import INTACT, is_one_of
from openms_phosloc.core.match import Match
from openms_phosloc.methods.phosloc.evidence import Channel, Evidence
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.placements import Placements
from openms_phosloc.methods.phosloc.reading import Reading
from openms_phosloc.methods.phosloc.scoring import Scores

_RESIDUES = "HKD"
_PEAK_WORTH = 6.0
"""In log odds: a generous guess at what one peak adds, to choose the moves that are worth scoring."""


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


def other_residues(best: Reading) -> OtherResidues:
    lattice = best.scores.lattice
    is_other = _is_other_residue(best)
    moves = _promising_moves(best, is_other)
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


def _promising_moves(best: Reading, is_other: Bools) -> _Moves:
    """Those whose new ions have peaks that may be worth more than the peaks of the ions they replace."""
    lattice, evidence = best.scores.lattice, best.scores.ions.evidence
    fragments, pairs, width = evidence.fragments, evidence.pairs, is_other.shape[1]
    cut = (lattice.owner * width + lattice.cut).take(fragments.node)
    intact = np.flatnonzero(pairs.channel == Channel.INTACT)
    support = np.bincount(cut[pairs.fragment[intact]], np.log1p(best.own_ratios[intact]), is_other.size)

    owner, candidate = rows_and_columns(best.placements.marks == INTACT)
    move, target = rows_and_columns(is_other[owner])
    moves = _Moves(owner[move], lattice.position[owner, candidate][move], target)
    own = np.flatnonzero(best.has_fragment)
    step = np.where(fragments.is_prefix[own], 1, -1) * lattice.modification.mass / fragments.charge[own]
    is_promising = np.zeros(len(target), bool)
    for direction in (-1, 1):
        # At the cuts that a phosphate passes towards the C-terminus, b ions get lighter and y ions heavier.
        ion, _ = evidence.peaks.near(fragments.owner[own], fragments.mz[own] - direction * step)
        gains = _PEAK_WORTH * np.bincount(cut[own[ion]], minlength=is_other.size) - support
        up_to = np.cumsum(gains.reshape(-1, width), axis=1)
        gain = direction * (up_to[moves.owner, target] - up_to[moves.owner, moves.site])
        is_promising |= (gain > 0) & (np.sign(target - moves.site) == direction)
    return _Moves._make(column[is_promising] for column in moves)


def _leads(best: Reading, moves: _Moves) -> Floats:
    """The log odds of each move against the placement. The new site is scored like any other."""
    rows, owner = np.unique(moves.owner, return_inverse=True)
    targets = np.split(moves.target, np.searchsorted(moves.owner, rows[1:]))
    matches = [_with_candidates(best, row, each) for row, each in zip(rows.tolist(), targets, strict=True)]
    scores = Scores(Ions(Evidence(matches, best.scores.lattice.modification)), best.scores.profile)
    lattice = scores.lattice
    placed = lattice.input_path()[0]
    position = np.where(lattice.is_candidate, lattice.position, -1)[owner]
    moved = np.where(position == moves.target[:, None], INTACT, placed[owner])
    moved *= position != moves.site[:, None]
    found = scores.of(Placements(lattice, np.r_[np.arange(len(rows)), owner], np.r_[placed, moved]))
    return scores.log_odds_of(found[len(rows) :] - found[owner])


def _with_candidates(best: Reading, row: int, targets: Ints) -> Match:
    """The match with the best placement as its input, and with only those sites and the targets to choose."""
    match = best.scores.ions.evidence.matches[row]
    sites = tuple(best.scores.lattice.position[row, best.placements.marks[row] == INTACT].tolist())
    candidates = tuple(sorted({*sites, *targets.tolist()}))
    return match._replace(peptide=match.peptide._replace(candidates=candidates, sites=sites))
