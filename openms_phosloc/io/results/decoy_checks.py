"""Reads back PhosLoc's decoy check, which compares two estimates of the false localization rate."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pyopenms as oms


class Estimates(NamedTuple):
    by_probabilities: float
    by_decoys: float
    interval: tuple[float, float] | None
    """Of `by_decoys`, at 95%. Release 0.1.0 recorded none."""


class DecoyCheck(NamedTuple):
    disagrees: bool
    residues: str
    matches: int
    accepted: Estimates
    overall: Estimates


def decoy_check_of(search: oms.ProteinIdentification) -> DecoyCheck | None:
    """The search's own values come first: merging files gives all searches the first one's parameters."""
    keys: list[str] = []
    search.getKeys(keys)
    has_own = any(key.startswith("PhosLoc_") for key in keys)
    value = (search if has_own else search.getSearchParameters()).getMetaValue
    try:
        return DecoyCheck(
            value("PhosLoc_decoy_check") == "disagrees",
            str(value("PhosLoc_decoy_residues")),
            int(value("PhosLoc_decoy_matches")),
            _estimates(value, "accepted"),
            _estimates(value, "all"),
        )
    except (TypeError, ValueError):
        return None


def _estimates(value: Callable[[str], Any], part: str) -> Estimates:
    low, high = (value(f"PhosLoc_decoy_flr_{part}_{end}") for end in ("low", "high"))
    return Estimates(
        float(value(f"PhosLoc_model_flr_{part}")),
        float(value(f"PhosLoc_decoy_flr_{part}")),
        None if low is None or high is None else (float(low), float(high)),
    )
