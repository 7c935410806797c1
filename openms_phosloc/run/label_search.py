"""Finds what a run's peptides carry beyond their stated sequences.

The precursors choose among the usual modifications. The fragments decide where the precursors cannot, as
between a tag on lysine and on the N-terminus or between a label and an isotope error, and then have to bear
the result out.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, evenly_spaced
from openms_phosloc.core.calibration import fragments_near_peaks
from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.limits import MAX_PEAKS
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.spectrum import Spectrum
from openms_phosloc.io.spectra.reader import Handle, read
from openms_phosloc.run.labels import (
    CANDIDATES,
    EXACT,
    ISOTOPE,
    MIXTURES,
    NEAR,
    REPORTER_MZ,
    Labels,
    PrecursorMasses,
    WeighedPeptide,
)
from openms_phosloc.run.tolerances import DEFAULT_TOLERANCE

_SAMPLE_PEPTIDES = 2000
_COMPARED_SPECTRA = 60
_COST_PER_LABEL = 0.1
"""In precursors, so that a label has to explain something."""
_CHANNEL_PEPTIDES, _CHANNEL_SHARES = 5, (0.01, 0.2)
"""Unless the fragments confirm it, a channel has to explain so many precursors, within these shares."""
_FRAGMENTS_PER_PRECURSOR = 6
"""What a precursor that fits is worth beside the fragments."""
_CHANCE_FRAGMENTS = 2
"""One stray peak is worth so much."""
_CLEAR_DEVIATIONS, _CHANNEL_DEVIATIONS = 3.0, 0.75
"""By how much the fragments have to prefer a label, and a further channel whose precursors fit."""
_REPORTER_DISTANCE_MZ = 0.01

Fits = Mapping[Labels, Floats]
"""For each candidate, how it fits each sampled precursor."""


class Labelling(NamedTuple):
    channels: list[Labels]
    """Each peptide carries one of these."""
    fragment_verdict: int
    """1 if the fragments clearly fit better with the labels, -1 if clearly without, and else 0."""


class LabelSearch:
    """For the peptides of one run, each with its spectrum or None."""

    def __init__(self, peptides: Sequence[WeighedPeptide], handles: Sequence[Handle | None]) -> None:
        self._peptides, self._handles = peptides, handles
        self.masses = PrecursorMasses(peptides)
        self._sample = _at_most(np.flatnonzero(~np.isnan(self.masses.excess[:, 0])), _SAMPLE_PEPTIDES)
        self._sampled = PrecursorMasses([peptides[at] for at in self._sample])

    def labelling(self) -> Labelling:
        fits = dict(zip(CANDIDATES, np.ascontiguousarray(self._sample_fits().T), strict=True))
        best = max(CANDIDATES, key=lambda labels: _score([labels], fits))
        mixture = max(MIXTURES, key=lambda channels: _score(channels, fits))
        channels = self._in_use(mixture, fits) if _score(mixture, fits) > _score([best], fits) else []
        if len(channels) < 2:
            channels = [best]
        deviations = max((self._preference(each, (), fits[each] > 0) for each in channels), key=abs)
        return Labelling(channels, int(np.sign(deviations)) * (abs(deviations) > _CLEAR_DEVIATIONS))

    def _sample_fits(self) -> Floats:
        """[peptide, candidate]: how the precursor fits, less where the fragments prefer another that fits."""
        fit = self._sampled.fit(CANDIDATES)
        is_rival = fit >= np.minimum(fit.max(axis=1, keepdims=True), ISOTOPE).clip(NEAR)
        rows = _at_most(np.flatnonzero(self._sampled.differ(CANDIDATES, is_rival)), _COMPARED_SPECTRA)
        counts = self._matched_fragments(self._sample[rows], CANDIDATES, fit[rows] > 0)
        lacking = counts.max(axis=1, keepdims=True) - counts - _CHANCE_FRAGMENTS
        fit[rows] *= 1 - (lacking / _FRAGMENTS_PER_PRECURSOR).clip(0, 1)
        return fit

    def _in_use(self, mixture: Sequence[Labels], fits: Fits) -> list[Labels]:
        """The channels that have peptides of their own, the commonest first."""
        first, *others = sorted(mixture, key=lambda labels: -fits[labels].sum())
        channels = [first]
        low, high = (share * len(self._sample) for share in _CHANNEL_SHARES)
        least = min(max(_CHANNEL_PEPTIDES, low), high)
        for channel in others:
            is_own = (fits[channel] >= ISOTOPE) & (
                np.max([fits[each] for each in channels], axis=0) < ISOTOPE
            )
            deviations = self._preference(channel, first, is_own)
            is_common = np.count_nonzero(fits[channel][is_own] == EXACT) >= least
            if deviations > (-_CLEAR_DEVIATIONS if is_common else _CHANNEL_DEVIATIONS):
                channels.append(channel)
        return channels

    def channel_of_each(self, channels: Sequence[Labels]) -> Ints:
        """The one that fits a peptide's precursor. If none or several do, its fragments decide."""
        fit = self.masses.fit(channels)
        fits = fit >= ISOTOPE
        scores = _FRAGMENTS_PER_PRECURSOR * fit * fits
        doubtful = np.flatnonzero(self.masses.differ(channels, fits | ~fits.any(axis=1, keepdims=True)))
        for start in range(0, len(doubtful), _COMPARED_SPECTRA):
            some = doubtful[start : start + _COMPARED_SPECTRA]
            scores[some] += self._matched_fragments(some, channels)
        distance = np.nan_to_num(np.abs(self.masses.excess - self.masses.added(channels)))
        return np.lexsort((distance, -scores))[:, 0]

    def _preference(self, one: Labels, other: Labels, is_considered: Bools) -> float:
        """By how many standard deviations the sample's fragments prefer `one` to `other`."""
        indices = self._sample[is_considered & self._sampled.differ([one, other])]
        own, others = self._matched_fragments(_at_most(indices, _COMPARED_SPECTRA), [one, other]).sum(axis=0)
        return float(own - others) / math.sqrt(max(own + others, 1))

    def _matched_fragments(
        self, indices: Ints, candidates: Sequence[Labels], is_wanted: Bools | bool = True
    ) -> Floats:
        """[peptide, candidate]: the fragments near a strong peak, and again those that fit it exactly."""
        counts = np.zeros((len(indices), len(candidates)))
        wanted = np.broadcast_to(is_wanted, counts.shape)
        # Most candidates are alike for one peptide, which lacks the residues in which they differ.
        columns = defaultdict[tuple[int, Peptide], list[int]](list)
        spectra = self._spectra(indices)
        for row in spectra:
            for column in np.flatnonzero(wanted[row]).tolist():
                columns[row, self._peptides[indices[row]].carrying(candidates[column])].append(column)
        matches = [
            _match(peptide, self._peptides[indices[row]].charge, spectra[row]) for row, peptide in columns
        ]
        found = (
            each for batch in batches(matches) for each in fragments_near_peaks(batch, PHOSPHO).sum(axis=0)
        )
        for ((row, _), own), count in zip(columns.items(), found, strict=True):
            counts[row, own] = count + 2 * _reporters_in(spectra[row], candidates[own[0]])
        return counts

    def _spectra(self, indices: Ints) -> dict[int, Spectrum]:
        """Those that can be scored, by their place in `indices`."""
        handles = {row: handle for row, at in enumerate(indices.tolist()) if (handle := self._handles[at])}
        return {
            row: spectrum
            for row, spectrum in zip(handles, read(handles.values(), set()), strict=True)
            if isinstance(spectrum, Spectrum) and 0 < len(spectrum.mz) <= MAX_PEAKS
        }


def _score(channels: Sequence[Labels], fits: Fits) -> float:
    """The precursors that these channels explain together, less what their labels cost."""
    cost = _COST_PER_LABEL * (len({label for labels in channels for label in labels}) + len(channels))
    return round(float(np.max([fits[labels] for labels in channels], axis=0).sum()) - cost, 6)


def _at_most(indices: Ints, most: int) -> Ints:
    return indices[evenly_spaced(len(indices), most)]


def _match(peptide: Peptide, charge: int, spectrum: Spectrum) -> Match:
    # EThcD has the ions of every other activation.
    activation = Activation.EThcD if spectrum.header.activation is None else spectrum.header.activation
    return Match(peptide, charge, spectrum, activation, DEFAULT_TOLERANCE)


def _reporters_in(spectrum: Spectrum, labels: Labels) -> int:
    sought = {mz for label in labels for mz in REPORTER_MZ.get(label.name, ())}
    return sum(bool((np.abs(spectrum.mz - mz) <= _REPORTER_DISTANCE_MZ).any()) for mz in sought)
