import pandas as pd
import pytest

import ecofit
from ecofit.report.document import Document
from ecofit.report.html import render_html
from tests.browser import check_report, chromium, opened, unfold

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]

HOSTILE = ["<script>alert(1)</script>", "</script><img src=x onerror=alert(1)>", "=1+1", "$x^$"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def thousand(tmp_path_factory):
    data = ecofit.simulate_censuses(1000, length=15, seed=1)
    data["series"] = data["series"].map(lambda n: HOSTILE[n - 1] if n <= len(HOSTILE) else f"plot {n}")
    fits = ecofit.fit_growth_many(data)
    return fits.table, fits.report(tmp_path_factory.mktemp("browser") / "many.html")


def test_a_long_table_pages_searches_and_sorts(browser, thousand):
    table, report = thousand
    with opened(browser, report) as page:
        fits = page.locator("#fits")
        assert fits.locator("tbody tr").count() == 25
        fits.get_by_role("button", name="Next").click()
        assert "26 to 50 of 1000" in fits.inner_text()
        for extreme in (table["aicc"].idxmin(), table["aicc"].idxmax()):
            fits.get_by_role("button", name="AICc").click()
            assert fits.locator("td").first.inner_text() == table.loc[extreme, "series"]
        fits.get_by_role("searchbox").fill("onerror")
        assert fits.locator("td").first.inner_text() == HOSTILE[1]


def test_panels_are_drawn_on_demand_and_labels_stay_text(browser, thousand):
    with opened(browser, thousand[1]) as page:
        unfold(page)
        assert page.locator(".panel").count() == 6
        page.locator(".panels").get_by_role("searchbox").fill("alert")
        assert sorted(page.locator(".panel h3").all_inner_texts()) == sorted(HOSTILE[:2])
        assert page.locator(".panel").first.locator("circle").count() == 15 + 14


def test_a_thousand_series_hold_up(browser, thousand):
    check_report(browser, thousand[1])


def test_a_hostile_name_in_a_title_stays_text(browser, tmp_path):
    counts = pd.read_csv("data/simulated_counts.csv").assign(species=HOSTILE[0])
    with opened(browser, ecofit.fit_growth(counts).report(tmp_path / "one.html")) as page:
        assert HOSTILE[0] in page.locator("h1").inner_text()


def test_checks_are_folded_until_clicked_or_printed(browser, tmp_path):
    report = Document("Title")
    for heading, folded in (("Checks", None), ("Estimates", None), ("Sampler", True), ("Methods", False)):
        report.heading(heading, folded=folded)
        report.heading("A part", minor=True)
        report.paragraph(f"under {heading}")
    (tmp_path / "folded.html").write_text(render_html(report), encoding="utf-8")
    with opened(browser, tmp_path / "folded.html") as page:
        shown = page.locator("p:visible")
        assert shown.all_inner_texts() == ["under Estimates", "under Methods"]
        page.get_by_text("Checks", exact=True).click()
        assert shown.count() == 3
        page.pdf()
        assert shown.count() == 4
