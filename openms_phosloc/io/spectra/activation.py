"""The dissociation methods of the PSI-MS vocabulary, reduced to the four that differ in their ions."""

from collections.abc import Collection

from openms_phosloc.core.chemistry import Activation

OPENMS_NAMES = {
    b"1000133": "CID",
    b"1000433": "LCID",
    b"1002472": "TRAP",
    b"1000599": "PQD",
    b"1000422": "HCD",
    b"1002481": "HCID",
    b"1000598": "ETD",
    b"1000250": "ECD",
    b"1002631": "EThcD",
    b"1002678": "EThcD",
    b"1003182": "ETciD",
    b"1002679": "ETciD",
}
"""OpenMS's name for each accession number."""


def activation_of(names: Collection[str]) -> Activation | None:
    """The activation of a precursor to which OpenMS gives these method names."""
    beam_type = "HCD" in names or "HCID" in names
    electrons = "ETD" in names or "ECD" in names or "ETciD" in names
    if "EThcD" in names or (electrons and beam_type):
        return Activation.EThcD
    if electrons:
        return Activation.ETD
    if beam_type:
        return Activation.HCD
    return Activation.CID if any(name in names for name in ("CID", "LCID", "TRAP", "PQD")) else None
