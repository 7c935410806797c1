"""Error rates of sets of identifications and of placements."""

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, starts_of


def probability(log_odds: Floats) -> Floats:
    return np.exp(-np.logaddexp(0.0, -log_odds))


def false_localization_rates(log_odds: Floats, is_counted: Bools) -> Floats:
    """For each match, the mean error probability of the counted matches that score at least as high.

    A match that is not counted is taken together with those, so its own doubt always shows.
    """
    error = probability(-log_odds)
    order = np.argsort(-log_odds[is_counted], kind="stable")
    accepted = np.searchsorted(-log_odds[is_counted][order], -log_odds, "right")
    wrong = starts_of(error[is_counted][order])[accepted]
    return (wrong + error * ~is_counted) / (accepted + ~is_counted)


def target_decoy_q_values(scores: Floats, is_decoy: Bools, added_decoys: int = 1) -> Floats:
    """(D + 1) / T over the decoys and targets at or above each score, made monotonic. Higher is better.

    Without the added decoy, the estimate is too low on average, most of all in a short list.
    """
    _, level = np.unique(-np.nan_to_num(scores, nan=-np.inf), return_inverse=True)
    decoys, targets = (np.cumsum(np.bincount(level, weights)) for weights in (is_decoy, ~is_decoy))
    rates = np.minimum((decoys + added_decoys) / np.maximum(targets, 1), 1.0)
    return np.minimum.accumulate(rates[::-1])[::-1][level]


def q_values_from_error_probabilities(errors: Floats, is_decoy: Bools) -> Floats:
    """The mean error probability of the targets that are at least as sure. A missing one counts as 1."""
    errors = np.nan_to_num(errors, nan=1.0)
    _, level = np.unique(errors, return_inverse=True)
    wrong, targets = (np.cumsum(np.bincount(level, weights)) for weights in (errors * ~is_decoy, ~is_decoy))
    # Rounded, so that a mean of equal values does not land just above them.
    return np.round(wrong / np.maximum(targets, 1), 12)[level]
