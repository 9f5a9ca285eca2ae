"""A panel's likelihoods, tabulated once, and the pooled θ of any part of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ecofit.core.flags import Flag, join_flags
from ecofit.core.text import percent
from ecofit.fit.growth.engines.pooling import grid
from ecofit.fit.growth.engines.pooling.estimate import RESAMPLES, effective_clusters, estimate_theta
from ecofit.fit.growth.engines.pooling.panel import Panel
from ecofit.fit.growth.engines.pooling.table import tabulate
from ecofit.load.census.records import Floats

_FEW_SERIES = 30
_FEW_CLUSTERS = 5
_MANY_ZEROS = 0.02
_MANY_TRENDS = 0.25

POOLING_FLAGS = {
    flag: flag
    for flag in (
        Flag(
            "few_series",
            f"Fewer than {_FEW_SERIES} series were pooled, so the estimate and its interval are rough.",
        ),
        Flag(
            "few_clusters",
            f"The series come from the equivalent of fewer than {_FEW_CLUSTERS} equal clusters. The interval "
            "cannot show how much clusters differ, and may be too narrow.",
        ),
        Flag(
            "open_interval",
            f"The interval runs to about an end of the range, θ = ±{grid.THETAS[-1]:g}, so that side is open.",
        ),
        Flag(
            "many_trends",
            f"More than {percent(_MANY_TRENDS)} of the series look like steady rises or falls, which say nothing "
            "about θ. The estimate rests on the others, and is unreliable if they have trends too.",
        ),
        Flag(
            "many_zeros",
            f"More than {percent(_MANY_ZEROS)} of the counts are zeros, which were treated as missing. That hides "
            "the lowest abundances and pulls θ down.",
        ),
    )
}


class Pool:
    """Tabulating is the slow step; each estimate after it takes a moment."""

    def __init__(self, panel: Panel, *, observation_error: bool, **batch: Any) -> None:
        self.series = panel.used
        self._sizes = np.array([one.values.size for one in panel.counts])
        self._table = tabulate(panel.counts, observation_error=observation_error, **batch)
        self._naive = tabulate(panel.counts, observation_error=False, **batch) if observation_error else None

    def estimate(
        self, chosen: Any = True, *, level: float, seed: int, resamples: int = RESAMPLES
    ) -> tuple[dict[str, Any], Floats]:
        """One row of results and the profile, for the rows of ``series`` that the mask ``chosen`` marks."""
        members = np.flatnonzero(np.broadcast_to(chosen, len(self.series)))
        rows = self.series.iloc[members]
        clusters = rows.get("cluster", rows["series"])
        # One cluster cannot be resampled. Its series can, and the flag says what that misses.
        units = clusters if clusters.nunique() > 1 else rows["series"]
        options: dict[str, Any] = {"level": level, "seed": seed, "resamples": resamples}
        found = estimate_theta(self._table, members, units, **options)
        row: dict[str, Any] = {"n_series": members.size, "n_clusters": clusters.nunique()}
        row |= {"effective_clusters": effective_clusters(clusters.to_numpy())}
        row |= {"theta": found.theta, "theta_lower": found.lower, "theta_upper": found.upper}
        row |= {"mean_alpha": found.alpha, "trending_share": found.trending}
        if self._naive is not None:
            naive = estimate_theta(self._naive, members, units, **options)
            row["mean_counting_share"] = found.counting_share
            row |= {
                "naive_theta": naive.theta,
                "naive_theta_lower": naive.lower,
                "naive_theta_upper": naive.upper,
            }
        zeros = rows["n_zeros"].sum()
        raised = {
            "few_series": members.size < _FEW_SERIES,
            "few_clusters": "cluster" in rows and row["effective_clusters"] < _FEW_CLUSTERS,
            "open_interval": max(-found.lower, found.upper) >= 0.97 * grid.THETAS[-1],
            "many_trends": found.trending > _MANY_TRENDS,
            "many_zeros": zeros > _MANY_ZEROS * (zeros + self._sizes[members].sum()),
        }
        return row | {"flags": join_flags(code for code in POOLING_FLAGS if raised[code])}, found.profile
