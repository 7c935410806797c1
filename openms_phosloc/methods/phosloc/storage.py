"""PhosLoc's models as JSON text."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.model_files import model_text, number_array, parsed_model
from openms_phosloc.methods.phosloc.model import WEIGHT_SHAPES, Accuracy, Profile, Weights
from openms_phosloc.methods.phosloc.peak_traits import LEVELS

FORMAT_VERSION = 1
_MAX_WEIGHT = 30.0

Prior = Mapping[Activation, Weights]


class Model(NamedTuple):
    """What was learned from a run."""

    modification: str
    profiles: Sequence[Profile]


def model_to_text(model: Model) -> str:
    profiles = [
        {
            "activation": profile.activation.name,
            "tolerance": profile.tolerance._asdict(),
            "matches": profile.matches,
            "accuracy": {name: np.asarray(value).tolist() for name, value in vars(profile.accuracy).items()},
            "weights": {name: table.tolist() for name, table in profile.weights.items()},
        }
        for profile in model.profiles
    ]
    return model_text("PhosLoc", FORMAT_VERSION, {"modification": model.modification, "profiles": profiles})


def model_from_text(text: str, name: str) -> Model:
    with parsed_model(text, name, "PhosLoc", FORMAT_VERSION) as content:
        return Model(str(content["modification"]), [_profile(each) for each in content["profiles"]])


def _profile(content: Any) -> Profile:
    tolerance, accuracy = content["tolerance"], content["accuracy"]
    if {tolerance["unit"], accuracy["unit"]} - {"Da", "ppm"}:
        raise ValueError("a unit is neither Da nor ppm")

    def positive(value: Any, shape: tuple[int, ...] = ()) -> Floats:
        return number_array(value, shape, low=1e-9)

    return Profile(
        activation=Activation[content["activation"]],
        tolerance=Tolerance(float(positive(tolerance["value"])), tolerance["unit"]),
        matches=int(content["matches"]),
        weights=_weights(content["weights"]),
        accuracy=Accuracy(
            unit=accuracy["unit"],
            offsets=number_array(accuracy["offsets"], (MAX_FRAGMENT_CHARGE,)),
            drift=float(number_array(accuracy["drift"], ())),
            spreads=positive(accuracy["spreads"], (LEVELS,)),
            scatter=float(positive(accuracy["scatter"])),
            lookalikes=float(positive(accuracy["lookalikes"])),
        ),
    )


def _weights(content: Any) -> Weights:
    return {
        name: number_array(content[name], (int(np.prod(shape)),), -_MAX_WEIGHT, _MAX_WEIGHT)
        for name, shape in WEIGHT_SHAPES.items()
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
