"""The recursions against a listing of every placement."""

from itertools import product

import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.lattice import BARE, INTACT, LOST, Lattice
from openms_phosloc.core.paths import best_paths, path_moments
from openms_phosloc.core.peptide import Peptide


def random_peptide(rng):
    while True:
        letters = "".join(rng.choice(list("ASTYK"), rng.integers(3, 10)))
        candidates = [i for i, letter in enumerate(letters) if letter in "STY"]
        if 2 <= len(candidates) <= 7:
            break
    sites = rng.choice(candidates, rng.integers(1, len(candidates)), replace=False).tolist()
    lost = [site for site in sites if letters[site] != "Y" and rng.random() < 0.3]
    intact = tuple(sorted(set(sites) - set(lost)))
    return Peptide(letters, (100.0,) * len(letters), tuple(candidates), intact, tuple(sorted(lost)))


def listed(peptide, table, site_scores):
    """Every path's marks and score."""
    scores = {}
    for marks in product((BARE, INTACT, LOST), repeat=len(peptide.candidates)):
        on_tyrosine = any(
            m == LOST and peptide.residues[i] == "Y" for m, i in zip(marks, peptide.candidates, strict=True)
        )
        if (marks.count(INTACT), marks.count(LOST)) == (
            len(peptide.sites),
            len(peptide.lost_sites),
        ) and not on_tyrosine:
            cells = [table[j, marks[:j].count(INTACT), marks[:j].count(LOST)] for j in range(len(marks) + 1)]
            scores[marks] = sum(cells) + sum(site_scores[j] for j, mark in enumerate(marks) if mark)
    return scores


def random_batch(seed, scale=3.0):
    rng = np.random.default_rng(seed)
    lattice = Lattice([random_peptide(rng) for _ in range(25)], PHOSPHO)
    nodes = np.arange(len(lattice.owner))
    return lattice, lattice.table(nodes, rng.normal(0, scale, len(nodes))), rng


@pytest.mark.parametrize("seed", range(4))
def test_best_paths_and_moments(seed):
    lattice, table, _ = random_batch(seed)
    best, (mean, spread) = best_paths(lattice, table), path_moments(lattice, table)
    for row, peptide in enumerate(lattice.peptides):
        scores, count = listed(peptide, table[row], np.zeros(10)), len(peptide.candidates)
        assert tuple(best.marks[row, :count]) == max(scores, key=scores.get)
        assert (mean[row], spread[row]) == pytest.approx(
            (np.mean([*scores.values()]), np.std([*scores.values()]))
        )
        without = [
            max((s for marks, s in scores.items() if not marks[j]), default=-np.inf) for j in range(count)
        ]
        assert best.without[row, :count] == pytest.approx(without)


def test_the_lattice_has_exactly_the_nodes_that_placements_pass():
    lattice, table, _ = random_batch(7)
    for row, peptide in enumerate(lattice.peptides):
        passed = set()
        for marks in listed(peptide, table[row], np.zeros(10)):
            for cut in range(1, len(peptide.residues)):
                before = marks[: sum(position < cut for position in peptide.candidates)]
                passed.add((cut, before.count(INTACT), before.count(LOST)))
        own = lattice.owner == row
        assert (
            set(zip(lattice.cut[own], lattice.node_intact[own], lattice.node_lost[own], strict=True))
            == passed
        )


def test_a_tie_keeps_the_input_placement():
    lattice, table, _ = random_batch(5)
    assert (best_paths(lattice, 0 * table).marks == lattice.input_path()[0]).all()
