import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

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


def test_with_data_the_demo_gives_the_reference_figures(cli, tmp_path, data_dir):
    assert "real GPDD" in cli("demo", "--out", tmp_path, "--quick").err
    summary = json.loads((tmp_path / "demo" / "summary.json").read_text())
    results = summary["results"]
    assert (results["data"], results["series_flow"][-1]["remaining"]) == ("real", 1655)
    shares = {"excludes_logistic": 0.37, "excludes_sublinear": 0.16, "open_interval": 0.41}
    shares |= {"inside_sublinear_band": 0.004, "sublinear_beats_logistic": 0.69, "no_equilibrium": 0.015}
    assert {name: results["single_series"][name] for name in shares} == pytest.approx(shares, abs=0.005)
    assert results["agreement_with_sibly"]["spearman"] == pytest.approx(0.88, abs=0.005)
    assert results["agreement_with_sibly"]["close"] == pytest.approx(0.78, abs=0.005)
    # One replicate of each control, here and in the reference, leaves a sampling error near 0.03.
    assert results["shuffled_median_theta"] == pytest.approx(0.006, abs=0.06)
    logistic = [row["median"] for row in results["simulated_controls"] if row["true_theta"] == 1]
    assert logistic == pytest.approx([0.79, 0.39, 0.15, 0.05, 0.0], abs=0.09)
    # Euler's method with 500 steps a year, from the gamma law, for the logistic flows that are counted exactly.
    flow = results["continuous_controls"][0]
    assert (flow["median"], flow["excludes_logistic"]) == pytest.approx((0.099, 0.175), abs=0.05)
    assert "birds" in summary["claims"][1]["verdict"]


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
