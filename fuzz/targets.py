"""The parsers that we wrote, each with valid samples. Whatever the bytes, one reads them or refuses them."""

import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from fuzz import designs, idxml, searches, spectra, tables
from openms_phosloc import localize
from openms_phosloc.admin.simulate import write_run
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.errors import PhosLocError
from openms_phosloc.files import read_text
from openms_phosloc.io.fasta import read_fasta
from openms_phosloc.io.identifications.confidence import mark_confident
from openms_phosloc.io.identifications.files import load_identifications, store_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.identifications.modifications import parsed, respell
from openms_phosloc.io.openms import quiet
from openms_phosloc.methods.debunker import model as debunker
from openms_phosloc.methods.inspect import scoring as inspect
from openms_phosloc.methods.phosloc import storage as phosloc
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.tools.phosloc import TOOL
from openms_phosloc.topp.command_line import parse
from openms_phosloc.topp.ini import ctd_text, ini_text
from openms_phosloc.topp.ini_reader import read_values
from openms_phosloc.topp.settings import resolve


def identifications(path):
    """What is read can be written, and read again."""
    loaded = load_identifications(path)
    judged = Identifications(loaded, PHOSPHO, path)
    mark_confident(judged)
    assert not any(hit.is_confident and (hit.is_decoy or hit.rank) for hit in judged.hits)
    with StagedOutputs() as outputs:
        store_identifications(outputs, f"{path}.idXML", loaded)
    try:
        again = load_identifications(f"{path}.idXML")
    except PhosLocError as error:
        raise AssertionError("the output cannot be read") from error
    assert sum(len(entry.getHits()) for entry in again[1]) == sum(len(entry.getHits()) for entry in loaded[1])


def table(path):
    identifications(path)
    tables.completed(path)


def fasta(path):
    assert all(re.fullmatch(r"[A-Z*]*", protein.sequence) for protein in read_fasta(path).values())


def command_line(path):
    resolve(TOOL.all_parameters, parse(TOOL.all_parameters, _text(path).split(" "))[0])


def model(path):
    refusals = []
    for module in (phosloc, debunker, inspect):
        try:
            module.model_to_text(module.model_from_text(read_text(path), path))
        except PhosLocError as error:
            refusals.append(error)
    if len(refusals) == 3:
        raise refusals[0]


def sequence(path):
    with quiet():
        assert parsed(respell(_text(path).encode(errors="replace").decode()).native.toString()) is not None


def _text(path):
    return Path(path).read_bytes().decode(errors="surrogateescape")


TARGETS: dict[str, Callable[[str], object]] = {
    **spectra.TARGETS,
    "pepxml": identifications,
    "mzidentml": identifications,
    **dict.fromkeys(tables.SAMPLES, table),
    "idxml": idxml.read_as_openms_does,
    "fasta": fasta,
    "design": designs.design,
    "ini": lambda path: read_values(TOOL, path),
    "command_line": command_line,
    "model": model,
    "sequence": sequence,
}


def try_bytes(target: str, data: bytes, folder: Path) -> None:
    (folder / "input").write_bytes(data)
    with suppress(*spectra.REFUSALS):
        TARGETS[target](str(folder / "input"))


@cache
def samples() -> dict[str, list[bytes]]:
    import pyopenms as oms

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_run(folder, matches=2)
        files = folder / "spectra.mzML", folder / "ids.idXML"
        localize(*files, out=folder / "a.mzid", out_model=folder / "a.json")
        with quiet():
            oms.PepXMLFile().store(f"{name}/a.pepXML", *load_identifications(str(files[1])))
        made = {path.suffix: path.read_text() for path in folder.iterdir()}
    texts = {
        "pepxml": [made[".pepXML"], searches.PEPXML],
        "mzidentml": [made[".mzid"], searches.MZIDENTML, searches.MZIDENTML_1_0],
        **tables.SAMPLES,
        "idxml": [idxml.SAMPLE],
        "fasta": [made[".fasta"]],
        "design": [designs.OPENMS, designs.SDRF],
        "ini": [ini_text(TOOL, {}, 1), ctd_text(TOOL), '{"in": ["a.mzML"], "max_flr": 0.05}'],
        "command_line": ["-in a.mzML b.mgf -id a.idXML -threads 2 -max_flr 1e-2 -force -activation ETD"],
        "model": [
            made[".json"],
            *(each.model_to_text(each.built_in_model()) for each in (debunker, inspect)),
        ],
        "sequence": [".(Acetyl)AS[+79,97]C(House)K(Label:13C(6)15N(2)).[-0.98]"],
    }
    encoded = {target: [text.encode() for text in each] for target, each in texts.items()}
    return encoded | spectra.samples(made[".mzML"])
