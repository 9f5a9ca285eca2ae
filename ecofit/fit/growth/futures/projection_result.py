"""The result of a projection, and its verdict in words."""

from __future__ import annotations

from dataclasses import field

import pandas as pd

from ecofit.core.summary import Summary
from ecofit.core.text import counted, level_text, listed, number, percent
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.laws import model_label
from ecofit.load.census.records import Census
from ecofit.results import Result

_LEAST_WEIGHT = 0.01


class GrowthProjection(Result):
    """Simulated futures of one population.

    Attributes
    ----------
    table
        One row for each ``scenario``, if there are any, ``model`` and ``step`` ahead: the ``time``, and the
        ``median``, ``lower`` and ``upper`` abundance. With a threshold, ``risk`` is the share of futures that have
        been below it at any census so far, and ``risk_se`` the Monte Carlo standard error of that share. With
        removals, ``wiped_out`` is the share that they have ended.
    weights
        Each model's Akaike weight, where the models were compared.
    growth_models
        The models projected, by their names in ``table``.
    assumptions
        What covariates and removals do, in words, by scenario. A lone future has the name ``""``.
    future
        Their values in the step that starts at each ``time``; NaN where they are resampled.
    """

    table: pd.DataFrame
    weights: dict[str, float]
    census: Census
    horizon: int
    threshold: float | None
    level: float
    draws: int
    seed: int
    keeps_zeros: bool = False
    growth_models: dict[str, GrowthModel] = field(default_factory=dict)
    assumptions: dict[str, str] = field(default_factory=dict)
    future: pd.DataFrame | None = None

    _view = "growth_projection"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    @property
    def verdict(self) -> str:
        """How far the models that the data support differ at the horizon, and what the others give."""
        ahead = f"{counted(self.horizon, 'step')} of {self.census.step_text}"
        if self.threshold is None:
            column, show, what = "median", number, f"After {ahead} the median abundance is"
        else:
            what = f"The risk of falling below {self.threshold:,.10g} within {ahead} is"
            column, show = "risk", self._risk_text  # type: ignore[assignment]
        last = self.table.query(f"step == {self.horizon}").set_index("model").rename(index=model_label)
        poor = [model_label(model) for model, weight in self.weights.items() if weight < _LEAST_WEIGHT]
        all_poor = len(poor) == last.index.nunique()

        def across(rows: pd.DataFrame) -> str:
            values = rows[column]
            if len(set(map(show, values))) > 1:
                return " to ".join(
                    f"{show(values[end])} ({end})" for end in (values.idxmin(), values.idxmax())
                )
            return show(values.iloc[0]) + f" ({listed(values.index)})" * (
                len(last) > len(self._scenarios) or not self._scenarios
            )

        supported = last if all_poor else last.drop(poor)
        if self._scenarios:
            each = (
                f"{across(rows)} under “{name}”" for name, rows in supported.groupby("scenario", sort=False)
            )
            verdict = f"{what} {'; '.join(each)}."
        else:
            differ = supported[column].map(show).nunique() > 1
            verdict = f"{what} {across(supported)}{', depending on the model' * differ}."
        if all_poor:
            verdict += f" That rests on a poor fit, with an Akaike weight below {_LEAST_WEIGHT}: try the other models."
        elif poor and self._scenarios:
            verdict += f" That leaves out {listed(poor)}, with an Akaike weight below {_LEAST_WEIGHT}."
        elif poor:
            others = listed(f"{show(last.loc[model, column])} ({model})" for model in poor)
            verdict += f" Models that fit poorly, with an Akaike weight below {_LEAST_WEIGHT}, give {others}."
        if self.census._fate():
            return (
                f"The population seems to have gone. If it is still there, {verdict[0].lower()}{verdict[1:]}"
            )
        return verdict

    @property
    def _scenarios(self) -> list[str]:
        return [name for name in self.assumptions if name]

    def _assumed(self) -> list[str]:
        start = f"From time {self.census._when(self.census.time[-1])}"
        return [
            f"Under “{name}”, {text}." if name else f"{start}, {text}."
            for name, text in self.assumptions.items()
        ]

    def _at_horizon(self) -> pd.DataFrame:
        last = self.table.query(f"step == {self.horizon}").drop(columns="step")
        last["time"] = last["time"].map(self.census._when)
        if self.weights:
            last["weight"] = last["model"].map(self.weights)
        return last.set_index(["scenario", "model"] if self._scenarios else "model")

    def _risk_text(self, share: float) -> str:
        """Simulated futures cannot show that a fall is impossible, or certain."""
        least = max(0.001, 3 / self.draws)
        if share < least or share > 1 - least:
            return f"under {percent(least, 1)}" if share < least else f"over {percent(1 - least, 1)}"
        return percent(share, 1)

    def _origin(self) -> str:
        first = self.table.iloc[0]
        return f"Futures start from {number(first['median'], 4)} at time {self.census._when(first['time'])}."

    def _summary(self) -> Summary:
        of = "" if self.census.label is None else f" of {self.census.label}"
        method = (
            f"Limits hold {level_text(self.level)} of {self.draws:,} simulated futures (seed {self.seed}), which "
            "include uncertainty in the parameters."
        )
        read = f"{self.census._describe(zeros_used=self.keeps_zeros)} {self._origin()}"
        return Summary(f"Projection{of}", [read, *self._assumed(), self._at_horizon(), self.verdict, method])
