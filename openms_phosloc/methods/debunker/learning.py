"""Fits DeBunker's classifier and null distributions to matches with and without a phosphate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import PHOSPHO, PROTON
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.spectrum import Precursor
from openms_phosloc.methods.debunker.features import features_of
from openms_phosloc.methods.debunker.model import FOLDS, Classifier, Null, tested_values
from openms_phosloc.methods.folds import peptide_keys, rearranged
from openms_phosloc.methods.svm import KERNELS, calibrated


class Examples(NamedTuple):
    views: Floats
    """[view, match, feature]; the first view is the match as it is."""
    keys: Ints


def phosphorylated_examples(matches: Sequence[Match]) -> Examples:
    return _examples(matches)


def unmodified_examples(matches: Sequence[Match]) -> Examples:
    """Each as it is, and as the two kinds of false claim whose precursor fits would show it."""
    return _examples(matches, [with_heavier_precursor(m) for m in matches], [reversal(m) for m in matches])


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


def fit_classifier(phosphorylated: Examples, unmodified: Examples, fitted_to: str) -> Classifier:
    features = np.concatenate([*phosphorylated.views, *unmodified.views])
    keys = np.concatenate([np.tile(each.keys, len(each.views)) for each in (phosphorylated, unmodified)])
    is_positive = np.arange(len(keys)) < len(phosphorylated.keys)
    seen = [keys % FOLDS != fold for fold in range(FOLDS)]
    machines = {
        kernel: [calibrated(np.sqrt(features[each]), is_positive[each], keys[each], kernel) for each in seen]
        for kernel in KERNELS
    }
    scores = fisher_scores(phosphorylated.views[0], unmodified.views[0])
    classifier = Classifier(fitted_to, machines, scores, {})
    errors = {}
    for kernel in KERNELS:
        is_wrong = (classifier.probabilities(features, keys, kernel) > 0.5) != is_positive
        errors[kernel] = float(is_wrong[is_positive].mean() + is_wrong[~is_positive].mean()) / 2
    return classifier._replace(errors=errors)
