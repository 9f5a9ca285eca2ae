"""The protocols of the two studies. benchmarks/community_accuracy.py checks their full tables."""

import numpy as np
import pandas as pd
import pytest

from ecofit.studies.stability.diversity import all_alive_when_slow
from ecofit.studies.stability.setting import MODELS, halfway, paper_start, trend
from ecofit.studies.thresholds.floor_map import lowest_point
from ecofit.studies.thresholds.protocol import score
from ecofit.theory import random_community

DRAWS = 100
# Three standard errors of a share, at most.
TOLERANCE = 1.5 / DRAWS**0.5


@pytest.mark.parametrize(
    ("model", "start", "floor", "S", "surviving", "stable", "feasible"),
    [
        ("logistic", "random", 0, 20, 0.94, 1, 0.30),
        ("sublinear", "random", 0, 20, 1, 0.46, 0.46),
        ("sublinear", "random", 0.015, 30, 0.98, 0.89, 0.61),
        ("sublinear", "random", 0.03, 30, 0.97, 0.86, 0.33),
        ("sublinear", "random", 0.03, 100, 0.92, 1, 0),
        ("sublinear", "uniform", 0.03, 100, 1, 1, 1),
    ],
)
def test_the_critiques_measures_match_an_independent_calculation(
    model, start, floor, S, surviving, stable, feasible
):
    means = pd.DataFrame(score(model, start, floor, S, seed) for seed in range(DRAWS)).mean()
    assert means["surviving"] == pytest.approx(surviving, abs=0.03)
    assert [means["stable"], means["feasible"]] == pytest.approx([stable, feasible], abs=TOLERANCE)


def test_a_runaway_has_no_surviving_share():
    run = score("sublinear", "random", 0.03, 4, seed=1)
    assert (run["runaway"], run["stable"], np.isnan(run["surviving"])) == (True, False, True)


@pytest.mark.parametrize("start", ["random", "uniform"])
def test_one_run_with_no_floor_gives_the_highest_floor_that_all_survive(start):
    for seed in range(4):
        lowest = lowest_point(start, 60, seed)["lowest"]
        verdicts = [
            score("sublinear", start, lowest * factor, 60, seed)["feasible"] for factor in (0.999, 1.001)
        ]
        assert verdicts == [True, False]


def test_stopping_early_gives_the_authors_logistic_share():
    def alive(seed):
        community = random_community(MODELS["logistic"], S=30, mu=0.01, sigma=0.005, seed=seed)
        return all_alive_when_slow(community, paper_start(seed, 30))

    assert np.mean([alive(seed) for seed in range(DRAWS)]) == pytest.approx(0.76, abs=TOLERANCE)


@pytest.mark.parametrize(
    ("shares", "direction"), [([0.1, 0.3, 0.7, 0.9], "rises"), ([0.9, 0.7, 0.3, 0.1], "falls")]
)
def test_the_half_way_point_and_its_limits(shares, direction):
    cells = pd.DataFrame({"S": [10, 20, 30, 40], "stable": shares})
    cells = cells.assign(stable_lower=cells["stable"] - 0.1, stable_upper=cells["stable"] + 0.1)
    assert halfway(cells, "S") == pytest.approx((25, 22.5, 27.5))
    assert trend(cells) == direction
    assert np.isnan(halfway(cells.head(2), "S").estimate)
    assert trend(cells.assign(stable_lower=0, stable_upper=1)) == "does not clearly change"
