"""Cuts the values out of a text that differs from a known one in nothing else."""

import re
from collections.abc import Mapping


class Stencil:
    """It steps over the fixed stretches by their lengths, and then compares them all at once.

    That is several times faster than to cut the text at each of its quotation marks.
    """

    def __init__(
        self, pieces: list[bytes], values: set[int], data: Mapping[int, tuple[bytes, bytes]]
    ) -> None:
        """`pieces` are the known text, cut at its quotation marks.

        What may differ are the `values` at these places, and the `data` between the two ends of other pieces.
        """
        self._places, fixed, pattern = sorted([*values, *data]), [b""], b""
        self._pieces = [b"" if place in data else piece for place, piece in enumerate(pieces)]
        for place, piece in enumerate(pieces):
            fixed[-1] += b'"' * (place > 0)
            if place in values or place in data:
                before, after = data.get(place, (b"", b""))
                fixed[-1] += before
                pattern += b"(.{%d}+)([^%b]*+)" % (len(fixed[-1]), b"<" if place in data else b'"')
                fixed.append(after)
            else:
                fixed[-1] += piece
        self._fixed = tuple(fixed)
        self._match = re.compile(pattern + b"(.{%d}+)" % len(fixed[-1]), re.DOTALL).fullmatch

    def cut(self, text: bytes) -> list[bytes] | None:
        """The text's pieces, with the bare data in place of those that hold any. None if it does not fit."""
        if not (found := self._match(text)) or (groups := found.groups())[::2] != self._fixed:
            return None
        pieces = self._pieces.copy()
        for place, value in zip(self._places, groups[1::2]):  # noqa: B905 - the keyword would slow it
            pieces[place] = value
        return pieces
