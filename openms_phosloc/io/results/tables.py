"""Results as a table: tab-separated text, or a DataFrame."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

from openms_phosloc.io.identifications.confidence import search_score
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.run_names import display_names

if TYPE_CHECKING:
    import pandas as pd

_HIT_COLUMNS = (
    "spectrum_reference",
    "retention_time",
    "precursor_mz",
    "charge",
    "rank",
    "is_decoy",
    "proteins",
    "identification_score",
)
_LISTS, _NUMBERS = (list, tuple), (int, float, type(None))


class Table(NamedTuple):
    """A missing value is None."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, lines: Iterator[Sequence[Any]]) -> "Table":
        """From a header and the rows after it."""
        return cls(next(lines), list(lines))

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns))

    def to_tsv(self) -> str:
        return tsv_text(chain([self.columns], self.rows))


def tsv_text(lines: Iterator[Sequence[object]]) -> str:
    """From a header and the rows after it, of which only one need exist at a time."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(next(lines))
    writer.writerows(map(tsv_cell, row) for row in lines)
    return text.getvalue()


def tsv_cell(value: object, for_spreadsheets: bool = True) -> str:
    """A value as one line of text, which no spreadsheet takes for a formula. Semicolons join a list."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    if isinstance(value, str):
        text = str(value)
    elif value is None or isinstance(value, int):
        return "" if value is None else str(value)
    elif isinstance(value, _LISTS):
        if all(map(isinstance, value, repeat(_NUMBERS))):
            return ";".join(map(tsv_cell, value))
        text = ";".join(item if isinstance(item, str) else tsv_cell(item) for item in value)
    else:
        text = str(value)
    if not text.isprintable():
        text = text.translate({9: " ", 10: " ", 13: " "})
    return f"'{text}" if for_spreadsheets and _may_be_formula(text) else text


def _may_be_formula(text: str) -> bool:
    """A plus sign alone is none, and it is how MaxQuant and Perseus mark a row."""
    return text.lstrip(' "').startswith(("=", "+", "-", "@")) and text != "+" and not _is_number(text)


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def columns_of(tool: str, keys: Iterable[str]) -> dict[str, str]:
    """Meta values by their column names, which go without the tool's prefix."""
    return {key.removeprefix(f"{tool}_"): key for key in keys}


def hit_table(identifications: Identifications, meta_values: Mapping[str, str]) -> Table:
    return Table.of(hit_lines(identifications, meta_values))


def hit_lines(identifications: Identifications, meta_values: Mapping[str, str]) -> Iterator[Sequence[object]]:
    """A header, and for each hit what identifies it, its meta values by column, its run and confidence."""
    yield (*_HIT_COLUMNS, *meta_values, "run", "confident")
    files = sorted({entry.spectra_file for entry in identifications.entries} - {""})
    runs = dict(zip(files, display_names(files), strict=True))
    for entry in identifications.entries:
        native = entry.native
        spectrum = (native.getMetaValue("spectrum_reference"), native.getRT(), native.getMZ())
        for hit in entry.hits:
            proteins = sorted(hit.native.extractProteinAccessionsSet())
            values = map(hit.native.getMetaValue, meta_values.values())
            score = search_score(entry, hit)[1]
            identity = (*spectrum, hit.charge, hit.rank + 1, hit.is_decoy, proteins, score)
            yield (*identity, *values, runs.get(entry.spectra_file), hit.is_confident)
