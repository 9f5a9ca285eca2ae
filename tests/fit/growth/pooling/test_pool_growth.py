import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import ecofit
from ecofit.fit.growth.engines.pooling import one_scale
from ecofit.studies.density_dependence.worlds import WORLDS, simulated_census

EXACT = {"observation_error": False, "seed": 1}


def census(count=12, seed=1, **options):
    return ecofit.simulate_censuses(count, **{"length": 15, "sigma": 0.4, "seed": seed} | options)


@pytest.fixture(scope="module")
def two_groups():
    parts = {
        "<b>logistic": census(200, length=30, theta=1, sigma=0.45, tau=0.45),
        "$sublinear$": census(200, length=30, theta=-0.5, sigma=0.45, tau=0.45, seed=2),
        "too short": census(2, length=4),
    }
    data = pd.concat(parts, names=["kind"]).reset_index("kind")
    return ecofit.pool_growth(data, by="kind", series=["kind", "series"], seed=1)


@pytest.mark.parametrize(("row", "truth"), [(1, 1.0), (2, -0.5)])
def test_each_groups_theta_is_recovered_where_the_naive_one_is_not(two_groups, row, truth):
    found = two_groups.groups.iloc[row]
    assert found["theta_lower"] < truth < found["theta_upper"]
    assert found["theta_upper"] - found["theta_lower"] < 1.2
    assert not found["naive_theta_lower"] < truth < found["naive_theta_upper"]
    assert found["mean_counting_share"] == pytest.approx(0.5, abs=0.12)
    assert found["mean_alpha"] == pytest.approx(0.5, abs=0.12)


def test_series_and_groups_that_cannot_be_used_are_kept_and_explained(two_groups):
    assert (two_groups.n, len(two_groups.table)) == (400, 402)
    assert "needs 5 pairs" in two_groups.table["reason"].iloc[-1]
    assert two_groups.groups["n_series"].tolist() == [400, 200, 200, 0]
    assert np.isnan(two_groups.groups["theta"].iloc[-1])
    assert "failed_series" in two_groups.flags
    assert two_groups.params.loc["theta", "estimate"] == two_groups.groups["theta"].iloc[0]


def test_the_result_is_saved_drawn_and_reported(two_groups, tmp_path):
    loaded = ecofit.load_result(two_groups.save(tmp_path / "pooled.json"))
    assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(two_groups.to_dict())
    assert repr(loaded) == repr(two_groups)
    assert "400 of 402 series pooled" in repr(loaded)
    pd.testing.assert_frame_equal(loaded.to_frame(), two_groups.groups)
    labels = [label.get_text() for label in loaded.plot(Figure().subplots()).get_yticklabels()]
    assert labels == ["overall (400)", "<b>logistic (200)", "$sublinear$ (200)"]
    page = loaded.report(tmp_path / "pooled.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;logistic" in page
    assert "<b>logistic" not in page + loaded._repr_html_()


def test_exact_counts_give_the_true_theta_and_say_what_they_assume(tmp_path):
    fit = ecofit.pool_growth(census(300, length=30, theta=0.5), **EXACT)
    assert fit.params.loc["theta", "estimate"] == pytest.approx(0.5, abs=0.12)
    assert fit.flags == ("counting_error_ignored",)
    assert "Taking the counts as exact" in fit.report(tmp_path / "exact.html").read_text(encoding="utf-8")


@settings(max_examples=3)
@given(st.integers(0, 1000), st.floats(-20, 20))
def test_units_and_row_order_do_not_matter(seed, log_unit):
    data = census(seed=seed)
    changed = data.assign(abundance=data["abundance"] * np.exp(log_unit)).sample(frac=1, random_state=seed)
    first, second = (ecofit.pool_growth(one, **EXACT).params.to_numpy() for one in (data, changed))
    assert first == pytest.approx(second, abs=0.02)


def test_neither_sign_is_favoured():
    """The reciprocal of a θ-logistic population is one with the opposite θ."""
    data = simulated_census(1, 15, 1, "discrete").query("time != 7")
    inverse = data.assign(abundance=1 / data["abundance"])
    first, second = (ecofit.pool_growth(one, seed=1).profile["loglik"].to_numpy() for one in (data, inverse))
    assert first == pytest.approx(second[::-1], abs=0.01)


def test_copies_within_a_source_do_not_narrow_the_interval():
    single = census(20, length=25)
    copies = pd.concat(
        single.assign(source=single["series"], series=single["series"] + 100 * k) for k in range(9)
    )

    def width(data, **options):
        return np.ptp(ecofit.pool_growth(data, **EXACT, **options).params.to_numpy())

    clustered = width(copies)
    assert clustered > 0.7 * width(single)
    assert clustered > 2 * width(copies, clusters=None)


def test_a_single_source_is_flagged_and_still_gets_an_interval():
    fit = ecofit.pool_growth(census().assign(Source="one survey"), **EXACT)
    assert {"few_clusters", "few_series"} <= set(fit.flags)
    assert fit.params.loc["theta", "lower"] < fit.params.loc["theta", "upper"]


def test_steady_declines_are_flagged_and_do_not_reject_the_true_theta():
    fit = ecofit.pool_growth(simulated_census(1, 100, 1, "discrete", WORLDS["decline"]), seed=1)
    assert "many_trends" in fit.flags
    assert fit.params.loc["theta", "upper"] > 1


def test_zeros_are_counted_and_treated_as_missing():
    data = census()
    zero = data["time"] == 8
    zeros = ecofit.pool_growth(data.assign(abundance=data["abundance"].mask(zero, 0)), **EXACT)
    assert "many_zeros" in zeros.flags
    assert "12 zeros" in repr(zeros)
    pd.testing.assert_frame_equal(zeros.params, ecofit.pool_growth(data[~zero], **EXACT).params)


def test_awkward_series_leave_the_likelihood_finite():
    awkward = {
        "doubling": 2.0 ** np.arange(15),
        "typing error": [10, 12, 9, 11, 1e40, 10, 13, 9, 12, 11, 10, 12, 9, 11, 10],
        "nearly constant": 1e6 + np.arange(15) % 3,
        "constant": [50] * 15,
    }
    time = [*range(1, 9), *range(60, 67)]
    extra = [pd.DataFrame({"series": name, "time": time, "abundance": own}) for name, own in awkward.items()]
    fit = ecofit.pool_growth(pd.concat([census(4), *extra]), seed=1)
    assert np.isfinite(fit.profile["loglik"]).all()
    assert fit.table.query("status == 'failed'")["series"].tolist() == ["constant"]


def test_the_wide_layout_takes_groups_from_its_columns():
    data = census().assign(time=lambda table: table["time"] + 1990, kind=lambda table: table["series"] % 2)
    wide = data.pivot(index=["series", "kind"], columns="time", values="abundance").reset_index()
    first, second = (ecofit.pool_growth(one, by="kind", **EXACT).groups for one in (data, wide))
    pd.testing.assert_frame_equal(first, second)


def test_labels_may_stand_in_the_index():
    data = census().assign(source=lambda table: table["series"] % 3)
    indexed = data.set_index(["source", "series", "time"])
    assert ecofit.pool_growth(indexed, **EXACT).to_dict() == ecofit.pool_growth(data, **EXACT).to_dict()


def test_numbers_depend_on_neither_workers_nor_checkpoints(tmp_path, monkeypatch):
    data = census(5, tau=0.2)
    plain = ecofit.pool_growth(data, seed=1)
    spread = ecofit.pool_growth(data, seed=1, workers=2, checkpoint=tmp_path)
    monkeypatch.setattr(one_scale, "_map", None)
    resumed = ecofit.pool_growth(data, seed=1, checkpoint=tmp_path)
    assert plain.to_dict() == spread.to_dict() == resumed.to_dict()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (census(1), {}, "at least 2 series, and 1 of 1"),
        (census(length=4), {}, "0 of 12 can be used.*needs 5 pairs"),
        (census(), {"by": "series"}, "Every group holds a single series"),
        (
            census(),
            {"by": "time"},
            "Series '1' has more than one group in 'time': '1' in row 0 and '2' in row 1",
        ),
        (census(), {"clusters": "survey"}, "no column 'survey'"),
        (census().assign(kind=None), {"by": "kind"}, "label is missing"),
        (census(), {"observation_error": 0.2}, "True or False"),
        (census(), {"level": 95}, "give 0.95"),
        ([1, 2, 3], {}, "must be a pandas DataFrame"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.pool_growth(data, **options)
