"""InsPecT's correction of the parent mass, and its decision between 2+ and 3+."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import PHOSPHORIC_ACID, PROTON, Activation
from openms_phosloc.core.limits import MAX_PEAKS
from openms_phosloc.core.spectrum import Spectrum
from openms_phosloc.methods.inspect.convolution import (
    CHARGE_FEATURES,
    MASS_FEATURES,
    Parents,
    mass_defect,
    shifts_up_to,
)
from openms_phosloc.methods.inspect.fragment_offset import defect_phases
from openms_phosloc.methods.model_files import model_text, number_array, parsed_model
from openms_phosloc.methods.svm import Svm, fit_svm

KIND = "PhosLocPrecursor"
FORMAT_VERSION = 1
DEFAULT_SHIFT_DA = 3.0
SAME_MASS_DA = 0.25
"""The method cannot tell masses apart that are this close."""

_MIN_PEAKS = 20
_MAX_CHARGE = 4
_MZ_RANGE = (100.0, 10_000.0)
# The machine's margin is at 1. Filling in a charge takes less than overruling one does.
_MARGIN_TO_FILL = 0.25
_MARGIN_TO_OVERRULE = 1.0
_SINGLY_CHARGED_SHARE = 0.03
_TYPICAL_DEFECT_DA = 0.3
_CONFIRMING_SHIFT_DA = 0.55
_USUAL_ERROR_DA = 1.5
_TYPICAL_SHARE = 0.85
# Runs of scrambled peaks have a median strength of up to 5.5, and real ion-trap runs one from 8.7.
_CLEAR_STRENGTH = 7.0


class PrecursorEstimate(NamedTuple):
    mz: float
    """As recorded, as is the next."""
    recorded_charge: int
    charge: int
    """0 if it is unknown and could not be decided."""
    shift: float
    """From the recorded m/z at `charge` to the best parent mass, in Da."""
    strength: float
    """The discriminant there."""
    defect_phase: complex = 0j
    """This spectrum's part in `shared_offset`."""

    @property
    def corrected_mz(self) -> float:
        return self.mz + self.shift / self.charge if abs(self.shift) > SAME_MASS_DA else self.mz


class PrecursorModel(NamedTuple):
    fitted_to: str
    mass_weights: Floats
    charge_machine: Svm
    """Positive for 3+."""

    def estimates(
        self, spectra: Sequence[Spectrum], max_shift: float, charges: str
    ) -> list[PrecursorEstimate]:
        """For spectra that pass `is_covered`. `charges` is the value of the `-charges` option."""
        parents = Parents(spectra)
        recorded = np.array([spectrum.header.precursors[0].charge for spectrum in spectra])
        charge = recorded if charges == "keep" else self._charges(parents, recorded, charges == "all")
        # The features are scaled over the range that the model was fitted to, or a wider one.
        shifts = shifts_up_to(max(max_shift, DEFAULT_SHIFT_DA))
        scores = parents.mass_features(np.maximum(charge, 2), shifts) @ self.mass_weights
        # The discriminant is a log odds, and small errors are likelier than large ones.
        scores -= 0.5 * (shifts / _USUAL_ERROR_DA) ** 2
        scores[:, np.abs(shifts) > max_shift + 1e-9] = -np.inf
        shift = shifts[scores.argmax(axis=1)] * (charge > 0)
        columns = (parents.mz, recorded, charge, shift, scores.max(axis=1), defect_phases(parents.peaks))
        return list(map(PrecursorEstimate, *(column.tolist() for column in columns)))

    def _charges(self, parents: Parents, recorded: Ints, may_overrule: bool) -> Ints:
        if recorded.all() and not may_overrule:
            return recorded
        decision = self.charge_machine.decision(parents.charge_features())
        margin = np.where(recorded > 0, _MARGIN_TO_OVERRULE if may_overrule else np.inf, _MARGIN_TO_FILL)
        double, triple, quadruple = (parents.loss_height(z, PHOSPHORIC_ACID) for z in (2, 3, 4))
        is_other = (parents.share_above(1) < _SINGLY_CHARGED_SHARE) | (recorded > 3)
        is_other |= quadruple > np.maximum(np.maximum(double, triple), 0.5)
        return np.where((np.abs(decision) >= margin) & ~is_other, 2 + (decision > 0), recorded)


def is_covered(spectrum: Spectrum) -> bool:
    """Whether this is a usable CID MS2 spectrum of one precursor, of unknown charge or 2+ to 4+."""
    header = spectrum.header
    return (
        header.ms_level == 2
        and header.activation in (Activation.CID, None)
        and len(header.precursors) == 1
        and _MZ_RANGE[0] < header.precursors[0].mz < _MZ_RANGE[1]
        and header.precursors[0].charge in (0, *range(2, _MAX_CHARGE + 1))
        and _MIN_PEAKS <= len(spectrum.mz) <= MAX_PEAKS
    )


class PrecursorAccuracy(NamedTuple):
    """Two shares of a run's precursors. Inexact ones give about 0.6 and 0.25, accurate ones 1 and 0.9."""

    typical: float
    """Those whose mass defect is that of a peptide."""
    confirmed: float
    """Of the clearer half of the spectra, those that confirm their precursor's mass."""
    spectra: int
    strength: float
    """The median of the estimates."""

    @classmethod
    def of(cls, estimates: Sequence[PrecursorEstimate]) -> "PrecursorAccuracy":
        rows = [(each.mz, each.charge, each.shift, each.strength) for each in estimates if each.charge]
        mz, charge, shift, strength = np.array(rows).reshape(-1, 4).T
        if not len(mz):
            return cls(0.0, 0.0, 0, 0.0)
        is_typical = np.abs(mass_defect((mz - PROTON) * charge)) <= _TYPICAL_DEFECT_DA
        median = float(np.median(strength))
        is_confirmed = np.abs(shift[strength >= median]) <= _CONFIRMING_SHIFT_DA
        return cls(float(is_typical.mean()), float(is_confirmed.mean()), len(mz), median)

    @property
    def verdict(self) -> Literal["accurate", "inexact", "undecided"]:
        if self.typical < _TYPICAL_SHARE:
            return "inexact"
        # Errors of whole Da keep the mass defect, and leave up to a third of the masses right.
        if self.confirmed >= 0.35 + 0.6 / self.spectra**0.5:
            return "accurate"
        # Weak spectra fail to confirm even a right mass.
        return "inexact" if self.strength >= _CLEAR_STRENGTH else "undecided"


def fit_mass_weights(spectra: Sequence[Spectrum], true_masses: Floats) -> Floats:
    """Linear discriminant analysis of the right masses against the wrong ones around each precursor."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    parents, shifts = Parents(spectra), shifts_up_to(DEFAULT_SHIFT_DA)
    charge = np.array([spectrum.header.precursors[0].charge for spectrum in spectra])
    error = np.abs((parents.masses(charge) - true_masses)[:, None] + shifts)
    is_right, is_wrong = error < 0.15, error > 0.55
    features, labels = (
        each[is_right | is_wrong] for each in (parents.mass_features(charge, shifts), is_right)
    )
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(features, labels).coef_[0].round(4)


def fit_charge_machine(spectra: Sequence[Spectrum], charges: Ints) -> Svm:
    return fit_svm(Parents(spectra).charge_features(), charges == 3, "linear")


def model_to_text(model: PrecursorModel) -> str:
    content = {
        "fitted_to": model.fitted_to,
        "mass_weights": dict(zip(MASS_FEATURES, model.mass_weights.tolist(), strict=True)),
        "charge_machine": model.charge_machine.to_json(),
    }
    return model_text(KIND, FORMAT_VERSION, content)


@cache
def built_in_model() -> PrecursorModel:
    text = files(__package__).joinpath("precursor.json").read_text("utf-8")
    with parsed_model(text, "precursor.json", KIND, FORMAT_VERSION) as content:
        weights = number_array(
            [content["mass_weights"][name] for name in MASS_FEATURES], (len(MASS_FEATURES),)
        )
        return PrecursorModel(
            content["fitted_to"], weights, Svm.from_json(content["charge_machine"], len(CHARGE_FEATURES))
        )
