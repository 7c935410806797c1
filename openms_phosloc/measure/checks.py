"""Tells before the long work whether a file of spectra can be measured."""

import re
from collections.abc import Sequence

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.design import DesignEntry
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.spectra.scanning import blocks_of
from openms_phosloc.measure.kits import is_labelled
from openms_phosloc.measure.scans import all_spectra, ms_levels

_USUAL_SURVEY_SCAN = re.compile(rb'MS:1000511"[^<>]*value="1"|msLevel="1"')


def check_spectra(path: str, entries: Sequence[DesignEntry]) -> None:
    """`entries` are the design's lines for this file. Reporter ions need no survey scans."""
    if not is_labelled(entries) and not _has_survey_scans(path):
        raise no_survey_scans(path)


def no_survey_scans(path: str) -> PhosLocError:
    message = (
        f"'{path}' holds no survey (MS1) scans, in which label-free intensities are measured. Convert the "
        "raw file to mzML with all MS levels, or leave out -design to get the sites without intensities."
    )
    return PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)


def _has_survey_scans(path: str) -> bool:
    if format_of(path, SPECTRA, "in") not in ("mzML", "mzXML"):
        return False
    # The first block nearly always settles it.
    if any(map(_USUAL_SURVEY_SCAN.search, blocks_of(path))):
        return True
    with all_spectra(path) as spectra:
        return 1 in ms_levels(spectra)
