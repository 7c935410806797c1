"""Annotated spectra as a PDF with one page each, for the supplement of a paper."""

import logging
import warnings
from collections.abc import Iterable
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from openms_phosloc.report.spectra.annotation import AnnotatedSpectrum
from openms_phosloc.report.spectra.figure import SpectrumFigure, styled
from openms_phosloc.topp.progress import progress_bar
from openms_phosloc.version import __version__

log = logging.getLogger(__name__)


@styled
def write_pdf(path: Path, plots: Iterable[AnnotatedSpectrum], count: int) -> None:
    """Without a date, the same spectra give the same file."""
    about = {"Title": "Annotated spectra", "Creator": f"openms_phosloc {__version__}", "CreationDate": None}
    figure = SpectrumFigure()
    with (
        warnings.catch_warnings(record=True) as caught,
        PdfPages(path, metadata=about) as pages,
        progress_bar(count, "Drawing the PDF") as bar,
    ):
        warnings.simplefilter("default")
        for plot in plots:
            pages.savefig(figure.drawn(plot))
            bar.update()
        if not count:
            # A PDF without pages does not open.
            empty = Figure()
            empty.text(0.5, 0.5, "No accepted site has a spectrum.", ha="center")
            pages.savefig(empty)
    if any("missing from" in str(each.message) for each in caught):
        log.warning("Some names have letters that the PDF's font lacks; they are shown as boxes.")
