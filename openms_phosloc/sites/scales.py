"""What each localizer's site scores mean."""

import math
from importlib import import_module
from typing import NamedTuple

from openms_phosloc.tools import LOCALIZERS

SCORE_NAMES = {
    "PhosLoc": "log odds",
    "PhosLocAscore": "Ascore",
    "PhosLocPhosphoScore": "D-score",
    "PhosLocPhosSA": "dCn",
}


class Scale(NamedTuple):
    name: str
    threshold: float | None
    """The publication's; None for a score that is the log odds of a probability."""
    passes_at_threshold: bool = False

    @property
    def has_probabilities(self) -> bool:
        return self.threshold is None

    def passes(self, score: float) -> bool:
        threshold = math.inf if self.threshold is None else self.threshold
        return score > threshold or (self.passes_at_threshold and score == threshold)


def scale_of(localizer: str) -> Scale:
    parameters = import_module(f"openms_phosloc.tools.{LOCALIZERS[localizer]}").TOOL.parameters
    threshold = next((each.initial for each in parameters if each.name == "threshold"), None)
    return Scale(SCORE_NAMES[localizer], threshold, localizer == "PhosLocAscore")
