"""The few named columns that a density experiment or a fishery needs, from a table or from arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_level
from ecofit.core.columns import (
    Columns,
    as_series,
    check_table,
    column_list,
    find_column,
    find_columns,
    get_column,
    group_rows,
    numeric_values,
)
from ecofit.core.parallel import map_chunks
from ecofit.core.text import listed
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.batch_flags import FAILED_SERIES, flags_of_batch
from ecofit.fit.growth.designs.flags import MESSAGES
from ecofit.fit.growth.designs.results import DesignFit, DesignFits
from ecofit.load.arguments import TableColumn, check_pairing, warn_of_logged_names
from ecofit.load.columns.roles import find_role, warn_of_lookalike_labels


def gather(given: Mapping[str, Any], more: Sequence[str] = ()) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A table with a column for each role that is ``given``, and the columns ``more``; and the columns' own names.

    The first role may hold a table. Then each is a column's name, or None for a usual one. All but the block and the
    time must be numbers.
    """
    lead, first = next(iter(given.items()))
    table, named = first if isinstance(first, TableColumn) else (first, None)
    if not isinstance(table, pd.DataFrame):
        if more:
            raise InputError(f"The model needs the column {more[0]!r}. Give a table as the first argument.")
        leading = as_series(first, lead)
        columns = {role: as_series(values, role) for role, values in given.items() if values is not None}
        for role, column in columns.items():
            if len(column) != len(leading):
                raise InputError(f"There are {len(leading)} values of {lead} but {len(column)} of {role}.")
            check_pairing(first, given[role], f"{lead} and {role}")
        return _as_table(columns, {}, leading.index), {}
    names: dict[str, Any] = {}
    for role, name in {**given, lead: named}.items():
        if not np.isscalar(name) and name is not None:
            raise InputError(f"When the first argument is a table, {role} must name one of its columns.")
        if name is not None:
            names[role] = find_column(check_table(table), name)
        elif role not in ("duration", "block"):
            names[role] = find_role(check_table(table), role)
    if len(set(names.values())) < len(names):
        raise InputError(f"Each of {column_list(list(names))} needs a column of its own.")
    if taken := sorted(set(more) & {*given, "used", "fitted"}):
        raise InputError(
            f"A covariate cannot be called {taken[0]!r}, since the fit uses that name. Rename it."
        )
    warn_of_logged_names(names.values(), "undo it first")
    warn_of_lookalike_labels(table, [names["block"]] if "block" in names else [])
    sources = names | {name: name for name in more}
    return _as_table(
        {role: get_column(table, name) for role, name in sources.items()}, sources, table.index
    ), names


def _as_table(columns: Mapping[str, pd.Series], names: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    cells = {
        role: column.array
        if role in ("block", "time")
        else numeric_values(column, f"column {str(names[role])!r}" if names else role)
        for role, column in columns.items()
    }
    return pd.DataFrame(cells, index)


def columns_in_words(names: Mapping[str, Any]) -> list[str]:
    read = [f"{role} is {str(name)!r}" for role, name in names.items() if name != role]
    return [f"Of the columns, {listed(read)}."] * bool(read)


def fit_each(
    fit: Callable[..., DesignFit],
    data: pd.DataFrame,
    series: Columns,
    options: dict[str, Any],
    model: Any,
    **batch: Any,
) -> DesignFits:
    """``fit`` of each series' rows, with these ``options``."""
    codes, labels = group_rows(check_table(data), series)
    warn_of_lookalike_labels(data, find_columns(data, series))
    tasks = [(fit, rows, options) for _, rows in data.groupby(codes)]
    found = map_chunks(_fit_or_reason, tasks, label="Fitting", **batch)
    fits = {
        label: own for label, own in zip(labels["series"], found, strict=True) if not isinstance(own, str)
    }
    if not fits and len(set(found)) == 1:
        raise InputError(found[0])
    rows = [
        pd.DataFrame([{"n": 0, "status": "failed", "flags": "", "reason": own}])
        if isinstance(own, str)
        else own.to_frame().assign(reason="")
        for own in found
    ]
    table = pd.concat([labels, pd.concat(rows, ignore_index=True)], axis=1)
    table = table[[*table.columns.drop(["flags", "reason"]), "flags", "reason"]]
    shared = [
        note
        for own in list(fits.values())[:1]
        for note in own.notes
        if all(note in fit.notes for fit in fits.values())
    ]
    return DesignFits(
        table=table,
        level=check_level(options.get("level", 0.95)),
        model=model.law,
        growth_model=model,
        notes=tuple(shared),
        fits=fits,
        flags=flags_of_batch(table, FAILED_SERIES | MESSAGES, "failed_series", "series", "series"),
    )


def _fit_or_reason(
    fit: Callable[..., DesignFit], rows: pd.DataFrame, options: dict[str, Any]
) -> DesignFit | str:
    try:
        return fit(rows, **options)
    except (InputError, ConvergenceError) as error:
        return str(error)
