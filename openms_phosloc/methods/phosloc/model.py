"""The fragmentation model: how strong the peak of a true ion tends to be, and what a phosphate loses."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, flat_indices
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE, Series
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.phosloc.accuracy import Accuracy
from openms_phosloc.methods.phosloc.evidence import Channel
from openms_phosloc.methods.phosloc.peak_traits import ISOTOPE_CLASSES, LEVELS

FORMAT_VERSION = 3


class Lability(IntEnum):
    """How readily a site gives its neutral loss. A fragment has that of its most labile site."""

    STABLE = 0
    """pY"""
    MODERATE = 1
    """pT, and rarer sites such as pH"""
    LABILE = 2
    """pS"""


class Regime(IntEnum):
    """How much the sites of one lability lose in one spectrum. All their fragments share it."""

    NONE = 0
    STRIPPING = 1
    """Some HPO3, alone or with water."""
    WEAK = 2
    MEDIUM = 3
    STRONG = 4
    BOTH = 5
    """H3PO4, and from the same fragments HPO3."""


class Marker(IntEnum):
    """Peaks that say which residues carry a phosphate, but not where."""

    PRECURSOR_LOSS = 0
    IMMONIUM = 1


REGIME_CHANNELS = (Channel.INTACT, Channel.LOSS, Channel.STRIPPED)
"""The forms of a modified b or y ion whose strength depends on the regime."""
LOOKALIKE_EDGES = np.array([250.0, 400.0, 600.0, 900.0])
"""In m/z. The lighter an ion, the fewer formulas there are, and the likelier another has the same."""
MARKER_LEVELS = 3
"""No peak, a weak one, and a strong one."""

_SERIES, _CHARGES, _CHANNELS, _LETTERS = len(Series), MAX_FRAGMENT_CHARGE, len(Channel), 26
LEVEL_ROWS = 1 + 2 * (LEVELS + 1)
"""Distributions of the level: one for intact ions, and by parent level for small and for large losses."""

WEIGHT_SHAPES = {
    # Of a fragment.
    "coverage": (_SERIES, 2),
    "neighbours": (_SERIES,),
    "series": (_SERIES, _CHARGES),
    "position": (_SERIES, 2, 8),
    "short": (_SERIES, 2, 6),
    "protons": (_SERIES, _CHARGES, 3, 3, 2),
    "before_cut": (2, _LETTERS),
    "after_cut": (2, _LETTERS),
    "first_b": (3,),
    # Of its other forms.
    "form": (_SERIES, _CHANNELS, 2),
    "form_parent": (_CHANNELS, LEVELS + 1),
    "form_charge": (_SERIES, _CHANNELS, 2, 2),
    "form_residues": (_CHANNELS, 2, 4),
    "form_short": (_CHANNELS, 2, 4),
    "form_free": (_CHANNELS, _SERIES, 2, 3),
    # Of what the modification loses.
    "regime": (len(REGIME_CHANNELS), 2, len(Regime)),
    "regime_shares": (len(Lability), len(Regime)),
    "markers": (len(Marker), 2, MARKER_LEVELS),
    # Of a peak.
    "levels": (LEVEL_ROWS, LEVELS),
    "lookalikes": (len(LOOKALIKE_EDGES) + 1, 2),
    "isotopes": (2, LEVELS, ISOTOPE_CLASSES),
}
Weights = dict[str, Floats]
"""Flat tables of natural logarithms, by name. An ion's peak has level k, rather than being absent, with odds
exp(levels[row, k] + LEVEL_SLOPES[k] * strength), where the strength is the sum of the ion's terms.
`regime_shares` are log probabilities given the lability, and `markers` given that no site gives the marker
or that one does."""

Terms = dict[str, tuple[Ints, Floats | None]]
"""By table: each ion's entry, and the number that it is multiplied with, if any."""

LEVEL_SLOPES = np.array([0.5, 0.7, 0.9, 1.15, 1.45, 1.8])
"""Favourable circumstances make strong peaks likelier by more than they do weak ones."""

INHERITED = np.array([0.7, 0.3], np.float32)
"""How much of its fragment's strength another form takes over, without and with a parent peak."""

FORM_KINDS = (3, LEVELS + 1, len(Channel), len(Series), 2, 2, 4, 4)
"""A form's circumstances as one number, its kind: how many free S and T it has, parent level, channel,
series, whether it is multiply charged, whether a proton is mobile, its size, and how many of its residues
are prone to the loss."""

GRID = np.linspace(-14.0, 8.0, 441)
"""The strengths at which sums over the levels are tabulated."""


def terms_of(**columns: tuple[np.ndarray, ...]) -> Terms:
    return {name: (index, None) for name, index in flat_indices(WEIGHT_SHAPES, **columns).items()}


class FormKinds(NamedTuple):
    """Arrays by kind."""

    terms: Terms
    channel: Ints
    has_parent: Ints
    row: Ints
    """Which distribution of levels it follows."""


@cache
def form_kinds() -> FormKinds:
    free, parent, channel, series, multiply_charged, mobile, size, prone = np.indices(FORM_KINDS).reshape(
        8, -1
    )
    has_parent = np.minimum(parent, 1)
    terms = terms_of(
        form=(series, channel, has_parent),
        form_parent=(channel, parent),
        form_charge=(series, channel, multiply_charged, mobile),
        form_residues=(channel, series & 1, prone),
        form_short=(channel, series & 1, size),
        form_free=(channel, series, has_parent, free),
    )
    return FormKinds(terms, channel, has_parent, 1 + parent + (LEVELS + 1) * (channel == Channel.LOSS))


@dataclass(frozen=True)
class Profile:
    """The model for the spectra of one activation and analyser."""

    activation: Activation
    tolerance: Tolerance
    matches: int
    """How many it was learned from, besides the prior."""
    weights: Weights
    accuracy: Accuracy
    analyser: str = ""
    """The name of an `Analyser`, if the spectra have one."""
    format_version: int = FORMAT_VERSION
    """A profile that was read from format 1 has the tables of that format."""

    def table(self, name: str) -> Floats:
        return self.weights[name].reshape(WEIGHT_SHAPES[name])

    @cached_property
    def form_strengths(self) -> Floats:
        """By kind."""
        return strength_of(self.weights, form_kinds().terms)

    @cached_property
    def log_absence(self) -> Floats:
        """The log probability that a true ion has no peak, as a flat [row, grid point] table."""
        return -np.log1p(level_odds(self.weights).sum(axis=2)).ravel()


def strength_of(weights: Mapping[str, Floats], terms: Terms) -> Floats:
    total = np.zeros(len(next(iter(terms.values()))[0]), np.float32)
    for name, (index, factor) in terms.items():
        values = weights[name].astype(np.float32).take(index)
        total += values if factor is None else values * factor
    return total


def level_odds(weights: Weights) -> Floats:
    """[row, grid point, level - 1]: the odds of each level against no peak."""
    return np.exp(weights["levels"].reshape(-1, 1, LEVELS)) * np.exp(GRID[:, None] * LEVEL_SLOPES)


def grid_points(row: Ints, strength: Floats) -> Ints:
    """The nearest point of a flat [row, grid point] table."""
    per_unit = float((len(GRID) - 1) / (GRID[-1] - GRID[0]))
    point = strength * per_unit + (0.5 - float(GRID[0]) * per_unit)
    return row * len(GRID) + point.clip(0, len(GRID) - 1, out=point).astype(np.int32)
