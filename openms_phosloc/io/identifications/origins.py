"""Which searched file, and which spectrum of it, an identification says that it comes from."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import pyopenms as oms

from openms_phosloc.core.chemistry import Activation
from openms_phosloc.io.identifications.hits import Entry, Identifications
from openms_phosloc.io.spectra.agreement import Query
from openms_phosloc.io.spectra.native_ids import common_spellings, scan_number
from openms_phosloc.io.spectra.vocabulary import activation_of
from openms_phosloc.run_names import whole_paths

# Besides OpenMS's own names: the PSI-MS terms for scan number and title.
_ALIAS_KEYS = ("scan_number", "MS:1001115", "MS:1003057", "spectrum_title", "MS:1000796", "spectrum_id")


class SearchedFile(NamedTuple):
    """One input file of one search. Different runs may be recorded under one name, or under none."""

    path: str
    search: str
    merge_index: int = 0

    def __str__(self) -> str:
        return f"'{self.path}'" if self.path else "a search that names no file"


def query_of(entry: Entry) -> Query:
    native = entry.native
    reference, alias = native.getMetaValue("spectrum_reference"), ""
    reference = "" if reference is None else str(reference).strip()
    if "scan=" not in reference:
        alias = next(
            (str(native.getMetaValue(key)) for key in _ALIAS_KEYS if native.metaValueExists(key)), ""
        )
    charge = 0
    method = native.getMetaValue("activation_method") or native.getMetaValue("fragmentation_method")
    if entry.hits:
        charge = entry.hits[0].charge
        method = method or entry.hits[0].native.getMetaValue("AssumedDissociationMethod")
    activation = _activation(str(method)) if method else None
    return Query(reference, native.getRT(), native.getMZ() or math.nan, charge, alias, activation)


@lru_cache(maxsize=64)
def _activation(method: str) -> Activation | None:
    """From a name such as HCD or ETD/CID, of which the latter says nothing of one spectrum."""
    return activation_of([method.strip()])


def spectrum_keys(queries: Sequence[Query]) -> list[Hashable | None]:
    """Keys that are equal for the queries of one run that mean one spectrum; None where nothing names it.

    Keys can be compared only if they come from the same call.
    """
    # An `index=` counts the spectra of whatever file was searched, so a scan number beside it says more.
    references = [
        query.alias if scan_number(query.reference) is None and query.scan is not None else query.reference
        for query in queries
    ]
    spellings = common_spellings(references)
    return [
        spellings[reference] or query.alias or _time_key(query)
        for reference, query in zip(references, queries, strict=True)
    ]


def _time_key(query: Query) -> Hashable | None:
    if math.isnan(query.retention_time):
        return None
    return round(query.retention_time, 2), query.charge


def searched_paths(run: oms.ProteinIdentification) -> list[str]:
    """The spectra files that a search records."""
    return whole_paths(run.getPrimaryMSRunPath())


def searched_files_of(identifications: Identifications) -> list[SearchedFile | None]:
    """Each entry's searched file; None where its search covers several files and it does not say which."""
    paths = {run.getIdentifier(): searched_paths(run) for run in identifications.runs}
    known = {
        search: [SearchedFile(path, search, index) for index, path in enumerate(files or [""])]
        for search, files in paths.items()
    }
    searched_files: list[SearchedFile | None] = []
    for entry in identifications.entries:
        search = entry.search
        files = known.get(search) or [SearchedFile("", search)]
        if len(files) == 1:
            searched_files.append(files[0])
            continue
        index = entry.native.getMetaValue("id_merge_index")
        index = entry.native.getMetaValue("map_index") if index is None else index
        if isinstance(index, int) and 0 <= index < len(files):
            searched_files.append(files[index])
        else:
            searched_files.append(files[0] if len(set(paths[search])) == 1 else None)
    return searched_files
