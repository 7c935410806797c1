"""Runs any of the tools on a run's files, and reads back what it concluded."""

import base64
import gzip
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyopenms as oms
import pytest

from openms_phosloc.io.identifications.files import load_identifications
from openms_phosloc.io.openms import openms_name
from openms_phosloc.tools import all_tools
from tests.support import require_program

TOOLS = all_tools()
every_tool = pytest.mark.parametrize("tool", TOOLS)


class Files(NamedTuple):
    spectra: Path
    ids: Path


def ports_of(tool):
    """The tool's option for spectra and for identifications, where it has one.

    To PhosLocQuantify the consensusXML file is what the spectra are to the others.
    """
    inputs = [port for port in TOOLS[tool].parameters if port.name in ("in", "id")]
    return {"ids" if "idXML" in port.formats else "spectra": f"-{port.name}" for port in inputs}


def inputs_for(tool, localized):
    features = localized.ids.with_name("features.consensusXML")
    return localized._replace(spectra=features) if tool == "PhosLocQuantify" else localized


def output_for(tool, folder):
    port = next(port for port in TOOLS[tool].parameters if port.name == "out")
    return folder / f"out.{port.formats[0]}"


def arguments(tool, files, out):
    inputs = [word for kind, option in ports_of(tool).items() for word in (option, getattr(files, kind))]
    return [str(word) for word in (*inputs, "-out", out, "-no_progress")]


def run(tool, files, out, *options):
    return TOOLS[tool].main([*arguments(tool, files, out), *options])


def conclusions(tool, files, folder):
    """What the tool found, without the names of its input files."""
    out = output_for(tool, folder)
    assert run(tool, files, out) == 0
    if out.suffix == ".idXML":
        return [
            (
                hit.getSequence().toString(),
                {key: hit.getMetaValue(key) for key in hit.getKeys() if tool in key},
            )
            for hit in hits_in(out)
        ]
    if out.suffix == ".mzML":
        return [(each.getPrecursors()[0].getMZ(), each.size()) for each in load_spectra(out)]
    if out.suffix == ".tsv":
        return pd.read_csv(out, sep="\t").replace(files.ids.stem, "run").to_csv()
    packed = re.findall(r'id="(?:rows|block-\d+)">([^<]*)', out.read_text())
    assert packed
    return [re.sub(rb'"run":"[^"]*"', b"", gzip.decompress(base64.b64decode(each))) for each in packed]


def hits_in(path):
    return [hit for entry in load_identifications(str(path))[1] for hit in entry.getHits()]


def load_spectra(path):
    experiment = oms.MSExperiment()
    with openms_name(path) as name:
        oms.MzMLFile().load(name, experiment)
    return experiment


def edited(source, target, pattern, replacement, count=0):
    text, changes = re.subn(pattern, replacement, source.read_text(), count=count, flags=re.DOTALL)
    assert changes, f"{pattern} is not in {source}"
    target.write_text(text)
    return target


def gzipped(source, target):
    target.write_bytes(gzip.compress(source.read_bytes(), 1))
    return target


def msconvert(source, folder, *options):
    target = folder / "converted"
    command = [require_program("msconvert"), source, "-o", target, *options]
    subprocess.run(command, check=True, capture_output=True)
    (path,) = target.iterdir()
    return path


def assert_same_result(frame, expected, rel=1e-6):
    assert frame.sequence.fillna("").tolist() == expected.sequence.fillna("").tolist()
    assert frame.status.tolist() == expected.status.tolist()
    assert frame.score.tolist() == pytest.approx(expected.score.tolist(), rel=rel, nan_ok=True)
