"""PhosLocValidate: DeBunker's test of whether a match is a phosphopeptide at all."""

from openms_phosloc.tools.shared import DECOY_STRING, FRAGMENTS, MODEL_PORTS, PORTS, TABLE_OPTIONS
from openms_phosloc.topp.declaration import Citation
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.validate import validate_files

    validate_files(settings)


TOOL = Tool(
    name="PhosLocValidate",
    description="Tests whether each match is a phosphopeptide at all, with DeBunker.",
    manual=(
        "Looks for the losses of phosphoric acid that phosphoserine and phosphothreonine give in ion-trap "
        "CID. Each hit gets a probability from a support vector machine, a p-value from three empirical "
        "tests, and a verdict. Both are learned from the run if it has enough confident matches, and come "
        "from a built-in model otherwise."
    ),
    parameters=(
        *PORTS,
        *MODEL_PORTS,
        *FRAGMENTS,
        DECOY_STRING,
        Parameter(
            "kernel",
            Kind.STRING,
            "Kernel of the support vector machine; the polynomial is of degree 2",
            default="rbf",
            choices=("rbf", "linear", "polynomial"),
        ),
        Parameter(
            "min_probability",
            Kind.DOUBLE,
            "Probability above which a hit is accepted",
            default=0.5,
            minimum=0,
            maximum=1,
        ),
        Parameter(
            "max_p_value",
            Kind.DOUBLE,
            "Highest p-value that an accepted hit may have; 1 leaves the verdict to the probability",
            default=1.0,
            minimum=0,
            maximum=1,
        ),
        Parameter(
            "remove_rejected",
            Kind.FLAG,
            "Leave the rejected hits out of the identifications. The table still lists them",
            default=False,
        ),
        *TABLE_OPTIONS,
    ),
    run=run,
    citations=(
        Citation(
            "Lu B, Ruse C, Xu T, Park SK, Yates J III. Automatic validation of phosphopeptide "
            "identifications from tandem mass spectra. Anal Chem 2007; 79:1301-1310",
            "10.1021/ac061334v",
        ),
    ),
)
