"""The circumstances of an ion, as one index into each of the model's tables."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Ints, flat_indices
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE, Series, count_on_fragment
from openms_phosloc.core.lattice import is_one_of, running_count
from openms_phosloc.methods.phosloc.evidence import Channel, PeakEvidence
from openms_phosloc.methods.phosloc.peak_traits import LEVELS

_SERIES, _CHARGES, _CHANNELS = len(Series), MAX_FRAGMENT_CHARGE, len(Channel)
_LETTERS = 26

NO_SITE, STABLE, MIXED, LABILE, SEVERAL = range(5)
"""What a fragment carries: nothing, or sites that can be only on Y, on either, on S or T, or several."""

FRAGMENT_TABLES = {
    "series": (_SERIES, _CHARGES),
    "position": (_SERIES, 2, 8),
    "short": (_SERIES, 2, 6),
    "protons": (_SERIES, _CHARGES, 3, 3, 2),
    "before_cut": (2, _LETTERS),
    "after_cut": (2, _LETTERS),
    "carried": (_SERIES, 5),
}
"""Tables of the log odds of an intact fragment's peak, and their shapes."""

FORM_TABLES = {
    "form": (_SERIES, _CHANNELS, 2),
    "form_parent": (_CHANNELS, LEVELS + 1),
    "form_carried": (_CHANNELS, 2, 5),
    "form_charge": (_SERIES, _CHANNELS, 2, 2),
    "form_residues": (_CHANNELS, 4),
}
"""The same for a fragment's other forms."""


FORM_KINDS = (LEVELS + 1, 5, _CHANNELS, _SERIES, 2, 2, 4)
"""A form's circumstances as one number, its kind: parent level, carrying, channel, series, whether it is
multiply charged, whether a proton is mobile, and how many of its residues are prone to the loss."""

_CHANNEL_STEP = math.prod(FORM_KINDS[3:])
CARRYING_STEP = _CHANNEL_STEP * _CHANNELS
PARENT_STEP = CARRYING_STEP * 5


class Format1Kinds(NamedTuple):
    """Arrays by kind."""

    indices: dict[str, Ints]
    has_parent: Ints
    row: Ints
    """Which distribution of levels it follows."""


@cache
def form_kinds() -> Format1Kinds:
    parent, carrying, channel, series, multiply_charged, mobile, prone = np.indices(FORM_KINDS).reshape(7, -1)
    has_parent = np.minimum(parent, 1)
    indices = flat_indices(
        FORM_TABLES,
        form=(series, channel, has_parent),
        form_parent=(channel, parent),
        form_carried=(channel, series & 1, carrying),
        form_charge=(series, channel, multiply_charged, mobile),
        form_residues=(channel, prone),
    )
    return Format1Kinds(indices, has_parent, 1 + parent + (LEVELS + 1) * (channel == Channel.LOSS))


class Format1Context:
    """Describes the chosen fragments of a batch."""

    def __init__(self, evidence: PeakEvidence, chosen: Ints) -> None:
        self._evidence, self._chosen = evidence, chosen
        lattice = evidence.lattice
        self._fragments = fragments = evidence.fragments.where(chosen)
        self._cut = cut = lattice.cut[fragments.node]
        self._is_prefix = fragments.is_prefix
        owner, series, charge = fragments.owner, fragments.series, fragments.charge
        length, protons = lattice.length[owner], evidence.charge[owner]
        size = np.where(self._is_prefix, cut, length - cut)
        basic, all_basic = self._count("KRH")
        self.carrying = self._carrying()
        self.indices = flat_indices(
            FRAGMENT_TABLES,
            series=(series, charge - 1),
            position=(series, charge > 1, size * 8 // length),
            short=(series, charge > 1, np.minimum(size, 6) - 1),
            protons=(series, charge - 1, np.clip(protons - 2, 0, 2), np.minimum(basic, 2), all_basic > basic),
            before_cut=(series >> 1, lattice.letters[owner, cut - 1] - ord("A")),
            after_cut=(series >> 1, lattice.letters[owner, cut] - ord("A")),
            carried=(series, self.carrying),
        )
        self._kind = (
            self.carrying * CARRYING_STEP + ((series * 2 + (charge > 1)) * 2 + (protons > all_basic)) * 4
        )

    def _count(self, residues: str) -> tuple[Ints, Ints]:
        """How many of these residues each fragment holds, and how many its peptide does."""
        counts = running_count(is_one_of(self._evidence.lattice.letters, residues))
        before, total = counts[self._fragments.owner, self._cut], counts[:, -1][self._fragments.owner]
        return np.where(self._is_prefix, before, total - before), total

    def _carrying(self) -> Ints:
        lattice, carried = self._evidence.lattice, self._evidence.carried[self._chosen]
        labile = count_on_fragment(lattice, self._fragments, lattice.is_labile)
        stable = count_on_fragment(lattice, self._fragments, lattice.is_candidate) - labile
        return np.select(
            [carried == 0, labile == 0, carried > 1, stable > 0], [NO_SITE, STABLE, SEVERAL, MIXED], LABILE
        )

    def kinds_of(self, member: Ints, channel: Ints) -> Ints:
        """The kind of each form; `member` indexes the chosen fragments."""
        evidence, fragment = self._evidence, self._chosen[member]
        is_second_loss = channel == Channel.LOSS_AND_WATER
        parent = np.where(is_second_loss, evidence.loss_level[fragment], evidence.intact_level[fragment])
        amines, hydroxyls = self._count("NQKR")[0], self._count("STED")[0]
        prone = np.minimum(np.where(channel == Channel.AMMONIA, amines[member], hydroxyls[member]), 3)
        return parent * PARENT_STEP + self._kind[member] + channel * _CHANNEL_STEP + prone
