import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ecofit

EXAMPLE = Path(__file__).parents[2] / "data" / "simulated_production.csv"
ROWS = pd.read_csv(EXAMPLE)


@pytest.fixture
def fit(cli):
    return lambda options, path=EXAMPLE: cli("fit", "power-law", path, *options.split())


def table_of(run):
    assert run.status == 0, run.err
    return pd.read_csv(io.StringIO(run.out))


def test_the_command_gives_the_numbers_of_the_function(fit):
    options = "--x Biomass --y production --covariate temperature --clusters site --against 2/3 --format csv"
    expected = ecofit.fit_power_law(
        ROWS["biomass"],
        ROWS["production"],
        covariates=ROWS[["temperature"]],
        clusters=ROWS["site"],
        against=2 / 3,
    )
    numbers = expected.to_frame().select_dtypes("number")
    pd.testing.assert_frame_equal(table_of(fit(options))[numbers.columns], numbers)


def test_groups_are_fitted_compared_and_reported(fit, tmp_path):
    run = fit(f"--by community --compare --format json --report {tmp_path / 'fits.html'}")
    found = json.loads(run.out)
    assert found["common"]["lower"] < 0.75 < found["common"]["upper"]
    assert "lake plankton" in (tmp_path / "fits.html").read_text(encoding="utf-8")


def test_predictions_and_comparisons_are_the_csv_when_asked_for(fit):
    predicted = table_of(fit("--by community --predict 10 --predict 100 --format csv"))
    assert len(predicted) == 8
    assert (predicted["mean"] > predicted["median"]).all()
    assert table_of(fit("--compare --format csv"))["model"].tolist() == [
        "power-law",
        "proportional",
        "logistic",
    ]
    assert "neither the median nor the mean" in " ".join(fit("--method sma --predict 10").out.split())


def test_logged_columns_give_the_same_fit(fit, tmp_path):
    np.log(ROWS[["biomass", "production"]]).to_csv(path := tmp_path / "logs.csv", index=False)
    pd.testing.assert_frame_equal(
        table_of(fit("--logged ln --format csv", path)), table_of(fit("--format csv"))
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--x biomas", "Did you mean 'biomass'"),
        ("--x site", "line 2: 'G01'"),
        ("--against 1/0", "--against takes"),
        ("--x-error 0.1", "--x-error belongs to the Bayesian model"),
        ("--bayes --method sma", "--method does not go with --bayes"),
        ("--bayes --compare", "--compare needs no --bayes"),
        ("--bayes --prior exponent", "Cannot read --prior"),
        ("--compare --predict 3", "--predict does not go with --compare"),
        ("--by biomass", "None of the"),
        ("--predict -1", "must be positive"),
    ],
)
def test_refusals(fit, options, message):
    run = fit(options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_unusual_column_names_must_be_given(fit, tmp_path):
    ROWS.rename(columns={"biomass": "stock"}).to_csv(path := tmp_path / "stock.csv", index=False)
    assert "with --x COLUMN" in fit("", path).err
