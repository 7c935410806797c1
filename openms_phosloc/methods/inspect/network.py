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
_LEAST_PROBABILITY = 1e-3
_DIGITS = 3


class ConditionalTable(NamedTuple):
    parents: tuple[int, int]
    """Indices into NODES."""
    probabilities: Floats
    """[first parent's state, second parent's state, state] of the ion's own peak, without chance peaks."""


class BayesianNetwork(NamedTuple):
    floors: Ints
    """The lowest level of a weak, a medium and a strong peak."""
    tables: Sequence[ConditionalTable]
    """By ion type."""

    def cut_scores(self, cuts: Cuts) -> Floats:
        """Per cut, the log odds of its ions' states under the network against chance (equation 4)."""
        nodes, chance = _node_states(cuts, self.floors), _chance_below(cuts, self.floors)
        rows, scores = np.arange(len(cuts.owner)), np.zeros(len(cuts.owner))
        for kind, (ion, table) in enumerate(zip(ION_TYPES, self.tables, strict=True)):
            states, (first, second) = nodes[ion.side], table.parents
            own = states[len(CONTEXT) + kind]
            signal = np.cumsum(np.pad(table.probabilities, ((0, 0), (0, 0), (1, 0))), axis=2)
            bounds = np.stack([own, own + 1])
            by_ion = signal[states[first], states[second], bounds]
            by_chance = chance[rows, ion.side, ion.charge - 1, bounds]
            # What is seen is the stronger of the ion's peak and a chance peak: their distributions multiply.
            odds = np.diff(by_ion * by_chance, axis=0) / np.diff(by_chance, axis=0)
            scores += np.log(odds[0]) * cuts.is_observable[:, kind]
        return scores

    def to_json(self) -> dict[str, Any]:
        tables = {
            ion.name: {"parents": [NODES[p] for p in parents], "probabilities": probabilities.tolist()}
            for ion, (parents, probabilities) in zip(ION_TYPES, self.tables, strict=True)
        }
        return {"floors": self.floors.tolist(), "tables": tables}

    @classmethod
    def from_json(cls, content: Any) -> "BayesianNetwork":
        tables = []
        for ion in ION_TYPES:
            table = content["tables"][ion.name]
            first, second = (NODES[: NODES.index(ion.name)].index(name) for name in table["parents"])
            shape = (SIZES[first], SIZES[second], STATES)
            tables.append(
                ConditionalTable((first, second), number_array(table["probabilities"], shape, 1e-9, 1))
            )
        return cls(np.sort(number_array(content["floors"], (STATES - 1,), 1, LEVELS).astype(int)), tables)


def _node_states(cuts: Cuts, floors: Ints) -> Ints:
    """[side, node, cut]. An ion's context is that of its own fragment."""
    ions = np.searchsorted(floors, np.arange(LEVELS + 1), "right")[cuts.level.T]
    return np.stack([np.concatenate([context, ions]) for context in cuts.context.transpose(1, 2, 0)])


def _chance_below(cuts: Cuts, floors: Ints) -> Floats:
    """[cut, side, charge - 1, state]: the probability that all chance peaks are below this state."""
    # The bounds keep every state possible, however empty or crowded the spectrum.
    expected = np.minimum(cuts.chance[..., floors - 1], 10.0) + 1e-6 * np.arange(STATES - 1, 0, -1)
    return np.pad(np.exp(-expected), ((0, 0), (0, 0), (0, 0), (1, 1)), constant_values=(0.0, 1.0))


def fit_network(cuts: Cuts) -> BayesianNetwork:
    """Each ion gets the two earlier nodes that leave it the least entropy (equation 6)."""
    floors = _even_floors(cuts)
    nodes, chance, tables = _node_states(cuts, floors), _chance_below(cuts, floors), []
    for kind, ion in enumerate(ION_TYPES):
        node, kept = len(CONTEXT) + kind, cuts.is_observable[:, kind]
        states = np.ascontiguousarray(nodes[ion.side, : node + 1][:, kept])
        # A second parent never raises the entropy, so the best of at most two is a pair.
        parents = min(
            combinations(range(node), 2), key=lambda pair: conditional_entropy(_count(states, pair))
        )
        tables.append(_fit_table(states, parents, chance[kept, ion.side, ion.charge - 1, 1:]))
    return BayesianNetwork(floors, tables)


def _count(states: Ints, parents: tuple[int, int], weights: Floats | None = None) -> Floats:
    """[first parent's state, second parent's state, the last node's state]"""
    first, second = parents
    cell = (states[first] * SIZES[second] + states[second]) * STATES + states[-1]
    counts = np.bincount(cell, weights, SIZES[first] * SIZES[second] * STATES)
    return counts.reshape(SIZES[first], SIZES[second], STATES).astype(float)


def _fit_table(states: Ints, parents: tuple[int, int], chance_up_to: Floats) -> ConditionalTable:
    """Divides the chance peaks out of the observed distribution."""
    observed = np.cumsum(_count(states, parents), axis=2)
    by_chance = np.stack([_count(states, parents, each).sum(axis=2) for each in chance_up_to.T], axis=2)
    overall = (observed.sum(axis=(0, 1)) + 1) / (by_chance.sum(axis=(0, 1)) + 1)
    up_to = np.minimum((observed + _PRIOR_CUTS * overall) / (by_chance + _PRIOR_CUTS), 1.0)
    probabilities = np.diff(np.maximum.accumulate(up_to, axis=2), prepend=0.0).clip(_LEAST_PROBABILITY)
    return ConditionalTable(
        parents, (probabilities / probabilities.sum(axis=2, keepdims=True)).round(_DIGITS)
    )


def conditional_entropy(counts: Floats) -> float:
    """Of the last axis given the others, in nats."""
    from scipy.special import rel_entr

    return float(-rel_entr(counts, counts.sum(axis=-1, keepdims=True)).sum() / max(counts.sum(), 1))


def _even_floors(cuts: Cuts) -> Ints:
    """The boundaries that come nearest to dividing the matched peaks into thirds."""
    counts = np.bincount(cuts.level.ravel(), minlength=LEVELS + 1)[1:]
    choices = [np.array([1, *upper]) for upper in combinations(range(2, LEVELS + 1), 2)]
    return min(choices, key=lambda floors: np.add.reduceat(counts, floors - 1).std())
