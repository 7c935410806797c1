"""The system's Chromium, driven by Playwright. Nothing is downloaded."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support import require_program

_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def chromium():
    path = require_program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


def column(page, name, table="#table"):
    number = page.locator(f"{table} th").all_inner_texts().index(name) + 1
    return page.locator(f"{table} td:nth-child({number})").all_inner_texts()


def choose(page, search):
    page.select_option("#filter", index=page.locator("#filter option").count() - 1)
    page.fill("#search", search)
    page.locator("#table tbody tr").first.click()
