"""Hand-made spectra on either side of each sign of profile data."""

import numpy as np
import pytest

from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.io.spectra.profile import find_profile_spectra

FAR_APART = Spectrum.from_peaks(Header(), np.arange(100.0, 120.0), np.ones(20))


def is_profile(gaps, heights=None, is_labelled=False):
    mz = 500 + np.cumsum([0, *gaps])
    spectrum = Spectrum.from_peaks(Header(), mz, np.ones(len(mz)) if heights is None else heights)
    found = find_profile_spectra([FAR_APART, spectrum, FAR_APART], [False, is_labelled, False])
    assert found in ([], [1])
    return bool(found)


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([0.14] * 4, True),
        ([0.16] * 4, False),
        ([0.1, 0.1, 0.1, 0.119], True),
        ([0.1, 0.1, 0.1, 0.121], False),
    ],
)
def test_a_peak_shape_is_five_close_and_even_points(gaps, expected):
    assert is_profile(gaps, [1, 2, 3, 2, 1]) == expected


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([0.01, 5] * 10, True),
        ([0.01, 5] * 9, False),
        ([0.01, 5] * 9 + [0.0101], True),
        ([0.01, 5] * 9 + [0.0103], False),
        ([0.01, 5] * 10 + [5] * 80, True),
        ([0.01, 5] * 10 + [5] * 81, False),
    ],
)
def test_a_grid_is_ten_equal_steps_and_a_tenth_of_all(gaps, expected):
    assert is_profile(gaps) == expected


@pytest.mark.parametrize(
    ("gaps", "expected"), [([0.29] * 7 + [5] * 3, True), ([0.29] * 6 + [5] * 4, False), ([0.31] * 10, False)]
)
def test_a_profile_label_is_believed_if_most_points_are_close(gaps, expected):
    assert is_profile(gaps, is_labelled=True) == expected
    assert not is_profile(gaps)
