"""Reads mzIdentML.

OpenMS's reader misspells modifications that are given by mass, shifts protein positions by one, and loses
the main score and the types of the values that OpenMS itself wrote.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import pyopenms as oms

from openms_phosloc.core.chemistry import PROTON
from openms_phosloc.io.identifications.decoys import ACCESSION_PATTERN, TARGET_DECOY
from openms_phosloc.io.identifications.grouping import StatedEvidence, StatedHit, StatedResult
from openms_phosloc.io.identifications.modifications import C_TERMINUS, N_TERMINUS, ParsedSequence, parsed
from openms_phosloc.io.identifications.mzidentml import parameters as terms
from openms_phosloc.io.identifications.mzidentml.parameters import StatedParameter, is_true, parameters_of
from openms_phosloc.io.identifications.mzidentml.version_1_0 import is_version_1_0, modern_elements
from openms_phosloc.io.identifications.resolver import Resolver, StatedPeptide
from openms_phosloc.io.identifications.scores import Meaning, ScoreKind, describe
from openms_phosloc.io.identifications.search_results import (
    SUPERSEDED,
    Loaded,
    Search,
    SearchResults,
    charge_of,
    number_or_nan,
)
from openms_phosloc.io.openms import quiet
from openms_phosloc.io.xml_files import elements, interpreting

_UNNAMED_SCORE, _DESCRIPTION, _ONLY_DECOYS = "MS:1001143", "MS:1001088", "MS:1001453"
_FINAL_LIST, _INTERMEDIATE_LIST = "MS:1002439", "MS:1002440"
_NO_PEPTIDE = StatedPeptide("X", ())


def read_mzidentml(path: str) -> Loaded:
    reader = _MzIdentMLReader(SearchResults(path))
    handlers = {
        "AnalysisSoftware": reader.software,
        "DBSequence": reader.protein,
        "Peptide": reader.peptide,
        "PeptideEvidence": reader.evidence,
        "SpectrumIdentification": reader.analysis,
        "SpectrumIdentificationProtocol": reader.protocol,
        "SearchDatabase": reader.source,
        "SpectraData": reader.source,
        "SpectrumIdentificationResult": reader.result,
        "SpectrumIdentificationList": reader.end_of_list,
    }
    found = modern_elements(path, handlers) if is_version_1_0(path) else elements(path, "mzIdentML", handlers)
    with interpreting(path, "mzIdentML"), quiet():
        for element in found:
            handlers[element.tag](element)
        return reader.loaded()


class _Protocol(NamedTuple):
    software: str
    parameters: oms.SearchParameters
    resolvers: dict[str, Resolver]
    """By mass table. The one under no name is for an item that names none."""


class _Item(NamedTuple):
    """A hit, until the end of its list tells which search it is from."""

    attributes: dict[str, str]
    evidences: list[str]
    parameters: list[StatedParameter]


class _Result(NamedTuple):
    attributes: dict[str, str]
    parameters: list[StatedParameter]
    items: list[_Item]


class _MzIdentMLReader:
    """The schema puts everything before what refers to it. Each list and file of spectra becomes a run."""

    def __init__(self, content: SearchResults) -> None:
        self._content = content
        self._software: dict[str, tuple[str, str]] = {}
        self._proteins: dict[str, tuple[str, str]] = {}
        """Each one's accession and database."""
        self._peptides: dict[str, StatedPeptide] = {}
        self._evidences: dict[str, tuple[StatedEvidence, str, str]] = {}
        """Each with its peptide and database."""
        self._evidences_of: defaultdict[str, list[str]] = defaultdict(list)
        self._analyses: dict[str, tuple[str, str, str]] = {}
        self._protocols: dict[str, _Protocol] = {}
        self._locations: dict[str, str] = {}
        self._source_terms: dict[str, dict[str, object]] = {}
        self._pending: list[_Result] = []
        self._lists: list[tuple[set[str], list[StatedResult]]] = []

    def software(self, element: Element) -> None:
        names = [each.name for name in element.iterfind("SoftwareName") for each in parameters_of(name)]
        self._software[element.attrib["id"]] = (
            (names or [element.get("name", "")])[0],
            element.get("version", ""),
        )

    def source(self, element: Element) -> None:
        location = element.get("location") or element.get("name") or ""
        self._locations[element.attrib["id"]] = "" if location == "UNKNOWN" else location
        self._source_terms[element.attrib["id"]] = {each.key: each.value for each in parameters_of(element)}

    def protein(self, element: Element) -> None:
        accession, protein = element.attrib["accession"], oms.ProteinHit()
        protein.setAccession(accession)
        protein.setSequence("".join(element.findtext("Seq", "").split()))
        for each in parameters_of(element):
            protein.setMetaValue("Description" if each.key == _DESCRIPTION else each.key, each.value)
        self._content.proteins.setdefault(accession, protein)
        self._proteins[element.attrib["id"]] = accession, element.get("searchDatabase_ref", "")

    def peptide(self, element: Element) -> None:
        letters = list("".join(element.findtext("PeptideSequence", "").split()))
        for each in element.iterfind("SubstitutionModification"):
            if 0 < (position := int(each.get("location", 0))) <= len(letters):
                letters[position - 1] = each.attrib["replacementResidue"][:1]
        sequence, modifications = "".join(letters), element.findall("Modification")
        shifts = [
            terms.modification_in(each, "monoisotopicMassDelta", "avgMassDelta") for each in modifications
        ]
        positions = _positions(modifications, sequence)
        self._peptides[element.attrib["id"]] = StatedPeptide(
            sequence, tuple(zip(positions, shifts, strict=True))
        )

    def evidence(self, element: Element) -> None:
        get, peptide = element.get, element.get("peptide_ref", "")
        accession, database = self._proteins[element.attrib["dBSequence_ref"]]
        start, end = int(get("start") or 0) - 1, int(get("end") or 0) - 1
        evidence = StatedEvidence(
            accession, get("pre", ""), get("post", ""), start, end, is_true(get("isDecoy"))
        )
        self._evidences[element.attrib["id"]] = evidence, peptide, database
        self._evidences_of[peptide].append(element.attrib["id"])

    def analysis(self, element: Element) -> None:
        databases = [each.get("searchDatabase_ref", "") for each in element.iterfind("SearchDatabaseRef")]
        self._analyses[element.get("spectrumIdentificationList_ref", "")] = (
            element.get("spectrumIdentificationProtocol_ref", ""),
            (databases or [""])[0],
            element.get("activityDate", ""),
        )

    def protocol(self, element: Element) -> None:
        self._protocols[element.attrib["id"]] = self._protocol(element)

    def _protocol(self, element: Element) -> _Protocol:
        declared, remarks = list(terms.declared_modifications(element)), self._content.remarks
        parameters = terms.search_parameters(element)
        resolvers = {"": Resolver(declared, remarks, parameters)}
        resolvers[""].list_in(parameters)
        tables = element.findall("MassTable")
        for table in tables:
            labels = list(terms.labels_in(table, declared))
            resolvers[table.get("id", "") * (len(tables) > 1)] = Resolver(
                declared + labels, remarks, parameters
            )
        return _Protocol(element.get("analysisSoftware_ref", ""), parameters, resolvers)

    def result(self, element: Element) -> None:
        items = [
            _Item(
                dict(item.attrib),
                [each.attrib["peptideEvidence_ref"] for each in item.iterfind("PeptideEvidenceRef")],
                list(parameters_of(item)),
            )
            for item in element.iterfind("SpectrumIdentificationItem")
        ]
        self._pending.append(_Result(dict(element.attrib), list(parameters_of(element)), items))

    def end_of_list(self, element: Element) -> None:
        name, database, date = self._analyses.get(element.get("id", ""), ("", "", ""))
        protocol = self._protocols.get(name) or self._protocol(Element("SpectrumIdentificationProtocol"))
        protocol.parameters.db = self._locations.get(database, "")
        if pattern := self._source_terms.get(database, {}).get(ACCESSION_PATTERN):
            protocol.parameters.setMetaValue(ACCESSION_PATTERN, str(pattern))
        engine, version = self._software.get(protocol.software, ("", ""))
        results, pending, self._pending = [], self._pending[::-1], []
        while pending:
            result = pending.pop()
            spectra = result.attributes.get("spectraData_ref", "")
            identifier, path = f"search_{len(self._lists)}_{spectra}", self._locations.get(spectra, "")
            if identifier not in self._content.searches:
                parameters = oms.SearchParameters(protocol.parameters)
                self._content.searches[identifier] = Search(path, engine, version, date, parameters)
            stated = self._stated(result, protocol, identifier, engine)
            stated.origin = (spectra if path else identifier), protocol.software
            if not self._add_if_ours(stated, result):
                results.append(stated)
        self._lists.append(({each.key for each in parameters_of(element)}, results))

    def _stated(self, result: _Result, protocol: _Protocol, search: str, engine: str) -> StatedResult:
        result.items.sort(key=lambda item: int(item.attributes.get("rank", 1)))
        of_hit = result.items[0].parameters if result.items else []
        # MetaMorpheus gives minutes without saying so.
        unit = 60.0 if "morpheus" in engine.lower() else 1.0
        times = (each.seconds(unit) for each in (*result.parameters, *of_hit))
        values = {each.key: each.value for each in result.parameters if each.seconds() is None}
        values |= {
            each.key.removeprefix(terms.OF_ENTRY): each.value
            for each in of_hit
            if each.key.startswith(terms.OF_ENTRY) and each.key not in terms.MARKERS
        }
        return StatedResult(
            search,
            None,
            result.attributes.get("spectrumID", ""),
            next((time for time in times if time is not None), math.nan),
            values,
            [self._hit(item, protocol) for item in result.items],
        )

    def _add_if_ours(self, stated: StatedResult, result: _Result) -> bool:
        markers = [{each.key: each.value for each in item.parameters} for item in result.items]
        if not markers or not all(isinstance(each.get(terms.SCORE), int | float) for each in markers):
            return False
        kind = ScoreKind(str(markers[0].get(terms.SCORE_TYPE, "")), markers[0].get(terms.DIRECTION) == "true")
        self._content.add_as_written(stated, kind, [float(each[terms.SCORE]) for each in markers])
        return True

    def _hit(self, item: _Item, protocol: _Protocol) -> StatedHit:
        get, given = item.attributes.get, {each.key: each.value for each in item.parameters}
        is_ours = terms.SCORE in given
        evidences, cited_peptide = self._cited(item, is_ours)
        charge, mz = charge_of(get("chargeState")), number_or_nan(get("experimentalMassToCharge"))
        if terms.SEQUENCE in given and (exact := parsed(str(given[terms.SEQUENCE]))) is not None:
            sequence = ParsedSequence(exact, "")
        else:
            name = get("peptide_ref") or cited_peptide
            peptide = self._peptides[name] if name else _NO_PEPTIDE
            resolver = protocol.resolvers.get(get("massTable_ref", ""), protocol.resolvers[""])
            calculated = number_or_nan(get("calculatedMassToCharge"))
            masses = [
                (each - PROTON) * abs(charge) for each in ([calculated] if is_ours else [calculated, mz])
            ]
            sequence = resolver.sequence(peptide._replace(protein_ends=_protein_ends(evidences)), *masses)
        self._content.score_names.update((each.key, each.name) for each in item.parameters)
        passes = is_true(get("passThreshold", "true"))
        return StatedHit(int(get("rank", 1)), sequence, charge, mz, evidences, _meta_values(given), passes)

    def _cited(self, item: _Item, is_ours: bool) -> tuple[list[StatedEvidence], str]:
        """An item may name its peptide, its evidence, or both. Gives the evidence, and the peptide in it."""
        of_peptide = [] if is_ours else self._evidences_of.get(item.attributes.get("peptide_ref", "?"), [])
        found = [self._evidences[each] for each in item.evidences or of_peptide]
        evidences = [
            each._replace(is_decoy=True) if _ONLY_DECOYS in self._source_terms.get(database, ()) else each
            for each, _, database in found
        ]
        return evidences, found[0][1] if found else ""

    def loaded(self) -> Loaded:
        if self._pending:
            raise KeyError("SpectrumIdentificationList")
        has_final = any(_FINAL_LIST in flags for flags, _ in self._lists)
        for flags, results in self._lists:
            for result in results if has_final and _INTERMEDIATE_LIST in flags else ():
                result.origin = result.search
                self._content.searches[result.search].parameters.setMetaValue(SUPERSEDED, "true")
            self._content.results += results
        return self._content.loaded()


def _protein_ends(evidences: list[StatedEvidence]) -> str:
    is_first = any(each.before == "-" or each.start == 0 for each in evidences)
    return N_TERMINUS * is_first + C_TERMINUS * any(each.after == "-" for each in evidences)


def _meta_values(given: dict[str, Any]) -> dict[str, Any]:
    """Of a hit, from the parameters of its item."""
    values = {
        key: value
        for key, value in given.items()
        if key not in (_UNNAMED_SCORE, terms.SITE_FLR) and not key.startswith(terms.OF_ENTRY)
    }
    if terms.IS_DECOY in given:
        values[TARGET_DECOY] = "decoy"
    # OpenMS writes a main score that has no term of its own right after this one, under any name.
    keys = list(given)
    follows_unnamed = terms.SCORE not in given and len(keys) > 1 and keys[0] == _UNNAMED_SCORE
    if follows_unnamed and describe(keys[1]).meaning is Meaning.OTHER:
        values[f"{keys[1]}_score"] = given[keys[1]]
    return values


def _positions(modifications: list[Element], letters: str) -> list[int | None]:
    """From 1. A modification's `residues` can stand in for its location, or show that it counts from 0."""
    given = [
        (int(each.attrib["location"]) if each.get("location") else None, each.get("residues", ""))
        for each in modifications
    ]

    def fits(position: int, residues: str) -> bool:
        return 0 < position <= len(letters) and letters[position - 1] in residues

    named = [(at, residues) for at, residues in given if at is not None and residues.isalpha()]
    is_misplaced = any(0 < at < len(letters) and not fits(at, residues) for at, residues in named)
    step = int(is_misplaced and all(fits(at + 1, residues) for at, residues in named))
    positions = []
    for at, residues in given:
        if at is None:
            possible = [each for each in range(1, len(letters) + 1) if fits(each, residues)]
            positions.append(possible[0] if len(possible) == 1 else None)
        else:
            positions.append(at + step * residues.isalpha())
    return positions
