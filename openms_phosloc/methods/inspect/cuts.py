"""What a spectrum shows at each cut of a peptide's backbone: the level of each of the paper's 23 ions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.chemistry import AMMONIA, ISOTOPE_STEP, PHOSPHO, PHOSPHORIC_ACID, WATER, Activation
from openms_phosloc.core.ions import fragments_of
from openms_phosloc.core.lattice import Lattice, is_one_of, running_count
from openms_phosloc.core.match import Match
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.methods.phosloc.peak_traits import LEVELS, PeakTraits

PREFIX, SUFFIX = 0, 1


class IonType(NamedTuple):
    name: str
    side: int
    charge: int
    shift: float
    """In Da."""


_SHIFTS = {
    "": 0.0,
    "+1": ISOTOPE_STEP,
    "+2": 2 * ISOTOPE_STEP,
    "-H2O": -WATER,
    "-NH3": -AMMONIA,
    "-H3PO4": -PHOSPHORIC_ACID,
    "-H2O-H3PO4": -WATER - PHOSPHORIC_ACID,
    "-NH3-H3PO4": -AMMONIA - PHOSPHORIC_ACID,
}
_FORMS = ("", "+1", "-H2O", "-NH3", "-H3PO4")
ION_TYPES = [
    IonType(name + form, side, charge, _SHIFTS[form])
    for name, side, charge, forms in (
        ("y", SUFFIX, 1, (*_FORMS[:2], "+2", *_FORMS[2:])),
        ("b", PREFIX, 1, (*_FORMS, "-H2O-H3PO4", "-NH3-H3PO4")),
        ("y2", SUFFIX, 2, _FORMS),
        ("b2", PREFIX, 2, _FORMS),
    )
    for form in forms
]
"""The paper's Table 1, in the order of the network's nodes."""

CONTEXT = {"region": 5, "flank": 5, "phosphate": 2}
"""The nodes that come before the ions, and how many states each has."""

# A peak goes to one ion only. Intact ions choose first, then those that have lost only the phosphate.
_CLAIMING_ORDER = sorted(
    range(len(ION_TYPES)),
    key=lambda i: ({0.0: 0, -PHOSPHORIC_ACID: 1}.get(ION_TYPES[i].shift, 2), ION_TYPES[i].charge),
)
_NEIGHBOURHOOD_MZ = 75.0
# Keeps a lone peak in an empty stretch from counting as a miracle.
_FLOOR_PEAKS_PER_LEVEL = 0.25


class Cuts(NamedTuple):
    """One row per cut, ordered by match."""

    owner: Ints
    is_highly_charged: Bools
    """Whether the precursor is 3+ or more."""
    context: Ints
    """[cut, side, context node]"""
    level: Ints
    """[cut, ion type]: PhosLoc's level of the ion's peak, or 0."""
    is_observable: Bools
    """[cut, ion type]"""
    chance: Floats
    """[cut, side, charge - 1, level - 1]: how many peaks of this level or more a random ion would meet."""

    def where(self, kept: Bools | Ints) -> "Cuts":
        return Cuts._make(column[kept] for column in self)


def read_cuts(matches: Sequence[Match]) -> tuple[Cuts, Floats]:
    """A batch's cuts, and per match the explained share of the ion current and of the b and y ions."""
    matches = [_as_given(match) for match in matches]
    lattice, peaks = Lattice([match.peptide for match in matches], PHOSPHO), Peaks.of(matches)
    traits = PeakTraits(peaks, lattice, matches)
    # The precursor and its losses say nothing of the sequence.
    peaks, peak_level = peaks.where(~traits.is_precursor), traits.level[~traits.is_precursor]
    charge = np.array([match.charge for match in matches])
    fragments = fragments_of(lattice, matches, np.clip(charge, 1, 2))
    mz = np.full((len(lattice.owner), 2, 2), -1.0)
    mz[fragments.node, fragments.series & 1, fragments.charge - 1] = fragments.mz
    ion_mz = np.stack([mz[:, i.side, i.charge - 1] + i.shift / i.charge for i in ION_TYPES], axis=1)
    spectra = (match.spectrum for match in matches)
    ranges = np.array([each.header.scan_range or (each.mz[0] - 1, each.mz[-1] + 1) for each in spectra])
    low, high = ranges[lattice.owner].T[:, :, None]
    is_observable = (ion_mz >= np.maximum(low, 2.0)) & (ion_mz <= high)
    level, is_claimed = _claim_peaks(peaks, peak_level, lattice.owner, ion_mz, is_observable)
    chance = _chance(peaks, peak_level, lattice.owner, mz)
    cuts = Cuts(lattice.owner, charge[lattice.owner] > 2, _context(lattice), level, is_observable, chance)
    # Of square roots, or one giant peak matched by chance would explain nearly everything.
    current, explained = (
        np.bincount(peaks.owner, np.sqrt(peaks.intensity) * counts, len(matches))
        for counts in (1.0, is_claimed)
    )
    seen = [_cuts_seen(cuts, side, len(matches)) / np.maximum(lattice.length - 1, 1) for side in (0, 1)]
    return cuts, np.stack([explained / np.where(current > 0, current, 1.0), *seen], axis=1)


def _as_given(match: Match) -> Match:
    """The match with only its own placement, so that the lattice has one node per cut."""
    peptide, masses = match.peptide, list(match.peptide.masses)
    for site in peptide.lost_sites:
        masses[site] += PHOSPHO.mass_after_loss
    return match._replace(
        peptide=peptide._replace(masses=tuple(masses), candidates=peptide.sites, lost_sites=()),
        activation=Activation.HCD if match.activation is Activation.EThcD else match.activation,
    )


def _claim_peaks(
    peaks: Peaks, peak_level: Ints, owner: Ints, ion_mz: Floats, is_observable: Bools
) -> tuple[Ints, Bools]:
    """[cut, ion type] levels, and which peaks they are those of."""
    level, is_claimed = np.zeros(ion_mz.shape, np.int8), np.zeros(len(peak_level), bool)
    for kind in _CLAIMING_ORDER:
        cut = np.flatnonzero(is_observable[:, kind])
        ion, peak = peaks.near(owner[cut], ion_mz[cut, kind])
        ion, peak = ion[~is_claimed[peak]], peak[~is_claimed[peak]]
        order = np.lexsort((-peaks.intensity[peak], ion))
        strongest = order[np.diff(ion[order], prepend=-1) > 0]
        level[cut[ion[strongest]], kind] = peak_level[peak[strongest]]
        is_claimed[peak[strongest]] = True
    return level, is_claimed


def _chance(peaks: Peaks, peak_level: Ints, owner: Ints, mz: Floats) -> Floats:
    running = np.zeros((len(peak_level) + 1, LEVELS), np.float32)
    np.cumsum(peak_level[:, None] > np.arange(LEVELS), axis=0, out=running[1:])
    owner = np.broadcast_to(owner[:, None, None], mz.shape)
    first, last = (peaks.first_at(owner, mz + side * _NEIGHBOURHOOD_MZ) for side in (-1, 1))
    nearby = running[last] - running[first] + _FLOOR_PEAKS_PER_LEVEL * np.arange(LEVELS, 0, -1)
    return nearby * (peaks.half_width(owner, np.abs(mz)) / _NEIGHBOURHOOD_MZ)[..., None]


def _context(lattice: Lattice) -> Ints:
    owner, regions = lattice.owner, CONTEXT["region"]
    before, after = lattice.letters[owner, lattice.cut - 1], lattice.letters[owner, lattice.cut]
    flanks = [is_one_of(after, "P"), *(is_one_of(before, each) for each in ("PG", "DE", "HKR"))]
    flank = np.select(flanks, list(range(1, len(flanks) + 1)))
    share = lattice.prefix_mass / lattice.residue_mass[owner]
    region = np.clip(share * regions, 0, regions - 1).astype(int)
    # Phosphotyrosine gives no loss, so it fragments like a bare residue.
    labile = running_count(lattice.is_labile)
    on_prefix = labile[owner, lattice.segment]
    prefix = (region, flank, on_prefix > 0)
    suffix = (regions - 1 - region, flank, on_prefix < labile[owner, -1])
    return np.stack([np.stack(side, axis=1) for side in (prefix, suffix)], axis=1)


def _cuts_seen(cuts: Cuts, side: int, size: int) -> Floats:
    """Per match, the cuts with an intact ion on this side. 2+ ions count from 3+ precursors on."""
    single, double = (i for i, ion in enumerate(ION_TYPES) if ion.side == side and not ion.shift)
    is_seen = (cuts.level[:, single] > 0) | ((cuts.level[:, double] > 0) & cuts.is_highly_charged)
    return np.bincount(cuts.owner, is_seen, size).astype(float)
