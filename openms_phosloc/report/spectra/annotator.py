"""Annotates the spectra of a localized file."""

from collections import defaultdict
from collections.abc import Sequence

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.localization import Localizer
from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.io.results.records import LocalizedFile
from openms_phosloc.report.spectra.annotation import AnnotatedSpectrum, Subject, annotate
from openms_phosloc.report.spectra.index import ReadSpectra
from openms_phosloc.report.spectra.runner_up import restored_localizer


class FileAnnotator:
    """Each run's spectra are weighed by its localizer as that was fitted to the run."""

    def __init__(self, file: LocalizedFile, read: ReadSpectra, modification: Modification) -> None:
        self._file, self.read, self.modification = file, read, modification
        self._localizers: dict[int, Localizer] = {}

    def annotated(self, subjects: Sequence[Subject]) -> list[AnnotatedSpectrum | Status]:
        """Each subject's plot, or why it has none. Give a bounded number."""
        found = self.read([subject.record for subject in subjects])
        by_run = defaultdict[int, list[tuple[Subject, Match]]](list)
        for subject, match in zip(subjects, found, strict=True):
            if isinstance(match, Match):
                by_run[subject.record.run].append((subject, match))
        plots = {
            run: iter(annotate(own, self._localizer(run), self.modification)) for run, own in by_run.items()
        }
        return [
            match if isinstance(match, Status) else next(plots[subject.record.run])
            for subject, match in zip(subjects, found, strict=True)
        ]

    def _localizer(self, run: int) -> Localizer:
        if run not in self._localizers:
            values = self._file.runs[run - self._file.first_run].localizer_values
            self._localizers[run] = restored_localizer(self._file.localizer, values)
        return self._localizers[run]
