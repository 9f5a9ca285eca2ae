import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import ecofit
from ecofit.core.text import number

ODD = "_<b>$x^{$</b>"


def many(plots, by, **options):
    return ecofit.fit_power_law_many(plots, x=ODD, y="y", by=by, **options)


MAKERS = {
    "ols": lambda t: ecofit.fit_power_law(t[ODD], t["y"], covariates=t[["warmth"]], clusters=t["site"]),
    "exact-axis": lambda t: ecofit.fit_power_law(t[ODD], t[ODD] ** 2, method="ma", against=()),
    "comparison": lambda t: ecofit.compare_power_law(t[ODD], t["y"]),
    "few-groups": lambda t: many(t.iloc[:82], "group", compare=True, log_covariates="age"),
    "many-groups": lambda t: many(pd.concat([t, t.assign(site=-t["site"] - 1)]), "site", method="ma"),
    "all-failed": lambda t: many(t.iloc[:2], "group"),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_result_is_saved_shown_and_reported_with_its_labels_as_text(plots, kind, tmp_path):
    result = MAKERS[kind](plots.rename(columns={"x": ODD}).replace({"group": {"a": ODD}}))
    loaded = ecofit.load_result(result.save(tmp_path / "result.json"))
    assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    assert repr(loaded) == repr(result)
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
    assert loaded.plot(Figure().subplots()).get_xlabel()
    page = loaded.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page
    assert ODD not in page + loaded._repr_html_()


def test_a_vast_band_leaves_the_points_visible():
    low, high = ecofit.fit_power_law([1, 2, 3], [1, 9, 2], level=0.999).plot(Figure().subplots()).get_ylim()
    assert 0.01 < low < 1 and 9 < high < 1000


def test_the_page_gives_the_weights_that_were_computed(tmp_path):
    comparison = ecofit.compare_power_law([1, 2, 4, 8, 16, 32, 64], [2, 3, 7, 9, 19, 25, 51])
    page = comparison.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(number(weight, 4) in page for weight in comparison.table["weight"])
