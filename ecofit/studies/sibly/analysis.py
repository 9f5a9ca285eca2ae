"""What is computed from a set of series, whether real or simulated."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.errors import DataWarning
from ecofit.fit.growth.api import fit_growth_many
from ecofit.fit.growth.model.laws import NESTED
from ecofit.fit.growth.results.many import GrowthFits
from ecofit.studies.base import Settings
from ecofit.studies.sibly.controls import bounded_median, flow_scores, shuffled_thetas, simulated_medians

STAGES = 3
OVERALL = "overall"
LEVEL = 0.95
# With fewer sources than this, resampling them says next to nothing.
_FEWEST_SOURCES = 5
_LARGEST_SOURCES = 5
_GROUP_ORDER = {"mammals": 0, "birds": 1, "fish": 2, "insects": 3}


@dataclass(frozen=True)
class Analysis:
    """``fits`` has one row a series, failed ones too; ``medians`` one row a group, and one overall."""

    fits: pd.DataFrame
    medians: pd.DataFrame
    single_series: dict[str, float]
    wins: pd.DataFrame
    shuffled: pd.DataFrame
    simulated: pd.DataFrame
    flows: pd.DataFrame
    effort: dict[str, int]

    @property
    def fitted(self) -> pd.DataFrame:
        return self.fits.query("status == 'ok'")

    @property
    def overall(self) -> pd.Series:
        return self.medians.loc[OVERALL]

    @property
    def groups(self) -> pd.DataFrame:
        return self.medians.drop(OVERALL)

    @property
    def shuffled_median(self) -> float:
        return float(self.shuffled["theta"].median())

    @property
    def rough_logistic(self) -> pd.DataFrame:
        """The simulated logistic maps that owe half or more of their noise to counting."""
        return self.simulated.query("true_theta == 1 and counting_share >= 0.5")

    @property
    def noise_floor(self) -> float:
        """The least that those and the shuffled series may score, given the simulations' own error."""
        return min(self.rough_logistic["lower"].min(), bounded_median(self.shuffled["theta"])["lower"])

    @property
    def largest_sources_share(self) -> float:
        return float(self.fitted["source"].value_counts(normalize=True).head(_LARGEST_SOURCES).sum())

    def results(self) -> dict[str, Any]:
        return {
            "n_series": len(self.fits),
            "n_fitted": len(self.fitted),
            "median_theta": self.overall["median"],
            "groups": self.medians.to_dict("index"),
            "five_largest_sources_share": self.largest_sources_share,
            "single_series": self.single_series,
            "best_model_counts": self.wins[OVERALL].to_dict(),
            "shuffled_median_theta": self.shuffled_median,
            "simulated_controls": self.simulated.to_dict("records"),
            "continuous_controls": self.flows.to_dict("records"),
        }


def effort(settings: Settings) -> dict[str, int]:
    return {"resamples": 200 if settings.quick else 2000, "control_replicates": 1 if settings.quick else 5}


def analyse(data: pd.DataFrame, settings: Settings, begin: Callable[[str], None]) -> Analysis:
    """``data`` has the columns series, time, abundance, group and source."""
    begin("fitting")
    table, fits = fit_series(data, settings)
    compared = fits.compare()
    table["best_model"] = compared["best"]
    ok = table["status"] == "ok"
    fitted = table[ok]
    wins = pd.crosstab(fitted["best_model"], fitted["group"]).reindex(list(NESTED), fill_value=0)
    wins.insert(0, OVERALL, wins.sum(axis=1))
    sublinear_better = (compared["aicc_sublinear"] < compared["aicc_logistic"])[ok]

    replicates = effort(settings)["control_replicates"]
    usable = data[data["series"].isin(fitted["series"]) & (data["abundance"] > 0)]
    begin("shuffled series")
    shuffled = shuffled_thetas(usable, replicates, settings)
    begin("simulated series")
    return Analysis(
        fits=table,
        medians=medians(table, settings),
        single_series=_single_series(fitted) | {"sublinear_beats_logistic": sublinear_better.mean()},
        wins=wins.sort_values(OVERALL, ascending=False).rename_axis(index="model", columns=None),
        shuffled=shuffled,
        simulated=simulated_medians(usable, fitted.set_index("series")["n"], replicates, settings),
        flows=flow_scores(usable, fitted, replicates, settings),
        effort=effort(settings),
    )


def fit_series(data: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, GrowthFits]:
    """Each series' fit beside what the data say about it."""
    with warnings.catch_warnings():
        # A reader cannot correct the GPDD's times, and the table of fits counts each series' gaps.
        warnings.filterwarnings("ignore", "Time jumps", DataWarning)
        fits = fit_growth_many(data, level=LEVEL, **settings.batch)
    about = data.drop_duplicates("series").filter(
        ["series", "group", "taxon", "source", "location", "harvest"]
    )
    table = about.merge(fits.table, on="series", how="right")
    if "flags" in data:
        known = table["series"].map(data.groupby("series")["flags"].first())
        pairs = zip(table["flags"], known, strict=True)
        table["flags"] = [";".join(dict.fromkeys(filter(None, f"{a};{b}".split(";")))) for a, b in pairs]
    return table, fits


def medians(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The median θ of each group, with an interval that resamples whole sources."""
    rng = np.random.default_rng(settings.seed)
    rows = {}
    groups = sorted(table.groupby("group"), key=lambda pair: _GROUP_ORDER.get(pair[0], len(_GROUP_ORDER)))
    for group, members in [(OVERALL, table), *groups]:
        fitted = members.query("status == 'ok'")
        theta = fitted["theta"]
        lower, upper = median_interval(theta, fitted["source"], effort(settings)["resamples"], rng)
        rows[group] = {
            "series": len(members),
            "fitted": len(fitted),
            "sources": fitted["source"].nunique(),
            "median": theta.median(),
            "lower": lower,
            "upper": upper,
            "sd": theta.std(),
            "below_one": (theta < 1).mean(),
            "sublinear_band": theta.between(-1, 0, "neither").mean(),
            "outside_plot": (theta.abs() > 2).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("group")


def median_interval(
    values: pd.Series, clusters: pd.Series, resamples: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """A percentile interval for the median, drawing clusters with replacement."""
    order = np.argsort(values.to_numpy(), kind="stable")
    ordered = values.to_numpy()[order]
    codes, names = pd.factorize(clusters.to_numpy()[order])
    if len(names) < _FEWEST_SOURCES:
        return np.full(2, np.nan)
    found = []
    for times_drawn in rng.multinomial(len(names), np.full(len(names), 1 / len(names)), resamples):
        ranks = np.cumsum(times_drawn[codes])
        middle = np.searchsorted(ranks, [(ranks[-1] + 1) // 2, ranks[-1] // 2 + 1])
        found.append(ordered[middle].mean())
    return np.quantile(found, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])


def _single_series(fitted: pd.DataFrame) -> dict[str, float]:
    lower, upper = fitted["theta_lower"], fitted["theta_upper"]
    named = {"logistic": 1, "gompertz": 0, "sublinear": -0.25}
    return {
        **{f"excludes_{name}": ((lower > theta) | (upper < theta)).mean() for name, theta in named.items()},
        "includes_both": ((lower <= -0.25) & (upper >= 1)).mean(),
        "inside_sublinear_band": ((lower > -1) & (upper < 0)).mean(),
        **{flag: fitted["flags"].str.contains(flag).mean() for flag in ("open_interval", "no_equilibrium")},
    }
