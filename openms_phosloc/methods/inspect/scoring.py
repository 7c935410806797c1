"""InsPecT's match score: six features, weighed by a support vector machine."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.match import Match, batches
from openms_phosloc.methods.folds import peptide_keys
from openms_phosloc.methods.inspect.cuts import Cuts, read_cuts
from openms_phosloc.methods.inspect.network import BayesianNetwork, fit_network
from openms_phosloc.methods.model_files import model_text, parsed_model
from openms_phosloc.methods.svm import Svm, fit_svm

KIND = "PhosLocRescore"
FORMAT_VERSION = 1
FOLDS = 3
FEATURES = ("cut_score", "explained_intensity", "b_fraction", "y_fraction", "length", "enzymatic_ends")
"""All but the last follow from a match; that one takes the protein."""

_MIN_CUTS_PER_CHARGE = 500
# The cut score allows for chance and the other features do not, so in a small run it has to lead.
_EMPHASIS = np.array([2.0, *[0.15] * (len(FEATURES) - 1)])


class Part(NamedTuple):
    """What scores the peptides of one fold."""

    networks: Sequence[BayesianNetwork]
    """For precursors up to 2+, and for higher charges."""
    machine: Svm


class RescoringModel(NamedTuple):
    fitted_to: str
    parts: Sequence[Part]

    def match_features(self, matches: Sequence[Match], modification: Modification) -> list[Floats]:
        """The first five features of each match of a batch."""
        cuts, shares = read_cuts(matches)
        fold = peptide_keys(match.peptide.residues for match in matches)[cuts.owner] % FOLDS
        cut_score = sum(
            _summed_cut_scores(part.networks, cuts.where(fold == number), len(matches))
            for number, part in enumerate(self.parts)
        )
        return list(np.column_stack([cut_score, shares, [len(m.peptide.residues) for m in matches]]))

    def scores(self, features: Floats, keys: Ints) -> Floats:
        """The paper's MQScore: about 1 at the margin of right matches, and -1 at that of wrong ones."""
        found = np.empty(len(features))
        for fold, part in enumerate(self.parts):
            found[keys % FOLDS == fold] = part.machine.decision(features[keys % FOLDS == fold])
        return found


def _summed_cut_scores(networks: Sequence[BayesianNetwork], cuts: Cuts, size: int) -> Floats:
    sums = np.zeros(size)
    for charge_class, network in enumerate(networks):
        own = cuts.where(cuts.is_highly_charged == charge_class)
        sums += np.bincount(own.owner, network.cut_scores(own), size)
    return sums


def _read_all(matches: Sequence[Match]) -> tuple[Cuts, Floats]:
    tables, shares, done = [], [], 0
    for batch in batches(matches):
        cuts, share = read_cuts(batch)
        tables.append(cuts._replace(owner=cuts.owner + done))
        shares.append(share)
        done += len(batch)
    return Cuts._make(map(np.concatenate, zip(*tables, strict=True))), np.concatenate(shares)


def fit_model(
    matches: Sequence[Match],
    enzymatic_ends: Ints,
    is_right: Bools,
    fitted_to: str,
    on_fold: Callable[[int], object] = lambda folds: None,
) -> RescoringModel:
    """The networks learn from the right matches, and the machines from these against the wrong ones."""
    cuts, shares = _read_all(matches)
    others = np.column_stack([shares, [len(match.peptide.residues) for match in matches], enzymatic_ends])
    folds = peptide_keys(match.peptide.residues for match in matches) % FOLDS
    parts = []
    for fold in range(FOLDS):
        seen = folds != fold
        networks = _fit_networks(cuts.where((seen & is_right)[cuts.owner]))
        cut_score = _summed_cut_scores(networks, cuts.where(seen[cuts.owner]), len(matches))
        features = np.column_stack([cut_score, others])
        parts.append(Part(networks, fit_svm(features[seen], is_right[seen], "linear", _EMPHASIS)))
        on_fold(1)
    return RescoringModel(fitted_to, parts)


def _fit_networks(cuts: Cuts) -> list[BayesianNetwork]:
    """A charge with too few cuts of its own learns from them all."""
    classes = (cuts.where(cuts.is_highly_charged == each) for each in (False, True))
    return [fit_network(own if len(own.owner) >= _MIN_CUTS_PER_CHARGE else cuts) for own in classes]


def model_to_text(model: RescoringModel) -> str:
    folds = [
        {"networks": [network.to_json() for network in part.networks], "machine": part.machine.to_json()}
        for part in model.parts
    ]
    return model_text(KIND, FORMAT_VERSION, {"fitted_to": model.fitted_to, "folds": folds})


def model_from_text(text: str, name: str) -> RescoringModel:
    with parsed_model(text, name, KIND, FORMAT_VERSION) as content:
        parts = [
            Part(
                list(map(BayesianNetwork.from_json, each["networks"])),
                Svm.from_json(each["machine"], len(FEATURES)),
            )
            for each in content["folds"]
        ]
        if [len(part.networks) for part in parts] != [2] * FOLDS:
            raise ValueError(f"it needs {FOLDS} folds with two networks each")
        return RescoringModel(str(content["fitted_to"]), parts)


@cache
def built_in_model() -> RescoringModel:
    return model_from_text(files(__package__).joinpath("scoring.json").read_text("utf-8"), "scoring.json")
