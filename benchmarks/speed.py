"""Time and memory of whole processes, beside PhosphoScoring. Linux only.

    python -m benchmarks.speed RUN [--repeats N] [--targets-only]

RUN is a folder from ../shared/bin/make-large-run. The first call adds 5 GB of other inputs to it, unless
--targets-only is given. The exit code is 1 if a localizer misses its target.
"""

import argparse
import compileall
import hashlib
import logging
import re
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

import openms_phosloc
from benchmarks.datasets import markdown_table
from benchmarks.peers import TOPP_ENVIRONMENT, tolerance_options
from benchmarks.speed_inputs import HITS_PER_SPECTRUM, META_VALUES, made
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.tools import LOCALIZERS

PEER = "PhosphoScoring"
TARGETS = dict.fromkeys(LOCALIZERS, 5.0) | {"PhosLoc": 4.0}
"""How many times as fast as the peer each must be, on the indexed mzML at two threads."""
SHORT_REPEATS = 3
"""The runs on the plain files vary the most, so they are made this many times as often."""
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": TOPP_ENVIRONMENT}


class Case(NamedTuple):
    tool: str = "PhosLoc"
    spectra: str = "spectra.mzML"
    ids: str = "ids.idXML"

    @property
    def peer(self):
        """PhosphoScoring reads mzML only, so for other formats it gets the indexed file."""
        return Case(PEER, self.spectra if "mzML" in self.spectra else Case().spectra, self.ids)


ROWS = {
    **{f"{tool}, indexed mzML": Case(tool) for tool in LOCALIZERS},
    "PhosLoc, mzML without an index": Case(spectra="no_index.mzML"),
    "PhosLoc, mzML.gz": Case(spectra="spectra.mzML.gz"),
    "PhosLoc, mzXML": Case(spectra="spectra.mzXML"),
    "PhosLoc, MGF": Case(spectra="spectra.mgf"),
    f"PhosLoc, {HITS_PER_SPECTRUM} hits per spectrum with {META_VALUES} meta values each": Case(
        ids="several_hits.idXML"
    ),
}


class Bench:
    def __init__(self, run, scratch):
        self.run, self.out = run, scratch / "out.idXML"

    def command(self, case, threads):
        program = [Path(sys.executable).with_name(case.tool)]
        if case.tool == PEER:
            program = [PEER, *tolerance_options(Tolerance(20, "ppm"))]
        files = ["-in", made(self.run, case.spectra), "-id", made(self.run, case.ids), "-out", self.out]
        return [*program, *files, "-threads", str(threads)]

    def seconds(self, case):
        """At two threads, with nothing else running."""
        words, start = self.command(case, 2), time.perf_counter()
        subprocess.run(words, check=True, **QUIET)
        return time.perf_counter() - start

    def seconds_and_megabytes(self, case, threads=1):
        """The sum of each process's own peak, which is at least the peak of their sum."""
        words, start = self.command(case, threads), time.perf_counter()
        process, peaks = psutil.Popen(words, **QUIET), {}
        while process.poll() is None:
            with suppress(psutil.Error, OSError, IndexError):
                for each in (process, *(process.children() if threads > 1 else ())):
                    status = Path(f"/proc/{each.pid}/status").read_text()
                    peaks[each.pid] = int(status.split("VmHWM:")[1].split()[0])
            time.sleep(0.01)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, words)
        return time.perf_counter() - start, sum(peaks.values()) * 1024 / 1e6

    def results(self):
        """A digest of every hit in the last output."""
        hits = re.findall(rb"(?s)<PeptideHit .*?</PeptideHit>", self.out.read_bytes())
        assert hits
        return hashlib.sha256(b"".join(hits)).digest()

    def warm(self, case):
        """Bring the files into the page cache."""
        for name in case[1:]:
            with made(self.run, name).open("rb") as file:
                while file.read(1 << 24):
                    pass


def median_seconds(bench, own_cases, repeats, results):
    """Of each case and of its peer. `results` gets the digests of their hits."""
    cases = list(dict.fromkeys(each for case in own_cases for each in (case.peer, case)))
    times = {case: [] for case in cases}
    for case in cases:
        bench.warm(case)
    # The commands take turns, so that a slow spell of the machine falls on all of them.
    for turn in range(SHORT_REPEATS * repeats):
        for case in cases:
            if turn % SHORT_REPEATS and case[1:] != Case()[1:]:
                continue
            times[case].append(bench.seconds(case))
            results.setdefault((case.tool, case.ids), set()).add(bench.results())
    return {case: statistics.median(each) for case, each in times.items()}


def meets_targets(median):
    ratios = {tool: median[Case(tool).peer] / median[Case(tool)] for tool in TARGETS}
    for tool, ratio in ratios.items():
        print(
            f"{tool}: {median[Case(tool)]:.2f} s, {ratio:.1f} times as fast; the target is {TARGETS[tool]:g}."
        )
    return all(ratio >= TARGETS[tool] for tool, ratio in ratios.items())


def formats(bench, median, results):
    alone = {}
    for case in ROWS.values():
        alone[case] = bench.seconds_and_megabytes(case)
        results[case.tool, case.ids].add(bench.results())
    rows = [
        [
            name,
            f"{median[case]:.1f} s",
            f"{median[case.peer]:.1f} s",
            f"{median[case.peer] / median[case]:.1f}",
            f"{alone[case][0]:.1f} s",
            f"{alone[case][1]:.0f} MB",
        ]
        for name, case in ROWS.items()
    ]
    print(markdown_table(["", "Two threads", PEER, "Times as fast", "One thread", "Its memory"], rows))
    print(f"\nPhosLoc on two threads: {bench.seconds_and_megabytes(Case(), 2)[1]:.0f} MB in all.")
    differing = [tool for (tool, _), digests in results.items() if tool != PEER and len(digests) > 1]
    print(f"Hits that differ between formats or thread counts: {', '.join(differing) or 'none'}.\n")
    return alone[Case()]


def sizes(bench, base):
    cases = {
        "Ten times the spectra, the same identifications": Case(spectra="ten_times.mzML"),
        "Ten times the run": Case(spectra="ten_times.mzML", ids="ten_times.idXML"),
        "700 peptides at the limits, a tenth with 100,000 peaks": Case(
            spectra="limits.mzML", ids="limits.idXML"
        ),
    }
    rows = [["The run", f"{base[0]:.1f} s", f"{base[1]:.0f} MB"]]
    for name, case in cases.items():
        bench.warm(case)
        seconds, megabytes = bench.seconds_and_megabytes(case)
        rows.append([name, f"{seconds:.1f} s", f"{megabytes:.0f} MB"])
    print(markdown_table(["PhosLoc on one thread", "Time", "Memory"], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("run", type=Path)
    parser.add_argument("--repeats", type=int, default=1, help="more give steadier medians at two threads")
    parser.add_argument("--targets-only", action="store_true", help="time only the indexed mzML")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    # Installing does this too, but a checkout may lack it.
    compileall.compile_dir(Path(openms_phosloc.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.run, Path(scratch))
        cases, results = map(Case, TARGETS) if arguments.targets_only else ROWS.values(), {}
        median = median_seconds(bench, cases, arguments.repeats, results)
        if not arguments.targets_only:
            sizes(bench, formats(bench, median, results))
    return int(not meets_targets(median))


if __name__ == "__main__":
    sys.exit(main())
