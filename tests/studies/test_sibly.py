import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ecofit.report.document import Document
from ecofit.studies.base import Outcome
from ecofit.studies.sibly.analysis import median_interval
from ecofit.studies.sibly.paper import band_verdict


def test_without_data_the_demo_simulates_and_says_so(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("ECOFIT_DATA_DIR", raising=False)
    run = cli("demo", "--out", tmp_path, "--quick")
    summary = json.loads((tmp_path / "demo" / "summary.json").read_text())
    assert run.status == 0
    assert "SIMULATED" in run.out
    assert "SIMULATED" in summary["title"]
    assert (summary["results"]["data"], summary["data"]) == ("simulated", {})
    medians = {group: row["median"] for group, row in summary["results"]["groups"].items()}
    assert medians["logistic, exact counts"] == pytest.approx(1, abs=0.3)
    assert medians["sublinear, exact counts"] == pytest.approx(-0.25, abs=0.2)
    assert medians["logistic, rough counts"] < 0.4


def test_without_data_the_study_swaps_in_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("ECOFIT_DATA_DIR", raising=False)
    run = cli("reproduce", "sibly", "--out", tmp_path)
    assert run.status == 2
    assert "gpdd_data.rda" in run.err
    assert not list(tmp_path.iterdir())


def test_with_data_the_demo_is_the_study(cli, tmp_path, data_dir, monkeypatch):
    def run(settings, title):
        return Outcome(document=Document(title), results={"data": "real"}, options={})

    monkeypatch.setattr("ecofit.studies.sibly.run", run)
    assert "real GPDD" in cli("demo", "--out", tmp_path, "--quick").err
    assert json.loads((tmp_path / "demo" / "summary.json").read_text())["results"] == {"data": "real"}


def test_the_interval_for_a_median_resamples_whole_sources():
    values = np.random.default_rng(1).normal(size=40)
    reference = stats.bootstrap((values,), np.median, method="percentile", random_state=1).confidence_interval
    # Fifty copies of each source's value carry no more information than one.
    copies, sources = pd.Series(np.repeat(values, 50)), pd.Series(np.repeat(range(40), 50))
    assert median_interval(copies, sources, 4000, np.random.default_rng(2)) == pytest.approx(
        reference, abs=0.04
    )


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ((-0.5, -0.7, -0.2), "whole interval"),
        ((-0.1, -0.3, 0.1), "Agrees, but"),
        ((0.5, 0.2, 0.9), "above 0."),
    ],
)
def test_verdicts_follow_the_numbers(limits, verdict):
    assert verdict in band_verdict(pd.Series(limits, ["median", "lower", "upper"]))
