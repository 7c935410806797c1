"""Which identifications can be trusted, whatever their score type."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats
from openms_phosloc.io.identifications import Entry, Hit, Identifications

DEFAULT_FDR = 0.01

SAVED_SCORE_TYPE = "search_engine_score_type"
SAVED_SCORE_DIRECTION = "search_engine_higher_score_better"
"""Meta values of an identification whose main score one of our tools has replaced."""

_Q_VALUE = re.compile(r"q.?value|^fdr$|MS:1001491|MS:1002354", re.IGNORECASE)
_ERROR_PROBABILITY = re.compile(r"posterior.?error|(^|[\W_])pep$|MS:1001493", re.IGNORECASE)
_PROBABILITY = re.compile(r"posterior.?probability|prophet.?probability", re.IGNORECASE)
_Q_VALUE_KEYS = ("q-value", "q-value_score", "MS:1001491")
_ERROR_PROBABILITY_KEYS = ("Posterior Error Probability_score", "Posterior Error Probability", "MS:1001493")
_LOCALIZATION_SCORES = ("PhosphoScore", "Luciphor_delta_score")


class ScoreKind(NamedTuple):
    name: str
    higher_is_better: bool


def saved_score_key(score_type: str) -> str:
    """The meta value under which OpenMS tools keep a replaced score."""
    return score_type if "score" in score_type else f"{score_type}_score"


def search_score(entry: Entry, hit: Hit) -> tuple[ScoreKind, float]:
    """The hit's identification score, even if a localization score has taken its place."""
    native = entry.native
    saved = native.getMetaValue(SAVED_SCORE_TYPE)
    if isinstance(saved, str) and _is_localization_score(native.getScoreType()):
        for key in (saved_score_key(saved), saved):
            if isinstance(value := hit.native.getMetaValue(key), int | float):
                return ScoreKind(saved, native.getMetaValue(SAVED_SCORE_DIRECTION) == "true"), float(value)
    return ScoreKind(native.getScoreType(), native.isHigherScoreBetter()), hit.native.getScore()


def _is_localization_score(score_type: str) -> bool:
    return score_type in _LOCALIZATION_SCORES or (
        score_type.startswith("PhosLoc") and "Rescore" not in score_type
    )


def mark_confident(identifications: Identifications, fdr: float = DEFAULT_FDR) -> str:
    """Set `is_confident` on the target first hits that pass `fdr`, and say how that was decided."""
    groups: defaultdict[ScoreKind, list[tuple[Hit, float]]] = defaultdict(list)
    for entry in identifications.entries:
        if entry.hits:
            kind, score = search_score(entry, entry.hits[0])
            groups[kind].append((entry.hits[0], score))
    reasons = []
    for kind, members in groups.items():
        hits = [hit for hit, _ in members]
        q_values, reason = _q_values(kind, hits, np.array([score for _, score in members]))
        for hit, passes in zip(hits, (q_values <= fdr).tolist(), strict=True):
            hit.is_confident = passes and not hit.is_decoy
        reasons.append(reason.format(fdr=f"{100 * fdr:g}% FDR"))
    return "; ".join(dict.fromkeys(reasons))


def _q_values(kind: ScoreKind, hits: list[Hit], scores: Floats) -> tuple[Floats, str]:
    is_decoy = np.array([hit.is_decoy for hit in hits])
    if _Q_VALUE.search(kind.name):
        return scores, "{fdr} by their q-values"
    if (saved := _meta_scores(hits, _Q_VALUE_KEYS)) is not None:
        return saved, "{fdr} by their q-values"
    errors = _meta_scores(hits, _ERROR_PROBABILITY_KEYS)
    if _ERROR_PROBABILITY.search(kind.name):
        errors = scores
    elif _PROBABILITY.search(kind.name):
        errors = 1 - scores
    if errors is not None:
        return _from_error_probabilities(errors, is_decoy), "{fdr} by their error probabilities"
    if is_decoy.any() and not _is_localization_score(kind.name):
        return target_decoy_q_values(
            scores if kind.higher_is_better else -scores, is_decoy
        ), "{fdr} by the decoys"
    return np.zeros(
        len(hits)
    ), "all targets, as there are no q-values, error probabilities or decoys to go by"


def _meta_scores(hits: list[Hit], keys: Iterable[str]) -> Floats | None:
    for key in keys:
        if hits[0].native.metaValueExists(key):
            try:
                return np.array([hit.native.getMetaValue(key) for hit in hits], float)
            except ValueError:
                continue
    return None


def target_decoy_q_values(scores: Floats, is_decoy: Bools) -> Floats:
    """Decoys over targets at or above each score, made monotonic. Higher scores are better."""
    _, level = np.unique(-np.nan_to_num(scores, nan=-np.inf), return_inverse=True)
    decoys, targets = (np.cumsum(np.bincount(level, weights)) for weights in (is_decoy, ~is_decoy))
    return np.minimum.accumulate((decoys / np.maximum(targets, 1))[::-1])[::-1][level]


def _from_error_probabilities(errors: Floats, is_decoy: Bools) -> Floats:
    errors = np.nan_to_num(errors, nan=1.0)
    _, level = np.unique(errors, return_inverse=True)
    wrong, targets = (np.cumsum(np.bincount(level, weights)) for weights in (errors * ~is_decoy, ~is_decoy))
    # Rounded, so that a mean of equal values does not land just above them.
    return np.round(wrong / np.maximum(targets, 1), 12)[level]
