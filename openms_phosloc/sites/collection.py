"""Takes in localized identifications, one file at a time, and gives their protein sites."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import PurePosixPath
from typing import NamedTuple

from openms_phosloc.core.match import precursor_slack
from openms_phosloc.core.scales import SCALES
from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.identifications.hits import Hit, Identifications
from openms_phosloc.io.results.reader import Placed, Placements
from openms_phosloc.io.spectra.pairing import Query, scan_number
from openms_phosloc.run.source_files import SearchedFile, query_of, searched_files_of
from openms_phosloc.sites.evidence import Evidence, FormKey, Location, form_key
from openms_phosloc.sites.inference import Site, infer_sites
from openms_phosloc.sites.proteins import Proteome, leading_locations

USED = "used"
DECOY = "decoy"
UNCONFIDENT = "not_confident"
REPEATED = "same_spectrum"


class Observation(NamedTuple):
    """The first hit of an identification."""

    hit: Hit
    query: Query
    run: int
    placed: Placed | None
    accessions: list[str]
    outcome: str
    """USED, DECOY, UNCONFIDENT, REPEATED, or the status of a confident hit that was not scored."""

    @property
    def form(self) -> FormKey | None:
        """What the match counts towards in the site table; None if it was left out."""
        return form_key(self.placed) if self.placed and self.outcome == USED else None


class CollectedSites(NamedTuple):
    sites: list[Site]
    locations: dict[str, list[Location]]
    leading: dict[str, Location]

    def sites_by_form(self) -> dict[FormKey, dict[int, int]]:
        """For each position of each form, the index in `sites` of the site that it counts for.

        That is another residue where the placement was absorbed by a listed site.
        """
        counted: dict[FormKey, dict[int, int]] = {}
        for index, site in enumerate(self.sites):
            for form, position in (*site.assignments, *site.absorbed):
                counted.setdefault(form.key, {})[position] = index
        return counted


class SiteCollector:
    def __init__(self, localizer: str, database: Mapping[str, Protein]) -> None:
        self.localizer = localizer
        self.evidence = Evidence(SCALES[localizer])
        self.proteome = Proteome(database)
        self.outcomes: Counter[str] = Counter()
        self._runs: list[tuple[str, str]] = []
        """The file of identifications, and the file of spectra if it holds several."""

    def set_localizer(self, localizer: str) -> None:
        """Only before the first hit is added."""
        self.localizer, self.evidence = localizer, Evidence(SCALES[localizer])

    def add(self, identifications: Identifications) -> list[Observation]:
        """The confident hits must have been marked. Nothing of the result is kept here."""
        self._note_proteins(identifications)
        placements = Placements(identifications, self.localizer)
        seen: set[Hashable] = set()
        observations = []
        for entry, run in zip(identifications.entries, self._runs_of(identifications), strict=True):
            if not entry.hits:
                continue
            hit, query = entry.hits[0], query_of(entry)
            given, placed = _locations(hit), placements.of(hit)
            targets = [place for place in given if not self.proteome.is_decoy(place[0])]
            key = run, _spectrum_key(query) or hit.entry, hit.sequence.peptide.residues
            if hit.is_decoy or (given and not targets):
                outcome = DECOY
            elif not hit.is_confident:
                outcome = UNCONFIDENT
            elif placed is None:
                outcome = placements.status(hit)
            elif key in seen:
                outcome = REPEATED
                self.evidence.locations[key[2]].update(targets)
            else:
                outcome = USED
                seen.add(key)
                self.evidence.add(placed, targets, run, query.reference)
            self.outcomes[outcome] += 1
            accessions = sorted({accession for accession, _ in targets or given})
            observations.append(Observation(hit, query, run, placed, accessions, outcome))
        return observations

    def conclude(self) -> CollectedSites:
        locations = self.proteome.locate(self.evidence.locations)
        leading = leading_locations(self.evidence, locations)
        return CollectedSites(infer_sites(self.evidence, leading), locations, leading)

    def run_names(self) -> list[str]:
        """File names without their extensions, and with as many folders as it takes to tell them apart."""
        paths = [_path_parts(spectra or file) for file, spectra in self._runs]
        names = []
        for path in paths:
            others = [other for other in paths if other != path]
            depth = next(
                (n for n in range(1, len(path)) if all(other[-n:] != path[-n:] for other in others)),
                len(path),
            )
            names.append("/".join(path[-depth:]))
        counts = Counter(names)
        return [name if counts[name] == 1 else f"{name} ({n})" for n, name in enumerate(names, start=1)]

    def _runs_of(self, identifications: Identifications) -> list[int]:
        """Searches of one file name are one run, unless they give its spectra different precursors."""
        searched_files = searched_files_of(identifications)
        precursors: dict[SearchedFile | None, dict[Hashable, float]] = {
            searched: {} for searched in searched_files
        }
        if len(precursors) > 1:
            for searched, query in zip(searched_files, map(query_of, identifications.entries), strict=True):
                precursors[searched][_spectrum_key(query)] = query.mz
        runs: list[tuple[str, dict[Hashable, float]]] = []
        numbers = {}
        for searched, own in precursors.items():
            path = searched.path if searched else ""
            same = (n for n, run in enumerate(runs) if run[0] == path and not _contradict(own, run[1]))
            if (number := next(same, len(runs))) == len(runs):
                runs.append((path, own))
            numbers[searched] = len(self._runs) + number
        self._runs += [(identifications.name, path if len(runs) > 1 else "") for path, _ in runs]
        return [numbers[searched] for searched in searched_files]

    def _note_proteins(self, identifications: Identifications) -> None:
        for run in identifications.runs:
            for protein in run.getHits():
                accession = protein.getAccession()
                if protein.getMetaValue("target_decoy") == "decoy":
                    self.proteome.decoys.add(accession)
                elif accession not in self.proteome.proteins and (sequence := protein.getSequence()):
                    header = f"{accession} {protein.getDescription()}".strip()
                    self.proteome.proteins[accession] = Protein(header, sequence.upper())


def _locations(hit: Hit) -> list[Location]:
    length = len(hit.sequence.peptide.residues)
    locations: list[Location] = []
    for evidence in hit.native.getPeptideEvidences():
        start, end = evidence.getStart(), evidence.getEnd()
        if accession := evidence.getProteinAccession():
            is_known = start >= 0 and (end < 0 or end - start + 1 == length)
            locations.append((accession, start if is_known else None))
    return locations


def _spectrum_key(query: Query) -> Hashable:
    """Engines spell the reference to one spectrum differently. None if nothing identifies it."""
    if (scan := scan_number(query.reference)) is not None:
        return "scan", scan
    has_time = query.retention_time == query.retention_time
    return query.reference or (("time", round(query.retention_time, 2), query.charge) if has_time else None)


def _contradict(one: Mapping[Hashable, float], other: Mapping[Hashable, float]) -> bool:
    """Whether most of the spectra that both have differ in their precursor m/z."""
    shared = (one.keys() & other.keys()) - {None}
    return sum(abs(one[key] - other[key]) > precursor_slack(2) for key in shared) > len(shared) / 2


def _path_parts(path: str) -> list[str]:
    *folders, name = re.split(r"[\\/]", path)
    return [*filter(None, folders), PurePosixPath(name.removesuffix(".gz")).stem]
