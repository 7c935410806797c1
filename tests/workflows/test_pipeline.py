import csv
import re
import shutil
from pathlib import Path

from tests.support import ROOT, require_program, shared_data
from tests.workflows.engines import run


def test_the_documented_pipeline_finds_the_known_phosphopeptides():
    require_program("comet-ms")
    require_program("CometAdapter")
    engines = shared_data() / "formats/engines"
    shutil.copyfile(engines / "velos/spectra.mzML", "spectra.mzML")
    # The database begins with the run's own peptides. A third of it gives decoy matches, and a short search.
    Path("proteins.fasta").write_text(">".join((engines / "db_td.fasta").read_text().split(">")[:200]))
    (commands,) = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/workflows/pipeline.md").read_text(), re.DOTALL)
    run("sh", "-ec", commands)

    lines = [
        line for line in Path("localized.mzTab").read_text().splitlines() if line.startswith(("PSH", "PSM"))
    ]
    matches = list(csv.DictReader(lines, delimiter="\t"))
    known = (shared_data() / "phospho/velos_cid/ids.idXML").read_text().replace("(Phospho)", "")
    assert sum(f'"{match["sequence"]}"' in known for match in matches) >= 20
    assert all(float(match["search_engine_score[1]"]) <= 0.01 for match in matches)
    assert sum(match["opt_global_PhosLocAscore_status"] == "localized" for match in matches) >= 10
