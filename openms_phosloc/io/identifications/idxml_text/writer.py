"""Writes identifications that were read as text."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from openms_phosloc.io.identifications.idxml_text.elements import TextIdentification
from openms_phosloc.io.identifications.idxml_text.reader import PROTEINS_END, accessions_by_id


def insert_identifications(path: Path, entries: Iterable[TextIdentification]) -> None:
    """Into a file in which OpenMS has stored their run, with no identifications."""
    text = path.read_text("utf-8")
    at = text.index("\n", text.rindex(PROTEINS_END)) + 1
    ids = {accession: name for name, accession in accessions_by_id(text).items()}

    @cache
    def protein_refs(accessions: tuple[str, ...]) -> str:
        return f' protein_refs="{" ".join([ids[each] for each in accessions])}"' if accessions else ""

    with path.open("w", 1 << 20, "utf-8") as file:
        file.write(text[:at])
        for entry in entries:
            entry.write(file.write, protein_refs)
        file.write(text[at:])
