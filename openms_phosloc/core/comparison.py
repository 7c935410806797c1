"""What a localizer weighed when it chose one placement over another."""

from typing import NamedTuple

from openms_phosloc.core.ions import Series


class Ion(NamedTuple):
    """One reading of a peak."""

    series: Series | None
    """None for the precursor and, with a charge of 0, for the immonium ion of phosphotyrosine."""
    cut: int
    """Residues on the N-terminal side; 0 without a series."""
    charge: int
    shift: float = 0.0
    """In Da, from the intact ion; a loss is negative."""


class WeighedPeak(NamedTuple):
    peak: int
    """Its index in the match's spectrum."""
    weight: float
    """What it adds to the placement's lead over the rival, in the localizer's own unit; may be negative."""
    ion: Ion | None
    """What the placement takes it for, if anything."""
    rival_ion: Ion | None


class Comparison(NamedTuple):
    """A placement against one rival."""

    peaks: list[WeighedPeak]
    """Those that the two placements read differently, each once."""
    other_weight: float = 0.0
    """The part of the spectrum's lead that no peak carries, such as the rival's missing ions."""
    prior_weight: float = 0.0
    """What the odds of the residues add, before the spectrum is read."""
