"""The one declaration of a parameter, from which every interface is generated."""

from collections.abc import Callable, Collection, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

Settings = Mapping[str, Any]
"""Checked values by parameter name. A file is a `str`, empty when not given; a list is a `list`."""


class Kind(StrEnum):
    """Value types, spelt as in INI and CTD files."""

    INT = "int"
    DOUBLE = "double"
    STRING = "string"
    FLAG = "bool"
    INPUT_FILE = "input-file"
    OUTPUT_FILE = "output-file"


# Not a dataclass: importing dataclasses would add a quarter to the time that --help takes.
class Parameter(NamedTuple):
    """One option of a tool. `formats` are a port's file extensions without the dot, the usual one first."""

    name: str
    kind: Kind
    description: str
    default: Any = None
    required: bool = False
    advanced: bool = False
    is_list: bool = False
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    formats: tuple[str, ...] = ()
    check: Callable[[Settings, Collection[str]], None] | None = None
    """Refuses a value that does not go with the other settings. It also gets the names that were typed."""
    is_local: bool = False
    """It names a folder, which a workflow engine can neither stage nor let its users choose."""

    @property
    def is_port(self) -> bool:
        return self.kind in (Kind.INPUT_FILE, Kind.OUTPUT_FILE)

    @property
    def initial(self) -> Any:
        """The value when none is given."""
        if self.is_list:
            return list(self.default or ())
        if self.kind is Kind.FLAG:
            return bool(self.default)
        if self.kind is Kind.DOUBLE:
            return float(self.default or 0)
        return (self.default or 0) if self.kind is Kind.INT else (self.default or "")


def as_text(value: Any) -> str:
    """One value as INI files and command lines spell it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _switch(name: str, description: str) -> Parameter:
    return Parameter(name, Kind.FLAG, description, default=False, advanced=True)


COMMON = (
    Parameter("log", Kind.STRING, "Append all messages to this file", advanced=True),
    Parameter("debug", Kind.INT, "Above 0, show details and tracebacks", default=0, advanced=True),
    Parameter("threads", Kind.INT, "Most processor cores to use; 0 uses all", default=1, minimum=0),
    _switch("no_progress", "Show no progress"),
    _switch("force", "Go on although inputs or settings look mistaken"),
    _switch("test", "Test mode, as in every TOPP tool"),
)
"""The options of every TOPP tool that are also in its INI file."""
