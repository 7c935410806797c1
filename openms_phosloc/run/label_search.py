"""Finds what a run's peptides carry beyond their stated sequences.

The precursors choose among the usual modifications. The fragments decide where the precursors cannot, as
between a tag on lysine and on the N-terminus, and then have to bear the result out.
"""

import math
from collections.abc import Sequence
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
    REPORTER_MZ,
    Labels,
    PrecursorMasses,
    WeighedPeptide,
    other_channels,
)
from openms_phosloc.run.tolerances import DEFAULT_TOLERANCE

_SAMPLE_PEPTIDES = 2000
_COMPARED_SPECTRA = 60
_COST_PER_LABEL = 0.1
"""In precursors, so that a label has to explain something."""
_TIED_SHARE, _MOST_RIVALS = 0.98, 4
_CHANNEL_PEPTIDES, _CHANNEL_SHARE = 2, 0.005
"""A further channel has to explain so many precursors exactly, and this share of them all."""
_CLEAR_DEVIATIONS = 3.0
_REPORTER_DISTANCE_MZ = 0.01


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
        best, *rivals = self._best_by_precursors()
        for rival in rivals:
            if self._verdict(rival, best, self._sampled.fit([rival, best]).max(axis=1) > 0) > 0:
                best = rival
        verdict = self._verdict(best, (), self._sampled.fit([best])[:, 0] > 0)
        return Labelling(self._with_other_channels(best), verdict)

    def _best_by_precursors(self) -> list[Labels]:
        """The best candidate, and those that explain about as much."""
        costs = _COST_PER_LABEL * np.array([len(labels) for labels in CANDIDATES])
        scores = (self._sampled.fit(CANDIDATES).sum(axis=0) - costs).round(6)
        order = np.argsort(-scores, kind="stable")
        tied = order[scores[order] >= _TIED_SHARE * scores.max() - 2 * _COST_PER_LABEL]
        return [CANDIDATES[at] for at in tied[: 1 + _MOST_RIVALS]]

    def _with_other_channels(self, first: Labels) -> list[Labels]:
        channels, others = [first], other_channels(first)
        least = max(_CHANNEL_PEPTIDES, _CHANNEL_SHARE * len(self._sample))
        while others:
            is_unexplained = self._sampled.fit(channels).max(axis=1, keepdims=True) < ISOTOPE
            explains = (self._sampled.fit(others) == EXACT) & is_unexplained
            best = int(explains.sum(axis=0).argmax())
            if explains[:, best].sum() < least:
                break
            channel = others.pop(best)
            if self._verdict(channel, first, explains[:, best]) >= 0:
                channels.append(channel)
        return channels

    def channel_of_each(self, channels: Sequence[Labels]) -> Ints:
        """The one that fits a peptide's precursor. If none does or several do, its fragments decide."""
        added, is_exact = self.masses.added(channels), self.masses.fit(channels) >= ISOTOPE
        is_possible = is_exact | ~is_exact.any(axis=1, keepdims=True)
        spans = np.where(is_possible, added, -np.inf).max(axis=1) - np.where(is_possible, added, np.inf).min(
            axis=1
        )
        fragments = np.zeros(added.shape)
        doubtful = np.flatnonzero(spans > 0)
        for start in range(0, len(doubtful), _COMPARED_SPECTRA):
            some = doubtful[start : start + _COMPARED_SPECTRA]
            fragments[some] = self._matched_fragments(some, channels)
        distance = np.nan_to_num(np.abs(self.masses.excess - added))
        return np.lexsort((distance, -fragments, ~is_possible))[:, 0]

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


def _spread(indices: Ints, most: int) -> Ints:
    return indices[:: max(-(-len(indices) // most), 1)]


def _match(weighed: WeighedPeptide, labels: Labels, spectrum: Spectrum) -> Match:
    # EThcD has the ions of every other activation.
    activation = Activation.EThcD if spectrum.header.activation is None else spectrum.header.activation
    return Match(weighed.carrying(labels), weighed.charge, spectrum, activation, DEFAULT_TOLERANCE)


def _reporters_in(spectrum: Spectrum, labels: Labels) -> int:
    sought = {mz for label in labels for mz in REPORTER_MZ.get(label.name, ())}
    return sum(bool((np.abs(spectrum.mz - mz) <= _REPORTER_DISTANCE_MZ).any()) for mz in sought)
