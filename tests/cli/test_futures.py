import io

import numpy as np
import pandas as pd
import pytest

import ecofit

MODEL = ecofit.GrowthModel("beverton-holt", covariates=["rain"], removals="catch")
OPTIONS = ["--model", "beverton-holt", "--covariate", "rain", "--removals", "catch", "--seed", 1]


@pytest.fixture
def counts(tmp_path):
    columns = {"rain": np.sin(np.arange(30)), "catch": 40}
    table = ecofit.simulate_censuses(
        model=MODEL, parameters={"r": 1, "beta_rain": 0.2}, covariates=columns, seed=1
    )
    table.drop(columns=["series", "true_abundance"]).to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


def test_scenarios_on_the_command_line_equal_those_in_python(cli, counts):
    futures = ["--future", "rain=mean", "--scenario", "shut:catch=0", "--scenario", "more:catch=50,90"]
    run = cli("project", counts, *OPTIONS, *futures, "--horizon", 2, "--format", "csv")
    expected = ecofit.project_growth(
        ecofit.fit_growth(ecofit.read_table(counts), model=MODEL),
        future={"rain": "mean"},
        scenarios={"shut": {"catch": 0}, "more": {"catch": [50, 90]}},
        horizon=2,
        seed=1,
    )
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.out)), expected.table, check_dtype=False)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "--future rain=mean"),
        (["--future", "rain"], "Cannot read --future"),
        (["--future", "rain=1", "--future", "rain=2"], "twice"),
        (["--scenario", "catch=0"], "Cannot read --scenario"),
    ],
)
def test_an_unclear_future_is_refused(cli, counts, given, message):
    assert message in " ".join(cli("project", counts, *OPTIONS, *given).err.split())


def test_power_for_another_law(cli):
    truth = ["--parameter", "r=1", "--parameter", "K=900", "--sigma", 0.1, "--between", "beta_rain=0,0.5"]
    design = ["--values", "rain=-1,0,1", "--values", "catch=40", "--transitions", 20, "--depth", 1]
    out = " ".join(cli("power", *OPTIONS, *truth, *design, "--workers", 1).out.split())
    assert "beta_rain = 0 from beta_rain = 0.5 with 80% power, whichever is true: starting at K, 20." in out


def test_power_plans_an_experiment(cli):
    design = ["--design", "curve", "--sigma", 0.02, "--depth", 0.01, "--points", 12, "--replicates", 3]
    out = " ".join(cli("power", *design, "--no-lag", "--blank", 0.01, "--precision", 0.5).out.split())
    assert "its start and a blank of 0.01 K" in out
    assert "±0.5 with 80% power, whichever value is true, is 3 replicates of 12 readings" in out
