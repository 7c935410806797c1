"""PhosphoScore (Ruttenberg et al., J Proteome Res 2008). docs/methods/phosphoscore.md lists the decisions."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Self, cast

import numpy as np

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.comparison import Comparison
from openms_phosloc.core.localization import (
    Localization,
    Localizer,
    MetaValue,
    ProgressBar,
    localizations,
    with_rivals,
)
from openms_phosloc.core.match import Match
from openms_phosloc.core.paths import path_moments
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.scales import PUBLISHED_COSTS
from openms_phosloc.methods.comparing import compare_ions
from openms_phosloc.methods.gibbs import GibbsSearch
from openms_phosloc.methods.peak_costs import Costs, IonPeakPairs

log = logging.getLogger(__name__)

Z_SCORE = "PhosLocPhosphoScore_z_score"
DC_DISTANCE = "PhosLocPhosphoScore_dc_distance"


@dataclass
class PhosphoScore(Localizer):
    name = "PhosLocPhosphoScore"
    extra_values = (Z_SCORE, DC_DISTANCE)

    costs: Costs
    by_rank: bool
    threshold: float
    search: GibbsSearch | None = None

    def fitted(self, sample: Sequence[Match], modification: Modification, progress: ProgressBar) -> Self:
        if self.search is None:
            return self
        contested = with_rivals(sample)
        if not contested:
            log.warning("PhosphoGibbs has no confident match with rival sites; the costs stay as given.")
            return self
        peaks = IonPeakPairs(contested, modification, self.by_rank)
        with progress(self.search.iterations, "PhosphoGibbs") as bar:
            fit = self.search.run(peaks, self.costs, self.threshold, bar.update)
        log.info(
            "PhosphoGibbs on %d matches: %s; mean DC-distance %.4f, %.0f%% pass",
            len(contested),
            ", ".join(f"{name} {value:.4g}" for name, value in asdict(fit.costs).items()),
            fit.dc_distance,
            100 * fit.passing,
        )
        return replace(self, costs=fit.costs)

    def search_values(self, modification: Modification) -> dict[str, MetaValue]:
        values = {**asdict(self.costs), "intensity_mode": "rank" if self.by_rank else "intensity"}
        return {f"{self.name}_{key}": value for key, value in values.items()}

    @classmethod
    def restored(cls, values: Mapping[str, MetaValue]) -> Self:
        costs = {key: values.get(f"{cls.name}_{key}", value) for key, value in PUBLISHED_COSTS.items()}
        by_rank = values.get(f"{cls.name}_intensity_mode") != "intensity"
        return cls(Costs(**{key: float(cast(float, value)) for key, value in costs.items()}), by_rank, 0.0)

    def compare(
        self, matches: Sequence[Match], rivals: Sequence[Peptide], modification: Modification
    ) -> list[Comparison]:
        """A peak weighs what it saves against the default cost."""
        peaks = IonPeakPairs(matches, modification, self.by_rank)
        return compare_ions(peaks.lattice, rivals, peaks.scored_ions(self.costs))

    def score(self, matches: Sequence[Match], modification: Modification) -> list[Localization]:
        peaks = IonPeakPairs(matches, modification, self.by_rank)
        savings = peaks.savings(self.costs)
        best, d_scores = peaks.d_scores(self.costs, savings)
        d_scores[np.isinf(d_scores)] = self.unambiguous_score
        mean, spread = path_moments(peaks.lattice, savings)
        z_scores = np.divide(mean - best.score, spread, out=np.zeros(len(mean)), where=spread > 0)
        results = localizations(peaks.lattice, best.marks, d_scores, lambda score: score > self.threshold)
        for result, z, distance in zip(
            results, z_scores.tolist(), peaks.dc_distance(best).tolist(), strict=True
        ):
            result.values = {Z_SCORE: z, DC_DISTANCE: distance}
        return results
