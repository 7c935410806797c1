"""File names, encodings and bad input, for all the tools."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.inputs.running import (
    TOOLS,
    Files,
    arguments,
    conclusions,
    edited,
    every_tool,
    gzipped,
    inputs_for,
    msconvert,
    output_for,
    ports_of,
    run,
)
from tests.support import require, require_program

every_input = pytest.mark.parametrize(
    ("tool", "kind"), [(tool, kind) for tool in TOOLS for kind in ports_of(tool)]
)


@pytest.fixture
def inputs(tool, localized):
    return inputs_for(tool, localized)


@every_tool
def test_names_packing_and_encoding_change_nothing(tool, inputs, tmp_path):
    expected = conclusions(tool, inputs, tmp_path)
    folder = tmp_path / os.fsdecode("Müller 中 ".encode() + b"\xe9")
    folder.mkdir()
    (folder / "wide").write_text(inputs.ids.read_text().replace("\n", "\r\n"), "utf-16")
    files = Files(
        gzipped(inputs.spectra, folder / "dataset 1.dat"), gzipped(folder / "wide", folder / "é.IDXML")
    )
    assert conclusions(tool, files, folder) == expected


@pytest.mark.parametrize(
    "tool",
    [
        tool
        for tool in TOOLS
        if len(ports_of(tool)) == 2 and tool not in ("PhosLocReport", "PhosLocQuantify", "PhosLocStudy")
    ],
)
def test_mgf_gives_the_same_statuses(tool, localized, tmp_path):
    mgf = localized._replace(spectra=msconvert(localized.spectra, tmp_path, "--mgf"))
    one, other = (
        [(sequence, values[f"{tool}_status"]) for sequence, values in conclusions(tool, files, tmp_path)]
        for files in (localized, mgf)
    )
    assert one == other


@every_input
def test_bad_input_gets_one_message_and_its_exit_code(tool, kind, inputs, tmp_path, capfd):
    good = getattr(inputs, kind).read_bytes()
    other = (inputs.ids if kind == "spectra" else inputs.spectra).read_bytes()
    packed = gzipped(getattr(inputs, kind), tmp_path / "packed").read_bytes()
    cases = {
        "missing": (None, 1),
        "empty": (b"", 4),
        "blank": (b"\xef\xbb\xbf\r\n", 4),
        "truncated": (good[: len(good) * 2 // 3], 3),
        "truncated_gzip": (packed[: len(packed) * 2 // 3], 3),
        "web_page": (b"<html><body>Not found</body></html>", 3),
        "binary": (bytes(range(256)), 3),
        "entities": (good.replace(b"?>", b'?><!DOCTYPE a [<!ENTITY e "text">]>', 1), 3),
        "swapped": (other, 6),
    }
    out = output_for(tool, tmp_path)
    out.write_text("earlier")
    for name, (content, code) in cases.items():
        if content is not None:
            (tmp_path / name).write_bytes(content)
        assert run(tool, inputs._replace(**{kind: tmp_path / name}), out) == code, name
        (line,) = capfd.readouterr().err.splitlines()
        assert line.startswith("Error: ") and str(tmp_path / name) in line
        assert out.read_text() == "earlier"
    assert not list(tmp_path.glob(".*"))


@every_tool
def test_an_unwritable_output_is_refused(tool, inputs, tmp_path):
    assert run(tool, inputs, output_for(tool, tmp_path / "absent")) == 5


@every_tool
def test_an_output_may_replace_an_input_of_its_own_format_only(tool, inputs, tmp_path):
    out = output_for(tool, tmp_path)
    assert run(tool, inputs, out) == 0
    files = Files(*(tmp_path / path.name for path in inputs))
    for kind in ports_of(tool):
        for source in inputs:
            shutil.copy(source, tmp_path)
        target = getattr(files, kind)
        is_own = target.suffix == out.suffix
        assert run(tool, files, target) == (0 if is_own else 6)
        assert target.read_bytes() == (out if is_own else getattr(inputs, kind)).read_bytes()


@pytest.mark.parametrize("tool", [tool for tool in TOOLS if "ids" in ports_of(tool)])
def test_no_identification_at_all_is_a_valid_result(tool, inputs, tmp_path):
    ids = edited(inputs.ids, tmp_path / "a.idXML", "<PeptideIdentification.*</PeptideIdentification>", "")
    assert run(tool, inputs._replace(ids=ids), out := output_for(tool, tmp_path)) == 0
    assert out.stat().st_size > 0


def test_no_phosphopeptide_is_a_valid_result(clean, tmp_path, capfd):
    ids = edited(clean.ids, tmp_path / "a.idXML", r"\(Phospho\)", "")
    edited(ids, ids, r'(?<=<PeptideHit )(.*?)charge="\d"', r'\1charge="0"')
    assert run("PhosLoc", clean._replace(ids=ids), tmp_path / "out.idXML", "-force") == 0
    assert "nothing to localize" in capfd.readouterr().err


def test_a_decimal_comma_locale_changes_nothing(localized, tmp_path):
    command = [require_program("localedef"), "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"]
    require(
        subprocess.run(command, capture_output=True).returncode == 0, "Debian's locales are not installed"
    )

    def outputs_under(locale, half):
        """From a process of its own, since OpenMS orders meta values as the process first met them."""
        (folder := tmp_path / f"Grün {locale}").mkdir()
        paths = [folder / f"{tool}{output_for(tool, folder).suffix}" for tool in TOOLS]
        calls = [(path.stem, arguments(path.stem, inputs_for(path.stem, localized), path)) for path in paths]
        script = f"""
import locale, os
from openms_phosloc.tools import all_tools
locale.setlocale(locale.LC_ALL, "")
assert locale.str(0.5) == {half!a}
for tool, words in {calls!a}:
    assert all_tools()[tool].main([os.fsdecode(word.encode()) for word in words]) == 0
"""
        environment = os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": locale, "PYTHONUTF8": "0"}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)
        return [path.read_bytes() for path in paths]

    assert outputs_under("de_DE", "0,5") == outputs_under("C", "0.5")
