"""What fitting Taylor's law gives back."""

from __future__ import annotations

from dataclasses import field
from typing import ClassVar

import pandas as pd

from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, level_text
from ecofit.fit.power_law import PowerLawFit
from ecofit.fit.power_law.wording import INTERVALS, p_text, verdict
from ecofit.fit.scaling.batch import exponent_parts, limits_text
from ecofit.fit.scaling.taylor_nulls import NULLS
from ecofit.fit.scaling.taylor_series import OVER
from ecofit.results import Fit, FitTable

_NULL_COLUMNS = {"exponent": "", "lower": "_lower", "upper": "_upper", "p_value": "_p_value"}


class TaylorFit(Fit):
    """Variance as a power of the mean.

    Attributes
    ----------
    params
        ``exponent``, ``log10_intercept`` and ``sigma``, in log10 units.
    n, n_constant, n_short
        The series used, those left out because they never vary, and those with too few (positive) values.
    over
        What each variance runs over: ``"time"``, ``"space"`` or ``"species"``.
    counts
        Whether every value is a whole number.
    line
        The whole regression, with its tests against 1 and 2.
    points
        Each series' labels, ``samples``, ``mean`` and ``variance``.
    nulls
        The ``exponent`` that sampling alone gives, with its range over ``simulations`` and the ``p_value``
        of the observed one. The rows are ``"shuffled"`` and, for counts, ``"poisson"``.
    """

    over: str
    counts: bool
    line: PowerLawFit
    points: pd.DataFrame = field(metadata=BULKY)
    nulls: pd.DataFrame
    loglik: float
    aicc: float
    n_constant: int
    n_short: int
    simulations: int
    seed: int | None
    notes: tuple[str, ...] = ()

    _view: ClassVar[str] = "taylor"

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns of ``fit_taylor_many``."""
        row = super().to_frame()
        cells = {
            f"{null}{suffix}": values[column]
            for null, values in self.nulls.iterrows()
            for column, suffix in _NULL_COLUMNS.items()
        }
        for name, value in (cells | {"n_constant": self.n_constant, "n_short": self.n_short}).items():
            row.insert(row.shape[1] - 1, name, value)
        return row

    def _findings(self) -> list[str]:
        exponent = self.params.loc["exponent"]
        sentences = [
            f"Over {counted(self.n, 'series', 'series')} (each {OVER[self.over]}), variance scales with the mean to "
            f"the power {limits_text(exponent, 3)}. {verdict(self.line.against, *exponent.iloc[1:])}"
        ]
        for null, row in self.nulls.iterrows():
            outcome = "differs from that" if row["p_value"] < 1 - self.level else "could be just that"
            if "few_simulations" in self.flags:
                outcome = "cannot be tested against it"
            sentences.append(
                f"With {NULLS[str(null)]}, the exponent would be {limits_text(row.iloc[:3], 2)}. The observed one "
                f"{outcome} ({p_text(row['p_value'])})."
            )
        return sentences

    def _summary(self) -> Summary:
        first, *of_nulls = self._findings()
        kind = f"{level_text(self.level)} {INTERVALS[self.line.errors]}."
        return Summary("Taylor's law", [*self.notes, first, kind, self.params, *of_nulls])


class TaylorFits(FitTable):
    """Taylor's law within each group.

    Attributes
    ----------
    table
        Besides the parameters of ``TaylorFit``: each null's exponent, as ``shuffled`` and ``poisson`` with
        ``_lower``, ``_upper`` and ``_p_value``; and ``n_constant`` and ``n_short``.
    """

    over: str
    simulations: int
    seed: int | None
    notes: tuple[str, ...] = ()

    _view: ClassVar[str] = "taylor_many"

    def _summary(self) -> Summary:
        table = self.table
        nulls = [name for name in ("shuffled", "shuffled_p_value") if name in table]
        opening = f"Each series is {OVER[self.over]}; {level_text(self.level)} intervals."
        return Summary("Taylor's law in each group", [*self.notes, opening, *exponent_parts(table, *nulls)])
