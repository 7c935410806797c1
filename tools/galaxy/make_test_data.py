"""Writes test-data/: a simulated study of two runs, and one run with its intensities and localized hits."""

import sys
from pathlib import Path

from openms_phosloc.admin.simulate import write_run
from openms_phosloc.admin.simulate_features import write_single_run_study
from openms_phosloc.admin.simulate_study import write_study
from openms_phosloc.tools import all_tools


def main() -> int:
    folder = Path(__file__).parent / "test-data"
    write_study(folder, peptides=12, replicates=1)
    (folder / "proteins.fasta").replace(folder / "study.fasta")
    (folder / "design.tsv").replace(folder / "study_design.tsv")
    write_run(folder, matches=18, seed=1)
    write_single_run_study(folder)
    (folder / "truth.tsv").unlink()
    files = {"-in": "spectra.mzML", "-id": "ids.idXML", "-out": "localized.idXML"}
    arguments = [word for option, name in files.items() for word in (option, str(folder / name))]
    return all_tools()["PhosLoc"].main(arguments)


if __name__ == "__main__":
    sys.exit(main())
