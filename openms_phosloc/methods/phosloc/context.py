"""The circumstances of each fragment and of its forms, as terms of the model's tables."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, flat_indices
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE, Series
from openms_phosloc.core.lattice import is_one_of
from openms_phosloc.methods.phosloc.evidence import Channel, Evidence
from openms_phosloc.methods.phosloc.intensities import Quantity, built_in_network, inputs_of
from openms_phosloc.methods.phosloc.model import WEIGHT_SHAPES, Terms
from openms_phosloc.methods.phosloc.peak_traits import LEVELS

_VISIBLE_LOG_PERCENT = 1.5
_WEAKEST_PREDICTION = -5.0
_USUAL_COVERAGE = 0.35
_COVERAGE_PRIOR_IONS = 0.5
_LEAST_COVERAGE = 0.02

_FORM_KINDS = (LEVELS + 1, len(Channel), len(Series), 2, 2, 4, 4)
"""A form's circumstances as one number, its kind: parent level, channel, series, whether it is multiply
charged, whether a proton is mobile, and how many of its residues are prone to the loss."""
_CHANNEL_STEP = math.prod(_FORM_KINDS[2:])
_PARENT_STEP = _CHANNEL_STEP * len(Channel)
_PREDICTED_AS = {
    Channel.WATER: Quantity.WATER,
    Channel.LOSS: Quantity.LOSS,
    Channel.AMMONIA: Quantity.AMMONIA,
}


def _entries(**columns: tuple[np.ndarray, ...]) -> Terms:
    return {name: (index, None) for name, index in flat_indices(WEIGHT_SHAPES, **columns).items()}


class FormKinds(NamedTuple):
    """Arrays by kind."""

    terms: Terms
    has_parent: Ints
    row: Ints
    """Which distribution of levels it follows."""


@cache
def form_kinds() -> FormKinds:
    parent, channel, series, multiply_charged, mobile, size, prone = np.indices(_FORM_KINDS).reshape(7, -1)
    has_parent = np.minimum(parent, 1)
    terms = _entries(
        form=(series, channel, has_parent),
        form_parent=(channel, parent),
        form_charge=(series, channel, multiply_charged, mobile),
        form_residues=(channel, series & 1, prone),
        form_short=(channel, series & 1, size),
    )
    return FormKinds(terms, has_parent, 1 + parent + (LEVELS + 1) * (channel == Channel.LOSS))


class Context:
    """Describes every fragment of a batch."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        lattice, fragments = evidence.lattice, evidence.fragments
        series, charge, is_multiple = fragments.series, fragments.charge - 1, fragments.charge > 1
        # What does not depend on the charge is worked out once for each side of each node.
        side = fragments.node * 2 + (series & 1)
        owner, cut, length = lattice.owner, lattice.cut, lattice.length[lattice.owner]
        size = np.stack([cut, length - cut], axis=1)
        basic, hydroxyls, amines = self._counts("KRH", "STED", "NQKR")
        protons = evidence.charge[owner, None]
        basicity = (np.clip(protons - 2, 0, 2) * 3 + np.minimum(basic, 2)) * 2 + (basic[:, ::-1] > 0)
        before, after = (lattice.letters[owner, cut + offset] - np.intp(ord("A")) for offset in (-1, 0))
        series_charge, series_multiple = evidence.series_charge, series * 2 + is_multiple

        self._predicted = built_in_network().predict(inputs_of(lattice, evidence.charge)).ravel()
        self._predicted_at = (side * MAX_FRAGMENT_CHARGE + charge) * len(Quantity)
        total = (
            np.maximum(self._predicted.take(self._predicted_at), _WEAKEST_PREDICTION) - _VISIBLE_LOG_PERCENT
        )
        self._is_collisional = fragments.is_collisional
        total *= self._is_collisional
        self.is_observable = evidence.is_observable(np.arange(len(series)), Channel.INTACT)
        coverage, neighbours = self._ladder(total, series_charge, series_multiple)
        self.terms: Terms = {
            "predicted": (series, total),
            "coverage": (series_multiple, coverage),
            "neighbours": (series, neighbours),
            "series": (series_charge, None),
            "position": (series_multiple * 8 + (size * 8 // length[:, None]).take(side), None),
            "short": (series_multiple * 6 + (np.minimum(size, 6) - 1).take(side), None),
            "protons": (series_charge * 18 + basicity.take(side), None),
            **_entries(
                before_cut=(series >> 1, before.take(fragments.node)),
                after_cut=(series >> 1, after.take(fragments.node)),
            ),
        }
        is_mobile = protons > basic + basic[:, ::-1]
        self._kind = series_multiple * 32 + (is_mobile * 16 + np.minimum(size, 4) * 4 - 4).take(side)
        carried = np.stack([lattice.node_intact, lattice.intact[owner] - lattice.node_intact], axis=1)
        self._hydroxyls = (hydroxyls - carried * lattice.modification.is_phosphate).clip(0, 3).take(side)
        self._amines = np.minimum(amines, 3).take(side)
        self._usual_kind = evidence.intact_level * _PARENT_STEP + self._kind + self._hydroxyls

    def _counts(self, *groups: str) -> list[Ints]:
        """[node, side]: how many residues of each group a fragment holds."""
        lattice, shifts = self._evidence.lattice, range(0, 16 * len(groups), 16)
        # One integer holds all the counts, so that they are made together.
        by_letter = sum(
            is_one_of(np.arange(256), each) * (1 << at) for each, at in zip(groups, shifts, strict=True)
        )
        running = np.cumsum(np.take(by_letter, lattice.letters), axis=1)
        before = running.take(lattice.owner * running.shape[1] + lattice.cut - 1)
        counts = np.stack([before, running[:, -1].take(lattice.owner) - before], axis=1)
        return [counts >> shift & 0xFFFF for shift in shifts]

    def _ladder(self, total: Floats, series_charge: Ints, series_multiple: Ints) -> tuple[Floats, Floats]:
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

        expected = self.is_observable / (1 + np.exp(-total))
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

    def predicted_ratios(self, fragment: Ints, channel: Channel) -> Floats:
        """The predicted log ratio of these forms to their intact ions; 0 where there is no prediction."""
        if channel not in _PREDICTED_AS:
            return np.zeros(len(fragment), np.float32)
        ratios = self._predicted.take(self._predicted_at.take(fragment) + _PREDICTED_AS[channel])
        return ratios.clip(-4, 3) * self._is_collisional.take(fragment)
