"""Learns a profile from unlabelled matches by expectation-maximization, held close to a prior.

A run may change how strong each kind of ion is, and how common each regime. It cannot change what a regime
loses, or which residue is the more labile. Those are chemistry, and a run that learned them from its own
calls could talk itself into the opposite.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.tolerance import TYPICAL_MZ
from openms_phosloc.methods.phosloc.accuracy import TAIL_DEGREES, Accuracy
from openms_phosloc.methods.phosloc.evidence import Channel
from openms_phosloc.methods.phosloc.expectation import NEGLIGIBLE, Expectation, Observations, TrainingBatch
from openms_phosloc.methods.phosloc.model import (
    LEVEL_SLOPES,
    Lability,
    Marker,
    Profile,
    Weights,
    form_kinds,
    grid_points,
    level_odds,
    strength_of,
)
from openms_phosloc.methods.phosloc.peak_traits import ISOTOPE_CLASS, ISOTOPE_CLASSES, ISOTOPE_MASKS, LEVELS

ROUNDS = 4
STIFFNESS = 6.0
"""How firmly a weight is held to its prior: the inverse of its prior variance."""
_STIFFER = dict.fromkeys(("coverage", "neighbours"), 5.0)
"""Slopes act on every ion at once, so they are held more firmly."""
_LARGEST_STEP = 1.5
_MOST_FOR_TYROSINE = 4.0
"""The largest likelihood ratio that the lack of losses, or the immonium ion, gives pY."""
# How many observations of its kind the prior is worth.
_PRIOR_IONS = 30.0
_PRIOR_SPECTRA = 25.0
_PRIOR_CHANCE_MATCHES = 10.0
_PRIOR_LOOKALIKES = 3.0

_MOST_LOOKALIKES = 4.0


def learn(training: TrainingBatch, prior: Profile) -> Profile:
    profile = prior
    for _ in range(ROUNDS):
        expected = training.expect(profile)
        weights = improve_weights([expected], profile.weights, prior.weights, STIFFNESS)
        weights |= _with_bounded_hpo3_loss(weights, prior.weights)
        weights["isotopes"] = isotope_weights([expected], prior.weights["isotopes"], STIFFNESS)
        weights["lookalikes"] = _lookalike_weights(expected, prior.weights["lookalikes"])
        weights["regime_shares"] = tilted_shares(expected.regime_counts, prior.table("regime_shares")).ravel()
        weights["markers"] = marker_weights(expected.marker_counts, prior.table("markers")).ravel()
        accuracy = improve_accuracy(expected, prior.accuracy)
        profile = replace(profile, weights=weights, accuracy=accuracy, matches=len(training.evidence.matches))
    return profile


def _with_bounded_hpo3_loss(weights: Weights, prior: Weights) -> Weights:
    """A run may lose less HPO3 than the prior does, but not more.

    Else it would learn to explain away the bare ions of a second isomer, of a sulfate, or of a wrong call.
    """
    kinds, bounded = form_kinds(), {}
    for name, (index, _) in kinds.terms.items():
        own = index[kinds.channel == Channel.STRIPPED]
        bounded[name] = weights[name].copy()
        bounded[name][own] = np.minimum(weights[name][own], prior[name][own])
    return bounded


def improve_weights(
    batches: Sequence[Expectation],
    current: Weights,
    prior: Weights,
    stiffness: float,
    with_regimes: bool = False,
) -> Weights:
    """The tables of an ion's strength, and those of its level."""
    weights = dict(current)
    predicted = _newton_steps(
        [each.intact_ions() for each in batches], weights, prior, stiffness, with_regimes
    )
    change = {name: weights[name] - current[name] for name in weights}
    forms = [each.other_forms(strength_of(change, each.ions.context.terms)) for each in batches]
    predicted += _newton_steps(forms, weights, prior, stiffness, with_regimes)
    observed = sum(
        np.bincount(
            each.ions.row[each.ions.ion] * LEVELS + each.ions.peaks.level - 1, each.is_signal, len(predicted)
        )
        for each in batches
    )
    slope = observed - predicted - stiffness * (weights["levels"] - prior["levels"])
    weights["levels"] = weights["levels"] + slope / (np.maximum(observed, predicted) + stiffness)
    return weights


def _newton_steps(
    parts: Sequence[Observations], weights: Weights, prior: Weights, stiffness: float, with_regimes: bool
) -> Floats:
    """One step on each table in turn. Returns the expected count of each [row, level]."""
    weight, signal, row, strength = map(np.concatenate, zip(*(part[1:] for part in parts), strict=True))
    odds = level_odds(weights)
    chances = odds / (1 + odds.sum(axis=2, keepdims=True))
    means = (chances * LEVEL_SLOPES).sum(axis=2).ravel()
    variances = (chances * LEVEL_SLOPES**2).sum(axis=2).ravel() - means**2
    point = grid_points(row, strength)
    curvature, residual = weight * variances[point], signal - weight * means[point]
    for name in parts[0].terms:
        if name == "regime" and not with_regimes:
            continue
        indices, factors = zip(*(part.terms[name] for part in parts), strict=True)
        index, factor = _joined(indices), None if factors[0] is None else _joined(factors)
        size, held = len(weights[name]), stiffness * _STIFFER.get(name, 1.0)
        information = np.bincount(index, curvature if factor is None else curvature * factor**2, size)
        pull = np.bincount(index, residual if factor is None else residual * factor, size)
        slope = pull - held * (weights[name] - prior[name])
        step = np.clip(slope / (information + held), -_LARGEST_STEP, _LARGEST_STEP) * (information > 0)
        weights[name] = weights[name] + step
        change = step.take(index) if factor is None else step.take(index) * factor
        residual -= curvature * change
        strength += change
    at_point = np.bincount(grid_points(row, strength), weight, len(means))
    return (at_point.reshape(*chances.shape[:2], 1) * chances).sum(axis=1).ravel()


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def tilted_shares(counts: Floats, prior: Floats) -> Floats:
    """An instrument favours some regimes, by the same factor for every residue. So their order stays."""
    shares = np.exp(prior)
    counts = counts + _PRIOR_SPECTRA * shares
    for _ in range(30):
        shares = shares * counts.sum(axis=0) / (counts.sum(axis=1, keepdims=True) * shares).sum(axis=0)
        shares /= shares.sum(axis=1, keepdims=True)
    return with_stable_spectra(np.log(shares))


def with_stable_spectra(log_shares: Floats) -> Floats:
    """In a gentle collision even pS may lose nothing, so the lack of losses must never prove pY."""
    shares = np.exp(log_shares)
    shares = np.maximum(shares, shares[Lability.STABLE] / _MOST_FOR_TYROSINE)
    return np.log(shares / shares.sum(axis=1, keepdims=True))


def marker_weights(counts: Floats, prior: Floats) -> Floats:
    """A marker may turn out to say nothing, but never the opposite."""
    counts = counts + _PRIOR_SPECTRA * np.exp(prior)
    without, given = np.moveaxis(np.log(counts / counts.sum(axis=2, keepdims=True)), 1, 0)
    given[:, 0] = np.minimum(given[:, 0], without[:, 0])
    given[:, -1] = np.maximum(given[:, -1], without[:, -1])
    # The immonium ion may come from another peptide that was isolated along with this one.
    without[Marker.IMMONIUM] = np.maximum(
        without[Marker.IMMONIUM], given[Marker.IMMONIUM] - np.log(_MOST_FOR_TYROSINE)
    )
    return np.stack([without, given], axis=1)


def isotope_weights(batches: Sequence[Expectation], prior: Floats, stiffness: float) -> Floats:
    """The log of how much more often true ions have each isotope pattern than any peak of their level."""
    observed, predicted = np.zeros(len(prior)), np.zeros(len(prior))
    for expected in batches:
        peaks, traits = expected.ions.peaks, expected.evidence.traits
        signal = expected.is_signal * peaks.uses_isotopes
        observed += np.bincount(peaks.isotope_index, signal, len(prior))
        masks = np.bincount(
            (traits.level - 1) * ISOTOPE_MASKS + traits.isotope_mask, minlength=LEVELS * ISOTOPE_MASKS
        )
        masks = masks.reshape(LEVELS, ISOTOPE_MASKS)
        shares = masks / np.maximum(masks.sum(axis=1, keepdims=True), 1)
        for charge, classes in enumerate(ISOTOPE_CLASS, start=1):
            by_level = np.bincount(peaks.level - 1, signal * (peaks.charge == charge), LEVELS)
            by_class = shares @ (classes[:, None] == np.arange(ISOTOPE_CLASSES))
            predicted.reshape(2, LEVELS, -1)[min(charge, 2) - 1] += by_level[:, None] * by_class
    return prior + np.log((observed + stiffness) / (predicted * np.exp(prior) + stiffness))


def improve_accuracy(expected: Expectation, prior: Accuracy) -> Accuracy:
    peaks, current = expected.ions.peaks, expected.scores.profile.accuracy
    residual = current.residuals(expected.evidence.pairs.error, peaks.mz, peaks.charge)
    spread = current.spreads[peaks.level - 1]
    # Student's t as a mixture of normals: an outlier weighs less.
    weight = expected.is_signal * (TAIL_DEGREES + 1) / (TAIL_DEGREES + (residual / spread) ** 2)
    precision, held = weight / spread**2, _PRIOR_IONS / float(np.mean(prior.spreads)) ** 2
    size = len(current.offsets)
    pull = np.bincount(peaks.charge - 1, precision * residual, size) - held * (
        current.offsets - prior.offsets
    )
    step = pull / (np.bincount(peaks.charge - 1, precision, size) + held)
    residual = residual - step[peaks.charge - 1]
    lever = (peaks.mz - TYPICAL_MZ) / 1000
    pull = (precision * residual * lever).sum() - held * (current.drift - prior.drift)
    drift = current.drift + float(pull / ((precision * lever**2).sum() + held))
    squares = np.bincount(peaks.level - 1, weight * residual**2, LEVELS) + _PRIOR_IONS * prior.spreads**2
    spreads = np.sqrt(squares / (np.bincount(peaks.level - 1, expected.is_signal, LEVELS) + _PRIOR_IONS))
    return Accuracy(current.unit, current.offsets + step, drift, spreads, *_chance_rates(expected, prior))


def _chance_rates(expected: Expectation, prior: Accuracy) -> tuple[float, float]:
    """How often the intact ions of wrong nodes meet a peak that nothing else explains."""
    exposure, classes, window = _exposure(expected, Channel.INTACT)
    by_chance = expected.by_chance() * (expected.evidence.pairs.channel == Channel.INTACT)
    lookalikes = float((by_chance * _lookalike_shares(expected)).sum())
    factors, n = np.exp(expected.scores.profile.weights["lookalikes"]), _PRIOR_CHANCE_MATCHES
    return (
        (float(by_chance.sum()) - lookalikes + n) / (float((exposure * window).sum()) + n / prior.scatter),
        (lookalikes + n) / (float((exposure * factors[classes]).sum()) + n / prior.lookalikes),
    )


def _lookalike_weights(expected: Expectation, prior: Floats) -> Floats:
    """The log of how much more often than usual each class of false ions meets an accurate peak."""
    exposure, classes, _ = _exposure(expected, Channel.LOSS)
    predicted = expected.scores.profile.accuracy.lookalikes * np.bincount(classes, exposure, len(prior))
    counts = (expected.evidence.pairs.channel <= Channel.LOSS) & ~expected.ions.peaks.is_satellite
    lookalikes = expected.by_chance() * _lookalike_shares(expected) * counts
    observed = np.bincount(expected.ions.lookalike_class, lookalikes, len(prior))
    factors = (observed + _PRIOR_LOOKALIKES) / (predicted * np.exp(prior) + _PRIOR_LOOKALIKES)
    # Without a bound, the ions of a site that is no candidate would be learned as chance.
    return prior + np.log(np.minimum(factors, _MOST_LOOKALIKES))


def _exposure(expected: Expectation, last: Channel) -> tuple[Floats, np.ndarray, Floats]:
    """Per false ion up to a channel: the density of peaks around it, its lookalike class, and its window."""
    ions, evidence = expected.ions, expected.evidence
    false = np.flatnonzero((expected.is_false > NEGLIGIBLE) & (ions.channel <= last))
    fragment, channel = ions.fragment[false], ions.channel[false]
    owner, mz = evidence.fragments.owner[fragment], evidence.mz_of(fragment, channel)
    exposure = expected.is_false[false] * evidence.traits.density_at(owner, mz)
    return exposure, ions.lookalike_classes(fragment, channel, mz), 2 * evidence.peaks.half_width(owner, mz)


def _lookalike_shares(expected: Expectation) -> Floats:
    """Per pair: if it is a chance match, how likely it is one of the accurate kind."""
    accurate = expected.scores.lookalike_rate * expected.scores.error_density
    return accurate / (accurate + expected.scores.profile.accuracy.scatter)
