"""The result of sampling the hierarchy."""

from __future__ import annotations

from dataclasses import field
from typing import Any

import pandas as pd

from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import fixed, interval, level_text, percent, printable
from ecofit.fit import sampling
from ecofit.fit.growth.engines.pooling.results import OVERALL as OVERALL
from ecofit.fit.growth.engines.pooling.results import OfPanel
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.results import Fit

THETA_COLUMNS = ["theta", "theta_lower", "theta_upper"]
_PROBABILITIES = {
    "p_theta_below_0": "P(θ < 0)",
    "p_theta_sublinear": "P(−1 < θ < 0)",
    "p_theta_at_least_1": "P(θ ≥ 1)",
}


def theta_text(limits: Any) -> str:
    estimate, lower, upper = limits
    return interval(estimate, lower, upper, decimals=2)


class HierarchicalGrowthFit(OfPanel, Fit):
    """A θ that varies among series and groups. Estimates are posterior medians, with equal-tailed limits.

    ``params`` has ``theta``, the mean of the distribution that groups (or without groups, series) are drawn
    from; ``theta_sd``, the SD among the series of a group; and ``theta_group_sd``, the SD among groups' means.
    Any coefficients follow, with the estimates and intervals of pooling. ``n`` counts the series used.

    Attributes
    ----------
    groups
        A first row, ``"overall"``, then one for each group with a usable series: ``n_series``, the mean
        ``theta`` with its limits, and that mean's probabilities ``p_theta_below_0``, ``p_theta_sublinear``
        (between −1 and 0) and ``p_theta_at_least_1``. ``mean_alpha``, ``mean_counting_share`` and
        ``trending_share`` (from ``p_trend``) are averages over ``table``. With clusters there are ``n_clusters``
        and ``effective_clusters``, as in pooling, and the ``design_effect`` that divides the log-likelihood; the
        overall row has the least.
    table
        One row a series, failed ones too: its ``theta`` with limits, drawn towards its group's as far as its own
        counts are uninformative, and the posterior means ``mean_alpha`` and, with ``observation_error``,
        ``mean_counting_share``, which is τ²/(σ² + τ²). ``p_trend`` is the probability that the series is a steady
        trend, with no K.
    priors, spread_prior, diagnostics, seed
        The priors, whether the sampler converged, and the seed that repeats the run.
    draws, sample_stats
        Arrays shaped (chain, draw); ``group_theta`` is (chain, draw, group).
    notes
        How the input was understood.
    model, growth_model
        The model's name, and the model.
    """

    groups: pd.DataFrame
    table: pd.DataFrame
    observation_error: bool
    priors: GrowthPriors
    spread_prior: float
    diagnostics: sampling.Diagnostics
    seed: int
    notes: tuple[str, ...]
    draws: sampling.Draws = field(metadata=BULKY)
    sample_stats: sampling.Draws = field(metadata=BULKY)
    model: str = "theta-logistic"
    growth_model: GrowthModel | None = None

    _view = "growth_hierarchy"

    @property
    def idata(self) -> Any:
        """The draws and the sampler's statistics, for ArviZ."""
        labels = [str(label) for label in self.groups["group"].iloc[1:]]
        axes: dict[str, Any] = (
            {"dims": {"group_theta": ["group"]}, "coords": {"group": labels}} if labels else {}
        )
        return sampling.to_arviz(self.draws, sample_stats=self.sample_stats, **axes)

    def to_frame(self) -> pd.DataFrame:
        """The overall row with all of ``params``, then each group's, then each series'. ``scope`` says which."""
        overall = self.groups.iloc[:1].assign(**super().to_frame().drop(columns="n"))
        parts = {"overall": overall, "group": self.groups.iloc[1:].assign(status="ok"), "series": self.table}
        table = pd.concat([rows.assign(scope=scope) for scope, rows in parts.items() if len(rows)])
        leading = ["scope", "group", "series", "n_series", "n", "status"]
        table = table[leading + [name for name in table if name not in leading]].reset_index(drop=True)
        table["series"] = pd.Series([""] * len(self.groups) + self.table["series"].tolist(), dtype=object)
        whole = ["n_series", "n", "n_zeros", "n_missing", *["n_clusters"] * ("n_clusters" in table)]
        return table.astype(dict.fromkeys(whole, "Int64")).fillna({"flags": "", "reason": ""})

    def _readable_groups(self) -> pd.DataFrame:
        groups = self.groups
        shown = pd.DataFrame({"Group": groups["group"].map(printable), "Series": groups["n_series"]})
        if "n_clusters" in groups:
            shown["Clusters"] = groups["n_clusters"]
        shown["Mean θ"] = [theta_text(row) for row in groups[THETA_COLUMNS].to_numpy()]
        for name, heading in _PROBABILITIES.items():
            # A few thousand draws cannot resolve anything nearer to 0 or 1.
            shown[heading] = [
                "< 0.01" if p < 0.01 else "> 0.99" if p > 0.99 else fixed(p) for p in groups[name]
            ]
        if self.observation_error:
            shown["Counting share"] = groups["mean_counting_share"].map(percent)
        return shown.assign(Trends=groups["trending_share"].map(percent))

    def _interval_text(self) -> str:
        pooled = " Coefficients were pooled first, with profile and bootstrap intervals, and then held fixed."
        text = f"Posterior medians and {level_text(self.level)} equal-tailed intervals"
        text += (
            ", widened for clusters." if "cluster" in self.table else ", with series taken as independent."
        )
        return text + pooled * bool(self._coefficients)

    def _summary(self) -> Summary:
        parts = [self._interval_text(), self.params.rename(index=printable), self._readable_groups()]
        return self._panel_summary(
            "Hierarchical", *parts, f"{self.diagnostics._describe()} Seed {self.seed}."
        )
