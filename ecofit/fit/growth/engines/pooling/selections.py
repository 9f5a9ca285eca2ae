"""A panel's likelihoods, tabulated once, and the pooled θ of any part of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ecofit.core.flags import Flag, join_flags
from ecofit.core.text import percent
from ecofit.fit.growth.engines.pooling import grid
from ecofit.fit.growth.engines.pooling.coefficient_search import NOT_SETTLED, Stencil, tabulate_around_best
from ecofit.fit.growth.engines.pooling.estimate import RESAMPLES, Estimate, effective_clusters, estimate_theta
from ecofit.fit.growth.engines.pooling.usable_series import MANY_TRENDS, MANY_ZEROS, Panel
from ecofit.fit.growth.results.model_and_rows import limit_cells
from ecofit.load.census.records import Ints

_FEW_SERIES = 30
_FEW_CLUSTERS = 5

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
            f"More than {percent(MANY_TRENDS)} of the series look like steady rises or falls, which say nothing "
            "about θ. The estimate rests on the others, and is unreliable if they have trends too.",
        ),
        Flag(
            "many_zeros",
            f"More than {percent(MANY_ZEROS)} of the counts are zeros, which were treated as missing. That hides "
            "the lowest abundances and pulls θ down.",
        ),
        NOT_SETTLED,
    )
}


class Pool:
    """Tabulating is the slow step; each estimate after it takes a moment, unless it has coefficients to find."""

    def __init__(self, panel: Panel, **batch: Any) -> None:
        self.series, self._panel, self._batch = panel.used, panel, batch
        self._stencils: dict[bool, Stencil] = {}

    def estimate(
        self, chosen: Any = True, *, level: float, seed: int, resamples: int = RESAMPLES
    ) -> tuple[dict[str, Any], Estimate]:
        """One row of results and what lies behind it, for the rows of ``series`` that the mask ``chosen`` marks."""
        members = np.flatnonzero(np.broadcast_to(chosen, len(self.series)))
        rows = self.series.iloc[members]
        clusters = rows.get("cluster", rows["series"])
        # One cluster cannot be resampled. Its series can, and the flag says what that misses.
        units = clusters if clusters.nunique() > 1 else rows["series"]
        options: dict[str, Any] = {"level": level, "seed": seed, "resamples": resamples}
        options["workers"], panel = self._batch.get("workers"), self._panel
        stencil, places = self._tabulated(members, panel.observation_error)
        found = estimate_theta(stencil, places, units, time_units=panel.time_units[members], **options)
        row: dict[str, Any] = {"n_series": members.size, "n_clusters": clusters.nunique()}
        row |= {"effective_clusters": effective_clusters(clusters.to_numpy())}
        row |= limit_cells(dict(zip(panel.shared, found.limits, strict=True)))
        row |= {"mean_alpha": found.alpha, "trending_share": found.trending}
        if panel.observation_error:
            naive = estimate_theta(*self._tabulated(members, False), units, **options)
            row |= {
                "mean_counting_share": found.counting_share,
                **limit_cells({"naive_theta": naive.limits[0]}),
            }
        raised = {
            "few_series": members.size < _FEW_SERIES,
            "few_clusters": "cluster" in rows and row["effective_clusters"] < _FEW_CLUSTERS,
            "open_interval": np.abs(found.limits[0]).max() >= 0.97 * grid.THETAS[-1],
            "many_trends": found.trending > MANY_TRENDS,
            "many_zeros": panel.has_many_zeros(members),
            "not_converged": not stencil.settled,
        }
        flags = join_flags(code for code in POOLING_FLAGS if raised[code])
        return row | {"flags": flags, "loglik": float(found.logliks.sum())}, found

    def _tabulated(self, members: Ints, observation_error: bool) -> tuple[Stencil, Ints]:
        """Tables that hold these series, and their places in them."""
        counts, model = self._panel.counts, self._panel.model
        options = {"observation_error": observation_error, "continuous": model._is_continuous}
        options |= self._batch
        if model.covariates:
            own = [counts[at] for at in members]
            return tabulate_around_best(own, model.covariates, **options), np.arange(members.size)
        if observation_error not in self._stencils:
            self._stencils[observation_error] = tabulate_around_best(counts, (), **options)
        return self._stencils[observation_error], members
