"""DeBunker's eight features, from a spectrum and a sequence whose phosphates are ignored.

The paper annotates the spectrum with the claimed phosphopeptide. That gives the claim away: only a claim
makes losses possible, and a falsely claimed phosphate, once lost, has the mass of a common water loss.
Here the precursor says how many phosphates there are, and the fragments say where they sit, or that there
are none. So a claim changes nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, group_maxima, ranks_within
from openms_phosloc.core.chemistry import (
    ISOTOPE_STEP,
    PHOSPHO,
    PHOSPHORIC_ACID,
    PROTON,
    WATER,
    Activation,
    Modification,
)
from openms_phosloc.core.match import Match
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.methods.debunker.ladders import (
    MAX_PHOSPHATES,
    Ladders,
    TyrosineFit,
    best_ladders,
    tyrosine_fits,
)

FEATURES = (
    "precursor_loss",
    "b_intensity",
    "y_intensity",
    "unassigned_intensity",
    "loss_count",
    "loss_intensity",
    "loss_intensity_share",
    "loss_peak_share",
)
"""In the paper's order. Intensities are fractions of the base peak, and shares are fractions too."""

FEATURE_VERSION = 2
"""Version 1, which older models need, also looks for losses from fragments that are absent or have no
phosphate, and leaves the precursor's other losses unassigned. Chance then rivals the real losses."""

_UNASSIGNED_PER_RESIDUE = 2
_MAX_WATER_LOSSES = 2


def features_of(matches: Sequence[Match], version: int = FEATURE_VERSION) -> Floats:
    """[match, feature] for a batch of collisional spectra."""
    peaks, size = Peaks.of(matches), len(matches)
    length = np.array([len(match.peptide.residues) for match in matches])
    height = peaks.intensity / peaks.base_peak[peaks.owner]
    precursors = _Precursors(matches)
    ladders = best_ladders(matches, peaks, precursors.phosphates if version > 1 else None)
    ions, is_precursor_loss = ladders.ions, precursors.first_losses(peaks, ladders)
    is_assigned = is_precursor_loss.copy()
    if version > 1:
        is_assigned[precursors.all_peaks(peaks, ladders)] = True
    peak = peaks.strongest(ions.owner, ions.mz)
    is_seen = (peak >= 0) & ~is_assigned[peak]
    is_assigned[peak[is_seen]] = True
    rest = np.flatnonzero(~is_assigned)
    ranks = ranks_within(peaks.owner[rest], peaks.intensity[rest])
    unassigned = rest[ranks < _UNASSIGNED_PER_RESIDUE * length[peaks.owner[rest]]]
    losing = ions.where(ladders.is_phosphorylated & is_seen) if version > 1 else ions
    is_loss = np.zeros(len(height), bool)
    is_loss[peaks.near(losing.owner, losing.shifted(-PHOSPHORIC_ACID))[1]] = True

    def totals(chosen: Ints) -> tuple[Floats, Floats]:
        owner = peaks.owner[chosen]
        sums, counts = np.bincount(owner, height[chosen], size), np.bincount(owner, minlength=size)
        return sums.astype(float), counts.astype(float)

    b, y = (totals(peak[is_seen & side]) for side in (ions.is_prefix, ~ions.is_prefix))
    others, losses = totals(unassigned), totals(unassigned[is_loss[unassigned]])
    columns = (
        group_maxima(peaks.owner, height * is_precursor_loss, size),
        *(_ratio(*each) for each in (b, y, others)),
        losses[1],
        _ratio(*losses),
        _ratio(losses[0], others[0]),
        _ratio(losses[1], others[1]),
    )
    return np.stack(columns, axis=1)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, 1.0)


class _Precursors:
    """Counting a precursor's phosphates gives its exact mass, however coarsely it was recorded."""

    def __init__(self, matches: Sequence[Match]) -> None:
        self._charge = np.array([match.charge for match in matches])
        self._bare = np.array([match.peptide._replace(sites=()).mass(PHOSPHO) for match in matches])
        mz = np.array([max((p.mz for p in m.spectrum.header.precursors), default=0.0) for m in matches])
        self._is_recorded = mz > 0
        self.phosphates = np.rint(((mz - PROTON) * self._charge - self._bare) / PHOSPHO.mass).astype(int)
        """Negative if no precursor is recorded."""

    def first_losses(self, peaks: Peaks, ladders: Ladders) -> Bools:
        """The peaks at the precursor less one H3PO4."""
        count = self._count(ladders)
        # Beside the fragments of the bare peptide, a peak at its mass minus water is just that.
        owner = np.flatnonzero(~(ladders.is_clearly_bare & (count == 1)))
        found = np.zeros(len(peaks.mz), bool)
        found[self._peaks_at(peaks, owner, count[owner] * PHOSPHO.mass - PHOSPHORIC_ACID)] = True
        return found

    def all_peaks(self, peaks: Peaks, ladders: Ladders) -> Ints:
        """The peaks of the precursor less any of its phosphates, as H3PO4, and less water."""
        count = self._count(ladders)
        acids, waters = np.indices((MAX_PHOSPHATES + 1, _MAX_WATER_LOSSES + 1)).reshape(2, -1)
        owner, kind = np.nonzero(acids <= count[:, None])
        lost = acids[kind] * PHOSPHORIC_ACID + waters[kind] * WATER
        return self._peaks_at(peaks, owner, count[owner] * PHOSPHO.mass - lost)

    def _count(self, ladders: Ladders) -> Ints:
        return np.where(self._is_recorded, self.phosphates, ladders.phosphates)

    def _peaks_at(self, peaks: Peaks, owner: Ints, above_bare: Floats) -> Ints:
        """Up to one isotope heavier, since an ion trap reports such a peak nearer to its average mass."""
        mz = (self._bare[owner] + above_bare) / self._charge[owner] + PROTON
        reach = ISOTOPE_STEP / self._charge[owner] / 2
        return peaks.near(owner, mz + reach, peaks.half_width(owner, mz) + reach)[1]


class Measured(NamedTuple):
    features: Floats | None
    """None outside the method's scope."""
    phosphates: int
    """Of the match's peptide."""
    tyrosine_fit: TyrosineFit = TyrosineFit.NONE


def is_in_scope(match: Match) -> bool:
    return match.activation is Activation.CID and match.spectrum.header.ms_level == 2


def measure(
    matches: Sequence[Match], modification: Modification, version: int = FEATURE_VERSION
) -> list[Measured]:
    """The features of those matches that the method is defined for."""
    results = [Measured(None, len(match.peptide.sites)) for match in matches]
    covered = {index: match for index, match in enumerate(matches) if is_in_scope(match)}
    if batch := list(covered.values()):
        found = zip(covered, features_of(batch, version), tyrosine_fits(batch), strict=True)
        for index, features, fit in found:
            results[index] = results[index]._replace(features=features, tyrosine_fit=fit)
    return results
