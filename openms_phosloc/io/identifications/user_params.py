"""Meta values as the UserParam elements of idXML, spelt as OpenMS spells them."""

import html
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, chain, pairwise
from typing import Any

from openms_phosloc.core.localization import MetaValue

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;"})
_SPECIAL = re.compile("[&<>\"']")
_NAME = re.compile(r'" name="([^"]*)"')
_shortest = float.__repr__


def escaped(text: str) -> str:
    return text.translate(_ESCAPES) if _SPECIAL.search(text) else text


def unescaped(text: str) -> str:
    return html.unescape(text) if "&" in text else text


def float_texts(values: Iterable[float]) -> list[str]:
    """With 15 decimals from 0.01 to 10,000, and else with an exponent and as many digits as it takes."""
    # The two common cases stand here, as a call would cost as much as the spelling.
    return [
        text
        if (0.01 <= value < 1e4 and (text := ("%.15f" % value).rstrip("0"))[-1] != ".")  # noqa: UP031
        or (0 < value < 1e-4 and "." in (text := _shortest(value)))
        else _rare_float_text(value)
        for value in values
    ]


def _rare_float_text(value: float) -> str:
    if not value or not math.isfinite(value):
        return _shortest(value).replace("nan", "NaN")
    if 0.01 <= abs(value) < 1e4:
        text = f"{value:.15f}".rstrip("0")
        return text + "0" * text.endswith(".")
    text = _shortest(value)
    if "e" not in text:
        text = f"{value:.{len(text.replace('.', '').strip('-0')) - 1}e}"
    return (text if "." in text else text.replace("e", ".0e")).replace("+", "")


@lru_cache(maxsize=1024)
def marker(name: str) -> str:
    """No value holds a quotation mark, so this is found only in the UserParam of that name."""
    return f'" name="{escaped(name)}" value="'


@lru_cache(maxsize=1024)
def any_of(names: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(f' name="(?:{"|".join(re.escape(escaped(name)) for name in names)})"')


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
    sought = marker(name)
    if sought not in params:
        return None
    before, _, after = params.rpartition(sought)
    return _READERS[before[before.rfind('"') + 1 :]](after[: after.find('"')])


def replaced(params: str, name: str, line: str = "") -> str:
    """With `line` in place of each UserParam of this name."""
    sought, at = marker(name), len(params)
    while (at := params.rfind(sought, 0, at)) >= 0:
        before = params[: params.rfind("<", 0, at)].rstrip()
        end = params.find(">", params.find('"', at + len(sought))) + 1
        params, at = before + line + params[end:], len(before)
    return params


def lines_of(holders: Sequence[Mapping[str, MetaValue]], indent: str) -> list[tuple[str, ...]]:
    """For each holder, a line for each of its values. Each line begins with its line break.

    The values of one name are spelt together, which is several times faster.
    """
    by_names = defaultdict(list)
    for index, values in enumerate(holders):
        by_names[tuple(values)].append(index)
    lines: list[tuple[str, ...]] = [()] * len(holders)
    for names, members in by_names.items():
        columns = zip(*[holders[index].values() for index in members], strict=True)
        spelt = [_lines(name, column, indent) for name, column in zip(names, columns, strict=True)]
        for index, own in zip(members, zip(*spelt, strict=True), strict=False):
            lines[index] = own
    return lines


def _lines(name: str, column: Sequence[Any], indent: str) -> list[str]:
    are_lists = isinstance(column[0], list)
    is_uniform = len(set(map(type, column))) == 1
    items = list(chain.from_iterable(column)) if are_lists and is_uniform else column
    if are_lists and is_uniform:
        is_uniform = all(column) and len(set(map(type, items))) == 1
    if not is_uniform and len(column) > 1:
        return [line for value in column for line in _lines(name, [value], indent)]
    kind, texts = _spelt(items)
    start = f'\n{indent}<UserParam type="{kind}{"List" * are_lists}{marker(name)}'
    if not are_lists:
        return [f'{start}{text}"/>' for text in texts]
    if kind == "string":
        texts = [text.replace(",", "\\|") for text in texts]
    join, spans = ("," if kind == "string" else ", ").join, pairwise(accumulate(map(len, column), initial=0))
    return [f'{start}[{join(texts[first:end])}]"/>' for first, end in spans]


def _spelt(items: Sequence[Any]) -> tuple[str, Sequence[str]]:
    """The type and the texts of values of one type."""
    if not items or isinstance(items[0], str):
        joined = "".join(items)
        return "string", list(map(escaped, items)) if any(sign in joined for sign in "&<>\"'") else items
    if isinstance(items[0], float):
        return "float", float_texts(items)
    return "int", list(map(str, map(int, items)))
