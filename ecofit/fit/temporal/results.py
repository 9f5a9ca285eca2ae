"""What ``temporal_stability`` gives."""

from __future__ import annotations

from dataclasses import field

import numpy as np
import pandas as pd

from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, level_text, listed, number
from ecofit.fit.power_law.wording import p_text
from ecofit.fit.temporal.each_plot import SUFFIXES
from ecofit.fit.temporal.measures import MEASURES
from ecofit.fit.temporal.regression import RichnessRegression
from ecofit.results import FitTable


class TemporalStability(FitTable):
    """The stability of each plot through time, and how it changes with richness.

    Attributes
    ----------
    table
        One row a plot, labelled by ``series``. ``n`` counts its sampling times and ``species`` those ever
        found. ``richness`` is the mean number in a sample, unless a column was named for it. Then come
        ``stability``, ``species_stability``, ``total``, ``summed_variance``, ``summed_covariance``,
        ``synchrony`` and ``variance_ratio``, each with its ``_lower`` and ``_upper``.
    species
        One row for each plot and species found in it: ``mean``, ``variance`` and ``stability``.
    totals
        One row for each plot and ``time``, with its ``total`` before any detrending.
    regression
        Stability against richness, or None if the plots allow none. It has ``params``, with a row for
        each term; ``slopes``, with the richness term for each measure; ``n``, ``r_squared``,
        ``f_statistic`` and ``p_value``.
    notes
        Which columns were used, and what was merged or left out.
    """

    species: pd.DataFrame
    totals: pd.DataFrame = field(metadata=BULKY)
    regression: RichnessRegression | None
    detrend: bool
    bootstrap: int
    block: int
    seed: int
    time_unit: str
    notes: tuple[str, ...]

    _view = "temporal_stability"

    def _measured(self) -> pd.DataFrame:
        table = self.table
        return table[table["status"] == "ok"]

    def _estimates(self) -> pd.DataFrame:
        """A lone plot's measures with their intervals, or the median and range over several."""
        plots = self._measured()
        if len(plots) == 1:
            cells = [[plots[name + suffix].iloc[0] for suffix in SUFFIXES] for name in MEASURES]
            table = pd.DataFrame(cells, MEASURES, ["estimate", "lower", "upper"])
        else:
            known = plots[list(MEASURES)].dropna(axis=1, how="all")
            table = pd.DataFrame({"median": known.median(), "least": known.min(), "greatest": known.max()})
        return table.dropna(how="all").rename_axis("measure")

    def _verdict(self) -> list[str]:
        plots, level = self._measured(), level_text(self.level)
        if plots.empty:
            return [f"No plot's stability could be measured. The first: {self.table['reason'].iloc[0]}"]
        estimates, about = self._estimates(), " about its trend" * self.detrend
        typical = estimates.iloc[:, 0]
        if len(plots) == 1:
            value, lower, upper = estimates.loc["stability"]
            limits = f" ({level} interval {number(lower)} to {number(upper)})" * bool(np.isfinite(lower))
            times = counted(plots["n"].iloc[0], "sampling time")
            words = f"Over {times}, community stability is {number(value)}{limits}."
        else:
            words = (
                f"Community stability runs from {number(plots['stability'].min())} to "
                f"{number(plots['stability'].max())} over {len(plots):,} plots, with a median of "
                f"{number(typical['stability'])}."
            )
        words += f" It is the mean of total abundance divided by its SD{about}."
        if "species_stability" in typical:
            where = " in the median plot" * (len(plots) > 1)
            words += f" For the average species{where} it is {number(typical['species_stability'])}."
        return [words] if self.regression is None else [_slope_words(self.regression, level), words]

    def _summary(self) -> Summary:
        table = self.table
        parts: list[str | pd.DataFrame] = [*self._verdict()]
        if self.regression is not None:
            parts.append(self.regression.params)
        if len(self._measured()) == 1:
            parts.append(self._estimates())
        if len(table) > 1:
            names = ["series", "n", "richness", "stability", "stability_lower", "stability_upper"]
            shown = table[[*names, "species_stability", "total", "synchrony", "variance_ratio"]]
            short = {"stability_lower": "lower", "stability_upper": "upper"}
            parts.append(shown.dropna(axis=1, how="all").rename(columns=short))
        failed = table[table["status"] == "failed"]
        parts += [failed[["series", "reason"]]] * (0 < len(failed) < len(table))
        resampling = (
            f"Intervals are {level_text(self.level)}, from {self.bootstrap:,} resamples (seed {self.seed})."
        )
        return Summary(
            "Temporal stability", [*parts, " ".join([*self.notes, *[resampling] * bool(self.bootstrap)])]
        )


def _slope_words(regression: RichnessRegression, level: str) -> str:
    slope, lower, upper, _, p_value = regression.params.iloc[1]
    opening = (
        "Richer plots are steadier"
        if lower > 0
        else "Richer plots are less steady"
        if upper < 0
        else "These plots do not show whether richer ones are steadier"
    )
    step = "each doubling of richness" if regression.log_richness else "each added species"
    held = f", allowing for {listed(regression.covariates)}" if regression.covariates else ""
    return (
        f"{opening}: stability changes by {number(slope)} with {step}{held} ({level} interval {number(lower)} to "
        f"{number(upper)}, {p_text(p_value)}; {regression.n:,} plots, R² = {number(regression.r_squared, 2)})."
    )
