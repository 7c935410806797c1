"""Time and memory of PhosLoc on one run of a large msms.txt.

python -m benchmarks.tables [ROWS ...]

Every run has the same 20,000 rows, each about as long as MaxQuant's own, and only the first run has spectra.
Two million rows take 2.2 GB in the temporary folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.datasets import markdown_table
from openms_phosloc.admin.simulate import write_run
from openms_phosloc.io.identifications.files import load_identifications

ROWS_PER_RUN = 20_000
UNUSED = {f"Column {number}": "1234.5678;" * 2 for number in range(50)}
HEADINGS = ["Raw file", "Scan number", "Modified sequence", "Proteins", "Charge", *UNUSED, "PEP", "Reverse"]


def rows_of_run(folder):
    """Without the run's name."""
    write_run(folder, matches=ROWS_PER_RUN)
    for scan, entry in enumerate(load_identifications(str(folder / "ids.idXML"))[1], start=1):
        hit = entry.getHits()[0]
        sequence = hit.getSequence().toString().replace("(Phospho)", "(Phospho (STY))")
        cells = (scan, f"_{sequence}_", "P1;P2", hit.getCharge(), *UNUSED.values(), 1e-4, "")
        yield "\t".join(map(str, cells))


def write_table(path, rows, runs):
    """The runs are interleaved, as in MaxQuant's order by sequence."""
    names = ["spectra", *(f"other_{number}" for number in range(1, runs))]
    with path.open("w") as file:
        print(*HEADINGS, sep="\t", file=file)
        for row in rows:
            file.writelines(f"{name}\t{row}\n" for name in names)


def measure(folder):
    """Seconds of wall time and of CPU time, and the peak memory in MB."""
    command = ["PhosLoc", "-in", "spectra.mzML", "-id", "msms.txt", "-out", "out.idXML"]
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("PhosLoc failed.")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    table = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows = list(rows_of_run(folder))
        for count in map(int, sys.argv[1:] or (20_000, 500_000, 1_000_000, 2_000_000)):
            write_table(folder / "msms.txt", rows, count // ROWS_PER_RUN)
            table.append([f"{count:,}", *(f"{value:.1f}" for value in measure(folder))])
    print(markdown_table(["Rows", "Seconds", "CPU seconds", "Peak MB"], table))


if __name__ == "__main__":
    main()
