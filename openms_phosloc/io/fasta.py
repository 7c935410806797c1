"""Reads protein sequences from a FASTA file."""

import logging
import operator
import re
from collections import Counter
from typing import NamedTuple

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import read_text
from openms_phosloc.io.protein_names import gene_of

log = logging.getLogger(__name__)

STOP = "*"

# Numbered lines and alignment gaps are no residues.
_FILLER = re.compile(r"[\s\d\-\u200b\ufeff]+")
_FOREIGN = re.compile(r"[^A-Za-z*]")
_LEAST_VARIANT_IDENTITY = 0.8


class Protein(NamedTuple):
    header: str
    """Without the >."""
    sequence: str
    """A translated transcript may have STOP in it."""
    variants: tuple[str, ...] = ()
    """Later entries with this accession that have some residues replaced, and so are numbered alike."""

    @property
    def gene(self) -> str:
        return gene_of(self.header)


def read_fasta(path: str) -> dict[str, Protein]:
    """The proteins by accession, which is a header's first word.

    An entry that repeats an accession but is numbered otherwise gets a name such as `P12345 (2)`.
    """
    # Files that were joined carry a byte-order mark before later headers too.
    preamble, *records = re.split(r"^[^\S\n]*\ufeff?>", read_text(path), flags=re.MULTILINE)
    if not records or _without_comments(preamble).strip():
        message = f"'{path}' is no FASTA file: it does not start with a line like '>accession'."
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message)
    proteins: dict[str, Protein] = {}
    entries = Counter[str]()
    repeated = []
    for number, record in enumerate(records, start=1):
        protein = _protein(record, number, path)
        accession = protein.header.split()[0]
        first = proteins.setdefault(accession, protein)
        if protein.sequence in (first.sequence, *first.variants):
            continue
        repeated.append(accession)
        if _is_variant(protein.sequence, first.sequence):
            proteins[accession] = first._replace(variants=(*first.variants, protein.sequence))
        else:
            entries[accession] += 1
            proteins[f"{accession} ({entries[accession] + 1})"] = protein
    if repeated:
        log.warning(
            "'%s' repeats %d accessions with another sequence, such as '%s'. A peptide is placed in the "
            "first entry that holds it.",
            *(path, len(repeated), repeated[0]),
        )
    return proteins


def _is_variant(sequence: str, reference: str) -> bool:
    identical = sum(map(operator.eq, sequence, reference))
    return len(sequence) == len(reference) and identical >= _LEAST_VARIANT_IDENTITY * len(reference)


def _protein(record: str, number: int, path: str) -> Protein:
    header, _, body = record.partition("\n")
    header = " ".join(header.split())
    if not header:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"Protein {number} of '{path}' has no accession.")
    # gffread writes a stop codon as a full stop.
    sequence = _FILLER.sub("", _without_comments(body)).replace(".", STOP)
    if foreign := _FOREIGN.search(sequence):
        message = (
            f"The sequence of '{header.split()[0]}' in '{path}' holds {foreign[0]!r}, which is no residue."
        )
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message)
    return Protein(header, sequence.upper().rstrip(STOP))


def _without_comments(text: str) -> str:
    return re.sub(r"^[ \t]*[;#].*", "", text, flags=re.MULTILINE)
