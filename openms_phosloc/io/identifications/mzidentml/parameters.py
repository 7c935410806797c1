"""mzIdentML's terms and values, and the search protocol that is stated in them."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import pyopenms as oms

from openms_phosloc.core.localization import MZTAB_MODIFICATIONS
from openms_phosloc.io.identifications.modifications import (
    C_TERMINUS,
    N_TERMINUS,
    Shift,
    looked_up,
    residue_mass,
    shift_of,
)
from openms_phosloc.io.identifications.resolver import Declared
from openms_phosloc.io.identifications.search_results import as_key, typed
from openms_phosloc.io.identifications.sequences import isotope_label

JOINED_MODIFICATIONS = f"joined:{MZTAB_MODIFICATIONS}"
"""A list comes back from mzIdentML as text, and MzTabExporter fails on that under the list's own name."""
OF_ENTRY = "identification:"
"""Marks a hit's meta value as its identification's, of which OpenMS writes none."""
SCORE, SCORE_TYPE, DIRECTION, SEQUENCE = MARKERS = [
    f"{OF_ENTRY}{name}" for name in ("score", "score_type", "higher_score_better", "sequence")
]
IS_DECOY = f"{OF_ENTRY}decoy"
"""mzIdentML marks decoys in their proteins, and MaxQuant's decoys have none."""
LOCALIZATION_SCORING, MODIFICATION_INDEX, SITE_FLR = "MS:1002491", "MS:1002504", "MS:1002507"

_TIMES = ("MS:1000894", "MS:1000016", "MS:1001114", "MS:1000826", "retention time", "scan start time")
_SECONDS_IN = {"UO:0000010": 1.0, "MS:1000039": 1.0, "UO:0000031": 60.0, "MS:1000038": 60.0}
_SECONDS_IN |= {"UO:0000028": 0.001, "UO:0000032": 3600.0, "second": 1.0, "minute": 60.0, "min": 60.0}
_PLUS_TOLERANCE = "MS:1001412"
# The PSI-MS specificity rules: the terminus, and whether it is the protein's.
_RULES = {"MS:1001189": (N_TERMINUS, False), "MS:1001190": (C_TERMINUS, False)}
_RULES |= {"MS:1002057": (N_TERMINUS, True), "MS:1002058": (C_TERMINUS, True)}
_NUMBER_LIST = re.compile(r"\[[-+\d.eE, ]*\]")


class StatedParameter(NamedTuple):
    key: str
    """The accession, under which OpenMS keeps it, or else the name."""
    name: str
    value: Any
    units: tuple[str, str]
    """Its accession and its name."""

    def seconds(self, without_unit: float = 1.0) -> float | None:
        """None unless this is a retention time."""
        if self.key not in _TIMES or not isinstance(self.value, int | float):
            return None
        accession, name = self.units
        factor = _SECONDS_IN.get(accession) or _SECONDS_IN.get(name.lower().removesuffix("s"), without_unit)
        return self.value * factor


def parameters_of(element: Element) -> Iterator[StatedParameter]:
    for each in element:
        if each.tag in ("cvParam", "userParam"):
            name, text, unit = as_key(each.get("name", "")), each.get("value", ""), each.get("unitName", "")
            value: Any = text if unit == "xsd:string" else typed(text)
            if _NUMBER_LIST.fullmatch(text):
                items = [typed(item) for item in re.findall(r"[^\[\], ]+", text)]
                value = items if len(set(map(type, items))) <= 1 else text
            elif each.get("type") == "xsd:string":
                value = text
            yield StatedParameter(
                as_key(each.get("accession") or name), name, value, (each.get("unitAccession", ""), unit)
            )


def is_true(text: str | None) -> bool:
    return (text or "").strip().lower() in ("true", "1")


def modification_in(element: Element, *mass_attributes: str) -> Shift:
    """Unimod's accession names it best; an "unknown modification" may have a name as its value."""
    terms = [each for each in parameters_of(element) if each.key != MODIFICATION_INDEX]
    names = [
        each.key for prefix in ("UNIMOD:", "MOD:") for each in terms if each.key.upper().startswith(prefix)
    ]
    names += [str(each.value) if each.key == "MS:1001460" else each.name for each in terms]
    name = next((each for each in names if looked_up(each)), None) or next(filter(None, names), "")
    mass = next(filter(None, map(element.get, mass_attributes)), "")
    return shift_of(mass, name or "unknown" * (not mass))


def declared_modifications(protocol: Element) -> Iterator[Declared]:
    for element in protocol.iterfind("ModificationParams/SearchModification"):
        terms = element.iterfind("SpecificityRules/cvParam")
        rules = [_RULES[key] for each in terms if (key := each.get("accession", "")) in _RULES]
        given = element.get("residues", "")
        # Some writers name the terminus in place of the residues.
        rules = rules or [
            (end, False) for end, word in ((N_TERMINUS, "N-term"), (C_TERMINUS, "C-term")) if word in given
        ]
        residues = "" if "." in given else "".join(re.findall("[A-Z]", re.sub("[NC]-term", "", given)))
        shift = modification_in(element, "massDelta")
        for end, of_protein in rules or [("", False)]:
            if not residues and is_true(element.get("fixedMod")):
                shift = _comet_terminus(protocol, end, of_protein) or shift
            if residues or end:
                yield Declared(shift, residues, end, of_protein, is_true(element.get("fixedMod")))


def _comet_terminus(protocol: Element, end: str, of_protein: bool) -> Shift | None:
    """Comet declares a fixed terminal modification with a wrong mass, but lists its own parameters too."""
    name = f"add_{'N' if end == N_TERMINUS else 'C'}term_{'protein' if of_protein else 'peptide'}"
    found = protocol.find(f"AdditionalSearchParams/userParam[@name='{name}']")
    return None if found is None or not float(found.get("value") or 0) else shift_of(found.attrib["value"])


def labels_in(mass_table: Element, declared: list[Declared]) -> Iterator[Declared]:
    """Mascot states a metabolic label as a table of heavier residues, and not as modifications."""
    for residue in mass_table.iterfind("Residue"):
        letter, whole = residue.get("code", ""), shift_of(residue.get("mass", ""))
        fixed = sum(each.shift.mass for each in declared if each.is_fixed and each.fits(letter))
        shift = whole.mass - residue_mass(letter)
        # Comet's table has the fixed modifications in it.
        if not abs(shift - fixed) < 0.01 and (label := isotope_label(letter, shift)):
            yield Declared(Shift("", round(label, 6), 6), letter, is_fixed=True)


def search_parameters(protocol: Element) -> oms.SearchParameters:
    parameters = oms.SearchParameters()
    for element in protocol.iterfind("AdditionalSearchParams"):
        for each in parameters_of(element):
            if each.key == JOINED_MODIFICATIONS:
                parameters.setMetaValue(MZTAB_MODIFICATIONS, str(each.value).split(";"))
            elif each.key != LOCALIZATION_SCORING:
                parameters.setMetaValue(each.key, each.value)
    for tag, name in (("FragmentTolerance", "fragment"), ("ParentTolerance", "precursor")):
        for each in (each for element in protocol.iterfind(tag) for each in parameters_of(element)):
            if each.key == _PLUS_TOLERANCE and isinstance(each.value, int | float):
                setattr(parameters, f"{name}_mass_tolerance", float(each.value))
                is_relative = not {"parts per million", "ppm", "UO:0000169"}.isdisjoint(each.units)
                setattr(parameters, f"{name}_mass_tolerance_ppm", is_relative)
    for element in protocol.iterfind("Enzymes/Enzyme/EnzymeName"):
        for each in parameters_of(element):
            if oms.ProteaseDB().hasEnzyme(each.name):
                parameters.digestion_enzyme = oms.ProteaseDB().getEnzyme(each.name)
    return parameters
