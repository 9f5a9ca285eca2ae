"""Reference figures come from a separate calculation on the public GPDD, and are given as it printed them."""

import numpy as np
import pytest
from scipy.special import exprel

import ecofit


@pytest.fixture(scope="module")
def sibly(data_dir):
    return ecofit.load_gpdd("sibly")


@pytest.fixture(scope="module")
def fits(sibly):
    return ecofit.fit_growth_many(sibly).table.set_index("series")


def test_counts_and_medians(sibly, fits):
    assert fits["status"].value_counts().to_dict() == {"ok": 1655, "failed": 5}
    assert fits["theta"].median() == pytest.approx(-0.101, abs=5e-4)
    by_group = fits["theta"].groupby(sibly.groupby("series")["group"].first()).median()
    expected = {"mammals": -0.51, "birds": 0.06, "fish": -0.08, "insects": -0.04}
    assert by_group.to_dict() == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("subset", "fitted", "median"), [("all", 4117, -0.12), ("strict", 725, -0.20)])
def test_other_subsets(data_dir, subset, fitted, median):
    theta = ecofit.fit_growth_many(ecofit.load_gpdd(subset)).table["theta"]
    assert (theta.count(), theta.median()) == (fitted, pytest.approx(median, abs=0.005))


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        (144, [62, -1.1031, -2.2747, -0.6194, 0.2417, 1707.79, 1.1082, -94.342]),
        (150, [34, 0.6981, 0.3213, 1.2237, 2.186, 3528.62, 0.9164, -45.275]),
        (167, [38, 1.2747, 0.0814, 3.8716, 0.4909, 5663.23, 0.4938, -27.105]),
    ],
)
def test_reference_fits(sibly, fits, series, expected):
    columns = ["n", "theta", "theta_lower", "theta_upper", "alpha", "K", "sigma", "loglik"]
    counts = sibly.query("series == @series")
    single = ecofit.fit_growth(counts["abundance"], counts["time"]).to_frame().iloc[0]
    for row in (fits.loc[series], single):
        assert row[columns].tolist() == pytest.approx(expected, rel=1e-4, abs=2e-4)


def test_no_dense_scan_finds_a_higher_likelihood(sibly, fits):
    thetas = np.sinh(np.linspace(-1, 1, 4001) * np.arcsinh(31.6 * 20))[:, None] / 20
    shortfalls = []
    for series, counts in sibly[sibly["abundance"] > 0].groupby("series"):
        if fits.loc[series, "status"] != "ok":
            continue
        logs, linked = np.log(counts["abundance"].to_numpy()), np.diff(counts["time"]) == 1
        x, growth = logs[:-1][linked], np.diff(logs)[linked]
        u = x - np.where(thetas > 0, x.max(), x.min())
        h = u * exprel(thetas * u)
        h, growth = h - h.mean(axis=1, keepdims=True), growth - growth.mean()
        rss = (growth @ growth - (h @ growth) ** 2 / (h * h).sum(axis=1)).min()
        shortfalls.append(-x.size / 2 * (np.log(2 * np.pi * rss / x.size) + 1) - fits.loc[series, "loglik"])
    assert len(shortfalls) == 1655
    assert max(shortfalls) < 1e-4
