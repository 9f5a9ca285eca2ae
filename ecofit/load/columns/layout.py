"""A table's layout, which says what each of its columns is.

What the user names is obeyed. Then comes a published layout, and then the evidence of names and contents.
Where that is weak or divided, the reader stops and lists the readings that it allows.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from ecofit.core.columns import Columns
from ecofit.core.flags import Flag
from ecofit.load.census.times import is_time_label
from ecofit.load.columns import roles
from ecofit.load.columns.roles import undecided, without
from ecofit.load.columns.sources import Source

LONG, INDIVIDUALS, ROWS, COLUMNS, TIMES = LAYOUTS = (
    "long",
    "individuals",
    "species-in-rows",
    "species-in-columns",
    "times-in-columns",
)

Names = list[Hashable]


@dataclass(frozen=True)
class Layout:
    """``data`` is the user's table, with any column that its index or its source adds.

    ``by`` tells plots or series apart, and ``values`` hold the abundance. ``not_species`` labels the rows of
    a matrix that describe its samples.
    """

    data: pd.DataFrame
    form: str
    by: Names
    time: Names
    values: Names
    species: Names
    source: Source
    not_species: tuple[Hashable, ...] = ()
    flags: tuple[Flag, ...] = ()

    @property
    def used(self) -> Names:
        return self.by + self.time + self.species + self.values

    @property
    def unused(self) -> Names:
        return without(self.data.columns, self.used)

    @property
    def opening(self) -> str:
        return f"Read as {self.source.title}. " if self.source.title else ""


def with_time_index(data: pd.DataFrame, time: Columns | None) -> pd.DataFrame:
    if time is None and roles.is_time_index(data.index) and not roles.usual_time(data):
        return data.reset_index(names=data.index.name or "time")
    return data


def find_time(data: pd.DataFrame, source: Source, taken: Names) -> Names:
    found = without(source.first(data, "time") or roles.usual_time(data), taken)
    if len(found) > 1:
        raise undecided("time", found, data)
    return found


def times_across(data: pd.DataFrame, taken: Names) -> Names:
    return [name for name in without(data.columns, taken) if is_time_label(name)]
