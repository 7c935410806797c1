"""Reads the values for one tool from an INI, CTD or JSON file."""

import json
import logging
import os
from pathlib import Path
from typing import Any
from xml.parsers import expat

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import read_text
from openms_phosloc.topp.declaration import ToolDeclaration
from openms_phosloc.topp.settings import resolve

log = logging.getLogger(__name__)

_LARGEST_BYTES = 16 * 2**20


def read_values(tool: ToolDeclaration, path: str, instance: int = 1) -> dict[str, Any]:
    """The checked values that the file sets."""
    text = read_text(path, _LARGEST_BYTES).strip()
    if text.startswith("{"):
        values = _json_values(text, path)
    else:
        values = _values_for(tool, _ItemParser(path).parse(text), path, instance)
    try:
        settings = resolve(tool.all_parameters, values)
    except PhosLocError as error:
        raise PhosLocError(error.exit_code, f"In '{path}': {error}") from None
    return {name: settings[name] for name, value in values.items() if value is not None}


def user_defaults(tool: ToolDeclaration) -> dict[str, Any]:
    """The values of <Tool>.ini in OpenMS's user directory, if there is one."""
    home = os.environ.get("OPENMS_HOME_PATH") or os.path.expanduser("~")  # noqa: PTH111 - Path.home may raise
    path = Path(home, f"{tool.name}.ini")
    if not os.access(path, os.F_OK):
        return {}
    log.warning("Taking defaults from '%s'.", path)
    return read_values(tool, str(path))


def _values_for(tool: ToolDeclaration, items: dict[str, Any], path: str, instance: int) -> dict[str, Any]:
    def section(prefix: str) -> dict[str, Any]:
        return {key.removeprefix(prefix): value for key, value in items.items() if key.startswith(prefix)}

    names = [name for name in (tool.name, tool.stands_in_for) if name]
    owner = next(
        (name for name in names if section(f"{name}:{instance}:") or section(f"common:{name}:")), tool.name
    )
    known = {parameter.name for parameter in tool.all_parameters}
    # The common section also serves other tools, so a name that is unknown there is no mistake.
    values = {name: value for name, value in section("common:").items() if name in known}
    values |= section(f"common:{owner}:") | section(f"{owner}:{instance}:")
    if not values:
        log.warning("'%s' has no section %s:%d, so the defaults apply.", path, tool.name, instance)
    return values


def _json_values(text: str, path: str) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        # CWL runners describe a file as an object.
        return value.get("path", value) if isinstance(value, dict) else value

    try:
        return {name: plain(value) for name, value in json.loads(text).items()}
    except (ValueError, RecursionError) as error:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' is not valid JSON: {error}") from None


class _ItemParser:
    """Collects values by their full names, such as `Tool:1:threads`."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._nodes: list[str] = []
        self._items: dict[str, Any] = {}
        self._list: list[str] = []
        self._has_parameters = False

    def parse(self, text: str) -> dict[str, Any]:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise self._corrupt(str(error)) from None
        except KeyError as error:
            raise self._corrupt(f"line {parser.CurrentLineNumber} lacks the attribute {error}") from None
        if not self._has_parameters:
            raise self._corrupt("it has no PARAMETERS element")
        return self._items

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "PARAMETERS":
            self._has_parameters = True
        elif tag == "NODE":
            self._nodes.append(attributes["name"])
            if len(self._nodes) > 100:
                raise self._corrupt("its sections are nested more than 100 deep")
        elif tag == "ITEM":
            self._items[":".join([*self._nodes, attributes["name"]])] = attributes["value"]
        elif tag == "ITEMLIST":
            self._list = self._items[":".join([*self._nodes, attributes["name"]])] = []
        elif tag == "LISTITEM":
            self._list.append(attributes["value"])

    def _end(self, tag: str) -> None:
        if tag == "NODE":
            self._nodes.pop()

    def _refuse_doctype(self, *_: object) -> None:
        raise self._corrupt("it has a DOCTYPE, and entities are never resolved")

    def _corrupt(self, cause: str) -> PhosLocError:
        return PhosLocError(
            ExitCode.INPUT_CORRUPT, f"'{self._path}' is not a valid INI or CTD file: {cause}."
        )
