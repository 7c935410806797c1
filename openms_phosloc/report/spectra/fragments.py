"""Names the peaks that a placement explains. Which of them decide the site is for the localizer to say."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, ranks_within
from openms_phosloc.core.chemistry import ISOTOPE_STEP, PROTON, WATER, Activation, Modification
from openms_phosloc.core.comparison import Ion
from openms_phosloc.core.ions import (
    HYDROGEN_TRANSFER,
    SERIES_MASS,
    Fragments,
    Series,
    carried_sites,
    count_on_fragment,
    fragments_of,
    precursor_mz,
)
from openms_phosloc.core.lattice import INTACT, Lattice
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.peptide import Peptide
from openms_phosloc.methods.phosloc.evidence import IMMONIUM_MZ

_WINDOW_MZ = 100
# With a wide tolerance every ion finds some weak peak. Only peaks this unlikely to be hit are named.
_MAX_CHANCE = 0.1
# At low resolution the immonium ion shares its m/z with common b2 ions.
_ACCURATE_MZ = 0.05
_NO_SERIES = -1
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

_HEAVY_NITROGEN = 0.997035
_TMT = {
    f"TMT {126 + carbons + nitrogens}{'N' if nitrogens else 'C' * (carbons > 0)}": 126.127726
    + carbons * ISOTOPE_STEP
    + nitrogens * _HEAVY_NITROGEN
    for carbons in range(9)
    for nitrogens in (0, 1)
}
_ITRAQ = {
    f"iTRAQ {mz:.0f}": mz
    for mz in (113.1073, 114.1107, 115.1077, 116.1111, 117.1144, 118.1115, 119.1148, 121.1215)
}
_REPORTERS_BY_TAG = {re.compile(r"\(TMT"): _TMT, re.compile(r"\(iTRAQ"): _ITRAQ}
_LEAST_REPORTER_WINDOW_MZ = 0.003


class NamedPeak(NamedTuple):
    peak: int
    """Its index in the spectrum."""
    ion: Ion
    error: float
    """Observed minus theoretical m/z, in the unit of the match's tolerance."""


def name_peaks(
    matches: Sequence[Match], modification: Modification, may_be_bare: Sequence[bool] = ()
) -> list[list[NamedPeak]]:
    """For each match's own placement: the peaks that it explains, each with its plainest ion.

    Fragments that lack the whole modification are sought only in the matches that `may_be_bare`.
    """
    flags = iter(may_be_bare)
    pinned = (match._replace(peptide=match.peptide.without_rivals()) for match in matches)
    return [
        named
        for batch in batches(pinned)
        for named in _name_batch(batch, modification, np.array([next(flags, False) for _ in batch]))
    ]


class _Sought(NamedTuple):
    """Ions, in flat arrays. The last four are the fields of `Ion`."""

    owner: Ints
    mz: Floats
    series: Ints
    cut: Ints
    charge: Ints
    shift: Floats


def _name_batch(
    matches: Sequence[Match], modification: Modification, may_be_bare: Bools
) -> list[list[NamedPeak]]:
    lattice, every = Lattice([match.peptide for match in matches], modification), Peaks.of(matches)
    is_telling = _are_telling(every)
    peaks = every.where(is_telling)
    kinds = [
        *_precursor_ions(lattice, matches),
        *_fragment_ions(lattice, matches, peaks, may_be_bare),
        _immonium_ions(lattice, peaks),
    ]
    ions = _Sought(*map(np.concatenate, zip(*kinds, strict=True)))
    peak, first = np.unique(peaks.strongest(ions.owner, ions.mz), return_index=True)
    peak, ions = peak[peak >= 0], _Sought._make(column[first[peak >= 0]] for column in ions)
    is_ppm = np.array([match.tolerance.unit == "ppm" for match in matches])[ions.owner]
    errors = (peaks.mz[peak] - ions.mz) * np.where(is_ppm, 1e6 / ions.mz, 1)
    found = map(_ion, *(column.tolist() for column in ions[2:]))
    named = list(map(NamedPeak, every.places[is_telling][peak].tolist(), found, errors.tolist()))
    starts = np.searchsorted(ions.owner, np.arange(len(matches) + 1)).tolist()
    return [named[starts[number] : starts[number + 1]] for number in range(len(matches))]


@lru_cache(maxsize=8192)
def _ion(series: int, cut: int, charge: int, shift: float) -> Ion:
    return Ion(None if series == _NO_SERIES else Series(series), cut, charge, shift)


def _are_telling(peaks: Peaks) -> Bools:
    rank = ranks_within(peaks.owner * 1000 + (peaks.mz / _WINDOW_MZ).astype(int), peaks.intensity)
    chance = (rank + 1) * 2 * peaks.half_width(peaks.owner, peaks.mz) / _WINDOW_MZ
    return (chance <= _MAX_CHANCE + 1e-9) | (rank == 0)


def _without_series(owner: Ints, mz: Floats, charge: Ints, shift: float) -> _Sought:
    zeros = np.zeros(len(owner), int)
    return _Sought(owner, mz, zeros + _NO_SERIES, zeros, charge, zeros + shift)


def _precursor_ions(lattice: Lattice, matches: Sequence[Match]) -> Iterator[_Sought]:
    """Intact, and after up to two losses of the modification and one of water."""
    mz, charge = precursor_mz(lattice, matches)
    labile = (lattice.is_labile & (lattice.input_path()[0] == INTACT)).sum(axis=1)
    labile *= np.array([match.activation != Activation.ETD for match in matches])
    for count in range(3):
        owner, loss = np.flatnonzero(labile >= count), count * lattice.modification.loss
        for mass in (loss, loss + WATER):
            yield _without_series(owner, (mz - mass / charge)[owner], charge[owner], -mass)


def _immonium_ions(lattice: Lattice, peaks: Peaks) -> _Sought:
    owner = np.arange(len(lattice.length))
    mz = np.full(len(owner), IMMONIUM_MZ)
    is_on_tyrosine = (lattice.candidate_letters == ord("Y")).any(axis=1)
    is_sought = is_on_tyrosine | (peaks.half_width(owner, mz) <= _ACCURATE_MZ)
    owner = owner[is_sought & lattice.modification.is_phosphate]
    return _without_series(owner, mz[owner], 0 * owner, 0.0)


def _fragment_ions(
    lattice: Lattice, matches: Sequence[Match], peaks: Peaks, may_be_bare: Bools
) -> Iterator[_Sought]:
    """The plainest come first."""

    def shifted(ions: Fragments, shift: float) -> _Sought:
        shifts = np.full(len(ions.mz), shift)
        return _Sought(
            ions.owner, ions.shifted(shift), ions.series, lattice.cut[ions.node], ions.charge, shifts
        )

    marks = lattice.input_path()[0]
    ions = fragments_of(lattice, matches, nodes=lattice.nodes_on(marks))
    ions = ions.where(np.argsort(ions.charge, kind="stable"))
    yield shifted(ions, 0.0)
    for series, shift in HYDROGEN_TRANSFER.items():
        yield shifted(ions.where(ions.series == series), shift)
    ions = ions.where(ions.is_collisional)
    is_modified = carried_sites(lattice, ions) > 0
    yield shifted(ions.where(is_modified & may_be_bare[ions.owner]), -lattice.modification.mass)
    can_lose = count_on_fragment(lattice, ions, lattice.is_labile & (marks == INTACT)) > 0
    yield shifted(ions.where(can_lose), -lattice.modification.loss)
    yield shifted(ions.where(peaks.strongest(ions.owner, ions.mz) >= 0), -WATER)


def reporter_peaks(match: Match, spelling: str) -> Iterator[tuple[int, str, float]]:
    """The peak, name and m/z of the reporter ions, if the peptide's `spelling` names an isobaric tag."""
    reporters = next((each for tag, each in _REPORTERS_BY_TAG.items() if tag.search(spelling)), None)
    if not reporters:
        return
    names, mz = list(reporters), np.array(list(reporters.values()))
    window = max(match.tolerance.at(float(mz[0])), _LEAST_REPORTER_WINDOW_MZ)
    first, last = np.searchsorted(match.spectrum.mz, (mz[0] - window, mz[-1] + window)).tolist()
    gaps = np.abs(match.spectrum.mz[first:last, None] - mz)
    for peak, nearest in enumerate(gaps.argmin(axis=1).tolist()):
        if gaps[peak, nearest] <= window:
            yield first + peak, names[nearest], float(mz[nearest])


def mz_of(ion: Ion, peptide: Peptide, modification: Modification) -> float:
    if not ion.charge:
        return IMMONIUM_MZ
    mass = peptide.mass(modification)
    if ion.series is not None:
        intact, lost = sites_before(peptide, ion.cut)
        prefix = (
            sum(peptide.masses[: ion.cut]) + intact * modification.mass + lost * modification.mass_after_loss
        )
        mass = (mass - WATER - prefix if ion.series % 2 else prefix) + float(SERIES_MASS[ion.series])
    return (mass + ion.shift) / ion.charge + PROTON


def sites_before(peptide: Peptide, cut: int) -> tuple[int, int]:
    """How many intact and how many lost modifications lie on the N-terminal side."""
    return bisect_left(peptide.sites, cut), bisect_left(peptide.lost_sites, cut)


def is_loss(ion: Ion) -> bool:
    """The transfer of a hydrogen atom is none."""
    return ion.shift < 2 * HYDROGEN_TRANSFER[Series.c]


@lru_cache(maxsize=32768)
def ion_name(ion: Ion, length: int) -> str:
    """Such as y7, with any shift in Da and any charge above 1, for a peptide of this length."""
    if not ion.charge:
        return "pY immonium"
    name = (
        "M" if ion.series is None else f"{ion.series.name}{length - ion.cut if ion.series % 2 else ion.cut}"
    )
    mass = "H" if round(abs(ion.shift)) == 1 else f"{abs(ion.shift):.0f}"
    suffix = f"+{mass}" if ion.shift > 0.5 else f"\N{MINUS SIGN}{mass}" if ion.shift < -0.5 else ""
    if ion.charge == 1:
        return name + suffix
    raised = str(ion.charge).translate(_SUPERSCRIPTS)
    return f"({name}{suffix}){raised}⁺" if suffix else f"{name}{raised}⁺"
