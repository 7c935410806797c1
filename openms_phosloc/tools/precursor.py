"""PhosLocPrecursor: InsPecT's correction of parent masses and charges."""

from openms_phosloc.tools.rescore import INSPECT
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.precursor import correct_file

    correct_file(settings)


TOOL = Tool(
    name="PhosLocPrecursor",
    description="Corrects the parent masses and charges of ion-trap spectra, as InsPecT does.",
    manual=(
        "Finds each parent mass from pairs of complementary fragments and the precursor's loss of phosphoric "
        "acid, and decides between 2+ and 3+. The output differs from the input only in the precursors, and "
        "keeps their original values. A run with accurate precursors is left alone."
    ),
    parameters=(
        Parameter("in", Kind.INPUT_FILE, "Spectra", required=True, formats=("mzML",)),
        Parameter(
            "out", Kind.OUTPUT_FILE, "The spectra with corrected precursors", required=True, formats=("mzML",)
        ),
        Parameter(
            "masses",
            Kind.STRING,
            "Which masses to correct; inexact leaves a run alone unless it shows that its masses are off",
            default="inexact",
            choices=("inexact", "all", "keep"),
        ),
        Parameter(
            "charges",
            Kind.STRING,
            "Which charges to decide; all also overrules a recorded 2+ or 3+ on clear evidence",
            default="missing",
            choices=("missing", "all", "keep"),
        ),
        Parameter(
            "max_shift",
            Kind.DOUBLE,
            "Largest correction of a parent mass, in Da",
            default=3.0,
            minimum=0.5,
            maximum=8,
        ),
    ),
    run=run,
    citations=(INSPECT,),
)
