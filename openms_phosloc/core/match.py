"""A peptide together with its spectrum, and the check that the two belong together."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from openms_phosloc.core.chemistry import PROTON, Activation, Modification
from openms_phosloc.core.limits import MAX_PEAKS
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import Tolerance

_SELECTION_ERROR_MZ = 1.0
_ISOTOPE_ERROR_DA = 3.1
_MAX_GUESSED_CHARGE = 8

# A batch ends early at these sizes, so that odd input cannot take much memory.
_BATCH_PEAKS = 300_000
_BATCH_IONS = 150_000
_BATCH_CELLS = 1_000_000


class Match(NamedTuple):
    """All that a method needs to score one hit."""

    peptide: Peptide
    charge: int
    spectrum: Spectrum
    activation: Activation
    tolerance: Tolerance


def precursor_slack(charge: int) -> float:
    """How far, in m/z, a recorded precursor may lie from the true one: low resolution, wrong isotope."""
    return _SELECTION_ERROR_MZ + _ISOTOPE_ERROR_DA / charge


def reconcile(
    peptide: Peptide, charge: int, spectrum: Spectrum, modification: Modification
) -> tuple[Peptide, int] | Status:
    """The peptide as this spectrum shows it, and its charge, or why the two cannot be scored together.

    A `charge` of 0 is unknown, and is then found from the precursor.
    """
    header, peaks = spectrum.header, len(spectrum.mz)
    if header.ms_level < 2:
        return Status.NO_SPECTRUM
    # The usual case first, as it needs no lists of forms and charges.
    if header.ms_level == 2 and charge > 0 and _fits(peptide.mass(modification), charge, header):
        found: tuple[Peptide, int] | None = peptide, charge
    else:
        found = _as_selected(peptide, charge, header, modification)
    if found is None:
        return Status.PRECURSOR_MISMATCH
    if not peaks:
        return Status.EMPTY_SPECTRUM
    return Status.OVER_LIMIT if peaks > MAX_PEAKS else found


def _fits(mass: float, charge: int, header: Header) -> bool:
    mz = mass / charge + PROTON
    for selected, _, (low, high), _ in header.precursors:
        if abs(mz - selected) <= precursor_slack(charge) or low <= mz <= high:
            return True
    return False


def _as_selected(
    peptide: Peptide, charge: int, header: Header, modification: Modification
) -> tuple[Peptide, int] | None:
    if header.ms_level > 2 and peptide.dehydrated:
        peptide = peptide.with_dehydrated_as_sites()
    charges: Sequence[int] = (charge,)
    if charge <= 0:
        recorded = [precursor.charge for precursor in header.precursors if precursor.charge > 0]
        charges = (*recorded, 2, *range(1, _MAX_GUESSED_CHARGE + 1))
    for form, mass in _precursor_forms(peptide, header.ms_level, modification):
        for z in charges:
            if _fits(mass, z, header):
                return form, z
    return None if any(precursor.mz > 0 for precursor in header.precursors) else (peptide, charges[0])


def _precursor_forms(
    peptide: Peptide, ms_level: int, modification: Modification
) -> list[tuple[Peptide, float]]:
    """The peptide's possible states in this spectrum, each with a precursor mass that would show it."""
    mass = peptide.mass(modification)
    if ms_level <= 2 or not modification.loss:
        return [(peptide, mass)]
    if peptide.lost_sites:
        # Some files record only the precursors of earlier stages.
        return [(peptide, mass + n * modification.loss) for n in range(len(peptide.lost_sites) + 1)]
    forms = [peptide.after_losses(n, modification) for n in range(ms_level - 1, -1, -1)]
    return [(form, form.mass(modification)) for form in forms if form is not None]


def ion_count(match: Match) -> int:
    """About how many fragment ions all the match's placements have, which is what scoring it costs."""
    peptide = match.peptide
    nodes = len(peptide.residues) * (len(peptide.sites) + 1) * (len(peptide.lost_sites) + 1)
    return nodes * _ions_per_node(match.charge, match.activation)


@lru_cache(maxsize=256)
def _ions_per_node(charge: int, activation: Activation) -> int:
    return min(max(charge - 1, 1), 3) * (4 if activation is Activation.EThcD else 2)


def batches(matches: Iterable[Match]) -> Iterator[list[Match]]:
    """Consecutive groups whose ions, padded tables and peak lists stay small."""
    batch: list[Match] = []
    peaks = ions = length = intact = lost = 0
    for match in matches:
        peptide = match.peptide
        residues, sites, losses = len(peptide.residues), len(peptide.sites) + 1, len(peptide.lost_sites) + 1
        if residues > length or sites > intact or losses > lost:
            length, intact, lost = max(length, residues), max(intact, sites), max(lost, losses)
        own_peaks, own_ions = len(match.spectrum.mz), ion_count(match)
        if batch and (
            peaks + own_peaks > _BATCH_PEAKS
            or ions + own_ions > _BATCH_IONS
            or len(batch) * length * intact * lost > _BATCH_CELLS
        ):
            yield batch
            batch, peaks, ions, length, intact, lost = [], 0, 0, residues, sites, losses
        batch.append(match)
        peaks, ions = peaks + own_peaks, ions + own_ions
    if batch:
        yield batch
