"""Are PhosLoc's probabilities true, and what does each ingredient add?

    python -m benchmarks.calibration [--ingredients] [--plot FILE]

No figure comes from a prior that was fitted to the peptide being scored.
"""

import argparse
import logging
import zlib
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.datasets import (
    KNOWN_SITES,
    PHOSPHO,
    correct_at,
    load_matches,
    markdown_table,
    peptide_key,
    true_sites,
)
from benchmarks.fit_prior import fit_prior
from openms_phosloc.core.chemistry import PHOSPHO as PHOSPHATE
from openms_phosloc.core.error_rates import false_localization_rates, probability
from openms_phosloc.core.localization import with_rivals
from openms_phosloc.io.identifications.sequences import find_modification
from openms_phosloc.methods.ascore import Ascore
from openms_phosloc.methods.phosloc.localizer import PhosLoc
from openms_phosloc.run.tolerances import Instrument
from openms_phosloc.topp.progress import progress_bar

UNMODIFIED = ("velos_hcd", "iontrap_cid")
WITHOUT_METHYL = {"A": "G", "T": "S", "E": "D", "Q": "N", "L": "V"}
FOLDS = 3
INGREDIENTS = (
    "learning from the run",
    "mass error",
    "isotopes",
    "losses",
    "losses given their parent",
    "pY against pS and pT",
    "shared peaks",
    "satellites",
    "flanking residues",
    "position and charge",
)


class Calls(NamedTuple):
    log_odds: np.ndarray
    is_correct: np.ndarray
    flr: np.ndarray
    log_loss: np.ndarray
    """Minus the log probability of the truth at each candidate, summed and halved."""

    @classmethod
    def pooled(cls, parts):
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def calibration_row(self):
        error = probability(-self.log_odds)
        expected, deviation = error.sum(), np.sqrt((error * (1 - error)).sum())
        wrong, accepted = ~self.is_correct, self.flr <= 0.01
        return [
            len(error),
            wrong.sum(),
            f"{expected:.1f} ± {deviation:.1f}",
            accepted.sum(),
            f"{wrong[accepted].sum()} ({100 * wrong[accepted].mean():.2f}%)",
        ]


def run_phosloc(matches, modification, prior=None, without=frozenset()):
    """As the tool does it, the automatic tolerance included."""
    matches = Instrument(modification).calibrate("", matches)
    method = PhosLoc(0.01, 0.75, "", prior=prior, without=without)
    return method.fitted(matches, modification, progress_bar).localize(matches, modification)


def log_loss(result, truth):
    by_site = zip(result.candidates, result.probabilities, strict=True)
    return -sum(np.log(max(p if site in truth else 1 - p, 1e-12)) for site, p in by_site) / 2


def judge(matches, truths, modification, piece=None, **options):
    parts = []
    for start in range(0, len(matches), piece or len(matches)):
        members = slice(start, start + (piece or len(matches)))
        results = run_phosloc(matches[members], modification, **options)
        log_odds = np.array([result.score for result in results])
        is_correct = [result.sites == truth for result, truth in zip(results, truths[members], strict=True)]
        losses = list(map(log_loss, results, truths[members]))
        flr = false_localization_rates(log_odds, np.ones(len(results), bool))
        parts.append(Calls(log_odds, np.array(is_correct), flr, np.array(losses)))
    return Calls.pooled(parts)


def on_known_sites(name, **options):
    matches, truth = load_matches(f"known_sites/{name}"), true_sites(name)
    truths = [[site - 1 for site in truth[match.spectrum.header.native_id]] for match in matches]
    return judge(matches, truths, PHOSPHATE, **options)


def fold_of(match):
    return zlib.crc32(peptide_key(match).encode()) % FOLDS


@cache
def prior_without_fold(fold, without=frozenset()):
    folders = [f"phospho/{name}" for name in PHOSPHO] + [f"unmodified/{name}" for name in UNMODIFIED]
    matches = [match for folder in folders for match in load_matches(folder)]
    return fit_prior(frozenset(peptide_key(match) for match in matches if fold_of(match) == fold), without)


def methylated(name, methyl):
    """Untouched spectra whose peptides have one residue rewritten as a lighter one plus Methyl."""
    rng = np.random.default_rng(0)
    matches, truths = [], []
    for match in load_matches(f"unmodified/{name}"):
        peptide = match.peptide
        free = [i for i in range(len(peptide.residues)) if i not in peptide.blocked]
        if not (choices := [i for i in free if peptide.residues[i] in WITHOUT_METHYL]):
            continue
        site = int(rng.choice(choices))
        letters = "".join(
            WITHOUT_METHYL[each] if i == site else each for i, each in enumerate(peptide.residues)
        )
        candidates = tuple(i for i in free if letters[i] in methyl.residues)
        masses = tuple(mass - methyl.mass * (i == site) for i, mass in enumerate(peptide.masses))
        if len(candidates) > 1:
            guess = (int(rng.choice(candidates)),)
            rewritten = peptide._replace(residues=letters, masses=masses, candidates=candidates, sites=guess)
            matches.append((match._replace(peptide=rewritten), fold_of(match)))
            truths.append([site])
    return [match for match, _ in matches], truths, np.array([fold for _, fold in matches])


def on_methyl(name, without=frozenset(), **options):
    """The run is localized once per fold, and each peptide is judged under the prior that lacks it."""
    methyl = find_modification("Methyl", "".join(WITHOUT_METHYL.values()))
    matches, truths, folds = methylated(name, methyl)
    parts = []
    for fold in range(FOLDS):
        prior = prior_without_fold(fold, without)
        calls = judge(matches, truths, methyl, prior=prior, without=without, **options)
        parts.append([column[folds == fold] for column in calls])
    return Calls.pooled(parts)


def agreement_with_ascore():
    """(agreeing, both confident) on the real phosphopeptides."""
    agreeing = confident = 0
    for name in PHOSPHO:
        matches = with_rivals(load_matches(f"phospho/{name}"))
        ascores = Ascore().localize(matches, PHOSPHATE)
        for fold in range(FOLDS):
            results = run_phosloc(matches, PHOSPHATE, prior_without_fold(fold))
            for match, ours, theirs in zip(matches, results, ascores, strict=True):
                if fold_of(match) == fold and (theirs.score or 0) >= 19 and probability(ours.score) >= 0.95:
                    confident += 1
                    agreeing += ours.sites == theirs.sites
    return agreeing, confident


def calibration_sets():
    sets = {}
    for label, piece in (("", None), (", in pieces of 10", 10), (", one match at a time", 1)):
        sets[f"known_sites{label}"] = Calls.pooled(
            [on_known_sites(name, piece=piece) for name in KNOWN_SITES]
        )
        sets[f"Methyl{label}"] = Calls.pooled([on_methyl(name, piece=piece) for name in UNMODIFIED])
    return sets


def ingredient_row(without):
    prior = fit_prior(without=without) if without else None
    sets = [on_known_sites(name, prior=prior, without=without) for name in KNOWN_SITES]
    methyl = [on_methyl(name, without) for name in UNMODIFIED]
    kept = [correct_at(0.01, calls.log_odds, calls.is_correct) for calls in (*sets, *methyl)]
    losses = [f"{Calls.pooled(group).log_loss.sum():.0f}" for group in (sets, methyl)]
    return [*kept[:4], losses[0], sum(kept[4:]), losses[1]]


def plot(sets, path):
    from matplotlib.figure import Figure
    from scipy.stats import binomtest

    figure = Figure(figsize=(8, 3.8), layout="constrained")
    edges = [0, 0.001, 0.01, 0.05, 0.2, 0.45, 1]
    titles = {"known_sites": "Phospho: known_sites (mostly semi-synthetic)", "Methyl": "Methyl: real spectra"}
    for axes, (name, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
        for suffix, colour, marker in (("", "#0072B2", "o"), (", in pieces of 10", "#D55E00", "s")):
            calls = sets[name + suffix]
            error = probability(-calls.log_odds)
            bins = np.digitize(error, edges[1:-1])
            groups = [bins == index for index in np.unique(bins)]
            tests = [binomtest(int((~calls.is_correct[group]).sum()), int(group.sum())) for group in groups]
            seen = np.array([test.statistic for test in tests])
            bars = np.abs(np.array([test.proportion_ci() for test in tests]).T - seen)
            stated = [error[group].mean() for group in groups]
            label = suffix.strip(", ") or "whole runs"
            axes.errorbar(stated, seen, bars, fmt=marker, color=colour, markersize=4, label=label)
        for scale in (axes.set_xscale, axes.set_yscale):
            scale("symlog", linthresh=0.01)
        axes.set(xlim=(-0.002, 1), ylim=(-0.002, 1), xlabel="Stated error probability")
        axes.set_title(title, fontsize=10)
    figure.axes[0].set_ylabel("Share of wrong placements (95% interval)")
    figure.axes[0].legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ingredients", action="store_true", help="also leave out each ingredient in turn")
    parser.add_argument("--plot", help="write the calibration plot to this file")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    sets = calibration_sets()
    header = ["Set", "Matches", "Wrong", "Expected wrong ± SD", "Accepted at 1% FLR", "Of those wrong"]
    print(markdown_table(header, [[name, *calls.calibration_row()] for name, calls in sets.items()]))
    print(
        "\nAgrees with Ascore on {} of {} matches where both are confident.\n".format(
            *agreement_with_ascore()
        )
    )
    if arguments.plot:
        plot(sets, arguments.plot)
    if arguments.ingredients:
        rows = [["nothing", *ingredient_row(frozenset())]]
        rows += [[name, *ingredient_row(frozenset([name]))] for name in INGREDIENTS]
        print(markdown_table(["Left out", *KNOWN_SITES, "Log loss", "Methyl", "Log loss"], rows))


if __name__ == "__main__":
    main()
