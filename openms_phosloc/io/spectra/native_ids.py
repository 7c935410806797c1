"""What native IDs, MGF titles and other references to a spectrum say about it."""

import re
from collections import defaultdict
from collections.abc import Iterable

_SCAN = re.compile(r"(?:\bscan(?:id|s| ?number)?(?: ?[=:#] ?| )|\bspectrum=)(\d{1,12})\b", re.IGNORECASE)
_DTA_TITLE = re.compile(r"\.(\d{1,12})\.\d{1,12}\.\d{0,3}(?:\.dta)?(?:\s|$)")
_BARE_NUMBER = re.compile(r"\s*(\d{1,12})(?:-\d{1,12})?\s*$")
_INDEX = re.compile(r"index=(\d{1,12})$")
_QUERY = re.compile(r"query=(\d{1,12})$")
_QUOTED_ID = re.compile(r'NativeID:"([^"]+)"')
_TITLED_SCAN = re.compile(r"scan=\d+ title=(.+)")
_FIELD = re.compile(
    r"\b(function|process|frame|sample|period|experiment|controllerType|controllerNumber)=(\d{1,12})\b"
)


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
    return bool(fields) and any(fields.get(key, value) != value for key, value in _FIELD.findall(other))


def common_spellings(references: Iterable[str]) -> dict[str, str]:
    """For each reference, the one spelling that stands for all the references to its spectrum.

    `scan=5` and `run.5.5.2` go with `function=2 process=0 scan=5`, unless another function has a scan 5 too.
    """
    spellings: dict[str, str] = {}
    by_scan: defaultdict[int, list[str]] = defaultdict(list)
    for reference in sorted(set(references), key=lambda text: (-len(_FIELD.findall(text)), -len(text), text)):
        name = quoted[1] if (quoted := _QUOTED_ID.search(reference)) else reference
        spellings[reference] = name
        if (scan := scan_number(name)) is None:
            continue
        fitting = [
            other
            for other in by_scan[scan]
            if not count_scans_apart(name, other) and not _name_other_runs(name, other)
        ]
        if len(fitting) == 1:
            spellings[reference] = fitting[0]
        elif not fitting:
            by_scan[scan].append(name)
        else:
            spellings[reference] = f"scan={scan}"
    return spellings


def _name_other_runs(one: str, other: str) -> bool:
    """Whether two titles such as `a.5.5.2` begin with different names, as in MGF files that were joined."""
    first, second = _DTA_TITLE.search(one), _DTA_TITLE.search(other)
    return bool(first and second and one[: first.start()] != other[: second.start()])
