"""Turns matched peaks into log likelihood ratios: is this node's fragment there, or are its peaks chance?"""

from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.methods.phosloc.context import LABILE, MIXED, STABLE, Context, level_rows
from openms_phosloc.methods.phosloc.evidence import Channel, Evidence
from openms_phosloc.methods.phosloc.model import (
    INHERITED,
    LEVEL_SLOPES,
    Profile,
    Weights,
    grid_points,
    level_odds,
    log_odds,
)
from openms_phosloc.methods.phosloc.peak_traits import (
    ISOTOPE_CLASS,
    ISOTOPE_CLASSES,
    LEVELS,
    loses_from_precursor,
)

# The chance that a peak which belongs to something else has a satellite at a given loss and level.
_SATELLITE_CHANCE = 0.02
_PHOSPHOTYROSINE_IMMONIUM_MZ = 216.04202
_IMMONIUM_LOG_ODDS = 2.0
_PRECURSOR_LOSS_LOG_ODDS = 1.5
_PRECURSOR_CLAIM = 1000.0


class Forms(NamedTuple):
    """Ions other than the intact ones. `member` indexes the chosen fragments."""

    member: Ints
    channel: Ints
    parent: Ints
    row: Ints
    indices: dict[str, Ints]


class Ions:
    """The ions of the chosen fragments: first the intact ones, in that order, and then the other forms.

    Every fragment with a matched peak must be among the chosen.
    """

    def __init__(self, evidence: Evidence, chosen: Ints, forms: Bools) -> None:
        """`forms` is [channel, chosen fragment], and must include the forms that have a peak."""
        self.evidence, self.chosen = evidence, chosen
        self.context = Context(evidence, chosen)
        channel, member = np.divmod(np.flatnonzero(forms[1:]), max(len(chosen), 1))
        self.forms = self.described(member, channel + 1, self.context.parent_levels(member, channel + 1))
        self.fragment = np.concatenate([chosen, chosen[member]])
        self.row = np.concatenate([np.zeros(len(chosen), int), self.forms.row])
        number = np.empty(evidence.sought.shape, np.int32)
        number[0, chosen] = np.arange(len(chosen))
        number[self.forms.channel, chosen[member]] = np.arange(len(chosen), len(self.fragment))
        pairs, traits = evidence.pairs, evidence.traits
        self.ion = number[pairs.channel, pairs.fragment].astype(int)
        """Per pair, as are the following."""
        self.level = traits.level[pairs.peak]
        self.mz = evidence.peaks.mz[pairs.peak]
        self.charge = evidence.fragments.charge[pairs.fragment]
        self.density = traits.density[traits.window[pairs.peak], self.level - 1]
        isotopes = ISOTOPE_CLASS[self.charge - 1, traits.isotope_mask[pairs.peak]]
        self.isotope_index = ((self.charge > 1) * LEVELS + self.level - 1) * ISOTOPE_CLASSES + isotopes
        # A transferred hydrogen looks like an isotope.
        is_transfer = (pairs.channel == Channel.WATER) & ~evidence.fragments.is_collisional[pairs.fragment]
        self.uses_isotopes = ~is_transfer & ("isotopes" not in evidence.without)
        is_small_loss = (pairs.channel >= Channel.AMMONIA) | (
            (pairs.channel == Channel.WATER) & (evidence.intact_level[pairs.fragment] > 0)
        )
        satellites = np.zeros(len(traits.level), bool)
        satellites[pairs.peak[is_small_loss]] = True
        self.is_satellite = satellites[pairs.peak] & ("satellites" not in evidence.without)
        """Whether the peak lies a small loss below another one. Any fragment gives such peaks."""
        self.is_determining = evidence.lattice.is_determining[evidence.fragments.node[pairs.fragment]]

    @classmethod
    def with_peaks(cls, evidence: Evidence) -> "Ions":
        """The ions that can score: those with a peak, and those whose parent has one."""
        pairs = evidence.pairs
        has_peak = np.zeros(evidence.sought.shape, bool)
        has_peak[pairs.channel, pairs.fragment] = True
        is_determining = evidence.lattice.is_determining[evidence.fragments.node]
        has_peak |= evidence.sought & ((evidence.intact_level > 0) & is_determining)
        has_peak[Channel.LOSS_AND_WATER] |= evidence.sought[Channel.LOSS_AND_WATER]
        chosen = np.flatnonzero(has_peak.any(axis=0))
        return cls(evidence, chosen, has_peak[:, chosen] & evidence.sought[:, chosen])

    def described(self, member: Ints, channel: Ints, parent: Ints, carrying: int | None = None) -> Forms:
        carried = self.context.carrying[member] if carrying is None else np.full(len(member), carrying)
        indices = self.context.form_indices(member, channel, parent, carried)
        return Forms(member, channel, parent, level_rows(channel, parent), indices)


def form_log_odds(weights: Weights, forms: Forms, intact: Floats) -> Floats:
    return log_odds(weights, forms.indices) + INHERITED[np.minimum(forms.parent, 1)] * intact[forms.member]


class Scores:
    """The evidence of a batch under one profile.

    A node without peaks scores exactly 0, whatever it carries and wherever its ions fall. So ions outside
    the scan range count for nothing, and a spectrum without site-determining peaks gives even odds.
    """

    def __init__(self, ions: Ions, profile: Profile) -> None:
        self._ions, self._weights = ions, profile.weights
        evidence, accuracy = ions.evidence, profile.accuracy
        self._intact = log_odds(self._weights, ions.context.indices)
        self.log_odds = np.concatenate([self._intact, form_log_odds(self._weights, ions.forms, self._intact)])
        """Per ion."""
        self._log_absence = -np.log1p(level_odds(self._weights).sum(axis=2)).ravel()
        self.error_density = accuracy.density(evidence.pairs.error, ions.mz, ions.charge, ions.level)
        if "mass error" in evidence.without:
            self.error_density = 0.5 / evidence.peaks.half_width(
                evidence.peaks.owner[evidence.pairs.peak], ions.mz
            )
        self._surprise = self.error_density / (
            ions.density * (accuracy.scatter + accuracy.lookalikes * self.error_density)
            + _SATELLITE_CHANCE * ions.is_satellite * self.error_density
        )
        self._surprise *= np.exp(self._weights["isotopes"][ions.isotope_index] * ions.uses_isotopes)
        self.ratios = self._ratios(slice(None), ions.row[ions.ion], self.log_odds[ions.ion])
        """Per pair: the odds that the peak is the ion's, if the ion's node is true."""
        self.unclaimed = self._unclaimed()
        self._surprise *= self.unclaimed
        self.ratios *= self.unclaimed

    def _ratios(self, pairs: Ints | slice, row: Ints, odds: Floats) -> Floats:
        level = self._ions.level[pairs] - 1
        return (
            np.exp(self._weights["levels"][row * LEVELS + level] + LEVEL_SLOPES[level] * odds)
            * self._surprise[pairs]
        )

    def _unclaimed(self) -> Floats:
        """A peak that the precursor or an ion of every placement explains says little of another ion."""
        ions = self._ions
        evidence, peak = ions.evidence, ions.evidence.pairs.peak
        if "shared peaks" in evidence.without:
            return np.ones(len(peak))
        claims = np.bincount(peak, self.ratios * ~ions.is_determining, minlength=len(evidence.peaks.mz))
        return 1 / (
            1 + claims[peak] * ions.is_determining + _PRECURSOR_CLAIM * evidence.traits.is_precursor[peak]
        )

    def _missing(self, forms: Forms, odds: Floats, carrying: int | None = None) -> Floats:
        """The log chance that a form is absent beside its parent, relative to that without the parent."""
        at = np.flatnonzero(forms.parent > 0)
        missing = np.zeros(len(odds))
        missing[at] = self._log_absence[grid_points(forms.row[at], odds[at])]
        at = at[forms.channel[at] < Channel.AMMONIA]
        orphans = self._ions.described(forms.member[at], forms.channel[at], np.zeros(len(at), int), carrying)
        missing[at] -= self._log_absence[
            grid_points(orphans.row, form_log_odds(self._weights, orphans, self._intact))
        ]
        return missing

    def tables(self) -> tuple[Floats, Floats]:
        """The lattice's table of log likelihood ratios, and the [match, candidate] scores of the sites."""
        ions, first_form = self._ions, len(self._ions.chosen)
        lattice = ions.evidence.lattice
        scores = np.log1p(np.bincount(ions.ion, self.ratios, minlength=len(ions.fragment)))
        scores[first_form:] += self._missing(ions.forms, self.log_odds[first_form:])
        node = ions.evidence.fragments.node[ions.fragment]
        table = lattice.table(node, scores * lattice.is_determining[node])
        return table, self._residue_scores(scores[first_form:], node[first_form:])

    def _residue_scores(self, form_scores: Floats, node: Ints) -> Floats:
        """Losses tell S and T from Y. With a single site, a path says which one a fragment carries."""
        ions = self._ions
        evidence, lattice, forms = ions.evidence, ions.evidence.lattice, ions.forms
        scores = np.zeros(lattice.is_candidate.shape)
        if "pY against pS and pT" in evidence.without or not lattice.modification.loss:
            return scores
        is_single = (lattice.intact == 1) & (lattice.lost == 0)
        at = np.flatnonzero(
            (ions.context.carrying[forms.member] == MIXED)
            & (forms.channel == Channel.LOSS)
            & is_single[lattice.owner[node]]
        )
        number = np.full(len(ions.fragment), -1)
        number[at + len(ions.chosen)] = np.arange(len(at))
        pairs = np.flatnonzero(number[ions.ion] >= 0)
        ion = number[ions.ion[pairs]]
        for carrying, sites in ((LABILE, lattice.is_labile), (STABLE, ~lattice.is_labile)):
            known = ions.described(forms.member[at], forms.channel[at], forms.parent[at], carrying)
            odds = form_log_odds(self._weights, known, self._intact)
            ratios = np.bincount(ion, self._ratios(pairs, known.row[ion], odds[ion]), minlength=len(at))
            change = np.log1p(ratios) + self._missing(known, odds, carrying) - form_scores[at]
            scores += sites * _along_single_site_paths(lattice.table(node[at], change))
        return scores + self._marker_scores(is_single)

    def _marker_scores(self, is_single: Bools) -> Floats:
        evidence = self._ions.evidence
        lattice, peaks = evidence.lattice, evidence.peaks
        loses = loses_from_precursor(peaks, evidence.traits, lattice, evidence.matches) & is_single
        scores = _PRECURSOR_LOSS_LOG_ODDS * (loses[:, None] & lattice.is_labile)
        if lattice.modification.is_phosphate:
            owner, mz = np.arange(len(loses)), np.full(len(loses), _PHOSPHOTYROSINE_IMMONIUM_MZ)
            # At low resolution that m/z is shared with common b2 ions.
            is_accurate = peaks.half_width(owner, mz) <= 0.05
            seen = (peaks.strongest(owner, mz, np.full(len(mz), 0.005)) >= 0) & is_accurate & is_single
            scores += _IMMONIUM_LOG_ODDS * (seen[:, None] & (lattice.candidate_letters == ord("Y")))
        return scores


def _along_single_site_paths(table: Floats) -> Floats:
    """[match, candidate]: the sum of the table along the path that has its one site there."""
    if table.shape[2] < 2:
        return np.zeros((len(table), table.shape[1] - 1))
    before, after = np.cumsum(table[:, :, 0, 0], axis=1), np.cumsum(table[:, ::-1, 1, 0], axis=1)[:, ::-1]
    return before[:, :-1] + after[:, 1:]
