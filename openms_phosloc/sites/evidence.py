"""Sums matches up by peptide and placement, so that memory does not grow with their number."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from openms_phosloc.core.scales import Scale
from openms_phosloc.io.results.reader import Placed

# Certain for every purpose, and far from overflow in any sum.
_MAX_LOG_ODDS = 200.0

Location = tuple[str, int | None]
"""An accession, and where the peptide starts in that protein: from 0, or None if unknown."""

FormKey = tuple[str, tuple[int, ...], int]
"""A peptide's letters, the positions of its placement from 0, and its multiplicity."""


def form_key(placed: Placed) -> FormKey:
    return placed.sequence.peptide.residues, placed.sites, placed.multiplicity


class BestMatch(NamedTuple):
    """The best match for one site of a placement, with the values of its spectrum alone."""

    score: float
    text: str
    candidates: tuple[int, ...]
    probabilities: tuple[float, ...]
    run: int
    spectrum: str

    def probability_at(self, position: int) -> float:
        return self.probabilities[self.candidates.index(position)]


@dataclass(slots=True)
class Form:
    """The matches of one peptide with one placement."""

    letters: str
    sites: tuple[int, ...]
    multiplicity: int
    matches: int = 0
    runs: int = 0
    """One bit per run."""
    weights: dict[int, float] = field(default_factory=dict)
    """By candidate, summed over the matches: its odds, or under a published score 1 for each pass."""
    best_matches: dict[int, BestMatch] = field(default_factory=dict)
    """By site."""

    @property
    def key(self) -> FormKey:
        return self.letters, self.sites, self.multiplicity


class Evidence:
    def __init__(self, scale: Scale) -> None:
        self.scale = scale
        self.forms: dict[FormKey, Form] = {}
        self.locations: dict[str, set[Location]] = {}
        """By peptide, as the identifications give them."""
        self.with_fixed_sites: Counter[str] = Counter()
        """Matches by the residue that carries a modification which the localizer did not move."""

    def add(self, placed: Placed, locations: Iterable[Location], run: int, spectrum: str) -> None:
        letters = placed.sequence.peptide.residues
        self.locations.setdefault(letters, set()).update(locations)
        key = form_key(placed)
        form = self.forms.get(key) or self.forms.setdefault(key, Form(*key))
        form.matches += 1
        form.runs |= 1 << run
        for position, weight in self._weights(placed).items():
            form.weights[position] = form.weights.get(position, 0.0) + weight
        for site, score in zip(placed.sites, placed.spectrum_site_scores, strict=True):
            if site not in form.best_matches or score > form.best_matches[site].score:
                form.best_matches[site] = BestMatch(
                    score, placed.text, placed.candidates, placed.spectrum_probabilities, run, spectrum
                )
        if fixed := placed.sequence.fixed_sites:
            self.with_fixed_sites.update({letters[position] for position in fixed})

    def _weights(self, placed: Placed) -> dict[int, float]:
        # Odds that were learned from the run can cast doubt on a site, but only its spectra can prove it.
        lower_scores = map(min, placed.site_scores, placed.spectrum_site_scores)
        scores = zip(placed.sites, lower_scores, strict=True)
        if not self.scale.has_probabilities:
            is_certain = len(placed.sites) == len(placed.candidates)
            passes = {site: float(is_certain or self.scale.passes(score)) for site, score in scores}
            return dict.fromkeys(placed.candidates, 0.0) | passes
        chances = map(min, placed.probabilities, placed.spectrum_probabilities)
        odds = [chance / max(1 - chance, 1e-15) for chance in chances]
        # A probability rounds to 1 long before its log odds stop growing.
        exact = {site: math.exp(min(score, _MAX_LOG_ODDS)) for site, score in scores}
        return dict(zip(placed.candidates, odds, strict=True)) | exact
