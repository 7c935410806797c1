"""PhosLocReport: its size and its speed in Chromium, or pictures of it.

python -m benchmarks.report SPECTRA LOCALIZED.idXML
python -m benchmarks.report --pictures docs/images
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

TUTORIAL_SITE, SITE_WITH_ISOMER = "SIM1 S30", "SIM1 S8"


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


def save_picture(image, path):
    image.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)


def pictures(out, folder):
    """The manual's pictures of the simulated study. report.png has two columns."""
    run_study_demo(folder)
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1240, "height": 3600})
        page.goto((folder / "report.html").as_uri())

        def part(first, last, site=None):
            if site:
                page.fill("#site-search", site)
                page.click("#site-table tbody tr")
                page.fill("#site-search", "")
                page.wait_for_timeout(1000)
            top, bottom = (page.locator(each).bounding_box() for each in (first, last))
            height = bottom["y"] + bottom["height"] - top["y"] + 12
            clip = {"x": 10, "y": max(top["y"] - 6, 0), "width": 1220, "height": height}
            return Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB")

        page.wait_for_selector("#plot svg")
        save_picture(part("#runs", "#samples"), out / "runs.png")
        save_picture(part("#detail", "#detail", TUTORIAL_SITE), out / "spectrum.png")
        left, right = part("header", "#runs"), part("#samples", "#detail", SITE_WITH_ISOMER)
    both = Image.new("RGB", (2 * left.width, max(left.height, right.height)), left.getpixel((0, 0)))
    both.paste(left)
    both.paste(right, (left.width, 0))
    save_picture(both, out / "report.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="spectra, and their localized identifications")
    parser.add_argument("--pictures", type=Path, help="save the manual's pictures in this folder instead")
    options = parser.parse_args()
    if len(options.files) != (0 if options.pictures else 2):
        parser.error("give two files, or --pictures")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        if options.pictures:
            pictures(options.pictures, Path(scratch))
        else:
            time_report(*options.files, Path(scratch))


if __name__ == "__main__":
    main()
