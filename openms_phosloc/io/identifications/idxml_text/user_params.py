"""Reads, removes and writes the UserParam elements of idXML, spelt as OpenMS spells them."""

import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from openms_phosloc.core.localization import MetaValue
from openms_phosloc.io.xml_files import unescaped

_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;", "\n": "&#10;"}
)
_SPECIAL = re.compile("[&<>\"'\n]")
_NAME = re.compile(r'" name="([^"]*)"')


def escaped(text: str) -> str:
    return text.translate(_ESCAPES) if _SPECIAL.search(text) else text


@lru_cache(maxsize=1024)
def marker(name: str) -> str:
    """No value holds a quotation mark, so this is found only in the UserParam of that name."""
    return f'" name="{escaped(name)}" value="'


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


def without(params: str, name: str) -> str:
    sought, at = marker(name), len(params)
    while (at := params.rfind(sought, 0, at)) >= 0:
        before = params[: params.rfind("<", 0, at)].rstrip()
        end = params.find(">", params.find('"', at + len(sought))) + 1
        params, at = before + params[end:], len(before)
    return params


def lines_of(values: Mapping[str, MetaValue], depth: int) -> str:
    """A UserParam for each value. Each line begins with its line break, and `depth` tabs."""
    start, lines = "\n" + "\t" * depth + '<UserParam type="', []
    for name, value in values.items():
        kind, text = _typed_text(value)
        lines.append(f'{start}{kind}{marker(name)}{text}"/>')
    return "".join(lines)


def _typed_text(value: MetaValue) -> tuple[str, str]:
    if isinstance(value, float):
        return "float", float_text(value)
    if isinstance(value, str):
        return "string", escaped(value)
    if not isinstance(value, list):
        return "int", str(int(value))
    items: list[Any] = value
    # To OpenMS an empty list is one of strings.
    if not items or isinstance(items[0], str):
        return "stringList", "[" + ",".join([escaped(item).replace(",", "\\|") for item in items]) + "]"
    if isinstance(items[0], float):
        return "floatList", f"[{', '.join(map(float_text, items))}]"
    return "intList", f"[{', '.join(map(str, items))}]"


def float_text(value: float) -> str:
    """From 0.01 to 10,000, 15 decimals. Otherwise an exponent, and the fewest digits that are exact."""
    if 0.01 <= abs(value) < 1e4:
        text = f"{value:.15f}".rstrip("0")
        return text + "0" if text[-1] == "." else text
    text = float.__repr__(value)
    if not value or not math.isfinite(value):
        return text.replace("nan", "NaN")
    if "e" not in text:
        text = f"{value:.{len(text.replace('.', '').strip('-0')) - 1}e}"
    return (text if "." in text else text.replace("e", ".0e")).replace("+", "")
