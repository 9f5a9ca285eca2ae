import numpy as np
import pandas as pd
import pytest

from ecofit.studies.density_dependence import verdict
from ecofit.studies.density_dependence.analysis import Analysis, _selections
from ecofit.studies.density_dependence.worlds import WORLDS, World, assumed_census, broken_census


def limits(lower, upper, flags=""):
    theta = (lower + upper) / 2
    row = {
        "theta": theta,
        "theta_lower": lower,
        "theta_upper": upper,
        "naive_theta": theta / 2,
        "flags": flags,
    }
    return row | {"n_series": 100, "mean_alpha": 0.5, "mean_counting_share": 0.5}


def analysis(real=(-0.6, -0.1), left_out=(-0.8, 0.2), drift=0.7, drift_flags=""):
    parts = [
        ("main", "overall", real),
        ("main", "birds", real),
        ("left_out", "without source 1, birds", left_out),
    ]
    rows = [
        {"subset": subset, "part": part, "group": group} | limits(*ends)
        for subset in ("sibly", "strict")
        for part, group, ends in parts
    ]
    met = {"true_theta": 1.0} | limits(0.7, 1.3)
    broken = [
        met | {"world": "heavy_tails"},
        met | {"world": "drift"} | limits(drift - 0.2, drift + 0.2, drift_flags),
    ]
    return Analysis(pd.DataFrame(rows), pd.DataFrame([met]), pd.DataFrame(broken), {})


@pytest.mark.parametrize(
    ("changes", "expected", "words"),
    [
        ({}, "rejected", "below the logistic value of 1, and no fault"),
        ({"real": (1.5, 2.5), "left_out": (1.2, 3)}, "rejected", "above the logistic value"),
        ({"real": (0.4, 1.3)}, "compatible", "does not rule out logistic growth"),
        ({"drift": -0.2}, "doubtful", "in 1 of 2 censuses, with drifting K"),
        ({"drift": -2.0}, "doubtful", "in the same range"),
        ({"drift": -0.2, "drift_flags": "many_trends"}, "rejected", "None of them reached"),
        ({"left_out": (-1, 1.5)}, "doubtful", "depends on which data sources"),
        ({"real": (-0.6, 0.1)}, "rejected", "neither set can tell it from Gompertz"),
        ({"real": (0.1, 0.4)}, "rejected", "outside the interval of both sets"),
    ],
)
def test_the_verdict_follows_the_numbers(changes, expected, words):
    found = analysis(**changes)
    judged = verdict.judge(found)
    assert judged.logistic == expected
    assert words in " ".join(verdict.finding(found, judged))


@pytest.mark.parametrize(
    ("real", "start"), [((-0.6, -0.1), "Agrees"), ((-2, 0.1), "Compatible"), ((0.2, 0.6), "Differs")]
)
def test_the_sublinear_claim_needs_the_whole_interval(real, start):
    found = analysis(real)
    assert verdict.claims(found, verdict.judge(found))[1].verdict.startswith(start)


def test_sources_and_fur_returns_are_left_out_in_turn():
    source = np.repeat([12, 2, 3, 4, 5, 6], [6, 5, 4, 3, 2, 1])
    series = pd.DataFrame({"cluster": source, "group": "mammals", "harvest": np.isin(source, [12, 6])})
    sizes = {name: chosen.sum() for _, name, chosen in _selections(series)}
    assert sizes["without source 12, fur returns"] == 15
    assert sizes["without source 5, mammals"] == 19
    assert sizes["without its 5 largest sources"] == 1
    assert sizes["without any harvests or fur returns"] == 14


def changes(census, lag=1):
    return np.log(census["abundance"].replace(0, np.nan)).groupby(census["series"]).diff(lag).dropna()


def test_a_world_without_faults_is_the_assumed_one():
    plain, assumed = broken_census(World("", ""), 1, 2000, seed=1), assumed_census(1, 2000, seed=1)
    assert plain.groupby("series").size().agg(["min", "max"]).tolist() == [12, 40]
    for lag in (1, 10):
        assert changes(plain, lag).abs().mean() == pytest.approx(changes(assumed, lag).abs().mean(), rel=0.03)


def test_each_fault_leaves_its_mark():
    plain = broken_census(World("", ""), 0, 2000, seed=1)
    census = {name: broken_census(world, 0, 2000, seed=1) for name, world in WORLDS.items()}
    assert (
        changes(plain, 20).var()
        < changes(census["drift"], 20).var()
        < changes(census["fast_drift"], 20).var()
    )
    assert changes(census["decline"]).mean() == pytest.approx(-0.06, abs=0.01)
    assert changes(census["autocorrelation"], 10).var() > 1.2 * changes(plain, 10).var()
    assert changes(census["heavy_tails"]).kurt() > changes(plain).kurt() + 2
    assert changes(census["delay"], 3).var() > 1.5 * changes(plain, 3).var()
    assert 0.01 < (census["poisson"]["abundance"] == 0).mean() < 0.1
