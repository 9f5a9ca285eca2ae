"""Curves come from Baranyi's differential equations, solved by SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import ecofit
from benchmarks.calibration.designs import culture, curve
from ecofit import GrowthModel, InputError, fit_growth_curve, fit_growth_curve_many

LOGISTIC = [5, 13, 35, 84, 178, 300, 401, 459, 484, 494, 498, 499]
OVER_A_BLANK = [0.091, 0.093, 0.097, 0.109, 0.139, 0.205, 0.314, 0.434, 0.518, 0.561, 0.579, 0.586, 0.588]
TIME = np.linspace(0, 24, 25)
PLAIN = {"lag": None, "error": "lognormal", "intervals": False}


def estimates(fit, *names):
    return list(pd.concat([fit.params, fit.derived]).loc[list(names), "estimate"])


def wide(curves, time=TIME):
    return pd.DataFrame(np.transpose(curves)).add_prefix("c").assign(time=time)


@pytest.fixture(scope="module")
def plate():
    return fit_growth_curve_many("data/simulated_plate.csv", layout="data/simulated_layout.csv")


def test_an_exact_logistic_curve():
    fit = fit_growth_curve(LOGISTIC, range(12))
    assert estimates(fit, "theta", "alpha", "K") == pytest.approx([1, 1, 500], rel=0.01)
    assert not fit.flags
    assert "flow" in repr(fit)
    assert "fit curve" in repr(ecofit.fit_growth(LOGISTIC))


def test_uneven_times_by_plain_least_squares():
    time = np.array([0, 6, 7.5, 15, 16, 24, 29.5, 33, 48, 53])
    cells = np.array([0.4, 1.6, 2.3, 6.2, 8.9, 10.7, 12.5, 12.9, 12.7, 12.8])
    fit = fit_growth_curve(cells, time, model="logistic", lag=None, error="normal", autocorrelation=False)

    def fitted(k=None):
        def residuals(p):
            return (k or p[2]) / (1 + ((k or p[2]) / p[1] - 1) * np.exp(-p[0] * time)) - cells

        return optimize.least_squares(residuals, [0.2, 0.5, 12], xtol=1e-14, ftol=1e-14)

    assert estimates(fit, "alpha", "N0", "K") == pytest.approx(fitted().x, rel=1e-5)
    assert (fit.n, fit.rate_at, *estimates(fit, "max_rate")) == (10, 0, pytest.approx(0.227, abs=5e-4))
    for limit in fit.params.loc["K", ["lower", "upper"]]:
        assert 7 * (2 * fitted(limit).cost / fit.rss - 1) == pytest.approx(stats.f.ppf(0.95, 1, 7), rel=0.01)


def test_a_blank_is_found_or_flagged():
    fit = fit_growth_curve(OVER_A_BLANK, range(13), blank="auto")
    assert estimates(fit, "blank", "K", "alpha") == pytest.approx([0.09, 0.5, 1], rel=0.01)
    assert fit.sensitivity.loc["neither", "theta"] > 3
    assert "blank_ignored" in fit_growth_curve(OVER_A_BLANK, range(13)).flags


@pytest.mark.parametrize("theta", [-0.25, 2])
def test_lag_blank_and_what_users_look_for(theta):
    time = np.linspace(0, 24, 49)
    path, truth = culture(time, theta, lag=3)
    fit = fit_growth_curve(0.09 + path + 1e-5 * np.cos(2.4 * np.arange(49) ** 2), time, blank="auto")
    truth |= {"lag": 3, "blank": 0.09, "plateau": 1, "doubling_time": np.log(2) / truth["max_rate"]}
    truth["area"] = ((path[1:] + path[:-1]) / 4).sum()
    assert estimates(fit, *truth) == pytest.approx(list(truth.values()), rel=0.01)
    assert ("no maximum" in repr(fit)) == (theta < 0)


def test_intervals_cover_with_lag_blank_and_autocorrelation():
    rng = np.random.default_rng(5)
    drawn = [curve(rng, 37, lag=3, blank=0.09, memory=0.7) for _ in range(30)]
    table = fit_growth_curve_many(wide([d[0][0] for d in drawn], drawn[0][0][1]), blank="auto").table
    for name in ("theta", "K", "max_rate"):
        truth = np.array([own[name] for _, own in drawn])
        assert ((table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"])).mean() >= 0.85
    assert table["flags"].str.contains("misfit").mean() <= 0.1


@pytest.mark.parametrize(
    ("law", "growth", "truth"),
    [
        ("gompertz", lambda n: -0.3 * np.log(n / 50), {"alpha": 0.3, "K": 50}),
        ("beverton-holt", lambda n: 0.8 - np.log1p(np.expm1(0.8) * n / 50), {"r": 0.8, "K": 50}),
        ("r*(1 - (N/C)^2)", lambda n: 0.4 * (1 - (n / 50) ** 2), {"r": 0.4, "plateau": 50}),
    ],
)
def test_other_laws(law, growth, truth):
    path = solve_ivp(lambda _, n: n * growth(n), (0, 24), [0.5], t_eval=TIME, rtol=1e-9).y[0]
    row = fit_growth_curve_many(wide([path]), model=law, **PLAIN).table.iloc[0]
    assert list(row[list(truth)]) == pytest.approx(list(truth.values()), rel=1e-3)


def test_a_map_needs_whole_steps():
    counts = [1.0]
    for _ in range(24):
        counts.append(counts[-1] * np.exp(0.6 * (1 - counts[-1] / 80)))
    row = fit_growth_curve_many(wide([counts]), model=GrowthModel(), **PLAIN).table.iloc[0]
    assert list(row[["theta", "alpha", "K"]]) == pytest.approx([1, 0.6, 80], rel=1e-4)
    with pytest.raises(InputError, match="continuous"):
        fit_growth_curve(counts, TIME**1.3, model=GrowthModel())


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(-8, 8), st.integers(-3, 3))
def test_units_and_order_change_nothing(seed, size, speed):
    rng = np.random.default_rng(seed)
    (values, time), _ = curve(rng, 25, theta=0.5)
    order = rng.permutation(25)
    table = pd.DataFrame(
        {"series": np.repeat(["a", "b"], 25), "abundance": [*values, *values[order] * 10.0**size]}
    )
    table["time"] = [*time, *(7 + time[order]) * 10.0**speed]
    first, second = fit_growth_curve_many(table, **PLAIN).table[["theta", "max_rate", "K"]].to_numpy()
    assert second == pytest.approx(first * [1, 10.0**-speed, 10.0**size], rel=1e-3, abs=1e-12)


def test_a_decline_is_left_out_with_a_word():
    values = culture(TIME * 2, 1, 0)[0] * np.exp(-0.06 * np.maximum(TIME - 12, 0))
    dropped = fit_growth_curve(values, TIME, lag=None)
    assert "decline_left_out" in dropped.flags
    assert (dropped.n, *estimates(dropped, "K")) == (13, pytest.approx(1, rel=0.01))
    kept = fit_growth_curve_many(wide([values]), decline="keep", **PLAIN)
    assert (kept.table["n"][0], "decline_kept" in kept.flags) == (25, True)


def test_a_plate_as_saved(plate, tmp_path):
    table = plate.table.set_index("series")
    assert table["status"].value_counts().to_dict() == {"ok": 9, "failed": 3, "blank": 3}
    assert set(table.query("treatment == 'lethal dose'")["flags"]) == {"no_growth"}
    assert "blank_ignored" not in plate.flags
    assert table["theta"].median() == pytest.approx(1, abs=0.15)
    assert table["plateau"].median() == pytest.approx(0.8, rel=0.02)
    assert plate["B2"].params.loc["theta"].tolist() == pytest.approx(
        table.loc["B2", ["theta", "theta_lower", "theta_upper"]].tolist(), rel=1e-3
    )
    with pytest.raises(InputError, match="never rise"):
        plate["A4"]
    assert "Treatments" in ecofit.load_result(plate.save(tmp_path / "p.json")).report(
        tmp_path / "p.html"
    ).read_text("utf-8")


def test_replicates_together_and_models_compared(plate, cli):
    run = cli("fit", "curve", "data/simulated_plate.csv", "--layout", "data/simulated_layout.csv", "--together",
              "--series", "low dose", "--compare")  # fmt: skip
    assert run.status == 0, run.err
    assert "3 replicates" in " ".join(run.out.split())
    table = plate["A1"].compare().table
    assert (
        table.loc["sublinear (continuous)", "p_value"] < 0.01 < table.loc["logistic (continuous)", "p_value"]
    )


def test_a_ranking_does_not_depend_on_the_model_fitted_first():
    (values, time), _ = curve(np.random.default_rng(3), 25, theta=1)
    free, wrong = (
        fit_growth_curve(values, time, model=law, lag=None, error="lognormal").compare()
        for law in ("theta-logistic", "sublinear")
    )
    assert wrong.table["delta_aicc"].to_dict() == pytest.approx(free.table["delta_aicc"].to_dict(), abs=0.01)
    assert wrong.flags[0].message.startswith("In the fit of sublinear")


def test_an_allee_curve_is_fastest_in_the_middle():
    path = solve_ivp(lambda _, n: n * (1 - n) * (n + 0.2), (0, 24), [0.02], t_eval=TIME, rtol=1e-9).y[0]
    model = GrowthModel("allee", dynamics="continuous", parameters={"K": {"fixed": 1}, "r": {"fixed": 1}})
    row = fit_growth_curve_many(wide([path]), model=model, **PLAIN).table.iloc[0]
    assert list(row[["rate_at", "max_rate"]]) == pytest.approx([0.4, 0.36], rel=0.06)


def test_estimates_alone_promise_no_intervals_and_an_empty_curve_says_why():
    table = pd.DataFrame({"time": range(12), "A1": LOGISTIC, "A2": "OVRFLW"})
    fits = fit_growth_curve_many(table, **PLAIN)
    assert "profile intervals" not in repr(fits) + fits.to_latex()
    assert "instrument's range" in fits.table["reason"][1]


def test_treatments_come_from_the_table_and_the_layout_alike():
    table = pd.DataFrame({"well": "A1", "batch": "old", "time": range(12), "od": LOGISTIC})
    layout = pd.DataFrame({"well": ["A1"], "strain": ["wild"]})
    fits = fit_growth_curve_many(table, series="well", layout=layout, treatment=["batch", "strain"], **PLAIN)
    assert fits.table.loc[0, list(fits.treatments)].tolist() == ["old", "wild"]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (LOGISTIC[:4], {}, "needs 5 usable readings"),
        ([3, 3.1, 3, 2.9, 3, 3.1, 3], {}, "never rise"),
        (LOGISTIC, {"blank": 900, "error": "normal"}, "12 of 12 are at or below the blank"),
        (
            [0.1, 0.2, 0.4, -999, 0.7, 0.8, 0.9, 0.9, 0.9, 0.9, 0.9, 0.9, 0.9],
            {"error": "normal", "lag": None},
            "-999, lies far",
        ),
        (LOGISTIC, {"lag": 120, "error": "normal"}, "within the lag given"),
        ([1, 5, 9, 5, 3, 2, 1], {}, "--decline keep"),
        (LOGISTIC, {"lag": -1}, "lag must be"),
        (LOGISTIC, {"blank": "yes"}, "Unknown blank"),
        (LOGISTIC, {"error": "poisson"}, "Unknown error"),
        (LOGISTIC, {"model": GrowthModel("delayed")}, "a delay"),
        (LOGISTIC, {"model": "r - N/N0"}, "its own 'N0'"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(InputError, match=message):
        fit_growth_curve(values, range(len(values)), **options)


def test_growthrates_published_fit(data_dir):
    rows = ecofit.load_dataset("tetracycline-strains").query(
        "strain == 'D' and treatment == 0 and replicate == 1"
    )
    fit = fit_growth_curve(rows["abundance"], rows["time"], model="logistic", error="normal")
    # The published fit stopped at about four figures.
    assert estimates(fit, "N0", "max_rate", "K") == pytest.approx(
        [0.01748268, 0.20006908, 0.09962612], rel=2e-5
    )


def test_biogrowth_wells_are_misfit(data_dir):
    wells = ecofit.load_dataset("dilution-curves").query("replicate == 1 and dilution % 3 == 0")
    table = fit_growth_curve_many(wells, series="series").table.set_index("series")
    assert table.pop("flags").str.extract("(misfit|no_growth)")[0].value_counts().to_dict() == {
        "misfit": 7,
        "no_growth": 1,
    }
    assert table.loc["S/6,5/35/R1_9", "status"] == "failed"


@pytest.mark.parametrize(("name", "count"), [("chlamydomonas", 1520), ("microbial-curves", 305)])
def test_every_real_curve_has_a_fit_or_a_reason(data_dir, name, count):
    table = fit_growth_curve_many(ecofit.load_dataset(name), series="series", **PLAIN).table
    assert len(table) == count
    assert (np.isfinite(table["loglik"]) != (table["reason"] != "")).all()
    assert (table["status"] == "ok").mean() > 0.85
