"""A tool with every kind of parameter. It writes its settings, or fails as `-behaviour` says."""

import json
import logging
import os
import sys
import time

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.topp.parameters import Kind, Parameter
from openms_phosloc.topp.progress import progress_bar
from openms_phosloc.topp.tool import Tool

log = logging.getLogger("openms_phosloc.probe")

FAILURES = {
    "refuse": PhosLocError(ExitCode.INCOMPATIBLE_INPUT, "These do not belong together."),
    "exhaust": MemoryError(),
    "crash": ZeroDivisionError("no divisor"),
}


def run(settings):
    log.info("Working on %s.", settings["label"])
    log.warning("Take care.")
    with StagedOutputs() as outputs, progress_bar(1000, "Counting") as bar:
        outputs.write_text(
            settings["out"], json.dumps(settings | {"blas": os.environ["OPENBLAS_NUM_THREADS"]})
        )
        for _ in range(1000):
            bar.update(1)
        if settings["behaviour"] == "wait":
            log.info("Waiting.")
            time.sleep(60)
        if settings["behaviour"] in FAILURES:
            raise FAILURES[settings["behaviour"]]


PROBE = Tool(
    name="Probe",
    description="Tests <the> layer & more.",
    manual="Writes its settings.",
    parameters=(
        Parameter("in", Kind.INPUT_FILE, "Spectra", is_list=True, formats=("mzML",)),
        Parameter("id", Kind.INPUT_FILE, "Matches", formats=("idXML", "idparquet")),
        Parameter("out", Kind.OUTPUT_FILE, "Settings", required=True, formats=("json", "idXML")),
        Parameter("out_tsv", Kind.OUTPUT_FILE, "Table", formats=("tsv",)),
        Parameter("shift", Kind.DOUBLE, "A number", default=0.5, minimum=-2, maximum=2),
        Parameter("depth", Kind.INT, "A rare number", default=3, advanced=True),
        Parameter("label", Kind.STRING, "Text", default="plain"),
        Parameter("strict", Kind.FLAG, "A flag", default=False),
        Parameter(
            "behaviour", Kind.STRING, "What to do", default="work", choices=("work", "wait", *FAILURES)
        ),
    ),
    run=run,
    stands_in_for="Predecessor",
)

if __name__ == "__main__":
    sys.exit(PROBE.main())
