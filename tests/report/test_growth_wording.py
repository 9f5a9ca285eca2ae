"""The sentences of a growth report agree with its numbers."""

import pandas as pd

import ecofit
from ecofit.report.growth_sections import estimates_in_words, shape_in_plain_words


def test_the_finding_agrees_with_the_tests_where_the_interval_is_split():
    fits = ecofit.fit_growth_many(ecofit.simulate_censuses(3000, length=10, alpha=0.1, sigma=0.5, seed=1))
    table = fits.table.query("theta_lower < -0.25 and theta_upper > 1")
    undecided = []
    for series in table.loc[table["flags"].str.contains("split_interval"), "series"].head(12):
        p_values = fits[series].compare().table["p_value"]
        undecided.append("cannot tell" in estimates_in_words(fits[series]))
        assert undecided[-1] == (p_values[["logistic", "sublinear"]].min() >= 0.05)
    assert not all(undecided)


def test_a_bound_is_not_given_as_an_estimate():
    table = (fits := ecofit.fit_growth_many(ecofit.simulate_censuses(50, length=8, seed=1))).table
    series = table.loc[table["flags"].str.contains("theta_at_bound"), "series"].iloc[0]
    assert estimates_in_words(fits[series]).startswith("The best θ is at an end of the range")


def test_the_finding_says_when_there_is_no_equilibrium():
    assert "no stable equilibrium" in estimates_in_words(ecofit.fit_growth([10, 12, 15, 19, 25, 34, 48]))


def test_the_methods_give_the_sublinear_exponent(tmp_path):
    fit = ecofit.fit_growth([12, 25, 47, 70, 95, 88, 110, 97], model="sublinear", k=0.5)
    assert "had k = 0.5," in fit.report(tmp_path / "fit.html").read_text("utf-8")


def test_daily_censuses_are_named_by_their_dates():
    counts = ecofit.simulate_censuses(length=31, sigma=0.05, seed=1)["abundance"]
    counts[8] *= 30
    fit = ecofit.fit_growth(counts.set_axis(pd.date_range("2020-03-01", periods=31)))
    assert "2020-03-08" in fit.checks().loc["outliers", "verdict"]
    assert "at time 2020-03-31." in " ".join(repr(ecofit.project_growth(fit, draws=100, seed=1)).split())


def test_the_plain_answer_follows_the_interval_and_is_withheld_from_a_doubtful_fit():
    fits = ecofit.fit_growth_many(
        ecofit.simulate_censuses(60, length=400, theta=[-0.5, 1, 3] * 20, sigma=0.2, alpha=0.3, seed=1)
    )
    table = fits.table.set_index("series")
    for where, words in (("theta_upper < 1", "still small"), ("theta_lower > 1", "nears its equilibrium")):
        assert words in shape_in_plain_words(fits[table.query(where).index[0]])
    assert not shape_in_plain_words(fits[table.query("theta_lower < 1 < theta_upper").index[0]])
    assert not shape_in_plain_words(ecofit.fit_growth([10, 12, 15, 19, 25, 34, 48]))
