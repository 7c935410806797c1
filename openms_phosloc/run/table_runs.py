"""Takes from a table of many runs those whose spectra were given."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.modifications import C_TERMINUS, N_TERMINUS, Shift, looked_up, shift_of
from openms_phosloc.io.identifications.resolver import Declared, Resolver
from openms_phosloc.io.identifications.search_results import Loaded, SearchResults
from openms_phosloc.io.identifications.tables.percolator import UNNAMED_RUN
from openms_phosloc.io.identifications.tables.results import TableSearch, sequence_of
from openms_phosloc.io.identifications.tables.rows import TableRow
from openms_phosloc.io.identifications.tables.table import SearchTable, TableRun
from openms_phosloc.io.openms import quiet
from openms_phosloc.io.spectra.native_ids import names_in, scan_number
from openms_phosloc.io.spectra.reader import Spectra
from openms_phosloc.io.table_kinds import PERCOLATOR
from openms_phosloc.output_files import is_same_file
from openms_phosloc.run.completed_rows import IncompleteRun, weighed_peptides
from openms_phosloc.run.labels import CANDIDATES, PrecursorMasses
from openms_phosloc.run_names import best_namesakes, path_parts
from openms_phosloc.topp.parameters import Settings

log = logging.getLogger(__name__)

Key = TypeVar("Key")

_LEAST_FIT = 0.3
"""The mean of `PrecursorMasses.fit` from which a run may be that of a file."""
_CLEARLY_BETTER = 1.25
_GIVEN = re.compile(r"(.+?) ?\((?:(Protein )?([NC])-term ?)?([A-Z]*)\)")


def load_table(settings: Settings, sources: Sequence[Spectra]) -> Loaded:
    """The rows of `-id` and `-id_decoys` for these spectra, with the modifications that they leave out."""
    table = SearchTable(settings["id"], settings.get("id_name", ""))
    if table.holds_decoys:
        log.warning(
            "'%s' is named as Percolator's decoys, so all its hits count as decoys. Give the targets as -id "
            "and this file as -id_decoys, or rename it.",
            table.name,
        )
    given = given_modifications(settings.get("fixed_modifications", ()))
    runs = table.runs()
    chosen = _choose_runs(table, runs, sources)
    log_rows_left_out(table, runs, chosen)
    rows = table.rows(chosen)
    if settings.get("id_decoys"):
        for run, decoys in _decoy_rows(settings["id_decoys"], table, chosen).items():
            rows[run] += decoys
    content, declared = SearchResults(table.name), [*table.reader.declared, *given]
    for run, source in chosen.items():
        name = run if _is_named(run) else sources[source].name
        search, own = TableSearch(content, name, table.reader), rows.pop(run)
        if table.reader.omits_fixed_modifications:
            incomplete = IncompleteRun(search, own, declared, sources[source])
            incomplete.complete(table.name, bool(given), settings.get("force", False))
        else:
            search.add_as_stated(own, declared)
    with quiet():
        return content.loaded()


def check_no_table_options(settings: Settings) -> None:
    """For identifications in another format."""
    if settings.get("id_decoys"):
        raise misplaced_decoys()
    if any(settings.get("fixed_modifications", ())):
        log.warning(
            "-fixed_modifications is for tables. '%s' states its own, which are used.", settings["id"]
        )


def _is_named(run: str) -> bool:
    return not re.fullmatch(rf"|{UNNAMED_RUN}\d+|ms_run\[\d+\]", run)


def _decoy_rows(path: str, targets: SearchTable, runs: Iterable[str]) -> dict[str, list[TableRow]]:
    decoys = decoy_table(path, targets)
    rows = decoys.rows(list(runs))
    if not any(rows.values()):
        log.warning(
            "'%s' has no decoy of these runs. Is it from the same search as '%s'?", path, targets.name
        )
    return rows


def decoy_table(path: str, targets: SearchTable) -> SearchTable:
    decoys = SearchTable(path, holds_decoys=True)
    if {decoys.kind, targets.kind} != {PERCOLATOR}:
        raise misplaced_decoys()
    if is_same_file(Path(path), Path(targets.path)):
        raise misplaced_decoys()
    if targets.has_only_decoys():
        raise PhosLocError(
            ExitCode.BAD_PARAMETER, f"'{targets.name}' holds decoys. Are -id and -id_decoys swapped?"
        )
    return decoys


def misplaced_decoys() -> PhosLocError:
    message = "-id_decoys takes the decoy PSMs of Percolator or mokapot, and -id then the target PSMs."
    return PhosLocError(ExitCode.BAD_PARAMETER, message)


def given_modifications(names: Iterable[str]) -> list[Declared]:
    """From OpenMS's names, such as `Carbamidomethyl (C)` and `TMTpro (N-term)`, or from `+57.0215 (C)`."""
    declared = []
    for name in filter(None, map(str.strip, names)):
        found = _GIVEN.fullmatch(name)
        is_mass = found and re.fullmatch(r"[+-]?\d{1,5}(\.\d+)?", found[1])
        with quiet():
            if not found or not (found[3] or found[4]) or not (is_mass or looked_up(found[1])):
                message = (
                    f"-fixed_modifications '{name}' is not a Unimod name or a mass with its site, such as "
                    "'Carbamidomethyl (C)', 'TMTpro (N-term)' or '+221.0817 (C)'."
                )
                raise PhosLocError(ExitCode.BAD_PARAMETER, message)
        end = {"N": N_TERMINUS, "C": C_TERMINUS}.get(found[3], "")
        shift = shift_of(found[1]) if is_mass else Shift(found[1])
        declared.append(Declared(shift, found[4], end, bool(found[2]), is_fixed=True))
    return declared


def _choose_runs(
    table: SearchTable, runs: Mapping[str, TableRun], sources: Sequence[Spectra]
) -> dict[str, int]:
    """The index of each run's source, in the table's order."""
    chosen = namesakes(table, list(runs), [source.name for source in sources])
    for number, source in enumerate(sources):
        if number in chosen.values():
            continue
        others = {run: table.sample(runs[run]) for run in runs if run not in chosen}
        if others and (found := fitting_run(others, source, table.name)) is not None:
            chosen[found] = number
    if runs and not chosen:
        given = ", ".join(f"'{source.name}'" for source in sources)
        message = (
            f"The identifications in '{table.name}' belong to none of {given}. Its runs are {_listed(runs)}. "
            "Give -in their spectra, under these names."
        )
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
    return {run: chosen[run] for run in runs if run in chosen}


def namesakes(table: SearchTable, runs: Sequence[str], files: Sequence[str]) -> dict[str, int]:
    """Each run's index into `files`, where the two are each other's one best namesake, or the only ones."""
    if len(runs) == len(files) == 1:
        return {runs[0]: 0}
    # The table's folder may tell namesakes apart, and its own name may be that of its one run.
    paths = [run if len(path_parts(run)) > 1 else str(Path(table.name).parent / run) for run in runs]
    if len(runs) == 1 and not _is_named(runs[0]):
        paths = [table.name]
    found = [best_namesakes(path, files) for path in paths]
    return {
        runs[number]: own[0]
        for number, own in enumerate(found)
        if len(own) == 1 and best_namesakes(files[own[0]], paths) == [number]
    }


def fitting_run(samples: Mapping[Key, Sequence[TableRow]], spectra: Spectra, table: str) -> Key | None:
    """The run whose peptides, with any of the usual labels, fit the precursors of their scans here."""
    positions = _positions(spectra, {row.reference for rows in samples.values() for row in rows})
    fits = {run: _fit(rows, positions, spectra) for run, rows in samples.items()}
    best = [run for run, fit in fits.items() if fit >= max(_LEAST_FIT, max(fits.values()) / _CLEARLY_BETTER)]
    if len(best) > 1:
        message = (
            f"Cannot tell which run of '{table}' is that of '{spectra.name}', as several fit it alike. Give "
            "-in the files under the names that were searched."
        )
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
    return best[0] if best else None


def _positions(spectra: Spectra, references: Iterable[str]) -> dict[str, int]:
    """Of the fragment spectra that have these names, scan numbers or indices."""
    known: dict[object, int] = {}
    for position, native_id in enumerate(spectra.catalog.native_ids()):
        if spectra.catalog.ms_levels[position] != 1:
            known |= dict.fromkeys(
                (f"index={position}", scan_number(native_id), *names_in(native_id)), position
            )
    known.pop(None, None)
    found = {reference: known.get(reference, known.get(scan_number(reference))) for reference in references}
    return {reference: position for reference, position in found.items() if position is not None}


def _fit(rows: Sequence[TableRow], positions: Mapping[str, int], spectra: Spectra) -> float:
    paired = [row for row in rows if row.reference in positions]
    headers = list(spectra.headers(positions[row.reference] for row in paired))
    with quiet():
        resolver = Resolver.without_search()
        sequences = [sequence_of(row, resolver) for row in paired]
    masses = PrecursorMasses(list(weighed_peptides(paired, sequences, headers).values()))
    return float(masses.fit(CANDIDATES).sum(axis=0).max()) / len(rows)


def log_rows_left_out(table: SearchTable, runs: Mapping[str, TableRun], chosen: Iterable[str]) -> None:
    if others := {run: runs[run].count for run in runs.keys() - set(chosen)}:
        log.warning(
            "%d rows of '%s' are left out, as -in does not have their spectra. They are from %s.",
            *(sum(others.values()), table.name, _listed(others)),
        )


def _listed(runs: Iterable[str]) -> str:
    names = sorted(runs)
    return ", ".join(f"'{name}'" for name in names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
