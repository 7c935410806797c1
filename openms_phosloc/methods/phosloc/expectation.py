"""The first half of a round of learning: under the present profile, which ions are true?"""

from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, rows_and_columns
from openms_phosloc.methods.phosloc.evidence import Channel, PeakEvidence
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.model import (
    INHERITED,
    WEIGHT_SHAPES,
    Lability,
    Profile,
    Regime,
    Terms,
    form_kinds,
)
from openms_phosloc.methods.phosloc.placements import PlacementList, promising_placements
from openms_phosloc.methods.phosloc.scoring import ABSENCE_WEIGHT, Scores, gives_markers, group_sums

NEGLIGIBLE = 0.02
"""Ions that are less likely than this are not learned from."""


class TrainingBatch:
    """A batch of matches, prepared for learning."""

    def __init__(self, evidence: PeakEvidence, absence_weight: float = ABSENCE_WEIGHT) -> None:
        self.evidence, self._ions, self._absence_weight = (
            evidence,
            Ions(evidence, is_complete=True),
            absence_weight,
        )
        self._placements: PlacementList | None = None

    def expect(self, profile: Profile) -> "Expectation":
        scores = Scores(self._ions, profile, self._absence_weight)
        self._placements = self._placements or promising_placements(scores.lattice, scores.rough_scores)
        return Expectation(scores, self._placements)


class Observations(NamedTuple):
    """One for each likely ion; for a labile ion, one in each likely regime."""

    terms: Terms
    weight: Floats
    signal: Floats
    """The slope of its peak's level, times the chance that the peak is its own."""
    row: Ints
    strength: Floats


class Expectation:
    """How likely each ion is a true one, in each regime, and each matched peak its own."""

    def __init__(self, scores: Scores, placements: PlacementList) -> None:
        self.scores, self.ions, self.evidence = scores, scores.ions, scores.ions.evidence
        ions, weighed = scores.ions, scores.weigh(placements)
        chance = placements.probabilities(-scores.log_odds_of(placements.below_best(weighed.scores)))
        placement, _, cell = placements.segments
        by_cell = np.bincount(cell, chance[placement], len(scores.common))
        is_true = by_cell[scores.lattice.cell[self.evidence.fragments.node]][ions.fragment]
        self.is_true, self.is_false = (
            is_true * ions.is_observable,
            np.maximum(1 - is_true, 0) * ions.is_observable,
        )
        """Per ion."""
        regimes = weighed.regimes * (chance[:, None] * weighed.has_lability).ravel()
        by_side = group_sums(weighed.side, regimes.take(weighed.group, axis=1), scores.by_regime.shape[1])
        self._in_regime = np.tile(by_side.take(scores.side, axis=1), ions.regime_channels)
        self._in_regime *= ions.is_observable[ions.labile]
        self._likely_regimes = rows_and_columns((self._in_regime > NEGLIGIBLE).T)
        self.regime_counts = regimes.T.copy().reshape(-1, len(Lability), len(Regime)).sum(axis=0)
        self.marker_counts = np.zeros(WEIGHT_SHAPES["markers"])
        for marker, gives in enumerate(gives_markers(weighed.has_lability)):
            level = ions.marker_level[marker, placements.owner]
            np.add.at(self.marker_counts[marker], (gives, level), chance * (level >= 0))

        own_peak = scores.ratios / (1 + np.bincount(ions.ion, scores.ratios)[ions.ion])
        self.is_signal = own_peak * self.is_true[ions.ion]
        """Per pair."""
        ratios, ion = scores.ratios[ions.labile_pairs] * scores.regime_factors, ions.labile_ion
        signal = ratios / (1 + group_sums(ion, ratios, len(ions.labile)).take(ion, axis=1))
        signal *= self._in_regime.take(ion, axis=1)
        self.is_signal[ions.labile_pairs] = signal.sum(axis=0)
        self._signal = np.bincount(ions.ion, self.is_signal * scores.slope, len(ions.row))
        self._regime_signal = group_sums(ion, signal * scores.slope[ions.labile_pairs], len(ions.labile))

    def intact_ions(self) -> Observations:
        ion, found = self._observe(self.ions.channel == Channel.INTACT)
        terms = self.ions.context.terms.items()
        own = {
            name: (index.take(ion), None if factor is None else factor.take(ion))
            for name, (index, factor) in terms
        }
        return found._replace(terms=own | found.terms)

    def other_forms(self, change: Floats) -> Observations:
        """`change` is how much the strength of each fragment has changed since the scores were made."""
        ions, kinds = self.ions, form_kinds()
        ion, found = self._observe(ions.channel != Channel.INTACT)
        kind = ions.kind[ion - ions.first_form]
        own: Terms = {name: (index.take(kind), None) for name, (index, _) in kinds.terms.items()}
        inherited = INHERITED[kinds.has_parent[kind]] * change[ions.fragment[ion]]
        return found._replace(terms=own | found.terms, strength=found.strength + inherited)

    def _observe(self, is_wanted: np.ndarray) -> tuple[Ints, Observations]:
        ions, scores = self.ions, self.scores
        is_plain = is_wanted & (self.is_true > NEGLIGIBLE)
        is_plain[ions.labile] = False
        plain = np.flatnonzero(is_plain)
        labile, regime = self._likely_regimes
        chosen = np.flatnonzero(is_wanted.take(ions.labile).take(labile))
        labile, regime = labile.take(chosen), regime.take(chosen)
        at = regime * len(ions.labile) + labile
        ion, none = np.r_[plain, ions.labile[labile]], np.zeros(len(plain), int)
        return ion, Observations(
            {
                "regime": (
                    np.r_[none, ions.regime_row[labile] * len(Regime) + regime],
                    np.r_[none, np.ones(len(labile))],
                )
            },
            np.r_[self.is_true[plain], self._in_regime.take(at)],
            np.r_[self._signal[plain], self._regime_signal.take(at)],
            ions.row[ion],
            scores.strength[ion] + np.r_[none, scores.offsets.take(at)],
        )

    def by_chance(self) -> Floats:
        """Per pair: how likely it is that the ion is false, and that no true ion explains the peak."""
        peak = self.evidence.pairs.peak
        explained = np.bincount(peak, self.is_signal)[peak] - self.is_signal
        return self.is_false[self.ions.ion] * np.clip(1 - explained, 0, 1)
