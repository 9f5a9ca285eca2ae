import numpy as np
import pandas as pd
import pytest

from ecofit import InputError, compare_sad, fit_sad, fit_sad_many

COUNTS = [1, 1, 2, 3, 5, 8, 13, 40, 90, 300]


def test_a_zero_is_left_out_and_counted():
    fit = fit_sad([0, 1, 1, 2, 5, 20, None])
    assert (fit.n, fit.n_zero, fit.n_missing) == (5, 1, 1)
    assert {"zeros_left_out", "missing_left_out"} <= set(fit.flags)
    assert fit.params.equals(fit_sad([1, 1, 2, 5, 20]).params)


def test_nine_singletons_and_a_doubleton():
    assert fit_sad([1] * 9 + [2], model="log-series").params.loc["alpha", "estimate"] == pytest.approx(
        53.2806, abs=1e-4
    )


def test_a_count_above_a_million_is_fitted_by_every_model():
    table = compare_sad([*COUNTS, 3_000_000]).table
    assert np.isfinite(table["loglik"]).all()


@pytest.mark.parametrize(
    ("counts", "model", "flag"),
    [
        ([1] * 30 + [2, 2, 3, 2_000_000], "poisson-lognormal", "runaway"),
        ([1] * 30 + [2, 2, 3, 500], "negative-binomial", "runaway"),
        ([20, 21, 19, 20, 20, 21], "poisson-lognormal", "no_spread"),
        ([1, 5, 30], "poisson-lognormal", "aicc_undefined"),
        (pd.DataFrame({"year": range(10), "count": COUNTS}), "log-series", "rows_may_be_times"),
        (COUNTS, "lognormal", "counts_as_continuous"),
    ],
)
def test_doubtful_fits_are_flagged(counts, model, flag):
    assert flag in fit_sad(counts, model=model).flags


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        ([1, 1, 2.5, 5, 20], {}, "2.5 is not a whole number.*'lognormal'"),
        ([1] * 10, {"model": "log-series"}, "no finite estimate"),
        ([1, 2, -3], {}, "row 2: -3 is negative"),
        ([1, "many", 3], {}, "'many' is not a finite number"),
        ([4, 9], {}, "at least 3 species"),
        ([], {}, "at least 3 species"),
        (COUNTS, {"model": "logseries"}, "Did you mean 'log-series'"),
        (COUNTS, {"truncation": 0.5}, "applies only to"),
        (COUNTS, {"model": "truncated-lognormal", "truncation": 2}, "2 abundances are below it"),
        (COUNTS, {"bootstrap": 5}, "at least 20"),
        (
            pd.DataFrame({"species": range(10), "n": COUNTS, "mass": COUNTS}),
            {},
            "could each be the abundance",
        ),
        (COUNTS, {"species": "name"}, "apply to a table"),
    ],
)
def test_refusals(counts, options, words):
    with pytest.raises(InputError, match=words):
        fit_sad(counts, **options)


@pytest.fixture
def matrix():
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.lognormal(1, 1.5, 30), (12, 30))
    return pd.DataFrame(counts).add_prefix("sp").rename_axis(index="site", columns="species")


def test_every_layout_gives_the_same_fit(matrix):
    long = matrix.stack().rename("count").reset_index()
    expected = fit_sad(matrix.sum().tolist()).params
    for layout in (
        matrix,
        matrix.to_numpy(),
        matrix.reset_index(),
        long,
        long[::-1],
        matrix.sum().to_frame("n"),
    ):
        pd.testing.assert_frame_equal(fit_sad(layout).params, expected)


def test_a_batch_matches_single_fits_and_keeps_failures(matrix, tmp_path):
    matrix.iloc[3] = 1
    options = {"model": "log-series", "bootstrap": 20, "seed": 1}
    fits = fit_sad_many(matrix.reset_index(), checkpoint=tmp_path, **options)
    table = fits.table
    assert (
        table.loc[0, "alpha"] == fit_sad(matrix.iloc[0], model="log-series").params.loc["alpha", "estimate"]
    )
    assert table.loc[3, "status"] == "failed"
    assert "failed_communities" in fits.flags
    long = matrix.stack().rename("count").reset_index()
    resumed = fit_sad_many(matrix.reset_index(), checkpoint=tmp_path, **options)
    pd.testing.assert_frame_equal(resumed.table, table)
    assert fit_sad_many(long, by="site", **options).table["p_value"].equals(table["p_value"])
