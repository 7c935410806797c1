"""The course of PhosLocSites: gather the runs one by one, infer the sites, write the table."""

from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.gathering import Study
from openms_phosloc.topp.parameters import Settings


def tabulate_files(settings: Settings) -> None:
    study = Study(settings)
    for _ in study.read_all("in"):
        pass
    with StagedOutputs() as outputs:
        outputs.write_text(settings["out"], study.table.to_tsv())
    study.summarize()
