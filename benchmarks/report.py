"""PhosLocReport: its size and its speed in Chromium, or a picture of it.

python -m benchmarks.report SPECTRA LOCALIZED.idXML
python -m benchmarks.report --picture docs/images/report.png
"""

import argparse
import io
import logging
import tempfile
import time
from pathlib import Path

from PIL import Image

from benchmarks.datasets import markdown_table
from benchmarks.quantify import measure
from openms_phosloc.admin.demo import run_study_demo
from tests.results.browser import chromium

PICTURED_ROW = 2


def seconds_of(action):
    start = time.perf_counter()
    action()
    return f"{time.perf_counter() - start:.2f} s"


def browser_times(report):
    """With the report's size."""
    with chromium() as browser:
        page = browser.new_page()
        actions = {
            "opening, up to the first spectrum": lambda: (
                page.goto(report.as_uri()),
                page.wait_for_selector("#plot svg"),
            ),
            "choosing a site": lambda: page.click("#site-table tbody tr"),
            "sorting": lambda: (page.click("#of-site"), page.click("#table th button")),
            "searching": lambda: page.fill("#site-search", "SPK"),
        }
        page.set_default_timeout(120_000)
        times = [(name, seconds_of(action)) for name, action in actions.items()]
    return [("size", f"{report.stat().st_size / 1e6:.1f} MB"), *times]


def time_report(spectra, localized, folder):
    report = folder / "report.html"
    seconds, peak = measure(Path.cwd(), "PhosLocReport", "-in", spectra, "-id", localized, "-out", report)
    rows = [("writing", f"{seconds:.0f} s of CPU time, {peak:.0f} MB"), *browser_times(report)]
    print(markdown_table(["", "Measured"], rows))


def picture(path, folder):
    """The simulated study's overview and runs, beside its sites, matches and a spectrum."""
    run_study_demo(folder)
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1120, "height": 3200})
        page.goto((folder / "report.html").as_uri())
        page.click(f"#site-table tbody tr:nth-child({PICTURED_ROW})")
        page.wait_for_timeout(500)
        top, bottom = (round(page.locator(each).bounding_box()["y"]) - 6 for each in ("#site-list", "#calls"))
        whole = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    both = Image.new("RGB", (2 * whole.width, max(top, bottom - top)), whole.getpixel((0, 0)))
    both.paste(whole.crop((0, 0, whole.width, top)))
    both.paste(whole, (whole.width, -top))
    both.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="spectra, and their localized identifications")
    parser.add_argument("--picture", type=Path, help="save a picture of the demo's report instead")
    options = parser.parse_args()
    if len(options.files) != (0 if options.picture else 2):
        parser.error("give two files, or --picture")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        if options.picture:
            picture(options.picture, Path(scratch))
        else:
            time_report(*options.files, Path(scratch))


if __name__ == "__main__":
    main()
