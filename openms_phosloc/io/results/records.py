"""The plain record of a localized match, which sites, quantities and the report all read.

Nothing here holds a pyOpenMS object, so the records can be sent between processes. Positions count from 0.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.localization import MetaValue
from openms_phosloc.io.fasta import Protein
from openms_phosloc.io.identifications.decoys import Decoys
from openms_phosloc.io.identifications.scores import ScoreKind
from openms_phosloc.io.identifications.sequences import Sequence
from openms_phosloc.io.results.decoy_checks import DecoyCheck
from openms_phosloc.io.spectra.agreement import Query

USED = "used"
DECOY = "decoy"
UNCONFIDENT = "not_confident"
REPEATED = "same_spectrum"


class SecondIsomer(NamedTuple):
    """Another placement that the same spectrum holds too."""

    text: str
    sites: tuple[int, ...]
    site_scores: tuple[float, ...]
    """The log odds that a molecule in the spectrum has each site."""


class Placed(NamedTuple):
    """One localizer's placement for one hit."""

    status: str
    text: str
    sequence: Sequence
    score: float
    sites: tuple[int, ...]
    site_scores: tuple[float, ...]
    candidates: tuple[int, ...]
    """The sites are among them."""
    probabilities: tuple[float, ...]
    """Of each candidate; empty for a method that has none."""
    spectrum_site_scores: tuple[float, ...]
    spectrum_probabilities: tuple[float, ...]
    """As `site_scores` and `probabilities`, but without the odds of sites that were learned from the run."""
    probability: float | None = None
    """Of the whole placement."""
    flr: float | None = None
    second: SecondIsomer | None = None
    doubt: str = ""
    """Why the modification may be on none of the candidates."""
    doubt_site: int | None = None
    """The other residue that may carry it."""

    @property
    def expected_right_sites(self) -> float:
        """Under a method without probabilities, all of them."""
        if not self.probabilities:
            return len(self.sites)
        return sum(self.probabilities[self.candidates.index(site)] for site in self.sites)

    @property
    def multiplicity(self) -> int:
        return len(self.sites) + len(self.sequence.fixed_sites)


class ProteinPlace(NamedTuple):
    """Where the search found a peptide."""

    accession: str
    start: int | None
    before: str = ""
    after: str = ""
    """The flanking residues: [ and ] at the protein's ends, and empty if unknown."""


class Score(NamedTuple):
    kind: ScoreKind
    value: float


@dataclass(slots=True)
class LocalizedMatch:
    """The first hit of an identification."""

    entry: int
    """The index of the identification in its file."""
    run: int
    """Counts the runs of its file from `LocalizedFile.first_run`."""
    query: Query
    """Its spectrum reference, retention time, precursor m/z and charge."""
    spectrum: Hashable
    """Equal for the identifications of one spectrum of the run."""
    text: str
    sequence: Sequence
    """With the localizer's placement, if there is one."""
    searched_text: str
    """As the search engine had it."""
    status: str
    placed: Placed | None
    other_placements: Mapping[str, Placed]
    """By name, those of the other localizers that scored it."""
    places: tuple[ProteinPlace, ...]
    """In target proteins, unless it has none."""
    search_score: Score
    ranking_score: Score
    """The search's score or, in place of a q-value, another that tells more hits apart."""
    q_value: float | None
    error_probability: float | None
    is_decoy: bool
    is_confident: bool
    outcome: str
    """USED, DECOY, UNCONFIDENT, REPEATED, or the status of a confident hit that was not scored."""
    number: int | None = None
    """Among the used matches of a study, once its file has been added to one."""

    @property
    def letters(self) -> str:
        return self.sequence.peptide.residues

    @property
    def accessions(self) -> list[str]:
        return sorted({place.accession for place in self.places})


class LocalizedRun(NamedTuple):
    identifications: str
    """The file that holds it."""
    spectra: str | None
    """The file that was searched: empty if none is recorded, and None if it is one of several."""
    confidence: str
    """How its confident hits were chosen."""
    decoy_checks: tuple[DecoyCheck, ...]
    """Of the searches that it has matches from."""
    localizer_values: Mapping[str, MetaValue]
    """What the localizers recorded about the run as a whole, such as their tolerances."""


@dataclass
class LocalizedFile:
    name: str
    localizer: str
    """The one whose placements count."""
    localizers: list[str]
    """All that have run on it."""
    modification: Modification | None
    """None if no hit was scored."""
    runs: list[LocalizedRun]
    matches: list[LocalizedMatch]
    searched_paths: list[str]
    """Also of the runs in which nothing was identified."""
    proteins: dict[str, Protein]
    """Those whose sequences the file holds."""
    decoys: Decoys
    first_run: int = 0

    @property
    def run_numbers(self) -> range:
        return range(self.first_run, self.first_run + len(self.runs))

    def number_runs_from(self, first_run: int) -> None:
        """A study numbers its runs across its files."""
        for match in self.matches:
            match.run += first_run - self.first_run
        self.first_run = first_run
