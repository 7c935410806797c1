"""Combines the precursors of one site into one intensity for each sample."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from openms_phosloc.core.arrays import Floats


def by_sum(intensities: Floats) -> Floats:
    """From one row for each precursor and one column for each sample. 0 is missing, in the result too."""
    return intensities.sum(axis=0)


def by_ratios(intensities: Floats) -> Floats:
    """As `by_sum`, but a precursor that one sample lacks does not lower that sample.

    As in MaxLFQ, r(a, b) is the median log ratio of the precursors that samples a and b share. The log
    profile x minimizes the sum of (x(a) - x(b) - r(a, b)) ** 2, and is scaled to the sum of all intensities.
    Samples that no chain of shared precursors connects are scaled apart.
    """
    sums = by_sum(intensities)
    if len(intensities) == 1:
        return sums
    measured = np.flatnonzero(sums)
    ratios = _median_log_ratios(intensities[:, measured])
    is_shared = ~np.isnan(ratios)
    group_of = np.zeros(len(measured), int)
    if not is_shared.all():
        _, group_of = connected_components(is_shared, directed=False)
    # The ratios leave each group's level free, so its mean is set to 0.
    normal = np.diag(is_shared.sum(axis=1)) - is_shared + (group_of[:, None] == group_of)
    profile = np.exp(np.linalg.solve(normal.astype(float), np.nansum(ratios, axis=1)))
    scales = np.bincount(group_of, sums[measured]) / np.bincount(group_of, profile)
    sums[measured] = profile * scales[group_of]
    return sums


def _median_log_ratios(intensities: Floats) -> Floats:
    """Between each two samples; NaN where they share no precursor."""
    logs = np.log(np.where(intensities > 0, intensities, np.nan)).T
    # Sorting puts NaN last, and is many times faster than nanmedian.
    ratios = np.sort(logs[:, None, :] - logs[None, :, :], axis=2)
    counts = np.isfinite(ratios).sum(axis=2, keepdims=True)
    lower, upper = (np.take_along_axis(ratios, index, axis=2) for index in ((counts - 1) // 2, counts // 2))
    return (lower + upper)[:, :, 0] / 2
