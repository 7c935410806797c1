"""The circumstances of each fragment and of its forms, as terms of the model's tables."""

import math

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE, Series
from openms_phosloc.core.lattice import Lattice, is_one_of
from openms_phosloc.methods.phosloc.evidence import Channel, PeakEvidence
from openms_phosloc.methods.phosloc.model import FORM_KINDS, Terms, terms_of
from openms_phosloc.methods.phosloc.peak_traits import LEVELS

_USUAL_COVERAGE = 0.35
_COVERAGE_PRIOR_IONS = 0.5
_LEAST_COVERAGE = 0.02
_USUAL_HYDROXYLS = 2

_CHANNEL_STEP = math.prod(FORM_KINDS[3:])
_PARENT_STEP = _CHANNEL_STEP * len(Channel)
_FREE_STEP = _PARENT_STEP * (LEVELS + 1)

# In whole Da, with the usual fixed modification of C and oxidation of M.
_RESIDUE_MASS = {
    "G": 57, "A": 71, "S": 87, "P": 97, "V": 99, "T": 101, "L": 113, "I": 113, "N": 114, "D": 115,
    "Q": 128, "K": 128, "E": 129, "H": 137, "M": 147, "F": 147, "R": 156, "C": 160, "Y": 163, "W": 186,
}  # fmt: skip
_MASS_BY_LETTER = np.array([_RESIDUE_MASS.get(chr(code), np.inf) for code in range(256)])
_SMALLEST_TERMINAL_GROUP = 20


def has_modified_n_terminus(lattice: Lattice) -> Bools:
    """Per match, as by an acetyl group or a label."""
    return lattice.first_mass - _MASS_BY_LETTER[lattice.letters[:, 0]] > _SMALLEST_TERMINAL_GROUP


class Context:
    """Describes every fragment of a batch."""

    def __init__(self, evidence: PeakEvidence, usually_seen: Floats | float = 0.5) -> None:
        """`usually_seen` is each fragment's chance of a peak, by which the rest of its series is judged."""
        self._evidence = evidence
        lattice, fragments = evidence.lattice, evidence.fragments
        series, is_multiple = fragments.series, fragments.charge > 1
        # What does not depend on the charge is worked out once for each side of each node.
        side = fragments.node * 2 + (series & 1)
        owner, cut, length = lattice.owner, lattice.cut, lattice.length[lattice.owner]
        size = np.stack([cut, length - cut], axis=1)
        basic, hydroxyls, amines, free = self._counts("KRH", "STED", "NQKR", "ST")
        protons = evidence.charge[owner, None]
        basicity = (np.clip(protons - 2, 0, 2) * 3 + np.minimum(basic, 2)) * 2 + (basic[:, ::-1] > 0)
        before, after = (lattice.letters[owner, cut + offset] - np.intp(ord("A")) for offset in (-1, 0))
        series_charge, series_multiple = evidence.series_charge, series * 2 + is_multiple

        self.is_observable = evidence.is_observable(np.arange(len(series)), Channel.INTACT)
        coverage, neighbours = self._ladder(self.is_observable * usually_seen, series_charge, series_multiple)
        first_b = (cut == 1) * (1 + has_modified_n_terminus(lattice)[owner])
        self.first_b = first_b.take(fragments.node) * (series == Series.b)
        """For b1 ions 1, or 2 if the N-terminus is modified. Only then can they form."""
        self.terms: Terms = {
            "coverage": (series_multiple, coverage),
            "neighbours": (series, neighbours),
            "series": (series_charge, None),
            "position": (series_multiple * 8 + (size * 8 // length[:, None]).take(side), None),
            "short": (series_multiple * 6 + (np.minimum(size, 6) - 1).take(side), None),
            "protons": (series_charge * 18 + basicity.take(side), None),
            "first_b": (self.first_b, None),
            **terms_of(
                before_cut=(series >> 1, before.take(fragments.node)),
                after_cut=(series >> 1, after.take(fragments.node)),
            ),
        }
        is_mobile = protons > basic + basic[:, ::-1]
        self._kind = series_multiple * 32 + (is_mobile * 16 + np.minimum(size, 4) * 4 - 4).take(side)
        carried = np.stack([lattice.node_intact, lattice.intact[owner] - lattice.node_intact], axis=1)
        self._hydroxyls = (hydroxyls - carried * lattice.modification.is_phosphate).clip(0, 3).take(side)
        self._kind += (free - carried).clip(0, 2).take(side) * _FREE_STEP
        self._amines = np.minimum(amines, 3).take(side)
        self._usual_kind = evidence.intact_level * _PARENT_STEP + self._kind + self._hydroxyls
        self._even_out_transfers()

    def _even_out_transfers(self) -> None:
        """The transfer of a hydrogen shares its tables with the loss of water, but needs no S, T, D or E."""
        kinds = np.flatnonzero(~self._evidence.fragments.is_collisional)
        self._usual_kind[kinds] += _USUAL_HYDROXYLS - self._hydroxyls[kinds]

    def _counts(self, *groups: str) -> list[Ints]:
        """[node, side]: how many residues of each group a fragment holds."""
        lattice, shifts = self._evidence.lattice, range(0, 8 * len(groups), 8)
        # One integer holds all the counts, so that they are made together.
        by_letter = sum(
            is_one_of(np.arange(256), each) * (1 << at) for each, at in zip(groups, shifts, strict=True)
        )
        running = np.cumsum(np.take(by_letter, lattice.letters), axis=1)
        before = running.take(lattice.owner * running.shape[1] + lattice.cut - 1)
        counts = np.stack([before, running[:, -1].take(lattice.owner) - before], axis=1)
        return [counts >> shift & 0xFF for shift in shifts]

    def _ladder(self, expected: Floats, series_charge: Ints, series_multiple: Ints) -> tuple[Floats, Floats]:
        """How well the rest of a fragment's series shows, and its two neighbours, under any placement.

        In a poor series a missing ion says little, and so does a weak peak.
        """
        evidence = self._evidence
        lattice, fragments = evidence.lattice, evidence.fragments
        kinds = len(Series) * MAX_FRAGMENT_CHARGE
        # One empty cut before each peptide keeps the neighbours of two peptides apart.
        cut = (np.cumsum(lattice.length) - lattice.length)[lattice.owner] + lattice.cut
        slot = cut.take(fragments.node) * kinds + series_charge
        levels = np.zeros((int(lattice.length.sum()) + 1) * kinds, np.float32)
        level = np.maximum(evidence.intact_level, evidence.loss_level)
        seen = np.flatnonzero(level)
        np.maximum.at(levels, slot[seen], (level[seen] / LEVELS).astype(np.float32))
        neighbours = levels.take(slot - kinds) + levels.take(slot + kinds) - 2 * _USUAL_COVERAGE

        shown = expected * levels.take(slot)
        share = (1 / np.bincount(cut)[cut]).take(fragments.node)
        ladder = fragments.owner * (2 * len(Series)) + series_multiple
        all_shown, all_expected = (
            np.bincount(ladder, each * share).take(ladder) for each in (shown, expected)
        )
        coverage = (np.maximum(all_shown - shown, 0) + _COVERAGE_PRIOR_IONS * _USUAL_COVERAGE) / (
            np.maximum(all_expected - expected, 0) + _COVERAGE_PRIOR_IONS
        )
        return np.log((coverage + _LEAST_COVERAGE) / _USUAL_COVERAGE).astype(np.float32), neighbours

    def kinds_of(self, fragment: Ints, channel: Channel) -> Ints:
        if channel not in (Channel.AMMONIA, Channel.LOSS_AND_WATER):
            return self._usual_kind.take(fragment) + channel * _CHANNEL_STEP
        parent, prone = self._evidence.loss_level, self._hydroxyls
        if channel == Channel.AMMONIA:
            parent, prone = self._evidence.intact_level, self._amines
        return (
            parent[fragment] * _PARENT_STEP + self._kind[fragment] + prone[fragment] + channel * _CHANNEL_STEP
        )
