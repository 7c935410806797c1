"""The list of placements and its probabilities, against listing them plainly."""

from itertools import combinations

import numpy as np
import pytest
from scipy.special import expit, logsumexp

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.lattice import BARE, INTACT, LOST, Lattice
from openms_phosloc.core.paths import path_score
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.methods.phosloc import calls, placements
from openms_phosloc.methods.phosloc.localizer import PhosLoc
from openms_phosloc.methods.phosloc.posterior import called_placements, posterior
from tests.builders import match_of, peptide_of
from tests.methods.cases import random_cases


def random_peptide(rng):
    letters = "".join(rng.choice(list("STYAG"), rng.integers(4, 10))) + "SS"
    candidates = [at for at, letter in enumerate(letters) if letter in "STY"]
    lost = candidates[-1:] * int(rng.random() < 0.3 and len(candidates) > 2)
    sites = candidates[: rng.integers(1, min(4, len(candidates) - len(lost)))]
    return Peptide(letters, (100.0,) * len(letters), tuple(candidates), tuple(sites), tuple(lost))


def every_placement(peptide, width):
    count = len(peptide.candidates)
    labile = [j for j in range(count) if peptide.residues[peptide.candidates[j]] in "ST"]
    for lost in combinations(labile, len(peptide.lost_sites)):
        for intact in combinations([j for j in range(count) if j not in lost], len(peptide.sites)):
            yield tuple(LOST if j in lost else INTACT if j in intact else BARE for j in range(width))


@pytest.mark.parametrize("most", [256, 4])
@pytest.mark.parametrize(("seed", "scale"), [(0, 1), (1, 3), (2, 40)])
def test_probabilities_are_exact_whether_or_not_every_placement_is_listed(monkeypatch, most, seed, scale):
    monkeypatch.setattr(placements, "MAX_LISTED", most)
    rng = np.random.default_rng(seed)
    lattice = Lattice([random_peptide(rng) for _ in range(25)], PHOSPHO)
    table, site_scores = rng.normal(0, scale, lattice.shape), rng.normal(0, 1, lattice.is_candidate.shape)
    listed = placements.promising_placements(lattice, lambda: (table, site_scores))
    assert np.bincount(listed.owner).max() <= most
    scores = listed.sum_of_cells(table) + listed.sum_of_sites(site_scores)
    best = called_placements(listed, scores)
    found = posterior(listed, scores, best)
    for row, peptide in enumerate(lattice.peptides):
        count = len(peptide.candidates)
        marks = np.array(list(every_placement(peptide, count)))
        plain = path_score(
            np.repeat(table[row : row + 1, : count + 1], len(marks), 0), marks, site_scores[row, :count]
        )
        chance = np.exp(plain - logsumexp(plain))
        assert expit(found.site_log_odds[row, :count]) == pytest.approx(chance @ (marks != BARE), abs=1e-8)
        if most == 256:
            assert listed.marks[best[row], :count].tolist() == marks[plain.argmax()].tolist()
            agrees = ((marks != BARE) == (marks[plain.argmax()] != BARE)).all(axis=1)
            assert found.log_odds[row] == pytest.approx(logsumexp(plain[agrees]) - logsumexp(plain[~agrees]))


@pytest.mark.parametrize(("lead", "site"), [(0.0, 1), (1e-6, 0)])
def test_the_input_stays_unless_another_placement_has_a_lead(lead, site):
    listed = placements.promising_placements(Lattice([peptide_of("SS(Phospho)K")], PHOSPHO), None)
    (best,) = called_placements(listed, np.array([lead, 0.0]))
    assert listed.marks[best].argmax() == site


def test_a_blank_spectrum_keeps_one_of_very_many_placements():
    match = match_of("S" * 12 + "S(Phospho)S" * 5 + "K", [20.0])
    (result,) = PhosLoc(0.01, 0.75, "").localize([match], PHOSPHO)
    assert tuple(result.sites) == match.peptide.sites
    assert result.probabilities == pytest.approx([5 / 22] * 22, abs=1e-3)
    assert result.values["PhosLoc_probability"] == pytest.approx(1 / 26334, rel=1e-2)


def test_a_result_does_not_depend_on_its_batch(monkeypatch):
    matches = [
        case.match() for activation in ("CID", "HCD", "EThcD") for case in random_cases(activation)[:20]
    ]
    matches.append(match_of("S" * 12 + "S(Phospho)S" * 5 + "K", np.arange(200.0, 1500.0, 0.9)))
    method = PhosLoc(0.01, 0.75, "")
    alone = [method.localize([match], PHOSPHO)[0] for match in matches]
    assert method.localize(matches[::-1], PHOSPHO)[::-1] == alone
    monkeypatch.setattr(calls, "_BATCH_MARKS", 100)
    assert method.localize(matches, PHOSPHO) == alone
