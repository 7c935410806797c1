"""Joins all explanations of a spectrum in one likelihood, and learns how common each is in a run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.lattice import BARE
from openms_phosloc.methods.phosloc.alternatives.bare_fragments import bare_fragments
from openms_phosloc.methods.phosloc.alternatives.isomers import IsomerPairs, isomer_pairs
from openms_phosloc.methods.phosloc.alternatives.other_residues import OtherResidues, other_residues
from openms_phosloc.methods.phosloc.placements import PlacementList
from openms_phosloc.methods.phosloc.reading import Reading
from openms_phosloc.methods.phosloc.scoring import Scores

_PRIOR_MATCHES = 100.0
"""How many matches the usual shares are worth."""
_ROUNDS = 20
_LEAST_ODDS = 0.05
"""An explanation is scored only if a first look says that it may reach these odds."""


class AlternativeShares(NamedTuple):
    """Of a run's matches. The defaults are those of a run that shows none."""

    two_isomers: float = 0.005
    other_residue: float = 0.002
    no_phosphate_on_fragments: float = 0.002

    @property
    def odds(self) -> Floats:
        """Of each against a single placement."""
        return np.array(self) / (1 - sum(self))


LARGEST_SHARES = AlternativeShares(0.7, 0.14, 0.14)
"""They must leave some for a single placement."""


class Alternatives(NamedTuple):
    """Log likelihood ratios, to the best placement of each match of a batch."""

    pairs: IsomerPairs
    other_residues: OtherResidues
    bare_fragments: Floats

    @classmethod
    def of(
        cls, scores: Scores, placements: PlacementList, leads: Floats, shares: AlternativeShares
    ) -> "Alternatives":
        """`leads` are the scores of the placements less the best of their match."""
        top = np.flatnonzero(leads == 0)
        # Of equals the first is read, and not the input's, which must have no influence.
        best = Reading(scores, placements.marks[top[np.unique(placements.owner[top], return_index=True)[1]]])
        for_pair, for_residue, _ = np.log(np.maximum(_LEAST_ODDS / np.maximum(shares.odds, 1e-9), 1)).tolist()
        pairs = isomer_pairs(best, placements, leads, for_pair)
        return cls(pairs, other_residues(best, for_residue), bare_fragments(best))

    @classmethod
    def none(cls, matches: int) -> "Alternatives":
        nothing, never = np.zeros(0, int), np.full(matches, -np.inf)
        return cls(
            IsomerPairs(nothing, nothing, np.zeros(0)), OtherResidues(never, np.full(matches, -1)), never
        )


class Explanations:
    """The prior times the likelihood of each placement alone, of each pair, and of each doubt."""

    def __init__(
        self,
        placements: PlacementList,
        log_odds: Floats,
        log_prior: Floats,
        alternatives: Alternatives,
        shares: AlternativeShares,
    ) -> None:
        self._placements, self._scores = placements, log_odds + log_prior
        self._first, self._second, gain = alternatives.pairs
        self._pair_owner, self._count = placements.owner[self._first], len(placements.lattice.peptides)
        prior, odds = placements.probabilities(log_prior), shares.odds
        # Two isomers are two draws from the prior that differ.
        differ = np.maximum(1 - np.bincount(placements.owner, prior**2), 1e-9)
        self._singles = np.maximum(prior * np.exp(log_odds), 1e-200)
        self._pairs = self._singles[self._first] * prior[self._second] * np.exp(gain)
        self._pairs *= odds[0] / differ[self._pair_owner]
        doubts = [alternatives.other_residues.log_ratio, alternatives.bare_fragments]
        self.totals = np.array(
            [
                np.bincount(placements.owner, self._singles),
                np.bincount(self._pair_owner, self._pairs, self._count),
                *(odds[1:, None] * np.exp(doubts)),
            ]
        )
        """[explanation, match]: a single placement, and then as in `AlternativeShares`."""

    def scores(self, chosen: Ints | None = None) -> Floats:
        """Per placement, with the pairs in which it is the first. A chosen one gets all its pairs."""
        credited = self._first
        if chosen is not None:
            credited = np.where(self._second == chosen[self._pair_owner], self._second, self._first)
        return self._scores + np.log1p(np.bincount(credited, self._pairs, len(self._scores)) / self._singles)

    def doubt(self) -> Floats:
        """Per match: the log odds that no candidate is right."""
        with np.errstate(divide="ignore"):
            return np.log(self.totals[2:].sum(axis=0)) - np.log(self.totals[:2].sum(axis=0))

    def partners(self, chosen: Ints, least: float) -> Ints:
        """The placements that are in a spectrum beside the chosen one with this probability, above 0.5."""
        own = chosen[self._pair_owner]
        has_chosen = np.flatnonzero((self._first == own) | (self._second == own))
        partner = (self._first + self._second - own)[has_chosen]
        weights = np.bincount(partner, self._pairs[has_chosen], len(self._scores))
        return np.flatnonzero(weights >= least * self.totals.sum(axis=0)[self._placements.owner])

    def site_log_odds(self, match: int) -> Floats:
        """Per candidate: that any isomer in the spectrum has it."""
        singles, pairs = (
            slice(*np.searchsorted(each, [match, match + 1]))
            for each in (self._placements.owner, self._pair_owner)
        )
        marks = self._placements.marks
        has_site = np.r_[marks[singles], marks[self._first[pairs]] + marks[self._second[pairs]]] != BARE
        weights = np.r_[self._singles[singles], self._pairs[pairs]][:, None]
        occupied, bare = ((weights * each).sum(axis=0) for each in (has_site, ~has_site))
        with np.errstate(divide="ignore"):
            return np.log(occupied) - np.log(bare + self.totals[2:, match].sum() + 1e-200)


def learn_shares(batches: Sequence[Explanations]) -> AlternativeShares:
    """By expectation-maximization, from explanations that were weighed with the default shares."""
    usual = shares = AlternativeShares()
    if not batches:
        return usual
    totals = np.concatenate([each.totals for each in batches], axis=1)
    for _ in range(_ROUNDS):
        weights = totals * np.r_[1, shares.odds / usual.odds][:, None]
        counts = (weights[1:] / weights.sum(axis=0)).sum(axis=1) + _PRIOR_MATCHES * np.array(usual)
        found = np.minimum(counts / (totals.shape[1] + _PRIOR_MATCHES), LARGEST_SHARES)
        shares = AlternativeShares(*found.round(6).tolist())
    return shares
