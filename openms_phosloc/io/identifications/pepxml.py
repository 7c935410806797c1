"""Reads pepXML. OpenMS's reader crashes on some files, and drops the scores of engines unknown to it."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import pyopenms as oms

from openms_phosloc.core.chemistry import PROTON
from openms_phosloc.io.identifications.grouping import StatedEvidence, StatedHit, StatedResult
from openms_phosloc.io.identifications.modifications import (
    C_TERMINUS,
    N_TERMINUS,
    Shift,
    bare_mass,
    from_average,
    is_usual,
    places_of,
    shift_of,
)
from openms_phosloc.io.identifications.resolver import Declared, Resolver, StatedPeptide
from openms_phosloc.io.identifications.search_results import (
    Loaded,
    Search,
    SearchResults,
    as_key,
    charge_of,
    number_or_nan,
    typed,
)
from openms_phosloc.io.openms import quiet
from openms_phosloc.io.xml_files import elements, interpreting

_ENDS = {"n": N_TERMINUS, "c": C_TERMINUS}
_ROUNDING_DA = 0.005
"""A hit's mass may be the sum of rounded parts."""
_AVERAGE_DA = 0.25
"""How far a residue's average mass is from its monoisotopic mass, at most."""
_PROPHETS = {
    "peptideprophet_result": "PeptideProphet probability",
    "interprophet_result": "InterProphet probability",
}
_TAGS = ("peptideprophet_summary", "search_summary", "spectrum_query", "msms_run_summary")
_TITLE = re.compile(r"(.+?)(?:_rank\d+)?\.\d+\.\d+\.\d+")
"""run.scan.scan.charge"""
_LEAST_QUERIES_PER_RUN = 3
"""With fewer on average, the names are those of spectra."""
_BRACKETED = re.compile(r"([A-Znc])(?:\[([+-]?\d+\.?\d*)\])?")


def read_pepxml(path: str) -> Loaded:
    content, shared = SearchResults(path), dict[str, str]()
    run = _RunSummary(content)
    with interpreting(path, "pepXML"), quiet():
        for element in elements(path, "pepXML", _TAGS):
            if element.tag == "spectrum_query":
                for result in element.iterfind("search_result"):
                    run.add(element, result)
            elif element.tag == "search_summary":
                run.declare(element, shared)
            elif element.tag == "msms_run_summary":
                run.finish(element)
                run = _RunSummary(content)
            elif tag := re.search(r"\bDECOY=(\S+)", element.get("options", "")):
                shared["PeptideProphet:decoy_prefix"] = tag[1]
        if run.results:
            raise KeyError("msms_run_summary")
        return content.loaded()


class _Summary:
    """One search_summary. pepXML gives a modification as the whole mass of its residue or terminus."""

    def __init__(self, summary: Element, shared: dict[str, str], content: SearchResults) -> None:
        self.search = Search("", summary.get("search_engine", ""), summary.get("search_engine_version", ""))
        parameters = {each.get("name", ""): each.get("value", "") for each in summary.iterfind("parameter")}
        for name, value in (shared | parameters).items():
            if name:
                self.search.parameters.setMetaValue(as_key(name), value)
        for each in summary.iterfind("search_database"):
            self.search.parameters.db = each.get("local_path", "")
        self._is_average = summary.get("precursor_mass_type") == "average"
        self._whole_masses: list[tuple[Declared, Shift]] = []
        for each in summary:
            if each.tag in ("aminoacid_modification", "terminal_modification"):
                whole = shift_of(each.attrib["mass"])
                self._whole_masses += [(declared, whole) for declared in self._declared(each, whole)]
        declared = [each for each, _ in self._whole_masses]
        self.resolver = Resolver(declared, content.remarks, self.search.parameters)
        self.resolver.list_in(self.search.parameters)
        self._shifts: dict[tuple[str, str], Shift] = {}

    def _declared(self, element: Element, whole: Shift) -> Iterator[Declared]:
        residues = element.get("aminoacid", "")
        ends, is_of_protein = self._termini(element)
        for end in [_ENDS[each] for each in ends if each in _ENDS] or [""]:
            # The schema lets the difference be any text.
            difference = element.get("massdiff", "").replace("+-", "-")
            shift = shift_of(
                "" if isinstance(typed(difference), str) else difference, element.get("description", "")
            )
            if math.isnan(shift.mass):
                shift = whole._replace(mass=round(whole.mass - bare_mass(residues or end), 6))
            if self._is_average:
                shift = from_average(end + (residues[:1] or "A"), shift)
            if abs(shift.mass) > _ROUNDING_DA and (residues or end):
                yield Declared(
                    shift, residues, end, is_of_protein, element.get("variable", "").upper() == "N"
                )

    def _termini(self, element: Element) -> tuple[str, bool]:
        """The ends, n or c, that a declared modification is confined to, and if they are a protein's."""
        of_protein = element.get("protein_terminus", "").lower()
        if element.tag == "terminal_modification":
            return element.attrib["terminus"].lower()[:1], of_protein == "y"
        # Here the attribute names a terminus, but some writers use it for "yes" and "no".
        of_protein = of_protein * (element.get("protein_terminus") not in ("N", "Y"))
        ends = element.get("peptide_terminus", "").lower() or of_protein
        if element.get("symbol") == "^" and "tandem" in self.search.engine.lower():
            ends = ends or "n"
        return ends, bool(of_protein) or element.get("protein_terminus") == "Y"

    def shift(self, place: str, mass: str) -> Shift:
        if (place, mass) not in self._shifts:
            self._shifts[place, mass] = self._shift(place, shift_of(mass))
        return self._shifts[place, mass]

    def _shift(self, place: str, given: Shift) -> Shift:
        bare, tolerance = bare_mass(place), given.rounding + _ROUNDING_DA
        here = [
            (each, whole) for each, whole in self._whole_masses if (each.residues or each.end) == place[0]
        ]
        fitting = [each for each in here if abs(each[1].mass - given.mass) <= tolerance]
        if fitting:
            # The declaration may have more digits, and is right where the search used average masses.
            declared, given = min(fitting, key=lambda each: abs(each[1].mass - given.mass))
            if abs(given.mass - bare - declared.shift.mass) <= (_AVERAGE_DA if self._is_average else 0.05):
                return declared.shift
        shift = given._replace(
            mass=round(given.mass - bare, 6) if math.isfinite(given.mass - bare) else math.nan
        )
        # Some writers give the shift alone.
        is_declared_shift = any(abs(each.shift.mass - given.mass) <= tolerance for each, _ in here)
        is_shift = is_declared_shift or (is_usual(place, given) and not is_usual(place, shift))
        return given if is_shift and not fitting and abs(shift.mass) > tolerance else shift


class _RunSummary:
    """One msms_run_summary, which stands for one file of spectra. Each engine in it becomes a search."""

    def __init__(self, content: SearchResults) -> None:
        self._content = content
        self._summaries: dict[str, _Summary] = {}
        self._identifiers: dict[str, str] = {}
        self.results: list[StatedResult] = []

    def declare(self, element: Element, shared: dict[str, str]) -> _Summary:
        summary = self._summaries[element.get("search_id", "1")] = _Summary(element, shared, self._content)
        if summary.search.engine not in self._identifiers:
            identifier = self._identifiers[summary.search.engine] = f"search_{len(self._content.searches)}"
            self._content.searches[identifier] = summary.search
        return summary

    def add(self, query: Element, result: Element) -> None:
        summary = (
            self._summaries.get(result.get("search_id", "1"))
            or next(iter(self._summaries.values()), None)
            or self.declare(Element("search_summary"), {})
        )
        charge, mass = (
            charge_of(query.get("assumed_charge")),
            number_or_nan(query.get("precursor_neutral_mass")),
        )
        mz = mass / abs(charge) + PROTON if charge else math.nan
        found = result.findall("search_hit")
        hits = [self._hit(each, summary, charge, mass, mz) for each in found]
        title, scan = query.get("spectrum", ""), int(query.get("start_scan") or 0)
        native_id = query.get("spectrumNativeID") or query.get("native_id")
        values = {"spectrum_title": title, "activation_method": query.get("activation_method")}
        stated = StatedResult(
            self._identifiers[summary.search.engine],
            None,
            native_id or (f"scan={scan}" if scan else title),
            number_or_nan(query.get("retention_time_sec")),
            {key: value for key, value in values.items() if value},
            hits,
            mz,
        )
        if len(found) == 1 and _is_from_openms(query, found[0]):
            stated.query = stated.search, query.get("index")
        self.results.append(stated)

    def _hit(self, hit: Element, summary: _Summary, charge: int, observed: float, mz: float) -> StatedHit:
        letters = hit.attrib["peptide"].strip()
        flanks = {N_TERMINUS: hit.get("peptide_prev_aa"), C_TERMINUS: hit.get("peptide_next_aa")}
        shifts = ((at, summary.shift(place, mass)) for at, place, mass in _whole_masses(hit, letters))
        peptide = StatedPeptide(
            letters,
            tuple(
                (at, shift) for at, shift in shifts if not abs(shift.mass) <= shift.rounding + _ROUNDING_DA
            ),
            "".join(end for end, flank in flanks.items() if flank in ("-", "[", "]")),
            _likely_sites(hit),
        )
        sequence = summary.resolver.sequence(
            peptide, number_or_nan(hit.get("calc_neutral_pep_mass")), observed
        )
        evidences = list(filter(None, map(self._evidence, (hit, *hit.iterfind("alternative_protein")))))
        passes = hit.get("is_rejected") != "1"
        return StatedHit(int(hit.get("hit_rank", 1)), sequence, charge, mz, evidences, _scores(hit), passes)

    def _evidence(self, element: Element) -> StatedEvidence | None:
        accession, _, description = element.get("protein", "").strip().partition(" ")
        if not accession:
            return None
        description = element.get("protein_descr") or description
        if accession not in self._content.proteins:
            protein = self._content.proteins[accession] = oms.ProteinHit()
            protein.setAccession(accession)
            if description:
                protein.setDescription(description)
        flanks = element.get("peptide_prev_aa", ""), element.get("peptide_next_aa", "")
        # X!Tandem marks the proteins that it has reversed at the end of their descriptions.
        return StatedEvidence(accession, *flanks, is_decoy=description.endswith(":reversed"))

    def finish(self, element: Element) -> None:
        name, extension = element.get("base_name", ""), element.get("raw_data", "").lstrip(".")
        if name and extension and not name.lower().endswith(f".{extension.lower()}"):
            name = f"{name}.{extension}"
        if not self._summaries:
            self.declare(Element("search_summary"), {})
        for identifier in self._identifiers.values():
            self._content.searches[identifier].path = "" if name in ("NA", "NA.NA") else name
        self._split_by_title()
        for result in self.results:
            search = self._content.searches[result.search]
            result.origin = search.path or result.search, search.engine
        self._content.results += self.results

    def _split_by_title(self) -> None:
        """Some exporters put several runs into one summary, and only the queries' names tell them apart."""
        titles = [_TITLE.fullmatch(result.values.get("spectrum_title", "")) for result in self.results]
        names = [title[1] for title in titles if title]
        if len(names) < len(titles) or not 1 < len(set(names)) <= len(names) / _LEAST_QUERIES_PER_RUN:
            return
        searches = self._content.searches
        for result, name in zip(self.results, names, strict=True):
            search, result.search = searches[result.search], f"{result.search}_{name}"
            if result.search not in searches:
                searches[result.search] = replace(search, path=name)
        for identifier in self._identifiers.values():
            del searches[identifier]


def _is_from_openms(query: Element, hit: Element) -> bool:
    """OpenMS writes a query for each hit, under one index, with the peptide's mass for the precursor's."""
    is_copied = query.get("precursor_neutral_mass") == hit.get("calc_neutral_pep_mass")
    return is_copied and hit.get("massdiff") == "0.0" and hit.get("tot_num_ions") == "0"


def _whole_masses(hit: Element, letters: str) -> list[tuple[int, str, str]]:
    """The position, place and mass of everything that is modified."""
    places, masses = places_of(letters), []
    for info in hit.iterfind("modification_info"):
        for position, name in ((0, "mod_nterm_mass"), (len(places) - 1, "mod_cterm_mass")):
            if number_or_nan(info.get(name) or "0"):
                masses.append((position, info.attrib[name]))
        for each in info.iterfind("mod_aminoacid_mass"):
            if not 0 <= (position := int(each.attrib["position"])) < len(places):
                raise ValueError(f"a modification lies outside the peptide {letters[:60]}")
            masses.append((position, each.attrib["mass"]))
        masses = masses or _bracketed_masses(info.get("modified_peptide", ""), letters)
    return [(position, places[position], mass) for position, mass in masses]


def _bracketed_masses(text: str, letters: str) -> list[tuple[int, str]]:
    """From n[43]AS[167]K, for a hit that has nothing else."""
    tokens = _BRACKETED.findall(text)
    if not re.fullmatch(f"n?{re.escape(letters)}c?", "".join(letter for letter, _ in tokens)):
        return []
    return [(at, mass) for at, (_, mass) in enumerate(tokens, int(not text.startswith("n"))) if mass]


def _likely_sites(hit: Element) -> tuple[int, ...]:
    """MSFragger writes the best places for a mass offset in lower case."""
    texts = (each.get("localization_peptide", "") for each in hit.iterfind("ptm_result"))
    return tuple(at for text in texts for at, letter in enumerate(text, 1) if letter.islower())


def _scores(hit: Element) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for each in hit.iter():
        if each.tag == "search_score":
            values[as_key(each.attrib["name"])] = typed(each.get("value", ""))
        elif each.tag in _PROPHETS:
            values[_PROPHETS[each.tag]] = float(each.attrib["probability"])
    return values
