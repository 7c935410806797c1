"""The table of matches."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.search_results import ORIGINAL_SEQUENCE
from openms_phosloc.io.results.reader import Placements
from openms_phosloc.sites.collection import CollectedSites, SiteCollector
from openms_phosloc.sites.inference import Site
from openms_phosloc.sites.observations import Observation

MatchKey = tuple[int, str, str]
"""A run, a spectrum reference and a placement."""


def best_match_key(site: Site) -> MatchKey:
    best_match = site.assignments[0].best_match
    return best_match.run, best_match.spectrum, best_match.text


class Call(NamedTuple):
    """One method's result."""

    status: str
    score: float
    sites: tuple[int, ...]


class Row(NamedTuple):
    seen: Observation
    status: str
    run: str
    protein_sites: str
    """Such as "AQP2 S256"."""
    proteins: list[str]
    calls: dict[str, Call]
    """By method, for those that scored it."""

    @property
    def text(self) -> str:
        return self.seen.placed.text if self.seen.placed else self.seen.hit.text

    @property
    def key(self) -> MatchKey:
        return self.seen.run, self.seen.query.reference, self.text

    @property
    def searched_text(self) -> str:
        return str(self.seen.hit.native.getMetaValue(ORIGINAL_SEQUENCE) or self.text)

    @property
    def is_moved(self) -> bool:
        """A localizer also respells a mass shift as a name, so only the places of the brackets count."""
        return _outline(self.text) != _outline(self.searched_text)

    def record(self, counted: Mapping[int, int], best_of: Sequence[int]) -> dict[str, object]:
        """As page/matches.js reads it, with the sites that it counts for and is the best match of."""
        hit, query, placed = self.seen.hit, self.seen.query, self.seen.placed
        peptide = (placed or hit).sequence.peptide
        has_probabilities = bool(placed and placed.probabilities)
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
            "probability": _rounded(hit.native.getMetaValue("PhosLoc_probability"))
            if has_probabilities
            else None,
            "flr": _rounded(hit.native.getMetaValue("PhosLoc_flr")) if has_probabilities else None,
            "charge": hit.charge,
            "mz": _rounded(query.mz, 8),
            "minutes": _rounded(query.retention_time / 60),
            "spectrum": query.reference,
            "run": self.run,
            "confident": hit.is_confident,
            "countsFor": list(counted.values()),
            "bestOf": best_of,
            "calls": {
                name: (call.status, _rounded(call.score), call.sites) for name, call in self.calls.items()
            },
        }

    def answers(self, search: str) -> bool:
        """Whether every word occurs in it, as in the page's search box."""
        texts = (self.seen.hit.sequence.peptide.residues, self.text, self.protein_sites, *self.proteins)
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
    identifications: Identifications,
    observations: Sequence[Observation],
    localizers: Sequence[str],
    collector: SiteCollector,
    collected: CollectedSites,
) -> list[Row]:
    readers = {name: Placements(identifications, name) for name in localizers}
    runs = collector.run_names()
    rows = []
    for seen in observations:
        results = {
            name: seen.placed if name == collector.localizer else reader.of(seen.hit)
            for name, reader in readers.items()
        }
        calls = {name: Call(each.status, each.score, each.sites) for name, each in results.items() if each}
        located = collected.locations.get(seen.hit.sequence.peptide.residues, ())
        proteins = list(dict.fromkeys(accession for accession, _ in located)) or seen.accessions
        status = readers[collector.localizer].status(seen.hit)
        label = _protein_sites(seen, collector, collected)
        rows.append(Row(seen, status, runs[seen.run], label, proteins, calls))
    return rows


def _protein_sites(seen: Observation, collector: SiteCollector, collected: CollectedSites) -> str:
    letters = seen.hit.sequence.peptide.residues
    accession, start = collected.leading.get(letters, (next(iter(seen.accessions), ""), None))
    protein = collector.proteome.proteins.get(accession)
    name = (protein and protein.gene) or accession
    if start is None or seen.placed is None:
        return name
    return f"{name} " + ", ".join(f"{letters[site]}{start + site + 1}" for site in seen.placed.sites)
