"""Reads mzIdentML.

OpenMS's reader misspells modifications that are given by mass, shifts protein positions by one, and loses
the main score and the types of the values that OpenMS itself wrote.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import pyopenms as oms

from openms_phosloc.core.chemistry import PROTON
from openms_phosloc.core.localization import MZTAB_MODIFICATIONS
from openms_phosloc.io.identifications import search_results as results
from openms_phosloc.io.identifications.modifications import (
    ParsedSequence,
    Shift,
    combined,
    decimals_of,
    parsed,
    position_for,
    spell,
)
from openms_phosloc.io.identifications.search_results import Evidence, Loaded
from openms_phosloc.io.openms import quiet
from openms_phosloc.io.xml_files import elements, interpreting

JOINED_MODIFICATIONS = f"joined:{MZTAB_MODIFICATIONS}"
"""A list comes back from mzIdentML as text, and MzTabExporter fails on that under the list's own name."""
OF_ENTRY = "identification:"
"""Marks a hit's meta value as its identification's, of which OpenMS writes none."""
SCORE, SCORE_TYPE, DIRECTION, SEQUENCE = _MARKERS = [
    f"{OF_ENTRY}{name}" for name in ("score", "score_type", "higher_score_better", "sequence")
]
_TIMES = ("MS:1000894", "MS:1000016", "MS:1001114")
_UNNAMED_SCORE, _DESCRIPTION, _PLUS_TOLERANCE = "MS:1001143", "MS:1001088", "MS:1001412"
_NUMBER_LIST = re.compile(r"\[[-+\d.eE, ]*\]")


class _Peptide(NamedTuple):
    letters: str
    shifts: dict[int, Shift]


class _Parameter(NamedTuple):
    key: str
    """The accession, under which OpenMS keeps it, or else the name."""
    name: str
    value: Any
    unit: str


def _parameters(element: Element) -> Iterator[_Parameter]:
    for each in element:
        if each.tag in ("cvParam", "userParam"):
            name, text = results.as_key(each.get("name", "")), each.get("value", "")
            unit = each.get("type") or each.get("unitName") or each.get("unitAccession") or ""
            value: Any = text if unit == "xsd:string" else results.typed(text)
            if _NUMBER_LIST.fullmatch(text):
                items = [results.typed(item) for item in re.findall(r"[^\[\], ]+", text)]
                value = items if len(set(map(type, items))) <= 1 else text
            yield _Parameter(results.as_key(each.get("accession") or name), name, value, unit)


def read_mzidentml(path: str) -> Loaded:
    reader = _Reader()
    handlers = {
        "AnalysisSoftware": reader.software,
        "DBSequence": reader.protein,
        "Peptide": reader.peptide,
        "PeptideEvidence": reader.evidence,
        "SpectrumIdentification": reader.analysis,
        "SpectrumIdentificationProtocol": reader.protocol,
        "SearchDatabase": reader.location,
        "SpectraData": reader.location,
        "SpectrumIdentificationResult": reader.result,
        "SpectrumIdentificationList": reader.end_of_list,
    }
    with interpreting(path, "mzIdentML"), quiet():
        for element in elements(path, "mzIdentML", handlers):
            handlers[element.tag](element)
    reader.keep_other_proteins()
    results.warn_of_unreadable(path, reader.unreadable)
    return reader.runs, reader.entries


class _Reader:
    """The schema puts everything before what refers to it. Each list and file of spectra becomes a run."""

    def __init__(self) -> None:
        self.runs: list[oms.ProteinIdentification] = []
        self.entries = oms.PeptideIdentificationList()
        self.unreadable: list[str] = []
        self._software: dict[str, tuple[str, str]] = {}
        self._proteins: dict[str, oms.ProteinHit] = {}
        self._peptides: dict[str, _Peptide] = {}
        self._fixed: dict[str, Shift] = {}
        self._evidences: dict[str, tuple[Evidence, str, bool]] = {}
        self._analyses: dict[str, tuple[str, str, str]] = {}
        self._protocols: dict[str, tuple[str, oms.SearchParameters]] = {}
        self._locations: dict[str, str] = {}
        self._lists = 0
        self._cited: defaultdict[str, dict[str, bool]] = defaultdict(dict)

    def software(self, element: Element) -> None:
        names = [each.name for name in element.iterfind("SoftwareName") for each in _parameters(name)]
        self._software[element.attrib["id"]] = (
            (names or [element.get("name", "")])[0],
            element.get("version", ""),
        )

    def location(self, element: Element) -> None:
        location = element.get("location") or element.get("name") or ""
        self._locations[element.attrib["id"]] = "" if location == "UNKNOWN" else location

    def protein(self, element: Element) -> None:
        protein = self._proteins[element.attrib["id"]] = oms.ProteinHit()
        protein.setAccession(element.attrib["accession"])
        protein.setSequence("".join(element.findtext("Seq", "").split()))
        for each in _parameters(element):
            protein.setMetaValue("Description" if each.key == _DESCRIPTION else each.key, each.value)

    def peptide(self, element: Element) -> None:
        letters = list(element.findtext("PeptideSequence", "").strip())
        for each in element.iterfind("SubstitutionModification"):
            if 0 < (position := int(each.get("location", 0))) <= len(letters):
                letters[position - 1] = each.attrib["replacementResidue"]
        shifts: dict[int, Shift] = {}
        for each in element.iterfind("Modification"):
            # A modification without a place makes the peptide unknown, not unmodified.
            position, shift = int(each.get("location", 0)), _shift(each, "monoisotopicMassDelta")
            if "location" not in each.attrib:
                shift = Shift(f"unplaced {shift.name or shift.mass}")
            position = position_for(shift, "".join(letters), position)
            shifts[position] = combined(shifts[position], shift) if position in shifts else shift
        self._peptides[element.attrib["id"]] = _Peptide("".join(letters), shifts)

    def evidence(self, element: Element) -> None:
        protein, get = element.attrib["dBSequence_ref"], element.get
        start, end = int(get("start") or 0) - 1, int(get("end") or 0) - 1
        evidence = Evidence(
            self._proteins[protein].getAccession(), get("pre", ""), get("post", ""), start, end
        )
        self._evidences[element.attrib["id"]] = evidence, protein, get("isDecoy") in ("true", "1")

    def analysis(self, element: Element) -> None:
        databases = [each.get("searchDatabase_ref", "") for each in element.iterfind("SearchDatabaseRef")]
        self._analyses[element.get("spectrumIdentificationList_ref", "")] = (
            element.get("spectrumIdentificationProtocol_ref", ""),
            (databases or [""])[0],
            element.get("activityDate", ""),
        )

    def protocol(self, element: Element) -> None:
        self._protocols[element.attrib["id"]] = (
            element.get("analysisSoftware_ref", ""),
            _search_parameters(element),
        )
        for each in element.iterfind("ModificationParams/SearchModification"):
            if each.get("fixedMod") in ("true", "1") and each.find("SpecificityRules") is None:
                self._fixed.update(dict.fromkeys(each.get("residues", ""), _shift(each, "massDelta")))

    def _sequence_of(self, item: Element) -> ParsedSequence:
        """Crux leaves the fixed modifications out of its peptides, which the hit's m/z gives away."""
        letters, shifts = self._peptides[item.attrib["peptide_ref"]]
        listed = spell(letters, shifts)
        fixed = {at: self._fixed[letter] for at, letter in enumerate(letters, 1) if letter in self._fixed}
        if fixed.keys() <= shifts.keys() or "X" in listed.native.toUnmodifiedString():
            return listed
        mz = results.number_or_nan(item.get("calculatedMassToCharge") or item.get("experimentalMassToCharge"))
        mass = (mz - PROTON) * abs(int(item.get("chargeState") or 0))
        completed = spell(letters, fixed | shifts)
        if completed.unreadable:
            return listed
        return min(listed, completed, key=lambda sequence: abs(sequence.native.getMonoWeight() - mass))

    def result(self, element: Element) -> None:
        spectra = element.get("spectraData_ref", "")
        items = sorted(
            element.iterfind("SpectrumIdentificationItem"), key=lambda item: int(item.get("rank", 1))
        )
        given, cited = [list(_parameters(item)) for item in items], self._cited[spectra]
        hits = [self._hit(item, values, cited) for item, values in zip(items, given, strict=True)]
        key, kind = _main_score(given[0] if given else [])
        scores = [{each.name: each.value for each in values}.get(key) for values in given]
        entry = results.make_entry(f"search_{self._lists}_{spectra}", hits, scores, kind)
        entry.setMetaValue("spectrum_reference", element.get("spectrumID", ""))
        entry.setMZ(results.number_or_nan(items[0].get("experimentalMassToCharge")) if items else math.nan)
        lifted = [each for values in given[:1] for each in values if each.key.startswith(OF_ENTRY)]
        for each in (*_parameters(element), *lifted):
            if each.key in _TIMES and isinstance(each.value, int | float):
                entry.setRT(each.value * (60.0 if each.unit in ("minute", "UO:0000031") else 1.0))
            elif each.key not in _MARKERS:
                entry.setMetaValue(each.key.removeprefix(OF_ENTRY), each.value)
        self.entries.push_back(entry)

    def _hit(self, item: Element, given: list[_Parameter], cited: dict[str, bool]) -> oms.PeptideHit:
        found = [
            self._evidences[each.attrib["peptideEvidence_ref"]]
            for each in item.iterfind("PeptideEvidenceRef")
        ]
        cited.update({protein: is_decoy for _, protein, is_decoy in found})
        exact = next((parsed(str(each.value)) for each in given if each.key == SEQUENCE), None)
        sequence = self._sequence_of(item) if exact is None else ParsedSequence(exact, "")
        if sequence.unreadable:
            self.unreadable.append(sequence.unreadable)
        values = (
            {"target_decoy": results.target_decoy([is_decoy for _, _, is_decoy in found])} if found else {}
        )
        values |= {
            each.key: each.value
            for each in given
            if each.key != _UNNAMED_SCORE and not each.key.startswith(OF_ENTRY)
        }
        return results.make_hit(sequence, item.get("chargeState", ""), [each[0] for each in found], values)

    def end_of_list(self, element: Element) -> None:
        protocol, database, date = self._analyses.get(element.get("id", ""), ("", "", ""))
        software, parameters = self._protocols.get(protocol) or ("", oms.SearchParameters())
        parameters.db = self._locations.get(database, "")
        for spectra, cited in self._cited.items():
            engine, version = self._software.get(software, ("", ""))
            path = self._locations.get(spectra, "")
            run = results.make_search(f"search_{self._lists}_{spectra}", path, engine, version, date)
            run.setSearchParameters(parameters)
            proteins = {}
            for protein, is_decoy in cited.items():
                self._proteins[protein].setMetaValue("target_decoy", results.target_decoy([is_decoy]))
                proteins[self._proteins[protein].getAccession()] = self._proteins[protein]
            run.setHits(list(proteins.values()))
            self.runs.append(run)
        self._lists += 1
        self._cited.clear()

    def keep_other_proteins(self) -> None:
        """Those that no hit cites belong to no run in particular, and go to the first."""
        cited = {protein.getAccession() for run in self.runs for protein in run.getHits()}
        others = {protein.getAccession(): protein for protein in self._proteins.values()}
        for accession, protein in others.items():
            if self.runs and accession not in cited:
                self.runs[0].insertHit(protein)


def _shift(element: Element, mass_attribute: str) -> Shift:
    terms = [each.get("accession", "") for each in element.iterfind("cvParam")]
    name = next((term for term in terms if term.upper().startswith("UNIMOD:")), "")
    mass = element.get(mass_attribute, "")
    if not name and not mass:
        name = next((each.value or each.key for each in _parameters(element)), "unknown")
    return Shift(str(name), results.number_or_nan(mass), decimals_of(mass))


def _main_score(given: list[_Parameter]) -> tuple[str, tuple[str, bool]]:
    """The parameter that holds the main score, and that score's type and direction."""
    values = {each.name: each.value for each in given}
    if SCORE in values:
        return SCORE, (str(values.get(SCORE_TYPE, "")), values.get(DIRECTION) == "true")
    # OpenMS writes a score that has no term of its own right after this one.
    if len(given) > 1 and given[0].key == _UNNAMED_SCORE and given[0].value == "":
        return given[1].name, (given[1].name, results.main_score_of({given[1].name: 0})[1])
    kind = results.main_score_of(values)
    return kind[0], kind


def _search_parameters(protocol: Element) -> oms.SearchParameters:
    parameters = oms.SearchParameters()
    for element in protocol.iterfind("AdditionalSearchParams"):
        for each in _parameters(element):
            if each.key == JOINED_MODIFICATIONS:
                parameters.setMetaValue(MZTAB_MODIFICATIONS, str(each.value).split(";"))
            else:
                parameters.setMetaValue(each.key, each.value)
    for tag, name in (("FragmentTolerance", "fragment"), ("ParentTolerance", "precursor")):
        for each in (each for element in protocol.iterfind(tag) for each in _parameters(element)):
            if each.key == _PLUS_TOLERANCE and isinstance(each.value, int | float):
                setattr(parameters, f"{name}_mass_tolerance", float(each.value))
                is_relative = each.unit in ("parts per million", "ppm", "UO:0000169")
                setattr(parameters, f"{name}_mass_tolerance_ppm", is_relative)
    for element in protocol.iterfind("Enzymes/Enzyme/EnzymeName"):
        for each in _parameters(element):
            if oms.ProteaseDB().hasEnzyme(each.name):
                parameters.digestion_enzyme = oms.ProteaseDB().getEnzyme(each.name)
    names: dict[bool, dict[str, None]] = {True: {}, False: {}}
    for element in protocol.iterfind("ModificationParams/SearchModification"):
        rules = " ".join(each.get("name", "") for each in element.iterfind("SpecificityRules/cvParam"))
        for letter in element.get("residues", "").replace(" ", ""):
            position = 0 if "N-term" in rules else 4 if "C-term" in rules else 2
            sequence = spell(f"A{letter.replace('.', 'A')}A", {position: _shift(element, "massDelta")})
            name = results.searched_modification(sequence)
            of_protein = re.sub(r"\((?=[NC]-term)", "(Protein ", name)
            if "protein" in rules and oms.ModificationsDB().has(of_protein):
                name = of_protein
            names[element.get("fixedMod") in ("true", "1")][name] = None
    parameters.fixed_modifications = list(filter(None, names[True]))
    parameters.variable_modifications = list(filter(None, names[False]))
    return parameters
