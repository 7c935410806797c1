"""Accuracy of the four localizers beside PhosphoScoring and pyAscore.

    python -m benchmarks.accuracy [--plot FILE]

Our tools run with their defaults. PhosphoScoring is told each set's tolerance, and pyAscore gets the one of
several that suits it best on that set.
"""

import argparse
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.datasets import (
    DATA,
    KNOWN_SITES,
    PHOSPHO,
    correct_against_flr,
    correct_at,
    folder_of,
    load_matches,
    markdown_table,
    true_sites,
)
from benchmarks.peers import run_phosphoscoring, run_pyascore
from openms_phosloc import localize
from openms_phosloc.core.localization import with_rivals
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.tools import LOCALIZERS

ASCORE_THRESHOLD = 19
PYASCORE_TOLERANCES = {"ppm": (5, 10, 15, 20, 30, 50), "Da": (0.2, 0.3, 0.4, 0.5, 0.6, 0.8)}
"""pyAscore takes these at m/z 1,000, so 20 ppm are 0.02 Da."""
REAL = ("synthetic_hcd", "histone_hcd")
COLOURS = ("#000000", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#D55E00")


class Call(NamedTuple):
    score: float
    sites: list
    passes: bool


def tolerance_of(name):
    if name == "qtof":
        return Tolerance(0.05, "Da")
    return Tolerance(20, "ppm") if name.endswith("hcd") else Tolerance(0.5, "Da")


def best_pyascore(matches, tolerance, truth, with_losses):
    """Its calls at the tolerance that keeps the most correct matches, if the sites are known."""
    if not truth:
        return run_pyascore(matches, tolerance, with_losses)

    def kept(found):
        is_correct = [sites == truth[key] for key, (_, sites) in found.items()]
        return correct_at(0.01, [score for score, _ in found.values()], is_correct), sum(is_correct)

    tolerances = (Tolerance(value, tolerance.unit) for value in PYASCORE_TOLERANCES[tolerance.unit])
    return max((run_pyascore(matches, each, with_losses) for each in tolerances), key=kept)


def run_all(folder, truth=None):
    """Each method's calls by spectrum reference, for the matches that have rival sites."""
    path, tolerance = DATA / folder, tolerance_of(Path(folder).name)
    matches = with_rivals(load_matches(folder))
    calls = {}
    for tool in LOCALIZERS:
        frame = localize(path / "spectra.mzML", path / "ids.idXML", tool=tool)
        calls[tool] = {
            row.spectrum_reference: Call(row.score, row.sites, row.status == "localized")
            for row in frame.itertuples()
        }
    with tempfile.TemporaryDirectory() as scratch:
        peers = {
            "PhosphoScoring": run_phosphoscoring(path, Path(scratch) / "out.idXML", tolerance),
            "pyAscore": best_pyascore(matches, tolerance, truth, with_losses=False),
            "pyAscore with losses": best_pyascore(matches, tolerance, truth, with_losses=True),
        }
    for name, found in peers.items():
        calls[name] = {
            key: Call(score, sites, score >= ASCORE_THRESHOLD) for key, (score, sites) in found.items()
        }
    keys = [match.spectrum.header.native_id for match in matches]
    return {name: {key: found[key] for key in keys} for name, found in calls.items()}


def scores_and_correctness(calls, truth):
    return [call.score for call in calls.values()], [call.sites == truth[key] for key, call in calls.items()]


def kept_cell(calls, truth):
    scores, is_correct = scores_and_correctness(calls, truth)
    return f"{correct_at(0.01, scores, is_correct)} ({sum(is_correct)})"


def verdict_cell(calls, truth):
    """Sensitivity and accuracy as the papers define them."""
    right = [call.sites == truth[key] for key, call in calls.items() if call.passes]
    return f"{100 * len(right) / len(calls):.0f} / " + (f"{100 * np.mean(right):.1f}" if right else "-")


def passing_cell(calls, truth):
    right = [call.sites == truth[key] for key, call in calls.items() if call.passes]
    return f"{len(right)} / {right.count(False)}"


def search_sites(folder):
    matches = load_matches(folder)
    return {match.spectrum.header.native_id: [site + 1 for site in match.peptide.sites] for match in matches}


def table(cell, results, truths):
    methods = next(iter(results.values()))
    header = ["", *(f"{name} ({len(calls['PhosLoc'])})" for name, calls in results.items())]
    rows = [
        [method, *(cell(calls[method], truths[name]) for name, calls in results.items())]
        for method in methods
    ]
    return markdown_table(header, rows)


def agreement(results):
    both = [
        ours.sites == calls["PhosphoScoring"][key].sites
        for calls in results
        for key, ours in calls["PhosLocAscore"].items()
        if ours.passes and calls["PhosphoScoring"][key].passes
    ]
    return sum(both), len(both)


def plot(results, truths, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), ("grafted_hcd", "rebuilt_hcd"), strict=True):
        for (method, calls), colour in zip(results[name].items(), COLOURS, strict=True):
            rates, correct = correct_against_flr(*scores_and_correctness(calls, truths[name]))
            grid = np.linspace(0, 0.06, 241)
            kept = [correct[rates <= rate].max(initial=0) for rate in grid]
            style = "-" if method in LOCALIZERS else "--"
            axes.plot(
                100 * grid,
                kept,
                style,
                color=colour,
                label=method,
                linewidth=2 if method == "PhosLoc" else 1.3,
            )
        axes.axvline(1, color="0.8", linewidth=1, zorder=0)
        total = len(truths[name])
        axes.set(xlabel="True FLR (%)", ylabel="Correct matches", xlim=(0, 6), ylim=(0.15 * total, total))
        axes.set_title(f"{name} (semi-synthetic)", fontsize=10)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", help="write the curves of correct matches against FLR to this file")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    truths = {name: true_sites(name) for name in (*REAL, *KNOWN_SITES)}
    known = {name: run_all(folder_of(name), truth) for name, truth in truths.items()}
    real = {name: run_all(f"phospho/{name}") for name in PHOSPHO}
    print("Real spectra: passing each method's own threshold / of those wrong\n")
    print(table(passing_cell, {name: known[name] for name in REAL}, truths) + "\n")
    print("Correct at 1% true FLR (correct with no threshold)\n\n" + table(kept_cell, known, truths))
    print(
        "\nSensitivity % / accuracy % at each method's own threshold\n\n" + table(verdict_cell, known, truths)
    )
    searched = {name: search_sites(f"phospho/{name}") for name in PHOSPHO}
    print("\nSensitivity % / agreement with the search engine %\n\n" + table(verdict_cell, real, searched))
    counts = agreement([*known.values(), *real.values()])
    print(
        "\nPhosLocAscore and PhosphoScoring agree on {} of {} matches where both give 19 or more.".format(
            *counts
        )
    )
    if arguments.plot:
        plot(known, truths, arguments.plot)


if __name__ == "__main__":
    main()
