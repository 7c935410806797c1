"""Decides which sites the placements amount to, and how sure each is. docs/sites.md gives the reasons.

Beyond the rules given there: a second site on a peptide needs twenty times the odds of the first. A site
between two isomers that share a spectrum is class III, unless it has more spectra than both. The odds that
PhosLoc learns for S, T and Y can lower a site's probability, but never raise it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from openms_phosloc.core.error_rates import false_localization_rates
from openms_phosloc.sites.evidence import Evidence, Form
from openms_phosloc.sites.proteins import Candidate
from openms_phosloc.sites.rivals import Rivals
from openms_phosloc.sites.site import NEGLIGIBLE, Residue, Site, SiteAssignment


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
    """Every placement proposes its sites. A site is listed unless others can account for its spectra."""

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
        self._proposed = {site.residue: site for site in sorted(proposed, key=_by_weight)}
        self._ranks = {residue: rank for rank, residue in enumerate(self._proposed)}
        self._listed: dict[Residue, Site] = {}

    def sites(self) -> list[Site]:
        for site, substitutes in self._list_by_single_spectra().items():
            if any(self._rivals.contrast(site, each).rules_out_together for each in substitutes):
                self._listed[site.residue] = site
                continue
            for assignment, substitute in zip(site.assignments, substitutes, strict=True):
                substitute.absorbed.append(assignment)
        weights = [self._settled_weight(site) for site in self._listed.values()]
        for site, weight in zip(self._listed.values(), weights, strict=True):
            site.weight = _without_rounding_noise(weight)
            site.alternatives = self._alternatives(site)
        return list(self._listed.values())

    def _list_by_single_spectra(self) -> dict[Site, list[Site]]:
        """From the best spectrum down. Gives the sites that are left, with a substitute for each assignment.

        No count of spectra has a say here, so repeating a spectrum cannot take a site off the list.
        """
        left = {}
        taken = defaultdict[Form, set[Site]](set)
        for site in sorted(self._proposed.values(), key=_by_best_spectrum):
            found = [self._substitute(site, each, taken[each.form]) for each in site.assignments]
            if not all(found):
                self._listed[site.residue] = site
                continue
            left[site] = list(filter(None, found))
            for assignment, substitute in zip(site.assignments, left[site], strict=True):
                taken[assignment.form].add(substitute)
        return left

    def _substitute(self, site: Site, assignment: SiteAssignment, taken: set[Site]) -> Site | None:
        """The likeliest listed site that this modification may just as well sit on."""
        best_match = assignment.best_match
        positions = {
            rival: at
            for residue, at in self._rivals.bare_candidates(assignment.form).items()
            if (rival := self._listed.get(residue))
            and rival not in taken
            and not self._rivals.contrast(site, rival).rules_out
        }
        if best_match.probabilities:
            return max(positions, key=lambda each: best_match.probability_at(positions[each]), default=None)
        return min(positions, key=lambda each: abs(positions[each] - assignment.site), default=None)

    def _settled_weight(self, site: Site) -> float:
        if not site.weight_is_odds:
            return site.weight
        residues = {each for form, _ in site.assignments for each in self._rivals.bare_candidates(form)}
        neighbours = [self._listed[residue] for residue in sorted(residues) if residue in self._listed]
        contradicting = [each for each in neighbours if self._may_be_one_site(site, each)]
        weight = site.weight
        if neighbours and not contradicting:
            weight = max(weight, self._odds_as_an_isomer(site, neighbours))
        # They compete for one modification, so spectra that contradict each other cancel.
        rivals = sum(rival.weight for rival in (*self._absorbed_sites(site), *contradicting))
        weight /= self._isomer_discount(site) * max(rivals, 1.0)
        return min(weight, 1.0) if self._lies_within_mixture(site) else weight

    def _lies_within_mixture(self, site: Site) -> bool:
        """The b ions of one isomer and the y ions of another together mimic any site between the two."""
        if not any(form.has_mixture for form, _ in self._covering[site.residue]):
            return False
        form, own = site.assignments[0]
        sides = [0, 0]
        for residue, at in self._rivals.bare_candidates(form).items():
            isomer = self._listed.get(residue)
            if isomer and isomer.weight > 1 and not self._rivals.contrast(site, isomer).elutes_apart:
                sides[at > own] += len(self._rivals.contrast(isomer, site).log_odds)
        return all(sides) and site.matches < sum(sides)

    def _may_be_one_site(self, one: Site, other: Site) -> bool:
        return self._rivals.contrast(one, other).leaves_open and self._rivals.contrast(other, one).leaves_open

    def _absorbed_sites(self, site: Site) -> list[Site]:
        return list(dict.fromkeys(self._proposed[self._rivals.residue(*each)] for each in site.absorbed))

    def _odds_as_an_isomer(self, site: Site, isomers: list[Site]) -> float:
        """Its mean odds without the spectra of listed isomers, as far as its own are too many for chance.

        If k of n spectra are misplaced by chance, the product of their odds exceeds x times (n choose k)
        with a probability of at most 1 / x.
        """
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
            rival = self._proposed[self._rivals.residue(*assignment)]
            if site.grade != "I" or rival.weight > (1.0 if rival.weight_is_odds else 0.0):
                # The rival may be numbered on another protein.
                distance = assignment.site - self._rivals.bare_candidates(assignment.form)[site.residue]
                position = site.residue.position + distance
                alternatives[position, rival.letter] = rival.assignments[0].probability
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
    return _without_rounding_noise(sum(weights[each] / matches[each] for each in weights) / len(weights))


def _without_rounding_noise(weight: float) -> float:
    """Sums differ in their last digits with the order of the spectra, which must not break a tie."""
    return float(f"{weight:.10g}")


def _by_best_spectrum(site: Site) -> tuple[float, float, Residue]:
    return -max(each.best_match.weight for each in site.assignments), -site.best_score, site.residue


def _by_weight(site: Site) -> tuple[float, float, Residue]:
    return -site.weight, -site.best_score, site.residue
