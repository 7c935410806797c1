"""Okabe and Ito's colours, which colour-blind readers can tell apart. Shape repeats what colour says."""

COLOURS = {
    "best": "#0072B2",
    "rival": "#D55E00",
    "doubt": "#E69F00",
    "second": "#009E73",
    "purple": "#CC79A7",
    "light": "#56B4E9",
    "common": "#3B4450",
    "unexplained": "#BCC3CC",
    "band": "#EEF2F6",
    "rule": "#DDE2E8",
    "ink": "#1B232E",
    "muted": "#5C6775",
}
