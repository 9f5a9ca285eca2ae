import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats
from statsmodels.stats.anova import anova_lm

import ecofit

COLUMNS = {"x": "x", "y": "y", "by": "group"}


def simulated(count, size, method, seed=1):
    """Groups whose line, of the kind that ``method`` estimates, has slope 0.75."""
    rng = np.random.default_rng(seed)
    along, first, second = rng.normal(size=(3, count * size))
    error = {"ols": 0, "sma": 0.3 / 0.75, "ma": 0.3}[method]
    group = np.repeat(np.arange(count), size)
    return pd.DataFrame({"x": along + error * first, "y": 0.75 * along + 0.3 * second, "group": group})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "sma"},
        {"method": "ma"},
        {"robust": True},
        {"clusters": "site", "log_covariates": ["age"]},
    ],
)
def test_a_batch_gives_the_numbers_of_single_fits(plots, options):
    plots = plots.sample(frac=1, random_state=1)
    fits = ecofit.fit_power_law_many(plots, **COLUMNS, **options)
    table, predicted = fits.table.set_index("series"), fits.predict([10, 100]).set_index("series")
    for label, rows in plots.groupby("group"):
        own = {
            name: rows[value] if "cl" in name or "cov" in name else value for name, value in options.items()
        }
        fit = ecofit.fit_power_law(rows["x"], rows["y"], **own)
        alone = fit.to_frame().iloc[0]
        pd.testing.assert_series_equal(table.loc[label, alone.index], alone, check_names=False, rtol=1e-8)
        pd.testing.assert_frame_equal(predicted.loc[label].reset_index(drop=True), fit.predict([10, 100]))


def test_a_group_that_fails_keeps_its_row(plots):
    odd = pd.DataFrame({"group": ["few", "zeros", *["flat"] * 3], "x": [1, 0, 2, 2, 2], "y": [1, 1, 1, 2, 3]})
    fits = ecofit.fit_power_law_many(pd.concat([odd, plots]), **COLUMNS, compare=True)
    assert fits.table["status"].tolist() == ["failed"] * 3 + ["ok"] * 3
    assert fits.table["reason"].str.contains("usable").tolist() == [True] * 3 + [False] * 3
    assert {"failed_groups", "rows_left_out"} <= set(fits.flags)
    assert fits.predict(5)["series"].tolist() == ["a", "b", "c"]


def test_the_common_slope_matches_an_analysis_of_covariance(plots):
    parallel, separate = (smf.ols(f"ly ~ lx {sign} group", plots).fit() for sign in "+*")
    common = ecofit.fit_power_law_many(plots, **COLUMNS).common
    expected = [parallel.params["lx"], *parallel.conf_int().loc["lx"]]
    assert [common.estimate, common.lower, common.upper] == pytest.approx(expected)
    assert common.p_value == pytest.approx(anova_lm(parallel, separate)["Pr(>F)"].iloc[1])


def test_the_common_sma_slope_follows_warton_and_weber(plots):
    def ratio(slope):
        return sum(
            -(len(g) - 2.5) * np.log(1 - np.corrcoef(g.ly - slope * g.lx, g.ly + slope * g.lx)[0, 1] ** 2)
            for _, g in plots.groupby("group")
        )

    best = optimize.minimize_scalar(ratio, bounds=(0.3, 2), method="bounded", options={"xatol": 1e-9})
    common = ecofit.fit_power_law_many(plots, **COLUMNS, method="sma").common
    assert (common.estimate, common.statistic) == pytest.approx((best.x, best.fun), rel=1e-6)
    assert ratio(common.upper) - best.fun == pytest.approx(stats.chi2.ppf(0.95, 1))


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"method": "sma"}, {"method": "ma"}])
def test_the_common_slope_is_rejected_only_where_slopes_differ(options):
    rows = simulated(6, 60, options.get("method", "ols"))
    assert ecofit.fit_power_law_many(rows, **COLUMNS, logged="ln", **options).common.p_value > 0.05
    rows["y"] += 0.4 * rows["x"] * (rows["group"] == 0)
    assert ecofit.fit_power_law_many(rows, **COLUMNS, logged="ln", **options).common.p_value < 0.001


@pytest.mark.parametrize("method", ["ols", "sma", "ma"])
def test_intervals_cover_the_true_line(method):
    table = ecofit.fit_power_law_many(
        simulated(4000, 20, method), **COLUMNS, method=method, logged="log10"
    ).table
    for name, truth in (("exponent", 0.75), ("log10_intercept", 0)):
        covered = (table[f"{name}_lower"] < truth) & (truth < table[f"{name}_upper"])
        # Four standard errors of a share of 4,000.
        assert covered.mean() == pytest.approx(0.95, abs=0.014)


def test_numbers_do_not_depend_on_workers_or_checkpoints(tmp_path):
    rows = simulated(4100, 5, "ols")
    tables = [
        ecofit.fit_power_law_many(rows, **COLUMNS, logged="ln", **batch).table
        for batch in ({}, {"workers": 2, "checkpoint": tmp_path}, {"checkpoint": tmp_path})
    ]
    assert any(tmp_path.iterdir())
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], check_exact=True)


def test_labels_that_differ_only_in_spelling_are_pointed_out(plots):
    plots.loc[5, "group"] = "A"
    with pytest.warns(ecofit.DataWarning, match="kept apart"):
        ecofit.fit_power_law_many(plots, **COLUMNS)
    with pytest.warns(ecofit.DataWarning, match="kept apart"):
        ecofit.fit_power_law(plots["x"], plots["y"], clusters=plots["group"])
