"""Tells for each first hit of a file which run it belongs to, and whether it counts."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from openms_phosloc.core.match import precursor_slack
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.identifications.origins import SearchedFile, query_of, searched_files_of, spectrum_keys
from openms_phosloc.io.results.reader import Placed, Placements
from openms_phosloc.io.spectra.agreement import Query
from openms_phosloc.sites.evidence import FormKey, Location, form_key

USED = "used"
DECOY = "decoy"
UNCONFIDENT = "not_confident"
REPEATED = "same_spectrum"


class Observation(NamedTuple):
    """The first hit of an identification."""

    hit: Hit
    query: Query
    run: int
    spectrum: Hashable
    """Equal for the identifications of one spectrum of the run."""
    placed: Placed | None
    locations: list[Location]
    """In target proteins, unless it has none."""
    outcome: str
    """USED, DECOY, UNCONFIDENT, REPEATED, or the status of a confident hit that was not scored."""

    @property
    def form(self) -> FormKey | None:
        """What the match counts towards in the site table; None if it was left out."""
        return form_key(self.placed) if self.placed and self.outcome == USED else None

    @property
    def accessions(self) -> list[str]:
        return sorted({accession for accession, _ in self.locations})


class RunFile(NamedTuple):
    identifications: str
    spectra: str
    """Empty unless the file of identifications holds several runs."""


def observe(
    identifications: Identifications, localizer: str, first_run: int
) -> tuple[list[Observation], list[RunFile]]:
    """The first hits, and the file's runs, which are numbered from `first_run`."""
    queries = [query_of(entry) for entry in identifications.entries]
    spectra = spectrum_keys(queries)
    numbers, runs = _runs_of(identifications, queries, spectra)
    placements = Placements(identifications, localizer)
    seen: set[Hashable] = set()
    observations = []
    for entry, query, spectrum, run in zip(identifications.entries, queries, spectra, numbers, strict=True):
        if not entry.hits:
            continue
        hit = entry.hits[0]
        given, placed = _locations(hit), placements.of(hit)
        targets = [place for place in given if not identifications.decoys.is_decoy(place[0])]
        key = run, spectrum or hit.entry, hit.sequence.peptide.residues
        if hit.is_decoy:
            outcome = DECOY
        elif not hit.is_confident:
            outcome = UNCONFIDENT
        elif placed is None:
            outcome = placements.status(hit)
        else:
            outcome = REPEATED if key in seen else USED
            seen.add(key)
        observations.append(
            Observation(hit, query, first_run + run, key[1], placed, targets or given, outcome)
        )
    return observations, runs


def _runs_of(
    identifications: Identifications, queries: Sequence[Query], spectra: Sequence[Hashable]
) -> tuple[list[int], list[RunFile]]:
    """Searches of one file name are one run, unless they give its spectra different precursors."""
    searched_files = searched_files_of(identifications)
    precursors: dict[SearchedFile | None, dict[Hashable, float]] = {each: {} for each in searched_files}
    for searched, spectrum, query in zip(searched_files, spectra, queries, strict=True):
        precursors[searched][spectrum] = query.mz
    runs: list[tuple[str, dict[Hashable, float]]] = []
    numbers = {}
    for searched, own in precursors.items():
        path = searched.path if searched else ""
        same = (n for n, run in enumerate(runs) if run[0] == path and not _contradict(own, run[1]))
        numbers[searched] = next(same, len(runs))
        if numbers[searched] == len(runs):
            runs.append((path, own))
    # A file without identifications is a run that has failed, and the report should show it.
    paths = [path for path, _ in runs] if len(runs) > 1 else [""]
    return [numbers[each] for each in searched_files], [RunFile(identifications.name, path) for path in paths]


def _locations(hit: Hit) -> list[Location]:
    length = len(hit.sequence.peptide.residues)
    locations: list[Location] = []
    for evidence in hit.native.getPeptideEvidences():
        start, end = evidence.getStart(), evidence.getEnd()
        if accession := evidence.getProteinAccession():
            is_known = start >= 0 and (end < 0 or end - start + 1 == length)
            locations.append((accession, start if is_known else None))
    return locations


def _contradict(one: Mapping[Hashable, float], other: Mapping[Hashable, float]) -> bool:
    """Whether most of the spectra that both have differ in their precursor m/z."""
    shared = (one.keys() & other.keys()) - {None}
    return sum(abs(one[key] - other[key]) > precursor_slack(2) for key in shared) > len(shared) / 2
