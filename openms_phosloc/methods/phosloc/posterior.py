"""From the scores of placements to probabilities."""

from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, group_maxima
from openms_phosloc.core.lattice import BARE
from openms_phosloc.methods.phosloc.placements import PlacementList

_TIE = 1e-9
_LARGEST_GAP = 700.0
"""Beyond this, the exponential would round to 0."""


class Posterior(NamedTuple):
    """Log odds are natural, and stay finite where a probability would round to 1."""

    log_odds: Floats
    """Of the chosen placement against all others."""
    site_log_odds: Floats
    """[match, candidate]"""

    def with_doubt(self, doubt: Floats) -> "Posterior":
        """Given the log odds, per match, that no candidate is right."""
        rows, log_odds, by_site = np.flatnonzero(doubt > -np.inf), *(each.copy() for each in self)
        log_odds[rows] = _both_hold(log_odds[rows], -doubt[rows])
        by_site[rows] = _both_hold(by_site[rows], -doubt[rows, None])
        return Posterior(log_odds, by_site)


def _both_hold(one: Floats, other: Floats) -> Floats:
    """The log odds of two independent events together."""
    return -np.logaddexp(np.logaddexp(-one, -other), -one - other)


def called_placements(placements: PlacementList, scores: Floats) -> Ints:
    """Each match's best placement. Of equals the input's stays, and else the most N-terminal is taken."""
    owner, given = placements.owner, placements.lattice.input_path()[0]
    tied = np.flatnonzero(placements.below_best(scores) <= _TIE)
    is_given = (placements.marks[tied] == given[owner[tied]]).all(axis=1)
    preference = (is_given + 1) * len(owner) - tied
    return -group_maxima(owner[tied], preference, len(given), 0) % len(owner)


def posterior(placements: PlacementList, scores: Floats, chosen: Ints) -> Posterior:
    owner, shape = placements.owner, placements.lattice.is_candidate.shape
    weights = np.exp(-np.minimum(placements.below_best(scores), _LARGEST_GAP))
    is_site = placements.marks != BARE
    # In MS3 several placements have the same sites, and differ in which of them are the lost ones.
    agrees = (is_site == is_site[chosen][owner]).all(axis=1)
    # Both sides are summed, since 1 - p would round to 0.
    others, own = np.bincount(owner * 2 + agrees, weights, 2 * shape[0]).reshape(-1, 2).T
    side = (owner[:, None] * shape[1] + np.arange(shape[1])) * 2 + is_site
    sums = np.bincount(side.ravel(), np.repeat(weights, shape[1]), 2 * shape[0] * shape[1]).reshape(*shape, 2)
    bare, occupied = sums[..., 0], sums[..., 1]
    if placements.unlisted:
        rest = (own + others) * np.exp(placements.unlisted.log_odds)
        shares = placements.unlisted.site_shares
        others, bare, occupied = (
            others + rest,
            bare + rest[:, None] * (1 - shares),
            occupied + rest[:, None] * shares,
        )
    with np.errstate(divide="ignore"):
        return Posterior(np.log(own) - np.log(others), np.log(occupied) - np.log(bare))
