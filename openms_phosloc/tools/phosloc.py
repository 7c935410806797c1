"""PhosLoc: site probabilities and a false localization rate."""

from typing import TYPE_CHECKING

from openms_phosloc.tools.shared import MODEL_PORTS, localizer_parameters
from openms_phosloc.topp.parameters import Kind, Parameter, Settings
from openms_phosloc.topp.tool import Tool

if TYPE_CHECKING:
    from openms_phosloc.methods.phosloc.localizer import PhosLoc


def method(settings: Settings) -> "PhosLoc":
    from openms_phosloc.files import read_text
    from openms_phosloc.io.identifications.sequences import check_residues
    from openms_phosloc.methods.phosloc.localizer import PhosLoc
    from openms_phosloc.methods.phosloc.storage import model_from_text

    path, decoys = settings["in_model"], settings["decoy_residues"]
    return PhosLoc(
        max_flr=settings["max_flr"],
        min_probability=settings["min_probability"],
        decoy_residues="" if decoys.lower() == "none" else check_residues(decoys, "decoy_residues"),
        site_odds=settings["site_odds"],
        model=model_from_text(read_text(path), path) if path else None,
    )


def text_outputs(fitted: "PhosLoc", settings: Settings) -> dict[str, str]:
    from openms_phosloc.methods.phosloc.storage import model_to_text

    return {"out_model": model_to_text(fitted.model)} if fitted.model and settings["out_model"] else {}


def run(settings: Settings) -> None:
    from openms_phosloc.pipeline.localize_command import localize_files

    localize_files(method, settings, text_outputs)


TOOL = Tool(
    name="PhosLoc",
    description="Localizes phosphorylation sites, with site probabilities and a false localization rate.",
    manual=(
        "Learns how peptides fragment in this run and which residues are modified, without labels, and "
        "weighs every placement of the phosphates by it. Each hit gets a probability for its placement and "
        "for every candidate site, and the false localization rate (FLR) at which it is accepted. Decoy "
        "residues check that FLR."
    ),
    parameters=localizer_parameters(
        *MODEL_PORTS,
        Parameter(
            "max_flr",
            Kind.DOUBLE,
            "False localization rate up to which a hit gets the status localized",
            default=0.01,
            minimum=0,
            maximum=1,
        ),
        Parameter(
            "min_probability",
            Kind.DOUBLE,
            "Probability that a placement also needs for that status, from its spectrum alone",
            default=0.75,
            minimum=0,
            maximum=1,
        ),
        Parameter(
            "site_odds",
            Kind.STRING,
            "How likely each candidate site is before its spectrum is read: learned from the run by residue, "
            "or by residue and motif, or even. Motif odds would bias a later analysis of motifs or kinases",
            default="residue",
            choices=("residue", "motif", "even"),
        ),
        Parameter(
            "decoy_residues",
            Kind.STRING,
            "Residues that cannot carry the modification, for an independent check of the FLR; none skips it",
            default="ADEFGILNPQV",
        ),
    ),
    run=run,
)
