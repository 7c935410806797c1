"""PhosLocPhosphoScore: site assignment by the cheapest path, with PhosphoGibbs."""

from typing import TYPE_CHECKING

from openms_phosloc.core.scales import PUBLISHED_COSTS, SCALES
from openms_phosloc.tools.shared import SEED, localizer_parameters
from openms_phosloc.topp.declaration import Citation
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool

if TYPE_CHECKING:
    from openms_phosloc.methods.phosphoscore import PhosphoScore

# Name, meaning, and the bounds within which PhosphoGibbs searches.
_COSTS = (
    ("match_weight", "weight of a peak's mass error", (0.5, 1.5)),
    ("intensity_weight", "weight of a peak's weakness", (0.5, 2.0)),
    ("default_cost", "cost of a missing peak", (1.0, 2.5)),
    ("exponent", "exponent of the intensity term", (1.0, 1.0)),
)


def method(settings: Settings) -> "PhosphoScore":
    from openms_phosloc.methods.gibbs import GibbsSearch
    from openms_phosloc.methods.peak_costs import Costs
    from openms_phosloc.methods.phosphoscore import PhosphoScore

    names = [name for name, *_ in _COSTS]
    search = None
    if settings["gibbs"]:
        search = GibbsSearch(
            bounds={name: (settings[f"gibbs_min_{name}"], settings[f"gibbs_max_{name}"]) for name in names},
            iterations=settings["gibbs_iterations"],
            min_passing=settings["gibbs_min_passing"],
            seed=settings["seed"],
        )
    return PhosphoScore(
        costs=Costs(**{name: settings[name] for name in names}),
        by_rank=settings["intensity_mode"] == "rank",
        threshold=settings["threshold"],
        search=search,
    )


def text_outputs(fitted: "PhosphoScore", settings: Settings) -> dict[str, str]:
    from openms_phosloc.topp.ini import ini_text

    kept = {p.name: settings[p.name] for p in TOOL.parameters if not p.formats}
    return {"out_ini": ini_text(TOOL, kept | vars(fitted.costs) | {"gibbs": False})}


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.localize_command import localize_files

    localize_files(method, settings, text_outputs)


def _cost_parameters() -> list[Parameter]:
    values = [
        Parameter(
            name,
            Kind.DOUBLE,
            meaning.capitalize(),
            default=PUBLISHED_COSTS[name],
            minimum=0.001,
            maximum=1000,
        )
        for name, meaning, _ in _COSTS
    ]
    bounds = [
        Parameter(
            f"gibbs_{end}_{name}",
            Kind.DOUBLE,
            f"{word} {meaning} that PhosphoGibbs tries",
            default=bound,
            minimum=0.001,
            maximum=1000,
            advanced=True,
        )
        for name, meaning, limits in _COSTS
        for end, word, bound in zip(("min", "max"), ("Lowest", "Highest"), limits, strict=True)
    ]
    return values + bounds


TOOL = Tool(
    name="PhosLocPhosphoScore",
    description="Localizes phosphorylation sites with PhosphoScore, in MS2, MS3 and MS4 spectra.",
    manual=(
        "Gives each expected fragment a cost from its peak's mass error and intensity, and takes the "
        "cheapest placement. The D-score is its lead over the second cheapest. PhosphoGibbs fits the cost "
        "function to the run."
    ),
    parameters=localizer_parameters(
        Parameter(
            "out_ini",
            Kind.OUTPUT_FILE,
            "Save the parameters that were used, fitted ones included, for -ini",
            formats=("ini",),
        ),
        Parameter(
            "threshold",
            Kind.DOUBLE,
            "D-score above which a placement passes, as a fraction",
            default=SCALES["PhosLocPhosphoScore"].threshold,
            minimum=0,
        ),
        Parameter(
            "intensity_mode",
            Kind.STRING,
            "Rate a peak by its rank, or by its intensity relative to the base peak",
            default="rank",
            choices=("rank", "intensity"),
        ),
        Parameter("gibbs", Kind.FLAG, "Fit the cost function to the run with PhosphoGibbs", default=False),
        Parameter(
            "gibbs_iterations", Kind.INT, "Steps of PhosphoGibbs", default=100, minimum=1, maximum=100_000
        ),
        Parameter(
            "gibbs_min_passing",
            Kind.DOUBLE,
            "Share of the matches that must still pass for PhosphoGibbs to keep a step",
            default=0.7,
            minimum=0,
            maximum=1,
            advanced=True,
        ),
        *_cost_parameters(),
        SEED,
    ),
    run=run,
    citations=(
        Citation(
            "Ruttenberg BE, Pisitkun T, Knepper MA, Hoffert JD. PhosphoScore: an open-source phosphorylation "
            "site assignment tool for MSn data. J Proteome Res 2008; 7:3054-3059",
            "10.1021/pr800169k",
        ),
    ),
)
