import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecofit
from ecofit import InputError, fit_size_density_many, fit_size_spectrum, fit_size_spectrum_many, load_dataset

GUILDS = {
    "herbivorous mammals": (1737, -0.7184, -2.5880),
    "carnivorous mammals": (638, -0.9322, -2.7876),
    "omnivorous mammals": (287, -0.8737, -1.8921),
    "protists": (301, -0.8015, 1.5196),
    "plants": (412, -0.7423, 2.9065),
    "invertebrates": (778, -0.6040, 0.7708),
    "ectothermic vertebrates": (404, -1.0275, 0.3278),
    "birds": (603, -0.4734, -4.0071),
    "prokaryotes": (635, -0.6814, 3.7122),
}


def test_size_density_of_hatton_2019(data_dir):
    fits = fit_size_density_many(load_dataset("hatton-2019-abundance"), by="group")
    exponent, intercept, _ = fits.overall.params["estimate"]
    assert (round(exponent, 4), round(10**intercept, 3), round(fits.overall.line.exponent_se, 4)) == (
        -1.0438,
        0.150,
        0.0043,
    )
    table = fits.table.set_index("series")[["n", "exponent", "log10_intercept"]].round(4)
    assert {name: tuple(table.loc[name]) for name in GUILDS} == GUILDS


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ocean-spectrum", [-1.0392, 0.0074, 14.8032, 0.2457]),
        ("ocean-spectrum-all-depths", [-1.0529, 0.0105, 15.0308, 0.4733]),
    ],
)
def test_ocean_spectrum(data_dir, name, expected):
    ocean = load_dataset(name)
    whole, per_area = (
        fit_size_spectrum(ocean["mass"], biomass=ocean["biomass"]),
        fit_size_spectrum(ocean["mass"], ocean["density"]),
    )
    intercepts = [fit.params.loc["log10_intercept", "estimate"] for fit in (whole, per_area)]
    assert whole.n == 23
    assert [whole.params.loc["exponent", "estimate"], whole.line.exponent_se, *intercepts] == pytest.approx(
        expected, abs=1e-4
    )


def test_the_slope_within_groups_can_differ_from_that_across_them():
    rng = np.random.default_rng(1)
    centre = np.repeat([-9, -3, 3], 200)
    log_mass = centre + rng.normal(0, 0.7, 600)
    log_density = -centre - 0.75 * (log_mass - centre) + rng.normal(0, 0.2, 600)
    fits = fit_size_density_many(
        pd.DataFrame({"mass": 10**log_mass, "density": 10**log_density, "kind": centre}), by="kind"
    )
    assert fits.overall.params.loc["exponent", "estimate"] == pytest.approx(-1, abs=0.01)
    assert fits.lines.common.estimate == pytest.approx(-0.75, abs=0.03)


def test_robust_errors_reach_the_line():
    assert (
        ecofit.fit_size_density([1, 3, 10, 40, 90], [50, 30, 4, 2, 0.3], robust=True).line.errors == "robust"
    )


def test_individuals_recover_a_known_spectrum():
    law = stats.truncpareto(0.8, 1e4)
    samples = law.rvs((100, 200), random_state=1)
    table = pd.DataFrame({"haul": np.repeat(np.arange(100), 200), "mass": samples.ravel()})
    fits = fit_size_spectrum_many(table, by="haul").table
    assert fits["exponent"].mean() == pytest.approx(-0.8, abs=0.03)
    assert ((fits["exponent_lower"] < -0.8) & (fits["exponent_upper"] > -0.8)).mean() > 0.88
    first, row = samples[0], fits.iloc[0]
    loglik = stats.truncpareto.logpdf(first / first.min(), -row["exponent"], first.max() / first.min() + 1e-9)
    assert row["loglik"] == pytest.approx(loglik.sum() - 200 * np.log(first.min()))


def test_classes_with_their_own_bounds_recover_a_known_spectrum():
    masses = stats.truncpareto(0.8, 1e3).rvs((60, 300), random_state=2)
    # Two species, whose classes overlap.
    edges = [np.array([1, 1.5, 3, 4, 10, 35, 200, 1e3]), np.array([1, 2, 7, 8, 50, 1e3])]
    table = pd.concat(
        pd.DataFrame(
            {"haul": haul, "from": own[:-1], "to": own[1:], "n": np.histogram(sample[half::2], own)[0]}
        )
        for haul, sample in enumerate(masses)
        for half, own in enumerate(edges)
    )
    fits = fit_size_spectrum_many(table, by="haul", lower="from", upper="to", abundance="n").table
    assert fits["exponent"].mean() == pytest.approx(-0.8, abs=0.02)
    assert ((fits["exponent_lower"] < -0.8) & (fits["exponent_upper"] > -0.8)).mean() > 0.88
    assert (fits["flags"] == "").all()


def test_the_binned_likelihood_is_that_of_interval_censored_masses(cli, tmp_path):
    table = pd.DataFrame(
        {"wmin": [1, 2, 5, 10, 50], "wmax": [2, 5, 10, 50, 100], "count": [210, 120, 37, 30, 3]}
    )
    censored = stats.CensoredData(interval=table[["wmin", "wmax"]].to_numpy().repeat(table["count"], axis=0))
    shape = stats.truncpareto.fit(censored, 1, fc=100, floc=0, fscale=1)[0]
    fit = fit_size_spectrum(abundance=table["count"], lower=table["wmin"], upper=table["wmax"])
    # SciPy's simplex stops at 1e-4.
    assert fit.params.loc["exponent", "estimate"] == pytest.approx(-shape, abs=2e-4)
    assert (fit.n, fit.flags, fit.classes["count"].tolist()) == (400, (), table["count"].tolist())
    table.to_csv(tmp_path / "classes.csv", index=False)
    assert str(fit) in cli("fit", "size-spectrum", tmp_path / "classes.csv").out
    doubtful = fit_size_spectrum(abundance=table["count"] / 7, lower=table["wmin"], upper=table["wmax"] - 0.1)
    assert doubtful.flags == ("fractional_counts", "gaps_between_classes")


def test_classes_and_their_flags():
    masses = 2.0 ** np.arange(8)
    numbers = 1000 / masses * np.array([1, 1.1, 0.9, 0, 1, 1.05, 0.95, 1])
    fit = fit_size_spectrum(masses, numbers)
    assert fit.params.loc["exponent", "estimate"] == pytest.approx(-1, abs=0.03)
    assert (fit.n, "empty_classes" in fit.flags) == (7, True)
    assert "not_a_power_law" in fit_size_spectrum(np.random.default_rng(1).lognormal(0, 1, 500)).flags


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (([1, 2, 3, 4, 5], [9, 7, 5, 3, 1]), {}, "--class-width"),
        (([1, 2, 4], [3, 2, 1]), {"biomass": [1, 1, 1]}, "not both"),
        (([1, -2, 4, 8, 9],), {}, "negative"),
        (([1, 2, 4],), {}, "at least 5 individuals"),
        (([1, 2, 4, 8, 9],), {"class_width": 1}, "without classes"),
        ((None, [9, 5, 2]), {"lower": [0, 1, 2], "upper": [1, 2, 4]}, "row 0: the class runs from 0 to 1.00"),
        ((None, [9, 5, 2]), {"lower": [1, 2, 4], "upper": [2, 4, None]}, "Remove an open class"),
        ((None, [9, 5, 0]), {"lower": [1, 2, 4], "upper": [2, 4, 8]}, "not 14 in 2"),
        ((None, [9, 5, 2]), {"lower": [1, 1, 1], "upper": [2, 4, 8]}, "no limit on the exponent"),
        (([1, 2, 4], [9, 5, 2]), {"upper": [2, 4, 8]}, "need lower, upper"),
    ],
)
def test_spectrum_refusals(arguments, options, words):
    with pytest.raises(InputError, match=words):
        fit_size_spectrum(*arguments, **options)
