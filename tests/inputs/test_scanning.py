"""The pass over a file's bytes: its block boundaries, its shortcut through an index, and what it refuses."""

import gzip
import random
import re
import subprocess
import sys

import numpy as np
import pytest

from openms_phosloc import PhosLocError, localize
from openms_phosloc.io.spectra import mzml, scanning
from openms_phosloc.run import open_sources, paired_run
from tests.inputs.running import Files, arguments, assert_same_result, edited, gzipped, msconvert
from tests.inputs.spectra import fragment_spectra, spectra_of


def listing(path):
    with spectra_of(path) as spectra:
        return list(zip(spectra.catalog.native_ids(), spectra.catalog.ms_levels, strict=True))


@pytest.mark.parametrize("option", ["--noindex", "--mzXML", "--mgf"])
@pytest.mark.parametrize("size", [97, 4099])
def test_the_size_of_the_blocks_changes_nothing(option, size, clean, tmp_path, monkeypatch):
    path = msconvert(clean.spectra, tmp_path, option)
    expected = fragment_spectra(path)
    assert len(expected) == 16
    monkeypatch.setattr(scanning, "_BLOCK_BYTES", size)
    for each in (path, gzipped(path, tmp_path / "packed")):
        np.testing.assert_equal(fragment_spectra(each), expected)


def test_comments_are_blanked_wherever_the_blocks_end():
    rng = random.Random(0)
    for _ in range(500):
        text = b"".join(rng.choices([b"<!--", b"-->", b"<", b"!", b"-", b">", b"a"], k=12))
        cuts = sorted(rng.choices(range(len(text)), k=4))
        blocks = [text[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
        expected = re.sub(rb"<!--.*?(-->|\Z)", lambda found: b" " * len(found[0]), text)
        assert b"".join(scanning.blank_comments(iter(blocks))) == expected


def test_a_right_index_spares_the_pass(clean, monkeypatch):
    monkeypatch.setattr(mzml, "scan_xml", None)
    assert len(listing(clean.spectra)) == 16


@pytest.mark.parametrize("padding", [0, 600, 5000])
def test_an_index_gives_the_level_wherever_the_pass_finds_it(padding, clean, tmp_path, monkeypatch):
    data = re.sub(rb"<spectrum [^>]*>", lambda found: found[0] + b" " * padding, clean.spectra.read_bytes())
    starts = (found.start() for found in re.finditer(b"<spectrum ", data))
    data = re.sub(rb"\d+(?=</offset>)", lambda _: b"%d" % next(starts), data)
    data = re.sub(rb"\d+(?=</indexListOffset>)", b"%d" % data.index(b"<indexList "), data)
    (tmp_path / "a.mzML").write_bytes(data)
    expected = fragment_spectra(clean.spectra)
    monkeypatch.setattr(mzml, "scan_xml", None)
    with spectra_of(tmp_path / "a.mzML") as spectra:
        assert list(spectra.catalog.ms_levels) == [2] * 16
    np.testing.assert_equal(fragment_spectra(tmp_path / "a.mzML"), expected)


def test_no_fault_of_the_index_changes_the_list_of_spectra(clean, tmp_path):
    data, expected, rng = clean.spectra.read_bytes(), listing(clean.spectra), random.Random(0)
    entries = list(re.finditer(rb"<offset .*?</offset>", data))
    for entry in (entries[0], entries[7], entries[-1]):
        other, moved = rng.choice(entries)[0], re.sub(rb">\d+<", b">%d<" % rng.randrange(len(data)), entry[0])
        for new in (b"", entry[0] * 2, other, moved, entry[0].replace(b"scan=", b"scan=9")):
            (tmp_path / "a.mzML").write_bytes(data[: entry.start()] + new + data[entry.end() :])
            assert listing(tmp_path / "a.mzML") == expected
    (tmp_path / "a.mzML").write_bytes(data[: entries[7].start()])
    assert listing(tmp_path / "a.mzML") == expected


def test_a_precursors_level_is_not_taken_for_its_spectrums(clean, tmp_path):
    path = edited(clean.spectra, tmp_path / "a.mzML", "<cvParam[^>]*MS:1000511[^>]*>", "")
    edited(path, path, "<isolationWindow>", '<isolationWindow><cvParam accession="MS:1000511" value="1"/>')
    assert [each.header.ms_level for each in fragment_spectra(path)] == [2] * 16


def test_workers_read_a_packed_file_and_leave_no_copy(clean, expected, tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    monkeypatch.setattr(paired_run, "_CHUNK_HITS", 4)
    monkeypatch.setattr(open_sources, "_BYTES_PER_WORKER", 1)
    assert_same_result(localize(gzipped(clean.spectra, tmp_path / "a.gz"), clean.ids, threads=2), expected)
    assert not list(temporary.iterdir())


@pytest.mark.parametrize("place", [0.5, 0.999], ids=["in the data", "in the checksum"])
def test_a_corrupt_gzip_file_is_refused(place, clean, tmp_path):
    data = bytearray(gzip.compress(clean.spectra.read_bytes()))
    data[min(int(place * len(data)) + 20, len(data) - 6)] ^= 0xFF
    (tmp_path / "a.gz").write_bytes(data)
    with pytest.raises(PhosLocError, match=r"a\.gz' is a damaged gzip file"):
        listing(tmp_path / "a.gz")


def test_endlessly_expanding_files_are_refused_under_a_cap_on_memory_and_time(clean, tmp_path):
    spectra, ids = clean.spectra.read_bytes(), clean.ids.read_bytes()
    one = re.search(rb"(?s)<spectrum .*?</spectrum>", spectra)
    beginnings = {
        "before_the_spectra": (spectra[: spectra.index(b"<run ")], b" "),
        "in_a_comment": (spectra[: one.end()] + b"<!--", b"x"),
        "in_an_array": (spectra[: spectra.index(b"<binary>") + 8], b"A"),
        "one_spectrum_for_ever": (spectra[: one.start()], one[0]),
        "mgf_peaks": (b"BEGIN IONS\n", b"100 1\n"),
        "identifications": (ids[: ids.index(b"<PeptideIdentification ")], b" "),
    }
    calls = []
    for name, (beginning, filler) in beginnings.items():
        # A gzip file may hold any number of members: these come to 3 GB.
        member = gzip.compress(filler * (10_000_000 // len(filler)))
        (path := tmp_path / name).write_bytes(gzip.compress(beginning) + member * 300)
        files = Files(clean.spectra, path) if name == "identifications" else Files(path, clean.ids)
        calls.append(arguments("PhosLocPhosSA", files, tmp_path / "out.idXML"))
    script = f"""
import resource
from openms_phosloc.tools.phossa import TOOL
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_FSIZE, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
print([TOOL.main(words) for words in {calls!r}])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == str([3] * len(calls))
    for name, line in zip(beginnings, done.stderr.splitlines(), strict=True):
        assert line.startswith(f"Error: '{tmp_path / name}'")


def test_a_spectrum_that_differs_from_many_before_it_by_one_term_is_read_as_it_stands(clean, tmp_path):
    text = clean.spectra.read_text()
    before, found, after = text.rpartition("MS:1000422")
    assert found
    (tmp_path / "a.mzML").write_text(before + "MS:1000133" + after)
    activations = [each.header.activation.name for each in fragment_spectra(tmp_path / "a.mzML")]
    assert activations == ["HCD"] * 15 + ["CID"]
