"""Matches a batch's ions to its peaks, once. Nothing here depends on the model or on the input placement."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, group_maxima
from openms_phosloc.core.chemistry import AMMONIA, WATER, Modification
from openms_phosloc.core.ions import (
    HYDROGEN_TRANSFER,
    MAX_FRAGMENT_CHARGE,
    Series,
    carried_sites,
    fragments_of,
)
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.methods.phosloc.peak_traits import PeakTraits

_CARBON_MONOXIDE = 27.994914620


class Channel(IntEnum):
    """The forms of a fragment. From `AMMONIA` on, a form is sought only beside its parent's peak."""

    INTACT = 0
    WATER = 1
    """For c and z ions: the transfer of a hydrogen atom."""
    LOSS = 2
    """H3PO4, or another modification's neutral loss."""
    STRIPPED = 3
    """HPO3, which leaves the fragment of the unmodified peptide."""
    AMMONIA = 4
    A_ION = 5
    LOSS_AND_WATER = 6


class Pairs(NamedTuple):
    """Each ion with each peak that is within tolerance of it."""

    fragment: Ints
    channel: Ints
    peak: Ints
    error: Floats
    """Observed minus theoretical m/z."""


class Evidence:
    """`without` names ingredients to leave out, which serves to measure what each one adds."""

    def __init__(self, matches: Sequence[Match], modification: Modification, without: frozenset[str]) -> None:
        self.matches, self.without = matches, without
        self.lattice = lattice = Lattice([match.peptide for match in matches], modification)
        self.charge = np.array([match.charge for match in matches])
        self.peaks = Peaks.of(matches)
        self.traits = PeakTraits(self.peaks, lattice, matches)
        top_charge = np.clip(self.charge - 1, np.minimum(self.charge, 2), MAX_FRAGMENT_CHARGE).clip(1)
        self.fragments = fragments_of(lattice, matches, top_charge)
        self.carried = carried_sites(lattice, self.fragments)
        self.is_determining = lattice.is_determining[self.fragments.node]
        self.shifts = _shifts(modification)
        """[channel, series] in Da."""
        self._seek_primary_forms()

    def _seek_primary_forms(self) -> None:
        fragments, modification = self.fragments, self.lattice.modification
        has_losses = "losses" not in self.without
        is_modified = fragments.is_collisional & (self.carried > 0) & has_losses
        self.sought: Bools = np.zeros((len(Channel), len(fragments.mz)), bool)
        """[channel, fragment]"""
        self.sought[Channel.INTACT] = True
        self.sought[Channel.WATER] = has_losses
        self.sought[Channel.LOSS] = is_modified & (modification.loss > 0)
        self.sought[Channel.STRIPPED] = is_modified & modification.is_phosphate
        found = [self._seek(channel) for channel in Channel if channel < Channel.AMMONIA]
        self.intact_level = self._levels(found[Channel.INTACT])
        self.loss_level = self._levels(found[Channel.LOSS])
        beside_intact = (self.intact_level > 0) & fragments.is_collisional & has_losses
        self.sought[Channel.AMMONIA] = beside_intact
        self.sought[Channel.A_ION] = beside_intact & fragments.is_prefix
        self.sought[Channel.LOSS_AND_WATER] = self.loss_level > 0
        found += [self._seek(channel) for channel in Channel if channel >= Channel.AMMONIA]
        self.pairs = Pairs(*(np.concatenate(column) for column in zip(*found, strict=True)))

    def mz_of(self, fragment: Ints, channel: Ints | int) -> Floats:
        fragments = self.fragments
        return (
            fragments.mz[fragment]
            + self.shifts[channel, fragments.series[fragment]] / fragments.charge[fragment]
        )

    def _seek(self, channel: Channel) -> Pairs:
        fragment = np.flatnonzero(self.sought[channel])
        mz = self.mz_of(fragment, channel) if channel else self.fragments.mz
        ion, peak = self.peaks.near(self.fragments.owner[fragment], mz)
        return Pairs(fragment[ion], np.full(len(ion), int(channel)), peak, self.peaks.mz[peak] - mz[ion])

    def _levels(self, pairs: Pairs) -> Ints:
        level = self.traits.level[pairs.peak] * ~self.traits.is_precursor[pairs.peak]
        return group_maxima(pairs.fragment, level, len(self.fragments.mz), 0)

    def is_observable(self, fragment: Ints, mz: Floats) -> Bools:
        """Whether an m/z lies in the scan range, or else among the spectrum's peaks."""
        spectra = (match.spectrum for match in self.matches)
        ranges = [each.header.scan_range or (each.mz[0] - 1, each.mz[-1] + 1) for each in spectra]
        low, high = np.array(ranges).T
        owner = self.fragments.owner[fragment]
        return (mz >= low[owner]) & (mz <= high[owner])


def _shifts(modification: Modification) -> Floats:
    loss = modification.loss
    by_channel = [0.0, -WATER, -loss, -modification.mass, -AMMONIA, -_CARBON_MONOXIDE, -loss - WATER]
    shifts = np.repeat(np.array(by_channel)[:, None], len(Series), axis=1)
    shifts[Channel.WATER, list(HYDROGEN_TRANSFER)] = list(HYDROGEN_TRANSFER.values())
    return shifts
