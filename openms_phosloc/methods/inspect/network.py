"""The Bayesian network over the ions of one cut, and the cut score."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.methods.inspect.cuts import CONTEXT, ION_TYPES, Cuts
from openms_phosloc.methods.model_files import number_array
from openms_phosloc.methods.phosloc.peak_traits import LEVELS

STATES = 4
"""Absent, weak, medium, strong."""
NODES = [*CONTEXT, *(ion.name for ion in ION_TYPES)]
SIZES = [*CONTEXT.values(), *[STATES] * len(ION_TYPES)]

# Each row of a table is drawn towards the ion's overall frequencies as if by this many cuts.
_PRIOR_CUTS = 10.0
_LEAST_CHANCE = 1e-6


class Table(NamedTuple):
    parents: tuple[int, ...]
    """Indices into NODES."""
    counts: Floats
    """[first parent's state, second parent's state, the ion's state]"""

    def log_probabilities(self) -> Floats:
        overall = self.counts.sum(axis=(0, 1)) + 1.0
        smoothed = self.counts + _PRIOR_CUTS * overall / overall.sum()
        return np.log(smoothed / smoothed.sum(axis=2, keepdims=True))


class Network(NamedTuple):
    floors: Ints
    """The lowest level of a weak, a medium and a strong peak."""
    tables: Sequence[Table]
    """By ion type."""

    def cut_scores(self, cuts: Cuts) -> Floats:
        """Per cut, the log odds of its ions' states under the network against chance (equation 4)."""
        nodes, chance = _node_states(cuts, self.floors), _log_chance(cuts, self.floors)
        rows, scores = np.arange(len(cuts.owner)), np.zeros(len(cuts.owner))
        for kind, (ion, table) in enumerate(zip(ION_TYPES, self.tables, strict=True)):
            states, (first, second) = nodes[ion.side], table.parents
            own = states[len(CONTEXT) + kind]
            expected = table.log_probabilities()[states[first], states[second], own]
            scores += (expected - chance[rows, ion.side, ion.charge - 1, own]) * cuts.is_observable[:, kind]
        return scores

    def to_json(self) -> dict[str, Any]:
        tables = {
            ion.name: {"parents": [NODES[p] for p in parents], "counts": counts.astype(int).tolist()}
            for ion, (parents, counts) in zip(ION_TYPES, self.tables, strict=True)
        }
        return {"floors": self.floors.tolist(), "tables": tables}

    @classmethod
    def from_json(cls, content: Any) -> "Network":
        tables = []
        for ion in ION_TYPES:
            table = content["tables"][ion.name]
            first, second = (NODES[: NODES.index(ion.name)].index(name) for name in table["parents"])
            counts = number_array(table["counts"], (SIZES[first], SIZES[second], STATES), low=0)
            tables.append(Table((first, second), counts))
        return cls(np.sort(number_array(content["floors"], (STATES - 1,), 1, LEVELS).astype(int)), tables)


def _node_states(cuts: Cuts, floors: Ints) -> Ints:
    """[side, node, cut]. An ion's context is that of its own fragment."""
    ions = np.searchsorted(floors, np.arange(LEVELS + 1), "right")[cuts.level.T]
    return np.stack([np.concatenate([context, ions]) for context in cuts.context.transpose(1, 2, 0)])


def _log_chance(cuts: Cuts, floors: Ints) -> Floats:
    """[cut, side, charge - 1, state]: the state of the strongest of peaks that fall at random."""
    none_from = np.exp(-cuts.chance[..., floors - 1])
    return np.log(np.maximum(np.diff(none_from, prepend=0.0, append=1.0), _LEAST_CHANCE))


def fit_network(cuts: Cuts) -> Network:
    """Each ion gets the two earlier nodes that leave it the least entropy (equation 6)."""
    floors = _even_floors(cuts)
    nodes, tables = _node_states(cuts, floors), []
    for kind, ion in enumerate(ION_TYPES):
        node = len(CONTEXT) + kind
        states = np.ascontiguousarray(nodes[ion.side, : node + 1][:, cuts.is_observable[:, kind]])
        # A second parent never raises the entropy, so the best of at most two is a pair.
        candidates = (_count(states, parents) for parents in combinations(range(node), 2))
        tables.append(min(candidates, key=lambda table: conditional_entropy(table.counts)))
    return Network(floors, tables)


def _count(states: Ints, parents: tuple[int, int]) -> Table:
    first, second = parents
    cell = (states[first] * SIZES[second] + states[second]) * STATES + states[-1]
    counts = np.bincount(cell, minlength=SIZES[first] * SIZES[second] * STATES).astype(float)
    return Table(parents, counts.reshape(SIZES[first], SIZES[second], STATES))


def conditional_entropy(counts: Floats) -> float:
    """Of the last axis given the others, in nats."""
    shares = np.maximum(counts, 1) / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return float(-(counts * np.log(shares)).sum() / max(counts.sum(), 1))


def _even_floors(cuts: Cuts) -> Ints:
    """The boundaries that come nearest to dividing the matched peaks into thirds."""
    counts = np.bincount(cuts.level.ravel(), minlength=LEVELS + 1)[1:]
    choices = [np.array([1, *upper]) for upper in combinations(range(2, LEVELS + 1), 2)]
    return min(choices, key=lambda floors: np.add.reduceat(counts, floors - 1).std())
