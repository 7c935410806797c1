"""Writes localizations into hits, as docs/output.md describes them."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import pyopenms as oms

from openms_phosloc.core.localization import (
    MZTAB_FLR,
    MZTAB_MODIFICATIONS,
    Localization,
    Localizer,
    MetaValue,
)
from openms_phosloc.io.identifications.confidence import (
    SAVED_SCORE_DIRECTION,
    SAVED_SCORE_TYPE,
    saved_score_key,
)
from openms_phosloc.io.identifications.hits import Entry, Hit, Identifications
from openms_phosloc.io.identifications.idxml_text.elements import TextElement
from openms_phosloc.io.identifications.search_results import ORIGINAL_SEQUENCE
from openms_phosloc.io.results.proforma import proforma_template

log = logging.getLogger(__name__)

Item = TypeVar("Item")

UNSCORED = -1.0

_GROUP_SIZE = 700
_REMEMBERED_PLACEMENTS = 10_000
_FIRST_ASCORE = "AScore_1"
_PHOSPHOSCORING_VALUES = re.compile(r"AScore_(\d+|pep_score)")


def set_values(hit: Hit, values: Mapping[str, MetaValue]) -> None:
    _set_all([(hit.native, values)])


def set_values_of_all(pairs: Iterable[tuple[Hit, Mapping[str, MetaValue]]]) -> None:
    _set_all((hit.native, values) for hit, values in pairs)


def groups_of(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Values are written fastest for a few hundred hits at a time."""
    remaining = iter(items)
    while group := list(islice(remaining, _GROUP_SIZE)):
        yield group


def _set_all(pairs: Iterable[tuple[Any, Mapping[str, MetaValue]]]) -> None:
    """Each pair is a hit or an identification as it was loaded, and its new values."""
    for group in groups_of(pairs):
        if isinstance(first := group[0][0], TextElement):
            first.set_all(*zip(*group, strict=True))
            continue
        for native, values in group:
            for key, value in values.items():
                native.setMetaValue(key, value)


def set_search_values(identifications: Identifications, tool: str, values: Mapping[str, MetaValue]) -> None:
    """Replace the tool's values in each run, and in its search parameters.

    Only the run's own survive merging: OpenMS folds equal search parameters into one, whatever their values.
    """
    replaced: set[str] = set()
    for run in identifications.runs if values else ():
        parameters = run.getSearchParameters()
        for holder in (parameters, run):
            keys: list[str] = []
            holder.getKeys(keys)
            for key in keys:
                if key.startswith(f"{tool}_"):
                    holder.removeMetaValue(key)
        earlier = parameters.getMetaValue(MZTAB_MODIFICATIONS)
        if isinstance(earlier, list) and earlier != values.get(MZTAB_MODIFICATIONS, earlier):
            replaced.update(str(each).partition(" (")[0] for each in earlier)
            if not parameters.metaValueExists(f"{MZTAB_MODIFICATIONS}_original"):
                parameters.setMetaValue(f"{MZTAB_MODIFICATIONS}_original", earlier)
        for key, value in values.items():
            parameters.setMetaValue(key, value)
            if key.startswith(f"{tool}_"):
                run.setMetaValue(key, value)
        run.setSearchParameters(parameters)
    modification = identifications.sequences.modification.name
    if others := sorted(replaced - {modification}):
        log.warning(
            "In '%s' %s was localized before. The probabilities and the FLR are now those of %s; keep one "
            "file for each modification.",
            *(identifications.name, " and ".join(others), modification),
        )


def remove_values_of(tool: str, hit: Hit) -> None:
    """Remove what an earlier run of the same tool left, so that no stale value stands beside new ones."""
    native = hit.native
    is_ascore = tool == "PhosLocAscore"
    if native.metaValueExists(f"{tool}_status") or (is_ascore and native.metaValueExists(_FIRST_ASCORE)):
        for key in native.getKeys():
            if key.startswith(f"{tool}_") or (is_ascore and _PHOSPHOSCORING_VALUES.fullmatch(key)):
                native.removeMetaValue(key)
        if tool == "PhosLoc":
            native.removeMetaValue(MZTAB_FLR)
    elif tool == "PhosLoc" and native.metaValueExists(MZTAB_FLR):
        # PhosLoc has to write its FLR under LuciPHOr's name, so LuciPHOr's own steps aside.
        native.setMetaValue(f"{MZTAB_FLR}_original", native.getMetaValue(MZTAB_FLR))
        native.removeMetaValue(MZTAB_FLR)


class _Placement(NamedTuple):
    text: str
    native: oms.AASequence | None
    """None if it is the input's."""
    sites: list[int]
    candidates: list[int]
    proforma: str


class Annotator:
    """Writes one tool's results. A peptide is seen many times, so each placement is spelt only once."""

    def __init__(self, identifications: Identifications, tool: str) -> None:
        self._sequences, self._tool = identifications.sequences, tool
        self._placements: dict[tuple[object, ...], _Placement] = {}
        names = "status sequence score sites site_scores candidate_sites site_probabilities proforma"
        self._keys = [f"{tool}_{name}" for name in names.split()]

    def annotate(self, results: Sequence[tuple[Hit, Localization]]) -> list[str]:
        """Write each result into its hit, and return the hits' sequences from now on."""
        pairs = [(hit, self._values(hit, result)) for hit, result in results]
        set_values_of_all(pairs)
        return [values.get(self._keys[1], hit.text) for hit, values in pairs]

    def _values(self, hit: Hit, result: Localization) -> dict[str, Any]:
        """This also moves the modification, and removes the values of an earlier run."""
        status, sequence, score, sites, site_scores, candidates, probabilities, proforma = self._keys
        native = hit.native
        values: dict[str, Any] = {ORIGINAL_SEQUENCE: hit.text, status: str(result.status)}
        remove_values_of(self._tool, hit)
        if native.metaValueExists(ORIGINAL_SEQUENCE):
            del values[ORIGINAL_SEQUENCE]
        if result.score is None:
            return values
        placement = self._placement(hit, result)
        if placement.native is not None:
            native.setSequence(placement.native)
        values[sequence], values[score] = placement.text, result.score
        values[sites], values[site_scores] = placement.sites, result.site_scores
        values |= result.values
        if result.candidates:
            values[candidates], values[probabilities] = placement.candidates, result.probabilities
            values[proforma] = placement.proforma % tuple(result.probabilities)
        if result.second_sites:
            second = self._sequences.spell(hit.sequence, list(result.second_sites), [])
            values[f"{self._tool}_second_sequence"] = second
            values[f"{self._tool}_second_sites"] = [site + 1 for site in result.second_sites]
        return values

    def _placement(self, hit: Hit, result: Localization) -> _Placement:
        key = (hit.text, *result.sites, None, *result.lost_sites)
        if (known := self._placements.get(key)) is None:
            if len(self._placements) >= _REMEMBERED_PLACEMENTS:
                self._placements.clear()
            text = self._sequences.spell(hit.sequence, result.sites, result.lost_sites)
            known = self._placements[key] = _Placement(
                text,
                None if text == hit.text else oms.AASequence.fromString(text),
                [site + 1 for site in result.sites],
                [site + 1 for site in result.candidates],
                proforma_template(hit.sequence, result, self._sequences.modification)
                if result.candidates
                else "",
            )
        return known


def save_main_scores(entries: Sequence[Entry], tool: str) -> None:
    """Keep the main scores as meta values, under the names that IDScoreSwitcher looks for."""
    unsaved = [entry.native for entry in entries if not entry.native.metaValueExists(SAVED_SCORE_TYPE)]
    _set_all((native, _kind_of_score(native)) for native in unsaved)
    _set_all(pair for entry in entries for pair in _unsaved_scores(entry, tool))


def _kind_of_score(entry: oms.PeptideIdentification) -> dict[str, MetaValue]:
    direction = "true" if entry.isHigherScoreBetter() else "false"
    return {SAVED_SCORE_TYPE: entry.getScoreType(), SAVED_SCORE_DIRECTION: direction}


def _unsaved_scores(entry: Entry, tool: str) -> Iterator[tuple[oms.PeptideHit, dict[str, MetaValue]]]:
    score_type = entry.native.getScoreType()
    if not score_type.startswith(f"{tool}_"):
        for hit in (each.native for each in entry.hits):
            if not hit.metaValueExists(score_type) and not hit.metaValueExists(f"{score_type}_score"):
                yield hit, {saved_score_key(score_type): hit.getScore()}


def replace_main_scores(entries: Iterable[Entry], method: Localizer) -> None:
    """Make the localization score the main score. OpenMS sorts by it, and the first hit must stay first."""
    key, score_type = f"{method.name}_score", method.score_type
    entries = [entry for entry in entries if entry.hits]
    unsaved = [
        entry
        for entry in entries
        if entry.native.getScoreType() != score_type or not entry.native.metaValueExists(SAVED_SCORE_TYPE)
    ]
    save_main_scores(unsaved, method.name)
    for entry in entries:
        entry.native.setScoreType(score_type)
        entry.native.setHigherScoreBetter(True)
        first, *others = entry.hits
        score = first.native.getMetaValue(key)
        score = UNSCORED if score is None else score
        first.native.setScore(score)
        for hit in others:
            hit.native.setScore(UNSCORED if score >= UNSCORED else score - 1)
