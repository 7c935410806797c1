"""Finds what a run's peptides carry beyond their stated sequences.

The precursors choose among the usual modifications. The fragments decide where the precursors cannot, as
between a tag on lysine and on the N-terminus, and then have to bear the result out.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.calibration import fragments_near_peaks
from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.limits import MAX_PEAKS
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.spectrum import Spectrum
from openms_phosloc.io.spectra.reader import Handle, read
from openms_phosloc.run.labels import (
    CANDIDATES,
    EXACT,
    ISOTOPE,
    MIXTURES,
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
_TIED_SHARE, _MOST_RIVALS = 0.98, 4
_CHANNEL_PEPTIDES, _CHANNEL_SHARES = 5, (0.01, 0.2)
"""Unless the fragments confirm it, a channel has to explain so many precursors, within these shares."""
_FRAGMENTS_PER_PRECURSOR = 6
"""What a precursor that fits is worth beside the fragments."""
_CLEAR_DEVIATIONS = 3.0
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
        self._sample = _spread(np.flatnonzero(~np.isnan(self.masses.excess[:, 0])), _SAMPLE_PEPTIDES)
        self._sampled = PrecursorMasses([peptides[at] for at in self._sample])

    def labelling(self) -> Labelling:
        fits = dict(zip(CANDIDATES, np.ascontiguousarray(self._sampled.fit(CANDIDATES).T), strict=True))
        channels = self._mixed_channels(fits)
        if len(channels) < 2:
            channels = [self._one_channel(fits)]
        return Labelling(channels, self._verdict(channels[0], (), fits[channels[0]] > 0))

    def _one_channel(self, fits: Fits) -> Labels:
        scores = {labels: _score([labels], fits) for labels in CANDIDATES}
        best, *others = sorted(scores, key=scores.__getitem__, reverse=True)
        least = _TIED_SHARE * scores[best] - 2 * _COST_PER_LABEL
        for rival in (each for each in others[:_MOST_RIVALS] if scores[each] >= least):
            if self._verdict(rival, best, fits[rival] + fits[best] > 0) > 0:
                best = rival
        return best

    def _mixed_channels(self, fits: Fits) -> list[Labels]:
        """Those of the best mixture that have peptides of their own, the commonest first."""
        mixture = max(MIXTURES, key=lambda channels: _score(channels, fits))
        if _score(mixture, fits) <= max(_score([labels], fits) for labels in CANDIDATES):
            return []
        first, *others = sorted(mixture, key=lambda labels: -fits[labels].sum())
        channels = [first]
        low, high = (share * len(self._sample) for share in _CHANNEL_SHARES)
        least = min(max(_CHANNEL_PEPTIDES, low), high)
        for channel in others:
            is_own = (fits[channel] == EXACT) & (np.max([fits[each] for each in channels], axis=0) < ISOTOPE)
            verdict = self._verdict(channel, first, is_own)
            if verdict > 0 or (verdict == 0 and is_own.sum() >= least):
                channels.append(channel)
        return channels

    def channel_of_each(self, channels: Sequence[Labels]) -> Ints:
        """The one that fits a peptide's precursor exactly. Without one, its fragments decide."""
        added, fit = self.masses.added(channels), self.masses.fit(channels)
        scores = _FRAGMENTS_PER_PRECURSOR * fit * (fit >= ISOTOPE)
        doubtful = np.flatnonzero((np.ptp(added, axis=1) > 0) & (fit.max(axis=1) < EXACT))
        for start in range(0, len(doubtful), _COMPARED_SPECTRA):
            some = doubtful[start : start + _COMPARED_SPECTRA]
            scores[some] += self._matched_fragments(some, channels)
        distance = np.nan_to_num(np.abs(self.masses.excess - added))
        return np.lexsort((distance, -scores))[:, 0]

    def _verdict(self, one: Labels, other: Labels, is_considered: Bools) -> int:
        """1 if the sample's fragments clearly prefer `one`, -1 if `other`, and else 0."""
        differing = [
            at
            for at in self._sample[is_considered].tolist()
            if self._peptides[at].carrying(one) != self._peptides[at].carrying(other)
        ]
        own, others = self._matched_fragments(
            _spread(np.array(differing, int), _COMPARED_SPECTRA), [one, other]
        ).sum(axis=0)
        is_clear = abs(own - others) > _CLEAR_DEVIATIONS * math.sqrt(own + others)
        return int(np.sign(own - others)) if is_clear else 0

    def _matched_fragments(self, indices: Ints, candidates: Sequence[Labels]) -> Floats:
        """[peptide, candidate]: the fragments near a strong peak, and again those that fit it exactly."""
        handles = {row: handle for row, at in enumerate(indices.tolist()) if (handle := self._handles[at])}
        spectra = {
            row: spectrum
            for row, spectrum in zip(handles, read(handles.values(), set()), strict=True)
            if isinstance(spectrum, Spectrum) and 0 < len(spectrum.mz) <= MAX_PEAKS
        }
        counts = np.zeros((len(indices), len(candidates)))
        for column, labels in enumerate(candidates if spectra else ()):
            matches = [_match(self._peptides[indices[row]], labels, each) for row, each in spectra.items()]
            found = [fragments_near_peaks(batch, PHOSPHO).sum(axis=0) for batch in batches(matches)]
            reporters = [2 * _reporters_in(each, labels) for each in spectra.values()]
            counts[list(spectra), column] = np.concatenate(found) + reporters
        return counts


def _score(channels: Sequence[Labels], fits: Fits) -> float:
    """The precursors that these channels explain together, less what their labels cost."""
    cost = _COST_PER_LABEL * (len({label for labels in channels for label in labels}) + len(channels))
    return round(float(np.max([fits[labels] for labels in channels], axis=0).sum()) - cost, 6)


def _spread(indices: Ints, most: int) -> Ints:
    return indices[:: max(-(-len(indices) // most), 1)]


def _match(weighed: WeighedPeptide, labels: Labels, spectrum: Spectrum) -> Match:
    # EThcD has the ions of every other activation.
    activation = Activation.EThcD if spectrum.header.activation is None else spectrum.header.activation
    return Match(weighed.carrying(labels), weighed.charge, spectrum, activation, DEFAULT_TOLERANCE)


def _reporters_in(spectrum: Spectrum, labels: Labels) -> int:
    sought = {mz for label in labels for mz in REPORTER_MZ.get(label.name, ())}
    return sum(bool((np.abs(spectrum.mz - mz) <= _REPORTER_DISTANCE_MZ).any()) for mz in sought)
