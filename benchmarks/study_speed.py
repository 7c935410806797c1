"""PhosLocStudy from four large runs to the site table and the report, beside PhosphoScoring. Linux only.

    python -m benchmarks.study_speed RUN [--repeats N]

RUN is a folder from ../shared/bin/make-large-run, which stands for each of the runs.
"""

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.datasets import markdown_table
from benchmarks.peers import TOPP_ENVIRONMENT, tolerance_options
from openms_phosloc.core.tolerance import Tolerance

RUNS = ("run1", "run2", "run3", "run4")
STUDY = [Path(sys.executable).with_name("PhosLocStudy"), "-in", "*.mzML", "-id", "*.idXML"]
COMMANDS = {
    "PhosLocStudy, to the table and the report": [
        [*STUDY, "-out", "sites.tsv", "-out_report", "report.html"]
    ],
    "PhosphoScoring, to localized runs": [
        [
            *("PhosphoScoring", "-in", f"{run}.mzML", "-id", f"{run}.idXML", "-out", f"peer/{run}.idXML"),
            *tolerance_options(Tolerance(20, "ppm")),
        ]
        for run in RUNS
    ],
}


def lay_out(source, folder):
    (folder / "peer").mkdir()
    ids = (source / "ids.idXML").read_text("utf-8")
    for run in RUNS:
        (folder / f"{run}.mzML").symlink_to((source / "spectra.mzML").absolute())
        (folder / f"{run}.idXML").write_text(ids.replace("[spectra.mzML]", f"[{run}.mzML]"), "utf-8")


def seconds(commands, folder):
    """On the clock and of the processor, at two threads."""

    def now():
        return time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = now()
    for words in commands:
        subprocess.run(
            [*words, "-threads", "2"], cwd=folder, env=TOPP_ENVIRONMENT, check=True, capture_output=True
        )
    return [end - begun for end, begun in zip(now(), start, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("run", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    times = {name: [] for name in COMMANDS}
    with tempfile.TemporaryDirectory() as scratch:
        lay_out(options.run, Path(scratch))
        # The two take turns, so that a slow spell of the machine falls on both.
        for _ in range(options.repeats):
            for name, commands in COMMANDS.items():
                times[name].append(seconds(commands, scratch))
    medians = {name: list(map(statistics.median, zip(*own, strict=True))) for name, own in times.items()}
    rows = [[name, *(f"{each:.1f} s" for each in own)] for name, own in medians.items()]
    print(markdown_table([f"{len(RUNS)} runs, two threads", "Time", "Processor time"], rows))
    (ours, _), (peer, _) = medians.values()
    print(f"\nPhosLocStudy takes {ours / peer:.2f} of PhosphoScoring's time.")


if __name__ == "__main__":
    main()
