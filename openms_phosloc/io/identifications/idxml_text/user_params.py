"""Meta values as the UserParam elements of idXML, spelt as OpenMS spells them."""

import html
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, chain, islice, pairwise, repeat
from typing import Any

from openms_phosloc.core.localization import MetaValue
from openms_phosloc.io.identifications.idxml_text.floats import float_texts

_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;", "\n": "&#10;"}
)
_SPECIAL_SIGNS = "&<>\"'\n"
_SPECIAL = re.compile(f"[{_SPECIAL_SIGNS}]")
_NAME = re.compile(r'" name="([^"]*)"')


def escaped(text: str) -> str:
    return text.translate(_ESCAPES) if _SPECIAL.search(text) else text


def unescaped(text: str) -> str:
    return html.unescape(text) if "&" in text else text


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


def lines_of(holders: Sequence[Mapping[str, MetaValue]], indent: str) -> list[str]:
    """For each holder, the lines of its values. Each line begins with its line break.

    The values of one name are spelt together, and all floats at once, which is several times faster.
    """
    alike = defaultdict(list)
    for index, values in enumerate(holders):
        alike[tuple(values)].append(index)
    tables = [table for members in alike.values() for table in _tables(holders, members)]
    floats = [column.items for _, columns in tables for column in columns if column.kind == "float"]
    spelt = iter(float_texts(list(chain.from_iterable(floats))))
    lines = [""] * len(holders)
    for members, columns in tables:
        parts = [part for column in columns for part in column.parts(indent, spelt)]
        for index, own in zip(members, map("".join, zip(*parts, strict=False)), strict=False):
            lines[index] = own
    return lines


class _Column:
    """The values of one name. Those of lists are laid end to end."""

    def __init__(self, name: str, values: Sequence[Any]) -> None:
        types = set(map(type, values))
        self._name, self._sizes = name, list(map(len, values)) if types == {list} else None
        self.items = list(chain.from_iterable(values)) if self._sizes else values
        if self._sizes:
            types = set(map(type, self.items)) | ({str} if 0 in self._sizes else set())
        self.is_uniform = len(types) == 1
        first = self.items[0] if self.items else ""
        self.kind = "string" if isinstance(first, str) else "float" if isinstance(first, float) else "int"

    def parts(self, indent: str, floats: Iterator[str]) -> tuple[Iterable[str], ...]:
        """For each line: its start, its value and its end."""
        texts = self.items
        if self.kind == "float":
            texts = list(islice(floats, len(texts)))
        elif self.kind == "int":
            texts = list(map(str, map(int, texts)))
        elif any(map("".join(texts).__contains__, _SPECIAL_SIGNS)):
            texts = list(map(escaped, texts))
        start = f'\n{indent}<UserParam type="{self.kind}{"List" if self._sizes else ""}{marker(self._name)}'
        if not self._sizes:
            return repeat(start), texts, repeat('"/>')
        if self.kind == "string":
            texts = [text.replace(",", "\\|") for text in texts]
        join = ("," if self.kind == "string" else ", ").join
        lists = [join(texts[first:end]) for first, end in pairwise(accumulate(self._sizes, initial=0))]
        return repeat(start + "["), lists, repeat(']"/>')


def _tables(
    holders: Sequence[Mapping[str, MetaValue]], members: list[int]
) -> Iterator[tuple[list[int], list[_Column]]]:
    """Holders with the same names, in parts whose columns each have one type."""
    by_name = zip(*[holders[index].values() for index in members], strict=True)
    columns = list(map(_Column, holders[members[0]], by_name))
    if len(members) == 1 or all(column.is_uniform for column in columns):
        yield members, columns
    else:
        for index in members:
            yield from _tables(holders, [index])
