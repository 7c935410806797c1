"""Fuzzes one parser with atheris: python -m fuzz TARGET [libFuzzer options, such as -max_total_time=60]."""

import logging
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["openms_phosloc"]):
    from fuzz.targets import TARGETS, samples, try_bytes


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nTargets: {', '.join(TARGETS)}")
    target, *options = sys.argv[1:]
    logging.disable(logging.WARNING)
    # libFuzzer ends the process itself, so the corpus and any failing input stay here.
    folder = Path(tempfile.mkdtemp(prefix=f"fuzz-{target}-"))
    (corpus := folder / "corpus").mkdir()
    for number, sample in enumerate(samples()[target]):
        (corpus / str(number)).write_bytes(sample)
    words = [sys.argv[0], str(corpus), f"-artifact_prefix={folder}/", "-timeout=10", *options]
    atheris.Setup(words, lambda data: try_bytes(target, data, folder))
    atheris.Fuzz()


main()
