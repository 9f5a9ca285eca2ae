"""Population density against body mass: Damuth's law."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ecofit.core.columns import Columns, as_series, check_table, get_column
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.core.summary import Summary
from ecofit.core.text import counted, level_text, number
from ecofit.fit.power_law import PowerLawFit, PowerLawFits, fit_power_law, fit_power_law_many, wording
from ecofit.fit.scaling.batch import exponent_parts, limits_text
from ecofit.results import Fit, FitTable

# Equal biomass at every size, and equal use of energy.
AGAINST = (-1.0, -0.75)


class SizeDensityFit(Fit):
    """Density as a power of body mass.

    Attributes
    ----------
    params
        ``exponent``, ``log10_intercept`` (log10 density at a mass of 1) and ``sigma``, in log10 units.
    line
        The whole regression, with its tests against −1 and −3/4 and its ``predict``.
    decades
        The width, in factors of ten, of the band that holds 95% of the densities about the line.
    """

    line: PowerLawFit
    loglik: float
    aicc: float
    decades: float

    _view: ClassVar[str] = "size_density"

    def _finding(self) -> str:
        exponent = self.params.loc["exponent"]
        return (
            f"Over {counted(self.n, 'point')}, density scales with mass to the power {limits_text(exponent, 3)}, "
            f"with a {level_text(self.level)} interval. {wording.verdict(AGAINST, *exponent.iloc[1:])}"
        )

    def _spread(self) -> str:
        at_one = 10 ** self.params.loc["log10_intercept", "estimate"]
        return (
            f"Density at a mass of 1 is {number(at_one)}; 95% of points lie in a band {number(self.decades, 2)} "
            "powers of ten wide."
        )

    def _method(self) -> str:
        return f"By {wording.METHODS[self.line.method]}, with {wording.INTERVALS[self.line.errors]}"

    def _summary(self) -> Summary:
        return Summary(
            "Size against density", [self._finding(), f"{self._method()}.", self.params, self._spread()]
        )


class SizeDensityFits(FitTable):
    """Density against body mass within each group, beside the line through all of them.

    Attributes
    ----------
    table
        As for ``fit_power_law_many``.
    overall
        The fit that ignores the groups.
    lines
        The groups' regressions; its ``common`` is the slope within groups.
    """

    overall: SizeDensityFit
    lines: PowerLawFits

    _view: ClassVar[str] = "size_density_many"

    def _within(self) -> list[str]:
        common = self.lines.common
        return [] if common is None else [wording.common_text(common, self.level)]

    def _summary(self) -> Summary:
        return Summary(
            "Size against density, overall and within groups",
            [self.overall._finding(), *exponent_parts(self.table, "log10_intercept"), *self._within()],
        )


def fit_size_density(
    mass: Any,
    density: Any,
    *,
    method: str = "ols",
    robust: bool = False,
    clusters: Any = None,
    level: float = 0.95,
) -> SizeDensityFit:
    """Fit density = c·mass^exponent, and test the exponent against −1 and −3/4.

    At −1 biomass does not depend on body size. At −3/4 a population's use of energy does not (Damuth 1981).

    Parameters
    ----------
    mass, density
        Body masses and individuals per area, paired by position, in any units.
    method, robust, clusters, level
        As in ``fit_power_law``. Give the species as ``clusters`` where one has several rows.
    """
    line = fit_power_law(
        _named(mass, "mass"),
        _named(density, "density"),
        method=method,
        robust=robust,
        clusters=clusters,
        against=AGAINST,
        level=level,
    )
    residuals = line.log10_y - line.params.loc["exponent", "estimate"] * line.log10_x
    return SizeDensityFit(
        params=line.params,
        n=line.n,
        level=line.level,
        flags=line.flags,
        line=line,
        loglik=line.loglik,
        aicc=line.aicc,
        decades=float(np.ptp(np.quantile(residuals, [0.025, 0.975]))),
    )


def fit_size_density_many(
    data: pd.DataFrame,
    *,
    by: Columns,
    mass: str = "mass",
    density: str = "density",
    method: str = "ols",
    robust: bool = False,
    clusters: str | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> SizeDensityFits:
    """Fit size against density within each group and across them all; the two slopes often differ.

    Parameters
    ----------
    by, mass, density, clusters
        Names of columns.
    method, robust, level, workers, checkpoint, progress
        As in ``fit_power_law_many``.
    """
    labels = None if clusters is None else get_column(check_table(data), clusters)
    shared: dict[str, Any] = {"method": method, "robust": robust, "level": level}
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    lines = fit_power_law_many(
        data, x=mass, y=density, by=by, clusters=clusters, against=AGAINST, **shared, **batch
    )
    overall = fit_size_density(get_column(data, mass), get_column(data, density), clusters=labels, **shared)
    return SizeDensityFits(
        table=lines.table, level=lines.level, flags=lines.flags, overall=overall, lines=lines
    )


def _named(values: Any, default: str) -> pd.Series:
    series = as_series(values, default)
    return series if series.name is not None else series.rename(default)
