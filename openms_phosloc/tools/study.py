"""PhosLocStudy: from the spectra and search results of a study to its table of sites by samples."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.tools import LOCALIZERS, phosloc
from openms_phosloc.tools.quantify import DESIGN, EXPORTS, ROLL_UP, RT_TOLERANCE
from openms_phosloc.tools.report import REPORT_OPTIONS
from openms_phosloc.tools.shared import IDENTIFICATIONS, SPECTRA
from openms_phosloc.tools.sites import DATABASE, MAX_FDR, WINDOW
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool

if TYPE_CHECKING:
    from openms_phosloc.quantities.tables import Rows

_RUNS = (
    SPECTRA._replace(description="The spectra of all runs, with their survey scans"),
    IDENTIFICATIONS._replace(
        description="The search results of all runs, in any order. One file may hold many, as msms.txt does",
        is_list=True,
    ),
)
_LOCALIZING = tuple(
    each
    for each in phosloc.TOOL.parameters
    if each.kind is not Kind.OUTPUT_FILE and each.name not in ("in", "id", "main_score")
)
_OUT_CONSENSUS = Parameter(
    "out_consensus", Kind.OUTPUT_FILE, "The measured intensities of the peptides", formats=("consensusXML",)
)
_MEASURING = (
    Parameter(
        "match_between_runs",
        Kind.STRING,
        "Measure a label-free peptide also in the runs of its fraction that did not identify it",
        default="true",
        choices=("true", "false"),
    ),
    Parameter(
        "min_purity",
        Kind.DOUBLE,
        "Leave out isobaric spectra whose precursor has less than this share of the isolated signal",
        default=0.5,
        minimum=0,
        maximum=1,
    ),
    Parameter(
        "isotope_corrections",
        Kind.STRING,
        "The isotope impurities of the lot of tags in percent, one entry for each channel, such as "
        "0/0/8.6/0.3. Without them nothing is corrected",
        is_list=True,
    ),
)


def _check_design_given(settings: Settings, _: Collection[str]) -> None:
    asked = [each.name for each in (*EXPORTS, _OUT_CONSENSUS) if each.is_port and settings[each.name]]
    if asked and not settings["design"]:
        message = (
            f"-{asked[0]} needs intensities, which are measured only with -design. "
            "'openms-phosloc design' writes one to fill in."
        )
        raise PhosLocError(ExitCode.MISSING_PARAMETER, message)


def table_of(settings: Settings) -> "Rows":
    """Write the outputs that are named, and give the table that -out has."""
    from openms_phosloc.pipeline.study import process_study

    return process_study(phosloc.method(settings), (SPECTRA, IDENTIFICATIONS, *_LOCALIZING), settings)


def run(settings: Settings) -> None:
    table_of(settings)


TOOL = Tool(
    name="PhosLocStudy",
    description="Takes a study from its search results to a table of protein sites by samples.",
    manual=(
        "Localizes each run with PhosLoc, gathers the protein sites, and measures their intensities in the "
        "spectra, label-free or by TMT or iTRAQ reporter ions. Without a design, the table has the sites "
        "alone. Nothing is normalized, imputed or tested: the exports are for Perseus, MSstatsPTM and "
        "PTM-SEA, which do that."
    ),
    parameters=(
        *_RUNS,
        DATABASE,
        DESIGN._replace(check=_check_design_given),
        Parameter("out", Kind.OUTPUT_FILE, "The table of sites by samples", required=True, formats=("tsv",)),
        Parameter("out_report", Kind.OUTPUT_FILE, "The report, with annotated spectra", formats=("html",)),
        _OUT_CONSENSUS,
        *EXPORTS,
        Parameter(
            "keep",
            Kind.STRING,
            "A folder in which the localized runs stay. A later command reuses those that are unchanged",
            is_local=True,
        ),
        Parameter(
            "localized_by",
            Kind.STRING,
            "The tool that has localized the files of -id already, whose results are then used as they are",
            default="none",
            choices=("none", *LOCALIZERS),
            advanced=True,
        ),
        MAX_FDR,
        WINDOW,
        *_MEASURING,
        ROLL_UP,
        RT_TOLERANCE,
        *REPORT_OPTIONS,
        *_LOCALIZING,
    ),
    run=run,
)
