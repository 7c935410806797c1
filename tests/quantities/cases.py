"""Tiny studies whose every number is chosen by hand. They are written into the working folder."""

import csv
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pyopenms as oms

from tests.results.files import by_probability, run_tool

PROTEIN = "sp|P12345|TEST_HUMAN"
SEQUENCE = "MGGGGGGGGKASGTGYKLLSLLKEEEEEEEE"
"""S12, T14 and Y16 are in one peptide, and S20 in the next."""
HEADER = "Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\tMSstats_Condition\n"
MZ = 500.0


def hit(*probabilities, letters="ASGTGYK", charge=2, **options):
    """From the probability of each S, T and Y."""
    made = by_probability(letters, *probabilities, proteins=[(PROTEIN, SEQUENCE.find(letters))], **options)
    made.setCharge(charge)
    if all(max(each, 1 - each) >= 0.95 for each in probabilities):
        made.setMetaValue("PhosLoc_status", "localized")
    return made


ON_S, ON_T, ON_Y = (0.999, 0.001, 0), (0.001, 0.999, 0), (0.001, 0, 0.999)


class Peak(NamedTuple):
    """A label-free row's entry for one run. Without a hit it was matched between runs."""

    intensity: float
    hit: oms.PeptideHit | None = None
    time: float = 100.0


class Scan(NamedTuple):
    """An isobaric row."""

    run: str
    intensities: tuple[float, ...]
    hit: oms.PeptideHit
    time: float = 100.0


def param(name, value):
    return (
        f'<UserParam type="{"int" if isinstance(value, int) else "string"}" name="{name}" value="{value}"/>'
    )


def identification(scan, found, inner="", tag="PeptideIdentification"):
    sequence = found.getSequence().toString()
    return f'<{tag} spectrum_reference="scan={scan}"><PeptideHit sequence="{sequence}"/>{inner}</{tag}>'


def row(number, time, elements, inner):
    listed = "".join(f'<element map="{column}" rt="{rt}" it="{it}"/>' for column, rt, it in elements)
    return (
        f'<consensusElement id="e_{number}"><centroid rt="{time}" mz="{MZ}"/>'
        f"<groupedElementList>{listed}</groupedElementList>{inner}</consensusElement>\n"
    )


def write_consensus(kind, maps, rows):
    Path("study.consensusXML").write_text(
        f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<consensusXML experiment_type="{kind}">\n'
        f"<mapList>\n{''.join(maps)}</mapList>\n"
        f"<consensusElementList>\n{''.join(rows)}</consensusElementList>\n</consensusXML>\n",
        "utf-8",
    )
    Path("proteins.fasta").write_text(f">{PROTEIN} Protein #1 GN=TEST\n{SEQUENCE}\n")


def write_ids(path, spectra_file, matches):
    """`matches` are (scan, time, hit)."""
    search, entries = oms.ProteinIdentification(), oms.PeptideIdentificationList()
    search.setIdentifier("search")
    search.setDateTime(oms.DateTime.now())
    search.setHits([oms.ProteinHit(0.0, 0, PROTEIN, "")])
    if spectra_file:
        search.setMetaValue("spectra_data", [spectra_file])
    for scan, time, found in matches:
        entry = oms.PeptideIdentification()
        entry.setIdentifier("search")
        entry.setScoreType("q-value")
        entry.setHigherScoreBetter(False)
        entry.setRT(time)
        entry.setMZ(MZ)
        entry.setMetaValue("spectrum_reference", f"scan={scan}")
        entry.setHits([found])
        entries.push_back(entry)
    oms.IdXMLFile().store(path, [search], entries)


def label_free(*rows, runs="ab"):
    """Each row has a Peak or None for each run. Row n's spectra are scan n, from 1."""
    matches, texts = defaultdict(list), []
    for scan, peaks in enumerate(rows, start=1):
        present = [(column, peak) for column, peak in enumerate(peaks) if peak]
        inner = ""
        for column, peak in present:
            if peak.hit is not None:
                matches[runs[column]].append((scan, peak.time, peak.hit))
                inner += identification(scan, peak.hit, param("map_index", column))
        elements = [(column, peak.time, peak.intensity) for column, peak in present]
        texts.append(row(scan, present[0][1].time, elements, inner))
    maps = [f'<map id="{n}" name="C:\\data\\{run}.mzML" label="label-free"/>\n' for n, run in enumerate(runs)]
    write_consensus("label-free", maps, texts)
    for run in runs:
        write_ids(f"{run}.idXML", f"/search/{run}.mzML", matches[run])
    write_design(*((n, 1, run, 1, run.upper(), run) for n, run in enumerate(runs, start=1)))


def isobaric(*scans, runs="a", mapped=True):
    """Two channels, and one plex for each run. Row n is scan n, from 1."""
    matches, texts = defaultdict(list), []
    for number, scan in enumerate(scans, start=1):
        matches[scan.run].append((number, scan.time, scan.hit))
        elements = [(2 * runs.index(scan.run) + n, scan.time, it) for n, it in enumerate(scan.intensities)]
        inner = identification(number, scan.hit) * mapped + param("scan_id", f"scan={number}")
        texts.append(row(number, scan.time, elements, inner))
    columns = [(run, channel) for run in runs for channel in (0, 1)]
    maps = [
        f'<map id="{n}" name="{run}.mzML">{param("channel_id", channel)}'
        f"{param('channel_name', str(126 + channel))}</map>\n"
        for n, (run, channel) in enumerate(columns)
    ]
    write_consensus("labeled_MS2", maps, texts)
    for run in runs:
        write_ids(f"{run}.idXML", f"{run}.mzML", matches[run])
    write_design(*((runs.index(run) + 1, 1, run, n + 1, f"{run}{n + 1}", "xy"[n]) for run, n in columns))


def write_design(*lines):
    """Each line is fraction group, fraction, run, label, sample and condition."""
    rows = ["\t".join(map(str, (*line[:2], f"{line[2]}.mzML", *line[3:]))) + "\n" for line in lines]
    Path("design.tsv").write_text(HEADER + "".join(rows), "utf-8")


def edit(path, old, new):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), "utf-8")


def quantify(*words, **options):
    """The exit code. An option that is None is left out."""
    given = {"in_": "study.consensusXML", "id": sorted(Path().glob("*.idXML")), "out": "out.tsv"}
    given |= {"design": "design.tsv", "database": "proteins.fasta"} | options
    return run_tool(
        "PhosLocQuantify", *words, **{name: value for name, value in given.items() if value is not None}
    )


def read_table(path, delimiter="\t"):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def intensities(*words, **options):
    """By site, such as S12, the intensity in each sample; None where it is missing."""
    assert quantify(*words, **options) == 0
    return {
        line["Amino acid"] + line["Position"]: [
            float(cell) if cell else None for column, cell in line.items() if column.startswith("Intensity ")
        ]
        for line in read_table("out.tsv")
    }
