"""The PSM rows of mzTab 1.0."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

import pyopenms as oms

from openms_phosloc.io.delimited import trimmed
from openms_phosloc.io.identifications.grouping import StatedEvidence
from openms_phosloc.io.identifications.modifications import C_TERMINUS, N_TERMINUS, Shift, shift_of
from openms_phosloc.io.identifications.resolver import Declared, StatedPeptide
from openms_phosloc.io.identifications.scores import Meaning, describe
from openms_phosloc.io.identifications.search_results import as_key
from openms_phosloc.io.identifications.tables.rows import Cells, Columns, RowReader, TableRow
from openms_phosloc.io.identifications.vocabulary import psi_mod_mass

_SPECTRA_REF = re.compile(r"(ms_run\[\d+\]):([^|]*)")
_PARAMETER = re.compile(r"\[[^\[\]]*\]")
_MODIFICATION = re.compile(r"(?:(null|\d{1,4}(?:\|\d{1,4})*)-)?(\w+:.+)?")
_DECOY_COLUMNS = ("opt_global_cv_MS:1002217_decoy_peptide", "opt_global_cv_PRIDE:0000303_decoy_hit")


class MzTabRows(RowReader):
    run_columns = ("spectra_ref",)
    # The standard demands them, but MaxQuant declares no label.
    omits_fixed_modifications = True

    def __init__(self, columns: Columns, preamble: Sequence[list[str]]) -> None:
        super().__init__(columns, preamble)
        self._metadata = {trimmed(cells[1]): trimmed(cells[2]) for cells in preamble if len(cells) > 2}
        # OpenMS names itself first, and then the search engine.
        programs = [
            _name_in(value) for key, value in self._metadata.items() if re.fullmatch(r"software\[\d+\]", key)
        ]
        self.engine = next((name for name in programs if name != "TOPP software"), "")
        self._seconds_per_unit = 60 if self.engine == "MaxQuant" else 1
        self.declared = list(self._fixed_modifications())
        self._scores = {heading: name for heading in columns.headings if (name := self._score_name(heading))}

    def run_of(self, cells: Cells) -> str | None:
        if not (found := _SPECTRA_REF.match(cells.text("spectra_ref"))):
            return None
        location = self._metadata.get(f"{found[1]}-location", "null")
        return found[1] if location in ("null", "") else location

    def row(self, cells: Cells) -> TableRow:
        # Of spectra that were searched together, the first stands for all.
        spectrum = _SPECTRA_REF.match(cells.text("spectra_ref"))
        try:
            peptide = cells.peptide(lambda letters: _peptide(letters, cells), "sequence")
        except LookupError:
            cells.note_unreadable("modifications")
            peptide = f"{cells.text('sequence')} with {cells.text('modifications')}"
        time = math.nan if "|" in cells.text("retention_time") else cells.number("retention_time")
        return TableRow(
            spectrum[2].strip() if spectrum else "",
            peptide,
            cells.integer("charge") or 0,
            _evidences(cells),
            {name: cells.number(heading) for heading, name in self._scores.items()},
            is_decoy=bool(cells.truth(*_DECOY_COLUMNS)) or cells.text("opt_global_target_decoy") == "decoy",
            time=self._seconds_per_unit * time,
            mz=cells.number("exp_mass_to_charge"),
        )

    def _fixed_modifications(self) -> Iterator[Declared]:
        for key, value in self._metadata.items():
            if re.fullmatch(r"fixed_mod\[\d+\]", key) and (found := re.search(r"(?i)\w*MOD:[^,\]]+", value)):
                site, position = (self._metadata.get(f"{key}-{part}", "") for part in ("site", "position"))
                end = N_TERMINUS * ("N-term" in site + position) or C_TERMINUS * ("C-term" in site + position)
                residues = site if re.fullmatch("[A-WYZ]+", site) else ""
                if residues or end:
                    yield Declared(_shift(found[0].strip()), residues, end, "Protein" in position, True)

    def _score_name(self, heading: str) -> str:
        """Empty unless the column holds a score of the identification."""
        if heading.startswith("search_engine_score"):
            parameter = self._metadata.get(f"psm_{heading}", "")
            names = [_name_in(parameter), *re.findall(r"MS:\d{7}", parameter)]
            names.append(f"{names[0]} score".strip())
        else:
            names = re.findall(r"^opt_global_(?:cv_(MS:\d{7})_.*|(.+))", heading)
            names = ["".join(each) for each in names]
        name = next((name for name in names if describe(name).meaning is not Meaning.OTHER), "")
        return as_key(name) if name and describe(name).meaning is not Meaning.LOCALIZATION else ""


def _name_in(parameter: str) -> str:
    """From [vocabulary, accession, name, value]."""
    parts = parameter.strip("[] ").split(",")
    return parts[2].strip(' "') if len(parts) > 2 else ""


def _peptide(letters: str, cells: Cells) -> StatedPeptide:
    if not re.fullmatch("[A-Z]+", letters):
        raise ValueError(letters)
    shifts: list[tuple[int | None, Shift]] = []
    # Parameters are a position's reliability or a neutral loss, and neither changes the peptide.
    for text in map(str.strip, _PARAMETER.sub("", cells.text("modifications")).split(",")):
        if text in ("null", "0"):
            continue
        if not (found := _MODIFICATION.fullmatch(text)):
            raise LookupError(text)
        if found[2]:
            rivals = [int(each) for each in re.findall(r"\d+", found[1] or "")]
            taken = dict(shifts)
            shifts.append((min(rivals, key=lambda at: at in taken, default=None), _shift(found[2])))
    ends = N_TERMINUS * ("-" in cells.text("pre")) + C_TERMINUS * ("-" in cells.text("post"))
    return StatedPeptide(letters, tuple(shifts), ends)


@lru_cache(maxsize=4096)
def _shift(identifier: str) -> Shift:
    vocabulary, _, value = identifier.partition(":")
    if identifier == "MOD:01060":
        # The usual term for it, but OpenMS's copy of the vocabulary gives it no mass.
        return Shift("Carbamidomethyl")
    if vocabulary.upper() != "CHEMMOD":
        return shift_of(psi_mod_mass(identifier) if vocabulary == "MOD" else "", identifier)
    if re.fullmatch(r"[+-]?\d{1,6}(\.\d+)?", value):
        return shift_of(value)
    try:
        formula = oms.EmpiricalFormula(re.sub(r"[() ]", "", value.lstrip("+-")))
    except RuntimeError:
        return Shift(identifier)
    return Shift("", round(formula.getMonoWeight() * (-1 if value.startswith("-") else 1), 6), 6)


def _evidences(cells: Cells) -> list[StatedEvidence]:
    """The standard repeats the row for each protein, and OpenMS joins them by commas."""
    accessions, *places = (cells.text(name).split(",") for name in ("accession", "pre", "post", "start"))
    evidences = []
    for index, accession in enumerate(map(str.strip, accessions)):
        before, after, first = (
            each[index].strip() if len(each) == len(accessions) else "" for each in places
        )
        start = int(first) - 1 if re.fullmatch("[0-9]{1,9}", first) else -1
        if accession not in ("", "null"):
            evidences.append(
                StatedEvidence(accession, before, after, start, start + len(cells.text("sequence")) - 1)
            )
    return evidences
