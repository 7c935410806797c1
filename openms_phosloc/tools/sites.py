"""PhosLocSites: the protein sites of one or many localized runs."""

from openms_phosloc.core.scales import SCALES
from openms_phosloc.tools.shared import DECOY_STRING, OUT
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool

DATABASE = Parameter(
    "database",
    Kind.INPUT_FILE,
    "The proteins that were searched, for positions, gene names and sequences",
    formats=("fasta",),
)
LOCALIZER = Parameter(
    "localizer",
    Kind.STRING,
    "Whose results to use if several have run; auto takes the first in this list that has",
    default="auto",
    choices=("auto", *SCALES),
)
MAX_FDR = Parameter(
    "max_fdr",
    Kind.DOUBLE,
    "False discovery rate up to which an identification counts, within each input file",
    default=0.01,
    minimum=0,
    maximum=1,
)
WINDOW = Parameter(
    "window",
    Kind.INT,
    "Residues to either side of a site in its sequence window",
    default=7,
    minimum=0,
    maximum=100,
)


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.sites import tabulate_files

    tabulate_files(settings)


TOOL = Tool(
    name="PhosLocSites",
    description="Gathers localized runs into a table of protein sites.",
    manual=(
        "Writes one row per protein site, with its sequence window, its class, and the matches and runs that "
        "support it. Results of PhosLoc also get a probability and a false localization rate per site. An "
        "ambiguous phosphate counts once, and its alternatives are listed. Decoys and unconfident "
        "identifications are left out."
    ),
    parameters=(
        Parameter(
            "in",
            Kind.INPUT_FILE,
            "Localized identifications of one or many runs",
            required=True,
            is_list=True,
            formats=OUT.formats,
        ),
        Parameter("out", Kind.OUTPUT_FILE, "The table of sites", required=True, formats=("tsv",)),
        DATABASE,
        LOCALIZER,
        MAX_FDR,
        DECOY_STRING,
        WINDOW,
    ),
    run=run,
)
