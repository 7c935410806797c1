"""A peptide together with its spectrum, and the check that the two belong together."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from openms_phosloc.core.chemistry import PROTON, Activation, Modification
from openms_phosloc.core.limits import MAX_PEAKS
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.spectrum import Precursor, Spectrum
from openms_phosloc.core.status import Status
from openms_phosloc.core.tolerance import Tolerance

_SELECTION_ERROR_MZ = 1.0
_ISOTOPE_ERROR_DA = 3.1
_MAX_GUESSED_CHARGE = 8

# A batch ends early at these sizes, so that odd input cannot take much memory.
_BATCH_PEAKS = 400_000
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
    header = spectrum.header
    precursors = [precursor for precursor in header.precursors if precursor.mz > 0]
    recorded = next((precursor.charge for precursor in precursors if precursor.charge > 0), 0)
    charges = [charge] if charge > 0 else [z for z in (recorded, *range(1, _MAX_GUESSED_CHARGE + 1)) if z]
    if header.ms_level > 2 and peptide.dehydrated:
        peptide = peptide.with_dehydrated_as_sites()
    found = (peptide, charge or recorded or 2) if not precursors else None
    for form, mass in _precursor_forms(peptide, header.ms_level, modification):
        for z in charges:
            if found is None and any(_selects(precursor, mass, z) for precursor in precursors):
                found = (form, z)
    if header.ms_level < 2:
        return Status.NO_SPECTRUM
    if found is None:
        return Status.PRECURSOR_MISMATCH
    if len(spectrum.mz) == 0:
        return Status.EMPTY_SPECTRUM
    return Status.OVER_LIMIT if len(spectrum.mz) > MAX_PEAKS else found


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


def _selects(precursor: Precursor, mass: float, charge: int) -> bool:
    mz = mass / charge + PROTON
    low, high = precursor.window
    return abs(mz - precursor.mz) <= precursor_slack(charge) or low <= mz <= high


def batches(matches: Iterable[Match]) -> Iterator[list[Match]]:
    """Consecutive groups whose padded tables and peak lists stay small."""
    batch: list[Match] = []
    peaks = length = intact = lost = 0
    for match in matches:
        peptide = match.peptide
        length = max(length, len(peptide.residues))
        intact, lost = max(intact, len(peptide.sites)), max(lost, len(peptide.lost_sites))
        if batch and (peaks > _BATCH_PEAKS or len(batch) * length * (intact + 1) * (lost + 1) > _BATCH_CELLS):
            yield batch
            batch, peaks = [], 0
            length, intact, lost = len(peptide.residues), len(peptide.sites), len(peptide.lost_sites)
        batch.append(match)
        peaks += len(match.spectrum.mz)
    if batch:
        yield batch
