"""Each method against its twin, and against itself in other company."""

import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.methods import ascore
from tests.methods import twins
from tests.methods.cases import TOOLS, Placement, localized, method_of, random_cases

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
    cases = random_cases(activation)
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
