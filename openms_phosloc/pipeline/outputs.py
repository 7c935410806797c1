"""Writes the outputs of a tool that annotates identifications."""

from collections.abc import Mapping

from openms_phosloc.io.identifications.files import Loaded, store_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.results.tables import Table
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.run.timing import stage
from openms_phosloc.topp.parameters import Settings


def write_outputs(
    identifications: Identifications, table: Table | None, texts: Mapping[str, str], settings: Settings
) -> Loaded:
    """Write every output that was asked for, or none. `texts` holds further outputs, by their ports.

    This uses the identifications up, and returns them in the form in which they were loaded.
    """
    with stage("write"), StagedOutputs() as outputs:
        if table is not None and settings["out_tsv"]:
            outputs.write_text(settings["out_tsv"], table.to_tsv())
        for port, text in texts.items():
            if settings[port]:
                outputs.write_text(settings[port], text)
        annotated = identifications.assemble()
        if settings["out"]:
            store_identifications(outputs, settings["out"], annotated)
    return annotated
