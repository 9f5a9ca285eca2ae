import io
import warnings

import pandas as pd
import pytest
from matplotlib.figure import Figure

import ecofit
from ecofit.report import style
from ecofit.report.document import Document

HIEROGLYPHS = "\U00013000\U00013001"


@pytest.fixture(autouse=True)
def _not_yet_warned():
    style._warn_once_of_missing_letters.cache_clear()
    yield
    style._warn_once_of_missing_letters.cache_clear()


def test_letters_in_no_font_give_one_warning_and_others_pass_through():
    def draw(ax):
        ax.set_title(HIEROGLYPHS)
        warnings.warn("another", RuntimeWarning, stacklevel=1)

    with pytest.warns(Warning) as caught:
        [Document("Title").figure("figure", "Caption", draw, size=(2, 2)) for _ in range(2)]
    assert [found.category for found in caught] == [RuntimeWarning, ecofit.EcofitWarning, RuntimeWarning]


def test_a_plot_that_the_user_saves_gives_that_warning_alone():
    data = pd.read_csv("data/simulated_production.csv").rename(columns={"biomass": HIEROGLYPHS})
    fit = ecofit.fit_power_law(data[HIEROGLYPHS], data["production"])
    with pytest.warns(Warning) as caught:
        fit.plot(Figure().subplots()).figure.savefig(io.BytesIO())
    assert [found.category for found in caught] == [ecofit.EcofitWarning]
