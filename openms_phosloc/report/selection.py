"""Shares the room in the page out among the files: which matches it lists, and whose spectra it holds."""

from collections import Counter
from collections.abc import Sequence

from openms_phosloc.core.status import Status
from openms_phosloc.io.results.records import USED
from openms_phosloc.report.rows import Row, best_match_key
from openms_phosloc.sites.site import Site

MAX_LISTED_MATCHES = 100_000
"""A browser takes seconds to open more. The best match of each site is listed regardless."""


class Selection:
    """Takes the files in turn. Each gets its sites' best spectra, and a share of the rest by its size."""

    def __init__(
        self, sites: Sequence[Site], matches: int, max_spectra: int, searches: Sequence[str]
    ) -> None:
        self._searches = searches
        ranked = sorted(sites, key=lambda site: (not site.has_rivals, -site.assignments[0].best_match.score))
        self._best = dict.fromkeys(map(best_match_key, ranked))
        self._reserved = set() if searches else set(list(self._best)[:max_spectra])
        self._reserved_by_run = Counter(run for run, *_ in self._reserved)
        self._listed_share = MAX_LISTED_MATCHES / max(matches, 1)
        self._room, self._matches_left = max_spectra, matches

    def ranked(self, rows: Sequence[Row]) -> list[int]:
        """The rows' indices, the most wanted first."""

        def priority(index: int) -> tuple[bool, bool, bool, bool, bool, float]:
            row = rows[index]
            return (
                row.seen.outcome != USED,
                row.key not in self._reserved,
                row.key not in self._best,
                row.seen.placed is None,
                row.status == Status.UNAMBIGUOUS,
                -row.seen.placed.score if row.seen.placed else 0.0,
            )

        return sorted(range(len(rows)), key=priority)

    def is_wanted(self, row: Row) -> bool:
        return not self._searches or any(map(row.answers, self._searches))

    def spectra_allowed(self, rows: Sequence[Row]) -> int:
        """For the next file. `note_file` must follow."""
        if self._searches or not rows:
            return self._room
        own = sum(self._reserved_by_run[run] for run in {row.seen.run for row in rows})
        reserved = self._reserved_by_run.total()
        spare = (self._room - reserved) * (len(rows) - own)
        return own + -(-spare // max(self._matches_left - reserved, 1))

    def note_file(self, rows: Sequence[Row], spectra: int) -> None:
        self._room -= spectra
        self._matches_left -= len(rows)
        for run in {row.seen.run for row in rows}:
            del self._reserved_by_run[run]

    def listed(self, rows: Sequence[Row], ranked: Sequence[int]) -> set[int]:
        best = {index for index, row in enumerate(rows) if row.key in self._best}
        return best | set(ranked[: round(self._listed_share * len(rows))])
