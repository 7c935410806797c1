"""Binomial tail probabilities in log space.

SciPy's underflow for long ladders, and importing them would delay every worker's start.
"""

import math
from functools import lru_cache

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints

_TERMS_AT_ONCE = 8


@lru_cache(maxsize=8)
def _log_factorials(size: int) -> Floats:
    return np.array([math.lgamma(n + 1) for n in range(size)])


def binomial_score(successes: Ints, trials: Ints, chance: Floats) -> Floats:
    """-10 log10 of the probability of at least `successes` in `trials`. The arguments broadcast."""
    k, n, p = np.broadcast_arrays(successes, trials, chance)
    scores = np.zeros(k.shape)
    at = np.flatnonzero((k > 0) & (p < 1))
    k, n, p = k.ravel()[at].astype(int), n.ravel()[at].astype(int), p.ravel()[at]
    # The terms fall away from the mean, so below it the short sum is that of the other tail.
    below = np.flatnonzero(k <= n * p)
    k[below], p[below] = n[below] - k[below] + 1, 1 - p[below]
    log_tail = _log_upper_tail(k, n, p)
    log_tail[below] = np.log1p(-np.exp(log_tail[below]))
    scores.ravel()[at] = np.abs(log_tail) * (10 / math.log(10))
    return scores


def _log_upper_tail(k: Ints, n: Ints, p: Floats) -> Floats:
    factorial = _log_factorials(1 << int(n.max(initial=0)).bit_length())
    misses, miss = n - k, 1 - p
    first = factorial[n] - factorial[k] - factorial[misses] + k * np.log(p) + misses * np.log(miss)
    # The tail in units of its first term. Each term is the last one times (n - j) / (j + 1) * odds.
    sums = np.ones(len(k))
    at, term, total = np.arange(len(k)), sums.copy(), sums.copy()
    left, done, odds = misses.astype(float), k + 1.0, p / miss
    while len(at):
        for _ in range(_TERMS_AT_ONCE):
            term *= left
            term *= odds
            term /= done
            total += term
            left -= 1
            done += 1
        sums[at] = total
        going = np.flatnonzero(term > 1e-13)
        at, term, total = at[going], term[going], total[going]
        left, done, odds = left[going], done[going], odds[going]
    return first + np.log(sums)
