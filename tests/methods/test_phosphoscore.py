"""PhosphoScore on cases worked out from the paper's formulas, and PhosphoGibbs."""

from contextlib import nullcontext
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHO, PHOSPHORIC_ACID
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods import gibbs
from openms_phosloc.methods.gibbs import evaluate
from openms_phosloc.methods.peak_costs import IonPeakPairs, match_term
from openms_phosloc.tools.phosphoscore import TOOL
from tests.builders import ion_mz, match_of, simulated
from tests.methods.cases import localized, method_of

# The peptide of the paper's figure 1. At 1+ it has 12 ions, of which b3, b4, y3 and y4 tell S from T.
TRUE, RIVAL = "PQS(Phospho)VTLK", "PQSVT(Phospho)LK"
B3, Y4, RIVAL_Y3 = ion_mz(TRUE, "b", 3), ion_mz(TRUE, "y", 4), ion_mz(RIVAL, "y", 3)
# Twice the rectangle under the peak, 2 x 0.39894 per sigma, less the 68.27% or 95.45% under the curve.
AT_ONE_SIGMA, AT_TWO_SIGMA = 0.79788 - 0.68269, 1.59577 - 0.95450


def scored(mz, intensity=None, text=RIVAL, charge=1, **options):
    match = match_of(text, mz, intensity, charge, tolerance=Tolerance(0.5, "Da"))
    return localized(TOOL.name, match, **options)


def assert_costs(result, best, second):
    assert result.score == pytest.approx((second - best) / best, rel=1e-4)
    assert result.values["PhosLocPhosphoScore_dc_distance"] == pytest.approx(1.8 - best / 12, rel=1e-4)


def test_the_match_term_is_the_area_above_the_normal_curve():
    assert match_term(np.array([0.0, 1, 2])) == pytest.approx([0, AT_ONE_SIGMA, AT_TWO_SIGMA], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "weakness"),
    [
        ({}, (1 / 4, 2 / 4)),
        ({"intensity_mode": "intensity"}, (0.6, 0.9)),
        ({"exponent": 2.0}, (1 / 16, 4 / 16)),
    ],
)
def test_costs_add_up_along_the_path(options, weakness):
    result = scored([B3, Y4 + 0.25, RIVAL_Y3, 900.0], [100, 40, 10, 5], **options)
    assert (result.sites, result.status) == ([2], "localized")
    best = 10 * 1.8 + 0 + (0.725 * AT_ONE_SIGMA + 1.275 * weakness[0])
    assert_costs(result, best, second=11 * 1.8 + 1.275 * weakness[1])


def test_an_ion_takes_its_cheapest_peak_and_none_beyond_the_tolerance():
    result = scored([B3 - 0.25, B3, Y4 + 0.51], [9, 1, 5])
    assert_costs(result, best=11 * 1.8 + 0.725 * AT_ONE_SIGMA, second=12 * 1.8)


def test_no_peak_costs_more_than_the_default():
    peaks = [B3, 900.0], [1, 2]
    assert scored(*peaks, default_cost=0.64).sites == [2]
    tied = scored(*peaks, default_cost=0.63)  # below 1.275 x 1/2
    assert (tied.sites, tied.score, tied.status) == ([4], 0, "ambiguous")
    assert tied.values == {"PhosLocPhosphoScore_z_score": 0, "PhosLocPhosphoScore_dc_distance": 0}


def test_the_z_score_is_taken_over_all_placements():
    text = "AS(Phospho)GTGYK"
    result = scored([ion_mz(text, "b", 2)], text=text)
    # One of three paths is cheaper by x: the mean is x/3 below the others, the deviation x √2/3.
    assert result.values["PhosLocPhosphoScore_z_score"] == pytest.approx(-(2**0.5))


@pytest.mark.parametrize(
    ("precursor", "fragment", "ions"), [(1, 2, 0), (2, 2, 24), (3, 3, 36), (4, 3, 36), (4, 4, 0)]
)
def test_fragment_charges_go_up_to_the_precursors_and_to_three(precursor, fragment, ions):
    result = scored([ion_mz(TRUE, "y", 4, fragment)], charge=precursor)
    assert result.score == pytest.approx(1 / (ions - 1) if ions else 0)


@pytest.mark.parametrize(("rank", "status"), [(6, "localized"), (7, "ambiguous")])
def test_a_placement_passes_above_one_percent(rank, status):
    # Of 72 ions one is matched: it saves 1.8 - 1.275 x rank/16, which is 1.03% at rank 6 and 0.97% at 7.
    text = "PQS(Phospho)VTLGGGGGGK"
    noise = 2000.0 + np.arange(15)
    result = scored([B3, *noise], [1.5, *[2] * rank, *[1] * (15 - rank)], text=text, charge=3)
    assert result.status == status


@pytest.fixture(scope="module")
def sample():
    texts = ["AGS(Phospho)TLEAVYK", "LDEST(Phospho)PGS(Phospho)R", "VY(Phospho)DLSAPTEEFK"] * 20
    return [match_of(text, *simulated(text, seed=seed).get_peaks()) for seed, text in enumerate(texts)]


def fitted(sample, steps=None, **options):
    bar = SimpleNamespace(update=([] if steps is None else steps).append)
    return (
        method_of(TOOL.name, gibbs=True, **options).fitted(sample, PHOSPHO, lambda *_: nullcontext(bar)).costs
    )


def fit_of(sample, costs):
    return evaluate(IonPeakPairs(sample, PHOSPHO, by_rank=True), costs, 0.01)


def test_gibbs_lowers_the_dc_distance_within_its_bounds(sample):
    steps = []
    costs = fitted(sample, steps)
    assert sum(steps) == 100
    assert (
        0 < fit_of(sample, costs).dc_distance < 0.7 * fit_of(sample, method_of(TOOL.name).costs).dc_distance
    )
    bounds = method_of(TOOL.name, gibbs=True).search.bounds
    assert all(bounds[name][0] <= value <= bounds[name][1] for name, value in asdict(costs).items())


def test_gibbs_is_seeded(sample):
    assert fitted(sample, seed=1) == fitted(sample, seed=1) != fitted(sample, seed=2)


def test_the_passing_share_keeps_gibbs_from_pricing_every_peak_at_the_default(sample):
    wide = {"gibbs_min_default_cost": 0.001, "gibbs_max_intensity_weight": 50.0}
    assert fit_of(sample, fitted(sample, gibbs_min_passing=0.0, **wide)).passing < 0.3
    assert fit_of(sample, fitted(sample, **wide)).passing >= 0.7


def test_gibbs_starts_inside_its_bounds_and_holds_a_fixed_parameter(sample):
    assert fitted(sample, gibbs_min_default_cost=2.0, gibbs_max_default_cost=2.0).default_cost == 2.0


def test_gibbs_with_nothing_to_learn_from_keeps_the_costs(caplog):
    assert fitted([match_of("AS(Phospho)K", [300.0])]) == method_of(TOOL.name).costs
    assert "the costs stay as given" in caplog.text


def run(folder, out, *options):
    files = ["-in", folder / "spectra.mzML", "-id", folder / "ids.idXML", "-out", out]
    return TOOL.main([str(word) for word in (*files, *options)])


def test_the_saved_ini_gives_the_same_result_without_fitting(simulated_run, tmp_path):
    ini, options = tmp_path / "fitted.ini", ["-intensity_mode", "intensity", "-threshold", "0.02"]
    assert run(simulated_run, tmp_path / "fitted.idXML", "-gibbs", "-out_ini", ini, *options) == 0
    assert run(simulated_run, tmp_path / "again.idXML", "-ini", ini, "-seed", "5") == 0
    assert run(simulated_run, tmp_path / "plain.idXML", *options) == 0
    first, again, plain = ((tmp_path / f"{name}.idXML").read_text() for name in ("fitted", "again", "plain"))
    assert first == again
    assert first != plain


def test_crossed_bounds_are_a_bad_parameter(simulated_run, tmp_path):
    assert run(simulated_run, tmp_path / "out.idXML", "-gibbs", "-gibbs_min_default_cost", "3") == 6
    assert not list(tmp_path.iterdir())


def test_a_score_at_the_threshold_does_not_pass():
    match = match_of(RIVAL, [B3], charge=1, tolerance=Tolerance(0.5, "Da"))
    score, peaks = scored([B3]).score, IonPeakPairs([match], PHOSPHO, by_rank=True)
    thresholds = score - 1e-6, score
    assert [scored([B3], threshold=each).status for each in thresholds] == ["localized", "ambiguous"]
    assert [evaluate(peaks, method_of(TOOL.name).costs, each).passing for each in thresholds] == [1, 0]


@pytest.mark.parametrize(
    ("at_start", "distance", "passing", "is_kept"),
    [(0.9, 0.9, 0.7, True), (0.9, 0.9, 0.69, False), (0.5, 0.9, 0.5, True), (0.9, 1.0, 0.9, False)],
)
def test_which_steps_gibbs_keeps(at_start, distance, passing, is_kept, monkeypatch):
    method, fits = (
        method_of(TOOL.name, gibbs=True, gibbs_iterations=1),
        [(distance, passing), (1.0, at_start)],
    )
    monkeypatch.setattr(gibbs, "evaluate", lambda peaks, costs, threshold: gibbs.Fit(costs, *fits.pop()))
    assert (method.search.run(None, method.costs, 0.01, lambda _: None).costs != method.costs) == is_kept


def test_a_base_peak_at_the_precursors_loss_is_kept():
    loss = ion_mz(TRUE, "y", 7) - PHOSPHORIC_ACID
    result = scored([B3, loss], [25, 100], intensity_mode="intensity")
    assert_costs(result, best=11 * 1.8 + 1.275 * 0.75, second=12 * 1.8)
