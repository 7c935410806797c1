"""The odds of a candidate before its spectrum is read, learned from the run."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.lattice import Lattice, is_one_of
from openms_phosloc.methods.phosloc.placements import PlacementList, site_letters

MOTIFS = {
    "P at +1": ("P", (1,)),
    "R or K at -3": ("RK", (-3,)),
    "R or K at -2": ("RK", (-2,)),
    "R or K at +2 or +3": ("RK", (2, 3)),
    "D or E at +1": ("DE", (1,)),
    "D or E at +2": ("DE", (2,)),
    "D or E at +3": ("DE", (3,)),
    "D or E at -1 or -2": ("DE", (-1, -2)),
    "P at -2": ("P", (-2,)),
    "F, I, L, M or V at +1": ("FILMV", (1,)),
}
"""The neighbours that the large families of serine and threonine kinases look for, by name."""

_RESIDUE_SPREAD = 0.7
_MOTIF_SPREAD = 0.4
_PROLINE_SPREAD = 1.0
"""The standard deviations of the normal priors that hold the log odds towards 0. Proline-directed kinases
are known to stand out in most samples."""
_CLEAR_MOTIF = 2.0
"""In standard errors."""
_ROUNDS = 8


class SiteOdds(NamedTuple):
    """Natural log odds that add up for a candidate. What is not listed has 0."""

    residues: Mapping[str, float]
    motifs: Mapping[str, float]

    def __str__(self) -> str:
        top = max(self.residues.values(), default=0.0)
        parts = [f"{letter} {math.exp(value - top):.2g}" for letter, value in self.residues.items()]
        parts += [f"x {math.exp(value):.2g} with {name}" for name, value in self.motifs.items() if value]
        return ", ".join(parts) or "even"

    def of(self, lattice: Lattice, decoys_as: str = "") -> Floats:
        """[match, candidate]"""
        total = np.zeros(lattice.is_candidate.shape)
        features = _features(lattice, list(self.residues), list(self.motifs), decoys_as)
        for weight, feature in zip([*self.residues.values(), *self.motifs.values()], features, strict=True):
            total += weight * feature
        return total


EVEN = SiteOdds({}, {})


def _features(
    lattice: Lattice, residues: Sequence[str], motifs: Sequence[str], decoys_as: str = ""
) -> list[Floats]:
    letters = site_letters(lattice, decoys_as)
    features = [letters == ord(letter) for letter in residues]
    reach = 3
    padded = np.pad(lattice.letters, ((0, 0), (reach, reach))) if motifs else lattice.letters
    for name in motifs:
        wanted, offsets = MOTIFS[name]
        found = [np.take_along_axis(padded, lattice.position + reach + each, axis=1) for each in offsets]
        # Tyrosine kinases look for other neighbours.
        features.append(is_one_of(np.array(found), wanted).any(axis=0) & (letters != ord("Y")))
    return [each.astype(float) for each in features]


def learn_site_odds(
    scored: Sequence[tuple[PlacementList, Floats]], residues: str, with_motifs: bool
) -> SiteOdds:
    """The odds under which the spectra are likeliest. Give each peptide once, with its placements' scores."""
    motifs = list(MOTIFS) if with_motifs else []
    counts = [
        np.stack(
            [each.sum_of_sites(feature) for feature in _features(each.lattice, residues, motifs)], axis=1
        )
        for each, _ in scored
    ]
    spreads = [_RESIDUE_SPREAD] * len(residues)
    spreads += [_PROLINE_SPREAD if name == "P at +1" else _MOTIF_SPREAD for name in motifs]
    held = np.array(spreads) ** -2
    weights, errors = _fit(scored, counts, held)
    if with_motifs:
        # A motif that chance explains would only add noise.
        is_kept = (np.abs(weights) >= _CLEAR_MOTIF * errors) | (np.arange(len(held)) < len(residues))
        weights[~is_kept] = 0
        weights[is_kept] = _fit(scored, [count[:, is_kept] for count in counts], held[is_kept])[0]
    # Rounded, so that the last digits of the linear algebra library do not reach the output.
    values = (weights.round(4) + 0.0).tolist()
    return SiteOdds(
        dict(zip(residues, values, strict=False)), dict(zip(motifs, values[len(residues) :], strict=True))
    )


def _fit(
    scored: Sequence[tuple[PlacementList, Floats]], counts: Sequence[Floats], held: Floats
) -> tuple[Floats, Floats]:
    """The weights of features that are counted [placement, feature], and about their standard errors."""
    weights = np.zeros(len(held))
    for _ in range(_ROUNDS):
        slope, curvature = -held * weights, np.diag(held)
        for (placements, scores), count in zip(scored, counts, strict=True):
            prior = np.einsum("ij,j->i", count, weights)
            before, after = placements.probabilities(prior), placements.probabilities(prior + scores)
            slope = slope + np.einsum("i,ij->j", after - before, count)
            means = np.stack([np.bincount(placements.owner, before * column) for column in count.T], axis=1)
            centred = count - means[placements.owner]
            curvature = curvature + np.einsum("ij,ik->jk", centred * before[:, None], centred)
        weights = weights + np.clip(np.linalg.solve(curvature, slope), -1, 1)
    return weights, np.sqrt(np.diag(np.linalg.inv(curvature)))
