"""A localizer as a command. It sets a worker to the spectrum files before it imports NumPy and pyOpenMS."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from openms_phosloc.run.open_sources import OpenSources, open_sources, sources_named
from openms_phosloc.topp.environment import import_pyopenms
from openms_phosloc.topp.parameters import Settings

if TYPE_CHECKING:
    from openms_phosloc.core.localization import Localizer

TextOutputs = Callable[[Any, Settings], Mapping[str, str]]
"""Gives the text for each further output port, from the fitted method."""


def localize_files(
    make_method: Callable[[Settings], Localizer], settings: Settings, text_outputs: TextOutputs | None = None
) -> None:
    sources = sources_named(settings["in"])
    with (
        _without_cycle_collection(),
        open_sources(sources, settings.get("threads", 1), settings["id"]) as opening,
    ):
        import_pyopenms()
        _localize(opening, make_method(settings), settings, text_outputs)


def _localize(
    opening: OpenSources, method: Localizer, settings: Settings, text_outputs: TextOutputs | None
) -> None:
    from openms_phosloc.io.identifications.files import load_for_localizing
    from openms_phosloc.io.results.tables import tsv_text
    from openms_phosloc.pipeline.localize import localize_run, result_lines
    from openms_phosloc.pipeline.outputs import write_outputs
    from openms_phosloc.run.paired_run import Run, identifications_of

    load = partial(load_for_localizing, out=settings["out"])
    run = Run(identifications_of(settings, load), opening, settings)
    method = localize_run(run, method, settings)
    texts = dict(text_outputs(method, settings)) if text_outputs else {}
    if settings["out_tsv"]:
        texts["out_tsv"] = tsv_text(result_lines(run.identifications, method))
    write_outputs(run.identifications, None, texts, settings)


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """The many small records hold no cycles, yet the collector would walk them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
