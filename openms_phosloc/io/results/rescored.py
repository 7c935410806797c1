"""Writes a new identification score into the hits: their order, their main score, and Percolator's list."""

from collections.abc import Sequence

from openms_phosloc.io.identifications.confidence import SAVED_SCORE_DIRECTION, SAVED_SCORE_TYPE
from openms_phosloc.io.identifications.hits import Entry, Identifications
from openms_phosloc.io.results.writer import save_main_scores

_PERCOLATOR_FEATURES = "extra_features"


def rerank(entry: Entry, key: str) -> bool:
    """By this meta value, highest first. Returns whether the first hit has changed; ties keep their order."""
    entry.hits.sort(key=lambda hit: -hit.value(key))
    has_changed = bool(entry.hits) and entry.hits[0].rank > 0
    # Engines that record ranks count from 0 or from 1.
    recorded = [hit.native.getRank() for hit in entry.hits]
    for rank, hit in enumerate(entry.hits):
        hit.rank = rank
        if any(recorded):
            hit.native.setRank(min(recorded) + rank)
    return has_changed


def make_main_score(entry: Entry, tool: str) -> None:
    """`<tool>_score` takes the place of the search's score, which is kept as a meta value."""
    score = f"{tool}_score"
    save_main_scores([entry], tool)
    # These tell which identification score a localization score hides. From here on there is none hidden.
    for key in (SAVED_SCORE_TYPE, SAVED_SCORE_DIRECTION):
        entry.native.removeMetaValue(key)
    entry.native.setScoreType(score)
    entry.native.setHigherScoreBetter(True)
    for hit in entry.hits:
        hit.native.setScore(hit.value(score))


def list_percolator_features(identifications: Identifications, keys: Sequence[str]) -> None:
    """Add to the comma-separated list that PSMFeatureExtractor writes and PercolatorAdapter reads."""
    for run in identifications.runs:
        parameters = run.getSearchParameters()
        listed = parameters.getMetaValue(_PERCOLATOR_FEATURES) or ""
        earlier = listed.split(",") if isinstance(listed, str) else listed
        names = dict.fromkeys(filter(None, (*earlier, *keys)))
        parameters.setMetaValue(_PERCOLATOR_FEATURES, ",".join(names))
        run.setSearchParameters(parameters)
