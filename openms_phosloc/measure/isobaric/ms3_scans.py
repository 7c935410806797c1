"""Finds the MS3 scan of each MS2 scan. An instrument may take other scans between the two."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from openms_phosloc.core.arrays import Ints
from openms_phosloc.core.spectrum import Header
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.spectra.reader import Spectra

_MOST_SCANS_BACK = 50
_SAME_MZ = 0.001
_LEAST_IN_TURN = 0.95
"""Of the MS3 scans, to follow an MS2 scan of their own, if nothing but the order links the two."""


def ms3_by_parent(spectra: Spectra, levels: Ints) -> dict[int, int]:
    """By the position of an MS2 scan, that of its first MS3 scan.

    The run as a whole decides what links them: a name, else a repeated precursor, else their order.
    """
    positions = np.flatnonzero((levels == 2) | (levels == 3)).tolist()
    by_name: dict[str, int] = {}
    recent: deque[tuple[int, Header]] = deque(maxlen=_MOST_SCANS_BACK)
    named, repeated, preceding = list[tuple[int, int]](), list[tuple[int, int]](), list[tuple[int, int]]()
    for position, header in zip(positions, spectra.headers(positions), strict=True):
        if header.ms_level == 2:
            by_name[header.native_id] = position
            recent.appendleft((position, header))
        elif parents := [by_name[each.spectrum] for each in header.precursors if each.spectrum in by_name]:
            named.append((parents[0], position))
        elif recent:
            preceding.append((recent[0][0], position))
            if (parent := _with_same_precursor(header, recent)) is not None:
                repeated.append((parent, position))
    count = np.count_nonzero(levels == 3)
    for pairs in (named, repeated):
        if len(pairs) > count / 2:
            return dict(reversed(pairs))
    if len(children := dict(reversed(named + preceding))) < _LEAST_IN_TURN * count:
        message = (
            f"'{spectra.name}' does not tell which MS2 scan each of its MS3 scans belongs to, and they do "
            "not take turns. Convert the raw file to mzML with msconvert, which records it."
        )
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
    return children


def _with_same_precursor(child: Header, candidates: Iterable[tuple[int, Header]]) -> int | None:
    for position, header in candidates:
        if any(abs(own.mz - other.mz) < _SAME_MZ for own in child.precursors for other in header.precursors):
            return position
    return None
