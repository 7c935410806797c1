"""`openms-phosloc demo`: the tools on a small simulated run."""

import csv
import logging
from pathlib import Path

from openms_phosloc.admin.simulate import write_run
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.tools import LOCALIZERS, all_tools
from openms_phosloc.topp.settings import resolve

log = logging.getLogger(__name__)

_SHOWN_MATCHES = 6
_SITE_COLUMNS = (
    "Protein",
    "Position",
    "Amino acid",
    "Sequence window",
    "Class",
    "Site probability",
    "Matches",
)
_SITE_LINE = "  {:<13}{:<10}{:<12}{:<17}{:<7}{:<18}{}"


def run_demo(folder: Path) -> None:
    _prepare(folder)
    write_run(folder, matches=240)
    log.info("Wrote a SIMULATED run to '%s'. It shows how the tools work, not how accurate they are.", folder)
    spectra, localized = folder / "spectra.mzML", folder / "localized.idXML"
    ids = folder / "ids.idXML"
    # The tools chain on one file, and the last one's placement is the one that stays.
    for name in reversed(LOCALIZERS):
        table = folder / f"{name}.tsv"
        _run(
            name,
            {"in": spectra, "id": ids, "out": localized, "out_tsv": table, "main_score": "identification"},
        )
        ids = localized
    database = folder / "proteins.fasta"
    _run("PhosLocSites", {"in": localized, "database": database, "out": folder / "sites.tsv"})
    _run(
        "PhosLocReport", {"in": spectra, "id": localized, "database": database, "out": folder / "report.html"}
    )
    _show_results(folder)
    _show_sites(folder)


def _prepare(folder: Path) -> None:
    """The demo overwrites its own files only."""
    marker = folder / "SIMULATED.txt"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not marker.exists() and any(folder.iterdir()):
            raise PhosLocError(
                ExitCode.CANNOT_WRITE, f"'{folder}' holds other files. Give the demo a new folder."
            )
        marker.write_text(
            "Everything in this folder was simulated by 'openms-phosloc demo'.\n", "utf-8", newline="\n"
        )
    except OSError as error:
        raise PhosLocError(ExitCode.CANNOT_WRITE, f"Cannot write to '{folder}': {error.strerror}") from error


def _run(name: str, options: dict[str, object]) -> None:
    log.info("\n$ %s %s", name, " ".join(f"-{option} {value}" for option, value in options.items()))
    tool = all_tools()[name]
    tool.run(resolve(tool.parameters, options))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _show_results(folder: Path) -> None:
    truth = {row["spectrum_reference"]: row["sequence"] for row in _rows(folder / "truth.tsv")}
    log.info("\nAgainst the simulation's true sites:\n  %-22s%10s%8s", "", "localized", "wrong")
    for name in LOCALIZERS:
        passed = [row for row in _rows(folder / f"{name}.tsv") if row["status"] == "localized"]
        wrong = sum(row["sequence"] != truth[row["spectrum_reference"]] for row in passed)
        log.info("  %-22s%10d%8d", name, len(passed), wrong)
    log.info("\nPhosphates that PhosLoc moved, with the probability of each candidate:")
    rows = _rows(folder / "PhosLoc.tsv")
    moved = [row for row in rows if row["sequence"] not in ("", row["search_engine_sequence"])]
    for row in moved[:_SHOWN_MATCHES]:
        log.info("  %s -> %s", row["search_engine_sequence"], row["proforma"])


def _show_sites(folder: Path) -> None:
    rows = _rows(folder / "sites.tsv")
    log.info("\nThe first of %d protein sites:\n%s", len(rows), _SITE_LINE.format(*_SITE_COLUMNS))
    for row in rows[:_SHOWN_MATCHES]:
        log.info("%s", _SITE_LINE.format(*(row[column] for column in _SITE_COLUMNS)))
    log.info("\nThe annotated identifications are in '%s'.", folder / "localized.idXML")
    log.info("The table of sites is '%s'.", folder / "sites.tsv")
    log.info("Open '%s' in a browser to see the spectra.", folder / "report.html")
