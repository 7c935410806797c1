"""The modifications that a table may leave out, and how well each explains the precursors."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats
from openms_phosloc.core.chemistry import ISOTOPE_STEP, PHOSPHO, PROTON
from openms_phosloc.core.match import precursor_slack
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.spectrum import Header
from openms_phosloc.io.identifications import sequences
from openms_phosloc.io.identifications.modifications import C_TERMINUS, N_TERMINUS, Shift, identified
from openms_phosloc.io.identifications.resolver import Declared

EXACT, ISOTOPE, NEAR = 1.0, 0.8, 0.4
"""What a precursor counts for: within `_EXACT_PPM`, the same but for isotopes, or merely isolated."""
_EXACT_PPM = 25.0
_ISOTOPE_ERRORS = (-1, 3)


class LabelSite(NamedTuple):
    """A kind of place in a peptide: a residue, a terminus, or a residue at a terminus."""

    letter: str = ""
    end: str = ""
    is_isotopic: bool = False
    """Heavy isotopes may lie beneath another modification, and any other label needs a free place."""

    def positions_in(self, sequence: sequences.Sequence) -> tuple[int, ...]:
        peptide = sequence.peptide
        if self.end == N_TERMINUS:
            return () if sequence.n_terminus else (0,)
        first = len(peptide.residues) - 1 if self.end else 0
        own = [at for at, each in enumerate(peptide.residues[first:], first) if each == self.letter]
        if self.is_isotopic:
            return tuple(at for at in own if sequence.tokens[at] == self.letter or at in peptide.blocked)
        return tuple(at for at in own if at not in peptide.blocked)

    def __str__(self) -> str:
        return {N_TERMINUS: "N-term", C_TERMINUS: "C-term "}.get(self.end, "") + self.letter


_CYSTEINE, _LYSINE, _AMINO_END = LabelSite("C"), LabelSite("K"), LabelSite(end=N_TERMINUS)
_HEAVY_K, _HEAVY_R, _LAST_K, _LAST_R = (
    LabelSite(letter, end, is_isotopic=True) for end in ("", C_TERMINUS) for letter in "KR"
)
_SITES = (_CYSTEINE, _LYSINE, _AMINO_END, _HEAVY_K, _HEAVY_R, _LAST_K, _LAST_R)


class OmittedLabel(NamedTuple):
    """A modification on every site of one kind."""

    name: str
    """Unimod's."""
    site: LabelSite

    @property
    def shift(self) -> Shift:
        return identified(self.site.letter or "A", Shift(self.name))

    def declared(self, is_fixed: bool = True) -> Declared:
        return Declared(self.shift, self.site.letter, self.site.end, is_fixed=is_fixed)

    def __str__(self) -> str:
        return f"{self.name} ({self.site})"


Labels = tuple[OmittedLabel, ...]
"""All that one peptide carries beyond its stated sequence."""

_ALKYLATIONS = (
    "Carbamidomethyl",
    "Methylthio",
    "Nethylmaleimide",
    "Propionamide",
    "Carboxymethyl",
    "Pyridylethyl",
)
_TAGS = ("TMT6plex", "TMTpro", "iTRAQ4plex", "iTRAQ8plex", "TMT2plex", "TMT", "TMTpro_zero", "Propionyl")
_DIMETHYLS = ("Dimethyl", "Dimethyl:2H(4)", "Dimethyl:2H(4)13C(2)", "Dimethyl:2H(6)13C(2)")
_PLUS_4, _PLUS_6, _PLUS_8, _PLUS_10 = (
    "Label:2H(4)",
    "Label:13C(6)",
    "Label:13C(6)15N(2)",
    "Label:13C(6)15N(4)",
)
_SILAC = [
    tuple(OmittedLabel(name, site) for name, site in ((lysine, _HEAVY_K), (arginine, _HEAVY_R)) if name)
    for lysine in ("", _PLUS_8, _PLUS_6, _PLUS_4)
    for arginine in ("", _PLUS_10, _PLUS_6)
]
# Synthetic standards are heavy in their last residue alone.
_SILAC.append((OmittedLabel(_PLUS_8, _LAST_K), OmittedLabel(_PLUS_10, _LAST_R)))
_DIMETHYL = [(OmittedLabel(name, _AMINO_END), OmittedLabel(name, _LYSINE)) for name in _DIMETHYLS]
_TAGGED = [
    tuple(OmittedLabel(name, site) for site in sites)
    for sites in ((_AMINO_END, _LYSINE), (_LYSINE,), (_AMINO_END,))
    for name in _TAGS
]
_ALKYLATED: list[Labels] = [(), *((OmittedLabel(name, _CYSTEINE),) for name in _ALKYLATIONS)]
CANDIDATES: list[Labels] = [
    alkylation + other for alkylation in _ALKYLATED for other in (*_SILAC, *_DIMETHYL, *_TAGGED)
]
"""Where the evidence is equal, the earlier and so commoner one is taken."""
MIXTURES: list[tuple[Labels, ...]] = [
    tuple(alkylation + channel for channel in channels)
    for alkylation in _ALKYLATED
    for family in (_SILAC, _DIMETHYL)
    for channels in (*combinations(family, 2), *((family[0], *two) for two in combinations(family[1:], 2)))
]
"""SILAC and dimethyl samples mix two channels, or the lightest with two others."""
REPORTER_MZ = {
    "TMTpro": (126.128, 127.128, 128.131, 129.135),
    "iTRAQ8plex": (113.108, 114.111, 117.115, 118.112),
}
"""These two tags differ by 2 mDa, so only their reporter ions tell them apart."""


@cache
def _masses(labels: Labels) -> Floats:
    """In Da, for each of `_SITES`."""
    by_site = {label.site: label.shift.mass for label in labels}
    return np.array([by_site.get(site, 0.0) for site in _SITES])


class WeighedPeptide(NamedTuple):
    """A peptide as its table states it, beside its spectrum's precursor. Masses are in Da."""

    peptide: Peptide
    free_sites: tuple[tuple[int, ...], ...]
    """The positions of each of `_SITES`."""
    charge: int
    excess: float
    """The precursor's mass less the peptide's; NaN if the precursor is unknown."""
    slack: float
    """How far the two may be apart, and the peptide still have been isolated."""

    @classmethod
    def of(cls, sequence: sequences.Sequence, charge: int, header: Header | None) -> "WeighedPeptide":
        """A charge of 0 is taken from the spectrum."""
        peptide, sites = sequence.peptide, tuple(site.positions_in(sequence) for site in _SITES)
        precursors = [each for each in header.precursors if each.mz > 2] if header else []
        if not header or header.ms_level != 2 or not precursors:
            return cls(peptide, sites, charge, np.nan, 0.0)
        mz, recorded_charge, (low, high) = precursors[0][:3]
        mass = peptide.mass(PHOSPHO)
        # Labels only add mass, so the lowest charge that is heavy enough is the likeliest.
        charge = abs(charge) or recorded_charge or max(int(np.ceil(0.99 * mass / (mz - PROTON))), 1)
        slack = max(precursor_slack(charge), (high - low) / 2)
        return cls(peptide, sites, charge, charge * (mz - PROTON) - mass, charge * slack)

    def has_site_for(self, label: OmittedLabel) -> bool:
        return bool(self.free_sites[_SITES.index(label.site)])

    def carrying(self, labels: Labels) -> Peptide:
        masses = list(self.peptide.masses)
        for positions, mass in zip(self.free_sites, _masses(labels).tolist(), strict=True):
            for position in positions:
                masses[position] += mass
        return self.peptide._replace(masses=tuple(masses))


class PrecursorMasses:
    """Of many peptides. Results are arrays of [peptide, candidate]."""

    def __init__(self, peptides: Sequence[WeighedPeptide]) -> None:
        counts = [list(map(len, each.free_sites)) for each in peptides]
        self._counts = np.array(counts, float).reshape(-1, len(_SITES))
        columns = [(each.peptide.mass(PHOSPHO), each.excess, each.slack) for each in peptides]
        self.stated, self.excess, self.slack = np.array(columns).reshape(-1, 3, 1).swapaxes(0, 1)

    def added(self, candidates: Sequence[Labels]) -> Floats:
        """The mass in Da that each candidate adds."""
        return self._counts @ np.array([_masses(labels) for labels in candidates]).T

    def differ(self, candidates: Sequence[Labels], is_considered: Bools | bool = True) -> Bools:
        """For each peptide, whether these candidates would label it in more than one way."""
        differ = np.zeros(len(self._counts), bool)
        for masses, counts in zip(
            np.array([_masses(each) for each in candidates]).T, self._counts.T, strict=True
        ):
            own = np.broadcast_to(masses, (len(counts), len(masses)))
            lowest = own.min(axis=1, where=is_considered, initial=np.inf)
            differ |= (counts > 0) & (lowest < own.max(axis=1, where=is_considered, initial=0))
        return differ

    def fit(self, candidates: Sequence[Labels]) -> Floats:
        """EXACT, ISOTOPE, NEAR, or else 0."""
        added = self.added(candidates)
        error = self.excess - added
        isotopes = np.rint(error / ISOTOPE_STEP).clip(*_ISOTOPE_ERRORS)
        agrees = np.abs(error - isotopes * ISOTOPE_STEP) <= (self.stated + added) * _EXACT_PPM * 1e-6
        is_near = np.abs(error) <= self.slack
        return np.select([agrees & (isotopes == 0), agrees, is_near], [EXACT, ISOTOPE, NEAR])
