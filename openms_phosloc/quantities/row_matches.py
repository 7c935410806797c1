"""Joins localized matches back to the rows of a consensusXML file, which has lost their probabilities."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Ints
from openms_phosloc.core.peptide import as_leucine
from openms_phosloc.errors import ExitCode, PhosLocError, refuse_unless_forced
from openms_phosloc.io.consensus import Consensus
from openms_phosloc.io.results.records import LocalizedFile, LocalizedMatch, LocalizedRun
from openms_phosloc.quantities.links import Pairs, link_run
from openms_phosloc.run_names import best_namesakes
from openms_phosloc.sites.evidence import BarePeptide, bare_mass


class PrecursorIon(NamedTuple):
    """What the placements of one peptide have in common, and a survey scan cannot tell apart."""

    letters: str
    """With L for I."""
    multiplicity: int
    bare_mass: float
    """In Da, with the other modifications."""
    charge: int

    @classmethod
    def of(cls, peptide: BarePeptide, charge: int) -> "PrecursorIon":
        return cls(as_leucine(peptide.letters), peptide.multiplicity, peptide.mass, charge)


class RowMatches:
    """Takes in one file of identifications at a time, and notes which matches belong to which row."""

    def __init__(self, consensus: Consensus, tolerance: float, force: bool) -> None:
        self.used: Counter[int] = Counter()
        self.without_row: Counter[int] = Counter()
        """The used matches, and those of them that found no row, by run of the consensusXML."""
        self.contested_rows = 0
        """Those with a used match that were left out, since other peptides have as many spectra there."""
        self.consensus_runs: dict[int, int] = {}
        """By run of the study."""
        self._consensus, self._tolerance, self._force = consensus, tolerance, force
        self._runs_seen: set[int] = set()
        self._ions: dict[PrecursorIon, int] = {}
        self._rows, self._row_ions, self._numbers = array("i"), array("i"), array("i")
        """For each confident match of a row: the row, its precursor ion, and its number or else -1."""

    def add(self, file: LocalizedFile) -> None:
        """The file must have been added to the study."""
        members = defaultdict[int, list[LocalizedMatch]](list)
        for match in file.matches:
            members[match.run].append(match)
        for number, matches in members.items():
            if (run := self._run_of(file.runs[number - file.first_run])) is not None:
                self._runs_seen.add(run)
                self.consensus_runs[number] = run
                pairs = link_run(self._consensus, run, matches, self._tolerance)
                self._keep(run, matches, self._other_spectra(run, file.name) if pairs is None else pairs)
        # A run in which nothing was identified is not missing.
        for path in file.searched_paths or [file.name]:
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
            refuse_unless_forced(
                message, "Give every run's localized file, or use -force to go on without.", self._force
            )

    def by_peptide(self) -> Iterator[dict[int, list[int]]]:
        """For each peptide, its rows at any charge with the numbers of their matches.

        A row that two peptides claim goes to the one with more spectra, and in a tie to neither.
        """
        rows, ions, numbers = map(np.asarray, (self._rows, self._row_ions, self._numbers))
        wins, is_used = _wins_its_row(rows, ions), numbers >= 0
        kept = np.flatnonzero(wins & is_used)
        self.contested_rows = len(np.setdiff1d(rows[~wins & is_used], rows[kept]))
        uncharged: dict[PrecursorIon, int] = {}
        peptide_of_ion = [uncharged.setdefault(ion._replace(charge=0), len(uncharged)) for ion in self._ions]
        peptides = np.array(peptide_of_ion, np.int32)[ions]
        kept = kept[np.lexsort((rows[kept], peptides[kept]))]
        for own in np.split(kept, np.flatnonzero(np.diff(peptides[kept])) + 1) if len(kept) else ():
            by_row = defaultdict[int, list[int]](list)
            for row, number in zip(rows[own].tolist(), numbers[own].tolist(), strict=True):
                by_row[row].append(number)
            yield by_row

    def _run_of(self, run: LocalizedRun) -> int | None:
        """By the spectra file that the search records, or else by the name of the identifications."""
        consensus, name = self._consensus, run.identifications
        if run.spectra is None:
            message = f"'{name}' was merged from several runs, but does not say which match is from which."
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"{message} Give -id one file for each run.")
        runs = best_namesakes(run.spectra, consensus.runs) or best_namesakes(name, consensus.runs)
        if not runs and not run.spectra and len(consensus.runs) == 1:
            return 0
        if len(runs) == 1:
            return runs[0]
        searched = f"'{run.spectra}'" if run.spectra else "a search that names no file"
        cause = "fits several runs" if runs else "is not among the runs"
        message = f"'{name}' holds the identifications of {searched}, which {cause} of '{consensus.path}'."
        refuse_unless_forced(
            message, "Give -id the files that were quantified, or use -force to go on.", self._force
        )
        return None

    def _other_spectra(self, run: int, name: str) -> Pairs:
        consensus = self._consensus
        message = (
            f"The matches in '{name}' do not fit the run '{consensus.runs[run]}' of '{consensus.path}': "
            "their spectrum references, precursors or peptides differ."
        )
        remedy = "Give -id the file that was quantified."
        if not any(consensus.links[run]):
            remedy = "If the reporter ions are in MS3 spectra, run IDMapper on the consensusXML first."
        refuse_unless_forced(message, remedy, self._force)
        return []

    def _keep(self, run: int, matches: list[LocalizedMatch], pairs: Pairs) -> None:
        claims = {
            (row, _precursor_of(match), match.spectrum): match
            for row, match in sorted(pairs, key=lambda pair: pair[1].number is not None)
            if match.is_confident
        }
        for (row, precursor, _), match in claims.items():
            self._rows.append(row)
            self._row_ions.append(self._ions.setdefault(precursor, len(self._ions)))
            self._numbers.append(-1 if match.number is None else match.number)
        used = {match.number for match in matches} - {None}
        self.used[run] += len(used)
        self.without_row[run] += len(used - {match.number for _, match in pairs})


def _wins_its_row(rows: Ints, ions: Ints) -> Bools:
    """For each match: whether its ion has more matches in its row than any other ion has."""
    size = ions.max(initial=0) + 1
    claims, claim_of, votes = np.unique(
        rows.astype(np.int64) * size + ions, return_inverse=True, return_counts=True
    )
    claimed_rows = claims // size
    most = np.zeros(rows.max(initial=0) + 1, int)
    np.maximum.at(most, claimed_rows, votes)
    is_top = votes == most[claimed_rows]
    is_alone = np.bincount(claimed_rows, is_top)[claimed_rows] == 1
    return (is_top & is_alone)[claim_of]


def _precursor_of(match: LocalizedMatch) -> PrecursorIon:
    sequence = match.sequence
    sites = match.placed.sites if match.placed else sequence.peptide.sites
    mass = bare_mass(sequence.peptide)
    return PrecursorIon(
        as_leucine(match.letters), len(sites) + len(sequence.fixed_sites), mass, match.query.charge
    )
