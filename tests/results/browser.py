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


def cut_off(page):
    """The elements that are wider than their box, and the texts that leave their picture or the window."""
    return page.evaluate("""() => {
        const scrolled = [...document.querySelectorAll("html, article, .scroll, td, #of-site")]
            .filter((node) => node.scrollWidth > node.clientWidth + 1 && !node.title);
        const outside = [...document.querySelectorAll("svg text")].filter((node) => {
            const [own, box] = [node, node.ownerSVGElement].map((each) => each.getBoundingClientRect());
            return own.left < box.left - 1 || own.right > Math.min(box.right, innerWidth) + 1
                || own.top < box.top - 1 || own.bottom > box.bottom + 1;
        });
        return [...scrolled, ...outside].map((node) => `${node.tagName} ${node.textContent.slice(0, 40)}`);
    }""")


def colliding_labels(page):
    return page.evaluate("""() => {
        const labels = [...document.querySelectorAll("#plot .label")];
        const boxes = labels.map((node) => node.getBoundingClientRect());
        const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
            && Math.min(a.bottom, b.bottom) > Math.max(a.top, b.top);
        return labels.filter((_, n) => boxes.some((other, m) => m < n && overlap(boxes[n], other)))
            .map((node) => node.textContent);
    }""")
