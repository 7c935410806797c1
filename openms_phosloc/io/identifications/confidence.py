"""Which identifications can be trusted, whatever their score type."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.error_rates import q_values_from_error_probabilities, target_decoy_q_values
from openms_phosloc.io.identifications.hits import Entry, Hit, Identifications
from openms_phosloc.io.identifications.search_results import main_score_of

log = logging.getLogger(__name__)

DEFAULT_FDR = 0.01

SAVED_SCORE_TYPE = "search_engine_score_type"
SAVED_SCORE_DIRECTION = "search_engine_higher_score_better"
"""Meta values of an identification whose main score one of our tools has replaced."""

_Q_VALUE = re.compile(r"q.?value|^fdr$|MS:1001491|MS:1002354", re.IGNORECASE)
_ERROR_PROBABILITY = re.compile(r"posterior.?error|(^|[\W_])pep$|MS:1001493", re.IGNORECASE)
_PROBABILITY = re.compile(r"posterior.?probability|prophet.?probability", re.IGNORECASE)
_Q_VALUE_KEYS = ("q-value", "q-value_score", "MS:1001491")
_ERROR_PROBABILITY_KEYS = ("Posterior Error Probability_score", "Posterior Error Probability", "MS:1001493")
_LOCALIZATION_SCORE = re.compile("PhosphoScore|AScore|Luciphor|PhosLoc(?!Rescore)", re.IGNORECASE)
_E_VALUE = re.compile(r"expect|(^|[\W_])e.?value", re.IGNORECASE)
# Of Comet, MS-GF+, X!Tandem and Mascot.
_E_VALUE_TERMS = ("MS:1002257", "MS:1002053", "MS:1001330", "MS:1001172")


class ScoreKind(NamedTuple):
    name: str
    higher_is_better: bool


def saved_score_key(score_type: str) -> str:
    """The meta value under which OpenMS tools keep a replaced score."""
    return score_type if "score" in score_type else f"{score_type}_score"


def search_score(entry: Entry, hit: Hit) -> tuple[ScoreKind, float]:
    """The hit's identification score, even if a localization score has taken its place."""
    native = entry.native
    main = ScoreKind(native.getScoreType(), native.isHigherScoreBetter()), hit.native.getScore()
    if not _LOCALIZATION_SCORE.match(main[0].name):
        return main
    saved = native.getMetaValue(SAVED_SCORE_TYPE)
    if isinstance(saved, str) and not _LOCALIZATION_SCORE.match(saved):
        for key in (saved_score_key(saved), saved):
            if isinstance(value := hit.native.getMetaValue(key), int | float):
                return ScoreKind(saved, native.getMetaValue(SAVED_SCORE_DIRECTION) == "true"), float(value)
    return _score_among_meta_values(hit) or main


def _score_among_meta_values(hit: Hit) -> tuple[ScoreKind, float] | None:
    """Other tools keep the score that they replace, but not its direction, so only known names serve."""
    values = {
        "expect" if key in _E_VALUE_TERMS else key: hit.native.getMetaValue(key)
        for key in sorted(hit.native.getKeys())
        if not _LOCALIZATION_SCORE.match(key)
    }
    name, higher_is_better = main_score_of(values)
    return (ScoreKind(name, higher_is_better), float(values[name])) if name else None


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
        q_values, reason = _q_values(
            kind, hits, np.array([score for _, score in members]), identifications.name
        )
        for hit, passes in zip(hits, (q_values <= fdr).tolist(), strict=True):
            hit.is_confident = passes and not hit.is_decoy
        reasons.append(reason.format(fdr=f"{100 * fdr:g}% FDR"))
    return "; ".join(dict.fromkeys(reasons))


def _q_values(kind: ScoreKind, hits: list[Hit], scores: Floats, name: str) -> tuple[Floats, str]:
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
        return q_values_from_error_probabilities(errors, is_decoy), "{fdr} by their error probabilities"
    if is_decoy.any() and not _LOCALIZATION_SCORE.match(kind.name):
        oriented = scores if kind.higher_is_better else -scores
        return target_decoy_q_values(oriented, is_decoy), "{fdr} by the decoys"
    passing = np.zeros(len(hits))
    if is_decoy.any():
        log.warning(
            "'%s' has %d decoys, but %s has replaced the search's score, so false identifications cannot be "
            "told apart. Filter by FDR before localizing.",
            *(name, is_decoy.sum(), kind.name),
        )
        return passing, "all targets, as the search's score is gone"
    if _E_VALUE.search(kind.name) and not kind.higher_is_better and (scores >= 1).mean() > 0.1:
        log.warning(
            "%d first hits in '%s' have an E-value of 1 or more, and there are no decoys to filter them by. "
            "Their sites may look sure and yet be on a wrong peptide.",
            *((scores >= 1).sum(), name),
        )
    return passing, "all targets, as there are no q-values, error probabilities or decoys to go by"


def _meta_scores(hits: list[Hit], keys: Iterable[str]) -> Floats | None:
    for key in keys:
        if hits[0].native.metaValueExists(key):
            try:
                return np.array([hit.native.getMetaValue(key) for hit in hits], float)
            except ValueError:
                continue
    return None
