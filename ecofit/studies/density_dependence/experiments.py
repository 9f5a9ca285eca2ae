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
LOGISTIC, GOMPERTZ, SUBLINEAR = 1.0, 0.0, -0.25
# Gompertz growth has no skew, so any θ that a fault gives it is the fault's. Sublinear growth gets faults that
# might hide it.
_FAULTS = {
    LOGISTIC: ("fast_drift", "autocorrelation", "heavy_tails", "skew", "poisson", "delay", "combined"),
    GOMPERTZ: ("skew", "poisson"),
    SUBLINEAR: ("crashes", "combined"),
}


def recovery_runs(n_series: int, runs: int, seed: int, **batch: Any) -> pd.DataFrame:
    """Censuses that meet the assumptions of ``true_dynamics``, with one row for each ``dynamics`` fitted."""
    rows = []
    for case, (truth, theta) in enumerate(itertools.product(DYNAMICS, (SUBLINEAR, LOGISTIC))):
        for own in seeds(seed, case, runs):
            census = simulated_census(theta, n_series, own, truth, NO_FAULT)
            fits = [pooled(census, dynamics, own, **batch) for dynamics in DYNAMICS]
            known = {"true_dynamics": truth, "true_theta": theta}
            rows += [known | fit | {"flow_gain": fits[1]["loglik"] - fits[0]["loglik"]} for fit in fits]
    return pd.DataFrame(rows)


def broken_runs(n_series: int, seed: int, *, few: bool = False, **batch: Any) -> pd.DataFrame:
    """One census for each fault and dynamics, fitted with its own dynamics. With ``few``, one fault for each θ."""
    cases = [(theta, name) for theta, names in _FAULTS.items() for name in names[: 1 if few else None]]
    rows = []
    for case, ((theta, name), dynamics) in enumerate(itertools.product(cases, DYNAMICS), start=100):
        (own,) = seeds(seed, case, 1)
        census = simulated_census(theta, n_series, own, dynamics, WORLDS[name])
        rows.append({"world": name, "true_theta": theta} | pooled(census, dynamics, own, **batch))
    return pd.DataFrame(rows)


def summarise_runs(runs: pd.DataFrame, by: str | list[str]) -> pd.DataFrame:
    """Means over the runs of each case, and how many intervals held the truth."""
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
        covered=("covered", "sum"),
        flagged_for_trends=("flagged", "sum"),
    )


def seeds(seed: int, case: int, runs: int) -> list[int]:
    return [int(value) for value in np.random.SeedSequence([seed, case]).generate_state(runs)]


def pooled(census: pd.DataFrame, dynamics: str, seed: int, **options: Any) -> dict[Any, Any]:
    fit = pool_growth(census, model=GrowthModel(dynamics=dynamics), step=1, seed=seed, **options)
    overall = fit.groups.iloc[0].drop(["group", "n_clusters", "effective_clusters"])
    return {"dynamics": dynamics, "seed": seed, **overall}
