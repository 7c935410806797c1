"""The samples of a study at a glance, and what makes one stand out. This describes, and tests nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median, median_high
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_FEW_SITES_FACTOR = 0.5
_WEAK_LOG2 = 2.0
_LEAST_COMMON_SITES = 10
_LOWER_CORRELATION = 0.2
_LEAST_GAIN, _GAIN_IN_STANDARD_ERRORS = 0.15, 4.0
"""By how much a sample has to correlate better with another condition than with its own."""


@dataclass
class SampleQuality:
    name: str
    condition: str
    sites: int = 0
    spread: list[float] = field(default_factory=list)
    """The quantiles of its log2 intensities."""
    most_like: str = ""
    correlation: float = 0.0
    """Pearson's, of the log2 intensities, with the sample that it is most like."""
    components: list[float] | None = None
    flags: dict[str, str] = field(default_factory=dict)
    """By the figure that stands out: what is the matter with it."""


class SampleOverview(NamedTuple):
    samples: list[SampleQuality]
    sites: int
    span: tuple[int, int]
    """Holds the spreads of all samples."""
    shares: list[float]
    """Of the variance, for the first two principal components; empty with too few samples or sites."""
    has_plexes: bool


def judge_samples(
    names: Sequence[str], conditions: Sequence[str], log2: Floats, plexes: Ints
) -> SampleOverview:
    """`log2` is [site, sample], with NaN where nothing was measured. `plexes` numbers each sample's plex."""
    log2 = log2[np.isfinite(log2).any(axis=1)].astype(float)
    samples = list(map(SampleQuality, names, conditions))
    for sample, column in zip(samples, log2.T, strict=True):
        measured = column[np.isfinite(column)]
        sample.sites = len(measured)
        sample.spread = np.quantile(measured, _QUANTILES).tolist() if len(measured) else []
    for sample, correlations in zip(samples, _correlations(log2), strict=True):
        if np.isfinite(correlations).any():
            sample.most_like, sample.correlation = (
                names[int(np.nanargmax(correlations))],
                float(np.nanmax(correlations)),
            )
    _flag_failed(samples)
    changes = _changes(log2, plexes)
    _flag_misplaced(samples, changes)
    ends = [value for sample in samples for value in sample.spread] or [0.0]
    span = int(np.floor(min(ends))), int(np.floor(max(ends))) + 1
    return SampleOverview(samples, len(log2), span, _add_components(samples, changes), len(set(plexes)) > 1)


def _correlations(values: Floats) -> Floats:
    """[sample, sample], each over the sites that both have. NaN on the diagonal, or for too few."""
    has, filled = np.isfinite(values).astype(float), np.nan_to_num(values)
    counts, sums = has.T @ has, filled.T @ has
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = (filled**2).T @ has - sums**2 / counts
        correlations = (filled.T @ filled - sums * sums.T / counts) / np.sqrt(variances * variances.T)
    correlations[(counts < _LEAST_COMMON_SITES) | np.isinf(correlations)] = np.nan
    np.fill_diagonal(correlations, np.nan)
    return correlations.round(9)


def _changes(log2: Floats, plexes: Ints) -> Floats:
    """[site, sample]: the distance from the site's mean in its plex, less the sample's loading.

    Only sites that half of the samples have are kept.
    """
    changes = log2[np.isfinite(log2).mean(axis=1) >= 0.5]
    _centre_in_plexes(changes, plexes)
    for column in changes.T:
        if np.isfinite(column).any():
            column -= np.nanmedian(column)
    _centre_in_plexes(changes, plexes)
    return changes


def _centre_in_plexes(values: Floats, plexes: Ints) -> None:
    for plex in np.unique(plexes):
        own = values[:, plexes == plex]
        means = np.nansum(own, axis=1) / np.maximum(np.isfinite(own).sum(axis=1), 1)
        values[:, plexes == plex] = own - means[:, None]


def _add_components(samples: Sequence[SampleQuality], changes: Floats) -> list[float]:
    """Gives their shares of the variance. A missing value counts as no change."""
    placed = np.flatnonzero(np.isfinite(changes).any(axis=0))
    filled = np.nan_to_num(changes[:, placed])
    if len(placed) < 3 or len(changes) < _LEAST_COMMON_SITES or np.abs(filled).max() < 1e-6:
        return []
    variances, vectors = np.linalg.eigh(filled.T @ filled / len(filled))
    variances, vectors = variances[::-1].clip(0), vectors[:, ::-1]
    # The sign of a component is arbitrary, and must not depend on the machine.
    scores = vectors[:, :2] * np.sqrt(variances[:2]) * np.where(vectors[0, :2] > 0, -1, 1)
    for number, own in zip(placed.tolist(), (scores.round(4) + 0.0).tolist(), strict=True):
        samples[number].components = own
    return (variances[:2] / variances.sum()).round(4).tolist()


def _flag_failed(samples: Sequence[SampleQuality]) -> None:
    """Each sample is held against the median of the others."""
    for sample in samples:
        others = [other for other in samples if other is not sample and other.sites]
        if not others:
            continue
        if sample.sites < _FEW_SITES_FACTOR * median(other.sites for other in others):
            sample.flags["sites"] = "has fewer than half as many sites as the others"
        if sample.spread and sample.spread[2] < median(other.spread[2] for other in others) - _WEAK_LOG2:
            sample.flags["intensity"] = "has under a quarter of the others' intensity"
        usual = [other.correlation for other in others if other.most_like]
        if sample.most_like and usual and sample.correlation < median(usual) - _LOWER_CORRELATION:
            sample.flags["correlation"] = "is unlike all other samples"


def _flag_misplaced(samples: Sequence[SampleQuality], changes: Floats) -> None:
    """A swapped sample changes with another condition, and against its own."""
    sound = [number for number, sample in enumerate(samples) if not sample.flags]
    correlations = _correlations(changes)
    for number in sound:
        sample, by_condition = samples[number], dict[str, list[float]]()
        for other in sound:
            if np.isfinite(correlations[number, other]):
                by_condition.setdefault(samples[other].condition, []).append(correlations[number, other])
        own = by_condition.pop(sample.condition, None)
        if not own or not by_condition:
            continue
        likeness, nearest = max((median(each), condition) for condition, each in by_condition.items())
        margin = _GAIN_IN_STANDARD_ERRORS / np.sqrt(np.isfinite(changes[:, number]).sum())
        # Of two replicates the better counts, since the other may be the one that was swapped.
        if likeness - median_high(own) > max(_LEAST_GAIN, margin):
            sample.flags["condition"] = (
                f"is more like the samples of {nearest} than those of {sample.condition}"
            )
