"""Puts the page together."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from openms_phosloc.report.overview import median_error
from openms_phosloc.report.packing import pack
from openms_phosloc.report.palette import COLOURS
from openms_phosloc.report.runs import verdict_of
from openms_phosloc.version import __version__

_SCRIPTS = ("drawing", "labels", "spectrum", "quantities", "table", "matches", "sites", "main")


def render_page(**values: Any) -> str:
    folder = files("openms_phosloc.report") / "page"
    script = "\n".join((folder / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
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
        packed_colours=pack(COLOURS),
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
