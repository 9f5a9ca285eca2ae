"""What the pooled estimators return when the truth is known."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.parallel import map_chunks
from ecofit.fit.growth.engines.pooling.api import pool_growth
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.studies.density_dependence.worlds import NO_FAULT, WORLDS, simulated_census

DYNAMICS = ("discrete", "continuous")
STEEP, LOGISTIC, GOMPERTZ, SUBLINEAR = 2.0, 1.0, 0.0, -0.25
# The dynamics, θ and fault of each kind of census. Those without a fault are fitted with both dynamics.
_MET = (("continuous", LOGISTIC, None), ("continuous", STEEP, None), ("discrete", LOGISTIC, None))
# Logistic growth gets faults that move its θ far, as many upwards as downwards. Gompertz growth has no skew, so any θ
# that a fault gives it is the fault's. Sublinear growth gets the fault that might hide it.
_BROKEN = (
    *(("continuous", LOGISTIC, fault) for fault in ("fast_drift", "skew", "heavy_tails", "poisson")),
    *(("discrete", LOGISTIC, fault) for fault in ("fast_drift", "delay")),
    *(("continuous", GOMPERTZ, fault) for fault in ("skew", "poisson")),
    ("continuous", SUBLINEAR, "crashes"),
)


def simulated_runs(effort: dict[str, Any], seed: int, **batch: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row a fit: of censuses that meet the assumptions of ``true_dynamics``, and of those with a fault."""
    tasks = [
        (*case, effort["simulated_series"], int(own))
        for number, case in enumerate(_MET + _BROKEN)
        for own in np.random.SeedSequence([seed, number]).generate_state(
            effort["broken_runs" if case in _BROKEN else "recovery_runs"]
        )
    ]
    rows = [
        row for fits in map_chunks(fit_census, tasks, label="Simulated censuses", **batch) for row in fits
    ]
    met, broken = ([row for row in rows if ("world" in row) == faulty] for faulty in (False, True))
    return pd.DataFrame(met), pd.DataFrame(broken)


def fit_census(
    dynamics: str, theta: float, fault: str | None, n_series: int, seed: int
) -> list[dict[str, Any]]:
    census = simulated_census(theta, n_series, seed, dynamics, WORLDS[fault] if fault else NO_FAULT)

    def pooled(fitted: str) -> dict[str, Any]:
        fit = pool_growth(census, model=GrowthModel(dynamics=fitted), step=1, seed=seed, progress=False)
        overall = fit.groups.drop(columns=["group", "n_clusters", "effective_clusters"]).to_dict("records")[0]
        return {"true_theta": theta, "dynamics": fitted, "seed": seed, **overall}  # type: ignore[dict-item]

    if fault:
        return [{"world": fault} | pooled(dynamics)]
    mapped, flowed = map(pooled, DYNAMICS)
    gain = flowed["loglik"] - mapped["loglik"]
    return [{"true_dynamics": dynamics} | fit | {"flow_gain": gain} for fit in (mapped, flowed)]


def summarise_runs(runs: pd.DataFrame, by: str | list[str]) -> pd.DataFrame:
    """Means over the runs of each case, θ's standard error and range, and how many intervals held the truth."""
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
        theta_se=("theta", "sem"),
        lowest_theta=("theta", "min"),
        highest_theta=("theta", "max"),
        covered=("covered", "sum"),
        flagged_for_trends=("flagged", "sum"),
    )
