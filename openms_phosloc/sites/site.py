"""A protein site, with the placements that show it and how sure it is."""

from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import NamedTuple

from openms_phosloc.sites.evidence import BestMatch, Form, Location

GRADES = ("I", "II", "III")
USUAL_RATE = 0.01
CLASS_I_PROBABILITY = 0.75
CLASS_II_PROBABILITY = 0.5
NEGLIGIBLE = 0.05
"""A probability, or a share of spectra, that chance explains."""
_DIGITS = 6


class Residue(NamedTuple):
    """A residue of a protein or, where a peptide has no known place, of that peptide."""

    accession: str
    peptide: str
    position: int
    """From 0."""

    def location_of_peptide(self, at: int) -> Location:
        """Of a peptide that has this residue at this position."""
        return self.accession, None if self.peptide else self.position - at


class SiteAssignment(NamedTuple):
    """One modification of a form; `site` is its position in the peptide."""

    form: Form
    site: int

    @property
    def best_match(self) -> BestMatch:
        return self.form.best_matches[self.site]

    @property
    def probability(self) -> float | None:
        """In the best match."""
        return self.best_match.probability_at(self.site) if self.best_match.probabilities else None


@dataclass(slots=True, eq=False)
class Site:
    residue: Residue
    assignments: list[SiteAssignment]
    """The best comes first."""
    weight: float
    """The mean odds, or under a published score the share of the spectra that pass."""
    weight_is_odds: bool
    flr: float | None = None
    q_value: float | None = None
    absorbed: list[SiteAssignment] = field(default_factory=list)
    """Placed elsewhere, but without ruling this site out."""
    alternatives: dict[tuple[int, str], float | None] = field(default_factory=dict)
    """By position and amino acid: the probability in the best match for it."""

    @property
    def letter(self) -> str:
        form, position = self.assignments[0]
        return form.letters[position]

    @property
    def best_score(self) -> float:
        return self.assignments[0].best_match.score

    @property
    def matches(self) -> int:
        return sum(assignment.form.matches for assignment in self.assignments)

    @property
    def runs(self) -> int:
        """One bit for each run that puts a modification here."""
        return reduce(or_, (assignment.form.runs for assignment in self.assignments))

    @property
    def forms(self) -> list[Form]:
        """Those that put a modification here, and those that may."""
        return [assignment.form for assignment in (*self.assignments, *self.absorbed)]

    @property
    def probability(self) -> float | None:
        return round(self.weight / (1 + self.weight), _DIGITS) if self.weight_is_odds else None

    @property
    def grade(self) -> str:
        """The class: I, II or III."""
        if (chance := self.probability) is None:
            if self.weight >= NEGLIGIBLE:
                return "I"
            return "II" if self.best_score > 0 else "III"
        return "I" if chance >= CLASS_I_PROBABILITY else "II" if chance > CLASS_II_PROBABILITY else "III"

    @property
    def has_rivals(self) -> bool:
        return all(
            len(each.best_match.candidates) > len(each.form.sites) or each.best_match.is_doubted
            for each in self.assignments
        )

    @property
    def is_accepted(self) -> bool:
        """Of class I, and within the usual rate: by its q-value, or else by its FLR if it has one."""
        rate = self.flr if self.q_value is None else self.q_value
        return self.grade == "I" and (rate or 0.0) <= USUAL_RATE
