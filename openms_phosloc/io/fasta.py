"""Reads protein sequences from a FASTA file."""

import logging
import re
from typing import NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import read_text

log = logging.getLogger(__name__)

# Numbered lines, alignment gaps and a closing stop codon are no residues.
_FILLER = re.compile(r"[\s\d\-\u200b\ufeff]+")
_FOREIGN = re.compile(r"[^A-Za-z*]")

# As MaxQuant, FragPipe, OpenMS, Mascot and others tag them, and as the cRAP database spells its entries.
_CONTAMINANT = re.compile(
    r"^(\w\w\|)?(con|cont|contam|contaminants?|crap\d*)[_:|-]|[_|]contaminant$|^sp\|[a-z\d]+_[a-z]+\|$",
    re.IGNORECASE,
)
_REVIEWED = re.compile(r"sp\||NP_")
_UNREVIEWED = re.compile(r"tr\||XP_")
_ISOFORM = re.compile(r"(\w\w\|)?[^|]+-\d+(\||$)")


def is_contaminant(accession: str) -> bool:
    return _CONTAMINANT.search(accession) is not None


def preference(accession: str) -> tuple[bool, int, bool]:
    """Lowest for the entry that a reader expects: no contaminant, reviewed, and canonical."""
    review = 0 if _REVIEWED.match(accession) else 2 if _UNREVIEWED.match(accession) else 1
    return is_contaminant(accession), review, _ISOFORM.match(accession) is not None


class Protein(NamedTuple):
    header: str
    """Without the >."""
    sequence: str

    @property
    def gene(self) -> str:
        """As UniProt's headers give it, or empty."""
        found = re.search(r"\sGN=(\S+)", self.header)
        return found[1] if found else ""


def read_fasta(path: str) -> dict[str, Protein]:
    """The proteins by accession, which is a header's first word."""
    # Files that were joined carry a byte-order mark before later headers too.
    preamble, *records = re.split(r"^[^\S\n]*\ufeff?>", read_text(path), flags=re.MULTILINE)
    if not records or _without_comments(preamble).strip():
        message = f"'{path}' is no FASTA file: it does not start with a line like '>accession'."
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message)
    proteins: dict[str, Protein] = {}
    conflicts = []
    for number, record in enumerate(records, start=1):
        protein = _protein(record, number, path)
        accession = protein.header.split()[0]
        if proteins.setdefault(accession, protein).sequence != protein.sequence:
            conflicts.append(accession)
    if conflicts:
        log.warning(
            "'%s' repeats %d accessions with another sequence, such as '%s'. The first of each is used.",
            *(path, len(conflicts), conflicts[0]),
        )
    return proteins


def _protein(record: str, number: int, path: str) -> Protein:
    header, _, body = record.partition("\n")
    header = " ".join(header.split())
    if not header:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"Protein {number} of '{path}' has no accession.")
    sequence = _FILLER.sub("", _without_comments(body))
    if foreign := _FOREIGN.search(sequence):
        message = (
            f"The sequence of '{header.split()[0]}' in '{path}' holds {foreign[0]!r}, which is no residue."
        )
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message)
    return Protein(header, sequence.upper().rstrip("*"))


def _without_comments(text: str) -> str:
    return re.sub(r"^[ \t]*[;#].*", "", text, flags=re.MULTILINE)
