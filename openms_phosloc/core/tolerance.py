"""A mass tolerance with its unit."""

from typing import NamedTuple, TypeVar

from openms_phosloc.core.arrays import Floats

Mz = TypeVar("Mz", float, Floats)

TYPICAL_MZ = 700.0
"""Where tolerances in Da and in ppm are compared."""


class Tolerance(NamedTuple):
    """The largest distance to either side of an m/z; `unit` is "Da" or "ppm"."""

    value: float
    unit: str

    @property
    def constant(self) -> float:
        """The part of the half width, in m/z units, that is the same at every m/z."""
        return self.value if self.unit == "Da" else 0.0

    @property
    def relative(self) -> float:
        """The part of the half width that is a fraction of the m/z."""
        return self.value * 1e-6 if self.unit == "ppm" else 0.0

    def at(self, mz: Mz) -> Mz:
        """The half width at `mz`, in m/z units."""
        return self.constant + self.relative * mz

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}"
