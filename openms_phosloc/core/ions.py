"""The fragment ions of a lattice's nodes."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, rows_and_columns
from openms_phosloc.core.chemistry import AMMONIA, HYDROGEN, PROTON, WATER, Activation
from openms_phosloc.core.lattice import Lattice, running_count
from openms_phosloc.core.match import Match

MAX_FRAGMENT_CHARGE = 3


class Series(IntEnum):
    """Even series hold the N-terminus. `z` is the radical z+1 ion of electron transfer."""

    b = 0
    y = 1
    c = 2
    z = 3


HYDROGEN_TRANSFER = {Series.c: -HYDROGEN, Series.z: HYDROGEN}
"""In Da: before the two fragments of electron transfer part, the z ion may take a hydrogen from the c ion."""

SERIES_MASS = np.array([0.0, WATER, AMMONIA, WATER - AMMONIA + HYDROGEN])
_SERIES_OF = np.zeros((len(Activation), len(Series)), bool)
_SERIES_OF[[Activation.CID, Activation.HCD, Activation.EThcD], : Series.c] = True
_SERIES_OF[[Activation.ETD, Activation.EThcD], Series.c :] = True


class Fragments(NamedTuple):
    """Flat arrays with one entry per node, series and charge, without neutral losses."""

    node: Ints
    owner: Ints
    series: Ints
    charge: Ints
    mz: Floats

    def where(self, kept: Bools | Ints) -> "Fragments":
        at = np.flatnonzero(kept) if kept.dtype == bool else kept
        return Fragments(self.node[at], self.owner[at], self.series[at], self.charge[at], self.mz[at])

    def shifted(self, mass: float | Floats) -> Floats:
        """The m/z after adding `mass` in Da; a loss is negative."""
        return self.mz + mass / self.charge

    @property
    def is_prefix(self) -> Bools:
        return (self.series & 1) == 0

    @property
    def is_collisional(self) -> Bools:
        return self.series < Series.c


def charges_below_precursor(matches: Sequence[Match]) -> Ints:
    """The highest fragment charge per match: one below the precursor's, from 1 to 3."""
    return np.clip(np.array([match.charge for match in matches]) - 1, 1, MAX_FRAGMENT_CHARGE)


def fragments_of(
    lattice: Lattice, matches: Sequence[Match], max_charge: Ints | None = None, nodes: Bools | None = None
) -> Fragments:
    """The fragments that each match's activation gives, for all nodes or the chosen ones."""
    top = charges_below_precursor(matches) if max_charge is None else max_charge
    activation = np.array([match.activation for match in matches])
    kinds = _SERIES_OF[activation][:, :, None] & (np.arange(1, top.max() + 1) <= top[:, None, None])
    chosen = np.arange(len(lattice.owner)) if nodes is None else np.flatnonzero(nodes)
    present = kinds.take(lattice.owner[chosen], axis=0)
    if kinds[:, Series.c].any():
        # The ring of proline holds the two sides together when its N-C(alpha) bond is cut.
        before_proline = lattice.letters[lattice.owner[chosen], lattice.cut[chosen]] == ord("P")
        present[before_proline, Series.c :] = False
    at, kind = rows_and_columns(present.reshape(-1, kinds[0].size))
    node = chosen.take(at)
    owner = lattice.owner.take(node)
    series = np.repeat(np.arange(len(Series)), top.max()).take(kind)
    charge = np.tile(np.arange(1, top.max() + 1), len(Series)).take(kind)
    sides = np.stack([lattice.prefix_mass, lattice.residue_mass[lattice.owner] - lattice.prefix_mass], axis=1)
    mass = sides.take(node * 2 + (series & 1)) + SERIES_MASS.take(series)
    return Fragments(node, owner, series, charge, mass / charge + PROTON)


def carried_sites(lattice: Lattice, fragments: Fragments) -> Ints:
    """How many intact modifications each fragment carries."""
    before = lattice.node_intact[fragments.node]
    return np.where(fragments.is_prefix, before, lattice.intact[fragments.owner] - before)


def count_on_fragment(lattice: Lattice, fragments: Fragments, flags: Bools) -> Ints:
    """How many of each fragment's candidate sites are flagged; `flags` is [match, candidate]."""
    counts = running_count(flags)
    before = counts[fragments.owner, lattice.segment[fragments.node]]
    return np.where(fragments.is_prefix, before, counts[fragments.owner, -1] - before)


def can_lose_modification(lattice: Lattice, fragments: Fragments) -> Bools:
    """Whether a fragment is a b or y ion with an intact modification that may sit on a labile residue."""
    labile = count_on_fragment(lattice, fragments, lattice.is_labile)
    return fragments.is_collisional & (carried_sites(lattice, fragments) > 0) & (labile > 0)


def precursor_mz(lattice: Lattice, matches: Sequence[Match]) -> tuple[Floats, Ints]:
    """Each match's theoretical precursor m/z, and its charge."""
    charge = np.array([match.charge for match in matches])
    return (lattice.residue_mass + WATER) / charge + PROTON, charge
