"""PhosLocAscore: the Ascore, as a stand-in for OpenMS's PhosphoScoring."""

from typing import TYPE_CHECKING

from openms_phosloc.core.scales import SCALES
from openms_phosloc.tools.shared import localizer_parameters
from openms_phosloc.topp.declaration import Citation
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool

if TYPE_CHECKING:
    from openms_phosloc.methods.ascore import Ascore


def method(settings: Settings) -> "Ascore":
    from openms_phosloc.methods.ascore import Ascore

    return Ascore(
        threshold=settings["threshold"],
        max_length=settings["max_peptide_length"],
        max_placements=settings["max_num_perm"],
        unambiguous_score=float(settings["unambiguous_score"]),
    )


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.localize_command import localize_files

    localize_files(method, settings)


TOOL = Tool(
    name="PhosLocAscore",
    description="Localizes phosphorylation sites with the Ascore.",
    manual=(
        "Ranks every placement of the phosphates by a binomial peptide score, then scores each site of the "
        "best placement against its closest rival on the site-determining ions alone. It takes the command "
        "line and the INI files of PhosphoScoring, and writes the same meta values."
    ),
    parameters=localizer_parameters(
        Parameter(
            "threshold",
            Kind.DOUBLE,
            "Ascore from which a site counts as localized",
            default=SCALES["PhosLocAscore"].threshold,
        ),
        Parameter(
            "max_peptide_length",
            Kind.INT,
            "Longer peptides get the status over_limit; 0 lifts this limit",
            default=40,
            minimum=0,
            advanced=True,
        ),
        Parameter(
            "max_num_perm",
            Kind.INT,
            "Peptides with more placements get the status over_limit; 0 raises this limit to one million",
            default=16384,
            minimum=0,
            advanced=True,
        ),
        Parameter(
            "unambiguous_score",
            Kind.INT,
            "Score of a peptide whose candidate sites are all occupied",
            default=1000,
            advanced=True,
        ),
        main_score="localization",
    ),
    run=run,
    citations=(
        Citation(
            "Beausoleil SA, Villen J, Gerber SA, Rush J, Gygi SP. A probability-based approach for "
            "high-throughput protein phosphorylation analysis and site localization. "
            "Nat Biotechnol 2006; 24:1285-1292",
            "10.1038/nbt1240",
        ),
    ),
    stands_in_for="PhosphoScoring",
)
