"""The table of matches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from openms_phosloc.io.results.records import LocalizedMatch
from openms_phosloc.sites.collection import CollectedSites, SiteCollector
from openms_phosloc.sites.site import Site

MatchKey = tuple[int, int]
"""A run, and the index of an identification in its file."""


def best_match_key(site: Site) -> MatchKey:
    best_match = site.assignments[0].best_match
    return best_match.run, best_match.entry


class Call(NamedTuple):
    """One method's result."""

    status: str
    score: float
    sites: tuple[int, ...]


class Row(NamedTuple):
    seen: LocalizedMatch
    status: str
    run: str
    protein_sites: str
    """Such as "AQP2 S256"."""
    proteins: list[str]
    calls: dict[str, Call]
    """By method, for those that scored it."""

    @property
    def text(self) -> str:
        return self.seen.text

    @property
    def key(self) -> MatchKey:
        return self.seen.run, self.seen.entry

    @property
    def searched_text(self) -> str:
        return self.seen.searched_text

    @property
    def is_moved(self) -> bool:
        """A localizer also respells a mass shift as a name, so only the places of the brackets count."""
        return _outline(self.text) != _outline(self.searched_text)

    def record(self, counted: Sequence[int], best_of: Sequence[int]) -> dict[str, object]:
        """As page/matches.js reads it, with the sites that it counts for and is the best match of."""
        query, placed = self.seen.query, self.seen.placed
        peptide = self.seen.sequence.peptide
        return {
            "letters": peptide.residues,
            "sites": placed.sites if placed else peptide.sites,
            "text": self.text,
            "searched": self.searched_text if self.is_moved else "",
            "site": self.protein_sites,
            "proteins": self.proteins,
            "status": self.status,
            "outcome": self.seen.outcome,
            "score": _rounded(placed.score) if placed else None,
            "probability": _rounded(placed.probability) if placed else None,
            "flr": _rounded(placed.flr) if placed else None,
            "charge": query.charge,
            "mz": _rounded(query.mz, 8),
            "minutes": _rounded(query.retention_time / 60),
            "spectrum": query.reference,
            "run": self.run,
            "confident": self.seen.is_confident,
            "countsFor": counted,
            "bestOf": best_of,
            "calls": {
                name: (call.status, _rounded(call.score), call.sites) for name, call in self.calls.items()
            },
        }

    def answers(self, search: str) -> bool:
        """Whether every word occurs in it, as in the page's search box."""
        texts = (self.seen.letters, self.text, self.protein_sites, *self.proteins)
        content = " ".join((*texts, self.status, self.seen.query.reference, self.run)).lower()
        return all(word in content for word in search.lower().split())


def _outline(text: str) -> str:
    depth, kept = 0, []
    for character in text:
        if depth == 0:
            kept.append("(" if character == "[" else character)
        depth += (character in "([") - (character in ")]")
    return "".join(kept)


def _rounded(value: object, digits: int = 5) -> float | None:
    return float(f"{value:.{digits}g}") if isinstance(value, int | float) and math.isfinite(value) else None


def match_rows(
    observations: Sequence[LocalizedMatch],
    localizers: Sequence[str],
    collector: SiteCollector,
    collected: CollectedSites,
) -> list[Row]:
    runs = collector.run_names()
    rows = []
    for seen in observations:
        results = {
            name: seen.placed if name == collector.localizer else seen.other_placements.get(name)
            for name in localizers
        }
        calls = {name: Call(each.status, each.score, each.sites) for name, each in results.items() if each}
        located = collected.locations.get(seen.letters, ())
        proteins = list(dict.fromkeys(accession for accession, _ in located)) or seen.accessions
        label = _protein_sites(seen, collector, collected)
        rows.append(Row(seen, seen.status, runs[seen.run], label, proteins, calls))
    return rows


def _protein_sites(seen: LocalizedMatch, collector: SiteCollector, collected: CollectedSites) -> str:
    letters = seen.letters
    accession, start = collected.leading.get(letters, (next(iter(seen.accessions), ""), None))
    protein = collector.proteome.proteins.get(accession)
    name = (protein and protein.gene) or accession
    if start is None or seen.placed is None:
        return name
    return f"{name} " + ", ".join(f"{letters[site]}{start + site + 1}" for site in seen.placed.sites)
