"""Checks that a file of spectra is the run in which the identifications were made.

A replicate has the same peptides at nearly the same times, so a part of the hits fits it by chance.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from openms_phosloc.core.match import Match
from openms_phosloc.core.spectrum import Header
from openms_phosloc.core.status import Status
from openms_phosloc.errors import refuse_unless_forced
from openms_phosloc.io.spectra.agreement import SAME_TIME_S, Query, fits_precursor, time_gap
from openms_phosloc.io.spectra.native_ids import scan_number
from openms_phosloc.run_names import name_likeness

_LEAST_HITS = 3
_LEAST_FITTING_SHARE = 1 / 20
_MOST_MISMATCHES_PER_FIT = 3


@dataclass
class HitsChecked:
    """How a sample of first hits fits the spectra that they were paired with."""

    missing: int = 0
    other_precursor: int = 0
    """Neither the peptide nor the m/z that the search recorded fits the spectrum."""
    other_mass: int = 0
    """The recorded m/z fits, so this is the spectrum that was searched, but the peptide does not."""
    fitting: int = 0
    same_scan: int = 0
    """Those of `fitting` whose spectrum has the very scan number or time that the search recorded."""

    @classmethod
    def of(cls, pairs: Iterable[tuple[Query, Header | None, Match | Status]]) -> "HitsChecked":
        counts = cls()
        for query, header, match in pairs:
            if header is None:
                counts.missing += 1
            elif match is not Status.PRECURSOR_MISMATCH:
                counts.fitting += 1
                counts.same_scan += _is_same_scan(query, header)
            elif not math.isnan(query.mz) and fits_precursor(query, header):
                counts.other_mass += 1
            else:
                counts.other_precursor += 1
        return counts

    @property
    def mismatched(self) -> int:
        return self.other_precursor + self.other_mass

    @property
    def total(self) -> int:
        return self.missing + self.mismatched + self.fitting

    def show_the_same_run(self, has_other_name: bool) -> bool:
        if self.total < _LEAST_HITS:
            return True
        if self.fitting < max(self.mismatched / _MOST_MISMATCHES_PER_FIT, self.total * _LEAST_FITTING_SHARE):
            return False
        if not has_other_name:
            return self.other_precursor <= self.fitting
        if _MOST_MISMATCHES_PER_FIT * self.other_precursor > self.fitting:
            return False
        # A part of the run lacks most spectra too, but those that it has are the very ones.
        return 2 * self.fitting >= self.total or 2 * self.same_scan >= self.fitting


def _is_same_scan(query: Query, header: Header) -> bool:
    is_numbered_alike = query.scan is not None and query.scan == scan_number(header.native_id)
    return is_numbered_alike or not time_gap(query, header) > SAME_TIME_S


def check_belonging(
    checked: HitsChecked, spectra: str, identifications: str, searched: Sequence[str], force: bool
) -> None:
    """`searched` are the files that these identifications say they were made in, if they say so."""
    has_other_name = bool(searched) and not any(name_likeness(each, spectra) for each in searched)
    if checked.show_the_same_run(has_other_name):
        return
    counts = (
        f"of {checked.total} identifications checked, {checked.missing} have no spectrum there and "
        f"{checked.mismatched} do not fit their spectrum's precursor"
    )
    if 2 * checked.other_mass > checked.total:
        message = (
            f"The peptides in '{identifications}' do not have the masses of their spectra in '{spectra}': "
            f"{counts}. Is a label or a fixed modification missing from their sequences?"
        )
    else:
        message = f"The spectra in '{spectra}' belong to another run than '{identifications}': {counts}."
    if has_other_name:
        message += f" The search names its spectra '{searched[0]}'."
    refuse_unless_forced(message, "Use -force to go on regardless.", force)
