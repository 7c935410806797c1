import json

import numpy as np
import pytest
from sklearn.svm import SVC

from openms_phosloc.methods.folds import peptide_keys
from openms_phosloc.methods.svm import KERNELS, Svm, calibrated, fit_svm


def two_clouds(size, seed):
    """Unit normals at -1 and 1 on the first axis, so the true log odds are twice that coordinate."""
    is_positive = np.arange(size) % 2 == 0
    points = np.random.default_rng(seed).normal(size=(size, 3))
    points[:, 0] += np.where(is_positive, 1, -1)
    return points, is_positive


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_stored_machine_decides_as_scikit_learn_does(kernel):
    points, is_positive = two_clouds(200, 0)
    machine = Svm.from_json(json.loads(json.dumps(fit_svm(points, is_positive, kernel).to_json())), 3)
    reference = SVC(C=0.3, kernel=kernel.replace("polynomial", "poly"), degree=2, gamma=0.05, coef0=1)
    reference.fit((points - machine.centre) / machine.scale, is_positive)
    unseen = two_clouds(2500, 1)[0]
    expected = reference.decision_function((unseen - machine.centre) / machine.scale)
    assert machine.decision(unseen) == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize("kernel", KERNELS)
def test_probabilities_are_near_the_true_posterior(kernel):
    points, is_positive = two_clouds(600, 0)
    machine = calibrated(points, is_positive, np.arange(600), kernel)
    assert np.abs(machine.probability(points) - 1 / (1 + np.exp(-2 * points[:, 0]))).mean() < 0.05


def test_decoys_and_twins_share_a_peptides_key():
    target, reversed_, twin, other = peptide_keys(["PEPTIDEK", "EDITPEPK", "PEPTLDEK", "PEPTIDER"])
    assert target == reversed_ == twin != other
