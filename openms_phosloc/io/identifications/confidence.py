"""Which identifications can be trusted, whatever their format and score type.

By decoys, the FDR is the decoys plus one, divided by the targets. If nothing passes in a small file, the one
is left out. A hit that failed the file's own threshold while others passed is not confident.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats
from openms_phosloc.core.error_rates import q_values_from_error_probabilities, target_decoy_q_values
from openms_phosloc.io.identifications.hits import Entry, Hit, Identifications
from openms_phosloc.io.identifications.origins import searched_files_of, searched_paths
from openms_phosloc.io.identifications.repeated_searches import withdraw_contradicted
from openms_phosloc.io.identifications.scores import (
    OWN_SCORE,
    WORST_SCORES,
    Meaning,
    RankedValues,
    ScoreKind,
    describe,
    is_localization_score,
    is_plausible,
    is_q_value,
    main_score_of,
)
from openms_phosloc.io.identifications.search_results import FILTERED, PASSES_THRESHOLD, SUPERSEDED

__all__ = [
    "ScoreKind",
    "is_q_value",
    "mark_confident",
    "mark_for_sites",
    "ranking_score",
    "saved_score_key",
    "search_score",
]

log = logging.getLogger(__name__)

DEFAULT_FDR = 0.01

SAVED_SCORE_TYPE = "search_engine_score_type"
SAVED_SCORE_DIRECTION = "search_engine_higher_score_better"
"""Meta values of an identification whose main score one of our tools has replaced."""

_OPENMS_KEYS = ("q-value", "Posterior Error Probability")
"""OpenMS works these out after the search, so they go before an engine's own rates."""
_PROBES = 100
"""So many hits, spread over the file, and as many of the best are asked which meta values they have."""
_SMALL_FILE_DECOYS = 10
"""A file is small if the FDR allows fewer false hits than this among all its first hits."""
_WEAK_E_VALUES, _WEAK_SHARE = (0.1, 1.0), 0.1
"""A file looks unfiltered if more than this share of its first hits reach one of these E-values."""
_CONTRADICTING_FACTOR = 3
"""Two error rates contradict each other if one lets this many times as many hits pass."""
_LEAST_TO_CONTRADICT, _CHANCE_DECOYS = 10, 4
_MUCH_FILTERED = 0.05


def saved_score_key(score_type: str) -> str:
    """The meta value under which OpenMS tools keep a replaced score."""
    return score_type if "score" in score_type else f"{score_type}_score"


def search_score(entry: Entry, hit: Hit) -> tuple[ScoreKind, float]:
    """The hit's identification score, even if a localization score has taken its place. NaN without one."""
    native = entry.native
    kind, is_replaced = _main_score_kind(native.getScoreType(), native.isHigherScoreBetter())
    score = hit.native.getScore()
    if is_replaced:
        kind, score = _saved_score(entry, hit) or _score_among_meta_values(hit) or (kind, score)
    if score in WORST_SCORES[kind.higher_is_better]:
        own = hit.native.getMetaValue(OWN_SCORE + kind.name)
        score = score if own is None else _number(own)
    return kind, score


@lru_cache(maxsize=64)
def _main_score_kind(name: str, higher_is_better: bool) -> tuple[ScoreKind, bool]:
    """And whether it is a localization score."""
    return ScoreKind(name, higher_is_better), is_localization_score(name)


def ranking_score(entry: Entry, hit: Hit) -> tuple[ScoreKind, float]:
    """As `search_score`, but in place of a q-value another score of the hit, which tells more hits apart."""
    kind, score = search_score(entry, hit)
    return (is_q_value(kind) and _score_among_meta_values(hit, [Meaning.Q_VALUE])) or (kind, score)


def _saved_score(entry: Entry, hit: Hit) -> tuple[ScoreKind, float] | None:
    saved = entry.native.getMetaValue(SAVED_SCORE_TYPE)
    if isinstance(saved, str) and not is_localization_score(saved):
        for key in (saved_score_key(saved), saved):
            if isinstance(value := hit.native.getMetaValue(key), int | float):
                higher_is_better = entry.native.getMetaValue(SAVED_SCORE_DIRECTION) == "true"
                return ScoreKind(saved, higher_is_better), float(value)
    return None


def _score_among_meta_values(hit: Hit, excluded: Collection[Meaning] = ()) -> tuple[ScoreKind, float] | None:
    """Other tools keep the score that they replace, but not its direction, so only known names serve."""
    excluded = (*excluded, Meaning.LOCALIZATION, Meaning.OTHER)
    keys = sorted(key for key in hit.native.getKeys() if describe(key).meaning not in excluded)
    values = {key: hit.native.getMetaValue(key) for key in keys}
    kind = main_score_of([[RankedValues(1, values)]])
    return (kind, float(values[kind.name])) if kind else None


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


class _Estimate(NamedTuple):
    q_values: Floats | None
    reason: str


class _FirstHits:
    """The first hits that share one kind of score."""

    def __init__(self, kind: ScoreKind, members: list[tuple[Hit, float]], file: str) -> None:
        self.kind, self.hits, self._file = kind, [hit for hit, _ in members], file
        self.is_decoy = np.array([hit.is_decoy for hit in self.hits])
        self._scores = np.array([score for _, score in members])
        self._merit = self._scores if kind.higher_is_better else -self._scores
        best = np.argsort(-self._merit, kind="stable")[:_PROBES].tolist()
        probes = {*best, *range(0, len(members), max(len(members) // _PROBES, 1))}
        keys = {key for index in probes for key in self.hits[index].native.getKeys()}
        self._keys = sorted(
            keys, key=lambda key: (not key.startswith(_OPENMS_KEYS), describe(key).preference, key)
        )
        self.errors = self._error_probabilities()

    def _stated(self, meaning: Meaning) -> Floats | None:
        """The main score or else the first meta value with this meaning; NaN for a hit without it."""
        for name, values in self._all_stated(meaning):
            if is_plausible(name, values.tolist(), bool(self.is_decoy.any())):
                return np.where(values < 0, np.nan, values)
        return None

    def _all_stated(self, meaning: Meaning) -> Iterator[tuple[str, Floats]]:
        for key in (None, *self._keys):
            name = self.kind.name if key is None else key
            if describe(name).meaning is not meaning:
                continue
            if key is None:
                yield name, self._scores
            else:
                yield name, np.array([_number(hit.native.getMetaValue(key)) for hit in self.hits])

    def _error_probabilities(self) -> Floats | None:
        is_main = describe(self.kind.name).meaning is Meaning.PROBABILITY
        if not is_main and (errors := self._stated(Meaning.ERROR_PROBABILITY)) is not None:
            return errors
        if (right := self._stated(Meaning.PROBABILITY)) is None:
            return None
        return np.maximum(1 - right / (100 if (right > 1.001).any() else 1), 0.0)

    def estimate(self, fdr: float) -> _Estimate:
        level = f"{100 * fdr:g}% FDR"
        if (stated := self._stated(Meaning.Q_VALUE)) is not None:
            return _Estimate(self._where_known(stated, stated), f"{level} by their q-values")
        if any((values == 0).all() for _, values in self._all_stated(Meaning.Q_VALUE)):
            log.warning(
                "Every q-value in '%s' is 0, also those of its %d decoys, so the q-values are not used.",
                *(self._file, self.is_decoy.sum()),
            )
        if self.errors is not None:
            q_values = q_values_from_error_probabilities(self.errors, self.is_decoy)
            return _Estimate(
                self._where_known(q_values, self.errors), f"{level} by their error probabilities"
            )
        if not self.is_decoy.any() or is_localization_score(self.kind.name):
            return _Estimate(None, "")
        q_values = target_decoy_q_values(self._merit, self.is_decoy)
        if len(self.hits) * fdr < _SMALL_FILE_DECOYS and not (q_values <= fdr).any():
            rough = target_decoy_q_values(self._merit, self.is_decoy, added_decoys=0)
            if (rough <= fdr).any():
                log.warning(
                    "'%s' has too few good hits to show %s. They are chosen by decoys over targets alone, so "
                    "the rate is rough and may be higher.",
                    *(self._file, level),
                )
                q_values = rough
        reason = f"{level} by the decoys, {self.is_decoy.sum()} in all, and {self.kind.name or 'no score'}"
        return _Estimate(self._where_known(q_values, self._scores), reason)

    def contradiction(self, q_values: Floats, fdr: float) -> str:
        """What the decoys or the error probabilities say against the chosen q-values, if anything."""

        def passing(rates: Floats) -> int:
            return int(((rates <= fdr) & ~self.is_decoy).sum())

        targets, passes = passing(q_values), q_values <= fdr
        # A decoy behind the last target shares that target's q-value, however poor it is.
        last_target = self._merit[passes & ~self.is_decoy].min(initial=math.inf)
        decoys = int((passes & self.is_decoy & (self._merit >= last_target)).sum())
        if decoys > _CONTRADICTING_FACTOR * fdr * targets + _CHANCE_DECOYS:
            return f"{targets} targets pass, but so do {decoys} decoys"
        if self.errors is not None:
            by_errors = passing(q_values_from_error_probabilities(self.errors, self.is_decoy))
            if _is_far_more(targets, by_errors) or _is_far_more(by_errors, targets):
                return f"{targets} targets pass, but {by_errors} by their error probabilities"
        if self.is_decoy.any() and not is_localization_score(self.kind.name):
            by_decoys = passing(target_decoy_q_values(self._merit, self.is_decoy))
            if _is_far_more(by_decoys, targets):
                return f"{targets} targets pass, but {by_decoys} by the decoys"
        return ""

    def _where_known(self, q_values: Floats, evidence: Floats) -> Floats:
        if (missing := np.isnan(evidence)).any():
            log.warning(
                "%d first hits in '%s' lack the score or error rate that the others have, so they are not "
                "confident.",
                *(missing.sum(), self._file),
            )
        return np.where(missing, 1.0, q_values)

    def record(self, is_confident: Bools, q_values: Floats | None) -> None:
        unknown = [None] * len(self.hits)
        rates = unknown if q_values is None else q_values.tolist()
        errors = unknown if self.errors is None else self.errors.tolist()
        for hit, passes, q_value, error in zip(self.hits, is_confident.tolist(), rates, errors, strict=True):
            hit.is_confident, hit.q_value = passes, q_value
            hit.error_probability = None if error is None or math.isnan(error) else error

    def failed_threshold(self, identifications: Identifications) -> Bools:
        """A search in which every hit failed, as Comet writes it, has not applied a threshold."""
        if PASSES_THRESHOLD not in self._keys:
            return np.zeros(len(self.hits), bool)
        marks = [str(hit.native.getMetaValue(PASSES_THRESHOLD)).lower() for hit in self.hits]
        searches = [identifications.entries[hit.entry].native.getIdentifier() for hit in self.hits]
        judged = {search for search, mark in zip(searches, marks, strict=True) if mark in ("1", "true")}
        return np.array([mark in ("0", "false") for mark in marks]) & np.isin(searches, list(judged))

    def without_error_rate(self, has_threshold: bool, has_runners_up: bool) -> tuple[Bools, str]:
        """Takes the file as filtered, but for hits that have no score."""
        passes, advice = ~np.isnan(self._scores), "Filter by FDR before localizing"
        if self.is_decoy.any():
            log.warning(
                "'%s' has %d decoys, but %s has replaced the search's score, so false identifications cannot "
                "be told apart. %s.",
                *(self._file, self.is_decoy.sum(), self.kind.name, advice),
            )
            return passes, "all targets, as the search's score is gone"
        reason = "all targets, as there are no q-values, error probabilities or decoys to go by"
        sign = "its spectra have several hits each" * has_runners_up
        if (e_values := self._stated(Meaning.E_VALUE)) is not None:
            for limit in _WEAK_E_VALUES:
                if (is_weak := e_values >= limit).mean() > _WEAK_SHARE:
                    sign = f"{is_weak.sum()} first hits have an E-value of {limit:g} or more"
        if sign and not has_threshold:
            log.warning(
                "'%s' looks unfiltered (%s), but no decoys are recognized in it. Sites may look sure and yet "
                "be on a wrong peptide. %s, or name the decoys with -decoy_string.",
                *(self._file, sign, advice),
            )
        return passes, reason


def _is_far_more(count: int, other: int) -> bool:
    return count >= _LEAST_TO_CONTRADICT and count > _CONTRADICTING_FACTOR * other


def mark_confident(identifications: Identifications, fdr: float = DEFAULT_FDR) -> str:
    """Set `is_confident` on the target first hits that pass `fdr`, and say how that was decided.

    Every first hit also gets its `q_value` and `error_probability`, where there are any.
    """
    superseded = {
        run.getIdentifier()
        for run in identifications.runs
        if run.getSearchParameters().metaValueExists(SUPERSEDED)
    }
    groups = _first_hits(identifications, superseded)
    estimates = [group.estimate(fdr) for group in groups]
    rated = [group for group, found in zip(groups, estimates, strict=True) if found.q_values is not None]
    reasons = ["none of the lists that the file calls intermediate"] * bool(superseded)
    for group, (q_values, reason) in zip(groups, estimates, strict=True):
        failed = group.failed_threshold(identifications)
        if q_values is None:
            has_runners_up = any(len(identifications.entries[hit.entry].hits) > 1 for hit in group.hits)
            passes, reason = group.without_error_rate(bool(failed.any()), has_runners_up)
            passes &= ~_left_unrated(group, rated, identifications)
        else:
            passes = q_values <= fdr
            if contradiction := group.contradiction(q_values, fdr):
                log.warning(
                    "The error rates in '%s' contradict each other: at %s, %s. Check how they were computed.",
                    *(identifications.name, reason, contradiction),
                )
        group.record(passes & ~failed & ~group.is_decoy, q_values)
        reasons.append(
            reason + f", less {failed.sum()} that failed the file's threshold" * bool(failed.any())
        )
    if count := withdraw_contradicted(identifications):
        reasons.append(f"less {count} that another search in the file speaks against")
    reason = "; ".join(dict.fromkeys(reasons))
    _warn_of_empty_runs(identifications, reason)
    return reason


def mark_for_sites(identifications: Identifications, fdr: float) -> str:
    """As `mark_confident`, for -max_fdr. Users of a filtered table expect all its rows to count."""
    reason = mark_confident(identifications, fdr)
    if any(run.getSearchParameters().metaValueExists(FILTERED) for run in identifications.runs):
        targets = [hit for hit in identifications.hits if hit.rank == 0 and not hit.is_decoy]
        if failed := sum(not hit.is_confident for hit in targets):
            log.log(
                logging.WARNING if failed > _MUCH_FILTERED * len(targets) else logging.INFO,
                "The search engine has filtered '%s' already, but %d of its %d targets do not pass %s, and "
                "give no site. -max_fdr 1 keeps them.",
                *(identifications.name, failed, len(targets), reason),
            )
    return reason


def _warn_of_empty_runs(identifications: Identifications, reason: str) -> None:
    """A run without a confident hit adds nothing to a study, which is easily overlooked among many."""
    paths = {path for run in identifications.runs for path in searched_paths(run)}
    first_hits: dict[str, list[Hit]] = {path: [] for path in sorted(paths)}
    searched_files = searched_files_of(identifications) if len(paths) > 1 else [None]
    if None in searched_files:
        first_hits = {"": [entry.hits[0] for entry in identifications.entries if entry.hits]}
    else:
        for entry, searched in zip(identifications.entries, filter(None, searched_files), strict=True):
            first_hits.setdefault(searched.path, []).extend(entry.hits[:1])
    for path, hits in first_hits.items():
        if not any(hit.is_confident for hit in hits):
            run = f"The run '{path}' in" if path else "The run in"
            cause = _why_none_is_confident(hits, reason)
            log.warning(
                "%s '%s' has no confident hit, so it gives no site: %s.", run, identifications.name, cause
            )


def _why_none_is_confident(hits: list[Hit], reason: str) -> str:
    if not hits:
        return "nothing was identified in it"
    targets = [hit for hit in hits if not hit.is_decoy]
    if not targets:
        return f"all {len(hits)} first hits are decoys"
    rates = [hit.q_value for hit in targets if hit.q_value is not None]
    best = f", and the best reaches only {round(100 * min(rates), 2):g}%" if rates else ""
    return f"none of its {len(targets)} targets passes ({reason}){best}"


def _first_hits(identifications: Identifications, superseded: set[str]) -> list[_FirstHits]:
    """Grouped by engine too, since two engines' scores of one name are not on one scale."""
    engines = {run.getIdentifier(): run.getSearchEngine() for run in identifications.runs}
    is_mixed = bool(superseded) or len(set(engines.values())) > 1
    members: defaultdict[tuple[ScoreKind, str | None], list[tuple[Hit, float]]] = defaultdict(list)
    for entry in identifications.entries:
        search = entry.search if is_mixed else None
        if entry.hits and search not in superseded:
            kind, score = search_score(entry, entry.hits[0])
            members[kind, engines.get(search)].append((entry.hits[0], score))
    return [_FirstHits(kind, hits, identifications.name) for (kind, _), hits in members.items()]


def _left_unrated(group: _FirstHits, rated: list[_FirstHits], identifications: Identifications) -> Bools:
    """The hits of a search whose other hits do have an error rate: what gave it passed these over."""

    def search_of(hit: Hit) -> str:
        return str(identifications.entries[hit.entry].native.getIdentifier())

    searches = {search_of(hit) for each in rated for hit in each.hits}
    unrated = np.array([bool(searches) and search_of(hit) in searches for hit in group.hits])
    if unrated.any():
        log.warning(
            "%d first hits in '%s' have only %s, while others of their search have an error rate. They are "
            "not confident.",
            *(unrated.sum(), identifications.name, group.kind.name or "no score"),
        )
    return unrated
