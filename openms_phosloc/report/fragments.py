"""The ions of given placements, and the peaks that show them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, ranks_within
from openms_phosloc.core.chemistry import WATER, Activation, Modification
from openms_phosloc.core.ions import (
    HYDROGEN_TRANSFER,
    Fragments,
    Series,
    count_on_fragment,
    fragments_of,
    precursor_mz,
)
from openms_phosloc.core.lattice import INTACT, Lattice
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.peaks import Peaks

_WINDOW_MZ = 100
# With a wide tolerance every ion finds some weak peak. Only peaks this unlikely to be hit are labelled.
_MAX_CHANCE = 0.1


class Ion(NamedTuple):
    """An ion that has a peak."""

    label: str
    series: Series | None
    """None for the precursor and for a loss of water, which say nothing of the placement."""
    cut: int
    """Residues on the N-terminal side; 0 for the precursor."""
    is_loss: bool
    """Whether it has lost the modification."""
    peak: int
    error: float
    """Observed minus theoretical m/z, in the unit of the match's tolerance."""


class Explanation(NamedTuple):
    ions: list[Ion]
    """The plainest come first."""
    possible: set[tuple[Series, int]]
    """The series and cuts that the activation can give."""


def explain(matches: Sequence[Match], modification: Modification) -> list[Explanation]:
    """For matches that are pinned to one placement."""
    return [each for batch in batches(matches) for each in _Batch(batch, modification).explanations]


class _Batch:
    def __init__(self, matches: Sequence[Match], modification: Modification) -> None:
        self.explanations = [Explanation([], set()) for _ in matches]
        self._lattice = Lattice([match.peptide for match in matches], modification)
        self._is_ppm = np.array([match.tolerance.unit == "ppm" for match in matches])
        peaks = Peaks.of(matches)
        rank = ranks_within(peaks.owner * 1000 + (peaks.mz / _WINDOW_MZ).astype(int), peaks.intensity)
        chance = (rank + 1) * 2 * peaks.half_width(peaks.owner, peaks.mz) / _WINDOW_MZ
        is_telling = (chance <= _MAX_CHANCE + 1e-9) | (rank == 0)
        self._peaks = peaks.where(is_telling)
        self._index = (np.arange(len(peaks.mz)) - peaks.starts[peaks.owner])[is_telling]
        self._add_precursors(matches)
        self._add_fragments(matches)

    def _found(self, owner: Ints, mz: Floats) -> list[tuple[int, int, float]]:
        """(ion, its peak's index in the spectrum, error) for the ions that have a peak."""
        peak = self._peaks.strongest(owner, mz)
        ion = np.flatnonzero(peak >= 0)
        error = (self._peaks.mz[peak[ion]] - mz[ion]) * np.where(self._is_ppm[owner[ion]], 1e6 / mz[ion], 1)
        return list(zip(ion.tolist(), self._index[peak[ion]].tolist(), error.tolist(), strict=True))

    def _add_precursors(self, matches: Sequence[Match]) -> None:
        lattice, loss = self._lattice, self._lattice.modification.loss
        mz, charge = precursor_mz(lattice, matches)
        labile = (lattice.is_labile & (lattice.input_path()[0] == INTACT)).sum(axis=1)
        labile *= np.array([match.activation != Activation.ETD for match in matches])
        for count in range(min(int(labile.max()), 2) + 1):
            owner = np.flatnonzero(labile >= count)
            for mass in (count * loss, count * loss + WATER):
                suffix = f"\N{MINUS SIGN}{mass:.0f}" if mass else ""
                for ion, peak, error in self._found(owner, (mz - mass / charge)[owner]):
                    label = _label("M", suffix, int(charge[owner[ion]]))
                    self.explanations[owner[ion]].ions.append(Ion(label, None, 0, False, peak, error))

    def _add_fragments(self, matches: Sequence[Match]) -> None:
        lattice, loss = self._lattice, self._lattice.modification.loss
        marks = lattice.input_path()[0]
        ions = fragments_of(lattice, matches, nodes=lattice.nodes_on(marks))
        ions = ions.where(np.argsort(ions.charge, kind="stable"))
        single = ions.where(ions.charge == 1)
        kinds = list(Series)
        for owner, series, cut in np.c_[single.owner, single.series, lattice.cut[single.node]].tolist():
            self.explanations[owner].possible.add((kinds[series], cut))
        can_lose = ions.is_collisional & (
            count_on_fragment(lattice, ions, lattice.is_labile & (marks == INTACT)) > 0
        )
        self._add(ions, 0.0, "")
        self._add(ions.where(ions.series == Series.z), HYDROGEN_TRANSFER[Series.z], "+H")
        self._add(ions.where(ions.series == Series.c), HYDROGEN_TRANSFER[Series.c], "\N{MINUS SIGN}H")
        self._add(ions.where(can_lose), -loss, f"\N{MINUS SIGN}{loss:.0f}", is_loss=True)
        # This has the mass of the rival's ion after a loss of phosphoric acid, and must not count for it.
        is_seen = ions.is_collisional & (self._peaks.strongest(ions.owner, ions.mz) >= 0)
        self._add(ions.where(is_seen), -WATER, f"\N{MINUS SIGN}{WATER:.0f}", counts=False)

    def _add(
        self, ions: Fragments, shift: float, suffix: str, is_loss: bool = False, counts: bool = True
    ) -> None:
        cuts = self._lattice.cut[ions.node]
        numbers = np.where(ions.is_prefix, cuts, self._lattice.length[ions.owner] - cuts)
        columns = np.c_[ions.owner, ions.series, ions.charge, cuts, numbers]
        for ion, peak, error in self._found(ions.owner, ions.shifted(shift)):
            owner, code, charge, cut, number = columns[ion].tolist()
            series = Series(code)
            label = _label(f"{series.name}{number}", suffix, charge)
            self.explanations[owner].ions.append(
                Ion(label, series if counts else None, cut, is_loss, peak, error)
            )


def _label(name: str, suffix: str, charge: int) -> str:
    if charge == 1:
        return name + suffix
    raised = str(charge).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"({name}{suffix}){raised}⁺" if suffix else f"{name}{raised}⁺"
