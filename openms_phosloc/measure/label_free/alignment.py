"""Brings the retention times of a fraction's runs onto one scale, with OpenMS's LOWESS model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyopenms as oms
from numpy.lib.stride_tricks import sliding_window_view

from openms_phosloc.core.arrays import Floats, Ints, evenly_spaced, sizes_of, starts_of
from openms_phosloc.measure.statistics import medians_of_others, spread_of

LEAST_ANCHORS = 4
_LEAST_FOR_CURVE = 12
_STEEPEST_DRIFT = 0.5
"""In seconds a second, for a line through fewer anchors than that."""
_MOST_ANCHORS = 1200
_KNOTS = 150
_LOWESS_SPANS = (0.8, 0.4, 0.2, 0.1, 0.05, 0.025)
"""The shares of the anchors that each point of the curve may be fitted to."""
_LEAST_NEIGHBOURS = 8
_OUTLIER_WINDOW, _OUTLIER_SPREADS = 9, 5.0
_ROUNDING_S = 0.1
_FOLDS = 4
_EDGE_SHARE = 0.08
"""Of the anchors' time: the slope of so much at each end goes on for as long beyond it."""


class Anchors(NamedTuple):
    """When molecules elute in one run, in seconds. Each has a number from 0, and is listed once."""

    molecules: Ints
    times: Floats


class Alignment(NamedTuple):
    """A run's own times at some knots, and the common times there. Beyond them the shift stays."""

    own: Floats = np.zeros(1)
    common: Floats = np.zeros(1)
    spread: float = 0.0
    """In seconds: how far its anchors then are from those of the other runs, as a standard deviation."""
    is_fitted: bool = False
    """False if the run shares too few molecules with the others. It then keeps its times."""

    def to_common(self, times: Floats) -> Floats:
        return times + np.interp(times, self.own, self.common - self.own)

    def to_own(self, times: Floats) -> Floats:
        return times + np.interp(times, self.common, self.own - self.common)


def align(runs: Sequence[Anchors]) -> list[Alignment]:
    """Each run is fitted to the larger ones before it, and then once more to the median of all others."""
    alignments, known = (
        [Alignment()] * len(runs),
        np.full(1 + max(run.molecules.max(initial=0) for run in runs), np.nan),
    )
    for rank, number in enumerate(np.argsort(-sizes_of([run.times for run in runs]), kind="stable")):
        molecules, times = runs[number]
        alignments[number] = _fit(times, known[molecules]) if rank else Alignment(is_fitted=True)
        if alignments[number].is_fitted:
            is_new = np.isnan(known[molecules])
            known[molecules[is_new]] = alignments[number].to_common(times[is_new])
    return refine(runs, alignments)


def refine(runs: Sequence[Anchors], alignments: Sequence[Alignment]) -> list[Alignment]:
    """Fit each run anew. One with too few anchors for that keeps its curve, but does not count as fitted."""
    refined = []
    for run, alignment, others in zip(runs, alignments, _times_in_others(runs, alignments), strict=True):
        fitted = _fit(run.times, others)
        refined.append(fitted if fitted.is_fitted else alignment._replace(is_fitted=False))
    for number, (run, others) in enumerate(zip(runs, _times_in_others(runs, refined), strict=True)):
        deviations = refined[number].to_common(run.times) - others
        refined[number] = refined[number]._replace(spread=spread_of(deviations[np.isfinite(deviations)]))
    return refined


def _times_in_others(runs: Sequence[Anchors], alignments: Sequence[Alignment]) -> list[Floats]:
    """By run and anchor, the median common time in the other fitted runs, or NaN."""
    sizes = sizes_of([run.times for run in runs])
    is_fitted = np.repeat([each.is_fitted for each in alignments], sizes)
    molecules = np.concatenate([run.molecules for run in runs])
    times = np.concatenate([each.to_common(run.times) for run, each in zip(runs, alignments, strict=True)])
    medians = np.full(len(times), np.nan)
    medians[is_fitted] = medians_of_others(molecules[is_fitted], times[is_fitted])
    return np.split(medians, starts_of(sizes)[1:-1])


def _fit(own: Floats, common: Floats) -> Alignment:
    is_shared = np.isfinite(common)
    own, first = np.unique(own[is_shared], return_index=True)
    shifts = common[is_shared][first] - own
    if len(own) < LEAST_ANCHORS:
        return Alignment()
    if len(own) < _LEAST_FOR_CURVE:
        return _line(own, shifts)
    chosen = _inliers(shifts)
    chosen = chosen[evenly_spaced(len(chosen), _MOST_ANCHORS)]
    points = np.column_stack([own, own + shifts])[chosen]
    spans = [span for span in _LOWESS_SPANS if span * len(points) >= _LEAST_NEIGHBOURS] or [1.0]
    return _curve(points, min(spans, key=lambda span: _held_out_error(points, span)))


def _line(own: Floats, shifts: Floats) -> Alignment:
    """Theil and Sen's, which resists a wrong anchor. Beyond each end it goes on for the anchors' length."""
    first, second = np.triu_indices(len(own), 1)
    slope = np.median((shifts[second] - shifts[first]) / (own[second] - own[first]))
    slope = np.clip(slope, -_STEEPEST_DRIFT, _STEEPEST_DRIFT)
    knots = own[[0, -1]] + np.ptp(own) * np.array([-1, 1])
    return Alignment(knots, knots + slope * knots + np.median(shifts - slope * own), is_fitted=True)


def _inliers(shifts: Floats) -> Ints:
    """LOWESS resists outliers only amid other anchors, and the ends of a gradient have many wrong ones."""
    padded = np.pad(shifts, _OUTLIER_WINDOW // 2, "reflect")
    deviations = shifts - np.median(sliding_window_view(padded, _OUTLIER_WINDOW), axis=1)
    return np.flatnonzero(np.abs(deviations) <= _OUTLIER_SPREADS * spread_of(np.diff(shifts)) + _ROUNDING_S)


def _held_out_error(points: Floats, span: float) -> float:
    """Each part of the points is predicted from the others."""
    errors = []
    for fold in range(_FOLDS):
        own, common = points[fold::_FOLDS].T
        errors.append(_curve(np.delete(points, np.s_[fold::_FOLDS], axis=0), span).to_common(own) - common)
    return float(np.abs(np.concatenate(errors)).mean())


def _curve(points: Floats, span: float) -> Alignment:
    model, parameters = oms.TransformationDescription(), oms.Param()
    parameters["span"], parameters["interpolation_type"] = span, "linear"
    model.setDataPoints(list(map(tuple, points.tolist())))
    model.fitModel("lowess", parameters)
    knots = points[np.unique(np.linspace(0, len(points) - 1, _KNOTS).astype(int)), 0]
    fitted = np.array([model.apply(time) for time in knots.tolist()])
    inside = knots[[0, -1]] + _EDGE_SHARE * np.ptp(knots) * np.array([1, -1])
    own = np.insert(knots, [0, len(knots)], 2 * knots[[0, -1]] - inside)
    common = np.insert(fitted, [0, len(knots)], 2 * fitted[[0, -1]] - np.interp(inside, knots, fitted))
    return Alignment(own, np.maximum.accumulate(common), is_fitted=True)
