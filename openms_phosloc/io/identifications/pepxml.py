"""Reads pepXML. OpenMS's reader crashes on some files, and drops the scores of engines unknown to it."""

import math
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import pyopenms as oms

from openms_phosloc.core.chemistry import PROTON, WATER
from openms_phosloc.io.identifications import search_results as results
from openms_phosloc.io.identifications.decoys import is_named_as_decoy
from openms_phosloc.io.identifications.modifications import Shift, decimals_of, residue_mass, spell
from openms_phosloc.io.identifications.search_results import Evidence, Loaded
from openms_phosloc.io.openms import quiet
from openms_phosloc.io.xml_files import elements, interpreting

_HYDROGEN = 1.007825
_TERMINI = {"n": _HYDROGEN, "c": WATER - _HYDROGEN}
# A hit's mass may be the sum of rounded parts.
_ROUNDING_DA = 0.011
_PROPHETS = {
    "peptideprophet_result": "PeptideProphet probability",
    "interprophet_result": "InterProphet probability",
}
_TAGS = ("search_summary", "spectrum_query", "msms_run_summary")
_SAME_QUERY = ("spectrum", "spectrumNativeID", "start_scan", "retention_time_sec", "assumed_charge")


class _Declared(NamedTuple):
    place: str
    """A residue, or the terminus n or c."""
    mass: str
    is_fixed: bool
    peptide_ends: str
    protein_ends: str


def read_pepxml(path: str) -> Loaded:
    runs, entries, unreadable = [], oms.PeptideIdentificationList(), list[str]()
    search = _Search("search_0", unreadable)
    with interpreting(path, "pepXML"), quiet():
        for element in elements(path, "pepXML", _TAGS):
            if element.tag == "search_summary":
                search.declare(element)
            elif element.tag == "spectrum_query":
                for result in element.iterfind("search_result"):
                    search.add(element, result)
            else:
                for entry in search.entries:
                    entries.push_back(entry)
                runs.append(search.run(element))
                search = _Search(f"search_{len(runs)}", unreadable)
        if search.entries:
            raise KeyError("msms_run_summary")
    results.warn_of_unreadable(path, unreadable)
    return runs, entries


class _Search:
    """One msms_run_summary, which stands for one file of spectra."""

    def __init__(self, identifier: str, unreadable: list[str]) -> None:
        self._identifier, self._unreadable = identifier, unreadable
        self._declared: list[_Declared] = []
        self._summary: dict[str, str] = {}
        self._parameters = oms.SearchParameters()
        self._proteins: dict[str, str] = {}
        self.entries: list[oms.PeptideIdentification] = []
        self._last_query: tuple[object, ...] = ()

    def declare(self, summary: Element) -> None:
        self._summary = dict(summary.attrib)
        for each in summary:
            if each.tag == "search_database":
                self._parameters.db = each.get("local_path", "")
            elif each.tag == "parameter" and each.get("name"):
                self._parameters.setMetaValue(results.as_key(each.attrib["name"]), each.get("value", ""))
            elif each.tag in ("aminoacid_modification", "terminal_modification"):
                place = each.get("aminoacid") or each.attrib["terminus"].lower()
                of_protein = each.get("protein_terminus", "").lower()
                # On a terminal modification this is Y or N, where N is "no".
                protein_ends = of_protein if place not in _TERMINI else place * (of_protein == "y")
                is_fixed = each.get("variable", "").upper() == "N"
                ends = each.get("peptide_terminus", "").lower()
                self._declared.append(_Declared(place, each.attrib["mass"], is_fixed, ends, protein_ends))

    def add(self, query: Element, result: Element) -> None:
        """OpenMS writes a query for each hit, so neighbours on one spectrum are one identification."""
        entry = self._entry(query, result)
        key = (*map(query.get, _SAME_QUERY), result.get("search_id"), entry.getScoreType())
        if key == self._last_query and entry.metaValueExists("spectrum_reference"):
            self.entries[-1].setHits(self.entries[-1].getHits() + entry.getHits())
        else:
            self.entries.append(entry)
        self._last_query = key

    def _entry(self, query: Element, result: Element) -> oms.PeptideIdentification:
        found = sorted(result.iterfind("search_hit"), key=lambda hit: int(hit.get("hit_rank", 1)))
        scores = [_scores(hit) for hit in found]
        charge = query.get("assumed_charge", "0")
        hits = [self._hit(hit, charge, values) for hit, values in zip(found, scores, strict=True)]
        kind = results.main_score_of(scores[0] if scores else {})
        entry = results.make_entry(self._identifier, hits, [values.get(kind[0]) for values in scores], kind)
        entry.setRT(results.number_or_nan(query.get("retention_time_sec")))
        if z := abs(int(charge or 0)):
            entry.setMZ(results.number_or_nan(query.get("precursor_neutral_mass")) / z + PROTON)
        scan = int(query.get("start_scan") or 0)
        if reference := query.get("spectrumNativeID") or (f"scan={scan}" if scan else query.get("spectrum")):
            entry.setMetaValue("spectrum_reference", reference)
        if title := query.get("spectrum"):
            entry.setMetaValue("spectrum_title", title)
        return entry

    def _hit(self, hit: Element, charge: str, values: dict[str, Any]) -> oms.PeptideHit:
        evidences = []
        for each in (hit, *hit.iterfind("alternative_protein")):
            accession, _, description = each.get("protein", "").strip().partition(" ")
            if accession:
                self._proteins.setdefault(accession, each.get("protein_descr") or description)
                evidences.append(
                    Evidence(accession, each.get("peptide_prev_aa", ""), each.get("peptide_next_aa", ""))
                )
        sequence = spell(hit.attrib["peptide"], self._shifts(hit))
        if sequence.unreadable:
            self._unreadable.append(sequence.unreadable)
        # pepXML has no mark for decoys but the protein's name.
        kind = results.target_decoy([is_named_as_decoy(evidence.accession) for evidence in evidences])
        return results.make_hit(sequence, charge, evidences, {"target_decoy": kind} | values)

    def _shifts(self, hit: Element) -> dict[int, Shift]:
        places = ["n", *hit.attrib["peptide"], "c"]
        masses = {}
        # Some engines leave the fixed modifications out of their hits.
        for declared in self._declared:
            if declared.is_fixed:
                masses.update(dict.fromkeys(_positions(declared, places, hit), declared.mass))
        for info in hit.iterfind("modification_info"):
            for position, name in ((0, "mod_nterm_mass"), (len(places) - 1, "mod_cterm_mass")):
                if float(info.get(name) or 0):
                    masses[position] = info.attrib[name]
            for each in info.iterfind("mod_aminoacid_mass"):
                if not 0 < (position := int(each.attrib["position"])) < len(places) - 1:
                    raise ValueError(f"a modification lies outside the peptide {hit.attrib['peptide'][:60]}")
                masses[position] = each.attrib["mass"]
        shifts = {position: self._shift(places[position], mass) for position, mass in masses.items()}
        return {position: shift for position, shift in shifts.items() if not abs(shift.mass) < _ROUNDING_DA}

    def _shift(self, place: str, mass: str) -> Shift:
        """From the whole mass of a residue or terminus. The declaration has it with more digits."""
        gaps = [
            (abs(float(each.mass) - float(mass)), each.mass) for each in self._declared if each.place == place
        ]
        if gaps and min(gaps)[0] <= max(_ROUNDING_DA, 0.5 * 10 ** -decimals_of(mass)):
            mass = min(gaps)[1]
        shift = float(mass) - (_TERMINI.get(place) or residue_mass(place))
        return Shift("", round(shift, 6) if math.isfinite(shift) else math.nan, decimals_of(mass))

    def run(self, summary: Element) -> oms.ProteinIdentification:
        name, extension = summary.get("base_name", ""), summary.get("raw_data", "").lstrip(".")
        if name and extension and not name.lower().endswith(f".{extension.lower()}"):
            name = f"{name}.{extension}"
        engine, version = (self._summary.get(key, "") for key in ("search_engine", "search_engine_version"))
        run = results.make_search(
            self._identifier, "" if name in ("NA", "NA.NA") else name, engine, version, ""
        )
        names: dict[bool, dict[str, None]] = {True: {}, False: {}}
        for each in self._declared:
            letters, position = (
                ("AA", 3 * (each.place == "c")) if each.place in _TERMINI else (f"A{each.place}A", 2)
            )
            sequence = spell(letters, {position: self._shift(each.place, each.mass)})
            names[each.is_fixed][results.searched_modification(sequence)] = None
        self._parameters.fixed_modifications = list(filter(None, names[True]))
        self._parameters.variable_modifications = list(filter(None, names[False]))
        run.setSearchParameters(self._parameters)
        for accession, description in self._proteins.items():
            protein = oms.ProteinHit()
            protein.setAccession(accession)
            protein.setMetaValue("target_decoy", results.target_decoy([is_named_as_decoy(accession)]))
            if description:
                protein.setDescription(description)
            run.insertHit(protein)
        return run


def _positions(declared: _Declared, places: list[str], hit: Element) -> list[int]:
    """Where a fixed modification applies."""
    positions = [position for position, place in enumerate(places) if place == declared.place]
    flanks = {"n": hit.get("peptide_prev_aa"), "c": hit.get("peptide_next_aa")}
    if not declared.peptide_ends and not declared.protein_ends:
        return positions
    ends = declared.peptide_ends + "".join(end for end in declared.protein_ends if flanks.get(end) == "-")
    return [at for at in positions if ("n" in ends and at <= 1) or ("c" in ends and at >= len(places) - 2)]


def _scores(hit: Element) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for each in hit.iter():
        if each.tag == "search_score":
            values[results.as_key(each.attrib["name"])] = results.typed(each.get("value", ""))
        elif each.tag in _PROPHETS:
            values[_PROPHETS[each.tag]] = float(each.attrib["probability"])
    return values
