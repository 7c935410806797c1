"""What is recorded about a search as a whole. A search is named by its identifier, as in `Entry.search`."""

import pyopenms as oms

from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.io.identifications.hits import Identifications


def searches_of(identifications: Identifications) -> list[str]:
    return [run.getIdentifier() for run in identifications.runs]


def searched_tolerance(identifications: Identifications, search: str) -> Tolerance | None:
    """For fragments; None if the search records none."""
    parameters = _run_of(identifications, search).getSearchParameters()
    value = parameters.fragment_mass_tolerance
    return Tolerance(value, "ppm" if parameters.fragment_mass_tolerance_ppm else "Da") if value > 0 else None


def search_text(identifications: Identifications, search: str, key: str) -> str:
    """Empty if the search has no such meta value."""
    run = _run_of(identifications, search)
    return str(run.getMetaValue(key) or run.getSearchParameters().getMetaValue(key) or "")


def set_search_text(identifications: Identifications, search: str, key: str, text: str) -> None:
    for run in identifications.runs:
        if run.getIdentifier() == search:
            parameters = run.getSearchParameters()
            parameters.setMetaValue(key, text)
            run.setSearchParameters(parameters)
            # Storing folds equal search parameters into one, whatever their meta values.
            run.setMetaValue(key, text)


def _run_of(identifications: Identifications, search: str) -> oms.ProteinIdentification:
    runs = (run for run in identifications.runs if run.getIdentifier() == search)
    return next(runs, oms.ProteinIdentification())
