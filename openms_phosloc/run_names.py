"""The one rule for whether two file names mean the same run, and for what a run is called.

A run keeps its name from the raw file through archives, conversions and searches, while its folders, endings,
letter case and Unicode form change. Only known endings are removed, since `HeLa.rep1` may be a whole name.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import takewhile
from urllib.parse import unquote

from openms_phosloc.formats import FORMATS

_ARCHIVES = ("gz", "bz2", "xz", "zst", "zip", "7z", "rar", "tar", "tgz")
_VENDORS = ("raw", "d", "wiff", "wiff2", "wiff.scan", "baf", "yep", "lcd", "t2d", "uimf")
_OTHER_SPECTRA = ("mz5", "mzMLb", "mzDB", "mzBIN", "mzpeak", "cms2", "bms2", "pkl", "apl")
_OTHER_SEARCHES = ("pep.xml", "t.xml", "xml", "mzIdentML", "dat", "pin", "pout", "sqt", "txt", "parquet")
_ENDINGS = sorted({*FORMATS, *_ARCHIVES, *_VENDORS, *_OTHER_SPECTRA, *_OTHER_SEARCHES})
# MSFragger writes its own copy of a run as `_calibrated.mzML` or `_uncalibrated.mzML`.
_ENDING = re.compile(
    rf"(?<=.)(_(un)?calibrated)?(\.({'|'.join(map(re.escape, _ENDINGS))}))+$", flags=re.IGNORECASE
)
_INSIDE_BRUKER_FOLDER = re.compile(r"(?<=\.d)[\\/]analysis\.(tdf|tdf_bin|tsf|baf)$", flags=re.IGNORECASE)
_ABSOLUTE = re.compile(r"\s*([\\/]|[A-Za-z]+:[\\/])")
_ADDRESS = re.compile(r"file:|[a-z][a-z\d]+://", flags=re.IGNORECASE)


def run_name(path: str) -> str:
    """The file's name without folders and endings, from a path of any operating system or a URL."""
    return _name_parts(path)[-1]


def whole_paths(listed: Iterable[str]) -> list[str]:
    """Mends a list of paths from OpenMS 2, which cuts a path at each comma."""
    paths: list[str] = []
    pieces: list[str] = []
    for piece in listed:
        if _ABSOLUTE.match(piece):
            paths, pieces = paths + pieces, []
        pieces.append(piece)
        if _ENDING.search(path_parts(piece)[-1]):
            paths, pieces = [*paths, ",".join(pieces)], []
    return paths + pieces


def path_parts(path: str) -> list[str]:
    """The folders, and last the file's whole name."""
    path = _INSIDE_BRUKER_FOLDER.sub("", unquote(path) if _ADDRESS.match(path) else path)
    parts = re.split(r"[\\/]", unicodedata.normalize("NFC", path.strip()))
    return [part for part in parts if part not in ("", ".")] or [""]


def name_likeness(one: str, other: str) -> int:
    """0 unless the paths may mean the same run. Then 1, and 1 more for each innermost folder they share."""
    pairs = zip(_comparable(one), _comparable(other), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1] != "", pairs)))


def is_same_run_path(one: str, other: str) -> bool:
    """Whether the paths name the same run, and also agree in all the folders that both give."""
    return name_likeness(one, other) == min(len(path_parts(one)), len(path_parts(other)))


def best_namesakes(path: str, others: Sequence[str]) -> list[int]:
    """The indices of the `others` that mean this run. Among several, folders decide, and then spelling."""
    ranks = {
        number: (likeness, run_name(path) == run_name(other), path_parts(path)[-1] == path_parts(other)[-1])
        for number, other in enumerate(others)
        if (likeness := name_likeness(path, other))
    }
    return [number for number, rank in ranks.items() if rank == max(ranks.values())]


def display_names(paths: Sequence[str]) -> list[str]:
    """A name for each run: with as many folders as it takes to tell it apart, or else with its number."""
    names = _shortest_names([_name_parts(path) for path in paths])
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({n})" for n, name in enumerate(names, start=1)]


def _shortest_names(paths: Sequence[Sequence[str]]) -> list[str]:
    """Of each path, given in parts, the last part and as many before it as it takes to tell it apart."""
    endings = Counter(path[start:] for path in set(map(tuple, paths)) for start in range(len(path)))
    names = []
    for path in map(tuple, paths):
        start = next((n for n in reversed(range(len(path))) if endings[path[n:]] == 1), 0)
        names.append("/".join(path[start:]))
    return names


def _name_parts(path: str) -> list[str]:
    *folders, name = path_parts(path)
    return [*folders, _ENDING.sub("", name)]


@lru_cache(maxsize=4096)
def _comparable(path: str) -> tuple[str, ...]:
    """From the name outwards."""
    return tuple(part.casefold() for part in reversed(_name_parts(path)))
