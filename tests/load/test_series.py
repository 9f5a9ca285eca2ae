import numpy as np
import pytest

import ecofit
from ecofit.load.census.reading import read_census


@pytest.mark.parametrize(
    ("name", "series", "rows", "counted"),
    [
        ("thetalog", 1, 200, 200),
        ("redstart", 1, 30, 30),
        ("gause-paramecium", 4, 96, 78),
        ("paurelia", 1, 20, 19),
        ("wildebeest", 1, 30, 12),
    ],
)
def test_each_set_is_tidy_and_credited(data_dir, name, series, rows, counted):
    table = ecofit.load_dataset(name, data_dir=data_dir)
    assert list(table.columns[:3]) == ["series", "time", "abundance"]
    assert (table["series"].nunique(), len(table), table["abundance"].count()) == (series, rows, counted)
    assert (table["abundance"].dropna() > 0).all()
    assert table.attrs["citation"]


def test_wildebeest_stay_annual_although_most_counts_are_two_years_apart(data_dir):
    table = ecofit.load_dataset("wildebeest", data_dir=data_dir)
    census = read_census(table, standard_error="standard_error")
    assert census.step == 1
    assert (census.standard_error > 0).all()


def test_gause_s_aurelia_follow_the_curve_in_the_gauser_vignette(data_dir):
    table = ecofit.load_dataset("gause-paramecium", data_dir=data_dir)
    alone = table[table["series"] == "Paramecium aurelia alone"].dropna()
    curve = 230 / (1 + (230 / 0.6 - 1) * np.exp(-0.8 * alone["time"]))
    explained = 1 - ((alone["abundance"] - curve) ** 2).mean() / alone["abundance"].var(ddof=0)
    assert explained == pytest.approx(0.9701034, abs=1e-6)
