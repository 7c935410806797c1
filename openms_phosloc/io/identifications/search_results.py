"""What the readers of pepXML and mzIdentML share: hits, scores and searches as OpenMS objects."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyopenms as oms

from openms_phosloc.io.identifications.modifications import ParsedSequence

log = logging.getLogger(__name__)

Loaded = tuple[list[oms.ProteinIdentification], oms.PeptideIdentificationList]

ORIGINAL_SEQUENCE = "search_engine_sequence"
PASSES_THRESHOLD = "pass_threshold"
"""OpenMS's meta value for the file's own verdict on a hit: 1 or 0."""

# The main score is the first kind that a hit has; True where higher is better.
_SCORE_KINDS = [
    (re.compile(pattern, re.IGNORECASE), higher_is_better)
    for pattern, higher_is_better in (
        ("^InterProphet probability", True),
        ("^PeptideProphet probability", True),
        (r"posterior.?error|(^|[\W_])pep$", False),
        (r"^(?!.*(pep|protein)).*q.?value", False),
        (r"spec.?e.?value", False),
        (r"expect|(^|[\W_])[ep].?value", False),
        ("xcorr(.score)?$|hyperscore|ion.?score|mvh$", True),
        ("^(?!.*(delta|denovo)).*score$", True),
    )
]
_INTEGER = re.compile(r"[+-]?\d{1,9}")
_FLOAT = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


class Evidence(NamedTuple):
    """A peptide's place in a protein. Positions count from 0, and -1 is unknown."""

    accession: str
    before: str = ""
    after: str = ""
    start: int = -1
    end: int = -1


def typed(text: str) -> int | float | str:
    return int(text) if _INTEGER.fullmatch(text) else float(text) if _FLOAT.fullmatch(text) else text


def as_key(name: str) -> str:
    """OpenMS writes a meta value's name unescaped, so markup in it would spoil the output."""
    return re.sub('[&<>"]', "_", name) or "unnamed"


def main_score_of(values: Mapping[str, Any]) -> tuple[str, bool]:
    """The name of the score to rank by, and whether higher is better. No name if there is no known score."""
    names = [name for name, value in values.items() if isinstance(value, int | float)]
    kinds = ((name, higher) for pattern, higher in _SCORE_KINDS for name in names if pattern.search(name))
    return next(kinds, ("", True))


def make_hit(
    sequence: ParsedSequence, charge: str, evidences: Sequence[Evidence], values: Mapping[str, Any]
) -> oms.PeptideHit:
    if not _INTEGER.fullmatch(charge := charge.strip() or "0"):
        raise ValueError(f"'{charge[:20]}' is no charge")
    hit = oms.PeptideHit()
    hit.setSequence(sequence.native)
    hit.setCharge(int(charge))
    hit.setPeptideEvidences([_native_evidence(evidence) for evidence in evidences])
    if sequence.unreadable:
        hit.setMetaValue(ORIGINAL_SEQUENCE, sequence.unreadable)
    for key, value in values.items():
        hit.setMetaValue(key, value)
    return hit


def _native_evidence(evidence: Evidence) -> oms.PeptideEvidence:
    native = oms.PeptideEvidence()
    native.setProteinAccession(evidence.accession)
    native.setAABefore(_flank(evidence.before, "["))
    native.setAAAfter(_flank(evidence.after, "]"))
    if 0 <= evidence.start <= evidence.end < 2**31:
        native.setStart(evidence.start)
        native.setEnd(evidence.end)
    return native


def _flank(letter: str, terminus: str) -> str:
    return terminus if letter in ("-", terminus) else letter if re.fullmatch("[A-Z]", letter) else "X"


def make_entry(
    search: str, hits: Sequence[oms.PeptideHit], scores: Sequence[Any], kind: tuple[str, bool]
) -> oms.PeptideIdentification:
    """The hits are in the order of their ranks. One without the score gets the worst that the others have."""
    entry = oms.PeptideIdentification()
    entry.setIdentifier(search)
    entry.setScoreType(kind[0])
    entry.setHigherScoreBetter(kind[1])
    numbers = [score for score in scores if isinstance(score, int | float)]
    worst = (min if kind[1] else max)(numbers, default=0.0)
    for hit, score in zip(hits, scores, strict=True):
        hit.setScore(float(score if isinstance(score, int | float) else worst))
    entry.setHits(list(hits))
    return entry


def target_decoy(are_decoys: Sequence[bool]) -> str:
    return "target" if not any(are_decoys) else "decoy" if all(are_decoys) else "target+decoy"


def make_search(
    identifier: str, path: str, engine: str, version: str, date: str
) -> oms.ProteinIdentification:
    run, time = oms.ProteinIdentification(), oms.DateTime()
    run.setIdentifier(identifier)
    run.setSearchEngine(engine)
    run.setSearchEngineVersion(version)
    # idXML needs a date, and today's would make each output differ.
    time.set("1970-01-01 00:00:00")
    if re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", date):
        try:
            time.set(date[:19].replace("T", " "))
        except RuntimeError:
            time.set("1970-01-01 00:00:00")
    run.setDateTime(time)
    if path:
        run.setMetaValue("spectra_data", [path])
    return run


def searched_modification(sequence: ParsedSequence) -> str:
    """The name under which search parameters list the only modification of this sequence."""
    native = sequence.native
    carried = [native.getNTerminalModification(), native.getCTerminalModification()]
    carried += [native[position].getModification() for position in range(native.size())]
    return next((each.getFullId() for each in carried if each and not each.isUserDefined()), "")


def number_or_nan(text: str | None) -> float:
    return float(text) if text else math.nan


def warn_of_unreadable(path: str, sequences: Sequence[str]) -> None:
    if sequences:
        log.warning(
            "%d hits in '%s' have a residue or modification that OpenMS does not know, such as %s. An X "
            "takes its place, so they are not scored; %s keeps what the file said.",
            *(len(sequences), path, sequences[0][:100], ORIGINAL_SEQUENCE),
        )
