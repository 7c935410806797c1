"""Writes a tool's parameters as INI or CTD, in the schema version that OpenMS 2.6 and 3.x both read."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from openms_phosloc.topp.declaration import CATEGORY, OPENMS, ToolDeclaration
from openms_phosloc.topp.parameters import Kind, Parameter, as_text
from openms_phosloc.topp.settings import resolve
from openms_phosloc.version import __version__

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def ini_text(tool: ToolDeclaration, values: Mapping[str, Any], instance: int = 1) -> str:
    """The INI file with `values` over the defaults."""
    return "\n".join([_DECLARATION, *_parameter_tree(tool, values, instance), ""])


def ctd_text(tool: ToolDeclaration) -> str:
    """The Common Tool Description, from which workflow editors build a node."""
    attributes = {"ctdVersion": "1.7", "version": __version__, "name": tool.name, "category": CATEGORY}
    lines = [
        _DECLARATION,
        _tag("tool", attributes),
        f"<description>{escape(tool.description, quote=False)}</description>",
        f"<manual>{escape(tool.manual, quote=False)}</manual>",
        "<citations>",
        *("  " + _tag("citation", {"doi": each.doi, "url": ""}, "/>") for each in (*tool.citations, OPENMS)),
        "</citations>",
        *_parameter_tree(tool, {}, 1),
        "</tool>",
    ]
    return "\n".join(lines) + "\n"


def item_lines(tool: ToolDeclaration, values: Mapping[str, Any]) -> list[str]:
    """The ITEM and ITEMLIST elements alone."""
    settings = resolve(tool.all_parameters, values)
    return [line for parameter in tool.all_parameters for line in _item(parameter, settings[parameter.name])]


def _parameter_tree(tool: ToolDeclaration, values: Mapping[str, Any], instance: int) -> Iterator[str]:
    version = Parameter("version", Kind.STRING, "Version of the tool that wrote this file", advanced=True)
    yield '<PARAMETERS version="1.7.0">'
    yield "  " + _tag("NODE", {"name": tool.name, "description": tool.description})
    yield from ("    " + line for line in _item(version, __version__))
    yield "    " + _tag("NODE", {"name": instance, "description": f"Instance {instance} of {tool.name}"})
    yield from ("      " + line for line in item_lines(tool, values))
    yield from ("    </NODE>", "  </NODE>", "</PARAMETERS>")


def _item(parameter: Parameter, value: Any) -> Iterator[str]:
    attributes = {
        "type": parameter.kind.value,
        "description": parameter.description.replace("\n", "#br#"),
        "required": parameter.required,
        "advanced": parameter.advanced,
    }
    if restrictions := _restrictions(parameter):
        attributes["restrictions"] = restrictions
    if parameter.formats:
        attributes["supported_formats"] = ",".join(f"*.{extension}" for extension in parameter.formats)
    if parameter.is_list:
        yield _tag("ITEMLIST", {"name": parameter.name} | attributes)
        yield from ("  " + _tag("LISTITEM", {"value": item}, "/>") for item in value)
        yield "</ITEMLIST>"
    else:
        yield _tag("ITEM", {"name": parameter.name, "value": value} | attributes, "/>")


def _restrictions(parameter: Parameter) -> str:
    bounds = (parameter.minimum, parameter.maximum)
    if bounds == (None, None):
        return ",".join(parameter.choices)
    number = int if parameter.kind is Kind.INT else float
    return ":".join("" if bound is None else str(number(bound)) for bound in bounds)


def _tag(name: str, attributes: Mapping[str, Any], end: str = ">") -> str:
    # A parser would turn a literal tab or line break in an attribute into a space.
    kept = {9: "&#9;", 10: "&#10;", 13: "&#13;"}
    pairs = (f'{key}="{escape(as_text(value)).translate(kept)}"' for key, value in attributes.items())
    return f"<{name} {' '.join(pairs)}{end}"
