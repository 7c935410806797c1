"""Joins localized matches back to the rows of a consensusXML file, which has lost their probabilities."""

import sys
from collections import defaultdict
from collections.abc import Hashable, Sequence
from math import nan
from typing import NamedTuple

from openms_phosloc.core.status import Status
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.consensus import Consensus
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.origins import (
    SearchedFile,
    searched_files_of,
    searched_paths,
    spectrum_keys,
)
from openms_phosloc.io.results.reader import Placed
from openms_phosloc.io.spectra.agreement import Query
from openms_phosloc.quantities.samples import misfit
from openms_phosloc.run_names import best_namesakes
from openms_phosloc.sites.evidence import FormKey
from openms_phosloc.sites.observations import Observation

# A search may have moved the precursor by a few isotope peaks.
_SAME_PRECURSOR_MZ = 2.0

_Pairs = list[tuple[int, Observation]]
"""Rows, each with a match."""


class Precursor(NamedTuple):
    """What the placements of one peptide have in common, and a survey scan cannot tell apart."""

    letters: str
    multiplicity: int
    bare_mass: float
    """In Da, with the other modifications."""
    charge: int


class Placement(NamedTuple):
    precursor: Precursor
    form: FormKey
    tokens: tuple[str, ...]
    """The N-terminus, each residue without the localized modification, and the C-terminus."""


class Match(NamedTuple):
    placement: Placement
    run: int
    reference: str
    score: float
    """That of its weakest site."""
    is_localized: bool


class RowMatches:
    """Takes in one file of identifications at a time, and keeps the matches that belong to a row."""

    def __init__(self, consensus: Consensus, force: bool) -> None:
        self.by_row = defaultdict[int, list[Match]](list)
        self._consensus, self._force = consensus, force
        self._runs_seen: set[int] = set()
        self._placements: dict[tuple[str, FormKey, int], Placement] = {}

    def add(self, identifications: Identifications, observations: Sequence[Observation]) -> None:
        searched_files = searched_files_of(identifications)
        members = defaultdict[SearchedFile | None, list[Observation]](list)
        for observation in observations:
            members[searched_files[observation.hit.entry]].append(observation)
        for searched, own in members.items():
            run = self._run_of(searched, identifications.name)
            if run is not None:
                self._runs_seen.add(run)
                for row, observation in self._pair(run, own, identifications.name):
                    if observation.form and observation.placed:
                        self._keep(row, run, observation, observation.form, observation.placed)
        # A run in which nothing was identified is not missing.
        recorded = [path for search in identifications.runs for path in searched_paths(search)]
        for path in recorded or [identifications.name]:
            if len(runs := best_namesakes(path, self._consensus.runs)) == 1:
                self._runs_seen.update(runs)

    def check_complete(self, runs: set[int]) -> None:
        """Each of these runs needs its identifications."""
        if missing := sorted(runs - self._runs_seen):
            more = f" and {len(missing) - 1} more" * (len(missing) > 1)
            message = (
                f"No file of -id holds the identifications of the run '{self._consensus.runs[missing[0]]}'"
                f"{more} of '{self._consensus.path}'."
            )
            misfit(message, "Give every run's localized file, or use -force to go on without.", self._force)

    def _run_of(self, searched: SearchedFile | None, name: str) -> int | None:
        """By the spectra file that the search records, or else by the name of the identifications."""
        consensus = self._consensus
        if searched is None:
            message = f"'{name}' was merged from several runs, but does not say which match is from which."
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"{message} Give -id one file for each run.")
        runs = best_namesakes(searched.path, consensus.runs) or best_namesakes(name, consensus.runs)
        if not runs and not searched.path and len(consensus.runs) == 1:
            return 0
        if len(runs) == 1:
            return runs[0]
        cause = "fits several runs" if runs else "is not among the runs"
        message = f"'{name}' holds the identifications of {searched}, which {cause} of '{consensus.path}'."
        misfit(message, "Give -id the files that were quantified, or use -force to go on.", self._force)
        return None

    def _pair(self, run: int, observations: list[Observation], name: str) -> _Pairs:
        consensus = self._consensus
        links, scans = consensus.links[run], consensus.scans[run]
        references = list({*(link.reference for link in links), *scans.values()})
        keys = spectrum_keys(
            [*(Query(each, nan, nan, 0) for each in references), *(each.query for each in observations)]
        )
        by_key = defaultdict[Hashable, list[Observation]](list)
        for key, observation in zip(keys[len(references) :], observations, strict=True):
            if key is not None:
                by_key[key].append(observation)
        found = {each: by_key[key] for each, key in zip(references, keys, strict=False) if key in by_key}

        linked = [
            (link.row, each)
            for link in links
            for each in found.get(link.reference, ())
            if _is_same_peptide(each.hit.sequence.peptide.residues, link.letters)
        ]
        scanned = [
            (row, each)
            for row, scan in scans.items()
            for each in found.get(scan, ())
            if not abs(each.query.mz - consensus.row_mz[row]) > _SAME_PRECURSOR_MZ
        ]
        comparable_links = sum(link.reference in found for link in links)
        links_fit = 2 * len(linked) > comparable_links
        scans_fit = 2 * len(scanned) > sum(scan in found for scan in scans.values())
        if scans_fit and (links_fit or not comparable_links):
            return scanned
        if links_fit:
            return self._nearest_in_time(linked) if consensus.is_isobaric else linked
        if links or scans:
            self._report_other_spectra(run, name)
        return []

    def _nearest_in_time(self, pairs: _Pairs) -> _Pairs:
        """IDMapper 2.6 may put a match on several rows, and names an MS3 row's MS2 spectrum nowhere."""
        times = self._consensus.row_times
        rows, entries, kept = set(), set(), []
        for row, each in sorted(pairs, key=lambda pair: abs(times[pair[0]] - pair[1].query.retention_time)):
            if row not in rows and each.hit.entry not in entries:
                kept.append((row, each))
                rows.add(row)
                entries.add(each.hit.entry)
        return kept

    def _report_other_spectra(self, run: int, name: str) -> None:
        consensus = self._consensus
        message = (
            f"The matches in '{name}' do not fit the run '{consensus.runs[run]}' of '{consensus.path}': "
            "their spectrum references or peptides differ."
        )
        remedy = "Give -id the file that was quantified."
        if not consensus.links[run]:
            remedy = "If the reporter ions are in MS3 spectra, run IDMapper on the consensusXML first."
        misfit(message, remedy, self._force)

    def _keep(self, row: int, run: int, observation: Observation, form: FormKey, placed: Placed) -> None:
        key = placed.text, form, observation.hit.charge
        if key not in self._placements:
            sequence, peptide = placed.sequence, placed.sequence.peptide
            precursor = Precursor(
                peptide.residues, placed.multiplicity, round(sum(peptide.masses), 3), key[2]
            )
            tokens = (sequence.n_terminus, *sequence.tokens, sequence.c_terminus)
            self._placements[key] = Placement(precursor, form, tokens)
        is_localized = placed.status in (Status.LOCALIZED, Status.UNAMBIGUOUS)
        reference = sys.intern(observation.query.reference)
        self.by_row[row].append(
            Match(self._placements[key], run, reference, min(placed.site_scores), is_localized)
        )


def _is_same_peptide(one: str, other: str) -> bool:
    return one == other or one.replace("I", "L") == other.replace("I", "L")
