"""Reads the spectra of a localized file, and annotates them here or in a worker process."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.localization import Localizer
from openms_phosloc.core.match import Match
from openms_phosloc.core.status import Status
from openms_phosloc.io.results.records import LocalizedFile
from openms_phosloc.report.spectra.annotation import AnnotatedSpectrum, Subject, annotate
from openms_phosloc.report.spectra.index import ReadSpectra
from openms_phosloc.report.spectra.runner_up import restored_localizer


class AnnotationJob(NamedTuple):
    """All that it takes to annotate some spectra."""

    spectra: list[tuple[Subject, Match]]
    localizers: dict[int, Localizer]
    """By run, as they were fitted to it."""
    modification: Modification

    def plots(self) -> list[AnnotatedSpectrum]:
        by_run = defaultdict[int, list[tuple[Subject, Match]]](list)
        for subject, match in self.spectra:
            by_run[subject.record.run].append((subject, match))
        plots = {
            run: iter(annotate(own, self.localizers[run], self.modification)) for run, own in by_run.items()
        }
        return [next(plots[subject.record.run]) for subject, _ in self.spectra]


class FileAnnotator:
    def __init__(self, file: LocalizedFile, read: ReadSpectra, modification: Modification) -> None:
        self._file, self.read, self.modification = file, read, modification
        self._localizers: dict[int, Localizer] = {}

    def job(self, subjects: Sequence[Subject]) -> tuple[AnnotationJob, list[int | Status]]:
        """With each subject's place in the job, or why it has no spectrum. Give a bounded number."""
        job, places = AnnotationJob([], {}, self.modification), list[int | Status]()
        for subject, match in zip(subjects, self.read([each.record for each in subjects]), strict=True):
            places.append(match if isinstance(match, Status) else len(job.spectra))
            if isinstance(match, Match):
                job.spectra.append((subject, match))
                job.localizers[subject.record.run] = self._localizer(subject.record.run)
        return job, places

    def annotated(self, subjects: Sequence[Subject]) -> list[AnnotatedSpectrum | Status]:
        """Each subject's plot, or why it has none."""
        job, places = self.job(subjects)
        plots = job.plots()
        return [place if isinstance(place, Status) else plots[place] for place in places]

    def _localizer(self, run: int) -> Localizer:
        if run not in self._localizers:
            values = self._file.runs[run - self._file.first_run].localizer_values
            self._localizers[run] = restored_localizer(self._file.localizer, values)
        return self._localizers[run]
