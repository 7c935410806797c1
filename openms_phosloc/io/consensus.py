"""Reads the intensities of a consensusXML file, and which spectra its rows were identified by.

pyOpenMS would hold every identification of the study at once, which takes gigabytes for a hundred runs.
"""

import math
import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import opened
from openms_phosloc.io.formats import format_of
from openms_phosloc.io.identifications.sequences import MODIFICATION_SPELLING
from openms_phosloc.io.openms import damaged
from openms_phosloc.io.xml_files import interpreting, plain_copy
from openms_phosloc.run_names import run_name, whole_paths

_FORMAT = "consensusXML"
_NOT_A_RESIDUE = re.compile(rf"{MODIFICATION_SPELLING}|[^A-Z]")
_KEPT = ("sequence", "spectrum_reference", "map_index", "RT", "MZ")
_SURVEY_SCAN_LABELS = (
    "holds labels that are told apart in the survey scan, such as SILAC. "
    "Only label-free and isobaric (TMT, iTRAQ) studies can be quantified"
)

_Attributes = dict[str, str]


class Column(NamedTuple):
    """One label of one run: a `map`, in the file's own terms."""

    run: int
    label: int
    """From 1, as in the design."""
    channel: str
    """The reporter's name, such as 127N; empty if label-free."""
    fraction_group: int | None
    fraction: int | None
    sample: str


class Link(NamedTuple):
    """A row's identification: its spectrum, and the peptide without modifications."""

    row: int
    reference: str
    letters: str
    time: float = math.nan
    mz: float = math.nan
    """For when the reference does not help. The time may have been aligned."""


class _LinkColumns:
    """The links of one run, in a fifth of the memory of a list."""

    def __init__(self) -> None:
        self._columns = array("i"), list[str](), list[str](), array("d"), array("d")

    def append(self, link: Link) -> None:
        rows, references, letters, times, mz = self._columns
        rows.append(link.row)
        references.append(link.reference)
        letters.append(link.letters)
        times.append(link.time)
        mz.append(link.mz)

    def __iter__(self) -> Iterator[Link]:
        return map(Link, *self._columns)


@dataclass
class Consensus:
    """A row is a precursor across runs or, if isobaric, one spectrum. An element is one intensity of a row.

    Missing intensities have no element. Times are in seconds.
    """

    path: str
    is_isobaric: bool = False
    runs: list[str] = field(default_factory=list)
    """The spectra files, as they are recorded."""
    columns: list[Column] = field(default_factory=list)
    row_ids: list[str] = field(default_factory=list)
    row_times: "array[float]" = field(default_factory=lambda: array("d"))
    row_mz: "array[float]" = field(default_factory=lambda: array("d"))
    row_bounds: "array[int]" = field(default_factory=lambda: array("q", [0]))
    element_columns: "array[int]" = field(default_factory=lambda: array("i"))
    element_intensities: "array[float]" = field(default_factory=lambda: array("d"))
    element_times: "array[float]" = field(default_factory=lambda: array("d"))
    """Only if label-free."""
    links: defaultdict[int, Iterable[Link]] = field(default_factory=lambda: defaultdict(list))
    """By run."""
    scans: defaultdict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """By run and row, the spectrum that an isobaric row stands for."""
    row_charges: "array[int]" = field(default_factory=lambda: array("i"))
    """Needed only if there are unidentified rows; 0 if unknown."""
    unidentified_rows: set[int] = field(default_factory=set)
    """Only if label-free."""
    row_voltages: dict[int, float] = field(default_factory=dict)
    """The FAIMS compensation voltage, for the rows that were measured at one."""

    def elements_of(self, row: int) -> range:
        return range(self.row_bounds[row], self.row_bounds[row + 1])

    def run_of(self, element: int) -> int:
        return self.columns[self.element_columns[element]].run


def read_consensus(path: str, option: str = "in") -> Consensus:
    format_of(path, (_FORMAT,), option)
    reader, parser = _Reader(path), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    with (
        plain_copy(path, is_large=True) as name,
        opened(name) as file,
        interpreting(path, _FORMAT),
    ):
        try:
            parser.ParseFile(file)
        except expat.ExpatError as error:
            raise damaged(path, _FORMAT, f"The XML parser says: {error}.") from error
        return reader.finish()


class _Reader:
    def __init__(self, path: str) -> None:
        self._consensus = Consensus(path)
        self._links = defaultdict[int, _LinkColumns](_LinkColumns)
        self._is_labelled = False
        self._column_numbers: dict[str, int] = {}
        self._labels: dict[int, str] = {}
        """By run, that of its first map."""
        self._letters: dict[str, str] = {}
        self._open: list[_Attributes] = [{}]
        """The attributes of the elements that are open. Their UserParams are added to them."""
        self._paths_by_search: dict[str, list[str]] = {}
        self._paths_by_run = defaultdict[int, set[str]](set)
        """The spectra files that the identifications of a run were searched in."""
        self._row_runs: set[int] = set()
        self._row_identifications: list[_Attributes] = []
        self._unassigned = defaultdict[str, list[tuple[str, ...]]](list)
        """By the row that they were taken from: their attributes of `_KEPT`."""

    def start(self, tag: str, attributes: _Attributes) -> None:
        if tag == "UserParam":
            self._open[-1].setdefault(attributes["name"], attributes["value"])
        elif tag == "element":
            self._add_element(attributes)
        elif tag == "PeptideHit":
            self._open[-1].setdefault("sequence", attributes["sequence"])
        elif tag == "centroid":
            self._open[-1].update(attributes)
        elif tag == _FORMAT:
            self._note_experiment(attributes.get("experiment_type", ""))
        self._open.append(attributes)

    def end(self, tag: str) -> None:
        attributes = self._open.pop()
        if tag == "PeptideIdentification" and "sequence" in attributes:
            self._row_identifications.append(attributes)
        elif tag == "consensusElement":
            self._add_row(attributes)
        elif tag == "UnassignedPeptideIdentification" and "sequence" in attributes:
            # OpenMS 3 keeps one identification in a row, and marks the others with the row's number.
            if (row_id := attributes.get("feature_id", "")).isdecimal():
                self._unassigned[row_id].append(tuple(sys.intern(attributes.get(key, "")) for key in _KEPT))
        elif tag == "map":
            self._add_column(attributes)
        elif tag == "ProteinIdentification":
            listed = _as_written(attributes.get("spectra_data", ""))[1:-1].split(",")
            search = self._open[-1].get("id", "")
            self._paths_by_search[search] = list(map(_path_or_nothing, whole_paths(listed)))

    def finish(self) -> Consensus:
        columns = self._consensus.columns
        if not columns:
            raise self._unfit("lists no run")
        if len({bool(column.channel) for column in columns}) > 1:
            raise self._unfit("mixes label-free and isobaric runs. Quantify each kind by itself")
        self._name_runs_after_their_searches()
        self._consensus.links.update(self._links)
        return self._consensus

    def _note_experiment(self, kind: str) -> None:
        self._is_labelled = kind == "labeled_MS2"
        if kind == "labeled_MS1":
            raise self._unfit(_SURVEY_SCAN_LABELS)

    def _add_column(self, attributes: _Attributes) -> None:
        consensus, label, channel = self._consensus, 1, ""
        name = _path_or_nothing(_as_written(attributes["name"]))
        run = self._run_of_map(name, attributes)
        is_another_label = self._labels.setdefault(run, tag := attributes.get("label", "")) != tag
        if self._is_labelled or "channel_name" in attributes:
            label = int(attributes.get("channel_id", sum(each.run == run for each in consensus.columns))) + 1
            channel = attributes.get("channel_name") or str(label)
        elif is_another_label or attributes.get("channel_id", "0") != "0":
            # A feature linker calls its result label-free, whatever it was given.
            raise self._unfit(_SURVEY_SCAN_LABELS)
        group, fraction = (attributes.get(key) for key in ("fraction_group", "fraction"))
        column = Column(
            run=run,
            label=label,
            channel=channel,
            fraction_group=int(group) if group else None,
            fraction=int(fraction) if fraction else None,
            sample=_as_written(attributes.get("sample_name", "")),
        )
        if any((other.run, other.label) == (run, label) for other in consensus.columns):
            raise self._unfit(f"lists the run '{name}' twice. Give each spectra file a name of its own")
        self._column_numbers[attributes["id"]] = len(consensus.columns)
        consensus.columns.append(column)
        consensus.is_isobaric = bool(column.channel)

    def _run_of_map(self, name: str, attributes: _Attributes) -> int:
        """A map without a name is a run of its own, unless it is a further channel of the last."""
        runs = self._consensus.runs
        if name not in runs or (not name and attributes.get("channel_id", "0") == "0"):
            runs.append(name)
        return runs.index(name) if name else len(runs) - 1

    def _name_runs_after_their_searches(self) -> None:
        runs = self._consensus.runs
        for run, name in enumerate(runs):
            if name:
                continue
            paths = self._paths_by_run[run] - {""}
            if len(paths) == 1 and not paths.intersection(runs):
                runs[run] = paths.pop()
            elif len(runs) > 1:
                raise self._unfit(
                    f"records no file name for its run number {run + 1}, and its identifications do not tell "
                    "it either. Write each spectra file's name into the name of its <map>"
                )

    def _note_searched_path(self, run: int, identification: _Attributes) -> None:
        paths = self._paths_by_search.get(identification.get("identification_run_ref", ""), [])
        index = int(identification.get("id_merge_index", -1)) if len(paths) > 1 else 0
        self._paths_by_run[run].update(paths[index : index + 1])

    def _column(self, map_id: str) -> int:
        if map_id not in self._column_numbers:
            raise ValueError(f"there is no map {map_id}")
        return self._column_numbers[map_id]

    def _add_element(self, attributes: _Attributes) -> None:
        consensus, column = self._consensus, self._column(attributes["map"])
        intensity = float(attributes["it"])
        self._row_runs.add(consensus.columns[column].run)
        if 0 < intensity < math.inf:
            consensus.element_columns.append(column)
            consensus.element_intensities.append(intensity)
            if not consensus.is_isobaric:
                consensus.element_times.append(_peak_time(attributes))

    def _add_row(self, attributes: _Attributes) -> None:
        consensus, row = self._consensus, len(self._consensus.row_ids)
        consensus.row_ids.append(attributes["id"])
        consensus.row_times.append(float(attributes["rt"]))
        consensus.row_mz.append(float(attributes["mz"]))
        consensus.row_charges.append(abs(int(attributes.get("charge", 0))))
        consensus.row_bounds.append(len(consensus.element_columns))
        only_run = self._row_runs.pop() if len(self._row_runs) == 1 else None
        if consensus.is_isobaric and self._row_runs:
            raise self._unfit(
                "links spectra of different runs. Join them with FileMerger -append_method append_cols"
            )
        if consensus.is_isobaric and only_run is not None:
            scan = attributes.get("id_scan_id") or attributes.get("scan_id", "")
            consensus.scans[only_run][row] = sys.intern(scan)
        is_linked = self._add_links(row, attributes, only_run)
        if not consensus.is_isobaric:
            self._note_voltage(row, attributes)
            if not is_linked:
                consensus.unidentified_rows.add(row)
        self._row_runs, self._row_identifications = set(), []

    def _add_links(self, row: int, attributes: _Attributes, only_run: int | None) -> bool:
        """Whether the row has an identification whose run is known."""
        consensus, is_linked = self._consensus, False
        for each in self._identifications_of(attributes):
            has_map = each.get("map_index") and not consensus.is_isobaric
            run = consensus.columns[self._column(each["map_index"])].run if has_map else only_run
            if run is not None:
                is_linked = True
                self._links[run].append(self._link(row, each))
                if not consensus.runs[run]:
                    self._note_searched_path(run, each)
        return is_linked

    def _note_voltage(self, row: int, attributes: _Attributes) -> None:
        voltages = {each.get("FAIMS_CV") for each in (attributes, *self._row_identifications)} - {None}
        if len(voltages) == 1:
            self._consensus.row_voltages[row] = float(str(voltages.pop()))

    def _identifications_of(self, row: _Attributes) -> list[_Attributes]:
        own = self._row_identifications
        peptides = {self._letters_of(each) for each in own}
        taken = self._unassigned.pop(row.get("feature_id") or row["id"].removeprefix("e_"), [])
        others = (dict(zip(_KEPT, values, strict=True)) for values in taken)
        return own + [each for each in others if self._letters_of(each) in peptides]

    def _link(self, row: int, identification: _Attributes) -> Link:
        """Equal texts are shared, since they repeat from run to run."""
        reference = sys.intern(_as_written(identification.get("spectrum_reference", "").strip()))
        time, mz = (float(identification.get(key) or math.nan) for key in ("RT", "MZ"))
        return Link(row, reference, self._letters_of(identification), time, mz)

    def _letters_of(self, identification: _Attributes) -> str:
        sequence = identification["sequence"]
        if sequence not in self._letters:
            self._letters[sequence] = _NOT_A_RESIDUE.sub("", sequence)
        return self._letters[sequence]

    def _unfit(self, cause: str) -> PhosLocError:
        return PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"'{self._consensus.path}' {cause}.")


def _peak_time(element: _Attributes) -> float:
    """Isomers are told apart by it."""
    if not math.isfinite(time := float(element["rt"])):
        raise ValueError(f"a peak has the retention time {time}")
    return time


def _path_or_nothing(path: str) -> str:
    """OpenMS writes UNKNOWN, or file://UNKNOWN, for a path that it was not told."""
    return "" if run_name(path) == "UNKNOWN" else path


def _as_written(text: str) -> str:
    """OpenMS labels its UTF-8 as ISO-8859-1."""
    if not text.isascii():
        with suppress(UnicodeError):
            return text.encode("latin-1").decode()
    return text
