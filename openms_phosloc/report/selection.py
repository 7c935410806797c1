"""Shares the room in the page out among the files: which matches it lists, and whose spectra it holds."""

from collections import Counter
from collections.abc import Sequence

from openms_phosloc.core.status import Status
from openms_phosloc.io.results.records import USED, LocalizedFile, LocalizedMatch
from openms_phosloc.sites.site import Site

MAX_LISTED_MATCHES = 100_000
"""A browser takes seconds to open more. The best match of each site is listed regardless."""


class Selection:
    """Takes the files in turn. Each gets its sites' best spectra, and a share of the rest by its size."""

    def __init__(self, sites: Sequence[Site], matches: int, max_spectra: int, is_searched: bool) -> None:
        """If `is_searched`, the user has said which spectra are wanted, and none is reserved."""
        self._best_of: dict[tuple[int, int], list[int]] = {}
        """By run and identification."""
        for number, site in sorted(enumerate(sites), key=lambda each: _priority(each[1])):
            best = site.assignments[0].best_match
            self._best_of.setdefault((best.run, best.entry), []).append(number)
        self._is_searched = is_searched
        self._reserved = set() if is_searched else set(list(self._best_of)[:max_spectra])
        self._reserved_by_run = Counter(run for run, _ in self._reserved)
        self._listed_share = MAX_LISTED_MATCHES / max(matches, 1)
        self._room, self._matches_left = max_spectra, matches

    def best_of(self, match: LocalizedMatch) -> Sequence[int]:
        """The sites whose best match it is."""
        return self._best_of.get((match.run, match.entry), ())

    def ranked(self, file: LocalizedFile) -> list[LocalizedMatch]:
        """The most wanted first."""

        def priority(match: LocalizedMatch) -> tuple[bool, bool, bool, bool, bool, float]:
            key = match.run, match.entry
            return (
                match.outcome != USED,
                key not in self._reserved,
                key not in self._best_of,
                match.placed is None,
                match.status == Status.UNAMBIGUOUS,
                -match.placed.score if match.placed else 0.0,
            )

        return sorted(file.matches, key=priority)

    def spectra_allowed(self, file: LocalizedFile) -> int:
        """`note_file` must follow."""
        if self._is_searched or not file.matches:
            return self._room
        own = sum(self._reserved_by_run[run] for run in file.run_numbers)
        reserved = self._reserved_by_run.total()
        spare = (self._room - reserved) * (len(file.matches) - own)
        return own + -(-spare // max(self._matches_left - reserved, 1))

    def note_file(self, file: LocalizedFile, spectra: int) -> None:
        self._room -= spectra
        self._matches_left -= len(file.matches)
        for run in file.run_numbers:
            del self._reserved_by_run[run]

    def listed(self, ranked: Sequence[LocalizedMatch]) -> set[int]:
        """The identifications of a file that the table of matches lists."""
        share = round(self._listed_share * len(ranked))
        return {match.entry for number, match in enumerate(ranked) if number < share or self.best_of(match)}


def _priority(site: Site) -> tuple[bool, bool, float]:
    return not site.is_accepted, not site.has_rivals, -site.best_score
