"""Time and memory of whole processes, beside PhosphoScoring. Linux only.

    python -m benchmarks.speed RUN [--larger RUN] [--repeats N]

RUN is a folder from ../shared/bin/make-large-run; --larger is one with ten times the matches.
"""

import argparse
import logging
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.datasets import load_matches, markdown_table
from benchmarks.peers import TOPP_ENVIRONMENT, pyascore_arguments, pyascore_for, tolerance_options
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.ascore import Ascore
from openms_phosloc.tools import LOCALIZERS

TOLERANCE = Tolerance(20, "ppm")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": TOPP_ENVIRONMENT}


def installed(tool):
    return Path(sys.executable).with_name(tool)


def command(tool, run, out, threads=1, *options, spectra=None):
    program = [tool, *tolerance_options(TOLERANCE)] if tool == "PhosphoScoring" else [installed(tool)]
    files = ["-in", (spectra or run) / "spectra.mzML", "-id", run / "ids.idXML", "-out", out]
    return [*program, *files, "-threads", str(threads), *options]


def median_seconds(commands, repeats):
    """The commands take turns, so that a slow spell of the machine falls on all of them."""
    seconds = {name: [] for name in commands}
    for _ in range(repeats):
        for name, words in commands.items():
            start = time.perf_counter()
            subprocess.run(words, check=True, **QUIET)
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(values) for name, values in seconds.items()}


def peak_megabytes(words):
    """The sum of each process's own peak, which is at least the peak of their sum."""
    process, peaks = psutil.Popen(words, **QUIET), {}
    while process.poll() is None:
        with suppress(psutil.Error, OSError, IndexError):
            for each in (process, *process.children(recursive=True)):
                status = Path(f"/proc/{each.pid}/status").read_text()
                peaks[each.pid] = int(status.split("VmHWM:")[1].split()[0])
        time.sleep(0.005)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, words)
    return sum(peaks.values()) * 1024 / 1e6


def end_to_end(run, out, repeats):
    tools = ("PhosphoScoring", *LOCALIZERS)
    commands = {(tool, threads): command(tool, run, out, threads) for threads in (1, 2) for tool in tools}
    seconds = median_seconds(
        commands | {"gibbs": command("PhosLocPhosphoScore", run, out, 1, "-gibbs")}, repeats
    )
    rows = []
    for tool in tools:
        times = [
            f"{seconds[tool, n]:.2f} s ({seconds['PhosphoScoring', n] / seconds[tool, n]:.1f}x)"
            for n in (1, 2)
        ]
        rows.append([tool, *times, *(f"{peak_megabytes(commands[tool, n]):.0f} MB" for n in (1, 2))])
    print(markdown_table(["", "1 thread", "2 threads", "Memory, 1 thread", "Memory, 2 threads"], rows))
    print(f"\n-gibbs takes {seconds['gibbs'] / seconds['PhosLocPhosphoScore', 1]:.2f} times a plain run.\n")


def stages(run, out):
    """The tools log the time of each stage under -debug."""
    rows = {}
    for tool in LOCALIZERS:
        printed = subprocess.run(
            command(tool, run, out, 1, "-debug", "1"), capture_output=True, text=True, check=True
        )
        for line in (printed.stdout + printed.stderr).splitlines():
            if "Stage '" in line:
                rows.setdefault(line.split("'")[1], []).append(line.split()[-2])
    print(markdown_table(["Stage (s)", *LOCALIZERS], [[stage, *values] for stage, values in rows.items()]))


def scoring_alone(repeats):
    matches = load_matches("known_sites/transplanted_hcd")
    scorer, arguments = pyascore_for(matches[0], TOLERANCE), [pyascore_arguments(match) for match in matches]
    jobs = {
        "ours": lambda: Ascore().localize(matches, PHOSPHO),
        "theirs": lambda: [(scorer.score(*each), scorer.ascores) for each in arguments],
    }
    micros = {name: [] for name in jobs}
    for _ in range(5 * repeats):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            micros[name].append(1e6 * (time.perf_counter() - start) / len(matches))
    ours, theirs = map(statistics.median, micros.values())
    print(f"\nAscore scoring alone: {ours:.0f} µs a match; pyAscore {theirs:.0f} µs ({theirs / ours:.1f}x).")


def help_time(repeats):
    commands = {tool: [installed(tool), "--help"] for tool in LOCALIZERS}
    seconds = median_seconds(commands | {"import": [sys.executable, "-c", "import pyopenms"]}, 5 * repeats)
    importing = seconds.pop("import")
    slowest = max(seconds.values())
    print(
        f"--help: {1000 * slowest:.0f} ms; "
        f"importing pyopenms {1000 * importing:.0f} ms ({slowest / importing:.2f}).\n"
    )


def scaling(run, larger, out):
    rows = []
    for tool in LOCALIZERS:
        commands = {
            "base": command(tool, run, out),
            "all": command(tool, larger, out),
            "spectra": command(tool, run, out, spectra=larger),
        }
        memory = {name: peak_megabytes(words) for name, words in commands.items()}
        seconds = median_seconds({name: commands[name] for name in ("base", "all")}, 3)
        growth = f"{100 * (memory['spectra'] / memory['base'] - 1):+.0f}%"
        rows.append([tool, f"{seconds['all'] / seconds['base']:.1f}x", f"{memory['all']:.0f} MB", growth])
    print(markdown_table(["", "Time at 10x", "Memory at 10x", "Memory with only the mzML 10x"], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("--larger", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out.idXML"
        end_to_end(arguments.run, out, arguments.repeats)
        stages(arguments.run, out)
        scoring_alone(arguments.repeats)
        help_time(arguments.repeats)
        if arguments.larger:
            scaling(arguments.run, arguments.larger, out)


if __name__ == "__main__":
    main()
