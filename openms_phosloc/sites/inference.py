"""Decides which sites the placements amount to, and how sure each is. docs/sites.md gives the reasons."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from statistics import fmean
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.error_rates import false_localization_rates
from openms_phosloc.sites.evidence import BestMatch, Evidence, Form, Location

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


@dataclass(slots=True)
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
            return (
                "I"
                if self.weight >= NEGLIGIBLE
                else "II"
                if self.assignments[0].best_match.score > 0
                else "III"
            )
        return "I" if chance >= CLASS_I_PROBABILITY else "II" if chance > CLASS_II_PROBABILITY else "III"

    @property
    def has_rivals(self) -> bool:
        return all(
            len(assignment.best_match.candidates) > len(assignment.form.sites)
            for assignment in self.assignments
        )

    @property
    def is_accepted(self) -> bool:
        """Of class I, and within the usual rate: by its q-value, or else by its FLR if it has one."""
        rate = self.flr if self.q_value is None else self.q_value
        return self.grade == "I" and (rate or 0.0) <= USUAL_RATE


def infer_sites(evidence: Evidence, leading: Mapping[str, Location]) -> list[Site]:
    """The sites in the order of their proteins and positions; those of unplaced peptides come last."""
    sites = _Inference(evidence, leading).sites()
    if evidence.scale.has_probabilities and sites:
        has_rivals = np.array([site.has_rivals for site in sites])
        log_odds = np.log(np.maximum([site.weight for site in sites], 1e-300))
        rates = false_localization_rates(log_odds, has_rivals) * has_rivals
        for site, rate in zip(sites, rates.tolist(), strict=True):
            site.flr = rate
    return sorted(sites, key=lambda site: (bool(site.residue.peptide), site.residue))


class _Inference:
    def __init__(self, evidence: Evidence, leading: Mapping[str, Location]) -> None:
        self._scale, self._leading = evidence.scale, leading
        self._assignments = defaultdict[Residue, list[SiteAssignment]](list)
        self._totals = defaultdict[Residue, dict[int, list[float]]](dict)
        """By multiplicity: the summed weights, and the matches in which the residue is a candidate."""
        self._listed: dict[Residue, Site] = {}
        self._borrowed = defaultdict[int, set[Residue]](set)
        """By a form's id: the listed sites that already stand in for one of its modifications."""
        for _, form in sorted(evidence.forms.items()):
            for position, weight in form.weights.items():
                total = self._totals[self._residue(form, position)].setdefault(form.multiplicity, [0.0, 0])
                total[0] += weight
                total[1] += form.matches
            for site in form.sites:
                self._assignments[self._residue(form, site)].append(SiteAssignment(form, site))

    def sites(self) -> list[Site]:
        """From the surest site down, each is listed unless listed ones explain all its matches."""
        proposed = [self._site(residue, assignments) for residue, assignments in self._assignments.items()]
        proposed.sort(key=_order)
        rivals = defaultdict[Residue, dict[Residue, Site]](dict)
        for site in proposed:
            hosts = (
                []
                if self._stands_alone(site)
                else [self._host(assignment) for assignment in site.assignments]
            )
            if not (hosts and all(hosts)):
                site.weight /= self._isomer_discount(site)
                self._listed[site.residue] = site
                continue
            for assignment, host in zip(site.assignments, filter(None, hosts), strict=True):
                host.absorbed.append(assignment)
                rivals[host.residue][site.residue] = site
                self._borrowed[id(assignment.form)].add(host.residue)
        return [self._settled(site, list(rivals[site.residue].values())) for site in self._listed.values()]

    def _residue(self, form: Form, position: int) -> Residue:
        accession, start = self._leading[form.letters]
        if start is None:
            return Residue(accession, form.letters, position)
        return Residue(accession, "", start + position)

    def _site(self, residue: Residue, assignments: list[SiteAssignment]) -> Site:
        # A mean of odds holds however the spectra depend on each other; a product or a maximum does not.
        weight = fmean(weight / matches for weight, matches in self._totals[residue].values())
        assignments = sorted(assignments, key=lambda assignment: -assignment.best_match.score)
        return Site(residue, assignments, weight, self._scale.has_probabilities)

    def _stands_alone(self, site: Site) -> bool:
        return site.grade == "I" if site.probability is None else site.probability >= 1 - NEGLIGIBLE

    def _isomer_discount(self, site: Site) -> float:
        """A spectrum's odds take all candidates as equally likely, but a listed site is far likelier."""
        form, best_match = site.assignments[0].form, site.assignments[0].best_match
        if not best_match.probabilities:
            return 1.0
        bare = {at: best_match.probability_at(at) for at in best_match.candidates if at not in form.sites}
        listed = sum(chance for at, chance in bare.items() if self._residue(form, at) in self._listed)
        return 1 + (1 / NEGLIGIBLE - 1) * listed / sum(bare.values()) if listed else 1.0

    def _host(self, assignment: SiteAssignment) -> Site | None:
        """The listed site that this modification may just as well sit on."""
        form, best_match = assignment.form, assignment.best_match
        free = [
            position
            for position in best_match.candidates
            if position not in form.sites
            and (residue := self._residue(form, position)) in self._listed
            and residue not in self._borrowed[id(form)]
        ]
        if (chance := assignment.probability) is not None:
            # The more spectra there are, the likelier it is that one of them strays.
            spectra = self._totals[self._residue(form, assignment.site)][form.multiplicity][1]
            least = NEGLIGIBLE * chance / spectra
            free = [at for at in free if min(best_match.probability_at(at), 1 - chance) >= least]
            nearest = max(free, key=best_match.probability_at, default=None)
        else:
            nearest = min(free, key=lambda at: abs(at - assignment.site), default=None)
        return None if nearest is None else self._listed[self._residue(form, nearest)]

    def _settled(self, site: Site, rivals: list[Site]) -> Site:
        """The site with its alternatives. `rivals` are the sites that it has absorbed."""
        if site.weight_is_odds:
            # They compete for one modification, so spectra that contradict each other cancel.
            site.weight /= max(sum(rival.weight for rival in rivals), 1.0)
        site.alternatives = self._left_open(site)
        for rival in rivals:
            if site.grade != "I" or rival.weight > (1.0 if rival.weight_is_odds else 0.0):
                best = rival.assignments[0]
                site.alternatives[rival.residue.position, best.form.letters[best.site]] = best.probability
        return site

    def _left_open(self, site: Site) -> dict[tuple[int, str], float | None]:
        """The bare candidates that the best match does not rule out."""
        best = site.assignments[0]
        form, best_match = best.form, best.best_match
        bare = {
            at: (self._residue(form, at).position, form.letters[at])
            for at in best_match.candidates
            if at not in form.sites
        }
        if best.probability is None:
            return {} if site.grade == "I" else dict.fromkeys(bare.values())
        return {
            key: best_match.probability_at(at)
            for at, key in bare.items()
            if min(best_match.probability_at(at), 1 - best.probability) >= NEGLIGIBLE
        }


def _order(site: Site) -> tuple[float, float, int, Residue]:
    matches = sum(assignment.form.matches for assignment in site.assignments)
    return -site.weight, -site.assignments[0].best_match.score, -matches, site.residue
