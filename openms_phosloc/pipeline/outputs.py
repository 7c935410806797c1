"""Writes the outputs of a tool that annotates identifications."""

from collections.abc import Mapping

from openms_phosloc.files import StagedOutputs
from openms_phosloc.io.identifications.files import Loaded, store_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.results.idxml_parts import part_count, store_in_parts
from openms_phosloc.io.results.tables import Table
from openms_phosloc.run.timing import stage
from openms_phosloc.topp.parameters import Settings


def write_outputs(
    identifications: Identifications, table: Table | None, texts: Mapping[str, str], settings: Settings
) -> Loaded:
    """Write every output that was asked for, or none. `texts` holds further outputs, by their ports.

    This uses the identifications up, and returns them as pyOpenMS objects.
    """
    with stage("write"), StagedOutputs() as outputs:
        _write_texts(outputs, table, texts, settings)
        annotated = identifications.assemble()
        if settings["out"]:
            store_identifications(outputs, settings["out"], annotated)
    return annotated


def write_files(
    identifications: Identifications, table: Table | None, texts: Mapping[str, str], settings: Settings
) -> None:
    """As `write_outputs`, for a command: as nothing is returned, several cores can share the writing."""
    if (parts := part_count(identifications, settings["out"], settings.get("threads", 1))) == 1:
        write_outputs(identifications, table, texts, settings)
        return
    with stage("write"), StagedOutputs() as outputs:
        _write_texts(outputs, table, texts, settings)
        store_in_parts(outputs, settings["out"], identifications, parts)


def _write_texts(
    outputs: StagedOutputs, table: Table | None, texts: Mapping[str, str], settings: Settings
) -> None:
    if table is not None and settings["out_tsv"]:
        outputs.write_text(settings["out_tsv"], table.to_tsv())
    for port, text in texts.items():
        if settings[port]:
            outputs.write_text(settings[port], text)
