"""Settles each source's fragment tolerance, and the activation of spectra that record none."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence

from openms_phosloc.core.calibration import MassErrors, measure_mass_errors, misfits
from openms_phosloc.core.chemistry import Activation, Modification
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.run.matching import DEFAULT_TOLERANCE

log = logging.getLogger(__name__)

_MEASURED_MATCHES = 400
_TYPICAL_MZ = 700.0
_FAR_TOO_WIDE = 10.0
_FEW_IONS_PER_MATCH = 3
_MIN_MISFITS = 10


def _some_of(matches: Sequence[Match]) -> list[Match]:
    return next(batches(matches[:: -(-len(matches) // _MEASURED_MATCHES)]))


def _measure(matches: Sequence[Match], modification: Modification) -> MassErrors | None:
    return measure_mass_errors(_some_of(matches), modification)


def guess_activation(matches: Sequence[Match], modification: Modification) -> Activation:
    """The activation whose ions the spectra show; accurate b and y ions are taken for HCD."""
    collisional, electron = (
        _measure([match._replace(activation=activation) for match in matches], modification)
        for activation in (Activation.CID, Activation.ETD)
    )
    if electron and (not collisional or electron.ions > collisional.ions):
        is_mixed = collisional and collisional.unit == "ppm" and collisional.ions > electron.ions / 2
        return Activation.EThcD if is_mixed else Activation.ETD
    if not collisional or collisional.unit != "ppm":
        return Activation.CID
    is_mixed = electron and electron.unit == "ppm" and electron.ions > collisional.ions / 3
    return Activation.EThcD if is_mixed else Activation.HCD


def choose_tolerances(
    name: str,
    sample: Sequence[Match],
    modification: Modification,
    given: Tolerance | None,
    searched: Tolerance | None,
) -> Mapping[Activation, Tolerance]:
    """One source's tolerance for every activation: given, else measured, else the search's."""
    groups = defaultdict(list)
    for match in sample:
        groups[match.activation].append(match)
    samples = {activation: _some_of(matches) for activation, matches in sorted(groups.items())}
    measured = {activation: measure_mass_errors(some, modification) for activation, some in samples.items()}
    estimates = [errors.tolerance for errors in measured.values() if errors]
    fallback, reason = DEFAULT_TOLERANCE, "the default, as neither the spectra nor the search give one"
    if searched:
        fallback, reason = searched, "from the search parameters"
    elif estimates:
        fallback, reason = max(estimates, key=lambda t: t.at(_TYPICAL_MZ)), "as for the run's other spectra"
    chosen = dict.fromkeys(Activation, given or fallback)
    for activation, errors in measured.items():
        how = "as given" if given else reason
        if errors and given:
            _warn_if_unfit(name, activation, given, errors)
        elif errors:
            chosen[activation], how = (
                errors.tolerance,
                f"estimated from the fragment errors ({_describe(errors)})",
            )
        log.info("Fragment tolerance for %s in '%s': %s, %s.", activation.name, name, chosen[activation], how)
        _warn_of_other_ions(name, samples[activation], modification, errors)
        if errors and errors.unit == "ppm":
            _warn_of_two_analysers(name, samples[activation], modification, chosen[activation])
    return chosen


def _warn_of_other_ions(
    name: str, matches: Sequence[Match], modification: Modification, errors: MassErrors | None
) -> None:
    """With the wrong ion series every match is by chance, and some of those look sure."""
    activation, own = matches[0].activation, errors.ions if errors else 0.0
    if activation is Activation.EThcD or own >= _FEW_IONS_PER_MATCH * len(matches):
        return
    other = Activation.CID if activation is Activation.ETD else Activation.ETD
    rival = _measure([match._replace(activation=other) for match in matches], modification)
    if rival and rival.ions > max(2 * own, len(matches)):
        log.warning(
            "The spectra of '%s' that are scored as %s show the ions of %s instead, so their sites cannot be "
            "trusted. Check -activation.",
            *(name, activation.name, guess_activation(matches, modification).name),
        )


def _warn_of_two_analysers(
    name: str, matches: Sequence[Match], modification: Modification, tolerance: Tolerance
) -> None:
    outside = misfits(matches, modification, tolerance)
    coarse = _measure(outside, modification) if len(outside) >= _MIN_MISFITS else None
    if coarse and coarse.unit == "Da":
        log.warning(
            "About %.0f%% of the %s spectra of '%s' need a tolerance of %s, not %s, as if from a second mass "
            "analyser. Their sites cannot be trusted; localize each analyser's spectra apart.",
            *(
                100 * len(outside) / len(matches),
                matches[0].activation.name,
                name,
                coarse.tolerance,
                tolerance,
            ),
        )


def _describe(errors: MassErrors) -> str:
    return f"offset {errors.offset:.2g}, spread {errors.spread:.2g} {errors.unit}"


def _warn_if_unfit(name: str, activation: Activation, given: Tolerance, errors: MassErrors) -> None:
    width = given.at(_TYPICAL_MZ)
    if width < Tolerance(abs(errors.offset) + errors.spread, errors.unit).at(_TYPICAL_MZ):
        fault = "misses most true fragments"
    elif width > _FAR_TOO_WIDE * errors.tolerance.at(_TYPICAL_MZ):
        fault = "admits far more chance matches than it needs to"
    else:
        return
    log.warning(
        "The fragment tolerance of %s does not fit the %s spectra of '%s' (%s): it %s. Try %s.",
        *(given, activation.name, name, _describe(errors), fault, errors.tolerance),
    )
