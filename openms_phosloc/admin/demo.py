"""`openms-phosloc demo`: the tools on a small simulated run, or on a simulated study."""

import csv
import logging
import math
from contextlib import chdir
from pathlib import Path
from statistics import fmean

from openms_phosloc.admin.simulate import write_run
from openms_phosloc.admin.simulate_study import CONDITIONS, write_study
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.output_files import write_failure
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
_CHANGE_LINE = "  {:<8}{:<7}{:>10}{:>11}"


def run_demo(folder: Path) -> None:
    _prepare(folder, "openms-phosloc demo")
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


def run_study_demo(folder: Path) -> None:
    _prepare(folder, "openms-phosloc demo --study")
    runs = write_study(folder)
    log.info(
        "Wrote a SIMULATED study of %d runs to '%s'. It shows how the tools work, not how accurate they are.",
        *(len(runs), folder),
    )
    log.info("This command is run in that folder:")
    with chdir(folder):
        _run(
            "PhosLocStudy",
            {"in": [f"{run}.mzML" for run in runs], "id": [f"{run}.idXML" for run in runs]}
            | {"database": "proteins.fasta", "design": "design.tsv"}
            | {"out": "sites.tsv", "out_report": "report.html", "out_perseus": "perseus.tsv"}
            | {"out_consensus": "features.consensusXML", "keep": "localized"},
        )
    _show_changes(folder)


def _prepare(folder: Path, command: str) -> None:
    """A demo overwrites only the files that the same demo wrote."""
    marker, text = folder / "SIMULATED.txt", f"Everything in this folder was simulated by '{command}'.\n"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        is_own = marker.is_file() and marker.read_bytes() == text.encode()
        if not is_own and any(folder.iterdir()):
            raise PhosLocError(
                ExitCode.CANNOT_WRITE, f"'{folder}' holds other files. Give the demo a new folder."
            )
        marker.write_bytes(text.encode())
    except OSError as error:
        raise write_failure(folder, error) from error


def _run(name: str, options: dict[str, object]) -> None:
    words = [name]
    for option, value in options.items():
        words += [f"-{option}", *map(str, value if isinstance(value, list) else [value])]
    log.info("\n$ %s", " ".join(f'"{word}"' if " " in word else word for word in words))
    tool = all_tools()[name]
    tool.run(resolve(tool.all_parameters, options))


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


def _show_changes(folder: Path) -> None:
    truth = {
        (row["Protein"], row["Position"]): row["Log2 fold change"] for row in _rows(folder / "truth.tsv")
    }
    sites, changed = _rows(folder / "sites.tsv"), []
    for row in sites:
        control, treated = (_log2_intensities(row, condition) for condition in CONDITIONS)
        if (
            row["Class"] == "I"
            and control
            and treated
            and abs(change := fmean(treated) - fmean(control)) >= 1
        ):
            site, true = row["Amino acid"] + row["Position"], truth.get((row["Protein"], row["Position"]))
            changed.append((row["Gene names"], site, f"{change:.2f}", true or "no site"))
    log.info("\nOf the %d sites, %d are of class I and changed at least twofold.", len(sites), len(changed))
    log.info("The first of them, with the log2 of treated over control:")
    for cells in [("Gene", "Site", "measured", "simulated"), *changed[:_SHOWN_MATCHES]]:
        log.info("%s", _CHANGE_LINE.format(*cells))
    log.info("\nThe table of sites by samples is '%s'.", folder / "sites.tsv")
    log.info("Open '%s' in a browser to see the runs, the sites and their spectra.", folder / "report.html")


def _log2_intensities(row: dict[str, str], condition: str) -> list[float]:
    cells = [cell for column, cell in row.items() if column.startswith(f"Intensity {condition}_")]
    return [math.log2(float(cell)) for cell in cells if cell]
