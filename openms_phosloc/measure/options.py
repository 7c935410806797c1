"""What a user may choose about measuring."""

from typing import NamedTuple


class Options(NamedTuple):
    match_between_runs: bool = True
    min_purity: float = 0.5
    """The least share of the isolation window's signal that an isobaric spectrum's precursor must have."""
    isotope_corrections: tuple[str, ...] = ()
    """The lot's impurities in percent, one entry for each channel, as IsobaricAnalyzer takes them."""
