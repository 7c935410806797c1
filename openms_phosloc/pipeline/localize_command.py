"""A localizer as a command: from the files that the settings name to its outputs."""

from collections.abc import Callable, Mapping
from functools import partial

from openms_phosloc.io.identifications.files import load_for_localizing
from openms_phosloc.io.results.tables import tsv_text
from openms_phosloc.pipeline.localize import Method, localize_run, result_lines
from openms_phosloc.pipeline.outputs import write_outputs
from openms_phosloc.run.paired_run import open_run
from openms_phosloc.topp.parameters import Settings


def localize_files(
    make_method: Callable[[Settings], Method],
    settings: Settings,
    text_outputs: Callable[[Method, Settings], Mapping[str, str]] | None = None,
) -> None:
    """`text_outputs` gives the text for each further output port, from the fitted method."""
    method = make_method(settings)
    with open_run(settings, load=partial(load_for_localizing, out=settings["out"])) as run:
        method = localize_run(run, method, settings)
    texts = dict(text_outputs(method, settings)) if text_outputs else {}
    if settings["out_tsv"]:
        texts["out_tsv"] = tsv_text(result_lines(run.identifications, method))
    write_outputs(run.identifications, None, texts, settings)
