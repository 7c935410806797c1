"""An annotated spectrum as a matplotlib figure. page/spectrum.js draws the same in the browser.

The layout is worked out in points from the measured text, which takes a fraction of matplotlib's own time.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from openms_phosloc.core.arrays import Floats
from openms_phosloc.report.palette import COLOURS
from openms_phosloc.report.spectra.annotation import (
    COMMON,
    UNEXPLAINED,
    AnnotatedSpectrum,
    DrawnPlacement,
    PeakLabel,
)
from openms_phosloc.report.spectra.label_layout import WantedLabel, place_labels

styled = style.context(["default", {"text.parse_math": False, "pdf.fonttype": 42, "font.size": 9}])
"""As a decorator it keeps the user's matplotlibrc out, and users' names from being read as formulas."""

_WIDTH, _HEIGHT = 842, 595
"""A4 in points, as are all lengths here."""
_LEFT, _RIGHT, _MARGIN = 66, _WIDTH - 28, 24
_LADDER_HEIGHT, _ERRORS_HEIGHT, _DEPTHS_WIDTH = 58, 44, 150
_LABEL_SIZE, _LABEL_THICKNESS = 7.5, 9.5
_LINE_SPACING = 1.35
_MOST_LINES = 4
_MARKERS = {"best": "o", "rival": "D", "second": "s", "doubt": "^"}


@lru_cache(maxsize=4096)
def _letter_width(letter: str, weight: str) -> float:
    font = get_font(findfont(FontProperties(family="DejaVu Sans", weight=weight)))
    font.set_size(100, 72)
    return (
        font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100
        if font.get_char_index(ord(letter))
        else 1.2
    )


def _text_width(text: str, size: float, weight: str = "normal") -> float:
    return size * sum(_letter_width(letter, weight) for letter in text)


def _wrapped(text: str, size: float, weight: str = "normal") -> str:
    """In lines as wide as the figure's content. A word is broken only if it is wider still."""
    lines, room = [""], _RIGHT - _LEFT
    for word in re.findall(r"\S+\s*", " ".join(text.split())):
        for part in word if _text_width(word, size, weight) > room else [word]:
            if _text_width(lines[-1] + part.rstrip(), size, weight) > room:
                lines.append("")
            lines[-1] += part
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [lines[_MOST_LINES - 1][:-3] + "…"]
    return "\n".join(line.rstrip() for line in lines)


def _height_of(text: str, size: float) -> float:
    return (text.count("\n") + 1) * size * _LINE_SPACING + 3


@styled
def draw_spectrum(plot: AnnotatedSpectrum) -> Figure:
    """The figure's axes have the labels ladder, depth (if any), spectrum and errors."""
    return SpectrumFigure().drawn(plot)


class SpectrumFigure:
    """One figure for any number of spectra in turn, since making axes takes longer than filling them."""

    def __init__(self) -> None:
        self._figure = Figure(figsize=(_WIDTH / 72, _HEIGHT / 72))
        self._ladder, self._peaks, self._errors = map(self._new_axes, ("ladder", "spectrum", "errors"))
        self._depths: Axes | None = None
        self._ladder.set_axis_off()
        self._errors.sharex(self._peaks)
        self._peaks.xaxis.set_visible(False)
        self._errors.set_xlabel("m/z", style="italic")
        self._peaks.set_ylabel("Intensity (%)")
        for axes in (self._peaks, self._errors):
            # Fixed places spare matplotlib measuring the ticks.
            axes.yaxis.set_label_coords(-32 / (_RIGHT - _LEFT), 0.5)
        self._errors.xaxis.set_label_coords(0.5, -18 / _ERRORS_HEIGHT)
        self._paragraphs = [self._figure.suptitle(""), *(self._figure.text(0, 0, "") for _ in range(2))]
        self._footnote = self._figure.supxlabel("")

    def _new_axes(self, name: str) -> Axes:
        axes = self._figure.add_axes((0, 0, 1, 1), label=name)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_title("", y=1)
        axes.set_autoscale_on(False)
        return axes

    def drawn(self, plot: AnnotatedSpectrum) -> Figure:
        for axes in self._figure.axes:
            for artist in (*axes.texts, *axes.lines, *axes.collections):
                artist.remove()
        top, bottom = self._write_paragraphs(plot)
        ladders_height = _LADDER_HEIGHT * len(plot.ladders) + 34
        has_depths = bool(plot.ladders[0].depth_scores)
        _move(self._ladder, _LEFT, top - ladders_height, _RIGHT, top)
        _draw_ladders(self._ladder, plot, ladders_height, _RIGHT - _LEFT - has_depths * (_DEPTHS_WIDTH + 50))
        if has_depths:
            self._depths = self._depths or self._new_axes("depth")
            _move(self._depths, _RIGHT - _DEPTHS_WIDTH, top - ladders_height + 42, _RIGHT, top - 6)
            _draw_depths(self._depths, plot.ladders)
        if self._depths:
            self._depths.set_visible(has_depths)
        top, bottom = top - ladders_height, bottom + 34
        _move(self._errors, _LEFT, bottom, _RIGHT, bottom + _ERRORS_HEIGHT)
        _draw_errors(self._errors, plot)
        bottom += _ERRORS_HEIGHT + 10
        _move(self._peaks, _LEFT, bottom, _RIGHT, top)
        _draw_peaks(self._peaks, plot)
        _draw_labels(self._peaks, plot, top - bottom)
        return self._figure

    def _write_paragraphs(self, plot: AnnotatedSpectrum) -> tuple[float, float]:
        """Gives the top and the bottom of the room that they leave."""
        top = float(_HEIGHT - _MARGIN)
        contents = (plot.heading, 12, "bold", "ink"), (plot.details, 8, "normal", "muted")
        for artist, (content, size, weight, colour) in zip(
            self._paragraphs, (*contents, (plot.grounds, 9.5, "normal", "ink")), strict=True
        ):
            text = _wrapped(content, size, weight)
            artist.set(text=text, position=(_LEFT / _WIDTH, top / _HEIGHT), ha="left", va="top")
            artist.set(size=size, weight=weight, color=COLOURS[colour])
            top -= _height_of(text, size)
        note = _wrapped(plot.footnote, 7.5)
        self._footnote.set(text=note, position=(_LEFT / _WIDTH, _MARGIN / _HEIGHT), ha="left", va="bottom")
        self._footnote.set(size=7.5, color=COLOURS["muted"])
        return top, _MARGIN + _height_of(note, 7.5)


def _move(axes: Axes, left: float, bottom: float, right: float, top: float) -> None:
    axes.set_position((left / _WIDTH, bottom / _HEIGHT, (right - left) / _WIDTH, (top - bottom) / _HEIGHT))


def _lines(axes: Axes, paths: Sequence[Any], role: str, **properties: Any) -> None:
    if len(paths):
        axes.add_collection(LineCollection(paths, colors=COLOURS[role], **properties), autolim=False)


def _marks(axes: Axes, points: Sequence[tuple[float, float]], role: str, is_open: bool = False) -> None:
    if points:
        face = "white" if is_open and role != COMMON else COLOURS[role]
        marks = Line2D(
            *zip(*points, strict=True), ls="", marker=_MARKERS.get(role, "."), ms=4.2, clip_on=False
        )
        axes.add_line(marks).set(color=COLOURS[role], mfc=face)


def _by_style(labels: Sequence[PeakLabel]) -> Iterator[tuple[str, bool, list[PeakLabel]]]:
    """Evidence comes last, so that it lies on top."""
    styles = sorted({(each.role != COMMON, each.role, each.is_loss) for each in labels})
    for _, role, is_loss in styles:
        yield role, is_loss, [each for each in labels if (each.role, each.is_loss) == (role, is_loss)]


def _draw_ladders(axes: Axes, plot: AnnotatedSpectrum, height: float, width: float) -> None:
    axes.set(xlim=(0, _RIGHT - _LEFT), ylim=(0, height))
    step = min(28, width / len(plot.letters))
    x = (np.arange(len(plot.letters)) + 0.5) * step
    for position, text in plot.site_values:
        colour = COLOURS["best" if position in plot.ladders[0].sites else "muted"]
        axes.text(x[position], height - 29, text, ha="center", size=min(8, 0.3 * step), color=colour)
    for number, ladder in enumerate(plot.ladders):
        y = height - 48 - number * _LADDER_HEIGHT
        above = y + (22 if number else 32)
        axes.text(0, above, ladder.heading, color=COLOURS[ladder.role], size=10, weight="bold")
        axes.text(_text_width(ladder.heading, 10, "bold") + 10, above, ladder.caption)
        bands = [((x[cut - 1], y), (x[cut], y)) for cut in plot.determining_cuts]
        _lines(axes, bands, "band", lw=30, zorder=0, capstyle="butt")
        _draw_letters(axes, plot, ladder, x, y, min(13, 0.6 * step))
        for role, is_loss in sorted({tick[2:] for tick in ladder.ticks}):
            sides = [
                (cut * step, -1 if is_prefix else 1)
                for cut, is_prefix, *rest in ladder.ticks
                if rest == [role, is_loss]
            ]
            hooks = [
                ((at, y), (at, y + 12 * side), (at + 0.3 * step * side, y + 12 * side)) for at, side in sides
            ]
            _lines(axes, hooks, role, lw=0.8 if role == COMMON else 2, ls=[(0, (1, 0.8))] if is_loss else "-")
    start = 0.0
    for role, name in plot.legend.items():
        _lines(axes, [((start, 9), (start + 14, 9))], role, lw=1.5)
        _marks(axes, [(start + 7, 9)] * (role in _MARKERS), role)
        axes.text(start + 19, 6, name, size=8.5)
        start += _text_width(name, 8.5) + 34


def _draw_letters(
    axes: Axes, plot: AnnotatedSpectrum, ladder: DrawnPlacement, x: Floats, y: float, size: float
) -> None:
    colour = COLOURS[ladder.role]
    for position, letter in enumerate(plot.letters):
        is_intact = position in ladder.sites and position not in ladder.lost_sites
        if position in ladder.sites:
            axes.plot(x[position], y, "o", ms=1.4 * size, color=colour, mfc=colour if is_intact else "white")
        ink = "white" if is_intact else COLOURS["ink"]
        axes.text(x[position], y - 0.36 * size, letter, ha="center", size=size, color=ink)
    underlines = [
        [(x[at] + side * 0.4 * size, y - 0.6 * size) for side in (-1, 1)] for at in plot.other_modifications
    ]
    _lines(axes, underlines, "ink", lw=1)


def _draw_depths(axes: Axes, ladders: list[DrawnPlacement]) -> None:
    scores = np.array([ladder.depth_scores for ladder in ladders])
    depths = np.arange(1, scores.shape[1] + 1)
    for ladder, own in zip(ladders, scores, strict=True):
        axes.plot(depths, own, color=COLOURS[ladder.role], marker=_MARKERS[ladder.role], ms=3.5)
    axes.axvline(depths[(scores[0] - scores[1]).round(1).argmax()], color=COLOURS["muted"], lw=0.8, ls="--")
    axes.set(xlim=(0.5, len(depths) + 0.5), ylim=(0, 1.08 * max(scores.max(), 1)), xticks=depths[1::2])
    axes.set_xlabel("Peak depth", size=8, labelpad=2)
    axes.set_ylabel("Ascore's peptide score", size=8)


def _draw_peaks(axes: Axes, plot: AnnotatedSpectrum) -> None:
    mz, tips = plot.mz, np.minimum(plot.intensity, plot.top)
    margin = max(0.03 * float(np.ptp(mz)), 5)
    axes.set_xlim(mz[0] - margin, mz[-1] + margin)
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, plot.top)
    axes.set_yticks([tick for tick in ticks if tick <= plot.top])
    axes.spines.left.set_bounds(0, plot.top)
    sticks = np.stack([np.c_[mz, 0 * mz], np.c_[mz, tips]], axis=1)
    _lines(axes, list(np.delete(sticks, [label.peak for label in plot.labels], axis=0)), UNEXPLAINED, lw=0.8)
    for role, is_loss, labels in _by_style(plot.labels):
        peaks = [label.peak for label in labels]
        _lines(axes, list(sticks[peaks]), role, lw=0.9 if role == COMMON else 1.6)
        _marks(axes, [(mz[peak], tips[peak]) for peak in peaks if role != COMMON], role, is_loss)


def _label_text(plot: AnnotatedSpectrum, label: PeakLabel) -> str:
    intensity = float(plot.intensity[label.peak])
    return label.text + f" \N{RIGHTWARDS ARROW} {intensity:.0f}%" * (intensity > plot.top + 0.01)


def _weight(label: PeakLabel) -> str:
    return "normal" if label.role == COMMON else "bold"


def _draw_labels(axes: Axes, plot: AnnotatedSpectrum, height: float) -> None:
    """The intensity axis goes on for as long as the labels need."""
    (low, high), width = axes.get_xlim(), _RIGHT - _LEFT
    x, shares = (plot.mz - low) * width / (high - low), np.minimum(plot.intensity / plot.top, 1)
    labels = sorted(plot.labels, key=lambda each: (each.role == COMMON, -plot.intensity[each.peak]))
    wanted = [
        WantedLabel(
            x[each.peak],
            shares[each.peak],
            _text_width(_label_text(plot, each), _LABEL_SIZE, _weight(each)),
            is_major=each.role != COMMON or shares[each.peak] >= 1 / 3,
        )
        for each in labels
    ]
    tallest, feet = place_labels(wanted, x, shares, (width, height), _LABEL_THICKNESS)
    axes.set_ylim(0, plot.top * height / tallest)
    leaders = defaultdict(list)
    for number, foot in feet.items():
        label, tip = labels[number], (wanted[number].x, wanted[number].share * tallest)
        ends = [(low + at * (high - low) / width, up * plot.top / tallest) for at, up in (tip, foot)]
        font: dict[str, Any] = {"size": _LABEL_SIZE, "color": COLOURS[label.role], "weight": _weight(label)}
        axes.text(*ends[1], _label_text(plot, label), rotation=90, ha="center", va="bottom", **font)
        if abs(foot[0] - tip[0]) > 1 or foot[1] > tip[1] + _LABEL_THICKNESS:
            leaders[label.role].append(ends)
    for role, paths in leaders.items():
        _lines(axes, paths, role, lw=0.5, ls=":")


def _draw_errors(axes: Axes, plot: AnnotatedSpectrum) -> None:
    axes.axhline(0, color=COLOURS["rule"], lw=1, zorder=0)
    limit = plot.error_limit
    for role, is_loss, labels in _by_style(plot.labels):
        _marks(
            axes,
            [(plot.mz[each.peak], min(max(each.error, -limit), limit)) for each in labels],
            role,
            is_loss,
        )
    axes.set(
        ylim=(-1.15 * limit, 1.15 * limit), yticks=(-limit, 0, limit), ylabel=f"Error ({plot.error_unit})"
    )
