"""Example workflows for TOPPAS, on the files of tools/galaxy/test-data."""

from collections.abc import Sequence

from openms_phosloc.export.examples import STUDY
from openms_phosloc.export.rendering import render
from openms_phosloc.topp.declaration import ToolDeclaration
from openms_phosloc.topp.ini import item_lines

_INPUT, _COLLECTOR, _TOOL, _OUTPUT = "input file list", "merger", "tool", "output file list"
_SPECTRA, _SEARCHES = (" ".join(STUDY[port]) for port in ("in", "id"))
_MZTAB_EXPORTER = [
    '<ITEM name="in" value="" type="input-file" supported_formats="*.idXML,*.mzid"/>',
    '<ITEM name="out" value="" type="output-file" supported_formats="*.mzTab"/>',
    '<ITEM name="debug" value="0" type="int"/>',
]

# A vertex is its name or its files, with its kind and place. An edge joins two of them, each with its port.
_EXAMPLES = {
    "study.toppas": {
        "description": "Takes two runs from their search results to a table of sites by samples.",
        "vertices": {
            _SPECTRA: (_INPUT, -100, -400),
            _SEARCHES: (_INPUT, 100, -400),
            "all spectra": (_COLLECTOR, -100, -200),
            "all searches": (_COLLECTOR, 100, -200),
            "study.fasta": (_INPUT, -240, 0),
            "study_design.tsv": (_INPUT, 240, 0),
            "PhosLocStudy": (_TOOL, 0, 0),
            "sites": (_OUTPUT, -100, 200),
            "report": (_OUTPUT, 100, 200),
        },
        "edges": [
            (_SPECTRA, "", "all spectra", ""),
            (_SEARCHES, "", "all searches", ""),
            ("all spectra", "", "PhosLocStudy", "in"),
            ("all searches", "", "PhosLocStudy", "id"),
            ("study.fasta", "", "PhosLocStudy", "database"),
            ("study_design.tsv", "", "PhosLocStudy", "design"),
            ("PhosLocStudy", "out", "sites", ""),
            ("PhosLocStudy", "out_report", "report", ""),
        ],
    },
    "localize.toppas": {
        "description": "Localizes the phosphosites of each run, and exports them as mzTab.",
        "vertices": {
            "spectra.mzML": (_INPUT, -100, -200),
            "ids.idXML": (_INPUT, 100, -200),
            "PhosLocAscore": (_TOOL, 0, 0),
            "identifications": (_OUTPUT, -240, 200),
            "table": (_OUTPUT, 240, 200),
            "MzTabExporter": (_TOOL, 0, 200),
            "mztab": (_OUTPUT, 0, 400),
        },
        "edges": [
            ("spectra.mzML", "", "PhosLocAscore", "in"),
            ("ids.idXML", "", "PhosLocAscore", "id"),
            ("PhosLocAscore", "out", "identifications", ""),
            ("PhosLocAscore", "out_tsv", "table", ""),
            ("PhosLocAscore", "out", "MzTabExporter", "in"),
            ("MzTabExporter", "out", "mztab", ""),
        ],
    },
    "quantify.toppas": {
        "description": "Localizes the phosphosites of a run, and gives each site its intensity.",
        "vertices": {
            "spectra.mzML": (_INPUT, -100, -200),
            "ids.idXML": (_INPUT, 100, -200),
            "PhosLoc": (_TOOL, 0, 0),
            "features.consensusXML": (_INPUT, -240, 0),
            "proteins.fasta": (_INPUT, 240, 0),
            "design.tsv": (_INPUT, 240, 200),
            "PhosLocQuantify": (_TOOL, 0, 200),
            "quantities": (_OUTPUT, -100, 400),
            "perseus": (_OUTPUT, 100, 400),
        },
        "edges": [
            ("spectra.mzML", "", "PhosLoc", "in"),
            ("ids.idXML", "", "PhosLoc", "id"),
            ("features.consensusXML", "", "PhosLocQuantify", "in"),
            ("PhosLoc", "out", "PhosLocQuantify", "id"),
            ("proteins.fasta", "", "PhosLocQuantify", "database"),
            ("design.tsv", "", "PhosLocQuantify", "design"),
            ("PhosLocQuantify", "out", "quantities", ""),
            ("PhosLocQuantify", "out_perseus", "perseus", ""),
        ],
    },
}


def example_workflows(tools: Sequence[ToolDeclaration]) -> dict[str, str]:
    parameters = {tool.name: item_lines(tool, {}) for tool in tools} | {"MzTabExporter": _MZTAB_EXPORTER}
    return {
        name: render("toppas_example.xml.j2", parameters=parameters, **example)
        for name, example in _EXAMPLES.items()
    }
