"""The Python API: a whole study, from its files to the table of sites by samples."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from openms_phosloc.api.arguments import File, checked_settings, file_names
from openms_phosloc.io.results.tables import Table
from openms_phosloc.tools import study


def run_study(
    spectra: File | Sequence[File],
    identifications: File | Sequence[File],
    *,
    threads: int = 1,
    force: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Do what PhosLocStudy does, and return its table, with one row for each protein site.

    Parameters
    ----------
    spectra
        The spectra files of all runs. A name may hold the wildcards * and ?.
    identifications
        Their search results, in any order and with wildcards too.
    threads
        Processes to use; 0 uses all cores. With more than one, a script needs an
        ``if __name__ == "__main__"`` guard.
    force
        Go on even if the files and the design do not seem to belong together.
    **options
        The tool's options without the dash, such as ``database="proteins.fasta"``. The table has
        intensities only with ``design``. Files are written only if named, as in ``out_report="report.html"``.

    Raises
    ------
    PhosLocError
        For a bad option or bad input, with the message and the exit code that the command would give.
    """
    files = {"in": file_names("spectra", spectra), "id": file_names("identifications", identifications)}
    settings = checked_settings(study.TOOL.parameters, files, options, force, threads)
    return Table.of(study.table_of(settings)).to_frame()
