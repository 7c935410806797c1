"""`openms-phosloc design`: an experimental design to fill in, guessed from the names of the spectra files."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from openms_phosloc.io.design import CONDITION, MIXTURE, REPLICATE
from openms_phosloc.io.results.tables import tsv_text
from openms_phosloc.output_files import StagedOutputs, write_failure
from openms_phosloc.run_names import display_names

log = logging.getLogger(__name__)

_FRACTION = re.compile(r"(?i)(?:^|[_.\- ])(?:fraction|frac|fr|f)[_\- ]?(\d+)(?=$|[_.\- ])")
_REPLICATE = re.compile(r"(?i)(.*?[^\d_.\- ])(?:[_.\- ](?:replicate|rep|r))?[_.\- ]?\d+")


class _FileInGroup(NamedTuple):
    path: str
    group: str
    """The name that the fractions of one sample or plex share."""
    fraction: int


def write_design_template(spectra: Sequence[str], channels: int, out: Path) -> None:
    """`channels` is 1 for a label-free study."""
    if out.is_file():
        raise write_failure(out, "it exists, and may have been filled in. Delete it, or choose another --out")
    files = _grouped(sorted(set(spectra), key=_natural_order))
    groups = list(dict.fromkeys(file.group for file in files))
    with StagedOutputs() as outputs:
        outputs.write_text(out, tsv_text(_lines(files, groups, channels)))
    kind = "sample(s)" if channels == 1 else f"plex(es) of {channels} channels"
    log.info(
        "Wrote '%s'. Going by their names, the %d file(s) are %d %s.", out, len(files), len(groups), kind
    )
    log.info("Check that in a spreadsheet, and fill in or correct the columns Sample and %s.", CONDITION)


def _natural_order(path: str) -> list[str | int]:
    """Puts run_2 before run_10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", path))]


def _grouped(paths: Sequence[str]) -> list[_FileInGroup]:
    """Files are taken for fractions only if every name has a mark such as _F1, which could also be a well."""
    names = display_names(paths)
    marks = [mark for name in names if (mark := _FRACTION.search(name))]
    numbers = sorted({int(mark[1]) for mark in marks})
    if len(marks) < len(names) or len(numbers) == 1:
        return [_FileInGroup(path, name, 1) for path, name in zip(paths, names, strict=True)]
    groups = [_FRACTION.sub("", name, count=1).strip("_.-/ ") or "sample" for name in names]
    return [
        _FileInGroup(path, group, numbers.index(int(mark[1])) + 1)
        for path, group, mark in zip(paths, groups, marks, strict=True)
    ]


def _conditions(groups: Sequence[str]) -> dict[str, str]:
    """control_1 and treated_1 tell their conditions, but run_1 and run_2 do not."""
    found = {group: match[1] for group in groups if (match := _REPLICATE.fullmatch(group))}
    return found if len(found) == len(groups) and len(set(found.values())) > 1 else {}


def _lines(files: Sequence[_FileInGroup], groups: Sequence[str], channels: int) -> Iterator[Sequence[object]]:
    is_isobaric = channels > 1
    conditions = {} if is_isobaric else _conditions(groups)
    columns = ["Fraction_Group", "Fraction", "Spectra_Filepath", "Label", "Sample", CONDITION, REPLICATE]
    yield columns + [MIXTURE] * is_isobaric
    for file in files:
        group = groups.index(file.group) + 1
        for label in range(1, channels + 1):
            sample = f"{file.group}_{label}" if is_isobaric else file.group
            replicate = (group - 1) * channels + label
            cells = [group, file.fraction, file.path, label, sample, conditions.get(file.group), replicate]
            yield cells + [group] * is_isobaric
