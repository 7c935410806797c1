"""DeBunker's classifier and its three empirical tests, and their form as JSON."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.methods.debunker.features import FEATURE_VERSION, FEATURES
from openms_phosloc.methods.model_files import model_text, number_array, parsed_model
from openms_phosloc.methods.svm import KERNELS, Svm

KIND = "PhosLocValidate"
FOLDS = 5
TESTED = [FEATURES.index(name) for name in ("precursor_loss", "loss_count", "loss_intensity_share")]
_DIGITS = 4


class Classifier(NamedTuple):
    fitted_to: str
    machines: Mapping[str, Sequence[Svm]]
    """By kernel and fold. They take the square roots of the features, which are heavily skewed."""
    fisher_scores: Floats
    errors: Mapping[str, float]
    """By kernel: the cross-validated share of wrong verdicts, averaged over the two classes."""

    def probabilities(self, features: Floats, keys: Ints, kernel: str) -> Floats:
        found = np.empty(len(features))
        for fold, machine in enumerate(self.machines[kernel]):
            own = keys % FOLDS == fold
            found[own] = machine.probability(np.sqrt(features[own]))
        return found


class Null(NamedTuple):
    """The tested features of spectra without a phosphate."""

    fitted_to: str
    samples: Sequence[Floats]
    """By fold: [test, value], in ascending order."""

    def p_values(self, features: Floats, keys: Ints) -> Floats:
        """Three times the smallest of the tests' p-values. Each counts the match itself, so none is 0."""
        found, tested = np.empty(len(features)), tested_values(features)
        for fold, sample in enumerate(self.samples):
            own, size = keys % FOLDS == fold, sample.shape[1]
            below = [np.searchsorted(null, seen) for null, seen in zip(sample, tested[own].T, strict=True)]
            found[own] = len(TESTED) * (size - np.max(below, axis=0) + 1) / (size + 1)
        return np.minimum(found, 1.0)

    @property
    def smallest_p_value(self) -> float:
        """What every fold can reach."""
        return min(len(TESTED) / (min(sample.shape[1] for sample in self.samples) + 1), 1.0)


class ValidationModel(NamedTuple):
    classifier: Classifier
    null: Null
    version: int = FEATURE_VERSION
    """Of the file's format, which says how the features are measured."""


def tested_values(features: Floats) -> Floats:
    """[match, test], rounded as in a model file so that ties stay ties."""
    return features[:, TESTED].round(_DIGITS)


def model_to_text(model: ValidationModel) -> str:
    classifier, null, version = model
    content = {
        "classifier": {
            "fitted_to": classifier.fitted_to,
            "fisher_scores": classifier.fisher_scores.round(_DIGITS).tolist(),
            "errors": {kernel: round(error, _DIGITS) for kernel, error in classifier.errors.items()},
            "machines": {
                kernel: [machine.to_json() for machine in folds]
                for kernel, folds in classifier.machines.items()
            },
        },
        "null": {"fitted_to": null.fitted_to, "samples": [sample.tolist() for sample in null.samples]},
    }
    return model_text(KIND, version, content)


def model_from_text(text: str, name: str) -> ValidationModel:
    with parsed_model(text, name, KIND, FEATURE_VERSION) as content:
        classifier, null = content["classifier"], content["null"]
        machines = {
            kernel: [Svm.from_json(each, len(FEATURES)) for each in _folds(classifier["machines"][kernel])]
            for kernel in KERNELS
        }
        scores = number_array(classifier["fisher_scores"], (len(FEATURES),))
        errors = {kernel: float(classifier["errors"][kernel]) for kernel in KERNELS}
        samples = [
            np.sort(number_array(each, (len(TESTED), np.size(each) // len(TESTED))))
            for each in _folds(null["samples"])
        ]
        return ValidationModel(
            Classifier(str(classifier["fitted_to"]), machines, scores, errors),
            Null(str(null["fitted_to"]), samples),
            int(content["format_version"]),
        )


def _folds(parts: Any) -> Any:
    if len(parts) != FOLDS:
        raise ValueError(f"there are {len(parts)} folds instead of {FOLDS}")
    return parts


@cache
def built_in_model() -> ValidationModel:
    return model_from_text(files(__package__).joinpath("model.json").read_text("utf-8"), "model.json")
