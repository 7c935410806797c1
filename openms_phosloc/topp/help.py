"""The help screen, laid out as TOPP tools do."""

import os
from collections.abc import Sequence
from textwrap import fill

from openms_phosloc.topp.command_line import ACTIONS
from openms_phosloc.topp.declaration import ToolDeclaration
from openms_phosloc.topp.parameters import COMMON, Kind, Parameter, as_text
from openms_phosloc.version import __version__


def help_text(tool: ToolDeclaration, advanced: bool) -> str:
    width = _screen_width()
    own, common = (
        [p for p in group if advanced or not p.advanced] for group in (tool.parameters, COMMON + ACTIONS)
    )
    column = min(max(len(_synopsis(parameter)) for parameter in own + common) + 2, width // 2)
    lines = [fill(f"{tool.name} -- {tool.description}", width), f"Version: {__version__} (openms_phosloc)"]
    if tool.citations:
        lines.append("To cite:")
        for citation in tool.citations:
            text = f"{citation.text}. doi:{citation.doi}"
            lines.append(fill(text, width, initial_indent="  ", subsequent_indent="  "))
    lines += ["", *(fill(paragraph, width) for paragraph in tool.manual.splitlines())]
    lines += ["", "Usage:", f"  {tool.name} <options>"]
    lines += ["", "Options (mandatory options marked with '*'):", *_options(own, column, width)]
    lines += ["", "Common TOPP options:", *_options(common, column, width)]
    return "\n".join(lines) + "\n"


def _screen_width() -> int:
    try:
        return min(max(os.get_terminal_size(2).columns, 60), 140)
    except OSError:
        return 110


def _options(parameters: Sequence[Parameter], column: int, width: int) -> list[str]:
    return [
        fill(
            parameter.description + _details(parameter),
            width,
            initial_indent=f"{_synopsis(parameter)} ".ljust(column),
            subsequent_indent=" " * column,
            break_on_hyphens=False,
        )
        for parameter in parameters
    ]


def _synopsis(parameter: Parameter) -> str:
    if parameter.kind is Kind.FLAG:
        return f"  -{parameter.name}"
    nouns = {Kind.INT: "number", Kind.DOUBLE: "value", Kind.STRING: "choice" if parameter.choices else "text"}
    noun = nouns.get(parameter.kind, "file") + "s" * parameter.is_list
    return f"  -{parameter.name} <{noun}>{'*' * parameter.required}"


def _details(parameter: Parameter) -> str:
    default = parameter.initial if parameter.is_list else [parameter.initial]
    facts = {
        "default": [] if parameter.kind is Kind.FLAG or default == [""] else default,
        "valid": parameter.choices,
        "min": [] if parameter.minimum is None else [parameter.minimum],
        "max": [] if parameter.maximum is None else [parameter.maximum],
        "valid formats": parameter.formats,
    }
    quoted = {label: ", ".join(f"'{as_text(value)}'" for value in values) for label, values in facts.items()}
    details = " ".join(f"{label}: {text}" for label, text in quoted.items() if text)
    return f" ({details})" if details else ""
