"""The circumstances of an ion, as one index into each of the model's tables."""

import numpy as np

from openms_phosloc.core.arrays import Ints
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE, Series, count_on_fragment
from openms_phosloc.core.lattice import is_one_of, running_count
from openms_phosloc.methods.phosloc.evidence import Channel, Evidence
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

_TABLES_OF = {
    "flanking residues": ("before_cut", "after_cut"),
    "position and charge": ("position", "short", "protons", "form_charge"),
}

LEVEL_ROWS = 1 + 2 * (LEVELS + 1)
"""Distributions of the level: one for intact ions, and by parent level for small and for large losses."""


class Context:
    """Describes the chosen fragments of a batch."""

    def __init__(self, evidence: Evidence, chosen: Ints) -> None:
        self._evidence, self._chosen = evidence, chosen
        lattice = evidence.lattice
        self._fragments = fragments = evidence.fragments.where(chosen)
        self._cut = lattice.cut[fragments.node]
        self._is_prefix = fragments.is_prefix
        self._multiply_charged = (fragments.charge > 1).astype(int)
        owner, series = fragments.owner, fragments.series
        length = lattice.length[owner]
        size = np.where(self._is_prefix, self._cut, length - self._cut)
        basic, all_basic = self._count("KRH")
        protons = evidence.charge[owner]
        self._is_mobile = (protons > all_basic).astype(int)
        self.carrying = self._carrying()
        by_electrons = series >> 1
        letter = lattice.letters.astype(int) - ord("A")
        self.indices = self._ravelled(
            FRAGMENT_TABLES,
            series=(series, fragments.charge - 1),
            position=(series, self._multiply_charged, size * 8 // length),
            short=(series, self._multiply_charged, np.minimum(size, 6) - 1),
            protons=(
                series,
                fragments.charge - 1,
                np.clip(protons - 2, 0, 2),
                np.minimum(basic, 2),
                all_basic > basic,
            ),
            before_cut=(by_electrons, letter[owner, self._cut - 1]),
            after_cut=(by_electrons, letter[owner, self._cut]),
            carried=(series, self.carrying),
        )

    def _ravelled(
        self, shapes: dict[str, tuple[int, ...]], **columns: tuple[np.ndarray, ...]
    ) -> dict[str, Ints]:
        omitted = {name for ingredient in self._evidence.without for name in _TABLES_OF.get(ingredient, ())}
        indices = {}
        for name, (index, *others) in columns.items():
            for column, size in zip(others, shapes[name][1:], strict=True):
                index = index * size + column
            if name not in omitted:
                indices[name] = index
        return indices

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

    def parent_levels(self, member: Ints, channel: Ints) -> Ints:
        """The level of the peak that each form comes from; `member` indexes the chosen fragments."""
        evidence, fragment = self._evidence, self._chosen[member]
        if "losses given their parent" in evidence.without:
            return np.zeros(len(member), int)
        is_second_loss = channel == Channel.LOSS_AND_WATER
        return np.where(is_second_loss, evidence.loss_level[fragment], evidence.intact_level[fragment])

    def form_indices(self, member: Ints, channel: Ints, parent: Ints, carrying: Ints) -> dict[str, Ints]:
        series, has_parent = self._fragments.series[member], parent > 0
        prone = np.where(
            channel == Channel.AMMONIA, self._count("NQKR")[0][member], self._count("STED")[0][member]
        )
        return self._ravelled(
            FORM_TABLES,
            form=(series, channel, has_parent),
            form_parent=(channel, parent),
            form_carried=(channel, series & 1, carrying),
            form_charge=(series, channel, self._multiply_charged[member], self._is_mobile[member]),
            form_residues=(channel, np.minimum(prone, 3)),
        )


def level_rows(channel: Ints, parent: Ints) -> Ints:
    """Which distribution of levels a form other than the intact one follows."""
    return 1 + parent + (LEVELS + 1) * (channel == Channel.LOSS)
