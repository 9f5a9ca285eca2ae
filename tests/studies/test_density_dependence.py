import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ecofit.studies.density_dependence import verdict
from ecofit.studies.density_dependence.analysis import Analysis, _selections, flow_gain
from ecofit.studies.density_dependence.experiments import DYNAMICS
from ecofit.studies.density_dependence.worlds import WORLDS, simulated_census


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


def analysis(real=(-0.6, -0.1), left_out=(-0.8, 0.2), drift=0.7, drift_flags="", gain=(-9, 9), faked=0.0):
    parts = [
        ("main", "overall", real),
        ("main", "birds", real),
        ("left_out", "without source 1, birds", left_out),
    ]
    rows = [
        {"subset": subset, "part": part, "group": group}
        | limits(*ends)
        | {"flow_gain": np.mean(gain), "flow_gain_lower": gain[0], "flow_gain_upper": gain[1]}
        for subset in ("sibly", "strict")
        for part, group, ends in parts
    ]
    met = {"true_theta": 1.0} | limits(0.7, 1.3)
    broken = [
        met | {"world": "heavy_tails"},
        met | {"world": "fast_drift"} | limits(drift - 0.2, drift + 0.2, drift_flags),
        {"world": "skew", "true_theta": 0.0} | limits(faked - 0.1, faked + 0.1),
        {"world": "crashes", "true_theta": -0.25} | limits(faked - 0.1, faked + 0.1),
    ]
    recovery = [met | {"true_dynamics": truth, "seed": truth} for truth in DYNAMICS]
    recovery.append(met | {"true_dynamics": "continuous", "true_theta": 2.0, "seed": "steep"})
    tables = [
        [row | {"dynamics": kind} for row in part for kind in DYNAMICS] for part in (rows, recovery, broken)
    ]
    return Analysis(*map(pd.DataFrame, tables), {})


def said(found):
    flowed = found.under("continuous")
    parts = [verdict.on_flow(found), verdict.on_skew(found), verdict.on_mistaken_dynamics(found)]
    return " ".join(
        [*verdict.finding(found), *parts, verdict.on_preference(flowed), verdict.on_assumptions(flowed)]
    )


@pytest.mark.parametrize(
    ("changes", "expected", "words"),
    [
        ({}, "rejected", "below the logistic value of 1, and no fault"),
        ({"real": (1.5, 2.5), "left_out": (1.2, 3)}, "rejected", "above the logistic value"),
        ({"real": (0.4, 1.3)}, "compatible", "does not rule out logistic growth"),
        ({"drift": -0.2}, "doubtful", "in 1 of 2 censuses, with fast-drifting K"),
        ({"drift": -2.0}, "doubtful", "in the same range"),
        ({"drift": -0.2, "drift_flags": "many_trends"}, "rejected", "None of them reached"),
        ({"left_out": (-1, 1.5)}, "doubtful", "depends on which data sources"),
        ({"real": (-0.6, 0.1)}, "rejected", "neither set can tell it from Gompertz"),
        ({"real": (0.1, 0.4)}, "rejected", "outside the interval of both sets"),
        ({}, "rejected", "prefer neither clearly"),
        ({"gain": (5, 9)}, "rejected", "prefer the flow"),
        ({"gain": (-9, -5)}, "rejected", "prefer the map"),
        ({"gain": (-9, -5)}, "rejected", "Yearly steps fit better"),
        (
            {"faked": 0.4},
            "rejected",
            "score 0.40 if they have rare crashes, and logistic ones from 0.70 to 1.00",
        ),
        ({"faked": -0.3}, "rejected", "rare booms can make Gompertz growth look sublinear"),
        ({"real": (0.4, 1.3), "faked": 0.5}, "compatible", "With rare crashes, sublinear growth reaches"),
        ({"real": (0.4, 1.3)}, "compatible", "No sublinear census was estimated within"),
        (
            {"faked": 0.95},
            "rejected",
            "rare booms or rare crashes can make a flow with θ at or below 0 look logistic",
        ),
    ],
)
def test_the_verdict_follows_the_numbers(changes, expected, words):
    found = analysis(**changes)
    assert verdict.judge(found.under("continuous")).logistic == expected
    assert words in said(found)


@pytest.mark.parametrize(
    ("real", "start"), [((-0.6, -0.1), "Agrees"), ((-2, 0.1), "Compatible"), ((0.2, 0.6), "Differs")]
)
def test_the_sublinear_claim_needs_the_whole_interval(real, start):
    found = analysis(real)
    assert verdict.claims(found)[1].verdict.startswith(start)


def test_a_difference_between_the_dynamics_leads_the_finding():
    found = analysis()
    assert "turns on" not in said(found)
    found.estimates.loc[
        found.estimates["dynamics"] == "continuous", ["theta", "theta_lower", "theta_upper"]
    ] += 3
    assert verdict.finding(found)[1].startswith("These data do not settle it")
    assert "by at least 3.00 in the real sets" in said(found)


def test_sources_and_fur_returns_are_left_out_in_turn():
    source = np.repeat([12, 2, 3, 4, 5, 6], [6, 5, 4, 3, 2, 1])
    series = pd.DataFrame({"cluster": source, "group": "mammals", "harvest": np.isin(source, [12, 6])})
    sizes = {name: chosen.sum() for _, name, chosen in _selections(series)}
    assert sizes["without source 12, fur returns"] == 15
    assert sizes["without source 5, mammals"] == 19
    assert sizes["without its 5 largest sources"] == 1
    assert sizes["without any harvests or fur returns"] == 14


def test_copies_within_a_source_do_not_narrow_the_gains_interval():
    gains = np.random.default_rng(1).normal(size=20)
    copied = flow_gain(np.repeat(gains / 5, 5), np.repeat(np.arange(20), 5))
    assert copied == pytest.approx(flow_gain(gains, np.arange(20)))
    assert list(copied.values())[1:] == pytest.approx(
        20 * np.array(stats.ttest_1samp(gains, 0).confidence_interval())
    )


def changes(census, lag=1):
    return np.log(census["abundance"].replace(0, np.nan)).groupby(census["series"]).diff(lag).dropna()


def test_simulated_flows_have_the_left_skew_of_logistic_growth():
    logistic, gompertz = (simulated_census(theta, 300, 1, "continuous", counting_share=0) for theta in (1, 0))
    assert logistic.groupby("series").size().agg(["min", "max"]).tolist() == [12, 40]
    # The gamma law has a mean of K, and the normal a mean logarithm of ln K.
    assert logistic["abundance"].mean() == pytest.approx(1, abs=0.04)
    assert np.log(gompertz["abundance"]).mean() == pytest.approx(0, abs=0.04)
    assert np.log(logistic["abundance"]).skew() < -0.5


def test_each_fault_leaves_its_mark():
    plain = simulated_census(0, 2000, 1, "discrete")
    census = {name: simulated_census(0, 2000, 1, "discrete", world) for name, world in WORLDS.items()}
    assert changes(census["fast_drift"], 20).var() > 2 * changes(plain, 20).var()
    assert changes(census["decline"]).mean() == pytest.approx(-0.06, abs=0.01)
    assert changes(census["autocorrelation"], 10).var() > 1.2 * changes(plain, 10).var()
    assert changes(census["heavy_tails"]).kurt() > changes(plain).kurt() + 2
    assert changes(census["delay"], 3).var() > 1.5 * changes(plain, 3).var()
    assert changes(census["skew"]).skew() > changes(plain).skew() + 0.05
    assert 0.01 < (census["poisson"]["abundance"] == 0).mean() < 0.1
