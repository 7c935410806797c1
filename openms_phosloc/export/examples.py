"""Which files of tools/galaxy/test-data serve which port, for the tests of every engine."""

from openms_phosloc.topp.declaration import ToolDeclaration
from openms_phosloc.topp.parameters import Kind, Parameter

STUDY = {
    "in": ["control_1.mzML", "treated_1.mzML"],
    "id": ["treated_1.idXML", "control_1.idXML"],
    "database": ["study.fasta"],
    "design": ["study_design.tsv"],
}
"""Two runs with survey scans. The other tools share one run without them."""


def example_inputs(tool: ToolDeclaration) -> dict[Parameter, list[str]]:
    """A tool that writes identifications starts from search results, any other from localized ones."""
    if tool.name == "PhosLocStudy":
        return {port: STUDY[port.name] for port in tool.parameters if port.name in STUDY}
    annotates = any(port.kind is Kind.OUTPUT_FILE and "idXML" in port.formats for port in tool.parameters)
    files = {
        "mzML": "spectra.mzML",
        "idXML": "ids.idXML" if annotates else "localized.idXML",
        "fasta": "proteins.fasta",
        "consensusXML": "features.consensusXML",
        "tsv": "design.tsv",
    }
    ports = [port for port in tool.parameters if port.kind is Kind.INPUT_FILE and port.name != "id_decoys"]
    return {port: [files[port.formats[0]]] for port in ports if port.required or port.formats[0] in files}
