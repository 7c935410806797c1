"""The table of matches, as page/matches.js reads it."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from openms_phosloc.core.scales import SCALES
from openms_phosloc.io.identifications.sequences import MODIFICATION_SPELLING
from openms_phosloc.io.results.records import LocalizedMatch
from openms_phosloc.report.packing import by_column
from openms_phosloc.report.site_rows import SiteNames
from openms_phosloc.report.spectra.annotation import Subject
from openms_phosloc.sites.collection import CollectedSites

PlotPlace = tuple[int, int] | str | None
"""The block that holds a match's spectrum and its place there, or else why it has none; None if left out."""

_RESIDUE = re.compile(rf"([A-Z.])({MODIFICATION_SPELLING})?")
_COLUMNS = (
    *("placement", "movedFrom", "second", "doubt", "status", "outcome", "score", "probability", "flr"),
    *("charge", "mz", "minutes", "spectrum", "run", "confident", "countsFor", "bestOf", "calls", "plot"),
)


class _PlacementRow(NamedTuple):
    """What the matches of one placement have in common."""

    letters: str
    sites: tuple[int, ...]
    text: str
    site: str
    """Such as "AQP2 S256"."""
    proteins: list[str]


@lru_cache(maxsize=65536)
def moved_from(searched_text: str, text: str) -> tuple[int, ...]:
    """The residues that the search engine had modified, and the localizer left bare.

    A localizer also respells a mass shift as a name, so only the places of the modifications count.
    """
    return tuple(sorted(_modified_residues(searched_text) - _modified_residues(text)))


def _modified_residues(text: str) -> set[int]:
    spellings = [spelling for letter, spelling in _RESIDUE.findall(text) if letter != "."]
    return {position for position, spelling in enumerate(spellings) if spelling}


class MatchTable:
    def __init__(self, collected: CollectedSites, names: SiteNames, runs: Sequence[str]) -> None:
        self._collected, self._names, self._runs = collected, names, runs
        self._placements: dict[str, tuple[int, _PlacementRow]] = {}
        self._rows: list[tuple[object, ...]] = []

    def __len__(self) -> int:
        return len(self._rows)

    def _placement_of(self, match: LocalizedMatch) -> _PlacementRow:
        if known := self._placements.get(match.text):
            return known[1]
        located = self._collected.locations.get(match.letters, ())
        proteins = list(dict.fromkeys(place[0] for place in located)) or match.accessions
        sites = match.placed.sites if match.placed else match.sequence.peptide.sites
        return _PlacementRow(match.letters, sites, match.text, self._names.of_match(match), proteins)

    def subject(self, match: LocalizedMatch) -> Subject:
        return Subject(match, self._runs[match.run], self._names.of_match(match, with_accession=True))

    def answers(self, match: LocalizedMatch, searches: Iterable[str]) -> bool:
        """Whether every word of one of the searches occurs in its row, as in the page's search box."""
        row = self._placement_of(match)
        texts = (row.letters, row.text, row.site, *row.proteins, match.status, match.query.reference)
        content = " ".join((*texts, self._runs[match.run])).lower()
        return any(all(word in content for word in search.lower().split()) for search in searches)

    def add(self, match: LocalizedMatch, best_of: Sequence[int], plot: PlotPlace) -> None:
        """`best_of` are the sites whose best match it is."""
        if match.text not in self._placements:
            self._placements[match.text] = len(self._placements), self._placement_of(match)
        placed, query, left = match.placed, match.query, moved_from(match.searched_text, match.text)
        others = match.other_placements.items()
        self._rows.append(
            (
                self._placements[match.text][0],
                self._names.residues(match.letters, left, match.places) if left else "",
                self._names.residues(match.letters, placed.second.sites, match.places)
                if placed and placed.second
                else "",
                placed.doubt if placed else "",
                match.status,
                match.outcome,
                _rounded(placed.score, 3) if placed else None,
                _rounded(placed.probability, 5) if placed else None,
                _rounded(placed.flr, 4) if placed else None,
                query.charge,
                _rounded(query.mz, 4),
                _rounded(query.retention_time / 60, 2),
                query.reference,
                match.run,
                match.is_confident,
                self._collected.sites_of(match),
                best_of,
                {name: (each.status, _rounded(each.score, 3), each.sites) for name, each in others},
                plot,
            )
        )

    def for_page(self, localizer: str) -> dict[str, object]:
        return {
            "localizer": localizer,
            "scoreNames": {name: each.name for name, each in SCALES.items()},
            "runs": self._runs,
            "placements": by_column(_PlacementRow._fields, [row for _, row in self._placements.values()]),
            "matches": by_column(_COLUMNS, self._rows),
        }


def _rounded(value: float | None, decimals: int) -> float | None:
    return round(value, decimals) if value is not None and math.isfinite(value) else None
