"""What became of a hit."""

from enum import StrEnum


class Status(StrEnum):
    """The values of a localizer's `<Tool>_status`."""

    LOCALIZED = "localized"
    AMBIGUOUS = "ambiguous"
    UNAMBIGUOUS = "unambiguous"
    NOT_MODIFIED = "not_modified"
    OTHER_RESIDUE = "other_residue"
    TOO_FEW_SITES = "too_few_sites"
    UNKNOWN_RESIDUE = "unknown_residue"
    NO_SPECTRUM = "no_spectrum"
    EMPTY_SPECTRUM = "empty_spectrum"
    PRECURSOR_MISMATCH = "precursor_mismatch"
    OVER_LIMIT = "over_limit"
