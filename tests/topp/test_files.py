import errno
import gzip
import os
import signal
from pathlib import Path

import pytest

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import decode_text, read_text
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.signals import Stopped, raising_on_stop, stop_postponed


def contents():
    return {str(path): path.is_dir() or path.read_text() for path in Path().rglob("*")}


def write_table_folder(outputs, name):
    folder = outputs.path_for(name, ".idparquet")
    folder.mkdir()
    (folder / "psms.parquet").write_text("new")


def test_outputs_appear_only_at_the_end_and_keep_links_and_modes():
    Path("real").write_text("earlier")
    Path("real").chmod(0o640)
    Path("link").symlink_to("real")
    with StagedOutputs() as outputs:
        staged = outputs.path_for("link", ".idXML")
        staged.write_text("new")
        outputs.write_text("table", "rows")
        assert (staged.suffix, Path("real").read_text(), Path("table").exists()) == (
            ".idXML",
            "earlier",
            False,
        )
    assert contents() == {"real": "new", "link": "new", "table": "rows"}
    assert (Path("link").is_symlink(), Path("real").stat().st_mode & 0o777) == (True, 0o640)


def test_a_full_disk_names_the_output_and_changes_nothing():
    Path("first").write_text("earlier")
    with pytest.raises(PhosLocError, match="'second': No space") as caught, StagedOutputs() as outputs:
        outputs.write_text("first", "new")
        outputs.path_for("second").write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert (caught.value.exit_code, contents()) == (ExitCode.CANNOT_WRITE, {"first": "earlier"})


def test_a_failing_device_leaves_the_other_outputs_alone():
    with pytest.raises(PhosLocError, match="/dev/full"), StagedOutputs() as outputs:
        outputs.write_text("first", "new")
        outputs.write_text("/dev/full", "new")
    assert contents() == {}


def test_a_folder_replaces_an_earlier_idparquet_folder():
    Path("out").mkdir()
    Path("out/old.parquet").write_text("earlier")
    with StagedOutputs() as outputs:
        write_table_folder(outputs, "out")
    assert contents() == {"out": True, "out/psms.parquet": "new"}


def test_a_folder_replaces_no_other_folder():
    Path("out").mkdir()
    Path("out/thesis.txt").write_text("precious")
    with pytest.raises(PhosLocError, match="other files"), StagedOutputs() as outputs:
        outputs.write_text("table", "rows")
        write_table_folder(outputs, "out")
    assert contents() == {"out": True, "out/thesis.txt": "precious"}


def test_text_named_gz_is_gzipped():
    with StagedOutputs() as outputs:
        outputs.write_text("a.tsv.gz", "µ\n")
    assert gzip.decompress(Path("a.tsv.gz").read_bytes()).decode() == "µ\n"


def test_a_postponed_signal_lets_the_step_finish():
    steps = []
    with pytest.raises(Stopped), raising_on_stop():
        with stop_postponed():
            signal.raise_signal(signal.SIGTERM)
            steps.append("finished")
        steps.append("went on")
    assert steps == ["finished"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_is_decoded_with_or_without_a_mark(encoding, mark):
    assert decode_text(f"{mark}a µ\r\nb\rc\n".encode(encoding), "a") == "a µ\nb\nc\n"


def test_a_declared_code_page_is_followed_and_relabelled():
    text = '<?xml version="1.0" encoding="{}"?><a>Łódź</a>'
    assert decode_text(text.format("windows-1250").encode("cp1250"), "a") == text.format("UTF-8")


def test_a_guessed_code_page_is_announced(caplog):
    assert decode_text("5 €".encode("cp1252"), "a.tsv") == "5 €"
    assert "'a.tsv' is not UTF-8" in caplog.text


@pytest.mark.parametrize("data", ["abc".encode("utf-16")[:-1], b'<?xml version="1.0" encoding="none"?>\xff'])
def test_undecodable_text_is_refused(data):
    with pytest.raises(PhosLocError, match="'a' is not readable text"):
        decode_text(data, "a")


def test_a_private_output_is_private_while_it_is_written():
    Path("out").touch(0o600)
    with StagedOutputs() as outputs:
        (staged := outputs.path_for("out")).write_text("new")
        assert staged.parent.stat().st_mode & 0o077 == 0


def test_text_is_read_from_a_gzipped_pipe():
    reader, writer = os.pipe()
    os.write(writer, gzip.compress("µ\r\n".encode("utf-16")))
    os.close(writer)
    assert read_text(f"/dev/fd/{reader}") == "µ\n"
    os.close(reader)
