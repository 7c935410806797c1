"""Are PhosLoc's probabilities true, and does its decoy check notice when they are not?

    python -m benchmarks.calibration [--plot FILE]

The built-in model was fitted to none of the peptides that are scored here.
"""

import argparse
import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.datasets import (
    KNOWN_SITES,
    correct_at,
    folder_of,
    is_held_out,
    load_matches,
    markdown_table,
    true_sites,
)
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.error_rates import probability
from openms_phosloc.core.localization import Outcome
from openms_phosloc.core.status import Status
from openms_phosloc.io.identifications.sequences import find_modification
from openms_phosloc.methods.phosloc.evidence import Channel
from openms_phosloc.methods.phosloc.model import REGIME_CHANNELS
from openms_phosloc.methods.phosloc.site_odds import SiteOdds
from openms_phosloc.run.paired_run import SAMPLE_SIZE
from openms_phosloc.run.tolerances import Instrument
from openms_phosloc.tools import phosloc
from openms_phosloc.topp.progress import progress_bar
from openms_phosloc.topp.settings import resolve

UNMODIFIED = ("velos_hcd", "iontrap_cid")
WITHOUT_METHYL = {"A": "G", "T": "S", "E": "D", "Q": "N", "L": "V"}


class Calls(NamedTuple):
    log_odds: np.ndarray
    is_correct: np.ndarray
    is_localized: np.ndarray
    log_loss: np.ndarray
    """Minus the log probability of the truth at each candidate, summed and halved."""
    residues: np.ndarray
    """Those that were called."""

    @classmethod
    def pooled(cls, parts):
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def where(self, kept):
        return Calls(*(column[kept] for column in self))

    @property
    def wrong(self):
        return int((~self.is_correct).sum())

    @property
    def expected_wrong(self):
        """The mean and the standard deviation."""
        error = probability(-self.log_odds)
        return error.sum(), np.sqrt((error * (1 - error)).sum())

    def row(self):
        localized = self.where(self.is_localized)
        return [
            len(self.log_odds),
            self.wrong,
            "{:.1f} ± {:.1f}".format(*self.expected_wrong),
            len(localized.log_odds),
            localized.wrong,
            self.where(probability(self.log_odds) > 0.99).wrong,
        ]


def fitted(matches, modification=PHOSPHO, model=None, **options):
    """The matches with their automatic tolerance, and the tool's method fitted to them."""
    matches = Instrument(modification).calibrate("", matches)
    method = replace(phosloc.method(resolve(phosloc.TOOL.parameters, options)), model=model)
    # The sample that the tool draws when all hits are confident.
    drawn = np.sort(np.argsort(np.random.default_rng(0).random(len(matches)))[:SAMPLE_SIZE])
    return matches, method.fitted([matches[at] for at in drawn], modification, progress_bar)


def calls_of(matches, method, truths, modification=PHOSPHO):
    results = method.localize(matches, modification)
    outcomes = [Outcome(result.status, result.score, "", None, True, True) for result in results]
    statuses = [values.get("PhosLoc_status", results[at].status) for at, values in method.conclude(outcomes)]
    return Calls(
        np.array([result.score for result in results]),
        np.array([result.sites == truth for result, truth in zip(results, truths, strict=True)]),
        np.array([status == Status.LOCALIZED for status in statuses]),
        np.array(list(map(log_loss, results, truths))),
        np.array(
            ["".join(m.peptide.residues[at] for at in r.sites) for m, r in zip(matches, results, strict=True)]
        ),
    )


def log_loss(result, truth):
    by_site = zip(result.candidates, result.probabilities, strict=True)
    return -sum(np.log(max(p if site in truth else 1 - p, 1e-12)) for site, p in by_site) / 2


def judge(matches, truths, modification=PHOSPHO, piece=None, **options):
    """Each piece of that many matches is a run of its own."""
    pieces = (
        [slice(start, start + piece) for start in range(0, len(matches), piece)] if piece else [slice(None)]
    )
    return Calls.pooled(
        calls_of(
            *fitted(matches[each], modification, decoy_residues="none", **options), truths[each], modification
        )
        for each in pieces
    )


def known_sites(name):
    """The matches and their true sites, from 0."""
    matches, truth = load_matches(folder_of(name)), true_sites(name)
    return matches, [[site - 1 for site in truth[match.spectrum.header.native_id]] for match in matches]


def with_tyrosine(name, wanted):
    """The matches of a set that have a pY, or those that have none."""
    pairs = zip(*known_sites(name), strict=True)
    kept = [(m, truth) for m, truth in pairs if any(m.peptide.residues[at] == "Y" for at in truth) == wanted]
    return [match for match, _ in kept], [truth for _, truth in kept]


def methylated(name, methyl):
    """Untouched spectra whose peptides have one residue rewritten as a lighter one plus Methyl."""
    rng = np.random.default_rng(0)
    matches, truths = [], []
    for match in load_matches(f"unmodified/{name}"):
        if not is_held_out(match.peptide.residues):
            continue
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
            matches.append(match._replace(peptide=rewritten))
            truths.append([site])
    return matches, truths


def on_methyl(piece=None):
    methyl = find_modification("Methyl", "".join(WITHOUT_METHYL.values()))
    return Calls.pooled(judge(*methylated(name, methyl), methyl, piece) for name in UNMODIFIED)


def _with_profiles(model, change):
    return model._replace(profiles=[replace(each, **change(each)) for each in model.profiles])


def _reversed_chemistry(profile):
    return {"weights": profile.weights | {"regime_shares": profile.table("regime_shares")[::-1].ravel()}}


def _lost_phosphates(profile):
    regime = profile.table("regime").copy()
    regime[REGIME_CHANNELS.index(Channel.STRIPPED)] += 9
    return {"weights": profile.weights | {"regime": regime.ravel()}}


def _no_chance_matches(profile):
    return {"accuracy": replace(profile.accuracy, scatter=1e-6, lookalikes=1e-6)}


SPOILERS = {
    "pY loses H3PO4 and pS does not": lambda model: _with_profiles(model, _reversed_chemistry),
    "every site loses HPO3": lambda model: _with_profiles(model, _lost_phosphates),
    "no peak matches by chance": lambda model: _with_profiles(model, _no_chance_matches),
    "odds of 1,000 for pT": lambda model: model._replace(site_odds=SiteOdds({"T": 7.0}, {})),
}
"""Ways to spoil a model on purpose."""


def decoy_check(name, spoiler=None, **options):
    """The check, and the calls that it is about."""
    matches, truths = known_sites(name)
    matches, method = fitted(matches, **options)
    if spoiler:
        matches, method = fitted(matches, model=SPOILERS[spoiler](method.model), **options)
    return method.decoy_check, calls_of(matches, method, truths)


def decoy_row(check, calls):
    def cells(estimate, among):
        interval = f"{100 * estimate.decoy_flr:.1f} ({100 * estimate.low:.1f} to {100 * estimate.high:.1f})"
        return (
            f"{100 * among.wrong / max(len(among.log_odds), 1):.1f}",
            f"{100 * estimate.model_flr:.1f}",
            interval,
        )

    return [
        *cells(check.accepted, calls.where(calls.is_localized)),
        *cells(check.overall, calls),
        "yes" if check.disagrees else "no",
    ]


def odds_row(name, site_odds):
    calls = judge(*known_sites(name), site_odds=site_odds)
    return (
        f"{correct_at(0.01, calls.log_odds, calls.is_correct)} / {calls.wrong} / {calls.log_loss.sum():.0f}"
    )


def calibration_sets():
    sets = {name: judge(*known_sites(name)) for name in KNOWN_SITES}
    sets["known_sites"] = pooled = Calls.pooled(sets.values())
    sets |= {f"known_sites, called p{letter}": pooled.where(pooled.residues == letter) for letter in "STY"}
    sets["known_sites, in pieces of 10"] = Calls.pooled(
        judge(*known_sites(name), piece=10) for name in KNOWN_SITES
    )
    sets |= {
        f"grafted_hcd, in pieces of {n}": judge(*known_sites("grafted_hcd"), piece=n) for n in (1, 10, 50)
    }
    sets |= {
        f"grafted_hcd, {label} alone": judge(*with_tyrosine("grafted_hcd", wanted))
        for label, wanted in (("pY", True), ("pS and pT", False))
    }
    return sets | {"Methyl": on_methyl(), "Methyl, in pieces of 10": on_methyl(10)}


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
    parser.add_argument("--plot", help="write the calibration plot to this file")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    sets = calibration_sets()
    header = ["Set", "Matches", "Wrong", "Expected wrong", "Localized", "Of those wrong", "Wrong above 0.99"]
    print(markdown_table(header, [[name, *calls.row()] for name, calls in sets.items()]))
    if arguments.plot:
        plot(sets, arguments.plot)
    names = KNOWN_SITES[1:-1]
    print("\nCorrect at 1% true FLR / wrong placements / log loss\n")
    rows = [[kind, *(odds_row(name, kind) for name in names)] for kind in ("even", "residue", "motif")]
    print(markdown_table(["-site_odds", *names], rows))
    print("\nFLR in % of the localized matches, and of all\n")
    rows = [[name, *decoy_row(*decoy_check(name))] for name in KNOWN_SITES]
    rows += [
        [f"{name}: {each}", *decoy_row(*decoy_check(name, each))] for name in names[:2] for each in SPOILERS
    ]
    print(markdown_table(["Set", *["True", "Stated", "By decoys"] * 2, "Warns"], rows))


if __name__ == "__main__":
    main()
