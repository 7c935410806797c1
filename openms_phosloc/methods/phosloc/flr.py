"""False localization rates: from the probabilities, and independently from decoy residues."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.error_rates import false_localization_rates, probability
from openms_phosloc.core.lattice import BARE, Lattice, is_one_of
from openms_phosloc.core.match import Match
from openms_phosloc.methods.binomial import binomial_score
from openms_phosloc.methods.phosloc.posterior import Posterior

_DISAGREEING_FACTOR = 2.0
_DISAGREEING_SCORE = 20.0  # -10 log10 of the p-value


class DecoyEstimate(NamedTuple):
    """The two estimates over one set of accepted matches."""

    model_flr: float
    targets: int
    decoys: int
    ratio: float
    """Wrong real candidates per decoy candidate."""

    @property
    def decoy_flr(self) -> float:
        return min(self.ratio * self.decoys / max(self.targets, 1), 1.0)

    @property
    def disagrees(self) -> bool:
        """Whether the estimates are more than twofold apart, and by more than chance."""
        expected = self.model_flr * self.targets / self.ratio
        total = self.targets + self.decoys
        if expected / _DISAGREEING_FACTOR <= self.decoys <= expected * _DISAGREEING_FACTOR or not total:
            return False
        # Even a perfect model meets a stray decoy now and then.
        chance = max(expected, 0.2) / (self.targets + max(expected, 0.2))
        count, chance = (self.decoys, chance) if self.decoys > expected else (self.targets, 1 - chance)
        return bool(
            binomial_score(np.array([count]), np.array([total]), np.array([chance]))[0] > _DISAGREEING_SCORE
        )


class DecoyCheck(NamedTuple):
    residues: str
    matches: int
    overall: DecoyEstimate
    accepted: DecoyEstimate
    """Over the matches that pass the FLR threshold."""


Localize = Callable[[Sequence[Match], Modification, bool], list[tuple[Lattice, Posterior]]]
"""Gives posteriors in batches; with the flag set, ties are broken at random."""


def check_with_decoys(
    matches: Sequence[Match], modification: Modification, residues: str, max_flr: float, localize: Localize
) -> DecoyCheck | None:
    """Let the modification also compete for `residues`, and count how often one of them wins."""
    rigged = [_with_decoys(match, residues) for match in matches]
    wrong_candidates = sum(len(match.peptide.candidates) - match.peptide.site_count for match in matches)
    decoy_candidates = sum(
        len(a.peptide.candidates) - len(b.peptide.candidates) for a, b in zip(rigged, matches, strict=True)
    )
    if not decoy_candidates:
        return None
    plain = np.concatenate([found.log_odds for _, found in localize(matches, modification, False)])
    # A decoy gets the losses of a real site, or it would lose unfairly.
    labile = modification.labile + residues * bool(modification.labile)
    batches = localize(rigged, replace(modification, labile=labile), True)
    log_odds = np.concatenate([found.log_odds for _, found in batches])
    is_decoy = np.concatenate(
        [
            ((found.marks != BARE) & is_one_of(lattice.candidate_letters, residues)).any(axis=1)
            for lattice, found in batches
        ]
    )

    def estimate(threshold: float) -> DecoyEstimate:
        kept, errors = log_odds >= threshold, probability(-plain[plain >= threshold])
        counts = int((kept & ~is_decoy).sum()), int((kept & is_decoy).sum())
        return DecoyEstimate(
            float(errors.mean()) if len(errors) else 0.0, *counts, wrong_candidates / decoy_candidates
        )

    passes = false_localization_rates(plain, np.ones(len(plain), bool)) <= max_flr
    return DecoyCheck(
        residues, len(matches), estimate(-math.inf), estimate(plain[passes].min(initial=math.inf))
    )


def _with_decoys(match: Match, residues: str) -> Match:
    peptide = match.peptide
    decoys = [
        i for i, letter in enumerate(peptide.residues) if letter in residues and i not in peptide.blocked
    ]
    return match._replace(peptide=peptide._replace(candidates=tuple(sorted([*peptide.candidates, *decoys]))))
