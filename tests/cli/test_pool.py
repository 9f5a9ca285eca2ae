import io
import json

import pandas as pd
import pytest

import ecofit


@pytest.fixture
def counts(tmp_path):
    data = ecofit.simulate_censuses(8, length=15, sigma=0.3, tau=0.2, seed=1).drop(columns="true_abundance")
    data = data.assign(kind=data["series"] % 2, source=data["series"] % 4).rename(columns={"series": "herd"})
    data.to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


def test_the_command_gives_the_functions_numbers(cli, counts):
    run = cli("pool", counts, "--series", "herd", "--group", "kind", "--seed", 1, "--format", "csv")
    expected = ecofit.pool_growth(ecofit.read_table(counts), series="herd", group="kind", seed=1).groups
    columns = ["n_clusters", "theta", "theta_lower", "naive_theta"]
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.out))[columns], expected[columns])
    assert "Clusters are told apart by 'source'" in run.err


def test_counting_error_and_clusters_can_be_turned_off(cli, counts):
    run = cli("pool", counts, "--by", "herd", "--no-observation-error", "--independent", "--format", "json")
    found = json.loads(run.out)
    assert found["observation_error"] is False
    assert "Clusters" not in " ".join(found["notes"])


def test_a_covariate_gets_a_coefficient(cli, counts):
    run = cli(
        "pool",
        counts,
        "--series",
        "herd",
        "--covariate",
        "time",
        "--no-observation-error",
        "--format",
        "json",
    )
    trend = json.loads(run.out)["params"]["beta_time"]
    assert trend["lower"] < trend["estimate"] < trend["upper"]


@pytest.mark.bayes
@pytest.mark.long
def test_the_hierarchical_model_gives_the_spread_of_theta(cli, counts):
    run = cli("pool", counts, "--by", "herd", "--hierarchical", "--seed", 1, "--format", "json")
    assert json.loads(run.out)["params"]["theta_sd"]["estimate"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--by", "kind"], "more than one count"),
        (["--by", "herd", "--group", "herd"], "Every group holds a single series"),
        (["--by", "herd", "--model", "hassell"], "only the law 'theta-logistic'"),
        (["--by", "herd", "--covariate", "rain"], "'rain'"),
        (["--clusters", "kind", "--independent"], "contradict"),
        (["--series", "herd", "--clusters", "knd", "--hierarchical"], "Did you mean 'kind'"),
    ],
)
def test_refusals(cli, counts, arguments, message):
    run = cli("pool", counts, "--independent" if "--by" in arguments else "--observation-error", *arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
