"""Each method against its twin, and against itself in other company."""

import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.methods import ascore, distinct_peaks
from tests.methods import twins
from tests.methods.cases import TOOLS, Placement, crowded_cases, localized, method_of, random_cases

ACTIVATIONS = ["CID", "HCD", "ETD", "EThcD"]
OTHER_COSTS = {"intensity_mode": "intensity", "match_weight": 1.4, "default_cost": 1.1, "exponent": 2.0}


def all_matches():
    return [case.match() for activation in ACTIVATIONS for case in random_cases(activation)]


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize(
    ("tool", "make_twin", "options", "error"),
    [
        ("PhosLocAscore", twins.Ascore, {}, 1e-7),
        # Our masses and OpenMS's differ by a fraction of a µDa, which the match term sees.
        ("PhosLocPhosphoScore", twins.PhosphoScore, {}, 5e-4),
        ("PhosLocPhosphoScore", twins.PhosphoScore, OTHER_COSTS, 5e-4),
        ("PhosLocPhosSA", twins.PhosSA, {}, 1e-9),
    ],
    ids=["Ascore", "PhosphoScore", "PhosphoScore with other costs", "PhosSA"],
)
def test_the_method_agrees_with_its_twin(tool, make_twin, options, error, activation):
    assert_agreement(tool, make_twin, options, error, random_cases(activation))


def assert_agreement(tool, make_twin, options, error, cases):
    results = method_of(tool, **options).localize([case.match() for case in cases], PHOSPHO)
    for case, result in zip(cases, results, strict=True):
        twin, chosen = make_twin(case, **options), Placement(tuple(result.sites), tuple(result.lost_sites))
        winners = twins.the_best(case.placements(), twin.merit.get)
        assert chosen in ([case.given] if case.given in winners else winners), case
        expected = []
        for site in chosen.sites:
            rivals = [each for each in case.placements() if site not in each.sites]
            expected.append(twin.site_score(chosen, rivals) if rivals else twin.without_rival)
        assert result.site_scores == pytest.approx(expected, rel=error, abs=error / 50), case
        assert result.score == min(result.site_scores)
        for name, value in twin.values(chosen).items():
            assert result.values[name] == pytest.approx(value, rel=error, abs=error), (name, case)


def test_phossa_agrees_with_its_twin_where_ions_coincide():
    assert_agreement("PhosLocPhosSA", twins.PhosSA, {}, 1e-9, crowded_cases())
    repeats = [
        any(len(set(peaks)) < len(peaks) for peaks in twins.PhosSA(case).determining.values())
        for case in crowded_cases()
    ]
    assert sum(repeats) >= 20


@pytest.mark.parametrize("limit", ["MAX_PLACEMENTS", "MAX_STEPS"])
def test_phossa_never_overstates_a_match_that_is_too_large_to_list(limit, monkeypatch):
    method, matches = method_of("PhosLocPhosSA"), [case.match() for case in crowded_cases()]
    exact = method.localize(matches, PHOSPHO)
    monkeypatch.setattr(distinct_peaks, limit, 1)
    pairs = list(zip(method.localize(matches, PHOSPHO), exact, strict=True))
    assert any(bounded.score < listed.score for bounded, listed in pairs)
    for bounded, listed in pairs:
        assert 0 <= bounded.score <= listed.score
        assert bounded.score == 0 or bounded.sites == listed.sites


def test_phossa_does_not_depend_on_how_its_listing_is_split(monkeypatch):
    method, matches = method_of("PhosLocPhosSA"), [case.match() for case in crowded_cases()]
    assert method.localize(matches, PHOSPHO) == [localized("PhosLocPhosSA", match) for match in matches]
    whole = method.localize(matches, PHOSPHO)
    monkeypatch.setattr(distinct_peaks, "MAX_STEPS", 3000)
    assert method.localize(matches, PHOSPHO) == whole


def test_the_random_cases_reach_the_hard_corners():
    cases = [case for activation in ACTIVATIONS for case in random_cases(activation)]
    assert {len(case.given.lost) for case in cases} == {0, 1, 2}
    assert {case.tolerance[1] for case in cases} == {"Da", "ppm"}
    for tool in TOOLS:
        results = method_of(tool).localize(all_matches(), PHOSPHO)
        assert sum(result.score == 0 for result in results) > 10
        assert sum(tuple(r.sites) != case.given.sites for r, case in zip(results, cases, strict=True)) > 50
    assert any(
        1000 in result.site_scores for result in method_of("PhosLocAscore").localize(all_matches(), PHOSPHO)
    )


@pytest.mark.parametrize("tool", TOOLS)
def test_a_result_does_not_depend_on_its_batch(tool):
    matches = all_matches()
    alone = [localized(tool, match) for match in matches]
    # The batch is large enough for the core to sift its ions, which it does only for narrow tolerances.
    narrow = [index for index, match in enumerate(matches) if match.tolerance.at(2000) < 0.1]
    for order in (np.random.default_rng(0).permutation(len(matches)).tolist(), narrow * 4):
        together = method_of(tool).localize([matches[index] for index in order], PHOSPHO)
        assert together == [alone[index] for index in order]


def test_the_ascore_does_not_depend_on_how_its_listing_is_split(monkeypatch):
    method, matches = method_of("PhosLocAscore"), all_matches()[:60]
    whole = method.localize(matches, PHOSPHO)
    monkeypatch.setattr(ascore, "_LISTED_AT_ONCE", 7)
    assert method.localize(matches, PHOSPHO) == whole
