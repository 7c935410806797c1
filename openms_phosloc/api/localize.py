"""The Python API: the localizers on files or on pyOpenMS objects."""

import os
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import pandas as pd
import pyopenms as oms

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.files import Loaded
from openms_phosloc.io.spectra.pairing import Source
from openms_phosloc.pipeline.localize import localize_run, result_table
from openms_phosloc.pipeline.outputs import write_outputs
from openms_phosloc.run.paired_run import open_run
from openms_phosloc.tools import LOCALIZERS
from openms_phosloc.topp.ports import check_ports
from openms_phosloc.topp.settings import resolve

File = str | os.PathLike[str]


def localize(
    spectra: File | oms.MSExperiment | Sequence[File | oms.MSExperiment],
    identifications: File | Loaded,
    *,
    tool: str = "PhosLoc",
    threads: int = 1,
    force: bool = False,
    in_place: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Localize the modification of every hit, and return one row per hit.

    Parameters
    ----------
    spectra
        A file or an MSExperiment; several for identifications that were merged from several runs.
    identifications
        A file, or the pair (protein identifications, peptide identifications) that pyOpenMS loads.
    tool
        "PhosLoc", "PhosLocAscore", "PhosLocPhosphoScore" or "PhosLocPhosSA".
    threads
        Worker processes. With more than one, a script needs an ``if __name__ == "__main__"`` guard.
    force
        Go on even if the spectra seem to belong to another run.
    in_place
        Also write the annotated identifications back into the given pair of lists.
    **options
        The tool's options without the dash, such as ``out="localized.idXML"`` or ``residues="ST"``.

    Raises
    ------
    PhosLocError
        For a bad option or bad input, with the message and the exit code that the command would give.
    """
    if tool not in LOCALIZERS:
        raise PhosLocError(
            ExitCode.BAD_PARAMETER, f"'{tool}' is none of the localizers {', '.join(LOCALIZERS)}."
        )
    module = import_module(f"openms_phosloc.tools.{LOCALIZERS[tool]}")
    sources = as_sources(spectra)
    loaded = None if isinstance(identifications, str | os.PathLike) else _checked_pair(identifications)
    if in_place and loaded is None:
        raise PhosLocError(ExitCode.BAD_PARAMETER, "in_place needs pyOpenMS objects, not a file.")
    files = {
        "in": [source.name for source in sources if source.is_file],
        "id": "" if loaded else identifications,
    }
    settings = resolve(module.TOOL.parameters, options | files) | {"threads": threads, "force": force}
    check_ports(module.TOOL.parameters, settings)
    method = module.method(settings)
    with open_run(settings, sources, loaded) as run:
        run.identifications.add_missing_runs()
        method = localize_run(run, method, settings)
    table = result_table(run.identifications, method)
    texts = module.text_outputs(method, settings) if hasattr(module, "text_outputs") else {}
    annotated = write_outputs(run.identifications, table, texts, settings)
    if in_place and loaded:
        loaded[0][:] = annotated[0]
        loaded[1].clear()
        for entry in annotated[1]:
            loaded[1].append(entry)
    return table.to_frame()


def as_sources(spectra: File | oms.MSExperiment | Sequence[File | oms.MSExperiment]) -> list[Source]:
    sources = []
    for each in spectra if isinstance(spectra, list | tuple) else [spectra]:
        if isinstance(each, oms.MSExperiment):
            sources.append(Source(each.getLoadedFilePath() or "the MSExperiment", each))
        elif isinstance(each, str | os.PathLike):
            sources.append(Source(os.fspath(each), os.fspath(each)))
        else:
            raise PhosLocError(
                ExitCode.BAD_PARAMETER, f"Spectra are a file or an MSExperiment, not {type(each).__name__}."
            )
    if not sources:
        raise PhosLocError(ExitCode.MISSING_PARAMETER, "No spectra were given.")
    return sources


def _checked_pair(identifications: Any) -> Loaded:
    if (
        not isinstance(identifications, tuple | list)
        or len(identifications) != 2
        or not isinstance(identifications[0], list)
    ):
        message = (
            "Identifications are a file, or the pair (protein identifications, peptide identifications)."
        )
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    return identifications[0], identifications[1]
