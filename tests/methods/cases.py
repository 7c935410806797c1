"""Seeded random matches, described without the package's core so that the twins can read them."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pyopenms as oms

from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.match import Match, reconcile
from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.tools import ascore, phosphoscore, phossa
from openms_phosloc.topp.settings import resolve
from tests.builders import peptide_of

TOOLS = {module.TOOL.name: module for module in (ascore, phosphoscore, phossa)}
PROTON = oms.AASequence.fromString("G").getMZ(1) - oms.AASequence.fromString("G").getMonoWeight()
WATER, AMMONIA, HYDROGEN, PHOSPHORIC_ACID = (
    oms.EmpiricalFormula(formula).getMonoWeight() for formula in ("H2O", "NH3", "H", "H3PO4")
)
_SERIES = {"CID": "by", "HCD": "by", "ETD": "cz", "EThcD": "bycz"}
_KINDS = {"b": "BIon", "y": "YIon", "c": "CIon", "z": "Zp1Ion"}
_OTHER = [
    "M(Oxidation)",
    "C(Carbamidomethyl)",
    "K(TMT6plex)",
    "R(Label:13C(6)15N(4))",
    "S(HexNAc)",
    "N[+3.7]",
]
_TOLERANCES = [(0.5, "Da"), (0.6, "Da"), (0.02, "Da"), (20, "ppm"), (1000, "ppm")]


def method_of(tool, **options):
    """The method as the tool makes it, so with the tool's defaults."""
    module = TOOLS[tool]
    return module.method(resolve(module.TOOL.parameters, options))


def localized(tool, match, **options):
    return method_of(tool, **options).localize([match], PHOSPHO)[0]


class Placement(NamedTuple):
    sites: tuple
    lost: tuple = ()
    """Those of `sites` that are dehydrated."""


class Ion(NamedTuple):
    cut: int
    series: str
    charge: int
    mz: float


@dataclass
class Case:
    tokens: list
    termini: tuple
    given: Placement
    charge: int
    activation: str
    tolerance: tuple
    scan_range: tuple | None = None
    peaks: tuple = ()
    """(m/z, intensity), in ascending m/z."""

    @property
    def candidates(self):
        return [i for i, token in enumerate(self.tokens) if token in ("S", "T", "Y")]

    def placements(self):
        return [
            Placement(sites, lost)
            for sites in combinations(self.candidates, len(self.given.sites))
            for lost in combinations(sites, len(self.given.lost))
            if all(self.tokens[i] != "Y" for i in lost)
        ]

    def spelt(self, placement):
        suffix = dict.fromkeys(placement.sites, "(Phospho)") | dict.fromkeys(placement.lost, "(Dehydrated)")
        body = "".join(token + suffix.get(i, "") for i, token in enumerate(self.tokens))
        return self.termini[0] + body + self.termini[1]

    def ions(self, placement, max_charge):
        return [
            Ion(cut, series, charge, mass / charge + PROTON)
            for cut, series, mass in _fragments(self.spelt(placement), _SERIES[self.activation])
            for charge in range(1, min(max_charge, 3) + 1)
        ]

    def precursor_mz(self):
        return oms.AASequence.fromString(self.spelt(self.given)).getMZ(self.charge)

    def width(self, mz):
        value, unit = self.tolerance
        return value if unit == "Da" else value * mz / 1e6

    def near(self, mz, peaks):
        width = self.width(mz)
        return [peak for peak in peaks if abs(peak[0] - mz) <= width]

    def match(self):
        header = Header(ms_level=2 + len(self.given.lost), scan_range=self.scan_range)
        spectrum = Spectrum.from_peaks(header, *np.array(self.peaks).T)
        seen = reconcile(peptide_of(self.spelt(self.given)), self.charge, spectrum, PHOSPHO)
        return Match(*seen, spectrum, Activation[self.activation], Tolerance(*self.tolerance))


@cache
def _fragments(text, all_series):
    """(cut, series, neutral mass), by OpenMS."""
    peptide = oms.AASequence.fromString(text)
    letters, found = peptide.toUnmodifiedString(), []
    for cut in range(1, len(letters)):
        for series in all_series:
            if series in "by" or letters[cut] != "P":
                part = peptide.getPrefix(cut) if series in "bc" else peptide.getSuffix(len(letters) - cut)
                kind = getattr(oms.Residue.ResidueType, _KINDS[series])
                found.append((cut, series, part.getMonoWeight(kind, 0)))
    return found


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _random_peptide(rng):
    length = rng.integers(6, 22)
    tokens = [_pick(rng, _OTHER) if rng.random() < 0.12 else _pick(rng, "ADEGLNPPQWK") for _ in range(length)]
    candidates = rng.choice(length, rng.integers(2, 6), replace=False).tolist()
    for position in candidates:
        tokens[position] = _pick(rng, "SSTY")
    sites = tuple(sorted(candidates[: rng.integers(1, min(len(candidates), 4))]))
    labile = [site for site in sites if tokens[site] != "Y"]
    lost = tuple(sorted(rng.permutation(labile)[: _pick(rng, [0, 0, 0, 1, 1, 2])].tolist()))
    termini = _pick(rng, ["", "", ".(Acetyl)", ".(TMT6plex)"]), _pick(rng, ["", "", "", ".(Amidated)"])
    return tokens, termini, Placement(sites, lost)


def _random_peaks(case, rng):
    """Ions of some placement and of the precursor, with losses, isotopes, close neighbours and noise."""
    ions = [(ion.mz, ion.charge) for ion in case.ions(_pick(rng, case.placements()), case.charge)]
    share = _pick(rng, [0.0, 15 / len(ions), 40 / len(ions)])
    ions = [ion for ion in ions if rng.random() < share] + [(case.precursor_mz(), case.charge)] * 3
    shifts = [0, 0, 0, 0, -WATER, -AMMONIA, -PHOSPHORIC_ACID, -PHOSPHORIC_ACID - WATER, HYDROGEN]
    mz = []
    for centre, charge in ions:
        mz.append(centre + _pick(rng, shifts) / charge + case.width(centre) * rng.uniform(-1.1, 1.1))
        if rng.random() < 0.4:
            mz.append(mz[-1] + _pick(rng, [1.00335 / charge, rng.uniform(-0.6, 0.6)]))
    mz += rng.uniform(100, _pick(rng, [600, 2400]), rng.integers(0, 90)).tolist()
    # Whole counts, as an ion trap gives them, so that some intensities are equal.
    return tuple((each, float(np.ceil(rng.lognormal(2.5, 1.2)))) for each in sorted(mz) if each > 0)


@cache
def crowded_cases(count=60):
    """Ion-trap spectra with a peak wherever two ions of one placement meet, and some elsewhere."""
    rng, cases = np.random.default_rng(15), []
    while len(cases) < count:
        case = Case(*_random_peptide(rng), _pick(rng, [2, 3]), "CID", (0.5, "Da"))
        if len(case.candidates) < 3:
            continue
        ions = case.ions(_pick(rng, case.placements()), case.charge)
        mz = np.sort([ion.mz - loss / ion.charge for ion in ions for loss in (0, WATER, PHOSPHORIC_ACID)])
        chosen = ((mz[1:] + mz[:-1]) / 2)[np.diff(mz) < 0.9].tolist() + rng.choice(mz, 8).tolist()
        places = sorted({round(each, 3) + 1e-4 for each in chosen if each > 0})
        case.peaks = tuple((each, float(rng.integers(10, 100))) for each in places)
        cases.append(case)
    return cases


@cache
def random_cases(activation, count=60):
    rng, cases = np.random.default_rng(list(activation.encode())), []
    for _ in range(count):
        charge, scan_range = _pick(rng, [1, 2, 2, 3, 3, 4, 5]), _pick(rng, [None, None, (250.0, 1400.0)])
        case = Case(*_random_peptide(rng), charge, activation, _pick(rng, _TOLERANCES), scan_range)
        case.peaks = _random_peaks(case, rng)
        cases.append(case)
    return cases
