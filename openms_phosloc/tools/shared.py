"""Parameters that several tools have in common."""

from openms_phosloc.topp.parameters import Kind, Parameter

SPECTRUM_FORMATS = ("mzML", "mzXML", "mgf")
IDENTIFICATION_FORMATS = ("idXML", "mzid", "pepXML", "idparquet")

SPECTRA = Parameter(
    "in",
    Kind.INPUT_FILE,
    "Spectra. Give one file per run if the identifications were merged from several runs",
    required=True,
    is_list=True,
    formats=SPECTRUM_FORMATS,
)
IDENTIFICATIONS = Parameter(
    "id", Kind.INPUT_FILE, "Peptide identifications", required=True, formats=IDENTIFICATION_FORMATS
)
OUT = Parameter(
    "out",
    Kind.OUTPUT_FILE,
    "Annotated identifications",
    required=True,
    formats=("idXML", "mzid", "idparquet"),
)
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

FRAGMENTS = (
    Parameter(
        "fragment_mass_tolerance",
        Kind.DOUBLE,
        "Largest distance between a fragment ion and its peak, to either side. "
        "0 estimates it, and its unit, from the run",
        default=0.0,
        minimum=0,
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
    return (*PORTS, *FRAGMENTS, *TARGET, DECOY_STRING, choice, *own)
