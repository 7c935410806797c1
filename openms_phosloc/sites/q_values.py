"""The share of false sites in a whole study: wrong peptides and wrong placements together.

True peptides recur from run to run while false ones pile up, so the false ones are counted by site, over all
files. Decoy matches are turned into sites as the targets are. Each stands for one false target site that
has a like score and was seen in about as many runs. Files without decoys go by their error probabilities.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from openms_phosloc.core.arrays import Floats, starts_of
from openms_phosloc.sites.evidence import Form
from openms_phosloc.sites.identification_scores import Ranked, ScoreScale
from openms_phosloc.sites.site import USUAL_RATE, Site

FEW_SITES = 200
"""Below this, the one decoy that is added for caution may use up the whole of a rate of 1%."""
_RECURRENCE_STEPS = (2, 4, 16)
"""Sites seen in at least this many runs are judged apart from those seen in fewer."""
_POWER = 8
"""A site's error rate is (sum of rate ** -8) ** (-1 / 8): about its best match's, unless others tie."""


@dataclass
class _Pool:
    """What the files of one scale have shown."""

    runs: int = 0
    """One bit per run."""
    scores: dict[Form, float] = field(default_factory=dict)
    """Of target and decoy forms."""
    expected_scores: "array[float]" = field(default_factory=lambda: array("d"))
    expected_sites: "array[float]" = field(default_factory=lambda: array("f"))
    """False sites that are expected at each of `expected_scores`, and that no decoy form stands for."""


class _Judged(NamedTuple):
    """A site on the scale by which it is judged."""

    number: int
    score: float
    placement: float
    """The probability that its placement is right; 1 under a published score."""


class QValues(NamedTuple):
    values: list[float | None]
    """None for a site that only files without decoys and error probabilities show."""
    is_rough: bool


class StudyScores:
    """The identification scores of a study's forms."""

    def __init__(self) -> None:
        self._pools = defaultdict[ScoreScale, _Pool](_Pool)

    def add(self, ranked: Ranked, form: Form, run: int) -> None:
        pool = self._pools[ranked.scale]
        pool.runs |= 1 << run
        earlier = pool.scores.get(form)
        pool.scores[form] = ranked.score if earlier is None else _joined(ranked.scale, earlier, ranked.score)

    def expect_false(self, ranked: Ranked, sites: float) -> None:
        pool = self._pools[ranked.scale]
        pool.expected_scores.append(ranked.score)
        pool.expected_sites.append(sites)

    def q_values(self, targets: Sequence[Site], decoys: Sequence[Site]) -> QValues:
        """For each target, the lowest expected share of false sites at which it is accepted.

        A site is false with the chance e = 1 - p * (1 - f), where p is the probability of its placement and
        f the share of wrong peptides among the sites with its score. Its q-value is (sum of e + 1) / n over
        the n sites that are at least as good. The 1 is added only where f comes from decoys.
        """
        errors, ranks = self._error_probabilities(targets, decoys)
        is_known = ~np.isnan(errors)
        added = int(any(scale.has_decoys for scale in self._pools))
        rates = _running_means(errors[is_known], ranks[is_known], added)
        is_rough = bool(added and 0 < len(rates) < FEW_SITES and rates.min() > USUAL_RATE)
        errors[is_known] = _running_means(errors[is_known], ranks[is_known], 0) if is_rough else rates
        return QValues([None if math.isnan(each) else each for each in errors.tolist()], is_rough)

    def _error_probabilities(self, targets: Sequence[Site], decoys: Sequence[Site]) -> tuple[Floats, Floats]:
        """Each target's e, or NaN without a score; and its rank in its group, from 0 for the best to 1."""
        errors, ranks = np.full(len(targets), np.nan), np.zeros(len(targets))
        target_scores, decoy_scores = self._site_scores(targets), self._site_scores(decoys)
        decoy_groups = self._groups(decoys, decoy_scores, target_scores)
        for (scale, step), members in self._groups(targets, target_scores, target_scores).items():
            numbers, scores, placements = map(np.array, zip(*members, strict=True))
            levels, level_of = np.unique(-scores, return_inverse=True)
            false = self._false_sites(scale, step, decoy_groups.get((scale, step), []), -levels)
            well_placed = np.bincount(level_of, placements).astype(float)
            false_share = _rising_share(np.diff(false, prepend=0), well_placed)
            errors[numbers] = 1 - placements * (1 - false_share[level_of])
            ranks[numbers] = level_of / len(levels)
        return errors, ranks

    def _site_scores(self, sites: Sequence[Site]) -> dict[ScoreScale, list[float]]:
        return {
            scale: [_score(site, scale, pool.scores) for site in sites] for scale, pool in self._pools.items()
        }

    def _groups(
        self,
        sites: Sequence[Site],
        scores: dict[ScoreScale, list[float]],
        target_scores: dict[ScoreScale, list[float]],
    ) -> dict[tuple[ScoreScale, int], list[_Judged]]:
        """By scale and step of recurrence. A site with scores on several scales goes where it ranks best."""
        scales = sorted(scores)
        ranks = np.array([_ranks(np.array(scores[s]), np.array(target_scores[s])) for s in scales])
        groups = defaultdict(list)
        for number, site in enumerate(sites):
            if not scales or ranks[:, number].max() < 0:
                continue
            scale = scales[ranks[:, number].argmax()]
            runs = reduce(or_, (form.runs for form in site.forms)) & self._pools[scale].runs
            # Only decoys can tell how often false peptides recur.
            step = sum(runs.bit_count() >= least for least in _RECURRENCE_STEPS) if scale.has_decoys else 0
            placement = 1.0 if site.probability is None else site.probability
            groups[scale, step].append(_Judged(number, scores[scale][number], placement))
        return groups

    def _false_sites(self, scale: ScoreScale, step: int, decoys: list[_Judged], levels: Floats) -> Floats:
        """How many false target sites are expected at or above each level, each weighed by its placement."""
        pool = self._pools[scale]
        scores, sites = np.array(pool.expected_scores), np.array(pool.expected_sites, float)
        if not scale.has_decoys:
            return _sum_from(levels, scores, sites) + _sum_from_below(levels, scores, sites)
        false = _sum_from(levels, *np.array([(d.score, d.placement) for d in decoys]).reshape(-1, 2).T)
        return false + _sum_from(levels, scores, sites) if step == 0 else false


def _joined(scale: ScoreScale, one: float, other: float) -> float:
    if not scale.is_error_rate:
        return max(one, other)
    return max(one, other) + math.log1p(math.exp(-_POWER * abs(one - other))) / _POWER


def _score(site: Site, scale: ScoreScale, by_form: dict[Form, float]) -> float:
    """NaN if none of its matches is on that scale."""
    scores = [by_form[form] for form in site.forms if form in by_form]
    # Rounded, so that the order in which equal scores were joined does not part them.
    return round(reduce(lambda one, other: _joined(scale, one, other), scores), 9) if scores else math.nan


def _ranks(scores: Floats, among: Floats) -> Floats:
    """The share of `among` that each score reaches; -1 for NaN."""
    known = np.sort(among[~np.isnan(among)])
    return np.where(np.isnan(scores), -1, np.searchsorted(known, scores, "right") / max(len(known), 1))


def _sum_from(levels: Floats, scores: Floats, weights: Floats) -> Floats:
    """The sum of the weights whose scores are at or above each level."""
    order = np.argsort(-scores, kind="stable")
    return starts_of(weights[order])[np.searchsorted(-scores[order], -levels, "right")]


def _sum_from_below(levels: Floats, scores: Floats, weights: Floats) -> Floats:
    """Matches below a level can reach it together. Each counts by the part of the level that it makes up."""
    order = np.argsort(scores, kind="stable")
    parts = starts_of(weights[order] * np.exp(_POWER * scores[order]))
    return parts[np.searchsorted(scores[order], levels)] * np.exp(-_POWER * levels)


def _rising_share(false: Floats, sites: Floats) -> Floats:
    """The share of false sites at each level, from the best down, smoothed so that it never falls."""
    sites = np.maximum(sites, 1e-9)
    return np.clip(isotonic_regression(false / sites, weights=sites).x, 0, 1)


def _running_means(errors: Floats, ranks: Floats, added: int) -> Floats:
    """For each error, the lowest mean over the best sites down to it or further, with `added` false ones.

    Smoothing gives many sites the same error. Of those, the ones with the better score go first.
    """
    _, level_of = np.unique(np.column_stack([errors.round(3), ranks, errors]), axis=0, return_inverse=True)
    level_of = level_of.ravel()
    means = (np.cumsum(np.bincount(level_of, errors)) + added) / np.cumsum(np.bincount(level_of))
    return np.minimum(np.minimum.accumulate(means[::-1])[::-1], 1)[level_of]
