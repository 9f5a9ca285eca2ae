"""The pooled θ of a GPDD subset, and of the parts that test it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.growth.engines.pooling.panel import read_panel
from ecofit.fit.growth.engines.pooling.pool import Pool
from ecofit.fit.growth.engines.pooling.results import OVERALL
from ecofit.load.gpdd import load_gpdd
from ecofit.studies.base import Settings
from ecofit.studies.density_dependence.experiments import summarise_runs

SUBSETS = ("sibly", "strict")
LEVEL = 0.95
LARGEST_SOURCES = 5
# The GPDD calls this source's series counts.
FUR_SOURCE = 12
_GROUPS = ("mammals", "birds", "fish", "insects")


@dataclass(frozen=True)
class Analysis:
    """``estimates`` has the rows of ``pool_subset``; ``recovery`` and ``broken`` one row a simulated census."""

    estimates: pd.DataFrame
    recovery: pd.DataFrame
    broken: pd.DataFrame
    effort: dict[str, Any]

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

    def results(self) -> dict[str, Any]:
        return {
            "overall": self.overall.drop(columns=["part", "group"]).to_dict("index"),
            "estimates": self.estimates.to_dict("records"),
            "recovery": self.by_truth.reset_index().to_dict("records"),
            "broken_assumptions": self.by_world.to_dict("index"),
        }


def effort(settings: Settings) -> dict[str, Any]:
    """``most_series`` limits how many of a subset's real series are pooled."""
    names = ("most_series", "resamples", "simulated_series", "recovery_runs", "broken_runs")
    return dict(zip(names, (45, 40, 12, 1, 1) if settings.quick else (None, 400, 400, 2, 3), strict=True))


def pool_subset(subset: str, settings: Settings) -> pd.DataFrame:
    """One row an estimate. ``part`` is "main", "left_out" or "alone", and ``group`` says which series."""
    data = load_gpdd(subset, data_dir=settings.data_dir)
    options = effort(settings)
    if options["most_series"]:
        drawn = np.random.default_rng(settings.seed).permutation(data["series"].unique())
        data = data[data["series"].isin(drawn[: options["most_series"]])]
    pool = Pool(read_panel(data, group="group", clusters="source", step=1), **settings.batch)
    series = pool.series.join(data.groupby("series")["harvest"].first(), on="series")
    rows = [
        {"subset": subset, "part": part, "group": name}
        | pool.estimate(chosen.to_numpy(), level=LEVEL, seed=settings.seed, resamples=options["resamples"])[0]
        for part, name, chosen in _selections(series)
        if chosen.any()
    ]
    return pd.DataFrame(rows)


def _selections(series: pd.DataFrame) -> Iterator[tuple[str, str, pd.Series]]:
    group, source, harvest = series["group"], series["cluster"], series["harvest"].astype(bool)
    yield "main", OVERALL, pd.Series(True, series.index)
    for name in _GROUPS:
        yield "main", name, group == name
    largest = source.value_counts().sort_index().nlargest(LARGEST_SOURCES).index
    for one in largest:
        kind = "fur returns" if one == FUR_SOURCE else group[source == one].mode()[0]
        yield "left_out", f"without source {one}, {kind}", source != one
        yield "alone", f"source {one}, {kind}", source == one
    yield "left_out", f"without its {LARGEST_SOURCES} largest sources", ~source.isin(largest)
    if harvest.any():
        yield "left_out", "without any harvests or fur returns", ~harvest
        yield "left_out", "mammals without harvests or fur returns", ~harvest & (group == "mammals")
