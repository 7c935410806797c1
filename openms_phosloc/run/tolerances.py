"""Settles the fragment tolerances of one spectra file, and the activation of spectra that record none."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from openms_phosloc.core.arrays import evenly_spaced
from openms_phosloc.core.calibration import MassErrors, TwoAnalysers, find_two_analysers, measure_mass_errors
from openms_phosloc.core.chemistry import Activation, Modification
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.core.spectrum import Analyser, Spectrum
from openms_phosloc.core.tolerance import TYPICAL_MZ, Tolerance

log = logging.getLogger(__name__)

DEFAULT_TOLERANCE = Tolerance(0.5, "Da")
_NARROWEST_FOR_ION_TRAP_MZ = 0.1
_MEASURED_MATCHES = 400
_FAR_TOO_WIDE = 10.0
_FEW_IONS_PER_MATCH = 3


class Group(NamedTuple):
    """Spectra of one file that share a tolerance."""

    activation: Activation
    analyser: Analyser | None

    @classmethod
    def of(cls, match: Match) -> "Group":
        return cls(match.activation, match.spectrum.header.analyser)

    def __str__(self) -> str:
        return self.activation.name + (f" ({self.analyser.value})" if self.analyser else "")


@dataclass
class Instrument:
    """How the spectra of one file are scored. It goes to worker processes, so it holds plain data only."""

    modification: Modification
    forced_activation: Activation | None = None
    assumed_activation: Activation = Activation.CID
    """For spectra that record none."""
    mixed: dict[Group, TwoAnalysers] = field(default_factory=dict)
    """The groups whose spectra come from two analysers, though the file does not say so."""
    tolerances: dict[Group, Tolerance] = field(default_factory=dict)
    fallback: Tolerance = DEFAULT_TOLERANCE
    """For a group that was not met while calibrating."""
    is_given: bool = False

    def matches(self, paired: Iterable[tuple[Peptide, int, Spectrum]]) -> list[Match]:
        """Each peptide, charge and spectrum with its activation, analyser and tolerance."""
        matches = [self._match(*each) for each in paired]
        if not self.mixed:
            return matches
        for group, members in _by_group(matches).items():
            if group in self.mixed:
                verdicts = (
                    is_accurate
                    for batch in batches(matches[index] for index in members)
                    for is_accurate in self.mixed[group].is_accurate(batch, self.modification)
                )
                for index, is_accurate in zip(members, list(verdicts), strict=True):
                    peptide, charge, spectrum, *_ = matches[index]
                    header = spectrum.header._replace(analyser=_analyser(group, is_accurate))
                    matches[index] = self._match(peptide, charge, spectrum._replace(header=header))
        return matches

    def _match(self, peptide: Peptide, charge: int, spectrum: Spectrum) -> Match:
        activation = self.forced_activation
        if activation is None:
            activation = spectrum.header.activation
        if activation is None:
            activation = self.assumed_activation
        analyser = spectrum.header.analyser
        # A plain tuple finds its Group, and is quicker to make.
        key: Any = activation, analyser
        tolerance = self.tolerances.get(key) or self._fallback_for(analyser)
        return Match(peptide, charge, spectrum, activation, tolerance)

    def _fallback_for(self, analyser: Analyser | None) -> Tolerance:
        is_too_narrow = self.fallback.at(TYPICAL_MZ) < _NARROWEST_FOR_ION_TRAP_MZ and not self.is_given
        return DEFAULT_TOLERANCE if is_too_narrow and analyser is Analyser.ION_TRAP else self.fallback

    def calibrate(
        self,
        name: str,
        sample: Sequence[Match],
        given: Tolerance | None = None,
        searched: Tolerance | None = None,
        saved: Mapping[str, Tolerance] | None = None,
    ) -> list[Match]:
        """Settle everything from a sample of the file `name`, and return the sample as it is scored.

        A group's tolerance is the first of these that exists: the `given` one, the one that a localizer has
        `saved` under the group's name, the measured one, and the `searched` one.
        """
        paired = [match[:3] for match in sample]
        unrecorded = [match for match in sample if match.spectrum.header.activation is None]
        if unrecorded and self.forced_activation is None:
            self.assumed_activation = guess_activation(unrecorded, self.modification)
        matches = self.matches(paired)
        self.mixed = {
            group: found
            for group, members in _by_group(matches).items()
            if (found := find_two_analysers([matches[at] for at in members], self.modification))
        }
        for group in self.mixed:
            log.info(
                "The %s spectra of '%s' come from two mass analysers; each is scored apart.", group, name
            )
        self._choose_tolerances(name, _samples(self.matches(paired)), given, searched, saved or {})
        return self.matches(paired)

    def _choose_tolerances(
        self,
        name: str,
        samples: Mapping[Group, list[Match]],
        given: Tolerance | None,
        searched: Tolerance | None,
        saved: Mapping[str, Tolerance],
    ) -> None:
        measured = {group: measure_mass_errors(some, self.modification) for group, some in samples.items()}
        estimates = [errors.tolerance for errors in measured.values() if errors]
        reason = "the default, as neither the spectra nor the search give one"
        if given:
            self.fallback, self.is_given, reason = given, True, "as given"
        elif searched:
            self.fallback, reason = searched, "from the search parameters"
        elif estimates:
            self.fallback = max(estimates, key=lambda tolerance: tolerance.at(TYPICAL_MZ))
            reason = "as for the run's other spectra"
        for group, errors in measured.items():
            tolerance = self._fallback_for(group.analyser)
            how = reason if tolerance == self.fallback else "as is usual for an ion trap"
            if given:
                if errors:
                    _warn_if_unfit(name, group, given, errors)
            elif str(group) in saved:
                tolerance, how = saved[str(group)], "as the localizer used it"
            elif errors:
                tolerance, how = errors.tolerance, f"estimated from the fragment errors ({_describe(errors)})"
            self.tolerances[group] = tolerance
            log.info("Fragment tolerance for %s in '%s': %s, %s.", group, name, tolerance, how)
            _warn_of_other_ions(name, samples[group], self.modification, errors)


def _analyser(group: Group, is_accurate: bool) -> Analyser:
    if not is_accurate:
        return Analyser.ION_TRAP
    return (
        Analyser.TIME_OF_FLIGHT if group.analyser is Analyser.TIME_OF_FLIGHT else Analyser.FOURIER_TRANSFORM
    )


def _by_group(matches: Sequence[Match]) -> dict[Group, list[int]]:
    groups = defaultdict(list)
    for index, match in enumerate(matches):
        groups[Group.of(match)].append(index)
    return groups


def _samples(matches: Sequence[Match]) -> dict[Group, list[Match]]:
    groups = _by_group(matches)
    return {group: _some_of([matches[at] for at in groups[group]]) for group in sorted(groups, key=str)}


def tolerances_as_text(instruments: Iterable[Instrument]) -> str:
    """As in "CID (ion trap): 0.5 Da; HCD: 20 ppm". Files that differ list a group more than once."""
    entries = {f"{group}: {value}" for each in instruments for group, value in each.tolerances.items()}
    return "; ".join(sorted(entries))


def tolerances_from_text(text: str) -> dict[str, Tolerance]:
    """By the group's name, for the groups that have one tolerance."""
    found = defaultdict(list)
    for group, value, unit in re.findall(r"([^;:\s][^;:]*): (\d+(?:\.\d+)?(?:e-\d+)?) (Da|ppm)", text):
        found[group].append(Tolerance(float(value), unit))
    return {group: each[0] for group, each in found.items() if len(each) == 1 and each[0].value > 0}


def _some_of(matches: Sequence[Match]) -> list[Match]:
    return next(batches(matches[evenly_spaced(len(matches), _MEASURED_MATCHES)]))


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


def _describe(errors: MassErrors) -> str:
    return f"offset {errors.offset:.2g}, spread {errors.spread:.2g} {errors.unit}"


def _warn_if_unfit(name: str, group: Group, given: Tolerance, errors: MassErrors) -> None:
    width = given.at(TYPICAL_MZ)
    if width < Tolerance(abs(errors.offset) + errors.spread, errors.unit).at(TYPICAL_MZ):
        fault = "misses most true fragments"
    elif width > _FAR_TOO_WIDE * errors.tolerance.at(TYPICAL_MZ):
        fault = "admits far more chance matches than it needs to"
    else:
        return
    log.warning(
        "The fragment tolerance of %s does not fit the %s spectra of '%s' (%s): it %s. Try %s.",
        *(given, group, name, _describe(errors), fault, errors.tolerance),
    )
