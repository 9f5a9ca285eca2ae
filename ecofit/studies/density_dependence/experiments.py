"""What the pooled estimator returns when the truth is known."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.growth.engines.pooling.api import pool_growth
from ecofit.studies.density_dependence.worlds import WORLDS, assumed_census, broken_census

TRUE_THETAS = (-0.5, -0.25, 0.0, 0.5, 1.0)
LOGISTIC = 1.0


def recovery_runs(n_series: int, runs: int, seed: int, **batch: Any) -> pd.DataFrame:
    """One row for each census that meets the assumptions."""
    rows = [
        {"true_theta": theta} | _pooled(assumed_census(theta, n_series, own), own, batch)
        for case, theta in enumerate(TRUE_THETAS)
        for own in _seeds(seed, case, runs)
    ]
    return pd.DataFrame(rows)


def broken_runs(n_series: int, runs: int, seed: int, **batch: Any) -> pd.DataFrame:
    """One row for each census of logistic populations that breaks an assumption."""
    rows = [
        {"world": name, "true_theta": LOGISTIC}
        | _pooled(broken_census(world, LOGISTIC, n_series, own), own, batch)
        for case, (name, world) in enumerate(WORLDS.items(), start=len(TRUE_THETAS))
        for own in _seeds(seed, case, runs)
    ]
    return pd.DataFrame(rows)


def summarise_runs(runs: pd.DataFrame, by: str) -> pd.DataFrame:
    """Means over the runs of each case, and how many intervals held the truth."""
    marked = runs.assign(
        covered=runs["true_theta"].between(runs["theta_lower"], runs["theta_upper"]),
        flagged=runs["flags"].str.contains("many_trends"),
    )
    means = ("theta", "naive_theta", "mean_alpha", "mean_counting_share")
    return marked.groupby(by, sort=False).agg(
        runs=("theta", "size"),
        **{name: (name, "mean") for name in means},
        covered=("covered", "sum"),
        flagged_for_trends=("flagged", "sum"),
    )


def _seeds(seed: int, case: int, runs: int) -> list[int]:
    return [int(value) for value in np.random.SeedSequence([seed, case]).generate_state(runs)]


def _pooled(census: pd.DataFrame, seed: int, batch: dict[str, Any]) -> dict[Any, Any]:
    overall = pool_growth(census, step=1, seed=seed, **batch).groups.iloc[0]
    return {"seed": seed, **overall.drop(["group", "n_clusters", "effective_clusters"])}
