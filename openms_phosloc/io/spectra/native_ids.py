"""What native IDs, MGF titles and other references to a spectrum say about it."""

import re

_SCAN = re.compile(r"(?:\bscan(?:id|s| ?number)?(?: ?[=:#] ?| )|\bspectrum=)(\d{1,12})\b", re.IGNORECASE)
_DTA_TITLE = re.compile(r"\.(\d{1,12})\.\d{1,12}\.\d{0,3}(?:\.dta)?(?:\s|$)")
_BARE_NUMBER = re.compile(r"\s*(\d{1,12})(?:-\d{1,12})?\s*$")
_INDEX = re.compile(r"index=(\d{1,12})$")
_QUERY = re.compile(r"query=(\d{1,12})$")
_QUOTED_ID = re.compile(r'NativeID:"([^"]+)"')
_TITLED_SCAN = re.compile(r"scan=\d+ title=(.+)")
_FIELD = re.compile(r"\b(function|frame|sample|period|controllerType)=(\d{1,12})\b")


def scan_number(text: str) -> int | None:
    found = _SCAN.search(text) or _DTA_TITLE.search(text) or _BARE_NUMBER.match(text)
    return int(found[1]) if found else None


def position_in_file(reference: str) -> int | None:
    """From 0, for a reference that only counts spectra, as those to MGF files do. Mascot counts from 1."""
    if found := _INDEX.match(reference):
        return int(found[1])
    return int(found[1]) - 1 if (found := _QUERY.match(reference)) else None


def mgf_native_id(title: str, scans: str, position: int) -> str:
    """One ID that keeps both the title and the scan number."""
    scan = scan_number(scans.split(",")[0])
    if scan is None or scan == scan_number(title):
        return title or f"index={position}"
    return f"scan={scan} title={title}" if title else f"scan={scan}"


def names_in(text: str) -> set[str]:
    """The text and the names within it: an MGF title, and the native ID that msconvert quotes there."""
    inner = (_TITLED_SCAN.match(text), _QUOTED_ID.search(text))
    return {text, *(found[1] for found in inner if found)} - {""}


def count_scans_apart(one: str, other: str) -> bool:
    """Whether equal scan numbers mean nothing, as between two functions of a Waters file."""
    fields = dict(_FIELD.findall(one))
    return any(fields.get(key, value) != value for key, value in _FIELD.findall(other))
