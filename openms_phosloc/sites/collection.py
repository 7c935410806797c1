"""Takes in localized identifications, one file at a time, and gives their protein sites."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from openms_phosloc.core.scales import SCALES
from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.results.records import (
    DECOY,
    REPEATED,
    USED,
    LocalizedFile,
    LocalizedMatch,
    LocalizedRun,
)
from openms_phosloc.run_names import display_names
from openms_phosloc.sites.evidence import Evidence, Form, Location
from openms_phosloc.sites.identification_scores import Ranked, rank_matches
from openms_phosloc.sites.inference import infer_sites
from openms_phosloc.sites.proteins import Candidate, number_sites
from openms_phosloc.sites.proteome import Proteome
from openms_phosloc.sites.q_values import StudyScores
from openms_phosloc.sites.site import Residue, Site


class CollectedSites(NamedTuple):
    sites: list[Site]
    locations: dict[str, list[Location]]
    residues: dict[Candidate, Residue]
    leading: dict[str, Location]
    has_rough_q_values: bool
    evidence: Evidence
    supported: dict[Form, dict[int, int]]
    """For each position of each form, the index in `sites` of the site that it counts for.

    That is another residue where the placement was absorbed by a listed site.
    """

    def sites_of(self, match: LocalizedMatch) -> list[int]:
        """The indices of the sites that a match counts for, those of a second isomer last."""
        if match.number is None:
            return []
        forms = map(self.evidence.form_of, self.evidence.isomers(match.number))
        return list(dict.fromkeys(site for form in forms for site in self.supported[form].values()))

    def position_in(self, form: Form, site: int) -> int:
        """Of a site that the form counts for: where it is in the peptide, from 0."""
        residue = self.sites[site].residue
        return next(at for at in form.peptide.candidates if self.residues[form.letters, at] == residue)


class SiteCollector:
    def __init__(self, localizer: str, database: Mapping[str, Protein]) -> None:
        self.set_localizer(localizer)
        self.proteome = Proteome(database)
        self.outcomes: Counter[str] = Counter()
        self.runs: list[LocalizedRun] = []
        self.without_error_rates: list[str] = []
        """The files with matches that neither decoys nor error probabilities vouch for."""
        self._scores = StudyScores()

    def set_localizer(self, localizer: str) -> None:
        """Only before the first hit is added."""
        self.localizer = localizer
        self.evidence, self._decoy_evidence = Evidence(SCALES[localizer]), Evidence(SCALES[localizer])

    def add(self, file: LocalizedFile) -> None:
        """Gives the file's runs, and the matches that are used, their numbers in the study."""
        file.number_runs_from(len(self.runs))
        self.runs += file.runs
        self.proteome.add_decoys(file.decoys)
        for accession, protein in file.proteins.items():
            self.proteome.proteins.setdefault(accession, protein)
        for match in file.matches:
            self.outcomes[match.outcome] += 1
            if match.placed and match.outcome == USED:
                run = self.runs[match.run]
                match.number = self.evidence.add(match, match.placed, run.spectra or run.identifications)
            elif match.outcome == REPEATED:
                self.evidence.add_places(match.letters, match.places)
        self._add_scores(file)

    def conclude(self) -> CollectedSites:
        locations = self.proteome.locate(self.evidence.locations)
        residues, leading = number_sites(self.evidence, locations, self.proteome)
        sites = infer_sites(self.evidence, residues)
        q_values = self._scores.q_values(sites, self._decoy_sites())
        supported: dict[Form, dict[int, int]] = {}
        for index, (site, q_value) in enumerate(zip(sites, q_values.values, strict=True)):
            site.q_value = q_value
            for form, position in (*site.assignments, *site.absorbed):
                supported.setdefault(form, {})[position] = index
        return CollectedSites(
            sites, locations, residues, leading, q_values.is_rough, self.evidence, supported
        )

    def run_names(self) -> list[str]:
        """After the searched files or, if those have one name, the files of identifications."""
        searched = Counter(run.spectra for run in self.runs)
        runs_in_file = Counter(run.identifications for run in self.runs)
        return display_names(
            [
                run.spectra
                if run.spectra and (searched[run.spectra] == 1 or runs_in_file[run.identifications] > 1)
                else run.identifications
                for run in self.runs
            ]
        )

    def _decoy_sites(self) -> list[Site]:
        evidence, no_proteins = self._decoy_evidence, Proteome({})
        numbering = number_sites(evidence, no_proteins.locate(evidence.locations), no_proteins)
        return infer_sites(evidence, numbering.residues)

    def _add_scores(self, file: LocalizedFile) -> None:
        ranking = rank_matches(file)
        for missing in ranking.missing_decoys:
            self._scores.expect_false(missing, 1.0)
        counted_decoys = set()
        for match in file.matches:
            if (ranked := ranking.by_entry.get(match.entry)) is None:
                continue
            if match.number is not None:
                self._add_target_score(match, match.number, ranked)
            elif (
                match.outcome == DECOY
                and (key := (match.run, match.spectrum, match.letters)) not in counted_decoys
            ):
                counted_decoys.add(key)
                self._add_decoy_score(match, ranked)
        if any(match.outcome == USED and match.entry not in ranking.by_entry for match in file.matches):
            self.without_error_rates.append(file.name)

    def _add_target_score(self, match: LocalizedMatch, number: int, ranked: Ranked) -> None:
        for each in self.evidence.isomers(number):
            self._scores.add(ranked, self.evidence.form_of(each), match.run)
        if match.placed and not ranked.scale.has_decoys:
            self._scores.expect_false(ranked, math.exp(-ranked.score) * match.placed.expected_right_sites)

    def _add_decoy_score(self, match: LocalizedMatch, ranked: Ranked) -> None:
        if match.placed:
            for each in self._decoy_evidence.isomers(self._decoy_evidence.add(match, match.placed, "")):
                self._scores.add(ranked, self._decoy_evidence.form_of(each), match.run)
        elif sites := match.sequence.peptide.sites:
            self._scores.expect_false(ranked, len(sites))
