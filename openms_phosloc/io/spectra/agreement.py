"""What an identification says of its spectrum, and whether a spectrum agrees with that."""

import math
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.chemistry import ISOTOPE_STEP, PHOSPHORIC_ACID, Activation
from openms_phosloc.core.match import precursor_slack
from openms_phosloc.core.spectrum import Header
from openms_phosloc.io.spectra.native_ids import names_in, position_in_file, scan_number

RT_WINDOW_S = 1.0
SAME_TIME_S = 0.06
"""Covers a time that is rounded to tenths of a second, as in pepXML."""
_SAME_PRECURSOR_MZ = 0.05
_MAX_ISOTOPE_ERROR = 3
_COLLISIONAL = {Activation.CID, Activation.HCD}


class Query(NamedTuple):
    """What an identification says of its spectrum. Unknown numbers are NaN; the time is in seconds."""

    reference: str
    retention_time: float
    mz: float
    charge: int
    alias: str = ""
    """A title or scan number that it records beside the reference."""
    activation: Activation | None = None

    @property
    def scan(self) -> int | None:
        number = scan_number(self.reference)
        return scan_number(self.alias) if number is None else number

    @property
    def names(self) -> set[str]:
        own = names_in(self.reference) if position_in_file(self.reference) is None else set()
        return own | names_in(self.alias)


def time_gap(query: Query, header: Header) -> float:
    """In seconds; NaN if either has no time."""
    return abs(query.retention_time - header.retention_time)


def mz_gap(query: Query, header: Header) -> float:
    """To the nearest precursor; NaN if either has none."""
    return min([abs(query.mz - each.mz) for each in header.precursors if each.mz > 0], default=math.nan)


def fits_precursor(query: Query, header: Header) -> bool:
    """Whether the peptide may have been isolated for this spectrum. So it may, if nothing is recorded."""
    return not mz_gap(query, header) > precursor_slack(query.charge or 2) or any(
        each.window[0] <= query.mz <= each.window[1] for each in header.precursors
    )


def is_same_mz(gap: Any, charge: Any) -> Any:
    """Whether m/z values agree closely, but for a whole number of isotopes. Takes numbers or arrays."""
    step = ISOTOPE_STEP / charge
    isotopes = np.rint(gap / step)
    return (abs(isotopes) <= _MAX_ISOTOPE_ERROR) & (abs(gap - isotopes * step) <= _SAME_PRECURSOR_MZ)


def is_same_precursor(query: Query, header: Header) -> bool:
    gaps = (query.mz - precursor.mz for precursor in header.precursors)
    return any(math.isfinite(gap) and is_same_mz(gap, query.charge or 2) for gap in gaps)


def is_right_kind(query: Query, header: Header) -> bool:
    """Whether the spectrum's MS level and activation allow it to be the one that was searched."""
    if header.ms_level < 2:
        return False
    # Search engines call any collisional activation CID, and EThcD may be searched as either kind.
    both = {query.activation, header.activation}
    if Activation.ETD in both and both & _COLLISIONAL:
        return False
    return header.ms_level == 2 or _fragments_the_peptide(query, header)


def _fragments_the_peptide(query: Query, header: Header) -> bool:
    """An MS3 of the peptide less phosphoric acid does; an MS3 of its fragments, for reporters, does not."""
    charge = query.charge or 2
    # The last of several precursors is that of the MS2.
    own = header.precursors[:-1] or header.precursors
    gaps = [
        abs(query.mz - losses * PHOSPHORIC_ACID / charge - precursor.mz)
        for losses in range(min(header.ms_level, 10) - 1)
        for precursor in own
    ]
    return not min(gaps, default=math.nan) > precursor_slack(charge)


def agrees(query: Query, header: Header) -> bool:
    """Times are left out: they may be in other units, or aligned."""
    return is_right_kind(query, header) and fits_precursor(query, header)


def agreement(query: Query, header: Header) -> int:
    """How many of four signs speak for the pairing: precursor and time, each if near and if the same."""
    if not agrees(query, header):
        return 0
    gap, has_mz = time_gap(query, header), not math.isnan(mz_gap(query, header))
    return has_mz + is_same_precursor(query, header) + (gap <= RT_WINDOW_S) + (gap <= SAME_TIME_S)
