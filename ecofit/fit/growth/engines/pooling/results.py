"""The result of pooling."""

from __future__ import annotations

from dataclasses import field
from typing import Any

import pandas as pd

from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, interval, level_text, listed, number, percent, printable
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS, HoldsModel
from ecofit.results import Fit

OVERALL = "overall"


class OfPanel(HoldsModel):
    """For a result with ``table`` and the fields of ``Panel.fields``."""

    @property
    def _coefficients(self) -> list[str]:
        return [self._model._coefficient(name) for name in self._model.covariates]

    @property
    def _allowance(self) -> str:
        return (
            "allowing for counting error" if vars(self)["observation_error"] else "taking the counts as exact"
        )

    @property
    def _kind_of_theta(self) -> str:
        if self._model._is_continuous:
            unit = vars(self)["table"]["time_unit"].iloc[0].replace("time unit", "unit of time")
            return f"θ is that of a flow in continuous time, and α is per {unit}."
        return (
            "θ is that of a map from one census to the next. If growth is continuous, the flow's θ lies further "
            "from 0: estimate it with --dynamics continuous (GrowthModel(dynamics='continuous') in Python)."
        )

    def _describe(self) -> str:
        table = vars(self)["table"]
        used = table.query("status == 'ok'")
        sentences = [*vars(self)["notes"], f"{len(used):,} of {len(table):,} series pooled."]
        steps = used["step"].value_counts()
        shown = [f"{step} ({count:,} series)" for step, count in steps.head(4).items()]
        shown += [counted(len(steps) - 4, "other")] * (len(steps) > 4)
        called = "Usual interval" if self._model._is_continuous else "Time step"
        sentences.append(f"{called}: {steps.index[0] if len(steps) == 1 else listed(shown)}.")
        nouns = {"n_zeros": "zero", "n_missing": "missing value"}
        if left_out := [counted(used[name].sum(), noun) for name, noun in nouns.items() if used[name].any()]:
            sentences.append(f"Left out: {listed(left_out)}.")
        if self._coefficients:
            sentences.append(
                f"Model: {self._model!r}. Covariates are measured from their means in each series."
            )
        return " ".join([*sentences, self._kind_of_theta])

    def _effects(self) -> list[str]:
        """A sentence on the coefficients, if there are any."""
        params, level = vars(self)["params"], level_text(vars(self)["level"])
        each = [
            f"{interval(*params.loc[row])} for each unit of {printable(name)}"
            for name, row in zip(self._model.covariates, self._coefficients, strict=True)
        ]
        return (
            [f"The growth rate per step changes by {listed(each)}, with {level} intervals."] if each else []
        )

    def _panel_summary(self, kind: str, *parts: Any) -> Summary:
        failed = vars(self)["table"].query("status != 'ok'").head(5)
        reasons = [f"{row.series}: {row.reason}" for row in failed.itertuples()]
        return Summary(
            f"{kind} θ in {self._model.dynamics} time, {self._allowance}",
            [self._describe(), *parts, *reasons],
        )


class PooledGrowthFit(OfPanel, Fit):
    """One θ for many series. ``params`` has the θ of them all and each coefficient; ``n`` counts the series pooled.

    Attributes
    ----------
    groups
        A first row, ``"overall"``, for all series, then one for each group. Beside the rows of ``params`` and their
        ``_lower`` and ``_upper`` limits are ``n_series``, ``n_clusters``, ``effective_clusters`` (the number of
        equal clusters that they are worth), ``mean_alpha``, ``trending_share`` (of series that a steady
        rise or fall explains better), ``flags`` and ``loglik``, the log-likelihood of the log counts. With
        ``observation_error`` there are also ``mean_counting_share``, the mean of τ²/(σ² + τ²), and ``naive_theta``
        with its limits, which takes the counts as exact. A group with no usable series has a row without numbers.
    table
        One row a series, with its ``group`` and ``cluster`` if there are any, and ``n`` transitions.
        ``status`` is ``"ok"`` or ``"failed"``, and ``reason`` says why a series was left out.
    profile
        The ``loglik`` of all series at each ``theta``, less its maximum. It treats them as independent.
    observation_error
        Whether counting error was modelled.
    seed
        The seed of the bootstrap.
    notes
        How the input was understood.
    model, growth_model
        The model's name, and the model.
    """

    groups: pd.DataFrame
    table: pd.DataFrame
    profile: pd.DataFrame = field(metadata=BULKY)
    observation_error: bool
    seed: int
    notes: tuple[str, ...]
    model: str = "theta-logistic"
    growth_model: GrowthModel | None = None

    _view = "pooled_growth"

    def to_frame(self) -> pd.DataFrame:
        """The same as ``groups``."""
        return self.groups

    def _interval_text(self) -> str:
        unit = "whole clusters" if "cluster" in self.table else "series, taken as independent"
        return f"{level_text(self.level)} intervals span the profile likelihood's and a bootstrap of {unit}."

    def _summary(self) -> Summary:
        parts = [readable_estimates(self.groups, clustered="cluster" in self.table)]
        parts += [self._readable_coefficients()] if self._coefficients else []
        return self._panel_summary("Pooled", f"{self._interval_text()} Seed {self.seed}.", *parts)

    def _readable_coefficients(self) -> pd.DataFrame:
        shown = {"Group": self.groups["group"].map(printable)}
        for name in self._coefficients:
            shown[printable(name)] = [
                interval(*row) for row in self.groups[[name + end for end in LIMIT_ENDS]].to_numpy()
            ]
        return pd.DataFrame(shown)


def estimate_text(row: Any, name: str = "theta") -> str:
    return interval(row[name], row[f"{name}_lower"], row[f"{name}_upper"], decimals=2)


def readable_estimates(table: pd.DataFrame, *, clustered: bool = True) -> pd.DataFrame:
    """Rows like those of ``groups``, with each estimate and its limits in one cell."""

    def cells(name: str) -> list[str]:
        return [estimate_text(row, name) for _, row in table.iterrows()]

    shown = pd.DataFrame({"Group": table["group"].map(printable), "Series": table["n_series"]})
    if clustered:
        shown["Clusters"] = table["n_clusters"]
    shown["θ"] = cells("theta")
    if "naive_theta" in table:
        shown["Naive θ"] = cells("naive_theta")
        shown["Counting share"] = table["mean_counting_share"].map(percent)
    shown["Mean α"] = [number(value, 2) for value in table["mean_alpha"]]
    return shown.assign(Trends=table["trending_share"].map(percent))
