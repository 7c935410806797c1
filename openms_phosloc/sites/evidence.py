"""What a study's spectra say about each placement of each peptide, kept in few bytes for each spectrum."""

import math
import sys
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.error_rates import probability
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.scales import Scale
from openms_phosloc.core.status import Status
from openms_phosloc.io.results.records import LocalizedMatch, Placed, ProteinPlace, SecondIsomer

SURE_ODDS = 19.0
"""A spectrum with these odds against a residue, which is 95 to 5, does not leave it open."""
# Certain for every purpose, and far from overflow in any sum.
_MAX_LOG_ODDS = 200.0
_LOWEST_PROBABILITY = 1e-15
_LOCALIZED, _HAS_SECOND, _IS_SECOND = 1, 2, 4

Location = tuple[str, int | None]
"""An accession, and where the peptide starts in that protein: from 0, or None if unknown."""


class BarePeptide(NamedTuple):
    """What the placements of one peptide have in common. Positions count from 0."""

    letters: str
    tokens: tuple[str, ...]
    """The N-terminus, each residue without the localized modification, and the C-terminus."""
    candidates: tuple[int, ...]
    multiplicity: int
    mass: float
    """In Da, with the other modifications."""


def bare_mass(peptide: Peptide) -> float:
    """In Da, without the modification that moves. It is rounded, so that equal masses make equal keys."""
    return round(sum(peptide.masses), 3)


FormKey = tuple[BarePeptide, tuple[int, ...]]
"""A peptide and the positions of one placement."""


class BestMatch(NamedTuple):
    """The best match for one site of a placement, with the values of its spectrum alone."""

    score: float
    weight: float
    """What it adds to `Form.weights`."""
    text: str
    candidates: tuple[int, ...]
    probabilities: tuple[float, ...]
    run: int
    entry: int
    spectrum: str
    is_doubted: bool
    is_mixture: bool

    def probability_at(self, position: int) -> float:
        return self.probabilities[self.candidates.index(position)]


@dataclass(slots=True, eq=False)
class Form:
    """The matches of one peptide with one placement."""

    peptide: BarePeptide
    sites: tuple[int, ...]
    weights: list[float]
    """By candidate, summed over the matches: its odds, or under a published score 1 for each pass."""
    numbers: "array[int]" = field(default_factory=lambda: array("i"))
    """Of its matches, for `Evidence.spectrum`."""
    runs: int = 0
    """One bit per run."""
    best_matches: dict[int, BestMatch] = field(default_factory=dict)
    """By site."""
    has_mixture: bool = False
    """Whether one of its spectra holds another isomer too."""

    @property
    def key(self) -> FormKey:
        return self.peptide, self.sites

    @property
    def letters(self) -> str:
        return self.peptide.letters

    @property
    def matches(self) -> int:
        return len(self.numbers)


class SpectrumEvidence(NamedTuple):
    """One spectrum's evidence for one placement. A spectrum of two isomers gives two of these."""

    number: int
    form: Form
    run: int
    time: float
    """In seconds; NaN if unknown."""
    charge: int
    reference: str
    score: float
    """That of its weakest site. A second isomer has 0, so that it never outweighs the more abundant one."""
    is_localized: bool
    probabilities: Sequence[float]
    """Of each candidate, from the spectrum alone. A published score gives 1 for a pass, and 0.5 if open."""

    def probability_at(self, position: int) -> float:
        candidates = self.form.peptide.candidates
        return self.probabilities[candidates.index(position)] if position in candidates else 0.0

    def odds_against(self, site: int, rival: int) -> float:
        """How much likelier the modification is on `site`, where it was placed, than on a bare `rival`."""
        chance = self.probability_at(site)
        return max(chance, _LOWEST_PROBABILITY) / max(
            min(self.probability_at(rival), 1 - chance), _LOWEST_PROBABILITY
        )

    def odds_over(self, positions: Sequence[int]) -> float:
        """How much likelier its own placement is than these positions, where the two differ most clearly."""
        left = [site for site in self.form.sites if site not in positions]
        taken = [position for position in positions if position not in self.form.sites]
        if len(left) != len(taken):
            return math.inf
        # The surest site that is left needs the likeliest rival, and so on down.
        pairs = zip(*(sorted(each, key=self.probability_at) for each in (left, taken)), strict=True)
        return max((self.odds_against(site, rival) for site, rival in pairs), default=1.0)

    def leaves_open(self, positions: Sequence[int]) -> bool:
        """Whether the modifications may just as well sit on these positions."""
        return self.odds_over(positions) < SURE_ODDS


class Evidence:
    def __init__(self, scale: Scale) -> None:
        self.scale = scale
        self.forms: dict[FormKey, Form] = {}
        self.locations: dict[str, set[ProteinPlace]] = {}
        """By peptide, as the identifications give them."""
        self.with_fixed_sites: Counter[str] = Counter()
        """Matches by the residue that carries a modification which the localizer did not move."""
        self._peptides: dict[BarePeptide, BarePeptide] = {}
        self._run_keys: dict[int, str] = {}
        self._forms: list[Form] = []
        self._references: list[str] = []
        self._runs, self._charges, self._flags = array("i"), array("i"), bytearray()
        self._times, self._scores = array("d"), array("d")
        self._probabilities, self._bounds = array("d"), array("q", [0])

    def add(self, match: LocalizedMatch, placed: Placed, run_key: str) -> int:
        """Returns the match's number. Of equally good matches, that with the first `run_key` is the best."""
        number = len(self._forms)
        self._run_keys[match.run] = run_key
        self.add_places(match.letters, match.places)
        self._add_isomer(match, placed, _HAS_SECOND if placed.second else 0)
        if placed.second:
            self._add_isomer(match, _as_placement(placed, placed.second), _IS_SECOND)
        if fixed := placed.sequence.fixed_sites:
            self.with_fixed_sites.update({match.letters[position] for position in fixed})
        return number

    def add_places(self, letters: str, places: Iterable[ProteinPlace]) -> None:
        self.locations.setdefault(letters, set()).update(places)

    def spectrum(self, number: int) -> SpectrumEvidence:
        return SpectrumEvidence(
            number,
            self._forms[number],
            self._runs[number],
            self._times[number],
            self._charges[number],
            self._references[number],
            self._scores[number],
            bool(self._flags[number] & _LOCALIZED),
            self._probabilities[self._bounds[number] : self._bounds[number + 1]],
        )

    def isomers(self, number: int) -> range:
        """The numbers of what a match's spectrum holds: its own placement, and any second isomer."""
        return range(number, number + 1 + bool(self._flags[number] & _HAS_SECOND))

    def form_of(self, number: int) -> Form:
        return self._forms[number]

    def charge_of(self, number: int) -> int:
        return self._charges[number]

    def _add_isomer(self, match: LocalizedMatch, placed: Placed, flags: int) -> None:
        form = self._form(placed)
        form.numbers.append(len(self._forms))
        form.runs |= 1 << match.run
        form.has_mixture |= bool(flags)
        weights = self._odds(placed) if self.scale.has_probabilities else self._passes(placed)
        form.weights = list(map(sum, zip(form.weights, weights, strict=True)))
        self._note_best(form, match, placed, weights, is_mixture=bool(flags))
        self._forms.append(form)
        self._references.append(sys.intern(match.query.reference))
        self._runs.append(match.run)
        self._charges.append(match.query.charge)
        self._times.append(match.query.retention_time)
        self._scores.append(0.0 if flags & _IS_SECOND else min(placed.site_scores))
        self._flags.append(flags | _LOCALIZED * (placed.status in (Status.LOCALIZED, Status.UNAMBIGUOUS)))
        if placed.spectrum_probabilities:
            self._probabilities.extend(placed.spectrum_probabilities)
        else:
            is_open = sum(weights) < len(placed.sites)
            self._probabilities.extend(passes or 0.5 * is_open for passes in weights)
        self._bounds.append(len(self._probabilities))

    def _form(self, placed: Placed) -> Form:
        sequence = placed.sequence
        peptide = BarePeptide(
            sequence.peptide.residues,
            (sequence.n_terminus, *sequence.tokens, sequence.c_terminus),
            placed.candidates,
            placed.multiplicity,
            bare_mass(sequence.peptide),
        )
        if (form := self.forms.get((peptide, placed.sites))) is None:
            peptide = self._peptides.setdefault(peptide, peptide)
            form = Form(peptide, placed.sites, [0.0] * len(placed.candidates))
            self.forms[form.key] = form
        return form

    def _note_best(
        self, form: Form, match: LocalizedMatch, placed: Placed, weights: list[float], is_mixture: bool
    ) -> None:
        reference = match.query.reference
        for site, score in zip(placed.sites, placed.spectrum_site_scores, strict=True):
            score = min(score, 0.0) if placed.doubt else score
            best = form.best_matches.get(site)
            if best and self._order(best.score, best.run, best.spectrum) <= self._order(
                score, match.run, reference
            ):
                continue
            form.best_matches[site] = BestMatch(
                score=score,
                weight=weights[placed.candidates.index(site)],
                text=sys.intern(placed.text),
                candidates=form.peptide.candidates,
                probabilities=placed.spectrum_probabilities,
                run=match.run,
                entry=match.entry,
                spectrum=reference,
                is_doubted=bool(placed.doubt),
                is_mixture=is_mixture,
            )

    def _order(self, score: float, run: int, reference: str) -> tuple[float, str, int, str]:
        return -score, self._run_keys[run], len(reference), reference

    def _passes(self, placed: Placed) -> list[float]:
        """By candidate: 1 for a site whose published score passes its threshold."""
        is_certain = len(placed.sites) == len(placed.candidates)
        scores = zip(placed.sites, placed.site_scores, strict=True)
        passing = {site for site, score in scores if is_certain or self.scale.passes(score)}
        return [float(position in passing) for position in placed.candidates]

    def _odds(self, placed: Placed) -> list[float]:
        """By candidate. Odds learned from the run can cast doubt on a site, but only spectra can prove it."""
        chances = map(min, placed.probabilities, placed.spectrum_probabilities)
        odds = [chance / max(1 - chance, _LOWEST_PROBABILITY) for chance in chances]
        # A probability rounds to 1 long before its log odds stop growing.
        for site, *scores in zip(placed.sites, placed.site_scores, placed.spectrum_site_scores, strict=True):
            odds[placed.candidates.index(site)] = math.exp(min(*scores, _MAX_LOG_ODDS))
        return [min(each, 1.0) for each in odds] if placed.doubt else odds


def _as_placement(first: Placed, second: SecondIsomer) -> Placed:
    """The second isomer as a placement of its own. If it is not there, the first one's sites are."""
    chances = dict(zip(second.sites, probability(np.array(second.site_scores)).tolist(), strict=True))
    absent = 1 - min(chances.values())
    probabilities = tuple(chances.get(at, absent * (at in first.sites)) for at in first.candidates)
    return first._replace(
        text=second.text,
        sites=second.sites,
        site_scores=second.site_scores,
        probabilities=probabilities,
        spectrum_site_scores=second.site_scores,
        spectrum_probabilities=probabilities,
    )
