"""Which form of a peptide its b and y ions support: how many phosphates, and where.

A form's *support* is the summed weight of its ions' peaks. The base peak weighs 1, and the peak whose
rank is the peptide's length weighs a half.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.ions import Fragments, carried_sites, fragments_of
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import Walk
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.peptide import Peptide

MAX_PHOSPHATES = 3

# In units of support. Each phosphate must gain its cost, since more placements fit better by chance.
_PHOSPHATE_COST = 1.0
_LEAD_OVER_PRECURSOR = 1.0
_CLEAR_LEAD = 2.0
_DIFFERENCE = 0.5
# Random peaks and wrong peptides seldom reach this.
_SUPPORT_PER_RESIDUE = 0.2


class Ladders(NamedTuple):
    """The b and y ions of one form for each match."""

    ions: Fragments
    is_phosphorylated: Bools
    """For each ion."""
    phosphates: Ints
    is_clearly_bare: Bools
    """Whether the unphosphorylated form fits much better than any other."""


class TyrosineFit(IntEnum):
    """How well a placement of all phosphates on Y explains a spectrum, beside those with pS or pT."""

    NONE = 0
    AS_GOOD = 1
    BETTER = 2


class _Forms:
    """Peptides, each with the index of the match whose spectrum it is held against."""

    def __init__(self, matches: Sequence[Match], peaks: Peaks, forms: Sequence[tuple[int, Peptide]]) -> None:
        self.match_of = np.array([index for index, _ in forms])
        self.lattice = Lattice([peptide for _, peptide in forms], PHOSPHO)
        self.ions = fragments_of(self.lattice, [matches[index] for index, _ in forms])
        length = np.array([len(match.peptide.residues) for match in matches])
        weight: Floats = 1 / (1 + peaks.ranks / length[peaks.owner])
        peak = peaks.strongest(self.match_of[self.ions.owner], self.ions.mz)
        table = self.lattice.table(self.ions.node[peak >= 0], weight[peak[peak >= 0]])
        self.walk = Walk(self.lattice, table, np.maximum)


def best_ladders(matches: Sequence[Match], peaks: Peaks, in_precursor: Ints | None) -> Ladders:
    """The best placement of the precursor's phosphates, unless the bare peptide fits better.

    Where their number is unknown (negative, or `in_precursor` is None), the fragments decide that too.
    """
    peptides = [
        (index, match.peptide._replace(sites=match.peptide.candidates[:count]))
        for index, match in enumerate(matches)
        for count in range(min(len(match.peptide.candidates), MAX_PHOSPHATES) + 1)
    ]
    forms = _Forms(matches, peaks, peptides)
    lattice, match_of, ions = forms.lattice, forms.match_of, forms.ions
    support = np.full((len(matches), MAX_PHOSPHATES + 1), -np.inf)
    support[match_of, lattice.intact] = forms.walk.total
    net_support = support - _PHOSPHATE_COST * np.arange(MAX_PHOSPHATES + 1)
    phosphates = net_support.argmax(axis=1)
    if in_precursor is not None:
        known = np.flatnonzero((in_precursor >= 0) & (in_precursor <= MAX_PHOSPHATES))
        bare_lead = support[known, 0] - support[known, in_precursor[known]]
        phosphates[known] = np.where(bare_lead < _LEAD_OVER_PRECURSOR, in_precursor[known], 0)
    is_chosen = lattice.intact == phosphates[match_of]
    ions = ions.where(is_chosen[ions.owner] & lattice.nodes_on(forms.walk.trace_back())[ions.node])
    return Ladders(
        ions._replace(owner=match_of[ions.owner]),
        carried_sites(lattice, ions) > 0,
        phosphates,
        net_support[:, 0] - net_support[:, 1:].max(axis=1) >= _CLEAR_LEAD,
    )


def tyrosine_fits(matches: Sequence[Match]) -> list[TyrosineFit]:
    """To explain a spectrum, a placement needs some support, and more than the bare peptide has."""
    fits = [TyrosineFit.NONE] * len(matches)
    on_tyrosines = {}
    for index, peptide in enumerate(match.peptide for match in matches):
        tyrosines = tuple(site for site in peptide.candidates if peptide.residues[site] == "Y")
        if 0 < len(peptide.sites) <= len(tyrosines):
            on_tyrosines[index] = peptide._replace(
                candidates=tyrosines, sites=tyrosines[: len(peptide.sites)]
            )
    if not on_tyrosines:
        return fits
    possible = [matches[index] for index in on_tyrosines]
    peptides = [
        (index, form)
        for index, (match, on_tyrosine) in enumerate(zip(possible, on_tyrosines.values(), strict=True))
        for form in (on_tyrosine, match.peptide, match.peptide._replace(sites=()))
    ]
    forms = _Forms(possible, Peaks.of(possible), peptides)
    tyrosine, _, bare = forms.walk.total.reshape(-1, 3).T
    with_site = forms.walk.by_candidate()[1]
    labile = np.where(forms.lattice.is_labile, with_site, -np.inf).max(axis=1)[1::3]
    length = np.array([len(match.peptide.residues) for match in possible])
    explains = (tyrosine >= bare + _DIFFERENCE) & (tyrosine >= _SUPPORT_PER_RESIDUE * length)
    grades = np.digitize(tyrosine - labile, [-_DIFFERENCE, _DIFFERENCE]) * explains
    for index, grade in zip(on_tyrosines, grades.tolist(), strict=True):
        fits[index] = TyrosineFit(grade)
    return fits
