"""Takes in localized identifications, one file at a time, and gives their protein sites."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from openms_phosloc.core.scales import SCALES
from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.run_names import display_names
from openms_phosloc.sites.evidence import Evidence, FormKey, Location, form_key
from openms_phosloc.sites.identification_scores import rank_hits
from openms_phosloc.sites.inference import Site, infer_sites
from openms_phosloc.sites.observations import DECOY, REPEATED, USED, Observation, RunFile, observe
from openms_phosloc.sites.proteins import Proteome, leading_locations
from openms_phosloc.sites.q_values import StudyScores


class CollectedSites(NamedTuple):
    sites: list[Site]
    locations: dict[str, list[Location]]
    leading: dict[str, Location]
    has_rough_q_values: bool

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
        self.set_localizer(localizer)
        self.proteome = Proteome(database)
        self.outcomes: Counter[str] = Counter()
        self.runs: list[RunFile] = []
        self.without_error_rates: list[str] = []
        """The files with matches that neither decoys nor error probabilities vouch for."""
        self._scores = StudyScores()

    def set_localizer(self, localizer: str) -> None:
        """Only before the first hit is added."""
        self.localizer = localizer
        self.evidence, self._decoy_evidence = Evidence(SCALES[localizer]), Evidence(SCALES[localizer])

    def add(self, identifications: Identifications) -> list[Observation]:
        """The confident hits must have been marked. Nothing of the result is kept here."""
        self._note_proteins(identifications)
        observations, runs = observe(identifications, self.localizer, len(self.runs))
        self.runs += runs
        for seen in observations:
            self.outcomes[seen.outcome] += 1
            if seen.placed and seen.outcome == USED:
                self.evidence.add(seen.placed, seen.locations, seen.run, seen.query.reference)
            elif seen.outcome == REPEATED:
                self.evidence.locations[seen.hit.sequence.peptide.residues].update(seen.locations)
        self._add_scores(identifications, observations)
        return observations

    def conclude(self) -> CollectedSites:
        locations = self.proteome.locate(self.evidence.locations)
        leading = leading_locations(self.evidence, locations)
        sites = infer_sites(self.evidence, leading)
        decoy_places = {letters: min(at, key=str) for letters, at in self._decoy_evidence.locations.items()}
        q_values = self._scores.q_values(sites, infer_sites(self._decoy_evidence, decoy_places))
        for site, q_value in zip(sites, q_values.values, strict=True):
            site.q_value = q_value
        return CollectedSites(sites, locations, leading, q_values.is_rough)

    def run_names(self) -> list[str]:
        return display_names([run.spectra or run.identifications for run in self.runs])

    def _add_scores(self, identifications: Identifications, observations: Sequence[Observation]) -> None:
        ranking = rank_hits(identifications)
        for missing in ranking.missing_decoys:
            self._scores.expect_false(missing, 1.0)
        counted_decoys = set()
        for seen in observations:
            ranked, placed = ranking.by_entry.get(seen.hit.entry), seen.placed
            if ranked is None:
                continue
            if placed and seen.outcome == USED:
                self._scores.add(ranked, form_key(placed), seen.run, is_decoy=False)
                if not ranked.scale.has_decoys:
                    self._scores.expect_false(ranked, math.exp(-ranked.score) * placed.expected_right_sites)
            elif seen.outcome == DECOY:
                key = seen.run, seen.spectrum, seen.hit.sequence.peptide.residues
                if key in counted_decoys:
                    continue
                counted_decoys.add(key)
                if placed:
                    self._scores.add(ranked, form_key(placed), seen.run, is_decoy=True)
                    self._decoy_evidence.add(placed, seen.locations or [("", None)], seen.run, "")
                elif sites := seen.hit.sequence.peptide.sites:
                    self._scores.expect_false(ranked, len(sites))
        if any(seen.outcome == USED and seen.hit.entry not in ranking.by_entry for seen in observations):
            self.without_error_rates.append(identifications.name)

    def _note_proteins(self, identifications: Identifications) -> None:
        self.proteome.add_decoys(identifications.decoys)
        for run in identifications.runs:
            for protein in run.getHits():
                accession = protein.getAccession()
                if accession not in self.proteome.proteins and (sequence := protein.getSequence()):
                    header = f"{accession} {protein.getDescription()}".strip()
                    self.proteome.proteins[accession] = Protein(header, sequence.upper())
