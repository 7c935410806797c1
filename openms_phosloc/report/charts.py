"""The overview's charts, as SVG for the page."""

import io
import re
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from openms_phosloc.core.scales import Scale
from openms_phosloc.core.tolerance import TYPICAL_MZ
from openms_phosloc.report.palette import COLOURS
from openms_phosloc.report.runs import RunQuality
from openms_phosloc.sites.site import USUAL_RATE

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "font.size": 9.5,
    "text.color": COLOURS["ink"],
    "axes.edgecolor": COLOURS["unexplained"],
    "axes.labelcolor": COLOURS["muted"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": COLOURS["band"],
    "xtick.color": COLOURS["muted"],
    "ytick.color": COLOURS["muted"],
    "ytick.left": False,
    "legend.frameon": False,
}
styled = style.context(["default", _STYLE])
"""As a decorator it keeps the user's matplotlibrc out of the report."""

_PROBABILITY_EDGES = (0.5, 0.75, 0.9, 0.99, 0.999)
_BINS = 24
_RESIDUE_COLOURS = ("best", "light", "common", "unexplained")
_SHOWN_RATE = 0.05


def _axes(x_label: str, y_label: str, size: tuple[float, float] = (4, 2.15)) -> Axes:
    axes = Figure(figsize=size, layout="constrained").subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    return axes


def _svg(axes: Axes) -> str:
    text, figure = io.StringIO(), axes.figure
    assert isinstance(figure, Figure)
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    # Several charts share the page, whose own style sheet and font apply.
    return re.sub(r'<style.*?</style>| id="[\w.]+_\d+"', "", svg[svg.index("<svg") :], flags=re.DOTALL)


@styled
def score_chart(scores: Sequence[float], is_localized: Sequence[bool], scale: Scale) -> str:
    values, passes = np.array(scores), np.array(is_localized)
    if scale.has_probabilities:
        axes = _axes("Probability of the placement", "Matches")
        cuts = np.array(_PROBABILITY_EDGES)
        # A tie is not above 0.5, whatever the rounding.
        values = np.searchsorted(np.log(cuts / (1 - cuts)), values - 1e-5) + 0.5
        edges = np.arange(len(cuts) + 2.0)
        axes.set_xticks(edges, [f"{edge:g}" for edge in (0, *_PROBABILITY_EDGES, 1)])
    else:
        axes = _axes(scale.name, "Matches")
        top = max(float(np.quantile(values, 0.98)), scale.threshold or 0.0)
        edges = np.linspace(min(float(values.min()), 0.0), top, _BINS + 1)
        values = np.minimum(values, top)
        axes.axvline(scale.threshold or 0.0, color=COLOURS["ink"], lw=0.8, ls="--")
    axes.hist(
        [values[passes], values[~passes]],
        edges.tolist(),
        stacked=True,
        rwidth=0.88,
        color=(COLOURS["best"], COLOURS["doubt"]),
        label=("localized", "ambiguous"),
    )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.97), ncols=2, handlelength=1, borderpad=0)
    return _svg(axes)


@styled
def rate_chart(label: str, rates: Sequence[float], of_class_i: int) -> str:
    axes = _axes(label, "Sites")
    steps = np.linspace(0, _SHOWN_RATE, 201)
    counts = np.searchsorted(np.sort(rates), steps + 1e-12)
    axes.plot(steps, counts, color=COLOURS["best"], lw=2)
    axes.fill_between(steps, counts, color=COLOURS["best"], alpha=0.08, lw=0)
    accepted = sum(rate <= USUAL_RATE for rate in rates)
    axes.plot(USUAL_RATE, accepted, "o", color=COLOURS["best"])
    axes.annotate(
        f"{accepted:,} at 1%, {of_class_i:,} of them class I",
        (USUAL_RATE, accepted),
        (6, -14),
        textcoords="offset points",
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlim=(0, _SHOWN_RATE), ylim=(0, 1.1 * max(counts[-1], 1)))
    return _svg(axes)


@styled
def threshold_chart(scores: Sequence[float], scale: Scale) -> str:
    axes = _axes(f"Lowest {scale.name} accepted", "Sites")
    steps = np.linspace(0, max(float(np.quantile(scores, 0.95)), scale.threshold or 0.0), 201)
    axes.plot(steps, len(scores) - np.searchsorted(np.sort(scores), steps), color=COLOURS["best"], lw=2)
    axes.axvline(scale.threshold or 0.0, color=COLOURS["ink"], lw=0.8, ls="--")
    axes.set_ylim(0, 1.1 * len(scores))
    return _svg(axes)


@styled
def error_chart(errors: Sequence[float], limit: float, unit: str) -> str:
    axes = _axes(f"Observed \N{MINUS SIGN} theoretical ({unit})", "Fragment ions")
    axes.hist(errors, np.linspace(-limit, limit, 42).tolist(), rwidth=0.88, color=COLOURS["best"])
    axes.set_xlim(-limit, limit)
    return _svg(axes)


@styled
def run_charts(runs: Sequence[RunQuality], residues: str, modified_name: str) -> list[tuple[str, str]]:
    """Titles and charts. Runs go by their numbers in the table, as a hundred names would not fit."""
    is_all_ppm = all(each.unit == "ppm" for run in runs for each in run.tolerances)
    unit, factor = ("ppm", 1e6 / TYPICAL_MZ) if is_all_ppm else (f"Da at m/z {TYPICAL_MZ:g}", 1)
    figures: dict[str, tuple[str, list[float]]] = {
        "matches": ("Matches", [run.matches for run in runs]),
        "modified": (f"{modified_name} (%)", [100 * run.share_modified for run in runs]),
        "localized": ("Localized (%)", [100 * run.share_localized for run in runs]),
        "tolerance": (f"Tolerance ({unit})", [factor * run.widest_tolerance for run in runs]),
    }
    found = []
    for name, (title, values) in figures.items():
        axes = _run_axes(len(runs))
        is_flagged = [name in run.flags for run in runs]
        colours = [COLOURS["rival" if each else "best"] for each in is_flagged]
        axes.bar(range(1, len(runs) + 1), values, color=colours)
        for index in np.flatnonzero(is_flagged).tolist():
            axes.text(
                index + 1, values[index], "!", color=COLOURS["rival"], ha="center", va="bottom", weight="bold"
            )
        axes.set_ylim(0, 1.15 * (max(values) or 1))
        found.append((title, _svg(axes)))
    return [*found, ("Residues (%)", _residue_chart(runs, residues))]


def _run_axes(runs: int) -> Axes:
    axes = _axes("Run", "", (2.6, 1.7))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.set_xlim(0.4, runs + 0.6)
    return axes


def _residue_chart(runs: Sequence[RunQuality], residues: str) -> str:
    axes, below = _run_axes(len(runs)), np.zeros(len(runs))
    for letter, colour in zip(residues, cycle(_RESIDUE_COLOURS)):
        shares = [100 * run.residues[letter] / max(run.residues.total(), 1) for run in runs]
        axes.bar(range(1, len(runs) + 1), shares, bottom=below, color=COLOURS[colour], label=letter)
        below += shares
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=0.8, borderpad=0, reverse=True)
    axes.set_ylim(0, 100)
    return _svg(axes)
