"""An annotated spectrum as a matplotlib figure. page/spectrum.js draws the same in the browser."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from openms_phosloc.report.annotation import ROLES, AnnotatedSpectrum, Label, Ladder
from openms_phosloc.report.palette import COLOURS

LEGEND = {
    "best": "only the best placement",
    "rival": "only the runner-up",
    "common": "matched ion",
    "unexplained": "unexplained",
}
_MARKERS = {"best": "o", "rival": "D"}
_HEADROOM = 1.45
# The room that a label takes, as shares of the axes.
_LABEL_WIDTH, _LETTER_HEIGHT = 0.012, 0.028


def draw_spectrum(plot: AnnotatedSpectrum) -> Figure:
    """The figure's axes have the labels ladder, depth (if any), spectrum and errors."""
    figure = Figure(figsize=(11, 5 + len(plot.ladders)), layout="constrained")
    has_depths = bool(plot.ladders[0].depth_scores)
    axes = figure.subplot_mosaic(
        [["ladder", "depth" if has_depths else "ladder"], ["spectrum"] * 2, ["errors"] * 2],
        width_ratios=(3.4, 1),
        height_ratios=(1.15 * len(plot.ladders), 3.4, 0.8),
    )
    figure.suptitle(plot.title, x=0.01, ha="left", size=10, color=COLOURS["muted"], parse_math=False)
    figure.supxlabel(plot.footnote, x=0.01, ha="left", size=8, color=COLOURS["muted"], parse_math=False)
    for each in axes.values():
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=9)
    _draw_ladders(axes["ladder"], plot)
    if has_depths:
        _draw_depths(axes["depth"], plot.ladders)
    _draw_peaks(axes["spectrum"], plot)
    _draw_labels(axes["spectrum"], plot)
    axes["errors"].sharex(axes["spectrum"])
    _draw_errors(axes["errors"], plot)
    return figure


def _draw_ladders(axes: Axes, plot: AnnotatedSpectrum) -> None:
    axes.set_axis_off()
    places = max(len(plot.letters), 22)
    axes.set(xlim=(-0.6, places), ylim=(0.42 - len(plot.ladders), 0.62))
    size = min(13, 380 / places)
    for position, text in plot.site_values:
        is_site = position in plot.ladders[0].sites
        colour = COLOURS["best" if is_site else "muted"]
        axes.text(position, 0.29, text, ha="center", size=min(8, 0.62 * size), color=colour)
    for number, ladder in enumerate(plot.ladders):
        colour, y = COLOURS[ROLES[number]], -number
        heading = axes.text(
            -0.5, y + 0.46 - 0.1 * number, ladder.heading, color=colour, size=10, weight="bold"
        )
        axes.annotate(f"   {ladder.caption}", (1, 0), xycoords=heading, va="bottom", size=9)
        for cut in plot.determining_cuts:
            axes.fill_between((cut - 1, cut), y - 0.25, y + 0.25, color=COLOURS["band"], lw=0)
        _draw_letters(axes, plot, ladder, y, colour, size)
        for cut, is_prefix, role, is_loss in ladder.ticks:
            x, side = cut - 0.5, -1 if is_prefix else 1
            axes.plot(
                (x, x, x + 0.3 * side),
                (y, y + 0.2 * side, y + 0.2 * side),
                color=COLOURS[role],
                lw=0.8 if role == "common" else 2,
                ls=(0, (1, 0.8)) if is_loss else "-",
            )


def _draw_letters(
    axes: Axes, plot: AnnotatedSpectrum, ladder: Ladder, y: float, colour: str, size: float
) -> None:
    for position, letter in enumerate(plot.letters):
        is_intact = position in ladder.sites and position not in ladder.lost_sites
        if position in ladder.sites:
            face = colour if is_intact else "white"
            axes.plot(position, y, "o", ms=1.45 * size, color=colour, mfc=face)
        ink = "white" if is_intact else COLOURS["ink"]
        axes.text(position, y, letter, ha="center", va="center_baseline", size=size, color=ink)
        if position in plot.other_modifications:
            axes.plot((position - 0.2, position + 0.2), [y - 0.13] * 2, color=COLOURS["ink"], lw=1)


def _draw_depths(axes: Axes, ladders: list[Ladder]) -> None:
    for ladder, role in zip(ladders, ROLES, strict=True):
        depths = np.arange(1, len(ladder.depth_scores) + 1)
        axes.plot(depths, ladder.depth_scores, color=COLOURS[role], marker=_MARKERS[role], ms=3.5)
    gap = np.subtract(ladders[0].depth_scores, ladders[1].depth_scores).round(1)
    axes.axvline(int(gap.argmax()) + 1, color=COLOURS["muted"], lw=0.8, ls="--")
    axes.set(ylim=(0, None), xticks=range(2, 11, 2))
    axes.set_xlabel("Peak depth", size=9)
    axes.set_ylabel("Ascore's peptide score", size=9)


def _draw_peaks(axes: Axes, plot: AnnotatedSpectrum) -> None:
    mz, height = np.array(plot.mz), np.minimum(plot.intensity, plot.top)
    roles = np.full(len(mz), "unexplained")
    for label in plot.labels:
        roles[label.peak] = label.role
    for role in reversed(LEGEND):
        at = roles == role
        axes.vlines(mz[at], 0, height[at], color=COLOURS[role], lw=1.8 if role in ROLES else 1, label=role)
    shown = [role for role in LEGEND if role not in ROLES or len(plot.ladders) > 1]
    handles = [Line2D([], [], color=COLOURS[role], marker=_MARKERS.get(role), ms=5) for role in shown]
    names = [LEGEND[role] for role in shown]
    axes.legend(handles, names, frameon=False, fontsize=9, loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    margin = max(0.03 * float(np.ptp(mz)), 5)
    axes.set(xlim=(mz[0] - margin, mz[-1] + margin), ylim=(0, _HEADROOM * plot.top))
    axes.set_yticks([tick for tick in axes.get_yticks() if tick <= plot.top])
    axes.spines.left.set_bounds(0, plot.top)
    axes.set_ylabel("Intensity (%)", size=9)
    axes.tick_params(labelbottom=False)


def _draw_labels(axes: Axes, plot: AnnotatedSpectrum) -> None:
    """Where labels collide, those of site-determining ions move up, and others give way."""
    (low, high), scale = axes.get_xlim(), axes.get_ylim()[1]
    feet = {label.peak: min(plot.intensity[label.peak], plot.top) / scale + 0.03 for label in plot.labels}
    taken = [
        ((plot.mz[peak] - low) / (high - low), 0.0, foot, _LABEL_WIDTH / 2) for peak, foot in feet.items()
    ]

    def precedence(label: Label) -> tuple[bool, float]:
        intensity = plot.intensity[label.peak]
        return label.role == "common" and intensity <= plot.top, -intensity

    for label in sorted(plot.labels, key=precedence):
        mz, height = plot.mz[label.peak], min(plot.intensity[label.peak], plot.top)
        is_cut_off = plot.intensity[label.peak] > plot.top
        text = label.text + f" \N{RIGHTWARDS ARROW} {plot.intensity[label.peak]:.0f}%" * is_cut_off
        x, foot, length = (mz - low) / (high - low), feet[label.peak], _LETTER_HEIGHT * len(text)
        y = foot
        for other, start, end, width in sorted(taken, key=lambda box: box[1]):
            if abs(other - x) < width and y < end and y + length > start:
                y = end
        if label.role in ROLES:
            _mark(axes, mz, height, label)
        if y == foot or (y + length < 1.05 and label.role in ROLES):
            taken.append((x, y, y + length, _LABEL_WIDTH))
            weight = "bold" if label.role in ROLES else "normal"
            axes.text(
                mz,
                y * scale,
                text,
                rotation=90,
                ha="center",
                size=8,
                color=COLOURS[label.role],
                weight=weight,
            )
            axes.vlines(mz, height, (y - 0.03) * scale, color=COLOURS[label.role], lw=0.5, ls=":")


def _draw_errors(axes: Axes, plot: AnnotatedSpectrum) -> None:
    axes.axhline(0, color=COLOURS["rule"], lw=1, zorder=0)
    for label in sorted(plot.labels, key=lambda each: each.role != "common"):
        _mark(axes, plot.mz[label.peak], label.error, label)
    limit = plot.error_limit
    axes.set(ylim=(-1.15 * limit, 1.15 * limit), yticks=(-limit, 0, limit))
    axes.set_xlabel("m/z", size=9, style="italic")
    axes.set_ylabel(f"Error ({plot.error_unit})", size=9)


def _mark(axes: Axes, x: float, y: float, label: Label) -> None:
    colour = COLOURS[label.role]
    face = "white" if label.is_loss and label.role in ROLES else colour
    axes.plot(x, y, _MARKERS.get(label.role, "."), ms=4.5, color=colour, mfc=face)
