import functools

import numpy as np
import pytest

import ecofit
from ecofit.load.curves.reading import read_curves

CURVE = ["series", "time", "abundance"]
PAIR = ["series", "start", "end"]


@pytest.fixture(scope="module")
def load(data_dir):
    return functools.cache(functools.partial(ecofit.load_dataset, data_dir=data_dir))


@pytest.mark.parametrize(
    ("name", "columns", "series", "rows"),
    [
        ("gause-cultures", CURVE, 24, 50 + 66 + 24 + 102 + 18),
        ("microbial-curves", CURVE, 305, 4387 - 10),
        ("chlamydomonas", CURVE, 1520, 12160),
        ("tetracycline-putida", CURVE, 48, 48 * 61),
        ("tetracycline-strains", CURVE, 72, 72 * 31),
        ("dilution-curves", CURVE, 60, 60 * 97),
        ("bacterial-counts", CURVE, 3, 35),
        ("sowing-density", [*PAIR, "block"], 2, 60),
        ("annual-plants", PAIR, 17, 2330),
        ("stock-recruit", PAIR, 2, 24 + 14),
        ("peregrine", CURVE, 1, 43),
        ("yukon-geese", [*CURVE, "se"], 9, 336),
        ("harbour-seals", CURVE, 12, 197),
        ("gray-whales", CURVE, 1, 24),
        ("song-sparrow", CURVE, 1, 24),
        ("fisheries", ["series", "time", "catch", "index"], 4, 23 + 24 + 46 + 34),
    ],
)
def test_each_set_is_tidy(load, name, columns, series, rows):
    table = load(name)
    assert list(table.columns[: len(columns)]) == columns
    assert (table["series"].nunique(), len(table)) == (series, rows)
    assert table[columns].notna().all(axis=None)
    if "abundance" in columns:
        curves = read_curves(table)
        assert curves.labels["series"].tolist() == table["series"].unique().tolist()
        assert curves.value.tolist() == table["abundance"].tolist()


def test_cultures_are_described(load):
    assert load("microbial-curves")["source"].nunique() == 10
    assert "Silva 2018" in set(load("microbial-curves")["source"])
    assert load("gause-cultures").groupby("source")["series"].nunique().tolist() == [2, 12, 4, 2, 4]
    assert (
        load("dilution-curves").groupby(["treatment", "dilution"])["replicate"].nunique().tolist() == [3] * 20
    )


def test_wells_of_plain_medium_are_blanks(load):
    table = load("chlamydomonas")
    assert read_curves(table, keep="population").is_blank.sum() == 40
    assert table.query("population == 'blank'")["abundance"].mean() == pytest.approx(3.08, abs=0.005)
    assert table["replicate"].max() == 4


def test_logarithms_are_undone(load):
    assert load("bacterial-counts")["abundance"].iloc[0] == pytest.approx(10**3.62)
    seals = load("harbour-seals")["abundance"]
    assert seals.min() > 100
    assert seals.iloc[0] == pytest.approx(round(seals.iloc[0]), abs=1e-3)


def test_densities_span_their_known_ranges(load):
    sown = load("sowing-density").groupby("series")["start"].agg(["min", "max"])
    assert (sown.loc["barley"].tolist(), sown.loc["Sinapis"].tolist()) == ([3, 115], [5, 173])
    plants = load("annual-plants").query("series == 'HOMA'")
    assert plants["start"].max() == 1 + 98
    assert np.allclose(plants["end"] / plants["start"], plants["seeds"])


def test_no_duck_is_counted_twice(load):
    ducks = load("alaska-ducks")
    assert set(ducks["stratum"]) == set(range(1, 13))
    assert not ducks.duplicated(["series", "time"]).any()
    outlier = ducks.query("series == 'NOPI / 6' and time == 2025")
    assert outlier[["abundance", "se"]].to_numpy()[0] == pytest.approx([16.9e6, 17.8e6], rel=0.005)
