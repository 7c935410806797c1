"""Robust statistics of values that come in groups."""

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints

_SIGMAS_PER_MAD = 1.4826


def spread_of(deviations: Floats) -> float:
    """The standard deviation around 0 that the median deviation implies, which outliers hardly move."""
    return _SIGMAS_PER_MAD * float(np.median(np.abs(deviations))) if len(deviations) else 0.0


def group_medians(groups: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The distinct groups in ascending order, and the median of each."""
    order = np.lexsort((values, groups))
    distinct, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    ordered = values[order]
    return distinct, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2


def medians_of_others(groups: Ints, values: Floats) -> Floats:
    """For each value, the median of the others in its group; NaN if there are none."""
    order = np.lexsort((values, groups))
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    own = np.flatnonzero(np.repeat(sizes > 1, sizes))
    start, others = np.repeat(starts, sizes)[own], np.repeat(sizes - 1, sizes)[own]
    middles = start + np.array([(others - 1) // 2, others // 2])
    medians = np.full(len(values), np.nan)
    medians[order[own]] = values[order][middles + (middles >= own)].mean(axis=0)
    return medians


def best_of_each(groups: Ints, costs: Floats) -> Ints:
    """The index of the least cost in each group, in the groups' order."""
    order = np.lexsort((costs, groups))
    return order[np.unique(groups[order], return_index=True)[1]]
