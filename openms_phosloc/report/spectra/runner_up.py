"""Finds the placement that a call is drawn against, and asks the localizer what tells the two apart."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.comparison import Comparison, Ion, WeighedPeak
from openms_phosloc.core.lattice import LOST
from openms_phosloc.core.localization import Localizer, MetaValue
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.io.results.records import Placed
from openms_phosloc.methods.ascore import Ascore, Listing
from openms_phosloc.methods.phosloc.localizer import PhosLoc
from openms_phosloc.methods.phosphoscore import PhosphoScore
from openms_phosloc.methods.phossa import PhosSA

_LOCALIZERS: tuple[type[Localizer], ...] = PhosLoc, Ascore, PhosphoScore, PhosSA
_SAME_MASS_DA = 0.001


class Call(NamedTuple):
    match: Match
    """Made from the localizer's own sequence."""
    placed: Placed | None
    site: int | None = None
    """The one that the runner-up leaves bare; by default the weakest."""

    def contested_site(self, placed: Placed) -> int:
        if self.site is not None and self.site in placed.sites:
            return self.site
        return min(zip(placed.site_scores, placed.sites, strict=True))[1]


class Contest(NamedTuple):
    match: Match
    """With the called placement."""
    rival: Peptide | None = None
    """The second isomer, else the residue that puts the call in doubt, else the runner-up."""
    comparison: Comparison = Comparison([])


def restored_localizer(name: str, values: Mapping[str, MetaValue]) -> Localizer:
    return next(each for each in _LOCALIZERS if each.name == name).restored(values)


def contests(calls: Sequence[Call], localizer: Localizer, modification: Modification) -> list[Contest]:
    found = [_contest(call, modification) for call in calls]
    found = _with_unrecorded_runners_up(found, calls, localizer, modification)
    return _with_comparisons(found, localizer, modification)


def _with_unrecorded_runners_up(
    given: Sequence[Contest], calls: Sequence[Call], localizer: Localizer, modification: Modification
) -> list[Contest]:
    """The published scores do not record their runner-up, so it is sought again."""
    found = list(given)
    narrowed = {
        number: _without_site(found[number], call.contested_site(call.placed))
        for number, call in enumerate(calls)
        if found[number].rival and call.placed and not call.placed.probabilities
    }
    results = (
        each for batch in batches(narrowed.values()) for each in localizer.localize(batch, modification)
    )
    for number, result in zip(narrowed, results, strict=True):
        if result.sites:
            runner_up = _with_sites(found[number].match.peptide, result.sites, result.lost_sites)
            found[number] = found[number]._replace(rival=runner_up)
    return found


def _with_comparisons(
    given: Sequence[Contest], localizer: Localizer, modification: Modification
) -> list[Contest]:
    found = list(given)
    rivals = {number: each.rival for number, each in enumerate(given) if each.rival}
    remaining = iter(rivals)
    for batch in batches(given[number].match for number in rivals):
        numbers = list(islice(remaining, len(batch)))
        comparisons = localizer.compare(batch, [rivals[number] for number in numbers], modification)
        for number, comparison in zip(numbers, comparisons, strict=True):
            found[number] = given[number]._replace(
                comparison=_without_trivial_readings(comparison, modification)
            )
    return found


def _without_trivial_readings(comparison: Comparison, modification: Modification) -> Comparison:
    """Any intact fragment is also the other placement's less a modification, which goes without saying."""

    def is_trivial(ion: Ion | None, favoured: Ion | None) -> bool:
        if ion is None or favoured is None or favoured.shift:
            return False
        return ion[:3] == favoured[:3] and abs(ion.shift + modification.mass) < _SAME_MASS_DA

    peaks = list(comparison.peaks)
    for number, (peak, weight, ion, rival_ion) in enumerate(peaks):
        if weight > 0 and is_trivial(rival_ion, ion):
            peaks[number] = WeighedPeak(peak, weight, ion, None)
        elif weight < 0 and is_trivial(ion, rival_ion):
            peaks[number] = WeighedPeak(peak, weight, None, rival_ion)
    return comparison._replace(peaks=peaks)


def _contest(call: Call, modification: Modification) -> Contest:
    match, placed, peptide = call.match, call.placed, call.match.peptide
    if placed is None or len(placed.sites) != peptide.site_count:
        return Contest(match)
    doubted = () if placed.doubt_site is None else (placed.doubt_site,)
    peptide = peptide._replace(candidates=tuple(sorted({*placed.candidates, *doubted})))
    match = match._replace(peptide=peptide)
    # Unless the input spells them as dehydrated, the localizer does not record which sites were lost.
    known_lost = peptide.lost_sites if placed.sequence.peptide.dehydrated else None
    best = _placed_on(match, placed.sites, known_lost, modification)
    if best is None:
        return Contest(match)
    rivals = (
        _placed_on(match, sites, None, modification)
        for sites in _rival_sites(placed, call.contested_site(placed))
    )
    return Contest(match._replace(peptide=best), next(filter(None, rivals), None))


def _rival_sites(placed: Placed, moved: int) -> list[tuple[int, ...]]:
    """The most fitting first."""
    if placed.second:
        return [placed.second.sites]
    if placed.doubt and placed.doubt_site is None:
        # The fragments fit no placement, so no other is worth drawing.
        return []
    if (doubted := placed.doubt_site) is not None:
        moved, bare = min(placed.sites, key=lambda site: abs(site - doubted)), [doubted]
    else:
        chances = dict(zip(placed.candidates, placed.probabilities, strict=False))
        bare = [position for position in placed.candidates if position not in placed.sites]
        bare.sort(key=lambda position: (-chances.get(position, 0.0), abs(position - moved)))
    return [tuple(sorted({*placed.sites, position} - {moved})) for position in bare]


def _without_site(contest: Contest, site: int) -> Match:
    """A match that cannot have the site. Of equal placements, the localizer will keep the present rival."""
    rival = contest.rival or contest.match.peptide
    candidates = tuple(each for each in rival.candidates if each != site)
    return contest.match._replace(peptide=rival._replace(candidates=candidates))


def _with_sites(peptide: Peptide, sites: Sequence[int], lost: Sequence[int]) -> Peptide:
    return peptide._replace(sites=tuple(site for site in sites if site not in lost), lost_sites=tuple(lost))


def _placed_on(
    match: Match, sites: tuple[int, ...], known_lost: tuple[int, ...] | None, modification: Modification
) -> Peptide | None:
    """None if too few of the sites can have lost their modification."""
    peptide = match.peptide
    labile = [site for site in sites if peptide.residues[site] in modification.labile]
    lost = tuple(labile[: len(peptide.lost_sites)]) if known_lost is None else known_lost
    if len(lost) < len(peptide.lost_sites) or not set(lost) <= set(labile):
        return None
    if lost and known_lost is None:
        pinned = _with_sites(peptide, sites, lost).without_rivals()
        listing = Listing([match._replace(peptide=pinned)], modification)
        lost = tuple(np.array(sites)[listing.marks[listing.best()[0]] == LOST].tolist())
    return _with_sites(peptide, sites, lost)
