"""A run whose hits are scored even if their precursors show another number of phosphates.

To a localizer that is a mismatch, and many of them mean that the files do not belong together. To
validation it is the very fault that is being looked for.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.identification_files import load_identifications
from openms_phosloc.io.identifications import Hit, Identifications
from openms_phosloc.io.pairing import Source
from openms_phosloc.methods.debunker.features import MAX_PHOSPHATES
from openms_phosloc.pipeline.run import Run
from openms_phosloc.pipeline.workers import Workers
from openms_phosloc.topp.parameters import Settings

_HITS_PER_WORKER = 700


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


class DoubtingRun(Run):
    def matches(self, hits: Sequence[Hit]) -> list[Match | Status]:
        """A match's peptide has as many phosphates as its precursor shows."""
        found = super().matches(hits)
        for retried in recounted(hits, found):
            for index, match in zip(retried, super().matches(list(retried.values())), strict=True):
                found[index] = match
        return found


@contextmanager
def open_doubting_run(settings: Settings) -> Iterator[Run]:
    sources = [Source(path, path) for path in dict.fromkeys(settings["in"])]
    for source in sources:
        format_of(source.content, SPECTRA, "in")
    identifications = Identifications(load_identifications(settings["id"]), PHOSPHO, settings["id"])
    with Workers(min(settings["threads"], len(identifications.hits) // _HITS_PER_WORKER + 1)) as workers:
        yield DoubtingRun(identifications, sources, settings, workers)
