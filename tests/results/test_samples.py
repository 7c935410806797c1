"""When a sample stands out."""

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

from openms_phosloc.report.samples import judge_samples


def study(replicates=3, sites=400, change=1.0, seed=0):
    """Log2 intensities with differences in loading, in which a tenth of the sites is regulated."""
    rng = np.random.default_rng(seed)
    log2 = rng.normal(22, 2, (sites, 1)) + rng.normal(0, 0.2, (sites, 2 * replicates))
    log2[: sites // 10, replicates:] += change * rng.choice([-1, 1], (sites // 10, 1))
    return log2 + rng.uniform(-0.3, 0.3, 2 * replicates)


def judged(log2, plexes=None):
    count = log2.shape[1]
    conditions = ["a"] * (count // 2) + ["b"] * (count // 2)
    return judge_samples(list(map(str, range(count))), conditions, log2, np.array(plexes or [0] * count))


def flags(log2, plexes=None):
    return {int(each.name): list(each.flags) for each in judged(log2, plexes).samples if each.flags}


@pytest.mark.parametrize("replicates", [1, 2, 3, 10])
@pytest.mark.parametrize("change", [0, 1])
def test_a_sound_study_has_no_flags(replicates, change):
    for seed in range(5):
        log2 = study(replicates, change=change, seed=seed)
        log2[np.random.default_rng(seed).random(log2.shape) < 0.2] = np.nan
        assert flags(log2) == {}


@pytest.mark.parametrize("replicates", [3, 5])
def test_only_the_swapped_samples_are_flagged(replicates):
    log2, last = study(replicates), 2 * replicates - 1
    log2[:, [0, last]] = log2[:, [last, 0]]
    assert flags(log2) == {0: ["condition"], last: ["condition"]}


def test_plexes_are_compared_within_themselves():
    log2, plexes = study(4), [0, 0, 1, 1] * 2
    log2 += np.random.default_rng(1).normal(0, 2, (len(log2), 2))[:, plexes]
    first = [each.components[0] for each in judged(log2, plexes).samples]
    assert max(first[:4]) < 0 < min(first[4:])
    assert flags(log2, plexes) == {}


@pytest.mark.parametrize(
    ("kept", "weaker", "noise", "expected"),
    [
        (200, 1.9, 1.2, []),
        (199, 0, 0, ["sites"]),
        (400, 2.1, 0, ["intensity"]),
        (400, 0, 1.8, ["correlation"]),
        (0, 0, 0, ["sites"]),
    ],
)
def test_a_failed_sample_is_flagged(kept, weaker, noise, expected):
    log2 = study()
    log2[:, 1] += np.random.default_rng(1).normal(0, noise, len(log2))
    log2[kept:, 1] = np.nan
    if kept:
        log2 -= np.nanmedian(log2, axis=0)
    log2[:, 1] -= weaker
    assert flags(log2) == ({1: expected} if expected else {})


def test_the_figures_are_those_of_pandas_and_scikit_learn():
    log2 = study()
    overview = judged(log2)
    changes = log2 - log2.mean(axis=1, keepdims=True)
    pca = PCA(2).fit((changes - np.median(changes, axis=0)).T)
    assert overview.shares == pytest.approx(pca.explained_variance_ratio_, abs=1e-3)
    log2[::3, 0] = log2[::4, 1] = np.nan
    table = pd.DataFrame(log2)
    correlations = table.corr().replace(1.0, np.nan)
    for number, sample in enumerate(judged(log2).samples):
        assert sample.correlation == pytest.approx(correlations[number].max())
        assert sample.most_like == str(correlations[number].idxmax())
        assert (sample.sites, sample.spread[2]) == (
            table[number].count(),
            pytest.approx(table[number].median()),
        )
