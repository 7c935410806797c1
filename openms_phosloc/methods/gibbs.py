"""PhosphoGibbs: fits PhosphoScore's costs to a run, one parameter at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.lattice import BARE
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.methods.peak_costs import Costs, IonPeakPairs


class Fit(NamedTuple):
    costs: Costs
    dc_distance: float
    """The mean over the matches."""
    passing: float
    """The share of the matches whose D-score is above the threshold."""


@dataclass(frozen=True)
class GibbsSearch:
    bounds: Mapping[str, tuple[float, float]]
    iterations: int
    min_passing: float
    seed: int

    def __post_init__(self) -> None:
        for name, (low, high) in self.bounds.items():
            if low > high:
                message = f"-gibbs_min_{name} ({low:g}) is above -gibbs_max_{name} ({high:g})"
                raise PhosLocError(ExitCode.BAD_PARAMETER, message)

    def run(
        self, peaks: IonPeakPairs, start: Costs, threshold: float, on_step: Callable[[int], object]
    ) -> Fit:
        """Keep each random change that lowers the mean DC-distance and leaves enough matches passing."""
        inside = {
            name: min(max(getattr(start, name), low), high) for name, (low, high) in self.bounds.items()
        }
        fit = evaluate(peaks, replace(start, **inside), threshold)
        needed = min(self.min_passing, fit.passing)
        free = [name for name, (low, high) in self.bounds.items() if low < high]
        rng = np.random.default_rng(self.seed)
        for step in range(self.iterations if free else 0):
            name = free[step % len(free)]
            trial = evaluate(peaks, replace(fit.costs, **{name: rng.uniform(*self.bounds[name])}), threshold)
            if trial.dc_distance < fit.dc_distance and trial.passing >= needed:
                fit = trial
            on_step(1)
        return fit


def evaluate(peaks: IonPeakPairs, costs: Costs, threshold: float) -> Fit:
    best, by_site = peaks.d_scores(costs, peaks.savings(costs))
    d_score = np.where(best.marks != BARE, by_site, np.inf).min(axis=1)
    return Fit(costs, float(peaks.dc_distance(best).mean()), float((d_score > threshold).mean()))
