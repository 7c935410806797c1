"""Predicts from the sequence how strong each b and y ion is in HCD, and how much of it loses what.

A small neural network does this. Its weights and inputs are whole numbers, so its sums are exact in any
order, and a peptide's prediction does not depend on its batch or on the machine's linear algebra library.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.methods.model_files import parsed_model
from openms_phosloc.methods.phosloc.context import has_modified_n_terminus

KIND = "PhosLoc intensities"
WEIGHT_SCALE = 128
"""A stored weight is this many times its value."""

_LETTERS = 27
_NO_LETTER = _LETTERS - 1
_SHORT = 8
_CHARGES = 5
_COUNTED = ("R", "K", "H", "DE", "ST", "P", "NQ")
_MOST_COUNTED = 4
_LONGEST = 32
_NODES_AT_ONCE = 1024
"""So that the layers stay in the processor's cache."""

_OF_CUT = 5
"""How many categories are about the cut. Those about the peptide follow them."""
COUNTS = 2 * (len(_COUNTED) + 2)


class Quantity(IntEnum):
    """What is predicted for a fragment, as natural logarithms."""

    TOTAL = 0
    """The intensity of the intact ion and of its loss of H3PO4 together, in percent of the base peak."""
    LOSS = 1
    """This and the next two are relative to the intact ion."""
    WATER = 2
    AMMONIA = 3


OUTPUT_SHAPE = (2, MAX_FRAGMENT_CHARGE, len(Quantity))
"""Per node: b or y, charge - 1, and quantity."""


class NetworkInputs(NamedTuple):
    """What the network is told of each node of a lattice."""

    owner: Ints
    of_cut: Sequence[Ints]
    """Per node: the two residues to either side, and the lengths of short fragments."""
    of_peptide: Sequence[Ints]
    """Per match: the end residues, and the charge together with whether the N-terminus is modified."""
    counts: Floats
    """[node, COUNTS]: the residues and phosphates on either side."""


def inputs_of(lattice: Lattice, charge: Ints) -> NetworkInputs:
    owner, cut, length = lattice.owner, lattice.cut, lattice.length
    codes = np.full((len(length), lattice.letters.shape[1] + 2), _NO_LETTER)
    codes[:, 1:-1] = np.where(lattice.letters > 0, lattice.letters - ord("A"), _NO_LETTER)
    place, rest = owner * codes.shape[1] + cut, length[owner] - cut
    sizes = (np.minimum(cut, _SHORT) - 1) * _SHORT + np.minimum(rest, _SHORT) - 1
    state = (np.clip(charge, 1, _CHARGES) - 1) * 2 + has_modified_n_terminus(lattice)

    running = np.cumsum(_is_counted().take(codes), axis=1)
    before = running.take(place)
    sides = np.array([before, running[:, -1].take(owner) - before]).view(np.uint8).clip(0, _MOST_COUNTED)
    counts = np.zeros((len(cut), COUNTS), np.float32)
    counts[:, : len(_COUNTED)], counts[:, len(_COUNTED) : -4] = sides.reshape(2, -1, 8)[..., : len(_COUNTED)]
    counts[:, -4], counts[:, -3] = np.minimum(cut, _LONGEST), np.minimum(rest, _LONGEST)
    if lattice.modification.is_phosphate:
        counts[:, -2] = np.minimum(lattice.node_intact, _MOST_COUNTED)
        counts[:, -1] = np.minimum(lattice.intact[owner] - lattice.node_intact, _MOST_COUNTED)
    of_cut = [*(codes.take(place + offset) for offset in (-1, 0, 1, 2)), sizes]
    return NetworkInputs(owner, of_cut, [codes[:, 1], codes[np.arange(len(length)), length], state], counts)


@cache
def _is_counted() -> Ints:
    """By letter. Each group has a byte of one integer, so that all are counted together."""
    flags = np.zeros((_LETTERS, 8), np.uint8)
    for byte, group in enumerate(_COUNTED):
        flags[[ord(letter) - ord("A") for letter in group], byte] = 1
    return flags.view(np.uint64).ravel()


class Network(NamedTuple):
    """Whole numbers, in units of 1 / WEIGHT_SCALE."""

    embeddings: Sequence[Floats]
    """For each category, [value, first layer]."""
    of_counts: Floats
    layers: Sequence[tuple[Floats, Floats]]
    """The weights and the biases of each further layer."""

    def predict(self, inputs: NetworkInputs) -> Floats:
        """[node, *OUTPUT_SHAPE]"""
        tables = self.embeddings
        of_peptide = sum(
            table[values] for table, values in zip(tables[_OF_CUT:], inputs.of_peptide, strict=True)
        )
        starts = range(0, len(inputs.owner), _NODES_AT_ONCE)
        parts = [
            self._outputs(inputs, of_peptide, slice(start, start + _NODES_AT_ONCE)) for start in starts or [0]
        ]
        return np.concatenate(parts).reshape(-1, *OUTPUT_SHAPE)

    def _outputs(self, inputs: NetworkInputs, of_peptide: Any, nodes: slice) -> Floats:
        active = inputs.counts[nodes] @ self.of_counts
        active += of_peptide.take(inputs.owner[nodes], axis=0)
        for table, values in zip(self.embeddings[:_OF_CUT], inputs.of_cut, strict=True):
            active += table.take(values[nodes], axis=0)
        for weights, biases in self.layers:
            active = active.clip(0, np.inf, out=active) @ weights
            active *= np.float32(1 / WEIGHT_SCALE)
            np.rint(active, out=active)
            active += biases
        active *= np.float32(1 / WEIGHT_SCALE)
        return active


@cache
def built_in_network() -> Network:
    text = files(__package__).joinpath("intensities.json").read_text(encoding="utf-8")
    with parsed_model(text, "intensities.json", KIND, 1) as content:
        return Network(
            [np.array(table, np.float32) for table in content["embeddings"]],
            np.array(content["of_counts"], np.float32),
            [
                (np.array(weights, np.float32), np.array(biases, np.float32))
                for weights, biases in content["layers"]
            ],
        )
