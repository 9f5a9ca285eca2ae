import dataclasses
import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import ecofit

COUNTS = [12, 25, 47, 70, 95, 88, 110, 97, 0, 104, 91, 120, 86]
MAKERS = {
    "fit": lambda: ecofit.fit_growth(COUNTS, pd.date_range("2001-01-01", periods=13, freq="MS")),
    "no-equilibrium": lambda: ecofit.fit_growth([10, 12, 15, 19, 25, 34, 48], model="logistic"),
    "exponential": lambda: ecofit.fit_growth([3, 7, 9], model="exponential"),
    "comparison": lambda: ecofit.compare_growth(COUNTS),
    "many": lambda: ecofit.fit_growth_many(ecofit.simulate_censuses(3, length=[20, 3, 9], seed=1)),
    "projection": lambda: ecofit.project_growth(ecofit.fit_growth(COUNTS), threshold=50, draws=100, seed=1),
    "power": lambda: ecofit.growth_power(alpha=0.5, sigma=0.2, transitions=[10, 20], draws=50, seed=1),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_saved_result_comes_back_whole_and_can_be_reported(kind, tmp_path):
    result = MAKERS[kind]()
    loaded = ecofit.load_result(result.save(tmp_path / "result.json"))
    assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    assert (repr(loaded), loaded._repr_html_()) == (repr(result), result._repr_html_())
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
    ax = Figure().subplots()
    assert loaded.plot(ax) is ax
    assert ax.get_xlabel()
    assert "data:image/png" in loaded.report(tmp_path / "report.html").read_text(encoding="utf-8")


def test_results_cannot_be_changed():
    fit = ecofit.fit_growth(COUNTS)
    params = fit.params
    params.loc["theta"] = 99
    assert fit.params.loc["theta", "estimate"] != 99
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.n = 3


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:200], "not whole"),
        (lambda text: "[1]", "not a saved ecofit result"),
        (lambda text: text.replace('"schema": 1', '"schema": 99'), "Upgrade ecofit"),
        (lambda text: text.replace("GrowthFit", "Popen"), "damaged"),
    ],
)
def test_a_spoilt_file_is_refused(tmp_path, spoil, message):
    path = ecofit.fit_growth(COUNTS).save(tmp_path / "fit.json")
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.load_result(path)
