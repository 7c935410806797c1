"""The steps of measuring a study: plan, measure each run in any process, and gather."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from openms_phosloc.measure.assembly import Measurement
from openms_phosloc.measure.confident_matches import RunToMeasure
from openms_phosloc.measure.isobaric.gathering import IsobaricPlan
from openms_phosloc.measure.isobaric.reporters import ReporterJob, RunReporters, extract_reporters
from openms_phosloc.measure.kits import Kit
from openms_phosloc.measure.label_free.gathering import LabelFreePlan
from openms_phosloc.measure.label_free.peaks import RunPeaks, find_peaks
from openms_phosloc.measure.label_free.targets import SurveyJob
from openms_phosloc.measure.options import Options

Job = SurveyJob | ReporterJob


class Plan(Protocol):
    def job(self, number: int) -> Job:
        """Of the run with this index. It and its result are plain data."""

    def gather(self, results: Iterable[Any]) -> Measurement:
        """`results` are what `measure_run` gave, in the runs' order. What is left out is logged."""


def plan_measurement(runs: Sequence[RunToMeasure], kit: Kit | None, options: Options) -> Plan:
    if kit is None:
        return LabelFreePlan(runs, options.match_between_runs)
    return IsobaricPlan(runs, kit, options.min_purity)


def measure_run(job: Job) -> RunPeaks | RunReporters:
    return find_peaks(job) if isinstance(job, SurveyJob) else extract_reporters(job)
