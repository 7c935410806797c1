"""DeBunker's eight features, from a spectrum and a sequence whose phosphates are ignored.

The paper annotates the spectrum with the claimed phosphopeptide. That gives the claim away: only a claim
makes losses possible, and a falsely claimed phosphate, once lost, has the mass of a common water loss.
Here the spectrum chooses how many phosphates the fragments carry, and where, so a claim changes nothing.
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
    Activation,
    Modification,
)
from openms_phosloc.core.ions import Fragments, fragments_of
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import Walk
from openms_phosloc.core.peaks import Peaks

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

MAX_PHOSPHATES = 3
_UNASSIGNED_PER_RESIDUE = 2
# What each phosphate must gain, in peak weights, since more placements fit better by chance.
_PHOSPHATE_COST = 1.0
_CLEAR_LEAD = 2.0


class _Ladders(NamedTuple):
    """The b and y ions of each match's best-supported form, and that form's number of phosphates."""

    ions: Fragments
    phosphates: Ints
    is_clearly_bare: Bools
    """Whether the unphosphorylated form fits much better than any other."""


def features_of(matches: Sequence[Match]) -> Floats:
    """[match, feature] for a batch of collisional spectra."""
    peaks, size = Peaks.of(matches), len(matches)
    length = np.array([len(match.peptide.residues) for match in matches])
    height = peaks.intensity / peaks.base_peak[peaks.owner]
    ladders = _best_ladders(matches, peaks, 1 / (1 + peaks.ranks / length[peaks.owner]))
    ions, is_precursor_loss = ladders.ions, _precursor_losses(peaks, matches, ladders)
    peak = peaks.strongest(ions.owner, ions.mz)
    is_seen = (peak >= 0) & ~is_precursor_loss[peak]
    is_assigned = is_precursor_loss.copy()
    is_assigned[peak[is_seen]] = True
    rest = np.flatnonzero(~is_assigned)
    ranks = ranks_within(peaks.owner[rest], peaks.intensity[rest])
    unassigned = rest[ranks < _UNASSIGNED_PER_RESIDUE * length[peaks.owner[rest]]]
    is_loss = np.zeros(len(height), bool)
    is_loss[peaks.near(ions.owner, ions.shifted(-PHOSPHORIC_ACID))[1]] = True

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


def _precursor_losses(peaks: Peaks, matches: Sequence[Match], ladders: _Ladders) -> Bools:
    """The peaks at the precursor minus H3PO4. An ion trap reports them nearer to the average mass."""
    charge = np.array([match.charge for match in matches])
    bare = np.array([match.peptide._replace(sites=()).mass(PHOSPHO) for match in matches])
    selected = np.array([max((p.mz for p in m.spectrum.header.precursors), default=0.0) for m in matches])
    # Counting the precursor's phosphates gives its exact mass, however coarsely it was recorded.
    count = np.round(((selected - PROTON) * charge - bare) / PHOSPHO.mass)
    count = np.where(selected > 0, count, ladders.phosphates)
    mz = (bare + count * PHOSPHO.mass - PHOSPHORIC_ACID) / charge + PROTON
    # Beside the fragments of the bare peptide, a peak at its mass minus water is just that.
    owner = np.flatnonzero(~(ladders.is_clearly_bare & (count == 1)))
    mz, reach = mz[owner], ISOTOPE_STEP / charge[owner] / 2
    found = np.zeros(len(peaks.mz), bool)
    found[peaks.near(owner, mz + reach, peaks.half_width(owner, mz) + reach)[1]] = True
    return found


def _best_ladders(matches: Sequence[Match], peaks: Peaks, weight: Floats) -> _Ladders:
    forms = [
        (index, match._replace(peptide=match.peptide._replace(sites=match.peptide.candidates[:count])))
        for index, match in enumerate(matches)
        for count in range(min(len(match.peptide.candidates), MAX_PHOSPHATES) + 1)
    ]
    match_of = np.array([index for index, _ in forms])
    lattice = Lattice([form.peptide for _, form in forms], PHOSPHO)
    ions = fragments_of(lattice, [form for _, form in forms])
    peak = peaks.strongest(match_of[ions.owner], ions.mz)
    walk = Walk(lattice, lattice.table(ions.node[peak >= 0], weight[peak[peak >= 0]]), np.maximum)
    support = np.full((len(matches), MAX_PHOSPHATES + 1), -np.inf)
    support[match_of, lattice.intact] = walk.total - _PHOSPHATE_COST * lattice.intact
    phosphates = support.argmax(axis=1)
    is_best = lattice.intact == phosphates[match_of]
    ions = ions.where(is_best[ions.owner] & lattice.nodes_on(walk.trace_back())[ions.node])
    lead = support[:, 0] - support[:, 1:].max(axis=1)
    return _Ladders(ions._replace(owner=match_of[ions.owner]), phosphates, lead >= _CLEAR_LEAD)


class Measured(NamedTuple):
    features: Floats | None
    """None outside the method's scope."""
    phosphates: int
    """Of the match's peptide."""


def is_in_scope(match: Match) -> bool:
    return match.activation is Activation.CID and match.spectrum.header.ms_level == 2


def measure(matches: Sequence[Match], modification: Modification) -> list[Measured]:
    """The features of those matches that the method is defined for."""
    covered = [match for match in matches if is_in_scope(match)]
    rows = iter(features_of(covered) if covered else ())
    return [Measured(next(rows) if is_in_scope(m) else None, len(m.peptide.sites)) for m in matches]
