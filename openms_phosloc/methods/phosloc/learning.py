"""Learns a profile from unlabelled matches by expectation-maximization, held close to a prior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import Walk
from openms_phosloc.methods.phosloc.evidence import Channel, Evidence
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.model import (
    INHERITED,
    LEVEL_SLOPES,
    TAIL_DEGREES,
    Accuracy,
    Profile,
    Weights,
    grid_points,
    level_odds,
    log_odds,
)
from openms_phosloc.methods.phosloc.peak_traits import ISOTOPE_CLASS, ISOTOPE_CLASSES, ISOTOPE_MASKS, LEVELS
from openms_phosloc.methods.phosloc.scoring import Scores

ROUNDS = 3
STIFFNESS = 6.0
"""How firmly a weight is held to its prior: the inverse of its prior variance."""
_PRIOR_IONS = 30.0
_PRIOR_CHANCE_MATCHES = 10.0
_NEGLIGIBLE = 0.02


class TrainingBatch:
    """A batch of matches, prepared for learning."""

    def __init__(self, matches: Sequence[Match], modification: Modification, without: frozenset[str]) -> None:
        self.evidence = evidence = Evidence(matches, modification, without)
        self.ions = ions = Ions.all_of(evidence)
        channel = np.concatenate([np.zeros(len(ions.chosen), int), ions.channel])
        self.is_observable = evidence.is_observable(ions.fragment, evidence.mz_of(ions.fragment, channel))
        self.node = evidence.fragments.node[ions.fragment]
        self._scoring_ions = Ions.with_peaks(evidence, evidence.pairs)

    def expect(self, profile: Profile) -> "Expectation":
        lattice, ions = self.evidence.lattice, self._scoring_ions
        scores = Scores(ions, profile)
        table, site_scores = scores.tables()
        posterior = np.exp(
            Walk(lattice, table, np.logaddexp, site_scores).by_cell().reshape(-1)[lattice.cell]
        )
        own_peak = scores.ratios / (1 + np.bincount(ions.ion, scores.ratios)[ions.ion])
        return Expectation(self, scores, posterior[self.node] * self.is_observable, own_peak)


class Expectation:
    """How likely each ion is a true one, and each matched peak its own."""

    def __init__(self, training: TrainingBatch, scores: Scores, is_true: Floats, own_peak: Floats) -> None:
        self.training, self.scores = training, scores
        self.is_false = (1 - is_true) * training.is_observable
        self.is_true = is_true * (is_true > _NEGLIGIBLE)
        self.is_signal = own_peak * self.is_true[training.ions.ion]
        """Per pair."""


def learn(training: TrainingBatch, prior: Profile, rounds: int = ROUNDS) -> Profile:
    profile = prior
    for _ in range(rounds):
        expected = training.expect(profile)
        weights = improve_weights([expected], profile.weights, prior.weights, STIFFNESS)
        profile = replace(
            profile, weights=weights, accuracy=improve_accuracy(expected, profile.accuracy, prior.accuracy)
        )
    return replace(profile, matches=len(training.evidence.matches))


class _Observations:
    """The true ions of one group of tables, pooled over batches."""

    def __init__(self, parts: Sequence[tuple[Expectation, Ints, dict[str, Ints], Floats]]) -> None:
        columns: list[list[np.ndarray]] = [[], [], [], []]
        self.indices = {name: np.concatenate([part[2][name] for part in parts]) for name in parts[0][2]}
        for expected, at, _, offset in parts:
            ions = expected.training.ions
            strength = np.bincount(ions.ion, expected.is_signal * LEVEL_SLOPES[ions.level - 1], len(ions.row))
            for column, values in zip(
                columns, (expected.is_true[at], strength[at], ions.row[at], offset), strict=True
            ):
                column.append(values)
        self.weight, self.strength, self.row, self.offset = map(np.concatenate, columns)

    def improve(self, weights: Weights, prior: Weights, stiffness: float) -> Floats:
        """One Newton step on each table in turn. Returns the expected count of each [row, level]."""
        odds = level_odds(weights)
        chances = odds / (1 + odds.sum(axis=2, keepdims=True))
        means = (chances * LEVEL_SLOPES).sum(axis=2).ravel()
        variances = (chances * LEVEL_SLOPES**2).sum(axis=2).ravel() - means**2
        current = log_odds(weights, self.indices) + self.offset
        point = grid_points(self.row, current)
        curvature = self.weight * variances[point]
        residual = self.strength - self.weight * means[point]
        for name, index in self.indices.items():
            size = len(weights[name])
            slope = np.bincount(index, residual, size) - stiffness * (weights[name] - prior[name])
            step = np.clip(slope / (np.bincount(index, curvature, size) + stiffness), -0.7, 0.7)
            weights[name] = weights[name] + step
            change = step[index]
            residual -= curvature * change
            current += change
        at_point = np.bincount(grid_points(self.row, current), self.weight, len(means))
        return (at_point.reshape(*chances.shape[:2], 1) * chances).sum(axis=1).ravel()


def improve_weights(
    batches: Sequence[Expectation], current: Weights, prior: Weights, stiffness: float
) -> Weights:
    weights = dict(current)
    intact_parts, form_parts = [], []
    for expected in batches:
        ions = expected.training.ions
        at = np.flatnonzero(expected.is_true[: len(ions.chosen)])
        intact_parts.append(
            (expected, at, {name: index[at] for name, index in ions.context.indices.items()}, 0.0 * at)
        )
    predicted = _Observations(intact_parts).improve(weights, prior, stiffness)
    for expected in batches:
        ions = expected.training.ions
        at = np.flatnonzero(expected.is_true[len(ions.chosen) :])
        kind, intact = ions.kind[at], log_odds(weights, ions.context.indices)[ions.member[at]]
        indices = {name: index[kind] for name, index in ions.kinds.indices.items()}
        form_parts.append(
            (expected, at + len(ions.chosen), indices, INHERITED[ions.kinds.has_parent[kind]] * intact)
        )
    predicted += _Observations(form_parts).improve(weights, prior, stiffness)
    observed = sum(
        np.bincount(
            e.training.ions.row[e.training.ions.ion] * LEVELS + e.training.ions.level - 1,
            e.is_signal,
            len(predicted),
        )
        for e in batches
    )
    slope = observed - predicted - stiffness * (weights["levels"] - prior["levels"])
    weights["levels"] = weights["levels"] + slope / (np.maximum(observed, predicted) + stiffness)
    weights["isotopes"] = _isotope_weights(batches, prior["isotopes"], stiffness)
    return weights


def _isotope_weights(batches: Sequence[Expectation], prior: Floats, stiffness: float) -> Floats:
    """The log of how much more often true ions have each isotope pattern than any peak of their level."""
    observed, predicted = np.zeros(len(prior)), np.zeros(len(prior))
    for expected in batches:
        ions, traits = expected.training.ions, expected.training.evidence.traits
        signal = expected.is_signal * ions.uses_isotopes
        observed += np.bincount(ions.isotope_index, signal, len(prior))
        masks = np.bincount(
            (traits.level - 1) * ISOTOPE_MASKS + traits.isotope_mask, minlength=LEVELS * ISOTOPE_MASKS
        )
        masks = masks.reshape(LEVELS, ISOTOPE_MASKS)
        shares = masks / np.maximum(masks.sum(axis=1, keepdims=True), 1)
        for charge, classes in enumerate(ISOTOPE_CLASS, start=1):
            by_level = np.bincount(ions.level - 1, signal * (ions.charge == charge), LEVELS)
            by_class = shares @ (classes[:, None] == np.arange(ISOTOPE_CLASSES))
            predicted.reshape(2, LEVELS, -1)[min(charge, 2) - 1] += by_level[:, None] * by_class
    return prior + np.log((observed + stiffness) / (predicted * np.exp(prior) + stiffness))


def improve_accuracy(expected: Expectation, current: Accuracy, prior: Accuracy) -> Accuracy:
    ions, pairs = expected.training.ions, expected.training.evidence.pairs
    residual = current.residuals(pairs.error, ions.mz, ions.charge)
    spread = current.spreads[ions.level - 1]
    # Student's t as a mixture of normals: an outlier weighs less.
    weight = expected.is_signal * (TAIL_DEGREES + 1) / (TAIL_DEGREES + (residual / spread) ** 2)
    precision, held = weight / spread**2, _PRIOR_IONS / float(np.mean(prior.spreads)) ** 2
    size = len(current.offsets)
    pull = np.bincount(ions.charge - 1, precision * residual, size) - held * (current.offsets - prior.offsets)
    step = pull / (np.bincount(ions.charge - 1, precision, size) + held)
    residual = residual - step[ions.charge - 1]
    lever = (ions.mz - 700) / 1000
    pull = (precision * residual * lever).sum() - held * (current.drift - prior.drift)
    drift = current.drift + float(pull / ((precision * lever**2).sum() + held))
    squares = np.bincount(ions.level - 1, weight * residual**2, LEVELS) + _PRIOR_IONS * prior.spreads**2
    spreads = np.sqrt(squares / (np.bincount(ions.level - 1, expected.is_signal, LEVELS) + _PRIOR_IONS))
    return Accuracy(
        current.unit, current.offsets + step, drift, spreads, *_chance_rates(expected, current, prior)
    )


def _chance_rates(expected: Expectation, current: Accuracy, prior: Accuracy) -> tuple[float, float]:
    """How often the intact ions of wrong nodes meet a peak that nothing else explains."""
    evidence, ions = expected.training.evidence, expected.training.ions
    fragments, pairs = evidence.fragments, evidence.pairs
    exposure = expected.is_false[: len(fragments.mz)] * evidence.traits.density_at(
        fragments.owner, fragments.mz
    )
    window = 2 * evidence.peaks.half_width(fragments.owner, fragments.mz)
    explained = (
        np.bincount(pairs.peak, expected.is_signal, len(evidence.peaks.mz))[pairs.peak] - expected.is_signal
    )
    by_chance = expected.is_false[ions.ion] * (pairs.channel == Channel.INTACT) * np.clip(1 - explained, 0, 1)
    accurate = current.lookalikes * expected.scores.error_density
    lookalikes = float((by_chance * accurate / (accurate + current.scatter)).sum())
    scattered = float(by_chance.sum()) - lookalikes
    n = _PRIOR_CHANCE_MATCHES
    return (
        (scattered + n) / (float((exposure * window).sum()) + n / prior.scatter),
        (lookalikes + n) / (float(exposure.sum()) + n / prior.lookalikes),
    )
