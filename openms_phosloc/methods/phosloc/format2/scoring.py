"""Format 2 lets a network predict the ions, and knows nothing of peaks that several ions share."""

from dataclasses import replace

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE, Series
from openms_phosloc.methods.phosloc.context import Context
from openms_phosloc.methods.phosloc.evidence import Channel, PeakEvidence
from openms_phosloc.methods.phosloc.format2.intensities import Quantity, built_in_network, inputs_of
from openms_phosloc.methods.phosloc.ions import Ions
from openms_phosloc.methods.phosloc.model import (
    REGIME_CHANNELS,
    WEIGHT_SHAPES,
    Lability,
    Profile,
    strength_of,
)
from openms_phosloc.methods.phosloc.scoring import Scores

_REGIMES = 5
_LOSS_EDGES = np.array([-0.3, 0.5, 1.3], np.float32)
"""The predicted log ratios of loss to intact ion that divide fragments into classes."""
_VISIBLE_LOG_PERCENT = 1.5
_WEAKEST_PREDICTION = -5.0
_PREDICTED_AS = {
    Channel.WATER: Quantity.WATER,
    Channel.LOSS: Quantity.LOSS,
    Channel.AMMONIA: Quantity.AMMONIA,
}

_LATER_TABLES = {name: np.zeros(WEIGHT_SHAPES[name]).ravel() for name in ("first_b", "form_free")}

TABLES = {name: shape for name, shape in WEIGHT_SHAPES.items() if name not in _LATER_TABLES} | {
    "predicted": (len(Series),),
    "form_predicted": (len(Channel),),
    "regime": (len(REGIME_CHANNELS), 2, len(_LOSS_EDGES) + 1, _REGIMES),
    "regime_shares": (len(Lability), _REGIMES),
}


class Format2Context(Context):
    def __init__(self, evidence: PeakEvidence) -> None:
        fragments = evidence.fragments
        self._predicted = built_in_network().predict(inputs_of(evidence.lattice, evidence.charge)).ravel()
        side = fragments.node * 2 + (fragments.series & 1)
        self._predicted_at = (side * MAX_FRAGMENT_CHARGE + fragments.charge - 1) * len(Quantity)
        total = np.maximum(self._predicted.take(self._predicted_at), _WEAKEST_PREDICTION)
        total = (total - _VISIBLE_LOG_PERCENT) * fragments.is_collisional
        super().__init__(evidence, 1 / (1 + np.exp(-total)))
        self.terms["predicted"] = fragments.series, total

    def _even_out_transfers(self) -> None:
        pass

    def predicted_ratios(self, fragment: Ints, channel: Channel) -> Floats:
        """The predicted log ratio of these forms to their intact ions."""
        ratios = self._predicted.take(self._predicted_at.take(fragment) + _PREDICTED_AS[channel])
        return ratios.clip(-4, 3) * self._evidence.fragments.is_collisional.take(fragment)


class Format2Scores(Scores):
    def __init__(self, evidence: PeakEvidence, profile: Profile) -> None:
        self._context = Format2Context(evidence)
        profile = replace(profile, weights=profile.weights | _LATER_TABLES)
        super().__init__(Ions(evidence, self._context), profile)

    def _strengths(self) -> Floats:
        ions, strength = self.ions, super()._strengths()
        for channel in _PREDICTED_AS:
            own = np.flatnonzero(ions.channel == channel)
            ratios = self._context.predicted_ratios(ions.fragment[own], channel)
            strength[own] += strength_of(
                self.profile.weights, {"form_predicted": (ions.channel[own], ratios)}
            )
        return strength

    def _regime_rows(self) -> Ints:
        ratios = self._context.predicted_ratios(self.ions.labile_fragments, Channel.LOSS)
        loss_class = np.tile(np.searchsorted(_LOSS_EDGES, ratios), self.ions.regime_channels)
        return self.ions.regime_row * (len(_LOSS_EDGES) + 1) + loss_class

    def _may_be_unforeseen(self) -> Bools:
        return self.ions.evidence.pairs.channel == Channel.INTACT

    def _satellite_factors(self) -> Floats:
        return np.ones(len(self.ratios))

    def _visibility(self, unclaimed: Floats) -> Floats:
        return self.ions.is_observable.astype(np.float32)
