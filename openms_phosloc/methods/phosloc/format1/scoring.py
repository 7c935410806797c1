"""Turns matched peaks into log likelihood ratios: is this node's fragment there, or are its peaks chance?"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.ions import precursor_mz
from openms_phosloc.core.match import Match
from openms_phosloc.methods.phosloc.evidence import IMMONIUM_MZ, Channel, PeakEvidence
from openms_phosloc.methods.phosloc.format1.context import CARRYING_STEP, LABILE, MIXED, PARENT_STEP, STABLE
from openms_phosloc.methods.phosloc.format1.ions import Format1Ions
from openms_phosloc.methods.phosloc.model import INHERITED, LEVEL_SLOPES, Profile
from openms_phosloc.methods.phosloc.peak_traits import LEVELS
from openms_phosloc.methods.phosloc.placements import PlacementList

# The chance that a peak which belongs to something else has a satellite at a given loss and level.
_SATELLITE_CHANCE = 0.02
_IMMONIUM_LOG_ODDS = 2.0
_PRECURSOR_LOSS_LOG_ODDS = 1.5
_PRECURSOR_CLAIM = 1000.0
_GRID = np.linspace(-12.0, 8.0, 401)


class Format1Scores:
    """Scores placements as `Scores` does. Here a score is a plain sum along the lattice."""

    def __init__(self, matches: Sequence[Match], modification: Modification, profile: Profile) -> None:
        self._matches, self._profile = matches, profile
        evidence = PeakEvidence(matches, modification, any_charge=True)
        self.lattice, self._tables = (
            evidence.lattice,
            Tables(Format1Ions.deciding(evidence), profile).tables(),
        )
        self._temperature = 1 + 2.5 / (10 + profile.matches)

    def rough_scores(self) -> tuple[Floats, Floats]:
        return self._tables[0] / self._temperature, self._tables[1] / self._temperature

    def of(self, placements: PlacementList, decoys_as: str = "") -> Floats:
        modification, (table, site_scores) = self.lattice.modification, self._tables
        if decoys_as and decoys_as not in modification.labile:
            labile = "".join(each for each in modification.labile if each in modification.residues)
            evidence = PeakEvidence(self._matches, replace(modification, labile=labile), any_charge=True)
            table, site_scores = Tables(Format1Ions.deciding(evidence), self._profile).tables()
        return placements.sum_of_cells(table) + placements.sum_of_sites(site_scores)

    def log_odds_of(self, lead: Floats) -> Floats:
        return lead / self._temperature


class Tables:
    """The evidence of a batch under one profile.

    A node without peaks scores exactly 0, whatever it carries and wherever its ions fall. So ions outside
    the scan range count for nothing, and a spectrum without site-determining peaks gives even odds.
    """

    def __init__(self, ions: Format1Ions, profile: Profile) -> None:
        self._ions, self._weights = ions, profile.weights
        accuracy = profile.accuracy
        self._intact = _log_odds(self._weights, ions.context.indices)
        self._by_kind = _log_odds(self._weights, ions.kinds.indices)
        self._form_odds = self._form_log_odds(ions.kind, ions.member)
        self.error_density = accuracy.density(
            ions.pairs.error, ions.peaks.mz, ions.peaks.charge, ions.peaks.level
        )
        lookalikes = ions.peaks.density * accuracy.lookalikes + _SATELLITE_CHANCE * ions.peaks.is_satellite
        self._surprise = self.error_density / (
            ions.peaks.density * accuracy.scatter + lookalikes * self.error_density
        )
        self._surprise *= np.exp(
            self._weights["isotopes"][ions.peaks.isotope_index] * ions.peaks.uses_isotopes
        )
        odds = np.concatenate([self._intact, self._form_odds])
        self.ratios = self._ratios(slice(None), ions.row[ions.ion], odds[ions.ion])
        """Per pair: the odds that the peak is the ion's, if the ion's node is true."""
        unclaimed = self._unclaimed()
        self._surprise *= unclaimed
        self.ratios *= unclaimed
        levels = self._weights["levels"].reshape(-1, 1, LEVELS)
        self._log_absence = -np.log1p(np.exp(levels + _GRID[:, None] * LEVEL_SLOPES).sum(axis=2)).ravel()

    def _form_log_odds(self, kind: Ints, member: Ints) -> Floats:
        return self._by_kind[kind] + INHERITED[self._ions.kinds.has_parent[kind]] * self._intact[member]

    def _ratios(self, pairs: Ints | slice, row: Ints, odds: Floats) -> Floats:
        level = self._ions.peaks.level[pairs] - 1
        expected = np.exp(self._weights["levels"][row * LEVELS + level] + LEVEL_SLOPES[level] * odds)
        return expected * self._surprise[pairs]

    def _unclaimed(self) -> Floats:
        """A peak that the precursor or an ion of every placement explains says little of another ion."""
        ions = self._ions
        evidence, peak = ions.evidence, ions.pairs.peak
        claims = np.bincount(peak, self.ratios * ~ions.peaks.is_determining)[peak] * ions.peaks.is_determining
        return 1 / (1 + claims + _PRECURSOR_CLAIM * evidence.traits.is_precursor[peak])

    def _missing(self, kind: Ints, member: Ints, channel: Ints, odds: Floats) -> Floats:
        """The log chance that a form is absent beside its parent, relative to that without the parent."""
        row, orphan = self._ions.kinds.row, kind % PARENT_STEP
        beside = self._log_absence[_grid_points(row[kind], odds)]
        alone = self._log_absence[_grid_points(row[orphan], self._form_log_odds(orphan, member))]
        return (beside - alone * (channel < Channel.AMMONIA)) * (kind >= PARENT_STEP)

    def tables(self) -> tuple[Floats, Floats]:
        """The lattice's table of log likelihood ratios, and the [match, candidate] scores of the sites."""
        ions, first_form = self._ions, len(self._ions.chosen)
        lattice = ions.evidence.lattice
        scores = np.log1p(np.bincount(ions.ion, self.ratios, minlength=len(ions.fragment)))
        scores[first_form:] += self._missing(ions.kind, ions.member, ions.channel, self._form_odds)
        node = ions.evidence.fragments.node[ions.fragment]
        table = lattice.table(node, scores * lattice.is_determining[node])
        return table, self._residue_scores(scores[first_form:], node[first_form:])

    def _residue_scores(self, form_scores: Floats, node: Ints) -> Floats:
        """Losses tell S and T from Y. With a single site, a path says which one a fragment carries."""
        ions = self._ions
        lattice = ions.evidence.lattice
        scores = np.zeros(lattice.is_candidate.shape)
        if not lattice.modification.loss:
            return scores
        is_single = (lattice.intact == 1) & (lattice.lost == 0)
        at = np.flatnonzero(ions.channel == Channel.LOSS)
        at = at[(ions.context.carrying[ions.member[at]] == MIXED) & is_single[lattice.owner[node[at]]]]
        number = np.full(len(ions.fragment), -1)
        number[at + len(ions.chosen)] = np.arange(len(at))
        pairs = np.flatnonzero(number[ions.ion] >= 0)
        ion, member = number[ions.ion[pairs]], ions.member[at]
        for carrying, sites in ((LABILE, lattice.is_labile), (STABLE, ~lattice.is_labile)):
            kind = ions.kind[at] + (carrying - MIXED) * CARRYING_STEP
            odds = self._form_log_odds(kind, member)
            ratios = np.bincount(ion, self._ratios(pairs, ions.kinds.row[kind[ion]], odds[ion]), len(at))
            change = np.log1p(ratios) + self._missing(kind, member, ions.channel[at], odds) - form_scores[at]
            scores += sites * _along_single_site_paths(lattice.table(node[at], change))
        return scores + self._marker_scores(is_single)

    def _marker_scores(self, is_single: Bools) -> Floats:
        evidence = self._ions.evidence
        lattice, peaks = evidence.lattice, evidence.peaks
        mz, charge = precursor_mz(lattice, evidence.matches)
        peak = peaks.strongest(np.arange(len(mz)), mz - lattice.modification.loss / charge)
        loses = (peak >= 0) & (evidence.traits.level[peak] == LEVELS) & is_single
        scores = _PRECURSOR_LOSS_LOG_ODDS * (loses[:, None] & lattice.is_labile)
        if lattice.modification.is_phosphate:
            owner, mz = np.arange(len(loses)), np.full(len(loses), IMMONIUM_MZ)
            # At low resolution that m/z is shared with common b2 ions.
            is_accurate = peaks.half_width(owner, mz) <= 0.05
            seen = (peaks.strongest(owner, mz, np.full(len(mz), 0.005)) >= 0) & is_accurate & is_single
            scores += _IMMONIUM_LOG_ODDS * (seen[:, None] & (lattice.candidate_letters == ord("Y")))
        return scores


def _grid_points(row: Ints, odds: Floats) -> Ints:
    step = _GRID[1] - _GRID[0]
    return row * len(_GRID) + np.clip((odds - _GRID[0]) / step + 0.5, 0, len(_GRID) - 1).astype(int)


def _log_odds(weights: dict[str, Floats], indices: dict[str, Ints]) -> Floats:
    return np.sum([weights[name][index] for name, index in indices.items()], axis=0)


def _along_single_site_paths(table: Floats) -> Floats:
    """[match, candidate]: the sum of the table along the path that has its one site there."""
    if table.shape[2] < 2:
        return np.zeros((len(table), table.shape[1] - 1))
    before, after = np.cumsum(table[:, :, 0, 0], axis=1), np.cumsum(table[:, ::-1, 1, 0], axis=1)[:, ::-1]
    return before[:, :-1] + after[:, 1:]
