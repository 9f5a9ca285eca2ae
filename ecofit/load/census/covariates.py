"""Columns that go with the counts, such as weather or a harvest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecofit.core.columns import Columns, find_column, find_columns, numeric_column
from ecofit.errors import InputError
from ecofit.load.census.long_table import LongTable
from ecofit.load.census.times import decimal_years
from ecofit.load.columns.names import ANY_ABUNDANCE_NAME
from ecofit.load.columns.roles import usual_time


def without_columns(data: pd.DataFrame, names: Sequence[str], **roles: Columns | None) -> pd.DataFrame:
    """The table less these columns, so that none is taken for the counts. One that is also the time stays."""
    if not names:
        return data
    wanted = find_columns(data, list(names))
    given = {
        role: find_columns(data, None if isinstance(name, str) and name in (role, "*") else name)
        for role, name in roles.items()
    }
    kept = (given["time"] or usual_time(data)) + given["series"]
    rest = data.drop(columns=[name for name in wanted if name not in kept])
    counts = [name for name in wanted if name in given["abundance"]]
    if not given["abundance"] and not any(str(name).casefold() in ANY_ABUNDANCE_NAME for name in rest):
        counts = [name for name in wanted if str(name).casefold() in ANY_ABUNDANCE_NAME]
    if counts:
        raise InputError(
            f"{str(counts[0])!r} holds the abundance, so it cannot also be a covariate or the removals. In a formula, "
            "write N for it; or name the counts with --abundance (abundance= in Python)."
        )
    return rest


def covariate_table(
    data: pd.DataFrame, long: LongTable, covariates: Sequence[str], removals: Sequence[str], repeats: str
) -> pd.DataFrame | None:
    """The columns by series and time. Rows at one time are averaged, but where counts are summed so are removals."""
    if not (names := [*covariates, *removals]):
        return None
    if not long.abundance_names:
        raise InputError("Covariates and removals need the long layout, with one row for each census.")
    if removals and len(long.abundance_names) > 1:
        raise InputError(
            "One column of removals cannot serve several of abundance. Name one with --abundance."
        )
    timed = ~np.isnan(long.times.values)
    time = decimal_years(long.times.values[timed]) if long.times.dated else long.times.values[timed]
    values = {name: numeric_column(data, find_column(data, name))[long.source_row[timed]] for name in names}
    rows = pd.DataFrame(values, pd.MultiIndex.from_arrays([long.codes[timed], time], names=[None, "time"]))
    merged = rows.groupby(level=[0, 1])
    table = merged.mean()
    for name in removals if repeats == "sum" else ():
        table[name] = merged[name].sum().where(merged[name].count() == merged.size())
    return table
