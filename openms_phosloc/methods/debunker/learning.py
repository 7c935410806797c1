"""Fits DeBunker's classifier and null distributions to matches with and without a phosphate.

In real spectra the precursor's loss alone tells the two apart, and a classifier fitted to them as they are
looks at nothing else. So it also sees phosphopeptides whose loss is weak, and false claims that have one.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.chemistry import PHOSPHO, PHOSPHORIC_ACID, PROTON
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.spectrum import Precursor, Spectrum
from openms_phosloc.methods.debunker.features import features_of
from openms_phosloc.methods.debunker.model import FOLDS, Classifier, Null, tested_values
from openms_phosloc.methods.folds import peptide_keys, rearranged
from openms_phosloc.methods.svm import KERNELS, Svm, calibrated

FITTING_STEPS = len(KERNELS) * FOLDS

_COST = 3.0
_SCRAMBLED_SPECTRA = 1000
_LOSS_WIDTH_MZ = 1.5


class Examples(NamedTuple):
    views: Floats
    """[view, match, feature]"""
    keys: Ints


def phosphorylated_examples(matches: Sequence[Match]) -> Examples:
    """Each as it is, and with the precursor's loss at up to a fifth of its height."""
    factors = np.random.default_rng(0).uniform(-0.1, 0.2, len(matches)).clip(0).tolist()
    return _examples(matches, list(map(with_weaker_loss, matches, factors)))


def unmodified_examples(matches: Sequence[Match]) -> Examples:
    """Each under a precursor that a false claim would fit: as the right peptide, and as a wrong one."""
    claims = [with_heavier_precursor(match) for match in matches]
    return _examples(claims, [reversal(match) for match in claims])


def chance_examples(phosphorylated: Sequence[Match]) -> Examples:
    """Random peaks, of which one is where the precursor's loss would be."""
    rng, draws = np.random.default_rng(0), max(_SCRAMBLED_SPECTRA // len(phosphorylated), 1)
    return _examples(*([scrambled(match, rng) for match in phosphorylated] for _ in range(draws)))


def _examples(*views: Sequence[Match]) -> Examples:
    features = [np.concatenate([features_of(batch) for batch in batches(view)]) for view in views]
    return Examples(np.stack(features), peptide_keys(match.peptide.residues for match in views[0]))


def with_heavier_precursor(match: Match) -> Match:
    """The same peaks under a precursor with one more phosphate."""
    mz = (match.peptide.mass(PHOSPHO) + PHOSPHO.mass) / match.charge + PROTON
    header = match.spectrum.header._replace(precursors=(Precursor(mz, match.charge),))
    return match._replace(spectrum=match.spectrum._replace(header=header))


def reversal(match: Match) -> Match:
    """A wrong peptide of the same mass."""
    length = len(match.peptide.residues)
    return match._replace(peptide=rearranged(match.peptide, [*range(length - 2, -1, -1), length - 1]))


def with_weaker_loss(match: Match, factor: float) -> Match:
    """The peaks of the precursor less H3PO4 are scaled by `factor`, unless the spectrum has no others."""
    spectrum, is_loss = match.spectrum, _is_precursor_loss(match)
    if is_loss.all():
        return match
    intensity = spectrum.intensity * np.where(is_loss, factor, 1.0)
    return match._replace(spectrum=Spectrum.from_peaks(spectrum.header, spectrum.mz, intensity))


def scrambled(match: Match, rng: np.random.Generator) -> Match:
    """About as many peaks of the same heights at random m/z, and the precursor's loss as a strong one."""
    spectrum = match.spectrum
    size = int(len(spectrum.mz) * 2 ** rng.uniform(-1, 1))
    mz = rng.uniform(spectrum.mz[0], spectrum.mz[-1], size)
    intensity = rng.choice(with_weaker_loss(match, 0.0).spectrum.intensity, size)
    loss = spectrum.intensity.max() * rng.uniform(0.3, 1.5)
    peaks = np.append(mz, _precursor_loss_mz(match)), np.append(intensity, loss)
    return match._replace(spectrum=Spectrum.from_peaks(spectrum.header, *peaks))


def _precursor_loss_mz(match: Match) -> float:
    return (match.peptide.mass(PHOSPHO) - PHOSPHORIC_ACID) / match.charge + PROTON


def _is_precursor_loss(match: Match) -> Bools:
    return np.abs(match.spectrum.mz - _precursor_loss_mz(match)) < _LOSS_WIDTH_MZ


def fisher_scores(positives: Floats, negatives: Floats) -> Floats:
    """The paper's equation 4, which divides by standard deviations rather than variances."""
    spread = positives.std(axis=0) + negatives.std(axis=0)
    return (positives.mean(axis=0) - negatives.mean(axis=0)) ** 2 / np.where(spread > 0, spread, 1.0)


def fit_null(unmodified: Examples, fitted_to: str) -> Null:
    """Each quantile is the highest of the views', so a p-value holds for every kind of false claim."""
    views = np.stack([tested_values(view) for view in unmodified.views])
    samples = [
        np.sort(views[:, unmodified.keys % FOLDS != fold], axis=1).max(axis=0).T for fold in range(FOLDS)
    ]
    return Null(fitted_to, samples)


def fit_classifier(
    phosphorylated: Examples,
    unmodified: Examples,
    fitted_to: str,
    chance: Examples | None = None,
    on_step: Callable[[int], object] = lambda steps: None,
) -> Classifier:
    """The errors and Fisher scores are those of the first views, whose peaks are as they were measured."""
    kinds = [phosphorylated, unmodified, *([chance] if chance else [])]
    features = np.sqrt(np.concatenate([view for each in kinds for view in each.views]))
    keys = np.concatenate([np.tile(each.keys, len(each.views)) for each in kinds])
    is_positive = np.arange(len(keys)) < len(phosphorylated.keys) * len(phosphorylated.views)
    machines: dict[str, list[Svm]] = {kernel: [] for kernel in KERNELS}
    for kernel, fold in product(KERNELS, range(FOLDS)):
        seen = keys % FOLDS != fold
        machines[kernel].append(calibrated(features[seen], is_positive[seen], keys[seen], kernel, _COST))
        on_step(1)
    scores = fisher_scores(phosphorylated.views[0], unmodified.views[0])
    classifier = Classifier(fitted_to, machines, scores, {})

    def accepted(examples: Examples, kernel: str) -> float:
        return float((classifier.probabilities(examples.views[0], examples.keys, kernel) > 0.5).mean())

    errors = {each: (1 - accepted(phosphorylated, each) + accepted(unmodified, each)) / 2 for each in KERNELS}
    return classifier._replace(errors=errors)
