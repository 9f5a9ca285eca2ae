"""From a user's table to the series that can be pooled, each with its group and cluster."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import Columns, check_table, column_list, find_columns, group_rows, row_name
from ecofit.core.flags import Flag
from ecofit.errors import InputError
from ecofit.fit.growth.engines.pooling.covariates import LogCounts, covariates_by_count
from ecofit.fit.growth.engines.pooling.grid import LONGEST_BRIDGE
from ecofit.fit.growth.model.growth_model import TIME, GrowthModel, as_model
from ecofit.load.arguments import with_index_columns
from ecofit.load.census.assembly import assemble
from ecofit.load.census.covariates import covariate_table, without_columns
from ecofit.load.census.long_table import LongTable
from ecofit.load.census.reading import arrange_with_step
from ecofit.load.census.records import Censuses, Floats

FEWEST_TRANSITIONS = 5
MOST_COVARIATES = 4
MANY_ZEROS, MANY_TRENDS = 0.02, 0.25
_FEWEST_DISTINCT = 3
_ROUNDING = 1e-9
_OPTIONS = {"group": "--group (group= in Python)", "cluster": "--clusters (clusters= in Python)"}


@dataclass(frozen=True)
class Panel:
    """``table`` and ``censuses`` hold every series, and ``counts`` those whose status is "ok".

    The columns are series, group and cluster (if asked for), n, status, reason, step, n_zeros and n_missing,
    and for a flow time_unit.
    """

    table: pd.DataFrame
    counts: list[LogCounts]
    notes: tuple[str, ...]
    model: GrowthModel
    observation_error: bool
    censuses: Censuses

    @property
    def used(self) -> pd.DataFrame:
        """The rows that go with ``counts``, numbered as they are."""
        return self.table[self.table["status"] == "ok"].reset_index(drop=True)

    @property
    def flags(self) -> tuple[Flag, ...]:
        failed = len(self.table) - len(self.counts)
        unused = f"{failed:,} series could not be used; the column 'reason' of the table of series says why."
        ignored = "The counts were taken as exact. Any error in them pulls θ towards 0."
        return (Flag("failed_series", unused),) * bool(failed) + (
            Flag("counting_error_ignored", ignored),
        ) * (not self.observation_error)

    @property
    def fields(self) -> dict[str, Any]:
        """Those that every result of a panel has."""
        found = {"n": len(self.counts), "notes": self.notes, "observation_error": self.observation_error}
        return found | {"model": self.model._label, "growth_model": self.model}

    @property
    def shared(self) -> list[str]:
        """The names of θ and the coefficients."""
        return ["theta", *map(self.model._coefficient, self.model.covariates)]

    @property
    def time_units(self) -> Floats:
        """What each usable series' α per step is divided by. A flow's α is per unit of time."""
        steps = self.censuses.about["step"].to_numpy(dtype=float)[self.table["status"] == "ok"]
        return steps if self.model._is_continuous else np.ones(steps.size)

    def has_many_zeros(self, members: Any) -> bool:
        zeros = self.used["n_zeros"].to_numpy()[members].sum()
        return bool(zeros > MANY_ZEROS * (zeros + sum(self.counts[at].values.size for at in members)))


def read_panel(
    data: pd.DataFrame,
    *,
    model: str | GrowthModel = "theta-logistic",
    observation_error: bool = True,
    group: Columns | None = None,
    by: Columns | None = None,
    clusters: Columns | None = None,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    **roles: Any,
) -> Panel:
    """``roles`` name the columns of series, time and abundance. ``by`` is the older word for ``group``."""
    if by is not None and group is not None:
        raise InputError(
            "by= is the older name of group=. Give only group=, and name the series with series=."
        )
    if not isinstance(observation_error, bool | np.bool_):
        raise InputError(f"observation_error is True or False, not {observation_error!r}.")
    model, data = _poolable(as_model(model)), with_index_columns(check_table(data))
    roles = {role: role for role in ("series", "time", "abundance")} | roles
    covariates = [name for name in model.covariates if name != TIME]
    long, step = arrange_with_step(without_columns(data, covariates, **roles), step, **roles)
    censuses = assemble(long, step=step, repeats=repeats, logged=logged, whole_steps=not model._is_continuous)
    censuses = replace(censuses, covariates=covariate_table(data, long, covariates, (), repeats))

    table, notes = censuses.labels[["series"]].copy(), censuses.notes
    for role, wanted in (("group", by if group is None else group), ("cluster", clusters)):
        if columns := find_columns(data, wanted):
            table[role] = _label_of_each_series(data, columns, long, role)
            notes += (f"{role.capitalize()}s are told apart by {column_list(columns)}.",)
    counts, transitions, reasons = zip(
        *(_read(censuses, row, model, observation_error) for row in range(len(table))), strict=True
    )
    table = table.assign(
        n=transitions,
        status=["failed" if reason else "ok" for reason in reasons],
        reason=reasons,
        step=censuses.about["step_text"],
        n_zeros=censuses.count_in_each(censuses.abundance == 0),
        n_missing=censuses.about["n_missing"],
    )
    if model._is_continuous:
        table["time_unit"] = censuses.time_unit
    usable = [one for one in counts if one is not None]
    panel = Panel(table, usable, notes, model, bool(observation_error), censuses)
    _refuse_if_nothing_to_pool(panel)
    return panel


def _poolable(model: GrowthModel) -> GrowthModel:
    singly = "fit each series with ecofit fit growth (fit_growth_many in Python)"
    if model.law != "theta-logistic":
        raise InputError(
            f"Pooling estimates θ, so it takes only the law 'theta-logistic', with or without covariates, and not "
            f"{model.law!r}. Leave out the law, or {singly}."
        )
    if model.removals or model.parameters:
        what = "removals" if model.removals else "starts, bounds or fixed values for parameters"
        raise InputError(f"Pooling takes no {what}. Leave them out, or {singly}.")
    if model.covariates and model._is_continuous:
        raise InputError(
            f"Pooling takes covariates only with discrete dynamics. Leave out one of the two, or {singly}."
        )
    if len(model.covariates) > MOST_COVARIATES:
        raise InputError(f"Pooling takes at most {MOST_COVARIATES} covariates. Leave some out, or {singly}.")
    return model


def _label_of_each_series(data: pd.DataFrame, columns: list[Hashable], long: LongTable, role: str) -> Any:
    codes, labels = group_rows(data, columns)  # type: ignore[arg-type]
    own_row = long.source_row[np.unique(long.codes, return_index=True)[1]]
    strays = np.flatnonzero(codes[long.source_row] != codes[own_row][long.codes])
    if strays.size:
        series = long.codes[strays[0]]
        first, second = (
            f"{str(labels['series'].iloc[codes[row]])!r} in {row_name(data, row)}"
            for row in (own_row[series], long.source_row[strays[0]])
        )
        raise InputError(
            f"Series {str(long.labels['series'].iloc[series])!r} has more than one {role} in "
            f"{column_list(columns)}: {first} and {second}. Correct that, choose another column with "
            f"{_OPTIONS[role]}, or tell the series apart by this "
            "column too, with --series (series= in Python)."
        )
    return labels["series"].to_numpy()[codes[own_row]]


def _read(
    censuses: Censuses, position: int, model: GrowthModel, bridged: bool
) -> tuple[LogCounts | None, int, str]:
    """One series' counts, its number of transitions, and the reason if it cannot be used."""
    if problem := censuses.about["problem"].iat[position]:
        return None, 0, problem
    rows = slice(*censuses.offsets[position : position + 2])
    positive = censuses.abundance[rows] > 0
    values = np.log(censuses.abundance[rows][positive])
    if model._is_continuous:
        steps = censuses.time[rows][positive] / censuses.about["step"].iat[position]
        # The grid of α is per step, so it would not suit intervals of quite another length.
        shortest, longest, apart = 0.1, LONGEST_BRIDGE, f"0.1 to {LONGEST_BRIDGE} steps (see --step)"
    else:
        steps = np.rint(np.cumsum(censuses.gap[rows])).astype(np.int64)[positive]
        shortest, longest, apart = 1, 1, "one step"
    gaps = np.diff(steps, prepend=steps[:1])
    transitions = int(((shortest <= gaps) & (gaps <= longest)).sum())
    if transitions < FEWEST_TRANSITIONS:
        needed = f"Pooling needs {FEWEST_TRANSITIONS} pairs of positive counts {apart} apart"
        return None, transitions, f"{needed}, and the series has {transitions}."
    if 1 + (np.diff(np.sort(values)) > _ROUNDING).sum() < _FEWEST_DISTINCT:
        reason = f"The counts take fewer than {_FEWEST_DISTINCT} values, too few to show a curve."
        return None, transitions, reason
    covariates = np.empty((gaps.size, 0, 0))
    if model.covariates:
        try:
            covariates = covariates_by_count(model, censuses[position], gaps, bridged=bridged)
        except InputError as error:
            return None, transitions, str(error)
    return LogCounts(values - values.mean(), gaps, covariates), transitions, ""


def _refuse_if_nothing_to_pool(panel: Panel) -> None:
    if len(panel.counts) >= 2:
        return
    failed = panel.table[panel.table["status"] != "ok"]
    remedy = (
        f"Series {str(failed['series'].iloc[0])!r}: {failed['reason'].iloc[0]}"
        if len(failed)
        else "Name the column that tells series apart with --series (series= in Python), or fit the one series "
        "with ecofit fit growth (fit_growth in Python)."
    )
    raise InputError(
        f"Pooling needs at least 2 series, and {len(panel.counts)} of {len(panel.table):,} can be used. "
        f"{' '.join(panel.notes)} {remedy}"
    )
