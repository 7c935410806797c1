"""PhosLocRescore: InsPecT's phosphopeptide score for another engine's hits."""

from openms_phosloc.tools.shared import DECOY_STRING, FRAGMENTS, MODEL_PORTS, PORTS, TABLE_OPTIONS
from openms_phosloc.topp.declaration import Citation
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.tool import Tool

INSPECT = Citation(
    "Payne SH, Yau M, Smolka MB, Tanner S, Zhou H, Bafna V. Phosphorylation-specific MS/MS scoring for rapid "
    "and accurate phosphoproteome analysis. J Proteome Res 2008; 7:3373-3381",
    "10.1021/pr800129m",
)


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.rescore import rescore_files

    rescore_files(settings)


TOOL = Tool(
    name="PhosLocRescore",
    description="Re-ranks a search engine's hits with InsPecT's phosphopeptide score.",
    manual=(
        "Learns how the run's confident matches fragment, phosphate losses included, and how they differ "
        "from its decoys; a small run gets a built-in model. The new score becomes the main score, ready for "
        "FalseDiscoveryRate. The old one is kept, and the features are listed for PercolatorAdapter. Give it "
        "unfiltered search results with several hits per spectrum."
    ),
    parameters=(*PORTS, *MODEL_PORTS, *FRAGMENTS, DECOY_STRING, *TABLE_OPTIONS),
    run=run,
    citations=(INSPECT,),
)
