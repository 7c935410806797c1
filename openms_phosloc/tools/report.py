"""PhosLocReport: one HTML page with an overview, the matches and their annotated spectra."""

from openms_phosloc.tools.quantify import DESIGN, ROLL_UP, RT_TOLERANCE
from openms_phosloc.tools.shared import DECOY_STRING, FRAGMENTS, OUT, SPECTRA
from openms_phosloc.tools.sites import DATABASE, LOCALIZER, MAX_FDR, WINDOW
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool

REPORT_OPTIONS = (
    Parameter(
        "max_spectra",
        Kind.INT,
        "Most spectra in the report, at up to about 3 kB each; the best one of each site comes first",
        default=5000,
        minimum=0,
    ),
    Parameter(
        "select",
        Kind.STRING,
        "Hold only the spectra of matches that one of these searches finds: a peptide, protein, site, "
        "status or spectrum reference",
        is_list=True,
    ),
    Parameter(
        "out_pdf",
        Kind.OUTPUT_FILE,
        "The best spectrum of every accepted site, one to a page, for a paper's supplement",
        formats=("pdf",),
    ),
)


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.report import report_files

    report_files(settings)


TOOL = Tool(
    name="PhosLocReport",
    description="Writes an HTML report of one or many localized runs, with annotated spectra.",
    manual=(
        "The report is one file that works offline. It has an overview, the quality of each run, and tables "
        "of the sites and the matches to search and sort. The sites can be saved as TSV. Choosing a site or "
        "a match shows its spectrum, with the peaks that made the localizer prefer its placement. "
        "With the intensities, it also compares the samples and shows each site in each of them."
    ),
    parameters=(
        SPECTRA,
        Parameter(
            "id",
            Kind.INPUT_FILE,
            "Localized identifications of one or many runs, in any order",
            required=True,
            is_list=True,
            formats=OUT.formats,
        ),
        Parameter("out", Kind.OUTPUT_FILE, "The report", required=True, formats=("html",)),
        DATABASE,
        LOCALIZER,
        MAX_FDR,
        DECOY_STRING,
        WINDOW,
        *REPORT_OPTIONS,
        Parameter(
            "quantities",
            Kind.INPUT_FILE,
            "The intensities of all runs, as for PhosLocQuantify, to show the samples and each site in them",
            formats=("consensusXML",),
        ),
        DESIGN,
        RT_TOLERANCE,
        ROLL_UP,
        *FRAGMENTS,
    ),
    run=run,
)
