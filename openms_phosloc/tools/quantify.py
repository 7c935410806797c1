"""PhosLocQuantify: the intensity of each protein site in each sample of a study."""

from openms_phosloc.tools.shared import DECOY_STRING, OUT
from openms_phosloc.tools.sites import DATABASE, LOCALIZER, MAX_FDR, WINDOW
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool

EXPORTS = (
    Parameter(
        "out_evidence", Kind.OUTPUT_FILE, "The peaks and spectra behind each intensity", formats=("tsv",)
    ),
    Parameter("out_perseus", Kind.OUTPUT_FILE, "The site table for Perseus", formats=("tsv",)),
    Parameter("out_msstats", Kind.OUTPUT_FILE, "The modified peptides for MSstatsPTM", formats=("csv",)),
    Parameter("out_gct", Kind.OUTPUT_FILE, "Log2 ratios of the sites for PTM-SEA", formats=("gct",)),
    Parameter(
        "export_sites",
        Kind.STRING,
        "Which sites go to Perseus, MSstatsPTM and PTM-SEA; accepted are those of class I at 1% error",
        default="all",
        choices=("all", "accepted"),
    ),
)
DESIGN = Parameter(
    "design",
    Kind.INPUT_FILE,
    "OpenMS's experimental design or an SDRF file, which gives each run and label its sample",
    formats=("tsv", "csv", "sdrf"),
)
RT_TOLERANCE = Parameter(
    "rt_tolerance",
    Kind.DOUBLE,
    "Seconds within which two placements of a peptide are taken for the same chromatographic peak",
    default=15.0,
    minimum=0,
)
ROLL_UP = Parameter(
    "roll_up",
    Kind.STRING,
    "How a label-free site's peptides are combined: by the ratios of those that two samples share, or summed",
    default="ratios",
    choices=("ratios", "sum"),
)


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.quantify import quantify_files

    quantify_files(settings)


TOOL = Tool(
    name="PhosLocQuantify",
    description="Writes a table of protein sites by samples, label-free or isobaric.",
    manual=(
        "Takes the intensities from ProteomicsLFQ or IsobaricAnalyzer, and the sites from the localized "
        "identifications of the same runs. A peak counts once, however many placements it was identified "
        "with, and isomers that elute apart stay apart. Nothing is normalized, imputed or tested: the "
        "exports are for Perseus, MSstatsPTM and PTM-SEA, which do that."
    ),
    parameters=(
        Parameter(
            "in", Kind.INPUT_FILE, "The intensities of all runs", required=True, formats=("consensusXML",)
        ),
        Parameter(
            "id",
            Kind.INPUT_FILE,
            "Localized identifications of all runs",
            required=True,
            is_list=True,
            formats=OUT.formats,
        ),
        DATABASE,
        DESIGN,
        Parameter("out", Kind.OUTPUT_FILE, "The table of sites by samples", required=True, formats=("tsv",)),
        *EXPORTS,
        RT_TOLERANCE,
        ROLL_UP,
        LOCALIZER,
        MAX_FDR,
        DECOY_STRING,
        WINDOW,
    ),
    run=run,
)
