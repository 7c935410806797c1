"""Decides which sites a peak counts for. It goes only to sites that its own spectra leave open."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from openms_phosloc.quantities.peaks import Peak, PeakGroup
from openms_phosloc.sites.collection import CollectedSites
from openms_phosloc.sites.evidence import SURE_ODDS, Form, SpectrumEvidence
from openms_phosloc.sites.rivals import ELUTES_APART_S, Contrast
from openms_phosloc.sites.site import CLASS_I_PROBABILITY

_CLEAR_MAJORITY = 3
"""A row's peaks without spectra follow an isomer that has this many times the peaks of its others."""
_SURE = SURE_ODDS / (1 + SURE_ODDS)


class Isomer(NamedTuple):
    """A placement, as the site table counts it."""

    form: Form
    sites: tuple[int, ...]
    """Indices into the site table."""
    positions: tuple[int, ...]
    """Of those sites in the peptide."""

    def is_open_in(self, spectra: Iterable[SpectrumEvidence]) -> bool:
        return any(spectrum.leaves_open(self.positions) for spectrum in spectra)

    def may_be_in(self, group: PeakGroup) -> bool:
        """Spectra that each leave it open may still rule it out together, as they do in the site table."""
        log_odds = [math.log(spectrum.odds_over(self.positions)) for spectrum in group.spectra]
        is_outvoted = Contrast(log_odds, elutes_apart=False).rules_out_together
        is_seen = any(spectrum.form.sites == self.positions for spectrum in group.spectra)
        return is_seen or (self.is_open_in(group.spectra) and not is_outvoted)


class _Certainty(IntEnum):
    """How firmly a peak's own spectra put it on the sites that it would count for."""

    PLACED_ELSEWHERE = 0
    GUESS = 1
    CLASS_I = 2
    SURE = 3


class IsomerPeaks(NamedTuple):
    isomer: Isomer
    peaks: list[Peak]
    shared: list[Peak]
    """Those that hold another isomer too."""

    def as_group(self) -> PeakGroup:
        return PeakGroup(self.peaks, [spectrum for peak in self.peaks for spectrum in peak.spectra])


class Attribution:
    def __init__(self, collected: CollectedSites) -> None:
        self._collected = collected
        self._isomers: dict[Form, Isomer] = {}

    def isomer_of(self, form: Form) -> Isomer:
        if form not in self._isomers:
            sites = tuple(sorted(self._collected.supported[form].values()))
            positions = tuple(self._collected.position_in(form, site) for site in sites)
            self._isomers[form] = Isomer(form, sites, positions)
        return self._isomers[form]

    def may_be_one(self, one: PeakGroup, other: PeakGroup) -> bool:
        """Whether the spectra of one of the two leave the other's placement open."""
        first, second = (self.isomer_of(_best_placement(group.spectra)) for group in (one, other))
        return first.positions == second.positions or first.may_be_in(other) or second.may_be_in(one)

    def of_reporters(self, peak: Peak, neighbours: Iterable[SpectrumEvidence]) -> list[IsomerPeaks]:
        """A spectrum that cannot place the phosphate follows those that were taken at about its time."""
        voters = peak.spectra
        if len(voters) == 1 and not voters[0].is_localized:
            voters = [each for each in neighbours if self.isomer_of(each.form).is_open_in(peak.spectra)]
        return self.of_group(PeakGroup([peak], voters))

    def of_group(self, group: PeakGroup) -> list[IsomerPeaks]:
        isomers = self._isomers_in(group.spectra)
        found = [IsomerPeaks(isomer, [], []) for isomer in isomers]
        if not found:
            return []
        for peak in group.peaks:
            self._attribute(peak, found)
        _add_unidentified([peak for peak in group.peaks if not peak.spectra], found)
        return [each for each in found if each.peaks]

    def _isomers_in(self, spectra: Sequence[SpectrumEvidence]) -> list[Isomer]:
        """The best placement, then the best of the spectra that rule that one out, and so on."""
        isomers: list[Isomer] = []
        while spectra:
            best = _best_placement(spectra)
            isomer = self.isomer_of(best)
            if isomer.is_open_in(spectra):
                isomers.append(isomer)
            spectra = [each for each in spectra if each.form is not best and not isomer.is_open_in([each])]
        return isomers

    def _attribute(self, peak: Peak, found: Sequence[IsomerPeaks]) -> None:
        """A peak of two isomers is not divided: it counts whole for the first, and for another of class I."""
        held, unexplained = [], peak.spectra
        for each in sorted(found, key=lambda each: -_support(peak.spectra, each.isomer)):
            if each.isomer.is_open_in(unexplained):
                held.append(each)
                unexplained = [spectrum for spectrum in unexplained if not each.isomer.is_open_in([spectrum])]
        for rank, each in enumerate(sorted(held, key=found.index)):
            if rank == 0 or all(self._collected.sites[site].grade == "I" for site in each.isomer.sites):
                each.peaks.append(peak)
                each.shared.extend([peak] if len(held) > 1 else [])


def _add_unidentified(peaks: list[Peak], found: Sequence[IsomerPeaks]) -> None:
    """Peaks that were matched between runs hold what most identified ones hold, if that is clear."""
    first, *others = found
    identified = len(first.peaks)
    elsewhere = {peak for each in others for peak in each.peaks} - set(first.peaks)
    if identified < _CLEAR_MAJORITY * len(elsewhere):
        return
    for each in found:
        is_shared = 2 * len(each.shared) > identified
        if is_shared:
            each.shared.extend(peaks)
        if is_shared or each is first:
            each.peaks.extend(peaks)


def _best_placement(spectra: Iterable[SpectrumEvidence]) -> Form:
    """Each spectrum votes with its score, so that one that is sure outweighs many that guess."""
    votes = defaultdict[tuple[int, ...], list[SpectrumEvidence]](list)
    for spectrum in spectra:
        votes[spectrum.form.sites].append(spectrum)
    ranked = [
        (math.fsum(max(each.score, 0.0) for each in own), len(own), sites) for sites, own in votes.items()
    ]
    return max(votes[max(ranked)[2]], key=lambda spectrum: (spectrum.score, spectrum.form.key)).form


def _support(spectra: Iterable[SpectrumEvidence], isomer: Isomer) -> float:
    """The probability of the isomer's weakest site, in the spectrum where that is highest."""
    return max((min(map(spectrum.probability_at, isomer.positions)) for spectrum in spectra), default=0.0)


def _certainty(spectra: Sequence[SpectrumEvidence], isomer: Isomer) -> _Certainty:
    support = _support(spectra, isomer)
    if support >= CLASS_I_PROBABILITY:
        return _Certainty.SURE if support >= _SURE else _Certainty.CLASS_I
    is_placed_here = any(spectrum.form.sites == isomer.positions for spectrum in spectra)
    return _Certainty.GUESS if is_placed_here else _Certainty.PLACED_ELSEWHERE


def without_other_isomers(
    found: Sequence[IsomerPeaks], tolerance: float, is_isobaric: bool
) -> list[IsomerPeaks]:
    """Leave out what elutes apart from the peaks that are surest of its sites: it is another molecule.

    `found` are of one peptide, at any charge. Apexes in one run are apart from `tolerance` seconds on.
    """
    if len(found) == 1:
        return list(found)
    groups = [each.as_group() for each in found]
    certainties = [_certainty(group.spectra, each.isomer) for each, group in zip(found, groups, strict=True)]
    by_sites = defaultdict[tuple[int, ...], list[int]](list)
    for index, each in enumerate(found):
        by_sites[each.isomer.sites].append(index)

    def is_near(index: int, other: int) -> bool:
        if is_isobaric:
            # A spectrum is taken anywhere in its peak. One that prefers another site has to be close.
            is_strict = certainties[index] is _Certainty.PLACED_ELSEWHERE
        else:
            is_strict = not groups[index].runs.isdisjoint(groups[other].runs)
        limit = tolerance if is_strict else max(tolerance, ELUTES_APART_S)
        return not abs(groups[index].time - groups[other].time) > limit

    kept = []
    for rivals in by_sites.values():
        best = max(certainties[index] for index in rivals)
        surest = [index for index in rivals if certainties[index] is best]
        kept += [n for n in rivals if certainties[n] is best or any(is_near(n, other) for other in surest)]
    return [found[index] for index in sorted(kept)]
