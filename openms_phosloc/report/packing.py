"""The page's data in compressed blocks, which the browser unpacks when it needs them."""

import base64
import gzip
import json
from collections.abc import Sequence

import numpy as np

from openms_phosloc.report.spectra.annotator import AnnotationJob


def pack(value: object) -> str:
    """Base64 has no character that means anything in HTML, whatever the user's text holds."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, check_circular=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()


def by_column(names: Sequence[str], rows: Sequence[Sequence[object]]) -> dict[str, Sequence[object]]:
    """Columns pack better than records, and are quicker to write and to read."""
    return dict(zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True))


def pack_spectra(job: AnnotationJob) -> str:
    """Whole numbers take the least room: m/z as steps of 0.0001, and thousandths of the base peak."""
    records = []
    for plot in job.plots():
        steps = np.rint(plot.mz * 1e4).astype(int)
        steps[1:] -= steps[:-1].copy()
        peaks = {"mz": steps.tolist(), "intensity": np.rint(plot.intensity * 10).astype(int).tolist()}
        records.append(plot._asdict() | peaks | {"ladders": [ladder._asdict() for ladder in plot.ladders]})
    return pack(records)
