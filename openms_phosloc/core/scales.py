"""The localizers, and what each one's site scores mean."""

import math
from typing import NamedTuple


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


SCALES = {
    "PhosLoc": Scale("log odds", None),
    "PhosLocAscore": Scale("Ascore", 19.0, passes_at_threshold=True),
    "PhosLocPhosphoScore": Scale("D-score", 0.01),
    "PhosLocPhosSA": Scale("dCn", 0.99),
}
"""By the localizer's name, in the order in which they are preferred when several have run."""

PUBLISHED_COSTS = {"match_weight": 0.725, "intensity_weight": 1.275, "default_cost": 1.8, "exponent": 1.0}
"""PhosphoScore's."""
PUBLISHED_FLOORS = {"hcd": 3.0, "cid": 5.0}
"""PhosSA's weakest peaks, in percent of the base peak."""
