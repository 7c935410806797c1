import numpy as np
import pytest

from openms_phosloc.core.arrays import ranks_within
from openms_phosloc.core.calibration import measure_mass_errors
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.spectrum import Header, Spectrum, checked
from openms_phosloc.core.tolerance import Tolerance
from tests.builders import ion_mz, match_of


@pytest.mark.parametrize("tolerance", [Tolerance(20, "ppm"), Tolerance(0.02, "Da"), Tolerance(0.5, "Da")])
@pytest.mark.parametrize("ions", [300, 30_000], ids=["searched", "by buckets"])
def test_pairs_agree_with_comparing_everything(tolerance, ions):
    rng = np.random.default_rng(0)
    peaks = Peaks.of([match_of("ASK", rng.uniform(100, 2000, 80), tolerance=tolerance) for _ in range(4)])
    beside = rng.integers(len(peaks.mz), size=ions)
    owner = np.where(rng.random(ions) < 0.8, peaks.owner[beside], rng.integers(4, size=ions))
    mz = peaks.mz[beside] + rng.uniform(-1.5, 1.5, ions) * tolerance.at(peaks.mz[beside])
    is_pair = (owner[:, None] == peaks.owner) & (np.abs(peaks.mz - mz[:, None]) <= tolerance.at(mz)[:, None])
    assert is_pair.sum() > ions / 3
    assert sorted(zip(*peaks.near(owner, mz), strict=True)) == sorted(zip(*np.nonzero(is_pair), strict=True))


def test_ranks_count_from_the_strongest_and_keep_the_order_of_equals():
    ranks = ranks_within(np.array([0, 0, 0, 3, 3]), np.array([1.0, 5.0, 1.0, 2e-9, 3e9]))
    assert ranks.tolist() == [1, 0, 2, 1, 0]


def test_one_bad_spectrum_among_clean_ones_is_mended():
    clean = Spectrum(Header(), np.array([300.0, 400.0]), np.array([1.0, 2.0]))
    bad = Spectrum(Header(), np.array([500.0, 200.0, 250.0, 260.0]), np.array([1.0, 2.0, np.nan, 0.0]))
    first, mended, last = checked([clean, bad, clean])
    assert (mended.mz.tolist(), mended.intensity.tolist(), mended.invalid_peaks) == ([200, 500], [2, 1], 1)
    assert first.mz.tolist() == last.mz.tolist() == [300, 400]


@pytest.mark.parametrize(
    ("offset", "spread", "unit", "expected"),
    [
        (1, 2, "ppm", "20 ppm"),
        (-22, 6, "ppm", "50 ppm"),
        (0, 0.09, "Da", "0.4 Da"),
        (-0.14, 0.08, "Da", "0.5 Da"),
    ],
)
def test_the_tolerance_follows_the_mass_errors(offset, spread, unit, expected):
    rng, text = np.random.default_rng(0), "LGAES(Phospho)DTNVEFAGK"
    ladder = np.array([ion_mz(text, series, size) for series in "by" for size in range(2, 13)])
    size = Tolerance(1, unit).at(ladder)
    spectra = [
        [*(ladder + rng.normal(offset, spread, 22) * size), *rng.uniform(150, 1400, 40)] for _ in range(40)
    ]
    errors = measure_mass_errors([match_of(text, mz) for mz in spectra], PHOSPHO)
    assert str(errors.tolerance) == expected
    assert errors.offset == pytest.approx(offset, abs=spread / 5)


def test_noise_gives_no_tolerance():
    rng = np.random.default_rng(0)
    matches = [match_of("LGAES(Phospho)DTNVEFAGK", rng.uniform(150, 1400, 200)) for _ in range(40)]
    assert measure_mass_errors(matches, PHOSPHO) is None
