"""All that the plot of a spectrum shows. The page and the matplotlib figure both draw from this."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.comparison import Ion
from openms_phosloc.core.error_rates import probability
from openms_phosloc.core.localization import Localizer
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.scales import SCALES
from openms_phosloc.io.results.records import LocalizedMatch, Placed
from openms_phosloc.methods.ascore import Ascore, depth_scores
from openms_phosloc.methods.phosloc.calls import NO_PHOSPHATE
from openms_phosloc.methods.phosloc.localizer import PhosLoc
from openms_phosloc.report.spectra import captions
from openms_phosloc.report.spectra.fragments import (
    NamedPeak,
    ion_name,
    is_loss,
    mz_of,
    name_peaks,
    reporter_peaks,
    sites_before,
)
from openms_phosloc.report.spectra.runner_up import Call, Contest, contests

MAX_UNLABELLED_PEAKS = 300
COMMON, UNEXPLAINED = "common", "unexplained"
"""The roles of peaks that are no evidence. The others are best, rival, second and doubt."""


class PeakLabel(NamedTuple):
    peak: int
    text: str
    role: str
    is_loss: bool
    error: float


class Tick(NamedTuple):
    cut: int
    is_prefix: bool
    role: str
    is_loss: bool
    """Seen only after a neutral loss."""


class DrawnPlacement(NamedTuple):
    role: str
    heading: str
    caption: str
    sites: list[int]
    lost_sites: list[int]
    ticks: list[Tick]
    depth_scores: list[float]
    """Empty unless the Ascore has run."""


class AnnotatedSpectrum(NamedTuple):
    """Positions count from 0."""

    heading: str
    """The protein, its sites and the peptide."""
    details: str
    grounds: str
    """What the call rests on."""
    footnote: str
    letters: str
    other_modifications: list[int]
    site_values: list[tuple[int, str]]
    """What stands above a candidate: its probability, or a site's score."""
    ladders: list[DrawnPlacement]
    """The placement, and its rival if there is one."""
    determining_cuts: list[int]
    legend: dict[str, str]
    """By role, the most prominent first."""
    mz: Floats
    intensity: Floats
    """In percent of the base peak."""
    top: float
    """Where the intensity axis ends; the peaks of the precursor and the reporters may be taller."""
    labels: list[PeakLabel]
    error_limit: float
    error_unit: str


class Subject(NamedTuple):
    """A match to be drawn."""

    record: LocalizedMatch
    run: str
    protein_sites: str
    site: int | None = None
    """The position in the peptide, if the plot is about one of its sites."""


def annotate(
    spectra: Sequence[tuple[Subject, Match]], localizer: Localizer, modification: Modification
) -> list[AnnotatedSpectrum]:
    """Give a bounded number, all of one run."""
    subjects = [subject for subject, _ in spectra]
    calls = [subject.record.placed for subject in subjects]
    found = contests(
        [Call(match, subject.record.placed, subject.site) for subject, match in spectra],
        localizer,
        modification,
    )
    may_be_bare = [bool(placed and placed.doubt == NO_PHOSPHATE) for placed in calls]
    named = name_peaks([contest.match for contest in found], modification, may_be_bare)
    depths = _depth_scores(subjects, found, localizer, modification)
    return [
        _Annotation(subject, contest, peaks, modification).finished(scores, localizer)
        for subject, contest, peaks, scores in zip(subjects, found, named, depths, strict=True)
    ]


def _depth_scores(
    subjects: Sequence[Subject], found: Sequence[Contest], localizer: Localizer, modification: Modification
) -> list[list[list[float]]]:
    """[subject, placement, depth]"""
    pairs = [
        [contest.match, contest.match._replace(peptide=contest.rival)]
        if contest.rival and Ascore.name in (localizer.name, *subject.record.other_placements)
        else []
        for subject, contest in zip(subjects, found, strict=True)
    ]
    every = batches(match for pair in pairs for match in pair)
    scores = (row for batch in every for row in depth_scores(batch, modification).round(1).tolist())
    return [[next(scores) for _ in pair] or [[], []] for pair in pairs]


class _Annotation:
    def __init__(
        self, subject: Subject, contest: Contest, named: Sequence[NamedPeak], modification: Modification
    ) -> None:
        self._subject, self._contest, self._modification = subject, contest, modification
        self._match, self._placed = contest.match, subject.record.placed
        self._length = len(self._match.peptide.residues)
        self._digits = 1 if self._match.tolerance.unit == "ppm" else 4
        self._rival_role = "second" if self._placed and self._placed.second else "rival"
        self._labels: dict[int, PeakLabel] = {}
        self._ions: dict[int, Ion] = {}
        self._rival_ions: dict[int, Ion] = {}
        """By peak, as are the two above."""
        self._has_two_readings = False
        self._add_named(named)
        self._off_scale = [peak for peak, ion, _ in named if ion.series is None and ion.charge]
        for peak, name, mz in reporter_peaks(self._match, subject.record.text):
            self._labels[peak] = PeakLabel(peak, name, COMMON, False, self._error(peak, mz))
            self._off_scale.append(peak)
        if self._placed and contest.rival:
            self._add_weighed(self._placed, contest.rival)

    def _add_named(self, named: Sequence[NamedPeak]) -> None:
        is_doubted = self._placed and self._placed.doubt
        for peak, ion, error in named:
            role = "doubt" if is_doubted and ion.shift == -self._modification.mass else COMMON
            name = ion_name(ion, self._length)
            self._labels[peak] = PeakLabel(peak, name, role, is_loss(ion), round(error, self._digits))
            self._ions[peak] = ion

    def _add_weighed(self, placed: Placed, rival: Peptide) -> None:
        """The localizer's readings replace ours. A peak of little weight gets no label for it."""
        for weighed in self._contest.comparison.peaks:
            peak, weight, ion, rival_ion = weighed
            is_marked = captions.is_marked(weighed, placed)
            favoured = (ion or rival_ion) if weight >= 0 else (rival_ion or ion)
            if not favoured or not (is_marked or (ion and peak in self._labels)):
                continue
            peptide = self._match.peptide if favoured is ion else rival
            names = {ion_name(each, self._length): None for each in (ion, rival_ion) if each}
            self._has_two_readings |= len(names) > 1
            role = ("best" if weight > 0 else self._rival_role) if is_marked else COMMON
            error = self._error(peak, mz_of(favoured, peptide, self._modification))
            self._labels[peak] = PeakLabel(peak, " / ".join(names), role, is_loss(favoured), error)
            for by_peak, reading in ((self._ions, ion), (self._rival_ions, rival_ion)):
                by_peak.pop(peak, None)
                if reading:
                    by_peak[peak] = reading

    def _error(self, peak: int, mz: float) -> float:
        error = float(self._match.spectrum.mz[peak]) - mz
        return round(error * (1e6 / mz if self._match.tolerance.unit == "ppm" else 1), self._digits)

    def finished(self, depths: list[list[float]], localizer: Localizer) -> AnnotatedSpectrum:
        (record, run, protein_sites, _), (match, rival, comparison) = self._subject, self._contest
        intensity = match.spectrum.intensity * (100 / float(match.spectrum.intensity.max()))
        on_scale = intensity.copy()
        on_scale[self._off_scale] = 0
        labelled = sorted(self._labels)
        kept = _shown_peaks(intensity, labelled)
        places = np.searchsorted(kept, labelled).tolist()
        roles = [label.role for label in self._labels.values()]
        others, site_values = _other_modifications(record, match.peptide), _site_values(self._placed)
        cuts = _determining_cuts(match.peptide, rival) if rival else []
        grounds = captions.grounds(record, match, comparison if rival else None, roles.count("doubt"))
        return AnnotatedSpectrum(
            heading=captions.SEPARATOR.join(filter(None, (protein_sites, record.text))),
            details=captions.details(record, match, run, self._modification),
            grounds=" ".join(grounds),
            footnote=" ".join(self._notes(others, bool(site_values), localizer)),
            letters=record.letters,
            other_modifications=sorted({position for position, _ in others}),
            site_values=site_values,
            ladders=self._ladders(cuts, roles, depths),
            determining_cuts=cuts,
            legend=self._legend(roles),
            mz=match.spectrum.mz[kept],
            intensity=intensity[kept],
            top=round(max(float(on_scale.max()) or 100.0, 1.0), 2),
            labels=[
                PeakLabel(at, *self._labels[peak][1:]) for at, peak in zip(places, labelled, strict=True)
            ],
            error_limit=match.tolerance.value,
            error_unit=match.tolerance.unit,
        )

    def _rival_name(self) -> str:
        if self._rival_role == "second":
            return "second isomer"
        return "runner-up" if self._placed and self._placed.doubt_site is None else "other residue"

    def _legend(self, roles: list[str]) -> dict[str, str]:
        legend = {}
        if self._contest.rival:
            legend = {
                "best": "favours the best placement",
                self._rival_role: f"favours the {self._rival_name()}",
            }
        if "doubt" in roles:
            legend["doubt"] = "lacks the phosphate"
        return legend | {COMMON: "matched ion", UNEXPLAINED: "unexplained"}

    def _ladders(self, cuts: list[int], roles: list[str], depths: list[list[float]]) -> list[DrawnPlacement]:
        def ladder(
            role: str, name: str, peptide: Peptide, ticks: list[Tick], scores: list[float]
        ) -> DrawnPlacement:
            caption = f"{captions.count_of(roles.count(role), 'peak')} in its favour" * bool(name)
            sites = sorted(peptide.sites + peptide.lost_sites)
            return DrawnPlacement(
                role, name.capitalize(), caption, sites, list(peptide.lost_sites), ticks, scores
            )

        own, rival = self._ticks(self._ions, "best"), self._contest.rival
        if not rival:
            return [ladder("best", "", self._match.peptide, list(own.values()), [])]
        shared = {key: Tick(*key, COMMON, tick.is_loss) for key, tick in own.items() if tick.cut not in cuts}
        other = self._ticks(self._rival_ions, self._rival_role)
        other = other | shared | {key: tick for key, tick in other.items() if tick.role != COMMON}
        return [
            ladder("best", "best placement", self._match.peptide, list(own.values()), depths[0]),
            ladder(self._rival_role, self._rival_name(), rival, list(other.values()), depths[1]),
        ]

    def _ticks(self, ions: dict[int, Ion], own_role: str) -> dict[tuple[int, bool], Tick]:
        """By cut and side. Evidence is shown before other ions, and an intact ion before a loss."""
        ranks: dict[tuple[int, bool], tuple[bool, bool]] = {}
        for peak, ion in ions.items():
            if ion.series is not None:
                label, key = self._labels[peak], (ion.cut, ion.series % 2 == 0)
                rank = label.role != own_role, is_loss(ion)
                ranks[key] = min(rank, ranks.get(key, rank))
        return {key: Tick(*key, COMMON if rank[0] else own_role, rank[1]) for key, rank in ranks.items()}

    def _notes(self, others: list[tuple[int, str]], has_values: bool, localizer: Localizer) -> Iterator[str]:
        scale = SCALES[localizer.name]
        if has_values:
            yield f"Above the residues: {'site probability' if scale.has_probabilities else scale.name}."
        if self._match.peptide.lost_sites:
            yield "Circled letter: the site has lost its modification."
        yield "Hooks mark N-terminal ions below and C-terminal ions above."
        if any(label.is_loss for label in self._labels.values()):
            yield "Dashed or open: after a neutral loss, given in Da."
        if self._has_two_readings:
            yield f"A / B: a peak with two readings, the best placement's and the {self._rival_name()}'s."
        if self._contest.rival and isinstance(localizer, PhosLoc) and not localizer.model:
            yield "The file records no model, so the peaks were weighed with the built-in one."
        if others:
            yield f"Underlined: {', '.join(dict.fromkeys(name for _, name in others))}."


def _determining_cuts(peptide: Peptide, rival: Peptide) -> list[int]:
    moved = {*peptide.sites} ^ {*rival.sites} | {*peptide.lost_sites} ^ {*rival.lost_sites}
    between = range(min(moved, default=0) + 1, max(moved, default=0) + 1)
    return [cut for cut in between if sites_before(peptide, cut) != sites_before(rival, cut)]


def _shown_peaks(intensity: Floats, labelled: list[int]) -> Ints:
    count = len(labelled) + MAX_UNLABELLED_PEAKS
    if len(intensity) <= count:
        return np.arange(len(intensity))
    rank = -intensity
    rank[labelled] = -np.inf
    return np.sort(np.argsort(rank, kind="stable")[:count])


def _other_modifications(record: LocalizedMatch, peptide: Peptide) -> list[tuple[int, str]]:
    sequence = record.sequence
    found = [
        (at, each)
        for at, each in enumerate(sequence.tokens)
        if len(each) > 1 and at not in peptide.lost_sites
    ]
    if sequence.n_terminus[1:]:
        found.insert(0, (0, f"N-terminus{sequence.n_terminus[1:]}"))
    if sequence.c_terminus[1:]:
        found.append((len(sequence.tokens) - 1, f"C-terminus{sequence.c_terminus[1:]}"))
    return found


def _site_values(placed: Placed | None) -> list[tuple[int, str]]:
    if placed is None or (len(placed.sites) == len(placed.candidates) and not placed.doubt):
        return []
    if placed.probabilities:
        chances = dict(zip(placed.candidates, placed.probabilities, strict=True))
        if placed.second:
            second = zip(placed.second.sites, probability(np.array(placed.second.site_scores)), strict=True)
            chances |= {at: chance for at, chance in second if at not in placed.sites}
        return [(at, _percent(chance)) for at, chance in chances.items()]
    scores = zip(placed.sites, placed.site_scores, strict=True)
    return [(at, f"{score:.0f}" if abs(score) >= 100 else f"{score:.3g}") for at, score in scores]


def _percent(chance: float) -> str:
    """Rounding must not turn doubt into certainty."""
    return ">99%" if chance > 0.99 else "<1%" if chance < 0.01 else f"{chance:.0%}"
