"""The quality of each run, and what makes one stand out from the others."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from statistics import median

from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import TYPICAL_MZ, Tolerance
from openms_phosloc.io.results.decoy_checks import DecoyCheck
from openms_phosloc.io.results.records import USED, LocalizedFile, LocalizedMatch, LocalizedRun
from openms_phosloc.report.fragments import explain
from openms_phosloc.report.runner_up import pinned
from openms_phosloc.run.paired_run import Run

_HIGH_FLR_OF_ACCEPTED, _HIGH_FLR_OF_ALL = 0.05, 0.2
_FEW_CHECKED_MATCHES = 100
_FEW_MATCHES_FACTOR = 0.5
_LOWER_SHARE_LOCALIZED = 0.15
_MIN_CONTESTED = 20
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
    matches: int = 0
    """Confident, and with a site."""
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

    @property
    def share_localized(self) -> float:
        return self.localized / max(self.contested, 1)

    @property
    def widest_tolerance(self) -> float:
        """In m/z, at a typical fragment."""
        return max((tolerance.at(TYPICAL_MZ) for tolerance in self.tolerances), default=0.0)


def measure_runs(run: Run, file: LocalizedFile, names: dict[int, str], sample_size: int) -> list[RunQuality]:
    """The runs of one file; `names` has them by number. Up to `sample_size` spectra of each are read."""
    members = defaultdict(list)
    for seen in file.matches:
        members[seen.run].append(seen)
    qualities = [
        _measure(run, file.runs[number - file.first_run], members[number], name, sample_size)
        for number, name in names.items()
    ]
    for quality in qualities:
        sharing = tuple(other.name for other in qualities if quality.check and other.check == quality.check)
        quality.check_shared_by = sharing if len(sharing) > 1 else ()
    return qualities


def _measure(
    run: Run, record: LocalizedRun, observations: Sequence[LocalizedMatch], name: str, sample_size: int
) -> RunQuality:
    quality = RunQuality(name, run.confidence, len(observations))
    used = [seen for seen in observations if seen.outcome == USED]
    for placed in (seen.placed for seen in used if seen.placed):
        quality.matches += 1
        quality.contested += placed.status != Status.UNAMBIGUOUS
        quality.localized += placed.status == Status.LOCALIZED
        if placed.status in (Status.LOCALIZED, Status.UNAMBIGUOUS):
            quality.residues.update(placed.sequence.peptide.residues[site] for site in placed.sites)
    hits = [
        run.identifications.entries[seen.entry].hits[0] for seen in used or observations if seen.is_confident
    ]
    found = run.matches(hits[:: max(-(-len(hits) // sample_size), 1)])
    sample = [pinned(match) for match in found if isinstance(match, Match)]
    quality.tolerances = sorted({match.tolerance for match in sample}, key=lambda each: each.at(TYPICAL_MZ))
    for match, explanation in zip(sample, explain(sample, run.modification), strict=True):
        errors = [ion.error for ion in explanation.ions if ion.series is not None and not ion.is_loss]
        if errors:
            quality.mass_errors.setdefault(match.tolerance.unit, []).extend(errors)
    quality.check = max(record.decoy_checks, key=lambda each: verdict_of(each).is_warning, default=None)
    return quality


def flag_runs(runs: Sequence[RunQuality]) -> None:
    """Each run is held against the median of the others."""
    for run in runs:
        others = [other for other in runs if other is not run and other.matches]
        if others and run.matches < _FEW_MATCHES_FACTOR * median(other.matches for other in others):
            run.flags["matches"] = "few matches"
        shares = [other.share_localized for other in others if other.contested >= _MIN_CONTESTED]
        is_judged = shares and run.contested >= _MIN_CONTESTED
        if is_judged and run.share_localized < median(shares) - _LOWER_SHARE_LOCALIZED:
            run.flags["localized"] = "few localized"
        widths = [other.widest_tolerance for other in others if other.tolerances]
        if widths and run.widest_tolerance > _WIDER_TOLERANCE_FACTOR * median(widths):
            run.flags["tolerance"] = "wide tolerance"
        if run.check and not run.check_shared_by and verdict_of(run.check).is_warning:
            run.flags["check"] = "decoy check"
