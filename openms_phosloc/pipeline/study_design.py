"""PhosLocStudy's design: the checks before the long work, and the measuring of the runs that it lists."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.consensus import Consensus
from openms_phosloc.io.design import read_design
from openms_phosloc.measure.assembly import Measurement
from openms_phosloc.measure.checks import check_spectra
from openms_phosloc.measure.confident_matches import ConfidentMatches, RunToMeasure
from openms_phosloc.measure.kits import choose_kit
from openms_phosloc.measure.options import Options
from openms_phosloc.measure.plan import measure_run, plan_measurement
from openms_phosloc.quantities.samples import Samples, entries_by_run, samples_of_runs
from openms_phosloc.run.searches import RunSearch
from openms_phosloc.run.workers import results_from_processes
from openms_phosloc.run_names import best_namesakes
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

_PEPTIDES_TO_JUDGE = 10
"""The few matches of a blank run say nothing about how the study was labelled."""


class StudyDesign:
    def __init__(self, spectra: Sequence[str], settings: Settings) -> None:
        """Raises unless the design fits these files, and they can be measured."""
        path, force = settings["design"], settings["force"]
        self._path, self._force = path, force
        self._entries = read_design(path)
        absent = [
            each.spectra_file for each in self._entries if not best_namesakes(each.spectra_file, spectra)
        ]
        if absent and not force:
            message = (
                f"'{path}' lists the run '{absent[0]}', which is not in -in, so its sample would be "
                "incomplete. Give that file too, or use -force to go on without it."
            )
            raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
        by_run = entries_by_run(self._entries, path, spectra, "-in", force)
        self._entries_by_file = {spectra[run]: entries for run, entries in sorted(by_run.items())}
        for file, entries in self._entries_by_file.items():
            check_spectra(file, entries)
        self._options = Options(
            match_between_runs=settings["match_between_runs"] == "true",
            min_purity=settings["min_purity"],
            isotope_corrections=tuple(settings["isotope_corrections"]),
        )

    def check_searches(self, searches: Sequence[RunSearch]) -> None:
        first_search: dict[str, RunSearch] = {}
        for search in searches:
            for source in search.sources:
                if (other := first_search.setdefault(source.name, search)) is not search:
                    message = (
                        f"'{other.name}' and '{search.name}' are both searches of '{source.name}', whose "
                        "signals would count twice. Give one of them, or merge them into one file."
                    )
                    raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)

    def lists_any(self, spectra: Iterable[str]) -> bool:
        """Under -force, files of -in may be missing from the design."""
        return not self._entries_by_file.keys().isdisjoint(spectra)

    def check_labels(self, sequences: Collection[str]) -> None:
        """`sequences` are the distinct peptides of one run, as OpenMS spells them."""
        if len(sequences) >= _PEPTIDES_TO_JUDGE:
            choose_kit(sequences, self._entries, self._options)

    def measure(self, confident: Mapping[str, ConfidentMatches], threads: int) -> Measurement:
        """`confident` has the matches by file of -in."""
        runs = [
            RunToMeasure(file, entries, confident[file])
            for file, entries in self._entries_by_file.items()
            if file in confident
        ]
        sequences = (sequence for run in runs for sequence in run.matches.texts().sequences)
        plan = plan_measurement(runs, choose_kit(sequences, self._entries, self._options), self._options)
        jobs = ((plan.job(number),) for number in range(len(runs)))
        with results_from_processes(measure_run, jobs, threads) as results:
            return plan.gather(_with_progress(results, len(runs)))

    def samples(self, consensus: Consensus) -> Samples:
        """Of the runs that `measure` has measured."""
        by_run = {run: self._entries_by_file[file] for run, file in enumerate(consensus.runs)}
        return samples_of_runs(consensus, self._entries, by_run, self._path, self._force)


def _with_progress(results: Iterable[object], total: int) -> Iterator[object]:
    with progress_bar(total, "Measuring the runs") as bar:
        for result in results:
            bar.update()
            yield result
