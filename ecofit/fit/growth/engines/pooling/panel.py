"""From a user's table to the series that can be pooled, each with its group and cluster."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import Columns, check_table, column_list, find_columns, group_rows, row_name
from ecofit.errors import InputError
from ecofit.fit.growth.engines.pooling.table import LogCounts
from ecofit.load.census.assembly import assemble
from ecofit.load.census.layout import LongTable
from ecofit.load.census.reading import arrange_with_step
from ecofit.load.census.records import Censuses
from ecofit.load.table.given import with_index_columns

FEWEST_TRANSITIONS = 5
_FEWEST_DISTINCT = 3
_ROUNDING = 1e-9
_OPTIONS = {"group": "--group (by= in Python)", "cluster": "--clusters (clusters= in Python)"}


@dataclass(frozen=True)
class Panel:
    """``table`` has one row a series, failed ones too; ``counts`` one entry for each whose status is "ok".

    The columns are series, group and cluster (if asked for), n, status, reason, step, n_zeros and n_missing.
    """

    table: pd.DataFrame
    counts: list[LogCounts]
    notes: tuple[str, ...]

    @property
    def used(self) -> pd.DataFrame:
        """The rows that go with ``counts``, numbered as they are."""
        return self.table[self.table["status"] == "ok"].reset_index(drop=True)


def read_panel(
    data: pd.DataFrame,
    *,
    by: Columns | None = None,
    clusters: Columns | None = None,
    series: Columns | None = "series",
    time: Columns | None = "time",
    abundance: Columns | None = "abundance",
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
) -> Panel:
    """A column left at its default name is looked for by its usual names if the table lacks it."""
    data = with_index_columns(check_table(data))
    long, step = arrange_with_step(data, step, series=series, time=time, abundance=abundance)
    censuses = assemble(long, step=step, repeats=repeats, logged=logged, whole_steps=True)

    table, notes = censuses.labels[["series"]].copy(), censuses.notes
    for role, wanted in (("group", by), ("cluster", clusters)):
        if columns := find_columns(data, wanted):
            table[role] = _label_of_each_series(data, columns, long, role)
            notes += (f"{role.capitalize()}s are told apart by {column_list(columns)}.",)
    counts, transitions, reasons = zip(*(_read(censuses, row) for row in range(len(table))), strict=True)
    table = table.assign(
        n=transitions,
        status=["failed" if reason else "ok" for reason in reasons],
        reason=reasons,
        step=censuses.about["step_text"],
        n_zeros=censuses.count_in_each(censuses.abundance == 0),
        n_missing=censuses.about["n_missing"],
    )
    panel = Panel(table, [one for one in counts if one is not None], notes)
    _refuse_if_nothing_to_pool(panel)
    return panel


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
            "column too, with --by (series= in Python)."
        )
    return labels["series"].to_numpy()[codes[own_row]]


def _read(censuses: Censuses, position: int) -> tuple[LogCounts | None, int, str]:
    """One series' counts, its number of transitions, and the reason if it cannot be used."""
    if problem := censuses.about["problem"].iat[position]:
        return None, 0, problem
    rows = slice(*censuses.offsets[position : position + 2])
    positive = censuses.abundance[rows] > 0
    values = np.log(censuses.abundance[rows][positive])
    steps = np.rint(np.cumsum(censuses.gap[rows])).astype(np.int64)[positive]
    gaps = np.diff(steps, prepend=steps[:1])
    transitions = int((gaps == 1).sum())
    if transitions < FEWEST_TRANSITIONS:
        needed = f"Pooling needs {FEWEST_TRANSITIONS} pairs of positive counts one step apart"
        return None, transitions, f"{needed}, and the series has {transitions}."
    if 1 + (np.diff(np.sort(values)) > _ROUNDING).sum() < _FEWEST_DISTINCT:
        return (
            None,
            transitions,
            f"The counts take fewer than {_FEWEST_DISTINCT} values, too few to show a curve.",
        )
    return LogCounts(values - values.mean(), gaps), transitions, ""


def _refuse_if_nothing_to_pool(panel: Panel) -> None:
    if len(panel.counts) >= 2:
        return
    failed = panel.table[panel.table["status"] != "ok"]
    remedy = (
        f"Series {str(failed['series'].iloc[0])!r}: {failed['reason'].iloc[0]}"
        if len(failed)
        else "Name the column that tells series apart with --by (series= in Python), or fit the one series "
        "with ecofit fit growth (fit_growth in Python)."
    )
    raise InputError(
        f"Pooling needs at least 2 series, and {len(panel.counts)} of {len(panel.table):,} can be used. "
        f"{' '.join(panel.notes)} {remedy}"
    )
