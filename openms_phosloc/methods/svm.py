"""Support vector machines that scikit-learn fits, and that are evaluated from plain numbers.

SciPy and scikit-learn are imported where they are used, since workers need neither.
"""

from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.methods.model_files import number_array

KERNELS = ("rbf", "linear", "polynomial")
"""The polynomial is of degree 2."""

# Soft and smooth, since training sets are small. Both refer to standardized features.
_COST = 0.3
_GAMMA = 0.05
_DIGITS = 4
_CALIBRATION_FOLDS = 3
_ROWS_AT_ONCE = 2000


class Svm(NamedTuple):
    kernel: str
    centre: Floats
    scale: Floats
    vectors: Floats
    """Standardized support vectors. A linear machine's are summed into one."""
    weights: Floats
    intercept: float

    def decision(self, features: Floats) -> Floats:
        """Positive for the positive class; the log odds, if the machine is `calibrated`."""
        points = (features - self.centre) / self.scale
        parts = np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE))
        return np.concatenate([self._similarity(part) @ self.weights for part in parts]) + self.intercept

    def probability(self, features: Floats) -> Floats:
        from scipy.special import expit

        return expit(self.decision(features))

    def _similarity(self, points: Floats) -> Floats:
        if self.kernel == "rbf":
            from scipy.spatial.distance import cdist

            return np.exp(-_GAMMA * cdist(points, self.vectors, "sqeuclidean"))
        products = points @ self.vectors.T
        return products if self.kernel == "linear" else (_GAMMA * products + 1) ** 2

    def to_json(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in self._asdict().items()}

    @classmethod
    def from_json(cls, content: Any, features: int) -> "Svm":
        if content["kernel"] not in KERNELS:
            raise ValueError("a kernel is unknown")
        count = len(content["weights"])
        return cls(
            content["kernel"],
            number_array(content["centre"], (features,)),
            number_array(content["scale"], (features,), low=1e-9),
            number_array(content["vectors"], (count, features)),
            number_array(content["weights"], (count,)),
            float(number_array(content["intercept"], ())),
        )


def fit_svm(
    features: Floats, is_positive: Bools, kernel: str, emphasis: Floats | float = 1.0, cost: float = _COST
) -> Svm:
    """Both classes weigh the same. The less `emphasis` a feature has, the more data it needs to count.

    Numbers are rounded here, so a saved machine is the one that was used.
    """
    from sklearn.svm import SVC

    centre, scale = features.mean(axis=0).round(_DIGITS), (features.std(axis=0) / emphasis).round(_DIGITS)
    scale[scale == 0] = 1.0
    machine = SVC(
        C=cost,
        kernel=kernel.replace("polynomial", "poly"),
        degree=2,
        gamma=_GAMMA,
        coef0=1.0,
        class_weight="balanced",
    ).fit((features - centre) / scale, is_positive)
    vectors, weights = machine.support_vectors_, machine.dual_coef_[0]
    if kernel == "linear":
        vectors, weights = machine.coef_, np.ones(1)
    intercept = round(float(machine.intercept_[0]), _DIGITS)
    return Svm(kernel, centre, scale, vectors.round(_DIGITS), weights.round(_DIGITS), intercept)


def calibrated(features: Floats, is_positive: Bools, keys: Ints, kernel: str, cost: float = _COST) -> Svm:
    """A machine whose decision is the log odds at even priors, by Platt's method on held-out peptides."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import StratifiedGroupKFold

    held_out = np.empty(len(features))
    for seen, unseen in StratifiedGroupKFold(_CALIBRATION_FOLDS).split(features, is_positive, keys):
        held_out[unseen] = fit_svm(features[seen], is_positive[seen], kernel, cost=cost).decision(
            features[unseen]
        )
    sigmoid = LogisticRegression(class_weight="balanced").fit(held_out[:, None], is_positive)
    slope, offset = float(sigmoid.coef_[0, 0]), float(sigmoid.intercept_[0])
    machine = fit_svm(features, is_positive, kernel, cost=cost)
    return machine._replace(
        weights=(slope * machine.weights).round(_DIGITS),
        intercept=round(slope * machine.intercept + offset, _DIGITS),
    )
