"""Puts the first hits of one file on scales that the study's other files can share."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats
from openms_phosloc.io.identifications.scores import is_q_value
from openms_phosloc.io.results.records import LocalizedFile, LocalizedMatch

ERROR_PROBABILITY = "error probability"
Q_VALUE = "q-value"
_LOWEST_ERROR_PROBABILITY = 1e-30


class ScoreScale(NamedTuple):
    """Scores of one scale are compared across files. Higher is better; an error rate stands as -ln."""

    name: str
    has_decoys: bool
    """If not, the error probabilities tell how many matches are false."""

    @property
    def is_error_rate(self) -> bool:
        return self.name in (ERROR_PROBABILITY, Q_VALUE)


class Ranked(NamedTuple):
    scale: ScoreScale
    score: float


class Ranking(NamedTuple):
    by_entry: dict[int, Ranked]
    """The confident targets, and the decoys that stand for the false ones among them.

    A hit is missing if the file has neither decoys nor error probabilities for it.
    """
    missing_decoys: list[Ranked]
    """Where a filter has removed the first decoy that failed."""


def rank_matches(file: LocalizedFile) -> Ranking:
    groups = defaultdict[object, list[LocalizedMatch]](list)
    for match in file.matches:
        if match.is_confident or match.is_decoy:
            groups[match.search_score.kind, match.error_probability is None].append(match)
    ranking = Ranking({}, [])
    for matches in groups.values():
        _rank_group(matches, ranking)
    return ranking


def _rank_group(matches: Sequence[LocalizedMatch], ranking: Ranking) -> None:
    is_decoy = np.array([match.is_decoy for match in matches])
    is_confident = ~is_decoy
    name, scores = _finest_scores(matches)
    scale = ScoreScale(name, bool(is_decoy.any()))
    if not is_confident.any() or not (scale.has_decoys or name == ERROR_PROBABILITY):
        return
    q_values = np.array([match.q_value or 0.0 for match in matches])
    is_counted = q_values <= q_values[is_confident].max()
    if name == Q_VALUE:
        scores = _with_decoys_raised(scores, is_decoy)
    # A threshold is set just above a decoy. Leaving that one out would hide one false target in every file.
    lowest = float(scores[is_confident].min())
    if len(failed := np.flatnonzero(~is_counted)):
        first = failed[np.lexsort((-scores[failed], q_values[failed]))[0]]
        is_counted[first], scores[first] = True, max(scores[first], lowest)
    elif scale.has_decoys:
        ranking.missing_decoys.append(Ranked(scale, lowest))
    for index in np.flatnonzero(is_counted).tolist():
        ranking.by_entry[matches[index].entry] = Ranked(scale, float(scores[index]))


def _finest_scores(matches: Sequence[LocalizedMatch]) -> tuple[str, Floats]:
    """q-values come last: they are the same for all hits between two decoys."""
    if matches[0].error_probability is not None:
        errors = np.array([match.error_probability for match in matches], float)
        return ERROR_PROBABILITY, -np.log(errors.clip(_LOWEST_ERROR_PROBABILITY, 1))
    kind = max(
        sorted(counts := Counter(match.ranking_score.kind for match in matches)), key=counts.__getitem__
    )
    scores = np.array([value if own == kind else np.nan for own, value in (m.ranking_score for m in matches)])
    if is_q_value(kind):
        # A q-value of 0 says no more than that no decoy is among that many hits.
        return Q_VALUE, -np.log(np.nan_to_num(scores, nan=1).clip(0.5 / len(scores), 1))
    return kind.name, np.nan_to_num(scores if kind.higher_is_better else -scores, nan=-np.inf)


def _with_decoys_raised(scores: Floats, is_decoy: Bools) -> Floats:
    """A decoy worsens its own q-value, and a false target does not. So it gets the q-value above."""
    order = np.lexsort((~is_decoy, -scores))
    follows_target = np.flatnonzero(is_decoy[order][1:] & ~is_decoy[order][:-1])
    raised = scores.copy()
    raised[order[follows_target + 1]] = scores[order[follows_target]]
    return raised
