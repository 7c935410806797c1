"""Sets a placement against a rival, for the methods in which each ion with a peak adds its own weight."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.comparison import Comparison, Ion, WeighedPeak
from openms_phosloc.core.ions import Fragments, Series
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.peptide import Peptide


class ScoredIons(NamedTuple):
    """The ions of a lattice that a method has matched to peaks."""

    fragments: Fragments
    shift: Floats
    """In Da, from the intact fragment."""
    peak: Ints
    """The index in the match's spectrum."""
    weight: Floats


def compare_ions(
    lattice: Lattice, rivals: Sequence[Peptide], ions: ScoredIons, counts_peaks_once: bool = False
) -> list[Comparison]:
    """The lattice's input placements against `rivals`, which have the same candidates.

    With `counts_peaks_once`, a peak adds nothing for a second ion of the same placement.
    """
    fragments = ions.fragments
    paths = lattice.input_path()[0], Lattice(rivals, lattice.modification).input_path()[0]
    is_on = np.array([lattice.nodes_on(marks)[fragments.node] for marks in paths])
    if not counts_peaks_once:
        is_on &= ~is_on.all(axis=0)
    columns = (fragments.owner, ions.peak, ions.weight, fragments.series, lattice.cut[fragments.node])
    readings: list[dict[tuple[int, int], Ion]] = [{}, {}]
    weights = defaultdict[tuple[int, int], list[float]](lambda: [0.0, 0.0])
    for side, is_own in enumerate(is_on):
        rows = (each[is_own].tolist() for each in (*columns, fragments.charge, ions.shift))
        for owner, peak, weight, series, *rest in zip(*rows, strict=True):
            if not (counts_peaks_once and (owner, peak) in readings[side]):
                readings[side].setdefault((owner, peak), Ion(Series(series), *rest))
                weights[owner, peak][side] += weight
    comparisons = [Comparison([]) for _ in rivals]
    for key, (own, other) in sorted(weights.items()):
        ion, rival_ion = (each.get(key) for each in readings)
        if own != other or ion != rival_ion:
            comparisons[key[0]].peaks.append(WeighedPeak(key[1], own - other, ion, rival_ion))
    return comparisons
