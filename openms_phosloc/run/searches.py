"""Divides a study's identifications into searches that can be localized apart, each with its spectra."""

import logging
import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any, NamedTuple

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import opened
from openms_phosloc.io.formats import IDENTIFICATIONS, format_of
from openms_phosloc.io.identifications.files import load_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.tables.table import SearchTable, TableRun
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.io.table_kinds import PERCOLATOR, TABLES
from openms_phosloc.io.xml_files import unescaped
from openms_phosloc.run.open_sources import open_sources
from openms_phosloc.run.source_files import sources_of
from openms_phosloc.run.table_runs import (
    decoy_table,
    fitting_run,
    log_rows_left_out,
    misplaced_decoys,
    namesakes,
)
from openms_phosloc.run_names import best_namesakes
from openms_phosloc.topp.parameters import Settings

log = logging.getLogger(__name__)

_BLOCK_BYTES, _OVERLAP_BYTES = 1 << 23, 1 << 18
_RECORDED_RUNS = {
    "idXML": re.compile(rb'name="spectra_data" value="\[([^"]*)\]"'),
    "pepXML": re.compile(rb'msms_run_summary\s[^>]*?base_name="([^"]*)"'),
    "mzIdentML": re.compile(rb'SpectraData\s[^>]*?location="([^"]*)"'),
}


class RunSearch(NamedTuple):
    """One run of a table, or a whole file of another format."""

    sources: list[Source]
    path: str
    """The file to load."""
    name: str
    """The file that the user gave."""
    decoys: str = ""

    @property
    def settings(self) -> dict[str, Any]:
        """What `open_run` needs in place of the study's own."""
        names = [source.name for source in self.sources]
        return {"in": names, "id": self.path, "id_name": self.name, "id_decoys": self.decoys}


def divide_searches(
    paths: Sequence[str], sources: Sequence[Source], folder: Path, settings: Settings
) -> list[RunSearch]:
    """In the order of `paths`. Each run of a table is written to `folder`, as a table of its own."""
    kinds = {path: format_of(path, IDENTIFICATIONS, "id") for path in paths}
    targets = _tables_of_targets([path for path in kinds if kinds[path] in TABLES], sources, settings)
    whole = {
        path: _sources_of_file(path, kind, sources) for path, kind in kinds.items() if kind not in TABLES
    }
    for source in _unassigned(sources, whole.values(), targets.values()):
        _find_by_content(source, list(targets.values()))
    searches = []
    for number, path in enumerate(kinds):
        if path in targets:
            searches += targets[path].searches(folder / f"table_{number}")
        elif whole.get(path):
            searches.append(RunSearch(whole[path], path, path))
    _check_all_used([*whole, *targets], sources, searches, settings.get("force", False))
    return searches


class _DividedTable:
    def __init__(self, table: SearchTable, sources: Sequence[Source]) -> None:
        self.table = table
        self.runs: dict[str, TableRun] = table.runs()
        self.decoys: SearchTable | None = None
        found = namesakes(table, list(self.runs), [source.name for source in sources])
        self.sources = {run: sources[number] for run, number in found.items()}
        """By run."""

    def add_decoys(self, path: str) -> None:
        if self.decoys:
            message = f"'{self.decoys.name}' and '{path}' both seem to be the decoys of '{self.table.name}'."
            raise PhosLocError(ExitCode.BAD_PARAMETER, message)
        self.decoys = decoy_table(path, self.table)

    def searches(self, stem: Path) -> list[RunSearch]:
        log_rows_left_out(self.table, self.runs, self.sources)
        runs = [run for run in self.runs if run in self.sources]
        parts = {run: Path(f"{stem}_run_{number}.txt") for number, run in enumerate(runs)}
        decoys = {run: part.with_suffix(".decoys.txt") for run, part in parts.items() if self.decoys}
        self.table.divide(parts)
        if self.decoys:
            self.decoys.divide(decoys)
        return [
            RunSearch([self.sources[run]], str(parts[run]), self.table.name, str(decoys.get(run, "")))
            for run in runs
        ]


def _tables_of_targets(
    paths: Sequence[str], sources: Sequence[Source], settings: Settings
) -> dict[str, _DividedTable]:
    """By path. A table of decoys alone is not among them, but is added to its targets."""
    tables = [SearchTable(path) for path in paths]
    decoys = [settings.get("id_decoys"), *(table.path for table in tables if table.has_only_decoys())]
    targets = {table.path: _DividedTable(table, sources) for table in tables if table.path not in decoys}
    for path in dict.fromkeys(filter(None, decoys)):
        _targets_of(path, list(targets.values())).add_decoys(path)
    return targets


def _unassigned(
    sources: Sequence[Source], of_files: Iterable[list[Source]], tables: Iterable[_DividedTable]
) -> list[Source]:
    taken = {source.name for own in of_files for source in own}
    taken |= {source.name for table in tables for source in table.sources.values()}
    return [source for source in sources if source.name not in taken]


def _targets_of(decoys: str, tables: Sequence[_DividedTable]) -> _DividedTable:
    """Of the tables that share a run with the decoys, the one whose path is most like theirs."""
    runs = SearchTable(decoys).runs().keys()
    fitting = [
        each for each in tables if each.table.kind == PERCOLATOR and (runs & each.runs.keys() or not runs)
    ]
    if not fitting:
        raise misplaced_decoys()
    return max(fitting, key=lambda each: SequenceMatcher(None, decoys, each.table.path).ratio())


def _find_by_content(source: Source, tables: Sequence[_DividedTable]) -> None:
    samples = {
        (each, name): each.table.sample(run)
        for each in tables
        for name, run in each.runs.items()
        if name not in each.sources
    }
    if samples:
        with open_sources([source]) as opening:
            found = fitting_run(samples, opening.wait()[0], tables[0].table.name)
        if found:
            found[0].sources[found[1]] = source


def _sources_of_file(path: str, kind: str, sources: Sequence[Source]) -> list[Source]:
    """By the runs that it records, its own name or its folder. Only if none of these tells is it loaded."""
    names = [source.name for source in sources]
    namesakes_by_run = [best_namesakes(run, names) for run in _recorded_runs(path, kind)]
    if len(namesakes_by_run) > 1:
        numbers = _one_for_each_run(namesakes_by_run)
    else:
        numbers = _of_single_run(path, names, namesakes_by_run[0] if namesakes_by_run else [])
    if numbers:
        return [sources[number] for number in numbers]
    return sources_of(Identifications(load_identifications(path), PHOSPHO, path), sources)


def _one_for_each_run(namesakes_by_run: Sequence[list[int]]) -> list[int]:
    """Empty unless each run has just one namesake, and no two runs have the same."""
    numbers = {each[0] for each in namesakes_by_run if len(each) == 1}
    return sorted(numbers) if len(numbers) == len(namesakes_by_run) else []


def _of_single_run(path: str, names: Sequence[str], as_recorded: list[int]) -> list[int]:
    """The one of `names` that the recorded name leaves, or else the file's own name or folder; or none."""
    own = [n for n in best_namesakes(path, names) if n in as_recorded or not as_recorded]
    beside = [n for n in as_recorded if Path(names[n]).parent == Path(path).parent]
    return next((each for each in (as_recorded, own, beside) if len(each) == 1), [])


def _recorded_runs(path: str, kind: str) -> list[str]:
    """From a quick search of the text."""
    found: list[bytes] = []
    if kind in _RECORDED_RUNS:
        with opened(path) as file:
            text = b""
            while block := file.read(_BLOCK_BYTES):
                text = text[-_OVERLAP_BYTES:] + block
                found += _RECORDED_RUNS[kind].findall(text)
    texts = [unescaped(each.decode(errors="replace")) for each in found]
    runs = [run for text in texts for run in text.split(",")] if kind == "idXML" else texts
    return list(dict.fromkeys(filter(None, map(str.strip, runs))))


def _check_all_used(
    paths: Sequence[str], sources: Sequence[Source], searches: Sequence[RunSearch], force: bool
) -> None:
    used = {name for search in searches for name in (search.name, *search.settings["in"])}
    faults = [f"-in has no spectra for '{path}'" for path in paths if path not in used]
    faults += [f"-id has no identifications for '{each.name}'" for each in sources if each.name not in used]
    if faults and not (force and searches):
        more = f", and {len(faults) - 1} more files have no partner" * (len(faults) > 1)
        advice = " Leave such files out, or use -force to go on without them." * bool(searches)
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"{faults[0]}{more}.{advice}")
    for fault in faults:
        log.warning("%s, so it is left out.", fault)
