"""The rules that make a spectrum's header of what its source states.

The readers of mzML, mzXML and MSExperiment only find the values, so a spectrum means the same in all three.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.spectrum import Analyser, Header, Precursor
from openms_phosloc.io.spectra.vocabulary import activation_of, analyser_in_filter, methods_in_filter


class StatedPrecursor(NamedTuple):
    """A selected ion as its source has it. An absent number is 0."""

    mz: float
    charge: float
    isolation_target: float
    isolation_below: float
    isolation_above: float
    methods: Sequence[str]
    """Short names of the activation, such as HCD."""
    parent_id: str = ""
    parent_level: str = ""
    """The native ID and the MS level of the spectrum that it was selected from."""


def header_of(
    native_id: str,
    seconds: float,
    ms_level: int,
    precursors: Sequence[StatedPrecursor],
    scan_windows: Sequence[tuple[float, float]],
    filter_string: str,
    configured_analyser: Analyser | None,
) -> Header:
    """`ms_level` is 0 if it is not stated. `filter_string` is Thermo's description of the scan."""
    if len(precursors) > 1:
        # The last stage comes first, as msconvert lists it, unless the precursors state their stages.
        precursors = sorted(precursors, key=lambda each: each.parent_level, reverse=True)
    return Header(
        native_id,
        seconds if seconds >= 0 else math.nan,
        ms_level or (2 if precursors else 1),
        _activation(precursors[0].methods if precursors else (), filter_string),
        tuple(map(_precursor, precursors)),
        _scan_range(scan_windows),
        analyser_in_filter(filter_string) or configured_analyser,
    )


def _activation(methods: Sequence[str], filter_string: str) -> Activation | None:
    stated = activation_of(methods)
    # "ETD+SA" does not say which kind the supplemental activation is.
    if stated is None or "SA" in methods:
        return activation_of([*methods, *methods_in_filter(filter_string)])
    return stated


def _precursor(stated: StatedPrecursor) -> Precursor:
    centre = stated.isolation_target or stated.mz
    low, high = centre - stated.isolation_below, centre + stated.isolation_above
    window = (low, high) if low < high else (0.0, 0.0)
    return Precursor(stated.mz or centre, abs(int(stated.charge)), window, stated.parent_id)


def _scan_range(windows: Sequence[tuple[float, float]]) -> tuple[float, float] | None:
    """None also for a writer's placeholder."""
    if not windows:
        return None
    lows, highs = zip(*windows, strict=True)
    return (min(lows), max(highs)) if 0 <= min(lows) < max(highs) else None
