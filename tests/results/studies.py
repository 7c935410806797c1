"""Studies drawn score by score, without spectra, in which the true sites are known."""

from dataclasses import dataclass

import numpy as np
import pyopenms as oms

from benchmarks.study import Drawn
from tests.results.files import by_probability

_LETTERS = np.array(list("ADEFGLNPQSTVY"))


@dataclass
class Design:
    runs: int = 20
    matches: int = 400
    peptides: int = 800
    separation: float = 3.0
    """Between the mean scores of right and wrong matches, in standard deviations."""
    recurring: int = 0
    """The number of wrong peptides that keep coming back; with none, each is seen once."""
    seed: int = 0


def draw_peptides(count, rng):
    return ["".join(rng.permutation([*row, "S"])) + "K" for row in rng.choice(_LETTERS, (count, 11))]


def _placement(letters, site, rng):
    """Probabilities that are exactly right, from evidence that is often weak."""
    candidates = [at for at, letter in enumerate(letters) if letter in "STY"]
    strength = rng.uniform(0.5, 7) if site is not None else rng.uniform(0.5, 4)
    site = rng.choice(candidates) if site is None else site
    evidence = strength * (rng.normal(size=len(candidates)) + strength * (np.array(candidates) == site))
    odds = np.exp(evidence - evidence.max())
    return odds / odds.sum()


def draw_study(design):
    """The runs, and the true (protein, position)."""
    rng = np.random.default_rng(design.seed)
    peptides = draw_peptides(design.peptides, rng)
    sites = [rng.choice([at for at, letter in enumerate(each) if letter in "STY"]) for each in peptides]
    abundance = rng.lognormal(0, 1.2, len(peptides))
    recurring = draw_peptides(design.recurring, rng)
    runs = []
    for _ in range(design.runs):
        right = rng.choice(len(peptides), int(0.7 * design.matches), p=abundance / abundance.sum())
        drawn = [(peptides[n], sites[n], rng.normal(design.separation), False) for n in right]
        wrong = design.matches - len(right)
        if recurring:
            drawn += [(recurring[n], None, rng.normal(), n % 2) for n in rng.choice(len(recurring), wrong)]
        else:
            drawn += [(each, None, rng.normal(), rng.random() < 0.5) for each in draw_peptides(wrong, rng)]
        run = []
        for letters, site, score, is_decoy in drawn:
            protein = "DECOY_" * is_decoy + letters
            chances = _placement(letters, site, rng)
            hit = by_probability(letters, *chances, proteins=[(protein, 0)], is_decoy=is_decoy)
            entry = oms.PeptideIdentification()
            entry.setHits([hit])
            entry.setMetaValue("spectrum_reference", f"scan={len(run) + 1}")
            odds = 0.7 / 0.15 * np.exp(design.separation * (score - design.separation / 2))
            run.append(Drawn(entry, score, 1 / (1 + odds), bool(is_decoy)))
        runs.append(run)
    return runs, {(letters, int(site) + 1) for letters, site in zip(peptides, sites, strict=True)}
