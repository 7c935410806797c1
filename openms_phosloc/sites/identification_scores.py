"""Puts the first hits of one file on scales that the study's other files can share."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats
from openms_phosloc.io.identifications.confidence import is_q_value, ranking_score, search_score
from openms_phosloc.io.identifications.hits import Entry, Identifications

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


def rank_hits(identifications: Identifications) -> Ranking:
    """The confident hits must have been marked."""
    groups = defaultdict[object, list[Entry]](list)
    for entry in identifications.entries:
        if entry.hits and ((hit := entry.hits[0]).is_confident or hit.is_decoy):
            groups[search_score(entry, hit)[0], hit.error_probability is None].append(entry)
    ranking = Ranking({}, [])
    for entries in groups.values():
        _rank_group(entries, ranking)
    return ranking


def _rank_group(entries: Sequence[Entry], ranking: Ranking) -> None:
    hits = [entry.hits[0] for entry in entries]
    is_decoy = np.array([hit.is_decoy for hit in hits])
    is_confident = ~is_decoy
    name, scores = _finest_scores(entries)
    scale = ScoreScale(name, bool(is_decoy.any()))
    if not is_confident.any() or not (scale.has_decoys or name == ERROR_PROBABILITY):
        return
    q_values = np.array([hit.q_value or 0.0 for hit in hits])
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
        ranking.by_entry[hits[index].entry] = Ranked(scale, float(scores[index]))


def _finest_scores(entries: Sequence[Entry]) -> tuple[str, Floats]:
    """q-values come last: they are the same for all hits between two decoys."""
    hits = [entry.hits[0] for entry in entries]
    if hits[0].error_probability is not None:
        errors = np.array([hit.error_probability for hit in hits], float)
        return ERROR_PROBABILITY, -np.log(errors.clip(_LOWEST_ERROR_PROBABILITY, 1))
    kind, _ = ranking_score(entries[0], hits[0])
    if kind == search_score(entries[0], hits[0])[0]:
        values = [search_score(entry, entry.hits[0])[1] for entry in entries]
    else:
        values = [hit.native.getMetaValue(kind.name) for hit in hits]
    scores = np.array([each if isinstance(each, int | float) else np.nan for each in values], float)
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
