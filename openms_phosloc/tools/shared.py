"""Parameters that several tools have in common."""

from collections.abc import Collection

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.formats import RESULT_FORMATS, SEARCH_FORMATS, SPECTRUM_FORMATS, TABLE_FORMATS
from openms_phosloc.topp.parameters import Kind, Parameter, Settings

_WIDEST_TOLERANCE_DA = 2.0
"""Ion traps need about 0.5 Da, and no analyser is better than this many ppm."""

SPECTRA = Parameter(
    "in",
    Kind.INPUT_FILE,
    "Spectra. Give one file per run if the identifications are those of several runs",
    required=True,
    is_list=True,
    formats=SPECTRUM_FORMATS,
)
IDENTIFICATIONS = Parameter(
    "id",
    Kind.INPUT_FILE,
    "Peptide identifications. Tables are MaxQuant's msms.txt, FragPipe's psm.tsv, Sage's results, "
    "and the PSMs of Percolator or mokapot",
    required=True,
    formats=SEARCH_FORMATS,
)
OUT = Parameter("out", Kind.OUTPUT_FILE, "Annotated identifications", required=True, formats=RESULT_FORMATS)
OUT_TSV = Parameter("out_tsv", Kind.OUTPUT_FILE, "The results as a table, one row per hit", formats=("tsv",))
PORTS = (SPECTRA, IDENTIFICATIONS, OUT, OUT_TSV)

MODEL_PORTS = (
    Parameter(
        "in_model",
        Kind.INPUT_FILE,
        "A saved model, used as it is instead of learning from this run",
        formats=("json",),
    ),
    Parameter("out_model", Kind.OUTPUT_FILE, "Save the model that was used", formats=("json",)),
)


def _check_tolerance(settings: Settings, typed: Collection[str]) -> None:
    value = settings["fragment_mass_tolerance"]
    is_meant = settings["force"] or "fragment_mass_unit" in typed
    if settings["fragment_mass_unit"] == "Da" and value > _WIDEST_TOLERANCE_DA and not is_meant:
        message = (
            f"-fragment_mass_tolerance {value:g} would be {value:g} Da, which lets almost any peak match. "
            f"If you mean {value:g} ppm, set -fragment_mass_unit ppm. If you do mean Da, add -force."
        )
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)


FRAGMENTS = (
    Parameter(
        "fragment_mass_tolerance",
        Kind.DOUBLE,
        "Largest distance between a fragment ion and its peak, to either side. "
        "0 estimates it, and its unit, from the run",
        default=0.0,
        minimum=0,
        check=_check_tolerance,
    ),
    Parameter(
        "fragment_mass_unit",
        Kind.STRING,
        "Unit of the fragment mass tolerance",
        default="Da",
        choices=("Da", "ppm"),
    ),
    Parameter(
        "activation",
        Kind.STRING,
        "Fragmentation method; auto takes each spectrum's own",
        default="auto",
        choices=("auto", "CID", "HCD", "ETD", "EThcD"),
    ),
)

DECOY_STRING = Parameter(
    "decoy_string",
    Kind.STRING,
    "Text in the protein accessions that marks decoys, if they are not recognized without it",
)

TABLE_OPTIONS = (
    Parameter(
        "id_decoys",
        Kind.INPUT_FILE,
        "The decoy PSMs that Percolator or mokapot wrote to a second file",
        formats=TABLE_FORMATS,
    ),
    Parameter(
        "fixed_modifications",
        Kind.STRING,
        "Fixed modifications that a table leaves out, such as Carbamidomethyl (C) or TMTpro (N-term). "
        "The usual ones are found from the spectra without this",
        is_list=True,
        advanced=True,
    ),
)
"""They come last, since KNIME knows a port by its number."""

TARGET = (
    Parameter("modification", Kind.STRING, "Unimod name of the modification to localize", default="Phospho"),
    Parameter("residues", Kind.STRING, "Residues that can carry it, as one-letter codes", default="STY"),
)

SEED = Parameter("seed", Kind.INT, "Seed of the random numbers", default=0, minimum=0, advanced=True)


def localizer_parameters(*own: Parameter, main_score: str = "identification") -> tuple[Parameter, ...]:
    """A localizer's parameters: the shared ones, then its own."""
    choice = Parameter(
        "main_score",
        Kind.STRING,
        "identification leaves each hit's score and rank alone; "
        "localization replaces the score, as PhosphoScoring does",
        default=main_score,
        choices=("identification", "localization"),
    )
    return (*PORTS, *FRAGMENTS, *TARGET, DECOY_STRING, choice, *own, *TABLE_OPTIONS)
