"""The pooled θ of a GPDD subset, and of the parts that test it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ecofit.fit.growth.engines.pooling.estimate import effective_clusters
from ecofit.fit.growth.engines.pooling.results import OVERALL
from ecofit.fit.growth.engines.pooling.selections import Pool
from ecofit.fit.growth.engines.pooling.usable_series import read_panel
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.results.model_and_rows import limit_cells
from ecofit.load.census.records import Floats
from ecofit.load.public.gpdd import load_gpdd
from ecofit.studies.base import Settings
from ecofit.studies.density_dependence.experiments import DYNAMICS, LOGISTIC, summarise_runs

SUBSETS = ("sibly", "strict")
LEVEL = 0.95
LARGEST_SOURCES = 5
# The GPDD calls this source's series counts.
FUR_SOURCE = 12
_GROUPS = ("mammals", "birds", "fish", "insects")
# In a full run and a quick one.
_EFFORT = {
    "most_series": (None, 12),
    "resamples": (400, 40),
    "simulated_series": (400, 3),
    "recovery_runs": (6, 1),
    "broken_runs": (6, 1),
    "largest_sources": (LARGEST_SOURCES, 1),
}


@dataclass(frozen=True)
class Analysis:
    """``estimates`` has the rows of ``pool_subset``; ``recovery`` and ``broken`` one row a simulated fit.

    Each row names the ``dynamics`` fitted. The properties are meant for one of them: see ``under``.
    """

    estimates: pd.DataFrame
    recovery: pd.DataFrame
    broken: pd.DataFrame
    effort: dict[str, Any]

    def under(self, dynamics: str) -> Analysis:
        """Its fits, of the real data and of censuses simulated with it. The broken ones are all logistic."""
        estimates, recovery, broken = (
            rows[rows["dynamics"] == dynamics] for rows in (self.estimates, self.recovery, self.broken)
        )
        met, logistic = recovery["true_dynamics"] == dynamics, broken["true_theta"] == LOGISTIC
        return Analysis(estimates, recovery[met], broken[logistic], self.effort)

    def part(self, name: str) -> pd.DataFrame:
        return self.estimates[self.estimates["part"] == name]

    @property
    def overall(self) -> pd.DataFrame:
        """One row a subset."""
        return self.estimates[self.estimates["group"] == OVERALL].set_index("subset")

    @property
    def by_truth(self) -> pd.DataFrame:
        return summarise_runs(self.recovery, "true_theta")

    @property
    def by_world(self) -> pd.DataFrame:
        return summarise_runs(self.broken, "world")

    @property
    def by_fault(self) -> pd.DataFrame:
        """One row for each true θ, fault and dynamics."""
        return summarise_runs(self.broken, ["true_theta", "world", "dynamics"]).reset_index()

    def results(self) -> dict[str, Any]:
        return {
            "overall": self.overall.drop(columns=["part", "group"]).to_dict("index"),
            "estimates": self.estimates.to_dict("records"),
            "recovery": self.by_truth.reset_index().to_dict("records"),
            "broken_assumptions": self.by_world.to_dict("index"),
        }


def effort(settings: Settings) -> dict[str, Any]:
    """``most_series`` limits how many of a subset's real series are pooled."""
    return {name: quick if settings.quick else full for name, (full, quick) in _EFFORT.items()}


def pool_subset(subset: str, settings: Settings) -> pd.DataFrame:
    """One row an estimate. ``part`` is "main", "left_out" or "alone", and ``group`` says which series."""
    data = load_gpdd(subset, data_dir=settings.data_dir)
    options = effort(settings)
    # A map can use fewer series than a flow, and both must have the same.
    usable = read_panel(data, step=1).used["series"].to_numpy()
    if options["most_series"]:
        usable = np.random.default_rng(settings.seed).permutation(usable)[: options["most_series"]]
    data = data[data["series"].isin(usable)]
    reading: dict[str, Any] = {"group": "group", "clusters": "source", "step": 1}
    pools = {
        dynamics: Pool(read_panel(data, model=GrowthModel(dynamics=dynamics), **reading), **settings.batch)
        for dynamics in DYNAMICS
    }
    series = pools[DYNAMICS[0]].series.join(data.groupby("series")["harvest"].first(), on="series")
    asked, rows = {"level": LEVEL, "seed": settings.seed, "resamples": options["resamples"]}, []
    for part, name, chosen in _selections(series, options["largest_sources"]):
        if chosen.any():
            fits = {dynamics: pool.estimate(chosen.to_numpy(), **asked) for dynamics, pool in pools.items()}
            gains = fits["continuous"][1].logliks - fits["discrete"][1].logliks
            place = {"subset": subset, "part": part, "group": name}
            gain = flow_gain(gains, series["cluster"][chosen].to_numpy())
            rows += [place | {"dynamics": dynamics} | row | gain for dynamics, (row, _) in fits.items()]
    return pd.DataFrame(rows)


def flow_gain(gains: Floats, sources: Any) -> dict[str, float]:
    """The sum of each series' gain in log-likelihood, with limits from how whole sources differ."""
    units = sources if len(set(sources)) > 1 else np.arange(gains.size)
    freedom = max(effective_clusters(units) - 1, 1)
    squares = (pd.Series(gains - gains.mean()).groupby(units).sum() ** 2).sum()
    reach = stats.t.ppf((1 + LEVEL) / 2, freedom) * np.sqrt(squares * (1 + 1 / freedom))
    return limit_cells({"flow_gain": gains.sum() + reach * np.array([0, -1, 1])})


def _selections(series: pd.DataFrame, sources: int = LARGEST_SOURCES) -> Iterator[tuple[str, str, pd.Series]]:
    group, source, harvest = series["group"], series["cluster"], series["harvest"].astype(bool)
    yield "main", OVERALL, pd.Series(True, series.index)
    for name in _GROUPS:
        yield "main", name, group == name
    largest = source.value_counts().sort_index().nlargest(sources).index
    for one in largest:
        kind = "fur returns" if one == FUR_SOURCE else group[source == one].mode()[0]
        yield "left_out", f"without source {one}, {kind}", source != one
        yield "alone", f"source {one}, {kind}", source == one
    if sources > 1:
        yield "left_out", f"without its {sources} largest sources", ~source.isin(largest)
    if harvest.any():
        yield "left_out", "without any harvests or fur returns", ~harvest
        yield "left_out", "mammals without harvests or fur returns", ~harvest & (group == "mammals")
