"""PhosLocPhosSA: site assignment by summed peak intensity."""

from typing import TYPE_CHECKING

from openms_phosloc.core.scales import PUBLISHED_FLOORS, SCALES
from openms_phosloc.tools.shared import localizer_parameters
from openms_phosloc.topp.declaration import Citation
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool

if TYPE_CHECKING:
    from openms_phosloc.methods.phossa import PhosSA


def method(settings: Settings) -> "PhosSA":
    from openms_phosloc.methods.phossa import PhosSA

    return PhosSA(
        threshold=settings["threshold"],
        redundancy=settings["redundancy"],
        floor_hcd=settings["intensity_floor_hcd"] / 100,
        floor_cid=settings["intensity_floor_cid"] / 100,
    )


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.localize_command import localize_files

    localize_files(method, settings)


def _floor(name: str, spectra: str, default: float) -> Parameter:
    description = f"Weakest peak that counts in {spectra} spectra, in percent of the base peak"
    return Parameter(name, Kind.DOUBLE, description, default=default, minimum=0, maximum=100, advanced=True)


TOOL = Tool(
    name="PhosLocPhosSA",
    description="Localizes phosphorylation sites with PhosSA.",
    manual=(
        "Finds the placement whose site-determining ions, of twelve types, explain the most peak intensity. "
        "A placement passes if it leads the second best by a large share (dCn), or if enough spectra of the "
        "run agree on it."
    ),
    parameters=localizer_parameters(
        Parameter(
            "threshold",
            Kind.DOUBLE,
            "dCn above which a placement passes",
            default=SCALES["PhosLocPhosSA"].threshold,
            minimum=0,
            maximum=1,
        ),
        Parameter(
            "redundancy",
            Kind.INT,
            "A placement that wins in this many spectra passes whatever its dCn; 0 turns this off",
            default=7,
            minimum=0,
        ),
        _floor("intensity_floor_hcd", "HCD and EThcD", PUBLISHED_FLOORS["hcd"]),
        _floor("intensity_floor_cid", "CID and ETD", PUBLISHED_FLOORS["cid"]),
    ),
    run=run,
    citations=(
        Citation(
            "Saeed F, Pisitkun T, Hoffert JD, Rashidian S, Wang G, Gucek M, Knepper MA. PhosSA: Fast and "
            "accurate phosphorylation site assignment algorithm for mass spectrometry data. "
            "Proteome Sci 2013; 11(Suppl 1):S14",
            "10.1186/1477-5956-11-S1-S14",
        ),
    ),
)
