"""The three methods written slowly and plainly: every placement is listed, and OpenMS gives the masses.

Each twin has `merit`, by placement, where higher is better; `site_score`; and the meta values.
"""

import math
import statistics
from functools import cache

from scipy.integrate import quad

from tests.methods.cases import AMMONIA, HYDROGEN, PHOSPHORIC_ACID, WATER

ISOTOPE_STEP = 1.003354835


def the_best(options, merit):
    top = max(map(merit, options))
    return [option for option in options if math.isclose(merit(option), top, rel_tol=1e-9, abs_tol=1e-9)]


@cache
def binomial(successes, trials, chance):
    terms = (math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(trials + 1))
    return -10 * math.log10(sum(list(terms)[successes:]))


class Ascore:
    without_rival = 1000

    def __init__(self, case):
        self.case, self.max_charge = case, max(case.charge - 1, 1)
        peaks = self._cleaned()
        self.depth_of = {}
        for peak in peaks:
            window = [other for other in peaks if other[0] // 100 == peak[0] // 100]
            self.depth_of[peak] = sorted(window, key=lambda each: -each[1]).index(peak) + 1
        self.ions = {each: case.ions(each, self.max_charge) for each in case.placements()}
        self.by_depth = {placement: self._by_depth(ions) for placement, ions in self.ions.items()}
        weights = [0.5, 0.75, 1, 1, 1, 1, 0.75, 0.5, 0.25, 0.25]
        self.merit = {each: statistics.fmean(scores, weights) for each, scores in self.by_depth.items()}

    def _cleaned(self):
        case, dropped = self.case, []
        for acids in range(len(case.given.sites) - len(case.given.lost) + 1):
            for waters in (0, 1) if acids else (1,):
                loss = acids * PHOSPHORIC_ACID + waters * WATER
                dropped += case.near(case.precursor_mz() - loss / case.charge, case.peaks)
        steps = [ISOTOPE_STEP / charge for charge in range(1, min(self.max_charge, 3) + 1)]
        for mz, height in case.peaks:
            gaps = [mz - other for other, other_height in case.peaks if other_height > height]
            if any(
                abs(gap - step) <= min(case.width(mz), 0.25) for gap in gaps if 0 < gap < 2 for step in steps
            ):
                dropped.append((mz, height))
        left = [peak for peak in case.peaks if peak not in dropped]
        return [
            peak
            for peak in left
            if peak == max((other for other in left if abs(other[0] - peak[0]) < 0.5), key=lambda p: p[1])
        ]

    def _by_depth(self, ions):
        low, high = self.case.scan_range or (0, math.inf)
        tried = [ion.mz for ion in ions if ion.mz < 2000 and low <= ion.mz <= high]
        first = [min(map(self.depth_of.get, self.case.near(mz, self.depth_of)), default=99) for mz in tried]
        chance = 2 * self.case.width(self.case.peaks[-1][0]) / 100
        return [
            binomial(sum(d <= depth for d in first), len(tried), depth * chance) for depth in range(1, 11)
        ]

    def site_score(self, best, rivals):
        def distance(rival):
            return len(set(best.sites) - set(rival.sites)), abs(sum(best.sites) - sum(rival.sites))

        rival = min(the_best(rivals, self.merit.get), key=distance)
        depth = the_best(range(10), lambda d: self.by_depth[best][d] - self.by_depth[rival][d])[0]
        pairs = zip(self.ions[best], self.ions[rival], strict=True)
        determining = [pair for pair in pairs if abs(pair[0].mz - pair[1].mz) > 1e-3]
        own, other = (self._by_depth([pair[side] for pair in determining])[depth] for side in (0, 1))
        return own - other

    def values(self, best):
        return {"AScore_pep_score": self.merit[best]}


class PhosphoScore:
    without_rival = 1000

    def __init__(self, case, intensity_mode="rank", **costs):
        self.case = case
        self.costs = {
            "match_weight": 0.725,
            "intensity_weight": 1.275,
            "default_cost": 1.8,
            "exponent": 1,
        } | costs
        ranked = sorted(case.peaks, key=lambda peak: -peak[1])
        self.height = {
            peak: 1 - rank / len(ranked) if intensity_mode == "rank" else peak[1] / ranked[0][1]
            for rank, peak in enumerate(ranked)
        }
        cost = cache(self._ion_cost)
        self.merit = {
            each: -sum(cost(ion.mz) for ion in case.ions(each, case.charge)) for each in case.placements()
        }

    def _ion_cost(self, mz):
        sigma, costs = self.case.width(mz) / 2, [self.costs["default_cost"]]
        for peak in self.case.near(mz, self.case.peaks):
            error = abs(peak[0] - mz)
            under_curve = quad(lambda x: math.exp(-(x**2) / (2 * sigma**2)), 0, error)[0]
            match = 2 / (sigma * math.sqrt(2 * math.pi)) * (error - under_curve)
            weakness = (1 - self.height[peak]) ** self.costs["exponent"]
            costs.append(self.costs["match_weight"] * match + self.costs["intensity_weight"] * weakness)
        return min(costs)

    def site_score(self, best, rivals):
        return (self.merit[best] - max(map(self.merit.get, rivals))) / -self.merit[best]

    def values(self, best):
        cost, costs = -self.merit[best], [-merit for merit in self.merit.values()]
        spread, ions = statistics.pstdev(costs), len(self.case.ions(best, self.case.charge))
        return {
            "PhosLocPhosphoScore_z_score": (cost - statistics.fmean(costs)) / spread if spread > 1e-9 else 0,
            "PhosLocPhosphoScore_dc_distance": self.costs["default_cost"] - cost / ions,
        }


class PhosSA:
    """Equations 3, 4, 8 and 9 of the paper, and its three rules for ions that fall on one peak."""

    without_rival = 1

    def __init__(self, case):
        self.case = case
        percent = 3 if case.activation in ("HCD", "EThcD") else 5
        base_peak = max(height for _, height in case.peaks)
        self.peaks = [peak for peak in case.peaks if 100 * peak[1] >= percent * base_peak]
        self._highest_peak = cache(self._highest_peak)
        matched = {placement: self._matched_ions(placement) for placement in case.placements()}
        # Rules 1 and 2: a peak under an ion that does not determine the site is discarded.
        discarded = {peak for _, peak in set.intersection(*matched.values())}
        self.determining = {
            placement: [peak for _, peak in ions if peak not in discarded]
            for placement, ions in matched.items()
        }
        # Rule 3: a peak under several site-determining ions is one peak.
        self.merit = {
            placement: sum(height for _, height in set(peaks))
            for placement, peaks in self.determining.items()
        }

    def _highest_peak(self, mz):
        return max(self.case.near(mz, self.peaks), key=lambda peak: peak[::-1], default=None)

    def _matched_ions(self, placement):
        """(side, peak) for each ion that has a peak.

        The paper does not say which ions of two placements are the same. Here they are if they fall on one
        peak and their cuts have the same candidates on either side, as b - H3PO4 and a rival's b - H2O do.
        """
        case, length, ions = self.case, len(self.case.tokens), []
        for cut, series, charge, mz in case.ions(placement, case.charge):
            residues = range(cut) if series in "bc" else range(cut, length)
            losses = {"c": [0, HYDROGEN], "z": [0, -HYDROGEN]}.get(series) or self._losses(
                placement, residues
            )
            before = tuple(i for i in case.candidates if i < cut)
            ions += [(before, mz - loss / charge) for loss in losses]
        # Equation 4 runs up to the whole peptide, as a y ion and as a b ion.
        for loss in self._losses(case.given, range(length)):
            ions += [("whole", case.precursor_mz() - (loss + water) / case.charge) for water in (0, WATER)]
        return {(side, self._highest_peak(mz)) for side, mz in ions if self._highest_peak(mz)}

    def _losses(self, placement, residues):
        has_phosphate = any(i in placement.sites and i not in placement.lost for i in residues)
        is_labile = has_phosphate and any(self.case.tokens[i] in ("S", "T") for i in residues)
        return [acid + small for acid in {0, is_labile * PHOSPHORIC_ACID} for small in (0, WATER, AMMONIA)]

    def site_score(self, best, rivals):
        phi = self.merit[best]
        return (phi - max(map(self.merit.get, rivals))) / phi if phi else 0

    def values(self, best):
        return {"PhosLocPhosSA_phi": self.merit[best]}
