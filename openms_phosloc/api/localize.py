"""The Python API: the localizers on files or on pyOpenMS objects."""

from importlib import import_module
from typing import Any

import pandas as pd

from openms_phosloc.api.arguments import File, Spectra, check_switch, checked_inputs, refusal
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.files import Loaded
from openms_phosloc.io.results.tables import Table
from openms_phosloc.pipeline.localize import localize_run, result_lines
from openms_phosloc.pipeline.outputs import write_outputs
from openms_phosloc.run.paired_run import open_run
from openms_phosloc.tools import LOCALIZERS


def localize(
    spectra: Spectra,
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
        Processes to use; 0 uses all cores. With more than one, a script needs an
        ``if __name__ == "__main__"`` guard.
    force
        Go on even if the spectra seem to belong to another run, or the tolerance seems to be in ppm.
    in_place
        Also write the annotated identifications back into the given pair of lists.
    **options
        The tool's options without the dash, such as ``out="localized.idXML"`` or ``residues="ST"``.

    Raises
    ------
    PhosLocError
        For a bad option or bad input, with the message and the exit code that the command would give.
    """
    if not isinstance(tool, str) or tool not in LOCALIZERS:
        raise refusal("tool", f"one of the localizers {', '.join(LOCALIZERS)}", tool)
    check_switch("in_place", in_place)
    module = import_module(f"openms_phosloc.tools.{LOCALIZERS[tool]}")
    settings, sources, loaded = checked_inputs(
        module.TOOL.parameters, spectra, identifications, options, force, threads
    )
    if in_place and (loaded is None or isinstance(loaded[1], tuple)):
        raise PhosLocError(ExitCode.BAD_PARAMETER, "in_place needs lists of pyOpenMS objects to write to.")
    method = module.method(settings)
    with open_run(settings, sources, loaded) as run:
        run.identifications.add_missing_runs()
        method = localize_run(run, method, settings)
    table = Table.of(result_lines(run.identifications, method))
    texts = module.text_outputs(method, settings) if hasattr(module, "text_outputs") else {}
    annotated = write_outputs(run.identifications, table, texts, settings)
    if in_place and loaded:
        loaded[0][:] = annotated[0]
        loaded[1].clear()
        for entry in annotated[1]:
            loaded[1].append(entry)
    return table.to_frame()
