"""The quality of each run, and what makes one stand out from the others."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from statistics import median

from openms_phosloc.core.arrays import evenly_spaced
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import TYPICAL_MZ, Tolerance
from openms_phosloc.io.results.decoy_checks import DecoyCheck
from openms_phosloc.io.results.records import REPEATED, USED, LocalizedFile, LocalizedMatch, Placed
from openms_phosloc.report.spectra.fragments import name_peaks
from openms_phosloc.report.spectra.index import ReadSpectra

_HIGH_FLR_OF_ACCEPTED, _HIGH_FLR_OF_ALL = 0.05, 0.2
_FEW_CHECKED_MATCHES = 100
_FEW_MATCHES_FACTOR = 0.5
_LOWER_SHARE_LOCALIZED = 0.15
_LOWER_SHARE_MODIFIED = 0.2
_LEAST_TO_JUDGE = 20
_WIDER_TOLERANCE_FACTOR = 2.0


class Verdict(StrEnum):
    DISAGREES = "estimates disagree"
    HIGH = "high error rate"
    UNSURE = "too few to tell"
    LOW = "low error rate"

    @property
    def is_warning(self) -> bool:
        return self in (Verdict.DISAGREES, Verdict.HIGH)


def verdict_of(check: DecoyCheck) -> Verdict:
    """Two estimates that agree are good news only if they are low, and rest on enough matches."""
    if check.disagrees:
        return Verdict.DISAGREES
    for estimates, limit in ((check.accepted, _HIGH_FLR_OF_ACCEPTED), (check.overall, _HIGH_FLR_OF_ALL)):
        if max(estimates.by_probabilities, estimates.by_decoys) > limit:
            return Verdict.HIGH
    if interval := check.accepted.interval:
        return Verdict.UNSURE if interval[1] > _HIGH_FLR_OF_ACCEPTED else Verdict.LOW
    return Verdict.UNSURE if check.matches < _FEW_CHECKED_MATCHES else Verdict.LOW


@dataclass
class RunQuality:
    name: str
    confidence: str = ""
    """How its confident hits were chosen."""
    first_hits: int = 0
    confident: int = 0
    """Target hits, each spectrum once."""
    modified: int = 0
    """Those of the confident hits that carry the modification, whether or not they could be scored."""
    matches: int = 0
    """Confident, and with a site."""
    multiply_modified: int = 0
    second_isomers: int = 0
    doubted: int = 0
    contested: int = 0
    """Those of the matches that have rival sites."""
    localized: int = 0
    residues: Counter[str] = field(default_factory=Counter)
    """Of the sites of the matches that are localized or unambiguous."""
    tolerances: list[Tolerance] = field(default_factory=list)
    mass_errors: dict[str, list[float]] = field(default_factory=dict)
    """Of a sample of fragments, by unit."""
    check: DecoyCheck | None = None
    check_shared_by: tuple[str, ...] = ()
    """The runs of a merged file, this one among them, for which one and the same check is recorded."""
    flags: dict[str, str] = field(default_factory=dict)
    """By the figure that stands out: what is the matter with it."""

    def count(self, match: LocalizedMatch) -> None:
        self.first_hits += 1
        if match.is_confident and match.outcome != REPEATED:
            self.confident += 1
            self.modified += bool(match.placed or match.sequence.peptide.sites or match.sequence.fixed_sites)
        if match.placed and match.outcome == USED:
            self._count_placement(match.placed)

    def _count_placement(self, placed: Placed) -> None:
        self.matches += 1
        self.multiply_modified += placed.multiplicity > 1
        self.second_isomers += placed.second is not None
        self.doubted += bool(placed.doubt)
        self.contested += placed.status != Status.UNAMBIGUOUS
        self.localized += placed.status == Status.LOCALIZED
        if placed.status != Status.AMBIGUOUS:
            for site in placed.sites:
                self.residues[placed.sequence.peptide.residues[site]] += 1

    def measure_fragments(self, sample: Sequence[Match], modification: Modification) -> None:
        self.tolerances = sorted({match.tolerance for match in sample}, key=lambda each: each.at(TYPICAL_MZ))
        for match, named in zip(sample, name_peaks(sample, modification), strict=True):
            if errors := [error for _, ion, error in named if ion.series is not None and not ion.shift]:
                self.mass_errors.setdefault(match.tolerance.unit, []).extend(errors)

    @property
    def share_modified(self) -> float:
        return self.modified / max(self.confident, 1)

    @property
    def share_localized(self) -> float:
        return self.localized / max(self.contested, 1)

    @property
    def widest_tolerance(self) -> float:
        """In m/z, at a typical fragment."""
        return max((tolerance.at(TYPICAL_MZ) for tolerance in self.tolerances), default=0.0)


def measure_runs(
    file: LocalizedFile, names: Sequence[str], read: ReadSpectra, modification: Modification, sample_size: int
) -> list[RunQuality]:
    """`names` are those of the study's runs. Up to `sample_size` spectra of each run are read."""
    members = defaultdict(list)
    for match in file.matches:
        members[match.run].append(match)
    qualities = []
    for number, run in zip(file.run_numbers, file.runs, strict=True):
        worst_check = max(run.decoy_checks, key=lambda each: verdict_of(each).is_warning, default=None)
        quality = RunQuality(names[number], run.confidence, check=worst_check)
        for match in members[number]:
            quality.count(match)
        spectra = read(_sample_of(members[number], sample_size))
        quality.measure_fragments([each for each in spectra if isinstance(each, Match)], modification)
        qualities.append(quality)
    for quality in qualities:
        sharing = tuple(other.name for other in qualities if quality.check and other.check == quality.check)
        quality.check_shared_by = sharing if len(sharing) > 1 else ()
    return qualities


def _sample_of(matches: Sequence[LocalizedMatch], size: int) -> list[LocalizedMatch]:
    """Evenly spread over the matches that count or, if none does, over the confident hits."""
    pool = [each for each in matches if each.outcome == USED] or [
        each for each in matches if each.is_confident
    ]
    return pool[evenly_spaced(len(pool), size)]


def flag_runs(runs: Sequence[RunQuality]) -> None:
    """Each run is held against the median of the others."""
    for run in runs:
        run.flags = dict(_findings(run, [other for other in runs if other is not run and other.matches]))


def _findings(run: RunQuality, others: Sequence[RunQuality]) -> Iterator[tuple[str, str]]:
    def usual(values: Iterable[float]) -> float:
        """NaN without any, which no comparison passes."""
        return median(list(values) or [math.nan])

    if run.matches < _FEW_MATCHES_FACTOR * usual(each.matches for each in others):
        yield "matches", "few matches"
    localized = usual(each.share_localized for each in others if each.contested >= _LEAST_TO_JUDGE)
    if run.contested >= _LEAST_TO_JUDGE and run.share_localized < localized - _LOWER_SHARE_LOCALIZED:
        yield "localized", "few localized"
    modified = usual(each.share_modified for each in others if each.confident >= _LEAST_TO_JUDGE)
    if run.confident >= _LEAST_TO_JUDGE and run.share_modified < modified - _LOWER_SHARE_MODIFIED:
        yield "modified", "poor enrichment"
    tolerance = usual(each.widest_tolerance for each in others if each.tolerances)
    if run.widest_tolerance > _WIDER_TOLERANCE_FACTOR * tolerance:
        yield "tolerance", "wide tolerance"
    if run.check and not run.check_shared_by and verdict_of(run.check).is_warning:
        yield "check", "decoy check"
