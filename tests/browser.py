"""Opening a report in headless Chromium, and what must hold of every one."""

import re
import shutil
from contextlib import contextmanager

from tests.conftest import skip_or_fail

WIDE, NARROW = 1280, 380


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        path = None
    if not path:
        skip_or_fail("needs Chromium on PATH, and Playwright from ecofit[dev]")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-quic",
        "--disable-gpu",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=quiet)
        yield browser
        browser.close()


@contextmanager
def opened(browser, report, width=WIDE):
    """The page; on leaving, it must have raised no error or dialog, and asked for nothing."""
    context = browser.new_context(viewport={"width": width, "height": 900}, offline=True)
    page, faults, address = context.new_page(), [], report.resolve().as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url != address and not r.url.startswith("data:") and faults.append(r.url))
    page.goto(address)
    yield page
    context.close()
    assert faults == []


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")


def check_report(browser, report):
    with opened(browser, report) as page:
        unfold(page)
        for width in (WIDE, NARROW):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate("document.documentElement.scrollWidth") <= width, "the page scrolls sideways"
            # A figure shown at under half its pixels has labels too small to read.
            shrunk = "[...document.images].filter(i => !i.naturalWidth || i.width < 0.4 * i.naturalWidth)"
            assert page.evaluate(f"{shrunk}.map(i => i.alt)") == []
        assert page.locator("h1").inner_text()
        assert not re.search(r"\b(nan|NaN|undefined%|\[object)\b", page.locator("main").inner_text())
        assert page.evaluate(_UNSORTABLE) == []


# Sorting must keep the rows, and mark the heading.
_UNSORTABLE = """[...document.querySelectorAll("section.table")].filter((table) => {
    const rows = () => table.querySelectorAll("tbody tr").length;
    const before = rows();
    table.querySelector("th button").click();
    return !before || rows() !== before || !table.querySelector("th[aria-sort=ascending]");
}).map((table) => table.id)"""
