"""Small runs made by hand, with matches that need no search and no localizer."""

import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from openms_phosloc.admin.simulate_study import write_scans
from openms_phosloc.admin.simulate_survey import survey_scan
from openms_phosloc.core.chemistry import ISOTOPE_STEP
from openms_phosloc.io.design import DesignEntry
from openms_phosloc.measure.confident_matches import ConfidentMatches, MatchTexts, RunToMeasure
from openms_phosloc.measure.options import Options
from openms_phosloc.measure.plan import measure_run, plan_measurement

ENVELOPE = (0.5, 0.35, 0.15)
MEASURED_SHARE = 0.85
"""That of the first two isotopes."""


class Ion(NamedTuple):
    """It is fragmented once for each of its `sequences`, of which one with a ? is not localized."""

    sequences: tuple[str, ...] = ()
    time: float = 200.0
    area: float = 1e6
    mz: float = 700.0
    charge: int = 2
    letters: str = "PEPTIDE"


def landmarks(count=14):
    """Peptides that every run identifies."""
    return [Ion((f"L{n}",), 110.0 + 180 * n / count, 1e6, 400.0 + 7 * n, 2, f"L{n}") for n in range(count)]


def confident_matches(matches, positions=None):
    """From pairs of an ion and its sequence."""
    times, mz = (np.array([getattr(ion, name) for ion, _ in matches], float) for name in ("time", "mz"))
    sequences = [sequence for _, sequence in matches]
    references = [f"scan={number + 1}" for number in range(len(matches))]
    return ConfidentMatches(
        positions=np.arange(len(matches)) if positions is None else np.array(positions, int),
        times=times,
        mz=mz,
        recorded=np.column_stack([times, mz]),
        charges=np.array([ion.charge for ion, _ in matches], int),
        multiplicities=np.ones(len(matches), int),
        is_localized=np.array(["?" not in each for each in sequences], bool),
        has_second_isomer=np.zeros(len(matches), bool),
        packed_texts=MatchTexts(references, sequences, [ion.letters for ion, _ in matches]).packed(),
        unusable=0,
    )


def label_free_run(
    name, ions, shift=0.0, fraction=1, width=10.0, ppm=0.0, voltages=1, others=None, interval=None
):
    """Gaussian peaks without noise. With several FAIMS `voltages`, only every such scan shows them."""
    ions = [
        each._replace(time=each.time + shift)
        for each in [*(landmarks() if others is None else others), *ions]
    ]
    sigma, scans = width / 2.3548, []
    for number, time in enumerate(
        np.arange(shift + 100 - 2 * width, shift + 300 + 2 * width, interval or width / 4 / voltages)
    ):
        peaks = [
            ((ion.mz + step * ISOTOPE_STEP / ion.charge) * (1 + ppm / 1e6), share * height)
            for ion in (ions if number % voltages == 0 else ())
            if (height := ion.area * np.exp(-(((time - ion.time) / sigma) ** 2) / 2) / sigma / 2.5066) > 1
            for step, share in enumerate(ENVELOPE)
        ]
        scans.append(survey_scan(time, [mz for mz, _ in peaks], [height for _, height in peaks]))
    write_scans(Path(f"{name}.mzML"), scans)
    entry = DesignEntry(f"{name}.mzML", 1, 1, fraction, name, {})
    matches = [(ion, sequence) for ion in ions for sequence in ion.sequences]
    return RunToMeasure(f"{name}.mzML", [entry], confident_matches(matches))


def measure(runs, kit=None, **options):
    plan = plan_measurement(runs, kit, Options(**options))
    jobs = (pickle.loads(pickle.dumps(plan.job(number))) for number in range(len(runs)))
    return plan.gather(pickle.loads(pickle.dumps(measure_run(job))) for job in jobs)


def rows_of(measurement, letters="PEPTIDE"):
    """The intensities by column of each of the peptide's rows, with 0 where there is none."""
    consensus = measurement.consensus
    links = [link for run in range(len(consensus.runs)) for link in consensus.links[run]]
    rows = sorted({link.row for link in links if link.letters == letters})
    table = np.zeros((len(rows), len(consensus.columns)))
    for intensities, row in zip(table, rows, strict=True):
        for element in consensus.elements_of(row):
            intensities[consensus.element_columns[element]] = consensus.element_intensities[element]
    return table
