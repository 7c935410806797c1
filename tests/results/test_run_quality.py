"""When a run stands out, and what a decoy check amounts to."""

import pytest

from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.io.results.decoy_checks import DecoyCheck, Estimates
from openms_phosloc.report.runs import RunQuality, Verdict, flag_runs, verdict_of


def check(accepted=(0.01, 0.01), overall=(0.1, 0.1), interval=None, matches=500, disagrees=False):
    return DecoyCheck(disagrees, "A", matches, Estimates(*accepted, interval), Estimates(*overall, None))


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ({"disagrees": True}, Verdict.DISAGREES),
        ({"accepted": (0.05, 0.05), "overall": (0.2, 0.2)}, Verdict.LOW),
        ({"accepted": (0.01, 0.051)}, Verdict.HIGH),
        ({"accepted": (0.051, 0.01)}, Verdict.HIGH),
        ({"overall": (0.1, 0.21)}, Verdict.HIGH),
        ({"interval": (0, 0.05), "matches": 50}, Verdict.LOW),
        ({"interval": (0, 0.051)}, Verdict.UNSURE),
        ({"matches": 100}, Verdict.LOW),
        ({"matches": 99}, Verdict.UNSURE),
    ],
)
def test_verdicts(values, verdict):
    assert verdict_of(check(**values)) is verdict


def quality(matches=1000, contested=100, localized=80, ppm=20, confident=100, modified=90, **more):
    counts = {"matches": matches, "contested": contested, "localized": localized}
    return RunQuality(
        "run", confident=confident, modified=modified, tolerances=[Tolerance(ppm, "ppm")], **counts, **more
    )


@pytest.mark.parametrize(
    ("values", "flags"),
    [
        ({"matches": 500, "localized": 66, "ppm": 40, "check": check()}, []),
        ({"matches": 499}, ["matches"]),
        ({"localized": 64}, ["localized"]),
        ({"contested": 20, "localized": 0}, ["localized"]),
        ({"contested": 19, "localized": 0}, []),
        ({"modified": 71}, []),
        ({"modified": 69}, ["modified"]),
        ({"confident": 19, "modified": 0}, []),
        ({"ppm": 41}, ["tolerance"]),
        ({"check": check(disagrees=True)}, ["check"]),
        ({"check": check(disagrees=True), "check_shared_by": ("run", "other")}, []),
    ],
)
def test_a_run_is_held_against_the_others(values, flags):
    runs = [quality(**values), quality(), quality()]
    flag_runs(runs)
    assert [list(run.flags) for run in runs] == [flags, [], []]
