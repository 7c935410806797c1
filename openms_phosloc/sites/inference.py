"""Decides which sites the placements amount to, and how sure each is. docs/sites.md gives the reasons."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean

import numpy as np

from openms_phosloc.core.error_rates import false_localization_rates
from openms_phosloc.sites.evidence import Evidence, Form
from openms_phosloc.sites.proteins import Candidate
from openms_phosloc.sites.rivals import Rivals
from openms_phosloc.sites.site import NEGLIGIBLE, Residue, Site, SiteAssignment

_REPEATED_LOG_ODDS = math.log(1000)
"""Spectra that add up to this against a proven neighbour are no strays of that neighbour."""


def infer_sites(evidence: Evidence, residues: Mapping[Candidate, Residue]) -> list[Site]:
    """The sites in the order of their proteins and positions; those of unplaced peptides come last."""
    sites = _Inference(evidence, residues).sites()
    if evidence.scale.has_probabilities and sites:
        has_rivals = np.array([site.has_rivals for site in sites])
        log_odds = np.log(np.maximum([site.weight for site in sites], 1e-300))
        rates = false_localization_rates(log_odds, has_rivals) * has_rivals
        for site, rate in zip(sites, rates.tolist(), strict=True):
            site.flr = rate
    return sorted(sites, key=lambda site: (bool(site.residue.peptide), site.residue))


class _Inference:
    """Every placement proposes its sites. From the weakest up, a site gives way if others explain it."""

    def __init__(self, evidence: Evidence, residues: Mapping[Candidate, Residue]) -> None:
        self._rivals = Rivals(evidence, residues)
        self._covering = defaultdict[Residue, list[tuple[Form, float]]](list)
        """The forms in which a residue is a candidate, each with the residue's summed weight."""
        assignments = defaultdict[Residue, list[SiteAssignment]](list)
        for _, form in sorted(evidence.forms.items()):
            for position, weight in zip(form.peptide.candidates, form.weights, strict=True):
                self._covering[self._rivals.residue(form, position)].append((form, weight))
            for site in form.sites:
                assignments[self._rivals.residue(form, site)].append(SiteAssignment(form, site))
        proposed = [
            Site(
                residue,
                sorted(own, key=lambda assignment: -assignment.best_match.score),
                _mean_weight(self._covering[residue]),
                evidence.scale.has_probabilities,
            )
            for residue, own in assignments.items()
        ]
        self._proposed = {site.residue: site for site in sorted(proposed, key=_order)}
        self._ranks = {residue: rank for rank, residue in enumerate(self._proposed)}
        self._listed = dict(self._proposed)
        self._moved = defaultdict[Form, dict[int, Residue]](dict)
        """By form and position: the listed site that this modification counts for in place of its own."""

    def sites(self) -> list[Site]:
        for site in reversed(self._proposed.values()):
            self._absorb(site)
        weights = [self._settled_weight(site) for site in self._listed.values()]
        for site, weight in zip(self._listed.values(), weights, strict=True):
            site.weight = _without_rounding_noise(weight)
            site.alternatives = self._alternatives(site)
        return list(self._listed.values())

    def _absorb(self, site: Site) -> None:
        """Take the site off the list if each modification that counts for it can count for another."""
        moves = {each: self._substitute(each) for each in (*site.assignments, *site.absorbed)}
        if all(moves.values()):
            del self._listed[site.residue]
            for assignment, substitute in zip(moves, filter(None, moves.values()), strict=True):
                substitute.absorbed.append(assignment)
                self._moved[assignment.form][assignment.site] = substitute.residue

    def _substitute(self, assignment: SiteAssignment) -> Site | None:
        """The likeliest listed site that this modification may just as well sit on."""
        form, best_match = assignment.form, assignment.best_match
        own, taken = self._proposer(assignment), self._moved.get(form, {}).values()
        positions = {
            self._listed[residue]: at
            for residue, at in self._rivals.bare_candidates(form).items()
            if residue in self._listed and residue not in taken and self._explains(self._listed[residue], own)
        }
        if best_match.probabilities:
            return max(positions, key=lambda site: best_match.probability_at(positions[site]), default=None)
        return min(positions, key=lambda site: abs(positions[site] - assignment.site), default=None)

    def _proposer(self, assignment: SiteAssignment) -> Site:
        return self._proposed[self._rivals.residue(*assignment)]

    def _explains(self, rival: Site, site: Site) -> bool:
        """Whether the site's spectra may all be the rival's."""
        contrast = self._rivals.contrast(site, rival)
        if contrast.rules_out:
            return False
        if self._rivals.covers(rival, site.residue) and not self._rivals.contrast(rival, site).rules_out:
            return self._ranks[rival.residue] < self._ranks[site.residue]
        # The rival keeps its row in any case. More of its spectra must then not cost this site its own.
        return rival.best_score >= site.best_score and math.fsum(contrast.log_odds) < _REPEATED_LOG_ODDS

    def _settled_weight(self, site: Site) -> float:
        if not site.weight_is_odds:
            return site.weight
        weight = max(site.weight, self._odds_as_an_isomer(site)) / self._isomer_discount(site)
        # They compete for one modification, so spectra that contradict each other cancel.
        return weight / max(sum(rival.weight for rival in self._absorbed_sites(site)), 1.0)

    def _absorbed_sites(self, site: Site) -> list[Site]:
        return list(dict.fromkeys(map(self._proposer, site.absorbed)))

    def _odds_as_an_isomer(self, site: Site) -> float:
        """Its mean odds without the spectra of listed isomers, as far as its own are too many for strays.

        If k of n spectra stray by chance, the product of their odds exceeds x times (n choose k) with a
        probability of at most 1 / x.
        """
        residues = {each for form, _ in site.assignments for each in self._rivals.bare_candidates(form)}
        isomers = [self._listed[residue] for residue in residues if residue in self._listed]
        if not isomers:
            return 0.0
        covering = self._covering[site.residue]
        spectra = sum(form.matches for form, _ in covering)
        by_chance = min(
            math.fsum(log_odds) - math.log(math.comb(spectra, len(log_odds)))
            for log_odds in (self._rivals.contrast(site, isomer).log_odds for isomer in isomers)
        )
        others = {form for isomer in isomers for form in isomer.forms} - set(site.forms)
        own = _mean_weight((form, weight) for form, weight in covering if form not in others)
        return math.exp(min(by_chance, math.log(own))) if own else 0.0

    def _isomer_discount(self, site: Site) -> float:
        """A spectrum's odds take all candidates as equally likely, but a surer listed site is far likelier.

        That does not hold where the two are known to be different molecules.
        """
        form, best_match = site.assignments[0].form, site.assignments[0].best_match
        bare = {
            each: best_match.probability_at(at) for each, at in self._rivals.bare_candidates(form).items()
        }
        surer = sum(chance for residue, chance in bare.items() if self._competes(residue, site))
        if best_match.is_mixture or not surer:
            return 1.0
        return 1 + (1 / NEGLIGIBLE - 1) * surer / sum(bare.values())

    def _competes(self, residue: Residue, site: Site) -> bool:
        if residue not in self._listed or self._ranks[residue] > self._ranks[site.residue]:
            return False
        is_seen_again = site.runs.bit_count() > 1
        return not (is_seen_again and self._rivals.contrast(site, self._listed[residue]).elutes_apart)

    def _alternatives(self, site: Site) -> dict[tuple[int, str], float | None]:
        alternatives = self._left_open(site)
        for assignment in site.absorbed:
            rival = self._proposer(assignment)
            if site.grade != "I" or rival.weight > (1.0 if rival.weight_is_odds else 0.0):
                # The rival may be numbered on another protein.
                distance = assignment.site - self._rivals.bare_candidates(assignment.form)[site.residue]
                alternatives[site.residue.position + distance, rival.letter] = rival.assignments[
                    0
                ].probability
        return alternatives

    def _left_open(self, site: Site) -> dict[tuple[int, str], float | None]:
        """The bare candidates that the best match does not rule out."""
        best = site.assignments[0]
        form, best_match = best.form, best.best_match
        bare = {
            at: (site.residue.position + at - best.site, form.letters[at])
            for at in self._rivals.bare_candidates(form).values()
        }
        if best.probability is None:
            return {} if site.grade == "I" else dict.fromkeys(bare.values())
        return {
            key: best_match.probability_at(at)
            for at, key in bare.items()
            if min(best_match.probability_at(at), 1 - best.probability) >= NEGLIGIBLE
        }


def _mean_weight(covering: Iterable[tuple[Form, float]]) -> float:
    """The mean over the spectra of each multiplicity, and then over the multiplicities.

    A mean of odds holds however the spectra depend on each other; a product or a maximum does not.
    """
    weights, matches = defaultdict[int, float](float), defaultdict[int, int](int)
    for form, weight in covering:
        weights[form.peptide.multiplicity] += weight
        matches[form.peptide.multiplicity] += form.matches
    return _without_rounding_noise(fmean(weights[each] / matches[each] for each in weights))


def _without_rounding_noise(weight: float) -> float:
    """Sums differ in their last digits with the order of the spectra, which must not break a tie."""
    return float(f"{weight:.10g}")


def _order(site: Site) -> tuple[float, float, Residue]:
    return -site.weight, -site.best_score, site.residue
