"""What the pooled estimators return when the truth is known."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.growth.engines.pooling.api import pool_growth
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.studies.density_dependence.worlds import NO_FAULT, WORLDS, simulated_census

DYNAMICS = ("discrete", "continuous")
STEEP, LOGISTIC, GOMPERTZ, SUBLINEAR = 2.0, 1.0, 0.0, -0.25
_TRUTHS = (*itertools.product(DYNAMICS, (SUBLINEAR, LOGISTIC)), ("continuous", STEEP))
# Gompertz growth has no skew, so any θ that a fault gives it is the fault's. Sublinear growth gets the fault that
# might hide it.
_FAULTS = {
    LOGISTIC: ("fast_drift", "autocorrelation", "heavy_tails", "skew", "poisson", "delay", "combined"),
    GOMPERTZ: ("skew", "poisson"),
    SUBLINEAR: ("crashes",),
}


def recovery_runs(n_series: int, runs: int, seed: int, *, few: bool = False, **batch: Any) -> pd.DataFrame:
    """Censuses that meet the assumptions of ``true_dynamics``, with one row for each ``dynamics`` fitted.

    With ``few``, none is sublinear.
    """
    rows = []
    for case, (truth, theta) in enumerate(pair for pair in _TRUTHS if not few or pair[1] != SUBLINEAR):
        for own in seeds(seed, case, runs):
            census = simulated_census(theta, n_series, own, truth, NO_FAULT)
            fits = [pooled(census, dynamics, own, **batch) for dynamics in DYNAMICS]
            known = {"true_dynamics": truth, "true_theta": theta}
            rows += [known | fit | {"flow_gain": fits[1]["loglik"] - fits[0]["loglik"]} for fit in fits]
    return pd.DataFrame(rows)


def broken_runs(n_series: int, runs: int, seed: int, *, few: bool = False, **batch: Any) -> pd.DataFrame:
    """Censuses with each fault and dynamics, fitted with their own dynamics. With ``few``, one fault for each θ."""
    cases = [(theta, name) for theta, names in _FAULTS.items() for name in names[: 1 if few else None]]
    rows = []
    for case, ((theta, name), dynamics) in enumerate(itertools.product(cases, DYNAMICS), start=100):
        for own in seeds(seed, case, runs):
            census = simulated_census(theta, n_series, own, dynamics, WORLDS[name])
            rows.append({"world": name, "true_theta": theta} | pooled(census, dynamics, own, **batch))
    return pd.DataFrame(rows)


def summarise_runs(runs: pd.DataFrame, by: str | list[str]) -> pd.DataFrame:
    """Means over the runs of each case, the range of θ, and how many intervals held the truth."""
    marked = runs.assign(
        covered=runs["true_theta"].between(runs["theta_lower"], runs["theta_upper"]),
        flagged=runs["flags"].str.contains("many_trends"),
    )
    means = runs.columns.intersection(
        ["theta", "naive_theta", "mean_alpha", "mean_counting_share", "flow_gain"]
    )
    return marked.groupby(by, sort=False).agg(
        runs=("theta", "size"),
        **{name: (name, "mean") for name in means},
        lowest_theta=("theta", "min"),
        highest_theta=("theta", "max"),
        covered=("covered", "sum"),
        flagged_for_trends=("flagged", "sum"),
    )


def seeds(seed: int, case: int, runs: int) -> list[int]:
    return [int(value) for value in np.random.SeedSequence([seed, case]).generate_state(runs)]


def pooled(census: pd.DataFrame, dynamics: str, seed: int, **options: Any) -> dict[Any, Any]:
    fit = pool_growth(census, model=GrowthModel(dynamics=dynamics), step=1, seed=seed, **options)
    overall = fit.groups.iloc[0].drop(["group", "n_clusters", "effective_clusters"])
    return {"dynamics": dynamics, "seed": seed, **overall}
