import json

import numpy as np
import pandas as pd
import pytest

import ecofit
from ecofit import InputError, sample_growth, sample_growth_many

FEW = {"draws": 200, "chains": 2, "seed": 1}


@pytest.fixture(scope="module")
def table():
    table = ecofit.simulate_censuses(3, length=[20, 3, 25], seed=2).drop(columns="true_abundance")
    return table.assign(
        series=table["series"].map(
            dict(zip(table["series"].unique(), ["<b>a</b>", "short", "c"], strict=True))
        )
    )


@pytest.mark.parametrize("model", ["theta-logistic", "sublinear", "exponential"])
def test_a_saved_fit_gives_the_same_output(counts, model, tmp_path):
    fit = sample_growth(counts, model=model, **FEW)
    loaded = ecofit.load_result(fit.save(tmp_path / "fit.json"))
    assert repr(loaded) == repr(fit)
    assert loaded.checks().equals(fit.checks())
    assert loaded.to_frame().equals(fit.to_frame())
    assert "draws" not in json.loads(json.dumps(loaded.to_dict(), allow_nan=False))
    assert loaded.plot().get_xlabel()


def test_the_curve_and_the_projection_settle_at_k(counts):
    fit = sample_growth(counts, **FEW)
    at_k = fit.curve(400).iloc[0]
    assert at_k["lower"] < 0 < at_k["upper"]
    assert fit.compare().index[0] == "logistic"
    future = ecofit.project_growth(fit, horizon=30, initial=50, draws=500, seed=1).table
    assert future["median"].iloc[[0, -1]].tolist() == pytest.approx([50, 400], rel=0.1)
    with pytest.raises(InputError, match="observation_error"):
        fit.smoothed()


def test_predictive_checks_pass_the_model_and_catch_a_cycle(counts):
    assert sample_growth(counts, **FEW).checks()["reproduced"].all()
    cycle = 100 * np.exp(np.sin(np.arange(60) * 0.6))
    assert not sample_growth(cycle, **FEW).checks().loc["autocorrelation", "reproduced"]


def test_simulated_series_start_again_after_a_zero(counts):
    broken = np.where(np.arange(counts.size) == 10, 0, counts)
    simulated = sample_growth(broken, **FEW).simulate(prior=True)
    assert 10 not in simulated.columns
    assert simulated[11].to_numpy() == pytest.approx(counts[11])
    assert simulated[12].std() > 0


def test_a_row_is_the_single_fit_and_a_failure_is_a_row(table):
    fits = sample_growth_many(table, **FEW)
    rows = fits.table.set_index("series", drop=False)
    assert rows.loc["short", "status"] == "failed"
    assert "Only 2 transitions" in rows.loc["short", "reason"]
    assert "failed_series" in fits.flags
    pd.testing.assert_frame_equal(fits["c"].to_frame(), rows.loc[["c"]].reset_index(drop=True))
    with pytest.raises(InputError, match="no series 'd'"):
        fits["d"]


def test_a_batch_resumes_and_can_be_saved(table, tmp_path):
    first = sample_growth_many(table, checkpoint=tmp_path / "kept")
    again = sample_growth_many(table, checkpoint=tmp_path / "kept")
    assert len(list((tmp_path / "kept").iterdir())) == 1
    loaded = ecofit.load_result(again.save(tmp_path / "fits.json"))
    assert repr(loaded) == repr(first)
    assert loaded.to_dict() == first.to_dict()
    assert loaded.plot().get_xlabel().startswith("θ")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "2 of 3 series"),
        (["--series", "<b>a</b>"], "Predictive checks"),
        (["--model", "exponential"], "rate"),
    ],
)
def test_the_command_writes_a_report(cli, table, tmp_path, options, words):
    table.to_csv(tmp_path / "counts.csv", index=False)
    run = cli(
        "fit", "growth", tmp_path / "counts.csv", "--bayes", "--report", tmp_path / "fit.html", *options
    )
    assert run.status == 0
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert words in page
    assert "<b>a</b>" not in page
