"""A run whose hits are scored even if their precursors show another number of phosphates.

To a localizer that is a mismatch, and many of them mean that the files do not belong together. To
validation it is the very fault that is being looked for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.io.identifications.hits import Hit
from openms_phosloc.methods.debunker.features import MAX_PHOSPHATES
from openms_phosloc.run.paired_run import Run


def recounted(hits: Sequence[Hit], results: Sequence[object]) -> Iterator[dict[int, Hit]]:
    """For each number of phosphates in turn, the hits whose result is still a mismatch, with that number."""
    for count in range(MAX_PHOSPHATES + 1):
        retried = {}
        for index, (hit, result) in enumerate(zip(hits, results, strict=True)):
            peptide = hit.sequence.peptide
            if result is Status.PRECURSOR_MISMATCH and len(peptide.sites) != count <= len(peptide.candidates):
                other = peptide._replace(sites=peptide.candidates[:count])
                retried[index] = replace(hit, sequence=hit.sequence._replace(peptide=other))
        if retried:
            yield retried


class AnyPhosphateCountRun(Run):
    """A match's peptide has as many phosphates as its precursor shows."""

    def matches(self, hits: Sequence[Hit]) -> list[Match | Status]:
        return self._recount(hits, super().matches(hits))

    def first_matches(self, hits: Sequence[Hit], share: float = 1.0) -> list[Match | Status]:
        found = super().first_matches(hits, share)
        return self._recount(hits[: len(found)], found)

    def _recount(self, hits: Sequence[Hit], found: list[Match | Status]) -> list[Match | Status]:
        for retried in recounted(hits, found):
            for index, match in zip(retried, super().matches(list(retried.values())), strict=True):
                found[index] = match
        return found
