import itertools
import math

import numpy as np
import pytest

from openms_phosloc.core.chemistry import AMMONIA, ISOTOPE_STEP, PHOSPHORIC_ACID, WATER
from openms_phosloc.methods.inspect.cuts import CONTEXT, ION_TYPES, Cuts, read_cuts
from openms_phosloc.methods.inspect.network import NODES, STATES, conditional_entropy, fit_network
from openms_phosloc.methods.inspect.scoring import built_in_model
from openms_phosloc.methods.phosloc.peak_traits import LEVELS
from tests.builders import ion_mz, match_of, simulated

NAMES = [ion.name for ion in ION_TYPES]


def test_the_ions_of_the_papers_figure_2_are_found_at_their_cut():
    text = "RGS(Phospho)DVEDASNAK"
    b7, y5 = ion_mz(text, "b", 7), ion_mz(text, "y", 5)
    peaks = [b7, b7 + ISOTOPE_STEP, b7 - PHOSPHORIC_ACID, y5, y5 + ISOTOPE_STEP, y5 - AMMONIA, y5 - WATER]
    cuts, shares = read_cuts([match_of(text, [*peaks, 1500.0])])
    found = {(cut + 1, NAMES[kind]) for cut, kind in zip(*np.nonzero(cuts.level), strict=True)}
    assert found == {(7, name) for name in ("b", "b+1", "b-H3PO4", "y", "y+1", "y-NH3", "y-H2O")}
    assert shares[0] == pytest.approx([7 / 8, 1 / 11, 1 / 11])
    # The cut follows D; the b ion is the heavier fragment, and has the phosphate.
    assert cuts.context[6].tolist() == [[3, 3, 1], [1, 3, 0]]
    assert len(NAMES) == 23


def test_conditional_entropy_by_hand():
    assert conditional_entropy(np.array([[4.0, 0.0], [2.0, 2.0], [0.0, 0.0]])) == pytest.approx(
        math.log(2) / 2
    )


def test_planted_parents_are_learned():
    rng, size = np.random.default_rng(0), 3000
    context = np.stack([rng.integers(0, states, (size, 2)) for states in CONTEXT.values()], axis=2)
    level = rng.integers(0, LEVELS + 1, (size, len(NAMES)))
    level[:, NAMES.index("b-H3PO4")] = level[:, NAMES.index("b")] * context[:, 0, 2]
    flags, chance = np.ones(level.shape, bool), np.zeros((size, 2, 2, LEVELS))
    network = fit_network(Cuts(np.arange(size), flags[:, 0], context, level, flags, chance))
    assert {NODES[parent] for parent in network.tables[NAMES.index("b-H3PO4")].parents} == {"phosphate", "b"}
    assert all(max(table.parents) < len(CONTEXT) + kind for kind, table in enumerate(network.tables))


def plain_cut_score(network, cuts, row):
    """Lists every pair of the ion's own state and a chance state."""
    states = [sum(level >= floor for floor in network.floors) for level in cuts.level[row]]
    score = 0.0
    for kind, (ion, table) in enumerate(zip(ION_TYPES, network.tables, strict=True)):
        nodes = [*cuts.context[row, ion.side], *states]
        own = table.probabilities[nodes[table.parents[0]], nodes[table.parents[1]]]
        below = [
            0,
            *(math.exp(-cuts.chance[row, ion.side, ion.charge - 1, f - 1]) for f in network.floors),
            1,
        ]
        chance = np.diff(below)
        pairs = itertools.product(range(STATES), repeat=2)
        with_ion = sum(own[a] * chance[b] for a, b in pairs if max(a, b) == states[kind])
        score += math.log(with_ion / chance[states[kind]]) * cuts.is_observable[row, kind]
    return score


@pytest.mark.parametrize("seed", range(3))
def test_cut_scores_agree_with_a_plain_sum(seed):
    text = "AGS(Phospho)PLDT(Phospho)EHFK"
    match = match_of(text, *simulated(text, 3, "CID", seed).get_peaks(), charge=3)
    cuts = read_cuts([match._replace(tolerance=match.tolerance._replace(value=0.5, unit="Da"))])[0]
    network = built_in_model().parts[seed].networks[1]
    expected = [plain_cut_score(network, cuts, row) for row in range(len(cuts.owner))]
    assert network.cut_scores(cuts) == pytest.approx(expected, abs=0.01)
    assert sum(expected) > 0


def test_a_spectrum_of_nothing_but_the_precursor_scores_finitely():
    matches = [match_of(text, [ion_mz(text, "y", 2, charge=2)]) for text in ("SK", "WK")]
    assert np.isfinite(built_in_model().match_features([*matches, match_of("K", [100.0])], None)).all()
