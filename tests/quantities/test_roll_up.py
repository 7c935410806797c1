import numpy as np
import pytest

from openms_phosloc.quantities.roll_up import by_ratios
from tests.quantities.cases import ON_S, Peak, Scan, hit, intensities, isobaric, label_free


@pytest.mark.parametrize(("roll_up", "expected"), [(None, [400, 400, 400]), ("sum", [500, 500, 200])])
def test_a_precursor_that_one_run_lacks_is_no_change(roll_up, expected):
    strong = Peak(300, hit(*ON_S, charge=3))
    label_free([Peak(200, hit(*ON_S))] * 3, [strong, strong, None], runs="abc")
    assert intensities(roll_up=roll_up) == {"S12": expected}


def test_reporter_ions_are_summed():
    isobaric(Scan("a", (1, 2), hit(*ON_S)), Scan("a", (10, 0), hit(*ON_S, charge=3)))
    assert intensities() == {"S12": [11, 2]}


def test_the_median_ratio_counts():
    # The ratios are 2, 4 and 100, and the sum is 109.
    assert by_ratios(np.array([[1.0, 2], [1, 4], [1, 100]])) == pytest.approx([109 / 5, 4 * 109 / 5])


def test_samples_are_connected_through_a_third_and_else_keep_their_sums():
    measured = np.array([[1.0, 2, 0, 0, 0], [0, 100, 300, 0, 0], [0, 0, 0, 7, 0]])
    assert by_ratios(measured) == pytest.approx([403 / 9, 2 * 403 / 9, 6 * 403 / 9, 7, 0])


@pytest.mark.parametrize("seed", range(10))
def test_it_equals_least_squares_over_the_pairs(seed):
    rng = np.random.default_rng(seed)
    measured = rng.lognormal(10, 2, (4, 6)) * (rng.random((4, 6)) < 0.7)
    measured[0] = rng.lognormal(10, 2, 6)
    equations, ratios = [], []
    for one in range(6):
        for other in range(one):
            shared = measured[(measured[:, [one, other]] > 0).all(axis=1)]
            equations.append(np.eye(6)[one] - np.eye(6)[other])
            ratios.append(np.median(np.log(shared[:, one] / shared[:, other])))
    profile = np.exp(np.linalg.lstsq(np.array(equations), np.array(ratios))[0])
    assert by_ratios(measured) == pytest.approx(profile * measured.sum() / profile.sum())
