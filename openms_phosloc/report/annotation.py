"""All that the plot of a spectrum shows. The page and the matplotlib figure both draw from this."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.chemistry import PROTON, Modification
from openms_phosloc.core.match import Match
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.scales import Scale
from openms_phosloc.core.status import Status
from openms_phosloc.io.identifications.hits import Hit
from openms_phosloc.io.results.records import Placed
from openms_phosloc.report.fragments import Explanation, Ion, explain
from openms_phosloc.report.runner_up import best_and_runner_up, depth_scores
from openms_phosloc.run.paired_run import Run

MAX_UNLABELLED_PEAKS = 300
ROLES = ("best", "rival")
"""Whose site-determining ion a peak is. Any other labelled peak is "common"."""


class Label(NamedTuple):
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
    """Seen only after the loss of the modification."""


class Ladder(NamedTuple):
    heading: str
    caption: str
    sites: list[int]
    lost_sites: list[int]
    ticks: list[Tick]
    depth_scores: list[float]
    """Empty unless the Ascore has run."""


class AnnotatedSpectrum(NamedTuple):
    """Positions count from 0."""

    title: str
    footnote: str
    letters: str
    other_modifications: list[int]
    site_values: list[tuple[int, str]]
    """What stands above a candidate: its probability, or a site's score."""
    ladders: list[Ladder]
    """The placement, and its runner-up if there is one."""
    determining_cuts: list[int]
    mz: list[float]
    intensity: list[float]
    """In percent of the base peak."""
    top: float
    """Where the intensity axis ends; the precursor's peaks may be taller."""
    labels: list[Label]
    error_limit: float
    error_unit: str


class Subject(NamedTuple):
    hit: Hit
    placed: Placed | None


def annotate(run: Run, subjects: Sequence[Subject], scale: Scale) -> list[AnnotatedSpectrum | Status]:
    """Each subject's plot, or why it has none. Give a bounded number."""
    hits = [replace(hit, text=at.text, sequence=at.sequence) if at else hit for hit, at in subjects]
    found = run.matches(hits)
    pairs = [
        [] if isinstance(match, Status) else best_and_runner_up(match, subject.placed, run.modification)
        for match, subject in zip(found, subjects, strict=True)
    ]
    with_depths = [
        each if len(each) > 1 and hit.native.metaValueExists("PhosLocAscore_score") else []
        for each, hit in zip(pairs, hits, strict=True)
    ]
    explanations = iter(explain([match for each in pairs for match in each], run.modification))
    depths = iter(depth_scores([match for each in with_depths for match in each], run.modification))
    return [
        match
        if isinstance(match, Status)
        else _Plot(each, [next(explanations) for _ in each], run.modification).annotated(
            Subject(hit, subject.placed), [next(depths) for _ in deep], scale
        )
        for match, hit, subject, each, deep in zip(found, hits, subjects, pairs, with_depths, strict=True)
    ]


class _Plot:
    def __init__(
        self, matches: list[Match], explanations: list[Explanation], modification: Modification
    ) -> None:
        self._matches, self._explanations, self._modification = matches, explanations, modification
        peptides = [match.peptide for match in matches]
        self._determining = [
            cut for cut in range(1, len(peptides[0].residues)) if len({_state(p, cut) for p in peptides}) > 1
        ]
        # A peak that both placements explain, by whatever ion, speaks for neither.
        explained = [{ion.peak for ion in each.ions} for each in explanations]
        self._common = set.intersection(*explained)

    def annotated(self, subject: Subject, depths: list[list[float]], scale: Scale) -> AnnotatedSpectrum:
        match, sequence = self._matches[0], subject.hit.sequence
        labels = self._labels()
        kept = _shown_peaks(match, list(labels))
        intensity = 100 * (match.spectrum.intensity.astype(float) / match.spectrum.intensity.max())
        fragments = np.delete(intensity, [ion.peak for ion in self._explanations[0].ions if ion.cut == 0])
        others = _other_modifications(subject, match.peptide)
        return AnnotatedSpectrum(
            title=_title(match, self._modification),
            footnote=" ".join(self._notes(subject, others, scale)),
            letters=sequence.peptide.residues,
            other_modifications=sorted({position for position, _ in others}),
            site_values=_site_values(subject.placed),
            ladders=[self._ladder(n, depths[n] if depths else []) for n in range(len(self._matches))],
            determining_cuts=self._determining,
            mz=match.spectrum.mz[kept].round(4).tolist(),
            intensity=intensity[kept].round(2).tolist(),
            top=round(max(float(fragments.max()), 1.0), 2) if len(fragments) else 100.0,
            labels=[label._replace(peak=bisect_left(kept, peak)) for peak, label in sorted(labels.items())],
            error_limit=match.tolerance.value,
            error_unit=match.tolerance.unit,
        )

    def _role(self, number: int, ion: Ion) -> str:
        can_tell = ion.series is not None and ion.cut in self._determining
        return ROLES[number] if can_tell and ion.peak not in self._common else "common"

    def _labels(self) -> dict[int, Label]:
        digits = 1 if self._matches[0].tolerance.unit == "ppm" else 4
        labels: dict[int, Label] = {}
        for number, explanation in enumerate(self._explanations):
            for ion in explanation.ions:
                role = self._role(number, ion)
                if ion.peak not in labels and (number == 0 or role != "common"):
                    labels[ion.peak] = Label(ion.peak, ion.label, role, ion.is_loss, round(ion.error, digits))
        return labels

    def _ladder(self, number: int, depths: list[float]) -> Ladder:
        explanation, peptide = self._explanations[number], self._matches[number].peptide
        fragments = [
            (ion, ion.series, self._role(number, ion)) for ion in explanation.ions if ion.series is not None
        ]
        ticks: dict[tuple[int, bool], Tick] = {}
        for ion, series, role in sorted(fragments, key=lambda each: (each[2] == "common", each[0].is_loss)):
            ticks.setdefault((ion.cut, series % 2 == 0), Tick(ion.cut, series % 2 == 0, role, ion.is_loss))
        sites = sorted(peptide.sites + peptide.lost_sites)
        heading = caption = ""
        if len(self._matches) > 1:
            heading = ("Best placement", "Runner-up")[number]
            own = [(series, ion.cut, ion.is_loss) for ion, series, role in fragments if role != "common"]
            intact = {(series, cut) for series, cut, is_loss in own if not is_loss}
            only_lost = {(series, cut) for series, cut, _ in own} - intact
            possible = sum(cut in self._determining for _, cut in explanation.possible)
            caption = f"{len(intact)} of {possible} site-determining ions"
            caption += f", {len(only_lost)} more after a neutral loss" * bool(only_lost)
        return Ladder(heading, caption, sites, list(peptide.lost_sites), sorted(ticks.values()), depths)

    def _notes(self, subject: Subject, others: list[tuple[int, str]], scale: Scale) -> Iterator[str]:
        if subject.placed is None:
            yield "Not localized: the sequence is the search engine's."
        elif _site_values(subject.placed):
            yield f"Above the residues: {'site probability' if scale.has_probabilities else scale.name}."
        if self._matches[0].peptide.lost_sites:
            yield "Circled letter: the site has lost its modification."
        yield "Hooks mark N-terminal ions below and C-terminal ions above."
        if any(ion.is_loss for each in self._explanations for ion in each.ions):
            yield "Dashed or open: after a neutral loss."
        if others:
            yield f"Underlined: {', '.join(dict.fromkeys(name for _, name in others))}."


def _state(peptide: Peptide, cut: int) -> tuple[int, int]:
    return bisect_left(peptide.sites, cut), bisect_left(peptide.lost_sites, cut)


def _shown_peaks(match: Match, labelled: list[int]) -> list[int]:
    order = np.argsort(-match.spectrum.intensity, kind="stable")
    unlabelled = order[~np.isin(order, labelled)][:MAX_UNLABELLED_PEAKS]
    return sorted(labelled + unlabelled.tolist())


def _title(match: Match, modification: Modification) -> str:
    header = match.spectrum.header
    level = f" MS{header.ms_level}" * (header.ms_level > 2)
    mz = match.peptide.mass(modification) / match.charge + PROTON
    parts = [
        header.native_id,
        f"calculated m/z {mz:.4f}, charge {match.charge}",
        f"{match.activation.name}{level}",
    ]
    return "  ·  ".join(filter(None, [*parts, f"tolerance {match.tolerance}"]))


def _other_modifications(subject: Subject, peptide: Peptide) -> list[tuple[int, str]]:
    sequence = subject.hit.sequence
    found = [(at, token) for at, token in enumerate(sequence.tokens) if at not in peptide.lost_sites]
    if sequence.n_terminus[1:]:
        found.insert(0, (0, f"N-terminus{sequence.n_terminus[1:]}"))
    if sequence.c_terminus[1:]:
        found.append((len(sequence.tokens) - 1, f"C-terminus{sequence.c_terminus[1:]}"))
    return [(at, token) for at, token in found if len(token) > 1]


def _site_values(placed: Placed | None) -> list[tuple[int, str]]:
    if placed is None or len(placed.sites) == len(placed.candidates):
        return []
    if placed.probabilities:
        return [
            (at, _percent(chance)) for at, chance in zip(placed.candidates, placed.probabilities, strict=True)
        ]
    scores = zip(placed.sites, placed.site_scores, strict=True)
    return [(at, f"{score:.0f}" if abs(score) >= 100 else f"{score:.3g}") for at, score in scores]


def _percent(chance: float) -> str:
    """Rounding must not turn doubt into certainty."""
    return ">99%" if chance > 0.99 else "<1%" if chance < 0.01 else f"{chance:.0%}"
