"""Care with the frames and Series that users pass in: their index, and names that suggest logarithms."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple, TypeVar, cast

import pandas as pd

from ecofit.errors import InputError
from ecofit.load.columns.roles import is_time_index
from ecofit.load.warn import warn

_LOGGED_NAME = re.compile(
    r"(?<![a-z])(?i:log(10|2|e)?|ln|logged)(?![a-z\d])|^(?i:log(10)?|ln)(?i:n|count|abund|dens|pop|biom|prod)"
)
SAY_IT_IS_LOGGED = "give --logged ln or --logged log10 (logged= in Python)"

Function = TypeVar("Function", bound=Callable[..., Any])


class TableColumn(NamedTuple):
    """A table, and the name of its column of abundance."""

    table: pd.DataFrame
    name: Any


def takes_table(function: Function) -> Function:
    """Allow ``function(table, abundance="fox")``, though its first parameter is ``abundance`` too.

    It then gets a ``TableColumn``.
    """

    first = next(iter(inspect.signature(function).parameters))

    @functools.wraps(function)
    def call(*data: Any, **options: Any) -> Any:
        if data and first in options:
            if not isinstance(data[0], pd.DataFrame):
                raise InputError(
                    f"{first}= names a column, so the first argument must be a table. Or leave it out."
                )
            name = options.pop(first)
            data = (data[0] if name is None else TableColumn(data[0], name), *data[1:])
        return function(*data, **options)

    return cast(Function, call)


def unless_default(data: pd.DataFrame, **roles: Any) -> dict[str, Any]:
    """None for a batch function's default, such as ``time="time"``, if the table has no such column."""
    return {
        role: None if isinstance(name, str) and name == role and name not in data.columns else name
        for role, name in roles.items()
    }


def means_every_column(names: Any) -> bool:
    """``"*"`` stands for every column of numbers that has no other role."""
    return isinstance(names, str | list | tuple) and list(names) == ["*"]


def with_index_columns(data: pd.DataFrame) -> pd.DataFrame:
    """An index that groups the rows, as ``groupby`` and ``pivot`` leave one, as columns."""
    index = data.index
    if any(name in (None, "line") or name in data.columns for name in index.names) or (
        index.nlevels == 1 and index.is_unique
    ):
        return data
    # As categories, numbered labels cannot pass for abundances.
    labels = [name for name in index.names if not is_time_index(index.get_level_values(name))]
    return data.reset_index().astype(dict.fromkeys(labels, "category"))


def check_pairing(first: object, second: object, what: str) -> None:
    """Series are paired by position, where pandas would go by their row labels."""
    if not (isinstance(first, pd.Series) and isinstance(second, pd.Series)) or first.index.equals(
        second.index
    ):
        return
    shared = second.index.isin(first.index)
    if shared.all():
        raise InputError(
            f"{what} have the same row labels in another order, so they would be paired wrongly. "
            "Sort them alike, or pass .to_numpy() to pair them by position."
        )
    # Labels 0, 1, 2, ... are what any new Series has, and say nothing.
    if shared.any() and not any(one.index.equals(pd.RangeIndex(len(one))) for one in (first, second)):
        warn(
            f"{what} were paired by position, though their row labels differ. If rows were dropped from each "
            "separately, drop them from the whole table instead; if this is meant, pass .to_numpy()."
        )


def warn_of_logged_names(names: Iterable[Hashable], remedy: str) -> None:
    if named := [name for name in names if _LOGGED_NAME.search(str(name))]:
        warn(
            f"Column {str(named[0])!r} is named like a logarithm, but was read as the quantity itself. If it is "
            f"one, {remedy}."
        )
