"""The new meta values of many elements, by column: that is quick to spell, and small to keep.

Spelt one by one after the scoring, they would add an eighth to the time of PhosLoc on two threads.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain, islice, pairwise, repeat
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.localization import MetaValue
from openms_phosloc.io.identifications.idxml_text.floats import float_texts
from openms_phosloc.io.identifications.idxml_text.user_params import all_escaped, marker


class MetaValueColumn:
    """The values of one name. Those of lists are laid end to end."""

    def __init__(self, values: Sequence[Any]) -> None:
        self._starts: list[int] | None = None
        items, types = values, set(map(type, values))
        if types == {list}:
            self._starts = list(accumulate(map(len, values), initial=0))
            items = list(chain.from_iterable(values))
            # To OpenMS an empty list is one of strings.
            types = set(map(type, items)) | (set() if all(values) else {str})
        self.is_uniform = len(types) == 1
        first = items[0] if items else ""
        self.kind = "string" if isinstance(first, str) else "float" if isinstance(first, float) else "int"
        self.items: Any = np.array(items) if self.kind == "float" and self.is_uniform else items

    def value(self, row: int) -> MetaValue:
        """Just as it was given, though its text may have fewer digits."""
        found = self.items[self._starts[row] : self._starts[row + 1]] if self._starts else self.items[row]
        return found.tolist() if self.kind == "float" else found

    def parts(self, name: str, indent: str, floats: Iterator[str]) -> tuple[Iterable[str], ...]:
        """For each line: its start, its value and its end. `floats` has the texts of the floats."""
        if self.kind == "float":
            texts: Sequence[str] = list(islice(floats, len(self.items)))
        else:
            texts = list(map(str, map(int, self.items))) if self.kind == "int" else all_escaped(self.items)
        start = f'\n{indent}<UserParam type="{self.kind}{"List" if self._starts else ""}{marker(name)}'
        if not self._starts:
            return repeat(start), texts, repeat('"/>')
        if self.kind == "string":
            texts = [text.replace(",", "\\|") for text in texts]
        join = ("," if self.kind == "string" else ", ").join
        lists = [join(texts[first:end]) for first, end in pairwise(self._starts)]
        return repeat(start + "["), lists, repeat(']"/>')


Columns = dict[str, MetaValueColumn]


class MetaValueTable(NamedTuple):
    """Holders that have the same names, with one type for each."""

    members: list[int]
    columns: Columns
    lines: Iterable[str]
    """For each member, the lines of its UserParams. Each line begins with its line break."""


def tables_of(holders: Sequence[Mapping[str, MetaValue]], indent: str) -> Iterator[MetaValueTable]:
    alike = defaultdict(list)
    for index, values in enumerate(holders):
        alike[tuple(values)].append(index)
    found = [each for names, members in alike.items() if names for each in _uniform(holders, members)]
    floats = [column.items for _, columns in found for column in columns.values() if column.kind == "float"]
    texts = iter(float_texts(np.concatenate(floats)) if floats else ())
    for members, columns in found:
        parts = [part for name, column in columns.items() for part in column.parts(name, indent, texts)]
        yield MetaValueTable(members, columns, map("".join, zip(*parts, strict=False)))


def _uniform(
    holders: Sequence[Mapping[str, MetaValue]], members: list[int]
) -> Iterator[tuple[list[int], Columns]]:
    by_name = zip(*[holders[index].values() for index in members], strict=True)
    columns = dict(zip(holders[members[0]], map(MetaValueColumn, by_name), strict=True))
    if len(members) == 1 or all(column.is_uniform for column in columns.values()):
        yield members, columns
    else:
        for index in members:
            yield from _uniform(holders, [index])
