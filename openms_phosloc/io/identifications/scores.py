"""What a score means, which way it runs, and which of a search's scores is its main one.

pepXML and mzIdentML do not name a main score. An error rate goes before an E-value, and that before the
engine's own score. A localization score is never taken.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any, NamedTuple

from openms_phosloc.io.identifications.vocabulary import term_of

OWN_SCORE = "own:"
"""Before a score type: the meta value with the score, or `none`, of a hit whose main score is a stand-in."""
WORST_SCORES = {True: (0.0, -1e9), False: (1.0, 1e9)}
"""The stand-ins for a rate and for any other score, by whether higher is better."""

_MOST_CONTRADICTED = 0.25
"""The share of neighbouring ranks that a main score may put the wrong way round."""


class Meaning(Enum):
    Q_VALUE = auto()
    ERROR_PROBABILITY = auto()
    PROBABILITY = auto()
    """That the hit is right, as a fraction or in per cent."""
    E_VALUE = auto()
    """Or a p-value."""
    ENGINE_SCORE = auto()
    LOCALIZATION = auto()
    OTHER = auto()


RATES = (Meaning.Q_VALUE, Meaning.ERROR_PROBABILITY, Meaning.PROBABILITY)


class ScoreKind(NamedTuple):
    name: str
    higher_is_better: bool


class Description(NamedTuple):
    meaning: Meaning
    higher_is_better: bool | None
    """None if only the file can tell."""
    preference: int
    """The lowest becomes the main score."""


class _Rule(NamedTuple):
    meaning: Meaning
    higher_is_better: bool | None
    pattern: str
    term: str = ""
    """The PSI-MS term whose descendants the rule covers, whatever their names."""


_START, _END = "(?<![a-z])", "(?![a-z])"
_OF_ONE_MATCH = "^(?!.*(pep(tide)?.?q|(?<!percolator )peptide(?!shaker))).*"
_LOCALIZATION = re.compile(
    rf"phospho(score|rs)|{_START}(a|d|md|h)-?score|luciphor|^phosloc(?!rescore)|ptm|locali[sz]|{_START}(site|flr)",
    re.IGNORECASE,
)
_LOCALIZATION_TERMS = {"MS:1002689", "MS:1002506", "MS:1002538"}
_NO_MATCH_SCORE = re.compile(
    rf"^{OWN_SCORE}|protein(?!prospector|lynx|scape|pilot)|delta|de.?novo|next|second|without"
    "|threshold|identityscore|homology|rank|expression",
    re.IGNORECASE,
)
_LOGARITHM = re.compile(rf"log|{_START}(ln|lg)", re.IGNORECASE)
_OTHER_SCORE = re.compile(r"[ep].?value|expect|prob|score|10lgp|fval$|dot$", re.IGNORECASE)
_Q = rf"q.?value|{_START}(?<!local )fdr(score)?(_score)?$|_q$"
# In the order of preference.
_RULES = (
    _Rule(Meaning.PROBABILITY, True, "(inter|i).?prophet.?prob"),
    _Rule(Meaning.PROBABILITY, True, "prophet.?prob"),
    _Rule(
        Meaning.ERROR_PROBABILITY, False, rf"posterior.?error|{_START}pep(_score)?$|local fdr", "MS:1002351"
    ),
    _Rule(Meaning.Q_VALUE, False, f"{_OF_ONE_MATCH}({_Q})", "MS:1002354"),
    _Rule(
        Meaning.PROBABILITY,
        True,
        "posterior.?prob|(paragon:|psm )confidence$|scaffold:peptide probability",
        "MS:1002357",
    ),
    _Rule(Meaning.E_VALUE, False, "spec.?e.?value"),
    _Rule(Meaning.E_VALUE, False, rf"expect(?!ed)|exp value|{_START}e.?val(ue)?{_END}", "MS:1002353"),
    _Rule(Meaning.E_VALUE, False, rf"{_START}p.?val(ue)?{_END}|peppvalue", "MS:1002352"),
    _Rule(Meaning.Q_VALUE, False, _Q),
    _Rule(Meaning.ENGINE_SCORE, True, "xcorr(.score)?$|hyperscore|ions?.?score|mascot:score|mvh$"),
    _Rule(Meaning.ENGINE_SCORE, None, "score$"),
)


def is_localization_score(name: str) -> bool:
    return describe(name).meaning is Meaning.LOCALIZATION


def is_q_value(kind: ScoreKind) -> bool:
    return describe(kind.name).meaning is Meaning.Q_VALUE


@lru_cache(maxsize=4096)
def describe(key: str) -> Description:
    """`key` is a PSI-MS accession or any name, with or without the `_score` that OpenMS adds to save it."""
    term = term_of(key.removesuffix("_score")) if re.search("[: -]", key) else None
    name, lineage, order = term or (key, frozenset(), None)
    if _LOCALIZATION.search(name) or lineage & _LOCALIZATION_TERMS:
        return Description(Meaning.LOCALIZATION, None, len(_RULES))
    if not _NO_MATCH_SCORE.search(name):
        if not _LOGARITHM.search(name):
            for preference, rule in enumerate(_RULES):
                if rule.term in lineage or re.search(rule.pattern, name, re.IGNORECASE):
                    # The meaning goes first: the vocabulary has one engine's error probability as "higher".
                    direction = order if rule.higher_is_better is None else rule.higher_is_better
                    return Description(rule.meaning, direction, preference)
        if order is not None or _OTHER_SCORE.search(name):
            return Description(Meaning.ENGINE_SCORE, order, len(_RULES))
    return Description(Meaning.OTHER, None, len(_RULES))


def number_in(values: Mapping[str, Any], key: str) -> float:
    """NaN if it is missing or no number, or is the negative number that stands for a missing rate."""
    value = values.get(key)
    if not isinstance(value, int | float) or (value < 0 and describe(key).meaning in RATES):
        return math.nan
    return float(value)


def is_plausible(key: str, numbers: Sequence[float], has_decoys: bool) -> bool:
    """Whether the numbers can mean what their name says. Sage, for one, gives logarithms as its rates."""
    known = [number for number in numbers if not math.isnan(number)]
    meaning = describe(key).meaning
    if meaning in (*RATES, Meaning.E_VALUE) and 2 * sum(number < 0 for number in known) > len(known):
        return False
    # Some writers give every hit, decoys too, a perfect rate when they have worked out none.
    if has_decoys and meaning in RATES and set(known) == {float(meaning is Meaning.PROBABILITY)}:
        return False
    return bool(known) and not (meaning is Meaning.ERROR_PROBABILITY and max(known) > 1.001)


class RankedValues(NamedTuple):
    """One hit, as the choice of a main score sees it."""

    rank: int
    values: Mapping[str, Any]
    is_decoy: bool = False


def main_score_of(identifications: Sequence[Sequence[RankedValues]]) -> ScoreKind | None:
    """The key and direction of the most telling score that the file's own ranks bear out.

    Each identification's hits are in the order of their ranks.
    """
    contradicted = None
    for key in _usable_keys(identifications):
        falling, rising = _steps_between_ranks(identifications, key)
        is_higher = describe(key).higher_is_better
        if is_higher is None:
            is_higher = falling > rising if falling != rising else _targets_score_higher(identifications, key)
        if (rising if is_higher else falling) <= _MOST_CONTRADICTED * (falling + rising):
            return ScoreKind(key, is_higher)
        contradicted = contradicted or ScoreKind(key, is_higher)
    return contradicted


def _usable_keys(identifications: Sequence[Sequence[RankedValues]]) -> Iterator[str]:
    """Those that name a score of the match and have plausible values, the most telling first."""
    values = [hit.values for hits in identifications for hit in hits]
    has_decoys = any(hits[0].is_decoy for hits in identifications if hits)
    for key in sorted(dict.fromkeys(chain.from_iterable(values)), key=lambda key: describe(key).preference):
        if describe(key).meaning not in (Meaning.LOCALIZATION, Meaning.OTHER):
            numbers = [number for each in values if isinstance(number := each.get(key), int | float)]
            if is_plausible(key, numbers, has_decoys):
                yield key


def _steps_between_ranks(identifications: Sequence[Sequence[RankedValues]], key: str) -> tuple[int, int]:
    """How often the score falls from one rank to the next, and how often it rises."""
    steps = [
        number_in(better.values, key) - number_in(worse.values, key)
        for hits in identifications
        for better, worse in pairwise(hits)
        if better.rank < worse.rank
    ]
    return sum(step > 0 for step in steps), sum(step < 0 for step in steps)


def _targets_score_higher(identifications: Sequence[Sequence[RankedValues]], key: str) -> bool:
    """True as well where there is nothing to compare."""
    numbers: dict[bool, list[float]] = {True: [], False: []}
    for hit in (hits[0] for hits in identifications if hits):
        if math.isfinite(number := number_in(hit.values, key)):
            numbers[hit.is_decoy].append(number)
    decoys, targets = numbers.values()
    return not (decoys and targets) or sum(targets) / len(targets) >= sum(decoys) / len(decoys)


def sortable_scores(kind: ScoreKind, scores: Sequence[float]) -> list[float]:
    """OpenMS sorts hits by score. From the first that lacks one or is out of order, all get the worst."""
    sign = 1 if kind.higher_is_better else -1
    of_rates, worst = WORST_SCORES[kind.higher_is_better]
    if describe(kind.name).meaning in RATES and not any(sign * score < sign * of_rates for score in scores):
        worst = of_rates
    kept: list[float] = []
    for score in scores:
        if math.isnan(score) or (kept and sign * score > sign * kept[-1]):
            break
        kept.append(score)
    return kept + [worst] * (len(scores) - len(kept))
