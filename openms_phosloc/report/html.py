"""Puts the page together. Its data is compressed, and a block of spectra is unpacked when it is needed."""

import base64
import gzip
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from openms_phosloc.report.annotation import AnnotatedSpectrum
from openms_phosloc.report.figure import LEGEND
from openms_phosloc.report.overview import median_error
from openms_phosloc.report.palette import COLOURS
from openms_phosloc.report.runs import verdict_of
from openms_phosloc.version import __version__

_SCRIPTS = ("drawing.js", "spectrum.js", "table.js", "matches.js", "sites.js", "main.js")


def pack(value: object) -> str:
    """Base64 has no character that means anything in HTML, whatever the user's text holds."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def pack_spectra(plots: Sequence[AnnotatedSpectrum]) -> str:
    records = []
    for plot in plots:
        # Whole-number steps between peaks pack into half the room of their m/z.
        steps = np.diff(np.rint(np.array(plot.mz) * 1e4).astype(int), prepend=0).tolist()
        ladders = [ladder._asdict() for ladder in plot.ladders]
        records.append(plot._asdict() | {"mz": steps, "ladders": ladders})
    return pack(records)


def render_page(**values: Any) -> str:
    folder = files("openms_phosloc.report") / "page"
    script = "\n".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    environment = Environment(
        loader=PackageLoader("openms_phosloc.report", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["number"] = "{:,}".format
    environment.filters["share"] = _share
    environment.filters["verdict"] = verdict_of
    environment.filters["median_error"] = median_error
    return environment.get_template("report.html.j2").render(
        values,
        version=__version__,
        colours=COLOURS,
        appearance=pack({"colours": COLOURS, "legend": LEGEND}),
        style=(folder / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _share(part: int, whole: int) -> str:
    """Only all is 100%, and only none is 0%."""
    if not whole:
        return "\N{EN DASH}"
    share = part / whole
    return ">99%" if 0.99 < share < 1 else "<1%" if 0 < share < 0.01 else f"{share:.0%}"
