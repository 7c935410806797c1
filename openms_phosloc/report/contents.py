"""What the page and the PDF take from each file, once the study's sites are known."""

import pickle
from collections.abc import Iterator, Sequence

from openms_phosloc.core.status import Status
from openms_phosloc.io.results.records import LocalizedFile
from openms_phosloc.report.overview import Overview
from openms_phosloc.report.rows import MatchTable, PlotPlace
from openms_phosloc.report.runs import measure_runs
from openms_phosloc.report.selection import Selection
from openms_phosloc.report.site_rows import SiteNames
from openms_phosloc.report.spectra.annotation import AnnotatedSpectrum
from openms_phosloc.report.spectra.annotator import AnnotationJob, FileAnnotator
from openms_phosloc.sites.collection import CollectedSites, SiteCollector

_BLOCK_SPECTRA = 250
_SAMPLED_MATCHES, _SAMPLED_PER_RUN = 1000, 200


class Contents:
    def __init__(
        self, collector: SiteCollector, collected: CollectedSites, max_spectra: int, searches: Sequence[str]
    ) -> None:
        self.run_names, self.total = collector.run_names(), collector.outcomes.total()
        self.names = SiteNames(collected, collector.proteome.proteins)
        self.overview, self.matches = Overview(), MatchTable(collected, self.names, self.run_names)
        self._blocks = 0
        self.wanted = self.tried = self.shown = 0
        """The matches whose spectra the searches ask for, those for which there was room, and those drawn."""
        self._sites, self._searches = collected.sites, searches
        self._selection = Selection(self._sites, self.total, max_spectra, bool(searches))
        self._site_plots: dict[int, bytes] = {}
        """Pickled, which takes a fifth of the memory."""

    def add_to_page(self, file: LocalizedFile, annotator: FileAnnotator) -> Iterator[AnnotationJob]:
        """Yields the job for each of the file's blocks of spectra, while it lists and counts the matches."""
        ranked = self._selection.ranked(file)
        wanted = [each for each in ranked if not self._searches or self.matches.answers(each, self._searches)]
        places: dict[int, PlotPlace] = {}
        allowed = room = self._selection.spectra_allowed(file)
        while chunk := wanted[len(places) : len(places) + min(room, _BLOCK_SPECTRA)]:
            job, in_block = annotator.job(list(map(self.matches.subject, chunk)))
            for match, place in zip(chunk, in_block, strict=True):
                places[match.entry] = place if isinstance(place, Status) else (self._blocks, place)
            self._blocks += 1
            room -= len(job.spectra)
            yield job
        self._selection.note_file(file, allowed - room)
        self.wanted += len(wanted)
        self.tried += len(places)
        self.shown += allowed - room
        listed = self._selection.listed(ranked) | places.keys()
        for match in file.matches:
            if match.entry in listed:
                self.matches.add(match, self._selection.best_of(match), places.get(match.entry))
        sample_size = max(_SAMPLED_MATCHES // len(self.run_names), _SAMPLED_PER_RUN)
        runs = measure_runs(file, self.run_names, annotator.read, annotator.modification, sample_size)
        self.overview.add(file, runs)

    def add_to_pdf(self, file: LocalizedFile, annotator: FileAnnotator) -> None:
        """Keep the spectra that are the best of an accepted site, each under that site's name."""
        subjects = {
            number: self.matches.subject(match)._replace(
                protein_sites=self.names.of_site(site, with_accession=True), site=site.assignments[0].site
            )
            for match in file.matches
            for number in self._selection.best_of(match)
            if (site := self._sites[number]).is_accepted
        }
        numbers = list(subjects)
        for start in range(0, len(numbers), _BLOCK_SPECTRA):
            chunk = numbers[start : start + _BLOCK_SPECTRA]
            for number, plot in zip(chunk, annotator.annotated([subjects[n] for n in chunk]), strict=True):
                if not isinstance(plot, Status):
                    self._site_plots[number] = pickle.dumps(plot)

    @property
    def pdf_pages(self) -> int:
        return len(self._site_plots)

    def site_plots(self) -> Iterator[AnnotatedSpectrum]:
        """In the order of the site table."""
        return (pickle.loads(self._site_plots[site]) for site in sorted(self._site_plots))
