"""PhosLoc's models as JSON text."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache
from importlib.resources import files
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.model_files import model_text, number_array, parsed_model
from openms_phosloc.methods.phosloc.accuracy import Accuracy
from openms_phosloc.methods.phosloc.alternatives.likelihood import LARGEST_SHARES, AlternativeShares
from openms_phosloc.methods.phosloc.model import FORMAT_VERSION, WEIGHT_SHAPES, Profile, Weights
from openms_phosloc.methods.phosloc.peak_traits import LEVELS
from openms_phosloc.methods.phosloc.site_odds import EVEN, MOTIFS, SiteOdds

_MAX_WEIGHT = 30.0

Prior = Mapping[Activation, Weights]


class Model(NamedTuple):
    """What was learned from a run."""

    modification: str
    profiles: Sequence[Profile]
    site_odds: SiteOdds
    alternative_shares: AlternativeShares = AlternativeShares()


def model_to_text(model: Model) -> str:
    profiles = [
        {
            "activation": profile.activation.name,
            "tolerance": profile.tolerance._asdict(),
            "analyser": profile.analyser,
            "matches": profile.matches,
            "accuracy": {name: np.asarray(value).tolist() for name, value in vars(profile.accuracy).items()},
            "weights": {name: table.tolist() for name, table in profile.weights.items()},
        }
        for profile in model.profiles
    ]
    version = min((profile.format_version for profile in model.profiles), default=FORMAT_VERSION)
    content = {
        "modification": model.modification,
        "site_odds": model.site_odds._asdict(),
        "alternative_shares": model.alternative_shares._asdict(),
        "profiles": profiles,
    }
    return model_text("PhosLoc", version, content)


def model_from_text(text: str, name: str) -> Model:
    with parsed_model(text, name, "PhosLoc", FORMAT_VERSION) as content:
        version = int(content["format_version"])
        profiles = [_profile(each, version) for each in content["profiles"]]
        odds = EVEN if version == 1 else _site_odds(content["site_odds"])
        shares = AlternativeShares() if version < 3 else _shares(content["alternative_shares"])
        return Model(str(content["modification"]), profiles, odds, shares)


def _shares(content: Any) -> AlternativeShares:
    bounds = LARGEST_SHARES._asdict().items()
    return AlternativeShares(*(float(number_array(content[name], (), 0, most)) for name, most in bounds))


def _site_odds(content: Any) -> SiteOdds:
    def table(name: str, known: Collection[str]) -> dict[str, float]:
        entries = dict(content[name])
        if unknown := set(entries).difference(known):
            raise KeyError(min(unknown))
        return {
            key: float(number_array(value, (), -_MAX_WEIGHT, _MAX_WEIGHT)) for key, value in entries.items()
        }

    return SiteOdds(table("residues", ascii_uppercase), table("motifs", MOTIFS))


def _profile(content: Any, version: int) -> Profile:
    tolerance, accuracy = content["tolerance"], content["accuracy"]
    if {tolerance["unit"], accuracy["unit"]} - {"Da", "ppm"}:
        raise ValueError("a unit is neither Da nor ppm")

    def positive(value: Any, shape: tuple[int, ...] = ()) -> Floats:
        return number_array(value, shape, low=1e-9)

    return Profile(
        activation=Activation[content["activation"]],
        tolerance=Tolerance(float(positive(tolerance["value"])), tolerance["unit"]),
        matches=int(number_array(content["matches"], (), low=0)),
        weights=_weights(content["weights"], version),
        accuracy=Accuracy(
            unit=accuracy["unit"],
            offsets=number_array(accuracy["offsets"], (MAX_FRAGMENT_CHARGE,)),
            drift=float(number_array(accuracy["drift"], ())),
            spreads=positive(accuracy["spreads"], (LEVELS,)),
            scatter=float(positive(accuracy["scatter"])),
            lookalikes=float(positive(accuracy["lookalikes"])),
        ),
        analyser="" if version == 1 else str(content["analyser"]),
        format_version=version,
    )


def _weights(content: Any, version: int = FORMAT_VERSION) -> Weights:
    shapes = WEIGHT_SHAPES
    if version == 1:
        from openms_phosloc.methods.phosloc.format1.context import FORM_TABLES, FRAGMENT_TABLES

        shapes = (
            FRAGMENT_TABLES | FORM_TABLES | {name: WEIGHT_SHAPES[name] for name in ("levels", "isotopes")}
        )
    elif version == 2:
        from openms_phosloc.methods.phosloc.format2.scoring import TABLES

        shapes = TABLES
    return {
        name: number_array(content[name], (int(np.prod(shape)),), -_MAX_WEIGHT, _MAX_WEIGHT)
        for name, shape in shapes.items()
    }


def prior_to_text(prior: Prior, fitted_to: str) -> str:
    weights = {
        activation.name: {name: (table.round(3) + 0.0).tolist() for name, table in tables.items()}
        for activation, tables in prior.items()
    }
    return model_text("PhosLoc prior", FORMAT_VERSION, {"fitted_to": fitted_to, "weights": weights})


@cache
def built_in_prior() -> Prior:
    text = files(__package__).joinpath("prior.json").read_text(encoding="utf-8")
    with parsed_model(text, "prior.json", "PhosLoc prior", FORMAT_VERSION) as content:
        return {activation: _weights(content["weights"][activation.name]) for activation in Activation}
