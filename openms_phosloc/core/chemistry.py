"""Monoisotopic masses in Da, fragmentation methods, and the modification being localized."""

from dataclasses import dataclass
from enum import IntEnum

PROTON = 1.007276467
HYDROGEN = 1.007825032
WATER = 18.010564684
AMMONIA = 17.026549101
ISOTOPE_STEP = 1.003354835
PHOSPHATE = 79.966331
PHOSPHORIC_ACID = PHOSPHATE + WATER


class Activation(IntEnum):
    """How a precursor was fragmented. The names are those of the `-activation` option."""

    CID = 0
    HCD = 1
    ETD = 2
    EThcD = 3


@dataclass(frozen=True)
class Modification:
    """What is localized: its mass, where it may sit, and the neutral loss it gives on `labile` residues."""

    name: str
    mass: float
    residues: str
    loss: float = 0.0
    labile: str = ""

    @property
    def is_phosphate(self) -> bool:
        return self.name == "Phospho"

    @property
    def falls_off(self) -> bool:
        """Whether its neutral loss is all of it, as for O-GlcNAc and sulfate."""
        return self.loss > 0 and abs(self.mass_after_loss) < 0.01

    @property
    def mass_after_loss(self) -> float:
        """What stays on the residue after the loss: minus one water for a phosphate."""
        return self.mass - self.loss


PHOSPHO = Modification("Phospho", PHOSPHATE, "STY", PHOSPHORIC_ACID, "ST")
