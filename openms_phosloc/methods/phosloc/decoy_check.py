"""Checks the false localization rate (FLR) with residues that cannot carry the modification.

Each site of each call is moved to each such decoy residue in turn, where it behaves like a real site: like
pS, like pT and like pY. A decoy that wins is a wrong site for certain. It stands for as many wrong calls as
there are real rivals per decoy, counted for that residue and that distance from the site.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, starts_of
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.error_rates import false_localization_rates, probability
from openms_phosloc.core.lattice import BARE, INTACT, LOST, is_one_of, running_count
from openms_phosloc.core.localization import MetaValue
from openms_phosloc.core.match import Match, batches
from openms_phosloc.methods.phosloc.alternatives.likelihood import AlternativeShares
from openms_phosloc.methods.phosloc.calls import Calls, Listed, scores_of
from openms_phosloc.methods.phosloc.model import Profile
from openms_phosloc.methods.phosloc.placements import PlacementList
from openms_phosloc.methods.phosloc.posterior import Posterior
from openms_phosloc.methods.phosloc.site_odds import SiteOdds

log = logging.getLogger(__name__)

_DISTANCE_EDGES = np.array([2, 3, 5])
"""In residues. A neighbour is mistaken for the site far more often than a distant residue."""
_LEAST_WEIGHT = 0.25
"""Of the usual one, so that a decoy counts even at a distance at which the sample has no real rival."""
_FARTHEST = 8
_TIE = 1e-6
_LONGEST_LEAD = 300.0
_ALARMING_FACTOR = 1.5
_NORMAL_QUANTILE = 1.96


class DecoyEstimate(NamedTuple):
    """The two estimates of the FLR of one set of matches."""

    matches: int
    model_flr: float
    decoy_flr: float
    low: float
    high: float
    """The 95% interval of `decoy_flr`."""

    @classmethod
    def of(cls, errors: Floats, wrong: Floats, heaviest: float) -> "DecoyEstimate":
        """From the stated error probabilities of the set, and the wrong calls that the decoys of each
        checked match stand for. One more winning decoy would add up to `heaviest`.

        The interval is Fay and Feuer's for a weighted sum of rare events (Stat Med 1997; 16:791).
        """
        count, total, variance = max(len(errors), 1), float(wrong.sum()), float((wrong**2).sum())
        low = _gamma_quantile(total, variance, -_NORMAL_QUANTILE)
        high = _gamma_quantile(total + heaviest, variance + heaviest**2, _NORMAL_QUANTILE)
        return cls(
            len(errors), float(errors.sum()) / count, *(min(each / count, 1.0) for each in (total, low, high))
        )

    def exceeds(self, max_flr: float) -> bool:
        """Whether the decoys find clearly more errors than were stated, and than the user would accept."""
        return self.low > max(self.model_flr, max_flr) and self.decoy_flr > _ALARMING_FACTOR * self.model_flr


def _gamma_quantile(mean: float, variance: float, normal_quantile: float) -> float:
    """By Wilson and Hilferty's approximation, which spares every run the import of SciPy."""
    if mean <= 0:
        return 0.0
    spread = variance / (9 * mean**2)
    return mean * max(1 - spread + normal_quantile * math.sqrt(spread), 0.0) ** 3


class DecoyCheckResult(NamedTuple):
    residues: str
    overall: DecoyEstimate
    accepted: DecoyEstimate
    """Over the matches that are localized."""
    disagrees: bool

    def log(self, max_flr: float) -> None:
        log.info(
            "Decoy check: how often would a residue that cannot be modified (%s) be chosen?", self.residues
        )
        for label, estimate in (("with rivals", self.overall), ("that are localized", self.accepted)):
            rates = estimate.model_flr, estimate.low, estimate.high, estimate.decoy_flr
            if estimate.matches:
                log.info(
                    "  Peptides %s (%d): FLR %.1f%% by the probabilities; by the decoys "
                    "%.1f%% to %.1f%%, most likely %.1f%%.",
                    *(label, estimate.matches, *(100 * each for each in rates)),
                )
        if self.disagrees:
            estimate = self.accepted if self.accepted.exceeds(max_flr) else self.overall
            log.warning(
                "The two FLR estimates disagree: %.1f%% by the probabilities, but %.1f%% by the decoys. "
                "Trust the higher one, and check the identifications, the tolerance, the activation and any "
                "-in_model.",
                *(100 * estimate.model_flr, 100 * estimate.decoy_flr),
            )

    def meta_values(self) -> dict[str, MetaValue]:
        values: dict[str, MetaValue] = {
            "PhosLoc_decoy_residues": self.residues,
            "PhosLoc_decoy_matches": self.overall.matches,
        }
        for label, estimate in (("all", self.overall), ("accepted", self.accepted)):
            values[f"PhosLoc_model_flr_{label}"] = estimate.model_flr
            values[f"PhosLoc_decoy_flr_{label}"] = estimate.decoy_flr
            values[f"PhosLoc_decoy_flr_{label}_low"] = estimate.low
            values[f"PhosLoc_decoy_flr_{label}_high"] = estimate.high
        return values | {"PhosLoc_decoy_check": "disagrees" if self.disagrees else "agrees"}


class _Trials(NamedTuple):
    """One for each site, each bare residue that it could move to, and each residue a decoy may act as."""

    match: Ints
    site: Ints
    """Which of the call's sites is moved, counted from the N-terminus."""
    stratum: Ints
    """The class of the distance, and the residue."""
    is_decoy: Bools
    by_spectrum: Floats
    overall: Floats
    """The log odds of the moved placement against the call."""


def check_with_decoys(
    sample: Sequence[Listed],
    modification: Modification,
    odds: SiteOdds,
    shares: AlternativeShares,
    residues: str,
    max_flr: float,
    min_probability: float,
) -> DecoyCheckResult | None:
    """The sample should hold each peptide once. None if it has no decoy residue near a site."""
    calls = [Calls(each, odds, shares) for each in sample]
    log_odds = np.concatenate([each.overall.log_odds for each in calls])
    by_spectrum = np.concatenate([each.by_spectrum.log_odds for each in calls])
    is_any = np.ones(len(log_odds), bool)
    parts, first = [], 0
    for listed, called in zip(sample, calls, strict=True):
        for batch in batches(map(_with_decoys, listed.matches, called.marks, repeat(residues))):
            trials = _trials(batch, modification, listed.profile, odds, residues)
            parts.append(trials._replace(match=first + trials.match))
            first += len(batch)
    if not any(each.is_decoy.any() for each in parts):
        return None
    trials = _Trials(*map(np.concatenate, zip(*parts, strict=True)))

    weights = _rivals_per_decoy(trials, len(modification.residues))
    heaviest, weights = float(weights.sum(axis=1).max()), weights.ravel()

    def estimate(is_member: Bools, wins: Floats) -> DecoyEstimate:
        wrong = np.bincount(trials.match, wins * trials.is_decoy * weights[trials.stratum]).astype(float)
        # In a misidentified spectrum dozens of decoys may win, but a call can only be wrong once.
        wrong = np.minimum(wrong, max(heaviest, 1.0))
        return DecoyEstimate.of(probability(-log_odds[is_member]), wrong, heaviest)

    passes = false_localization_rates(log_odds, is_any) <= max_flr
    lowest = log_odds[passes].min(initial=math.inf)
    as_call = _as_call(trials, trials.overall, calls, [each.overall for each in calls])
    by_its_spectrum = _as_call(trials, trials.by_spectrum, calls, [each.by_spectrum for each in calls])
    is_accepted = (as_call >= lowest) & (probability(by_its_spectrum) >= min_probability)
    overall = estimate(is_any, (trials.overall > _TIE) + 0.5 * (np.abs(trials.overall) <= _TIE))
    accepted = estimate(passes & (probability(by_spectrum) >= min_probability), is_accepted.astype(float))
    return DecoyCheckResult(
        residues, overall, accepted, overall.exceeds(max_flr) or accepted.exceeds(max_flr)
    )


def _as_call(
    trials: _Trials, lead: Floats, calls: Sequence[Calls], posteriors: Sequence[Posterior]
) -> Floats:
    """The log odds that each moved placement would have if its decoy were a real site.

    It must beat all the real placements together, and its other sites stay as unsure as they were.
    """
    log_odds = np.concatenate([each.log_odds for each in posteriors])
    by_site = np.concatenate(
        [each.site_log_odds[call.marks != BARE] for call, each in zip(calls, posteriors, strict=True)]
    )
    starts = starts_of(np.concatenate([(call.marks != BARE).sum(axis=1) for call in calls]))
    errors = probability(-by_site)
    of_others = (
        np.add.reduceat(errors, starts[:-1])[trials.match] - errors[starts[trials.match] + trials.site]
    )
    against = np.exp(np.logaddexp(0, -log_odds[trials.match]) - lead.clip(-_LONGEST_LEAD, _LONGEST_LEAD))
    return -np.log(against + np.maximum(of_others, 0) / np.maximum(1 - of_others, _TIE))


def _rivals_per_decoy(trials: _Trials, residues: int) -> Floats:
    """[distance, residue]"""
    shape = len(_DISTANCE_EDGES) + 1, residues
    rivals, decoys = (
        np.bincount(trials.stratum, each, math.prod(shape)).reshape(shape)
        for each in (~trials.is_decoy, trials.is_decoy)
    )
    at_any_distance = rivals.sum(axis=0) / np.maximum(decoys.sum(axis=0), 1)
    return np.maximum(rivals / np.maximum(decoys, 1), _LEAST_WEIGHT * at_any_distance)


def _with_decoys(match: Match, marks: Ints, residues: str) -> Match:
    """The match with its call as the input placement, and with the decoys near that among its candidates."""
    peptide = match.peptide
    intact, lost = (
        tuple(at for at, mark in zip(peptide.candidates, marks.tolist(), strict=False) if mark == kind)
        for kind in (INTACT, LOST)
    )
    near = {
        at
        for site in intact + lost
        for at in range(max(site - _FARTHEST, 0), min(site + _FARTHEST + 1, len(peptide.residues)))
    }
    decoys = {at for at in near.difference(peptide.blocked) if peptide.residues[at] in residues}
    candidates = tuple(sorted(decoys.union(peptide.candidates)))
    return match._replace(peptide=peptide._replace(candidates=candidates, sites=intact, lost_sites=lost))


def _trials(
    matches: Sequence[Match], modification: Modification, profile: Profile, odds: SiteOdds, residues: str
) -> _Trials:
    # In MS3 a decoy must be able to hold what a loss leaves.
    scores = scores_of(
        matches,
        replace(modification, labile=modification.labile + residues * bool(modification.labile)),
        profile,
    )
    lattice = scores.lattice
    called = lattice.input_path()[0].astype(np.int8)
    owner, site, target = np.nonzero(
        (called != BARE)[:, :, None] & (lattice.is_candidate & (called == BARE))[:, None, :]
    )
    distance = np.abs(lattice.position[owner, site] - lattice.position[owner, target])
    owner, site, target, distance = (each[distance <= _FARTHEST] for each in (owner, site, target, distance))
    letter = lattice.candidate_letters[owner, target]
    is_decoy = is_one_of(letter, residues)
    moved, rows = called[owner], np.arange(len(owner))
    moved[rows, target], moved[rows, site] = called[owner, site], BARE
    # Only the scores of these are asked for, so they need not be in the order of their matches.
    placements = PlacementList(
        lattice, np.r_[np.arange(len(called)), owner[is_decoy]], np.r_[called, moved[is_decoy]]
    )
    parts, moved_site = [], running_count(called != BARE)[owner, site]
    for number, residue in enumerate(modification.residues):
        found, prior = scores.of(placements, residue), odds.of(lattice, residue)
        lead = np.zeros(len(owner))
        lead[is_decoy] = scores.log_odds_of(found[len(called) :] - found[owner[is_decoy]])
        stratum = np.searchsorted(_DISTANCE_EDGES, distance, "right") * len(modification.residues) + number
        columns = owner, moved_site, stratum, is_decoy, lead, lead + prior[owner, target] - prior[owner, site]
        is_possible = (called[owner, site] == INTACT) | (residue in modification.labile)
        parts.append([each[is_possible & (is_decoy | (letter == ord(residue)))] for each in columns])
    return _Trials(*map(np.concatenate, zip(*parts, strict=True)))
