"""From the rows of a table to OpenMS's objects."""

import math
from collections.abc import Iterable, Sequence

import pyopenms as oms

from openms_phosloc.core.chemistry import PROTON
from openms_phosloc.io.identifications.decoys import TARGET_DECOY
from openms_phosloc.io.identifications.grouping import StatedHit, StatedResult
from openms_phosloc.io.identifications.modifications import ParsedSequence
from openms_phosloc.io.identifications.resolver import Declared, Resolver
from openms_phosloc.io.identifications.search_results import FILTERED, Loaded, Search, SearchResults
from openms_phosloc.io.identifications.tables.rows import RowReader, TableRow
from openms_phosloc.io.identifications.tables.table import SearchTable
from openms_phosloc.io.openms import quiet

_FOUND_MODIFICATIONS = "modifications_found_in_spectra"


def found_modifications(runs: Iterable[oms.ProteinIdentification]) -> str:
    """What was added to the sequences of a table, in words. Empty if nothing was."""
    notes = (run.getSearchParameters().getMetaValue(_FOUND_MODIFICATIONS) for run in runs)
    return " ".join(filter(None, notes))


def read_table(path: str) -> Loaded:
    """All runs as the table states them. Only the spectra show the modifications that it leaves out."""
    table, content = SearchTable(path), SearchResults(path)
    for run, rows in table.rows(table.runs()).items():
        TableSearch(content, run, table.reader).add_as_stated(rows, table.reader.declared)
    with quiet():
        return content.loaded()


def sequence_of(row: TableRow, resolver: Resolver) -> ParsedSequence:
    if isinstance(row.peptide, str):
        return ParsedSequence(oms.AASequence.fromString("X"), row.peptide)
    # Without the peptide's own mass, the precursor's would be taken to show that fixed ones are absent.
    observed = (row.mz - PROTON) * row.charge if row.mass > 0 else math.nan
    return resolver.sequence(row.peptide, row.mass, observed)


class TableSearch:
    """One run of a table."""

    def __init__(self, content: SearchResults, run: str, reader: RowReader) -> None:
        self._content, self._identifier = content, f"search_{len(content.searches)}"
        self._search = content.searches[self._identifier] = Search(run, reader.engine)
        if reader.is_filtered:
            self._search.parameters.setMetaValue(FILTERED, "true")

    def resolver(self, declared: Iterable[Declared]) -> Resolver:
        return Resolver(declared, self._content.remarks, self._search.parameters)

    def note_found_modifications(self, text: str) -> None:
        self._search.parameters.setMetaValue(_FOUND_MODIFICATIONS, text)

    def add_as_stated(self, rows: Sequence[TableRow], declared: Sequence[Declared]) -> None:
        with quiet():
            resolver = self.resolver(declared)
            self.add(rows, [sequence_of(row, resolver) for row in rows], declared)

    def add(
        self, rows: Sequence[TableRow], sequences: Sequence[ParsedSequence], declared: Iterable[Declared]
    ) -> None:
        self.resolver(declared).list_in(self._search.parameters)
        for row, sequence in zip(rows, sequences, strict=True):
            for evidence in row.evidences:
                if evidence.accession not in self._content.proteins:
                    self._content.proteins[evidence.accession] = oms.ProteinHit(
                        0.0, 0, evidence.accession, ""
                    )
            values: dict[str, float | str] = {
                name: score for name, score in row.scores.items() if not math.isnan(score)
            }
            if row.is_decoy:
                values[TARGET_DECOY] = "decoy"
            hit = StatedHit(row.rank, sequence, row.charge, row.mz, row.evidences, values)
            self._content.results.append(
                StatedResult(self._identifier, self._identifier, row.reference, row.time, {}, [hit])
            )
