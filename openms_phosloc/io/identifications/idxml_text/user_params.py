"""Finds, reads and replaces the UserParam elements in a stretch of idXML."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from openms_phosloc.core.localization import MetaValue
from openms_phosloc.io.xml_files import unescaped

_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;", "\n": "&#10;"}
)
_SPECIAL_SIGNS = "&<>\"'\n"
_SPECIAL = re.compile(f"[{_SPECIAL_SIGNS}]")
_NAME = re.compile(r'" name="([^"]*)"')


def escaped(text: str) -> str:
    return text.translate(_ESCAPES) if _SPECIAL.search(text) else text


def all_escaped(texts: Sequence[str]) -> Sequence[str]:
    return list(map(escaped, texts)) if any(map("".join(texts).__contains__, _SPECIAL_SIGNS)) else texts


@lru_cache(maxsize=1024)
def marker(name: str) -> str:
    """No value holds a quotation mark, so this is found only in the UserParam of that name."""
    return f'" name="{escaped(name)}" value="'


@lru_cache(maxsize=1024)
def any_of(names: frozenset[str]) -> re.Pattern[str]:
    return re.compile(f' name="(?:{"|".join(re.escape(escaped(name)) for name in sorted(names))})"')


def names_in(params: str) -> list[str]:
    return [unescaped(name) for name in _NAME.findall(params)]


def _items(text: str) -> list[str]:
    return text[1:-1].split(",") if text != "[]" else []


_READERS: dict[str, Callable[[str], MetaValue]] = {
    "string": unescaped,
    "float": float,
    "int": int,
    "stringList": lambda text: [each.replace("\\|", ",") for each in _items(unescaped(text))],
    "floatList": lambda text: list(map(float, _items(text))),
    "intList": lambda text: list(map(int, _items(text))),
}


def value_in(params: str, name: str) -> MetaValue | None:
    """Of two with one name, the last counts."""
    before, found, after = params.rpartition(marker(name))
    return _READERS[before.rpartition('"')[2]](after.partition('"')[0]) if found else None


def replaced(params: str, name: str, line: str = "") -> str:
    """With `line` in place of each UserParam of this name."""
    sought, at = marker(name), len(params)
    while (at := params.rfind(sought, 0, at)) >= 0:
        before = params[: params.rfind("<", 0, at)].rstrip()
        end = params.find(">", params.find('"', at + len(sought))) + 1
        params, at = before + line + params[end:], len(before)
    return params
