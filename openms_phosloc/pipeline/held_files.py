"""Holds a study's localized files until its sites are known."""

import pickle
from collections import deque
from collections.abc import Iterator

from isal import isal_zlib

from openms_phosloc.io.results.records import LocalizedFile

_PLAIN_MATCHES = 100_000
"""Further files wait in compressed form, so that a large study fits into memory."""


class HeldFiles:
    def __init__(self) -> None:
        self._files: deque[LocalizedFile | bytes] = deque()
        self._matches = 0

    def add(self, file: LocalizedFile) -> None:
        self._matches += len(file.matches)
        is_plain = not self._files or self._matches <= _PLAIN_MATCHES
        self._files.append(file if is_plain else isal_zlib.compress(pickle.dumps(file)))

    def taken(self) -> Iterator[LocalizedFile]:
        """Give each file in turn, and let go of it."""
        while self._files:
            file = self._files.popleft()
            yield pickle.loads(isal_zlib.decompress(file)) if isinstance(file, bytes) else file
