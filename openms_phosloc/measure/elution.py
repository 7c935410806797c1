"""How the isomers of a peptide elute, for the report."""

from typing import NamedTuple

from openms_phosloc.core.arrays import Floats


class TracePeak(NamedTuple):
    start: float
    apex: float
    end: float
    row: int
    """Of the consensus."""
    sequence: str
    """What most of the row's localized spectra have or, without any, most of its spectra."""
    is_identified: bool
    """False if it was matched between runs."""


class Trace(NamedTuple):
    """The monoisotopic ion in one run. Times are the run's own, in seconds."""

    run: int
    times: Floats
    intensities: Floats
    peaks: list[TracePeak]


Elution = dict[tuple[str, int, int], list[Trace]]
"""By the peptide's letters, its number of modified sites, and its charge."""
