"""Scores placements by how much better each explains the spectrum than chance does.

A lead of d in log likelihood becomes log odds of 20 ln(1 + d / 20). Neither the immonium ion of pY nor the
lack of losses counts more than about fourfold for pY. A fragment less H3PO4 has the mass of the bare fragment
less water, so in short b ions that start with a free S or T such a peak counts for neither.
"""

from typing import NamedTuple, Protocol

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, group_maxima
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.lattice import INTACT, Lattice, is_one_of
from openms_phosloc.methods.phosloc.evidence import Channel
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.model import (
    GRID,
    INHERITED,
    LEVEL_SLOPES,
    Lability,
    Marker,
    Profile,
    Regime,
    form_kinds,
    grid_points,
    strength_of,
)
from openms_phosloc.methods.phosloc.peak_traits import LEVELS
from openms_phosloc.methods.phosloc.placements import PlacementList, site_letters

ABSENCE_WEIGHT = 0.4
"""The ions of a cut tend to be missing together, so each absence counts for only this part of its worth."""
_LONG_LEAD = 20.0
"""Leads of this size, in log odds, are sums of ions that share their faults, and grow ever more slowly."""
_DOUBT_MATCHES = 4
"""A profile that was learned from n matches has its leads divided by 1 + 1 / (n + this)."""
_UNFORESEEN_ODDS = 0.01
"""An intact ion may have a peak of any level, however weak it was expected to be."""
_SATELLITE_CHANCE = 0.02
"""That a peak which belongs to something else has a satellite at a given loss and level."""
_PRECURSOR_CLAIM = 1000.0
_SHARED_SATELLITES = (
    ((Channel.AMMONIA, Channel.A_ION), Channel.INTACT, Channel.STRIPPED),
    ((Channel.LOSS_AND_WATER,), Channel.LOSS, Channel.WATER),
)
"""Satellites, the form beside which they are sought, and the form of another placement at its mass."""


class PlacementScores(Protocol):
    """The evidence of a batch under one profile."""

    lattice: Lattice

    def rough_scores(self) -> tuple[Floats, Floats]:
        """A lattice table and [match, candidate] scores that add up to about a placement's log odds."""

    def of(self, placements: PlacementList, decoys_as: str = "") -> Floats:
        """The score of each placement. `decoys_as` is as for `site_letters`."""

    def log_odds_of(self, lead: Floats) -> Floats:
        """What a lead of one score over another is worth."""


class Weighed(NamedTuple):
    """The scores of placements, with what learning needs to know of them."""

    scores: Floats
    carriers: Floats
    """The part of each score that depends on the regimes."""
    has_lability: Bools
    """[placement, lability]"""
    regimes: Floats
    """[regime, placement and lability]: the probability of each regime."""
    group: Ints
    """For each modified side of each placement's segments: its column in `regimes`."""
    side: Ints
    """Its column in `Scores.by_regime`."""


class Scores:
    """Log likelihood ratios of a batch's ions, summed by lattice cell.

    An ion outside the scan range counts for nothing. Inside it, a peak counts for the ion's node, and the
    lack of one against it.
    """

    def __init__(self, ions: Ions, profile: Profile, absence_weight: float = ABSENCE_WEIGHT) -> None:
        self.ions, self.profile, self.lattice = ions, profile, ions.evidence.lattice
        # Which fragments keep a modification that falls off cannot be foreseen.
        absence_weight *= not self.lattice.modification.falls_off
        self._log_absence = (absence_weight * profile.log_absence).astype(np.float32)
        self._shares = profile.weights["regime_shares"].reshape(len(Lability), -1).T
        evidence, peaks = ions.evidence, ions.peaks
        self.strength = np.minimum(self._strengths(), float(GRID[-1]))
        """Per ion, but for what its regime adds."""
        # With the regime as the first axis, NumPy works on long rows.
        regimes = profile.weights["regime"].reshape(-1, len(self._shares)).T
        self.offsets = regimes.astype(np.float32, order="C").take(self._regime_rows(), axis=1)
        """[regime, labile ion]: what the regime adds."""
        self.slope = LEVEL_SLOPES[peaks.level - 1]
        self.regime_factors = np.exp(
            self.slope[ions.labile_pairs] * self.offsets.take(ions.labile_ion, axis=1)
        )
        """[regime, labile pair]: what the regime does to the pair's ratio."""
        level_weight = profile.weights["levels"][ions.row[ions.ion] * LEVELS + peaks.level - 1]
        odds = np.exp(level_weight + self.slope * self.strength[ions.ion])
        odds += _UNFORESEEN_ODDS * self._may_be_unforeseen()
        self.surprise = self._surprise() * ions.is_observable[ions.ion]
        """Per pair: the ratio, but for the odds of the peak's level."""
        self.ratios = odds * self.surprise
        """Per pair: the odds that the peak is the ion's, if the ion's node is true."""
        unclaimed = self._unclaimed()
        self.surprise *= unclaimed
        self.ratios *= unclaimed
        self.visibility = self._visibility(unclaimed)
        self._satellites = self._satellite_factors()
        self.ratios *= self._satellites

        cell = self.lattice.cell.take(evidence.fragments.node)
        self.common: np.ndarray = np.bincount(
            cell.take(ions.fragment.take(ions.plain)), self._plain_scores(), int(np.prod(self.lattice.shape))
        )
        """By cell: the ions that do not depend on the regime."""
        self.side = cell[ions.labile_fragments] * 2 + evidence.fragments.series[ions.labile_fragments]
        self.by_regime = group_sums(self.side, self._regime_scores(), 2 * len(self.common))
        """[regime, cell and side]: the others."""

    def _strengths(self) -> Floats:
        ions, weights, kinds = self.ions, self.profile.weights, form_kinds()
        intact, forms = strength_of(weights, ions.context.terms), slice(ions.first_form, None)
        of_forms = self.profile.form_strengths.take(ions.kind)
        of_forms += INHERITED.take(kinds.has_parent.take(ions.kind)) * intact.take(ions.fragment[forms])
        return np.concatenate([intact, of_forms])

    def _may_be_unforeseen(self) -> Bools:
        """Per pair: intact ions, but for a b1 that cannot form. Immonium ions have the masses of several."""
        pairs = self.ions.evidence.pairs
        return (pairs.channel == Channel.INTACT) & (self.ions.context.first_b.take(pairs.fragment) != 1)

    def _regime_rows(self) -> Ints:
        return self.ions.regime_row

    def _surprise(self) -> Floats:
        """How much better a true ion explains a peak's mass error and isotopes than chance does."""
        ions, peaks, accuracy, weights = (
            self.ions,
            self.ions.peaks,
            self.profile.accuracy,
            self.profile.weights,
        )
        self.error_density = accuracy.density(ions.evidence.pairs.error, peaks.mz, peaks.charge, peaks.level)
        self.lookalike_rate = accuracy.lookalikes * np.exp(weights["lookalikes"])[ions.lookalike_class]
        lookalikes = peaks.density * self.lookalike_rate + _SATELLITE_CHANCE * peaks.is_satellite
        surprise = self.error_density / (peaks.density * accuracy.scatter + lookalikes * self.error_density)
        return surprise * np.where(peaks.uses_isotopes, np.exp(weights["isotopes"])[peaks.isotope_index], 1)

    def _unclaimed(self) -> Floats:
        """A peak that the precursor or a fragment of another cut explains says little of an ion."""
        ions = self.ions
        peak = ions.evidence.pairs.peak
        ratios = self.ratios.copy()
        ratios[ions.labile_pairs] *= self.regime_factors[Regime.WEAK]
        claims = np.bincount(peak, ratios)[peak] - np.bincount(ions.peak_and_cut, ratios)[ions.peak_and_cut]
        claims = np.maximum(claims, 0) * ions.peaks.is_determining
        return 1 / (1 + claims + _PRECURSOR_CLAIM * ions.evidence.traits.is_precursor[peak])

    def _visibility(self, unclaimed: Floats) -> Floats:
        """Per ion: the chance that its absence would show. Under another ion's peak it would not."""
        visibility = self.ions.is_observable.astype(np.float32)
        np.minimum.at(visibility, self.ions.ion, unclaimed.astype(np.float32))
        return visibility

    def _satellite_factors(self) -> Floats:
        """Per pair. A satellite shows that a peak is a fragment's, but not how that lost its phosphate."""
        ions, pairs = self.ions, self.ions.evidence.pairs
        factors, of_channel = np.ones(len(self.ratios)), ions.evidence.pairs_of
        for satellites, parent, twin in _SHARED_SATELLITES:
            own = np.concatenate([of_channel(each) for each in satellites])
            worth = np.bincount(pairs.fragment[own], np.log1p(self.ratios[own]), ions.first_form)
            own = of_channel(parent)
            by_peak = group_maxima(pairs.peak[own], worth[pairs.fragment[own]], len(ions.evidence.peaks.mz))
            own = of_channel(twin)
            factors[own] = np.exp(by_peak[pairs.peak[own]] * ions.peaks.is_determining[own])
        return factors

    def log_absence(self, ion: Ints) -> Floats:
        """What the lack of a peak counts against each of these ions, in no particular regime."""
        return self._log_absence.take(grid_points(self.ions.row.take(ion), self.strength.take(ion)))

    def ratios_as_intact(self, pair: Ints) -> Floats:
        """The ratios of these pairs if their forms were as strong as their fragments' intact ions."""
        strength = self.strength[self.ions.evidence.pairs.fragment[pair]]
        level_weight = self.profile.weights["levels"][self.ions.peaks.level[pair] - 1]
        odds = np.exp(level_weight + self.slope[pair] * strength)
        return (odds + _UNFORESEEN_ODDS) * self.surprise[pair] * self._satellites[pair]

    def _plain_scores(self) -> Floats:
        ions, plain = self.ions, self.ions.plain
        absence = self.log_absence(plain) * self.visibility.take(plain)
        return absence + np.log1p(np.bincount(ions.ion, self.ratios, len(ions.row)).take(plain))

    def _regime_scores(self) -> Floats:
        """[regime, labile fragment]"""
        ions, labile = self.ions, self.ions.labile
        row, strength = ions.row.take(labile).astype(np.int32), self.strength.take(labile)
        visibility = self.visibility.take(labile)
        ratios = self.ratios[ions.labile_pairs] * self.regime_factors
        seen = np.log1p(group_sums(ions.seen_labile_of_pair, ratios, len(ions.seen_labile)))
        by_fragment = np.empty((len(self._shares), len(ions.labile_fragments)), np.float32)
        for regime in range(len(self._shares)):
            scores = self._log_absence.take(grid_points(row, strength + self.offsets[regime]))
            scores *= visibility
            scores[ions.seen_labile] += seen[regime]
            scores.reshape(ions.regime_channels, -1).sum(axis=0, out=by_fragment[regime])
        return by_fragment

    def rough_scores(self) -> tuple[Floats, Floats]:
        """Here each side of each cell has the regimes that suit it."""
        sides = np.logaddexp.reduce(self.by_regime, axis=0) - np.log(len(self._shares))
        table = (self.common + sides[0::2] + sides[1::2]).reshape(self.lattice.shape)
        return table, np.zeros(self.lattice.is_candidate.shape)

    def of(self, placements: PlacementList, decoys_as: str = "") -> Floats:
        return self.weigh(placements, decoys_as).scores

    def weigh(self, placements: PlacementList, decoys_as: str = "") -> Weighed:
        """The regime of each lability is unknown, so the likelihood is averaged over it.

        That is why twenty losses of H3PO4 say little more against pY than five do.
        """
        lattice, count = self.lattice, len(placements.owner)
        # Labilities are counted from 1 here, and 0 stands for no site.
        lability = (lability_of(site_letters(lattice, decoys_as), lattice.modification) + 1).astype(np.int8)
        carried = lability[placements.owner] * (placements.marks == INTACT)
        most_labile = np.zeros((count, lattice.shape[1], 2), np.int8)
        most_labile[:, 1:, 0] = np.maximum.accumulate(carried, axis=1)
        most_labile[:, :-1, 1] = np.maximum.accumulate(carried[:, ::-1], axis=1)[:, ::-1]
        placement, at, cell = placements.segments
        by_side = most_labile.reshape(-1, 2).take(at, axis=0).ravel()
        modified = np.flatnonzero(by_side)
        group = placement[modified >> 1] * len(Lability) + by_side[modified] - 1
        side = cell[modified >> 1] * 2 + (modified & 1)

        joint = group_sums(group, self.by_regime.take(side, axis=1), count * len(Lability))
        joint += np.tile(self._shares, count)
        top = joint.max(axis=0)
        regimes = np.exp(joint - top)
        total = regimes.sum(axis=0)
        has_lability = np.zeros((count, len(Lability) + 1), bool)
        has_lability.put(np.arange(count)[:, None] * (len(Lability) + 1) + carried, True)
        has_lability = has_lability[:, 1:]
        by_lability = (top + np.log(total)).reshape(count, -1) * has_lability
        scores = placements.sum_of_cells(self.common) + by_lability.sum(axis=1)
        scores += self.marker_scores(placements, has_lability).sum(axis=0)
        return Weighed(scores, by_lability.sum(axis=1), has_lability, regimes / total, group, side)

    def marker_scores(self, placements: PlacementList, has_lability: Bools) -> Floats:
        """[marker, placement]"""
        level, marker = self.ions.marker_level[:, placements.owner], np.arange(len(Marker))[:, None]
        return self.profile.table("markers")[marker, gives_markers(has_lability), level] * (level >= 0)

    def log_odds_of(self, lead: Floats) -> Floats:
        doubt = 1 + 1 / (self.profile.matches + _DOUBT_MATCHES)
        return np.sign(lead) * _LONG_LEAD * np.log1p(np.abs(lead) / (doubt * _LONG_LEAD))


def lability_of(letters: Ints, modification: Modification) -> Ints:
    if modification.is_phosphate:
        return np.select(
            [letters == ord("S"), letters == ord("Y")], [Lability.LABILE, Lability.STABLE], Lability.MODERATE
        )
    return np.where(is_one_of(letters, modification.labile), Lability.LABILE, Lability.STABLE)


def gives_markers(has_lability: Bools) -> Ints:
    """[marker, placement]: 1 where the placement has a site that gives the marker."""
    return np.array([has_lability[:, Lability.MODERATE :].any(axis=1), has_lability[:, Lability.STABLE]], int)


def group_sums(group: Ints, values: Floats, size: int) -> Floats:
    """The columns of `values`, summed into `size` groups."""
    return np.array([np.bincount(group, row, size) for row in values], float)
