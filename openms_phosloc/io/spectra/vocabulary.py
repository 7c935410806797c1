"""What the files' terms for activation, mass analysers and units of time mean here."""

import re
from collections.abc import Collection, Sequence

from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.spectrum import Analyser

FILTER_STRING, PARENT_LEVEL = "filter string", "ms level"
"""Names of meta values in OpenMS, and so of userParams in the mzML that it writes."""

OPENMS_NAMES = {
    "MS:1000133": "CID",
    "MS:1000433": "LCID",
    "MS:1002472": "TRAP",
    "MS:1000599": "PQD",
    "MS:1000422": "HCD",
    "MS:1002481": "HCID",
    "MS:1000598": "ETD",
    "MS:1000250": "ECD",
    "MS:1003294": "ECD",
    "MS:1002631": "EThcD",
    "MS:1002678": "EThcD",
    "MS:1003182": "ETciD",
    "MS:1002679": "ETciD",
}
"""OpenMS's name for each dissociation method. EAD (MS:1003294) is a kind of ECD."""

ANALYSERS = {
    "MS:1000079": "fourier transform ion cyclotron resonance",
    "MS:1000484": "orbitrap",
    "MS:1000084": "time-of-flight",
    "MS:1003379": "asymmetric track lossless time-of-flight analyzer",
    "MS:1000081": "quadrupole",
    "MS:1000264": "ion trap",
    "MS:1000082": "quadrupole ion trap",
    "MS:1000291": "linear ion trap",
    "MS:1000078": "axial ejection linear ion trap",
    "MS:1000083": "radial ejection linear ion trap",
}

SECONDS_PER_UNIT = {
    "UO:0000028": 0.001,
    "UO:0000010": 1.0,
    "MS:1000039": 1.0,
    "UO:0000031": 60.0,
    "MS:1000038": 60.0,
    "UO:0000032": 3600.0,
    "millisecond": 0.001,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
}

_FILTER_WORDS = {
    "FTMS": Analyser.FOURIER_TRANSFORM,
    "ITMS": Analyser.ION_TRAP,
    "TQMS": Analyser.ION_TRAP,
    "ASTM": Analyser.TIME_OF_FLIGHT,
    "TOFM": Analyser.TIME_OF_FLIGHT,
}
_ANALYSER_WORDS = (
    (re.compile(r"orbitrap|fourier|cyclotron|ftms|ft.?icr"), Analyser.FOURIER_TRANSFORM),
    (re.compile(r"tof|flight|astral|astms"), Analyser.TIME_OF_FLIGHT),
    (re.compile(r"trap|itms|^l?it$"), Analyser.ION_TRAP),
)
_FILTER_STAGE = re.compile(r"(?:@[a-z]+[\d.]*)+")


def activation_of(names: Collection[str]) -> Activation | None:
    """The activation of a precursor that has these short method names, in any letter case."""
    found = {name.upper() for name in names}
    beam_type = bool(found & {"HCD", "HCID"})
    electrons = bool(found & {"ETD", "ECD", "EAD", "ETCID"})
    if "ETHCD" in found or (electrons and beam_type):
        return Activation.EThcD
    if electrons:
        return Activation.ETD
    if beam_type:
        return Activation.HCD
    return Activation.CID if found & {"CID", "LCID", "TRAP", "PQD"} else None


def methods_in_filter(text: str) -> list[str]:
    """The last stage's method names in a Thermo filter string, as in `ms2 500.27@etd50.00@hcd25.00`."""
    stages = _FILTER_STAGE.findall(text)
    return re.findall(r"[a-z]+", stages[-1]) if stages else []


def analyser_in_filter(text: str) -> Analyser | None:
    return _FILTER_WORDS.get(text[:4])


def last_analyser(names: Sequence[str]) -> Analyser | None:
    """The one that measures the fragments, from the names of an instrument's analysers in their order."""
    name = names[-1].lower() if names else ""
    for words, analyser in _ANALYSER_WORDS:
        if words.search(name):
            return analyser
    # mzXML has room for one analyser only, so there a Q Exactive is a lone "quadrupole".
    return Analyser.ION_TRAP if name == "quadrupole" and len(names) > 1 else None
