import re
from pathlib import Path

from openms_phosloc.tools import all_tools

RUNS = ("control_1", "control_2", "treated_1", "treated_2")
SITES = "-in *.mzML -id *.idXML -database proteins.fasta -out sites.tsv"
QUANTITIES = f"{SITES} -design design.tsv"


def call(tool, options):
    return all_tools()[tool].main(options.split())


def table(options, name="sites.tsv"):
    assert call("PhosLocStudy", options) == 0
    return Path(name).read_text("utf-8")


def edit(path, pattern, replacement, count=0):
    text, changes = re.subn(pattern, replacement, Path(path).read_text("utf-8"), count=count, flags=re.DOTALL)
    assert changes
    Path(path).write_text(text, "utf-8")
