"""Time and memory of gathering and quantifying with PhosLocQuantify, over the number of runs.

python -m benchmarks.quantify [--runs 1 10 100] [--matches 20000] [--isobaric]

The files are made up: each run identifies a third of a pool of phosphopeptides, and misplaces some.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.datasets import markdown_table
from openms_phosloc.admin.simulate import draw_proteome, spelt

CHANNELS = 10
FRACTIONS = 10
MISPLACED_SHARE = 0.1


class Match(NamedTuple):
    run: int
    scan: int
    peptide: int
    site: int
    probability: float


def draw_matches(run, count, candidates):
    rng = np.random.default_rng(run)
    for scan, peptide in enumerate(rng.choice(len(candidates), count, replace=False).tolist(), start=1):
        own = candidates[peptide]
        if len(own) == 1:
            yield Match(run, scan, peptide, own[0], 1.0)
        else:
            is_misplaced = rng.random() < MISPLACED_SHARE
            yield Match(run, scan, peptide, own[is_misplaced], 0.6 if is_misplaced else 0.99)


def user_params(**values):
    kinds = {str: "string", int: "int", float: "float"}
    lines = []
    for name, value in values.items():
        kind = f"{kinds[type(value[0])]}List" if isinstance(value, list) else kinds[type(value)]
        lines.append(f'<UserParam type="{kind}" name="{name}" value="{value}"/>\n')
    return "".join(lines)


def time_and_mz(match):
    return 600 + match.peptide % 6000, 400 + match.peptide % 900


def identification(match, peptides, attributes="", hit_attributes="", hit_values="", values=""):
    time, mz = time_and_mz(match)
    return (
        f'<PeptideIdentification {attributes} score_type="Posterior Error Probability" '
        f'higher_score_better="false" significance_threshold="0" MZ="{mz}" RT="{time}" '
        f'spectrum_reference="controllerType=0 controllerNumber=1 scan={match.scan}">\n'
        f'<PeptideHit score="0.001" sequence="{spelt(peptides[match.peptide].letters, [match.site])}" '
        f'charge="2" {hit_attributes}>\n{user_params(target_decoy="target")}{hit_values}</PeptideHit>\n'
        f"{values}</PeptideIdentification>\n"
    )


def write_identifications(path, matches, proteins, peptides, candidates):
    with path.open("w") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<IdXML version="1.5">\n'
            '<SearchParameters id="SP_0" db="" db_version="" taxonomy="" mass_type="monoisotopic" charges="" '
            'enzyme="trypsin" missed_cleavages="0" precursor_peak_tolerance="0" peak_mass_tolerance="0"/>\n'
            '<IdentificationRun date="2026-01-01T00:00:00" search_engine="simulated" '
            'search_engine_version="" search_parameters_ref="SP_0">\n'
            '<ProteinIdentification score_type="" higher_score_better="true" significance_threshold="0">\n'
        )
        file.writelines(f'<ProteinHit id="{name}" accession="{name}" score="0"/>\n' for name in proteins)
        file.write(f'<UserParam type="stringList" name="spectra_data" value="[{path.stem}.mzML]"/>\n')
        file.write("</ProteinIdentification>\n")
        for match in matches:
            peptide, own, chance = peptides[match.peptide], candidates[match.peptide], match.probability
            score = math.log(chance / (1 - chance)) if chance < 1 else 1000.0
            rival = own[match.site == own[0]] if chance < 1 else None
            results = user_params(
                PhosLoc_status="unambiguous" if chance == 1 else "localized" if chance > 0.9 else "ambiguous",
                PhosLoc_sequence=spelt(peptide.letters, [match.site]),
                PhosLoc_score=score,
                PhosLoc_sites=[match.site + 1],
                PhosLoc_site_scores=[score],
                PhosLoc_candidate_sites=[at + 1 for at in own],
                PhosLoc_site_probabilities=[
                    chance if at == match.site else (1 - chance) * (at == rival) for at in own
                ],
            )
            end = peptide.start + len(peptide.letters) - 1
            place = f'start="{peptide.start}" end="{end}" protein_refs="{peptide.protein}"'
            file.write(identification(match, peptides, hit_attributes=place, hit_values=results))
        file.write("</IdentificationRun>\n</IdXML>\n")


def write_row(file, number, matches, peptides, is_isobaric):
    time, mz = time_and_mz(matches[0])
    columns = [each.run for each in matches]
    if is_isobaric:
        columns = range(columns[0] * CHANNELS, (columns[0] + 1) * CHANNELS)
    file.write(f'<consensusElement id="e_{10**18 + number}" charge="2">\n')
    file.write(f'<centroid rt="{time}" mz="{mz}" it="1e6"/>\n<groupedElementList>\n')
    for column in columns:
        intensity = 1e6 + (number * 7919 + column * 104729) % 500_000
        file.write(f'<element map="{column}" id="{number}" rt="{time}" mz="{mz}" it="{intensity}"/>\n')
    file.write("</groupedElementList>\n")
    for match in matches:
        values = "" if is_isobaric else user_params(map_index=match.run)
        file.write(identification(match, peptides, 'identification_run_ref="PI_0"', values=values))
    if is_isobaric:
        file.write(user_params(scan_id=f"controllerType=0 controllerNumber=1 scan={matches[0].scan}"))
    file.write("</consensusElement>\n")


def write_consensus(folder, runs, peptides, is_isobaric):
    """An isobaric study has plexes of ten fractions."""
    labels, fractions = (CHANNELS, FRACTIONS) if is_isobaric else (1, 1)
    rows = defaultdict(list)
    for match in (match for matches in runs for match in matches):
        rows[match if is_isobaric else (match.peptide, match.site)].append(match)
    design = ["Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\tMSstats_Condition"]
    with (folder / "study.consensusXML").open("w") as file:
        file.write('<?xml version="1.0" encoding="ISO-8859-1"?>\n<consensusXML version="1.7">\n<mapList>\n')
        for column in range(len(runs) * labels):
            run, channel = divmod(column, labels)
            group, fraction = divmod(run, fractions)
            sample = group * labels + channel + 1
            values = user_params(channel_id=channel, channel_name=str(channel)) if is_isobaric else ""
            file.write(f'<map id="{column}" name="run{run}.mzML">\n{values}</map>\n')
            design.append(
                f"{group + 1}\t{fraction + 1}\trun{run}.mzML\t{channel + 1}\t{sample}\t{sample % 2}"
            )
        file.write("</mapList>\n<consensusElementList>\n")
        for number, matches in enumerate(rows.values()):
            write_row(file, number, matches, peptides, is_isobaric)
        file.write("</consensusElementList>\n</consensusXML>\n")
    (folder / "design.tsv").write_text("\n".join(design) + "\n")


def write_study(folder, run_count, match_count, is_isobaric):
    """Runs that are there already are kept."""
    proteins, peptides = draw_proteome(3 * match_count, np.random.default_rng(0))
    candidates = [[at for at, letter in enumerate(each.letters) if letter in "STY"] for each in peptides]
    (folder / "proteins.fasta").write_text("".join(f">{name}\n{text}\n" for name, text in proteins.items()))
    runs = [list(draw_matches(run, match_count, candidates)) for run in range(run_count)]
    for run, matches in enumerate(runs):
        if not (path := folder / f"run{run}.idXML").exists():
            write_identifications(path, matches, proteins, peptides, candidates)
    write_consensus(folder, runs, peptides, is_isobaric)


def measure(folder, *command):
    """CPU seconds and peak memory in MB."""
    process = subprocess.Popen(
        [sys.executable, "-m", "openms_phosloc", *command], cwd=folder, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure_study(folder, count):
    seconds, peak = measure(
        folder,
        *("PhosLocQuantify", "-in", "study.consensusXML", "-id", "run*.idXML", "-design", "design.tsv"),
        *("-database", "proteins.fasta", "-out", "quantities.tsv", "-out_msstats", "msstats.csv"),
    )
    with (folder / "quantities.tsv").open() as table:
        sites = sum(1 for _ in table) - 1
    return [count, sites, f"{seconds:.0f}", f"{seconds / count:.2f}", f"{peak:.0f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[1, 10, 100])
    parser.add_argument("--matches", type=int, default=20_000, help="in each run")
    parser.add_argument("--isobaric", action="store_true", help=f"{CHANNELS} channels for each spectrum")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        for count in sorted(options.runs):
            # A child's peak memory starts from its parent's, so the files are written by another process.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_study, Path(scratch), count, options.matches, options.isobaric).result()
            rows.append(measure_study(Path(scratch), count))
    print(markdown_table(["Runs", "Sites", "CPU seconds", "Per run", "Peak MB"], rows))


if __name__ == "__main__":
    main()
