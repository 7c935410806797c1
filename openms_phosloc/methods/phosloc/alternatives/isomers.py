"""Weighs a pair of placements against the first of them alone.

Isomers break at the same bonds about equally often. So where the two differ, each ion of the second is
expected at the height of the first's same ion, times the ratio of their amounts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, group_maxima, starts_of
from openms_phosloc.methods.phosloc.evidence import Channel
from openms_phosloc.methods.phosloc.placements import PlacementList
from openms_phosloc.methods.phosloc.reading import Reading
from openms_phosloc.methods.placements import cells_passed, ranges

_AMOUNTS = np.array([0.12, 0.35, 1.0])
"""Of the second isomer relative to the first. They are taken to be equally likely."""
_FIRSTS = 6
"""How many of a match's best placements are tried as the first isomer."""
_MOST_SITES = 4
_LEAST_SURPRISE = 5.0
"""A peak that is a likelier chance match than this could not speak for a second isomer."""
_HEIGHT_SPREAD = 0.45
"""The scale of the logistic distribution of a peak's log height about the expected one."""
_LEVEL_WIDTH = 0.9
"""About how far the heights of one level reach, in natural logarithms."""
_UNSEEN_HEIGHT = 0.3
"""Of an ion without a peak, relative to the weakest peak of its spectrum."""
_ONLY_IN_SECOND = 0.08
"""The chance that the second isomer has an ion although the first lacks its own."""
_READ_BY_FIRST_AS = {Channel.INTACT: (Channel.STRIPPED, -1), Channel.LOSS: (Channel.WATER, 1)}
"""A form of the second isomer has the mass of this form of the first, if it has so many more phosphates."""


class _IonForm(NamedTuple):
    """How a fragment of the second isomer shows."""

    chance: float
    """That it takes this form at all."""
    share: float
    """Of the fragment's height."""


_BARE, _INTACT, _LOSS = _IonForm(0.85, 1.0), _IonForm(0.6, 0.7), _IonForm(0.35, 0.5)


class IsomerPairs(NamedTuple):
    """Indices into a batch's placements."""

    first: Ints
    """The more abundant."""
    second: Ints
    gain: Floats
    """The log likelihood ratio of the pair to the first alone."""


def isomer_pairs(best: Reading, placements: PlacementList, leads: Floats, least: float) -> IsomerPairs:
    """For the matches whose best placement leaves ions of rivals unexplained that may be worth `least`."""
    lattice, log_odds_of = placements.lattice, best.scores.log_odds_of
    is_wanted = (
        (_worth_of_unexplained_ions(best) > least) & (lattice.lost == 0) & (lattice.intact <= _MOST_SITES)
    )
    listed = np.flatnonzero(is_wanted[placements.owner])
    if not len(listed):
        return IsomerPairs(listed, listed, np.zeros(0))
    owner, leads = placements.owner[listed], leads[listed]
    first, second = _ordered_pairs(owner, leads)
    cells = cells_passed(lattice, owner, placements.marks[listed])
    scores = _pair_scores(best, is_wanted, cells, leads, first, second)
    # As for single placements, long leads are shortened from the best explanation down.
    top = group_maxima(owner[first], scores.max(axis=0), len(is_wanted))[owner[first]]
    log_odds = np.logaddexp.reduce(log_odds_of(top) - log_odds_of(top - scores)) - np.log(len(_AMOUNTS))
    return IsomerPairs(listed[first], listed[second], log_odds - log_odds_of(leads[first]))


def _pair_scores(
    best: Reading, is_wanted: Bools, cells: Ints, leads: Floats, first: Ints, second: Ints
) -> Floats:
    """[amount, pair], against the best single placement. `cells` and `leads` are by placement."""
    _, _, intact, lost = best.scores.lattice.shape
    sites_before, tables = cells // lost % intact, list(_gains_by_cell(best, is_wanted))
    forward = cells[first] * (_MOST_SITES + 1) + sites_before[second]
    backward = cells[second] * (_MOST_SITES + 1) + sites_before[first]
    pair = np.repeat(np.arange(len(first)), cells.shape[1])
    scores = leads[first] + np.array([np.bincount(pair, table.take(forward).ravel()) for table in tables])
    # With equal amounts neither isomer is the first, so the two ways to score the pair are averaged. Else
    # their difference would choose between two pairs that have the same ions.
    swapped = leads[second] + np.bincount(pair, tables[-1].take(backward).ravel())
    return scores + _AMOUNTS[:, None] * (swapped - scores[-1]) / 2


def _worth_of_unexplained_ions(best: Reading) -> np.ndarray:
    """Per match, in log odds: about the most that a second isomer could gain."""
    evidence = best.scores.ions.evidence
    intact = evidence.pairs_of(Channel.INTACT)
    of_rivals = intact[~best.has_fragment.take(evidence.pairs.fragment[intact])]
    peak = evidence.pairs.peak[of_rivals]
    surprise = best.scores.surprise[of_rivals] / (1 + best.explained[peak])
    worth = np.log(np.maximum(surprise, 1)) * (surprise > _LEAST_SURPRISE)
    return np.bincount(evidence.peaks.owner[peak], worth, len(evidence.matches))


def _ordered_pairs(owner: Ints, scores: Floats) -> tuple[Ints, Ints]:
    """Each of a match's best placements with each of its others."""
    counts = np.bincount(owner)
    starts = starts_of(counts)
    firsts = np.lexsort((-scores, owner))[np.arange(len(owner)) - starts[owner] < _FIRSTS]
    which, second = ranges(starts[owner[firsts]], counts[owner[firsts]])
    differ = firsts[which] != second
    return firsts[which[differ]], second[differ]


def _same_ions(best: Reading, is_wanted: Bools) -> tuple[Ints, Ints]:
    """All pairs of fragments that differ only in how many modifications they carry."""
    evidence = best.scores.ions.evidence
    lattice, fragments = evidence.lattice, evidence.fragments
    chosen = np.flatnonzero(evidence.is_determining & is_wanted.take(fragments.owner))
    cut = fragments.owner[chosen] * lattice.letters.shape[1] + lattice.cut[fragments.node[chosen]]
    ion = cut * (evidence.series_charge.max() + 1) + evidence.series_charge[chosen]
    order = np.argsort(ion, kind="stable")
    chosen, ion = chosen[order], ion[order]
    start = np.searchsorted(ion, ion)
    first, second = ranges(start, np.searchsorted(ion, ion, "right") - start)
    return chosen[first[first != second]], chosen[second[first != second]]


class _FormPeaks:
    """The likeliest peak of each form of each fragment."""

    def __init__(self, best: Reading, is_wanted: Bools) -> None:
        evidence = best.scores.ions.evidence
        pairs = evidence.pairs
        own = np.flatnonzero(is_wanted.take(evidence.peaks.owner.take(pairs.peak)))
        own = own[np.argsort(best.ratios[own], kind="stable")]
        self._pair = np.zeros(evidence.sought.shape, np.int32)
        self._pair[pairs.channel[own], pairs.fragment[own]] = np.arange(1, len(own) + 1)
        columns = best.ratios[own], best.scores.surprise[own], evidence.peaks.intensity[pairs.peak[own]]
        self._columns = np.pad(columns, ((0, 0), (1, 0)))

    def of(self, fragment: Ints, channel: Channel) -> Floats:
        """The ratio, the surprise and the height of the peaks; 0 where there is none."""
        return self._columns.take(self._pair[channel].take(fragment), axis=1)


def _gains_by_cell(best: Reading, is_wanted: Bools) -> Iterator[np.ndarray]:
    """By amount, a flat table [the first isomer's cell, the second's sites before that segment]."""
    lattice, node = best.scores.lattice, best.scores.ions.evidence.fragments.node
    first, second = _same_ions(best, is_wanted)
    at = lattice.cell[node[first]] * (_MOST_SITES + 1) + lattice.node_intact[node[second]]
    for gains in _fragment_gains(best, _FormPeaks(best, is_wanted), first, second):
        yield np.bincount(at, gains, len(best.scores.common) * (_MOST_SITES + 1))


def _fragment_gains(best: Reading, found: _FormPeaks, first: Ints, second: Ints) -> Floats:
    """[amount, pair of fragments]: the log likelihood ratio of the second being there beside the first."""
    evidence = best.scores.ions.evidence
    peaks = evidence.peaks
    weakest = np.minimum.reduceat(peaks.intensity, peaks.starts[:-1])[evidence.fragments.owner[first]]
    ratios, _, heights = np.stack([found.of(first, each) for each in (Channel.INTACT, Channel.LOSS)], axis=1)
    height = (heights * ratios / (1 + ratios)).sum(axis=0)
    expected = np.maximum(height / weakest, _UNSEEN_HEIGHT)
    more = evidence.carried[second] - evidence.carried[first]
    can_lose = evidence.sought[Channel.LOSS, second]

    forms = (
        (Channel.INTACT, np.where(can_lose[:, None], _INTACT, _BARE).T, best.scores.visibility[second]),
        (Channel.LOSS, np.array(_LOSS), evidence.is_observable(second, Channel.LOSS) & can_lose),
    )
    gains = np.zeros((len(_AMOUNTS), len(second)))
    for channel, (chance, share), visibility in forms:
        ratio, surprise, height = found.of(second, channel)
        rival_channel, difference = _READ_BY_FIRST_AS[channel]
        is_unexplained = 1 / (1 + found.of(first, rival_channel)[0] * (more == difference))
        is_detected, has_this_level = _chances(expected * share, height / weakest)
        is_own = chance * has_this_level * surprise + _ONLY_IN_SECOND * ratio / (1 + ratios.sum(axis=0))
        gains += np.log(1 - chance * visibility * is_detected + is_own * is_unexplained)
    return gains


def _chances(expected: Floats, height: Floats) -> tuple[Floats, Floats]:
    """[amount, ion]: that an ion is strong enough to give a peak, and that it has the level of this height.

    Heights are relative to the weakest peak, and `expected` is that for equal amounts.
    """
    odds = expected ** (1 / _HEIGHT_SPREAD) * _AMOUNTS[:, None] ** (1 / _HEIGHT_SPREAD)
    excess = height ** (1 / _HEIGHT_SPREAD) / odds
    return odds / (1 + odds), excess / (1 + excess) / (1 + excess) * (_LEVEL_WIDTH / _HEIGHT_SPREAD)
