"""Fills the templates of this package."""

from typing import Any

from openms_phosloc.topp.declaration import CATEGORY, NOTICE
from openms_phosloc.topp.parameters import Kind, as_text
from openms_phosloc.version import __version__


def render(template: str, **values: Any) -> str:
    """Values are escaped in templates named *.xml.j2."""
    from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

    environment = Environment(
        loader=PackageLoader("openms_phosloc.export"),
        autoescape=select_autoescape(["xml.j2"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["as_text"] = as_text
    environment.globals.update(version=__version__, notice=NOTICE, category=CATEGORY, Kind=Kind)
    return environment.get_template(template).render(values)
