"""Every result on abundance can be shown, drawn, reported, saved and read back."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ecofit

NAME = "<b>$x$"


def survey():
    table = pd.read_csv("data/simulated_survey.csv")
    return table.replace({"site": {"A": NAME}, "species": {"simulated 1": NAME}})


def sizes():
    rng = np.random.default_rng(1)
    mass = 1 / rng.random(60)
    return pd.DataFrame(
        {"mass": mass, "density": rng.lognormal(size=60) / mass, "kind": [NAME, "b"] * 29 + ["c"] * 2}
    )


MAKERS = {
    "sad": lambda: ecofit.fit_sad(survey(), bootstrap=20, seed=1),
    "sad comparison": lambda: ecofit.compare_sad(
        [1.5, 2, 3, 8, 9, 40], models=["lognormal", "shifted-lognormal", "log-series"]
    ),
    "sad many": lambda: ecofit.fit_sad_many(survey(), model="broken-stick", bootstrap=20, seed=1),
    "taylor": lambda: ecofit.fit_taylor(survey(), simulations=40, seed=1),
    "taylor many": lambda: ecofit.fit_taylor_many(
        survey().assign(half=lambda table: table["site"] < "C"), by="half", simulations=40, seed=1
    ),
    "size density": lambda: ecofit.fit_size_density(sizes()["mass"], sizes()["density"]),
    "size density many": lambda: ecofit.fit_size_density_many(sizes(), by="kind"),
    "spectrum": lambda: ecofit.fit_size_spectrum(sizes()["mass"]),
    "spectrum many": lambda: ecofit.fit_size_spectrum_many(sizes(), by="kind"),
    "forecast": lambda: ecofit.predict.forecast("production", group=["fish", "mammals"]),
    "scorecard": lambda: ecofit.compare_forecasts(survey(), pool=True, label=NAME, seed=1),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_saved_result_does_all_that_a_fresh_one_does(kind, tmp_path):
    fresh = MAKERS[kind]()
    result = ecofit.load_result(fresh.save(tmp_path / "result.json"))
    assert repr(result) == repr(fresh)
    assert json.dumps(result.to_dict(), allow_nan=False) == json.dumps(fresh.to_dict())
    assert not result.to_frame().empty
    ax = Figure().subplots()
    assert result.plot(ax) is ax
    page = result.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "data:image/png" in page
    assert NAME not in page + result._repr_html_()


def test_choosing_a_figure():
    fit, card = ecofit.fit_sad(survey()), MAKERS["scorecard"]()
    labels = [
        fit.plot(Figure().subplots(), kind=kind).get_ylabel() for kind in ("octaves", "ranks", "quantiles")
    ]
    assert labels == ["Number of species", "Individuals", "Observed individuals"]
    assert card.plot(Figure().subplots(), row=1).get_ylabel() == "Variance over space"
    with pytest.raises(ecofit.InputError, match="Did you mean 'ranks'"):
        fit.plot(kind="rank")
    with pytest.raises(ecofit.InputError, match="row must be"):
        card.plot(row=2)
