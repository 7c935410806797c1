"""Matches a batch's ions to its peaks, once. Nothing here depends on the model or on the input placement."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from itertools import chain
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
from openms_phosloc.methods.phosloc.peak_traits import ISOTOPE_CLASS, ISOTOPE_CLASSES, LEVELS, PeakTraits

IMMONIUM_MZ = 216.04202
"""Of phosphotyrosine."""
_CARBON_MONOXIDE = 27.994914620
_RESIDUES_PER_PROTON = 4
"""A fragment needs this many residues for each proton after its first."""
_NO_RANGE = (np.nan, np.nan)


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


class PeakEvidence:
    def __init__(
        self, matches: Sequence[Match], modification: Modification, any_charge: bool = False
    ) -> None:
        """With `any_charge`, as older models expect, even the shortest fragments take several charges."""
        self.matches = matches
        self.lattice = lattice = Lattice([match.peptide for match in matches], modification)
        self.charge = np.array([match.charge for match in matches])
        self.peaks = Peaks.of(matches)
        self.traits = PeakTraits(self.peaks, lattice, matches)
        top_charge = np.clip(self.charge - 1, np.minimum(self.charge, 2), MAX_FRAGMENT_CHARGE).clip(1)
        self.fragments = fragments_of(lattice, matches, top_charge)
        if not any_charge:
            self.fragments = self.fragments.where(self._can_hold_charge())
        self.carried = carried_sites(lattice, self.fragments)
        self.is_determining = lattice.is_determining[self.fragments.node]
        self.series_charge = self.fragments.series * MAX_FRAGMENT_CHARGE + self.fragments.charge - 1
        self._shifts = _shifts(modification)
        self._low, self._high = (each.take(self.fragments.owner) for each in self.scan_range)
        self._seek_primary_forms()

    def _can_hold_charge(self) -> Bools:
        """Per fragment. Only the longer side of a cut can keep all the precursor's protons."""
        lattice, fragments = self.lattice, self.fragments
        size = np.stack([lattice.cut, lattice.length[lattice.owner] - lattice.cut], axis=1)
        available = self.charge[lattice.owner, None] - (size <= size[:, ::-1])
        most = np.minimum(1 + size // _RESIDUES_PER_PROTON, available).clip(1)
        return fragments.charge <= most.take(fragments.node * 2 + (fragments.series & 1))

    def _seek_primary_forms(self) -> None:
        fragments, modification = self.fragments, self.lattice.modification
        is_modified = fragments.is_collisional & (self.carried > 0)
        self.sought: Bools = np.zeros((len(Channel), len(fragments.mz)), bool)
        """[channel, fragment]"""
        self.sought[Channel.INTACT] = True
        self.sought[Channel.WATER] = True
        self.sought[Channel.LOSS] = is_modified & (modification.loss > 0)
        self.sought[Channel.STRIPPED] = is_modified & modification.is_phosphate
        self._is_scanned: Bools = np.empty_like(self.sought)
        found = [self._seek(channel) for channel in Channel if channel < Channel.AMMONIA]
        self.intact_level = self._levels(found[Channel.INTACT])
        self.loss_level = self._levels(found[Channel.LOSS])
        beside_intact = (self.intact_level > 0) & fragments.is_collisional
        self.sought[Channel.AMMONIA] = beside_intact
        self.sought[Channel.A_ION] = beside_intact & fragments.is_prefix
        self.sought[Channel.LOSS_AND_WATER] = self.loss_level > 0
        found += [self._seek(channel) for channel in Channel if channel >= Channel.AMMONIA]
        self.pairs = Pairs(*(np.concatenate(column) for column in zip(*found, strict=True)))

    def pairs_of(self, channel: Channel) -> Ints:
        """Their indices. Pairs are in the order of their channels."""
        return np.arange(*np.searchsorted(self.pairs.channel, [channel, channel + 1]))

    def mz_of(self, fragment: Ints, channel: Ints | int) -> Floats:
        return self.fragments.mz[fragment] + self._shifts[channel, self.series_charge[fragment]]

    def _seek(self, channel: Channel) -> Pairs:
        mz, owner = self.fragments.mz + self._shifts[channel].take(self.series_charge), self.fragments.owner
        np.logical_and(mz >= self._low, mz <= self._high, out=self._is_scanned[channel])
        fragment = np.flatnonzero(self.sought[channel])
        if len(fragment) < len(mz):
            mz, owner = mz.take(fragment), owner.take(fragment)
        ion, peak = self.peaks.near(owner, mz)
        return Pairs(fragment[ion], np.full(len(ion), int(channel)), peak, self.peaks.mz[peak] - mz[ion])

    def _levels(self, pairs: Pairs) -> Ints:
        level = self.traits.level[pairs.peak] * ~self.traits.is_precursor[pairs.peak]
        return group_maxima(pairs.fragment, level, len(self.fragments.mz), 0)

    @cached_property
    def scan_range(self) -> tuple[Floats, Floats]:
        """Per match, the lowest and the highest m/z that was scanned, or else that has a peak."""
        mz, starts = self.peaks.mz, self.peaks.starts
        stated = chain.from_iterable(
            [match.spectrum.header.scan_range or _NO_RANGE for match in self.matches]
        )
        low, high = np.fromiter(stated, float).reshape(-1, 2).T
        is_unknown = np.isnan(low)
        return np.where(is_unknown, mz[starts[:-1]] - 1, low), np.where(
            is_unknown, mz[starts[1:] - 1] + 1, high
        )

    def is_observable(self, fragment: Ints, channel: Channel) -> Bools:
        """Whether these forms lie in the scan range."""
        return self._is_scanned[channel].take(fragment)


class MatchedPeaks:
    """What is known of the peak of each pair."""

    def __init__(self, evidence: PeakEvidence, pairs: Pairs) -> None:
        traits = evidence.traits
        self.level = traits.level[pairs.peak]
        self.mz = evidence.peaks.mz[pairs.peak]
        self.charge = evidence.fragments.charge[pairs.fragment]
        self.is_determining = evidence.is_determining[pairs.fragment]
        self.density = traits.density.take(traits.window[pairs.peak] * LEVELS + self.level - 1)
        isotopes = ISOTOPE_CLASS[self.charge - 1, traits.isotope_mask[pairs.peak]]
        self.isotope_index = ((self.charge > 1) * LEVELS + self.level - 1) * ISOTOPE_CLASSES + isotopes
        is_water = pairs.channel == Channel.WATER
        # A transferred hydrogen looks like an isotope.
        self.uses_isotopes = ~(is_water & (evidence.fragments.series[pairs.fragment] >= Series.c))
        has_parent = evidence.intact_level[pairs.fragment] > 0
        satellites = np.zeros(len(traits.level), bool)
        satellites[pairs.peak[(pairs.channel >= Channel.AMMONIA) | (is_water & has_parent)]] = True
        self.is_satellite = satellites[pairs.peak]
        """Whether the peak lies a small loss below another one. Any fragment gives such peaks."""


def _shifts(modification: Modification) -> Floats:
    """[channel, series and charge] in m/z."""
    loss = modification.loss
    by_channel = [0.0, -WATER, -loss, -modification.mass, -AMMONIA, -_CARBON_MONOXIDE, -loss - WATER]
    shifts = np.repeat(np.array(by_channel)[:, None], len(Series), axis=1)
    shifts[Channel.WATER, list(HYDROGEN_TRANSFER)] = list(HYDROGEN_TRANSFER.values())
    return (shifts[:, :, None] / np.arange(1, MAX_FRAGMENT_CHARGE + 1)).reshape(len(Channel), -1)
