"""The one declaration of a parameter, from which every interface is generated."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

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


@dataclass(frozen=True)
class Parameter:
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
