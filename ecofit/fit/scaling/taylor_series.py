"""Cutting a community table into the series whose means and variances Taylor's law relates."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.core.checks import check_choice
from ecofit.core.columns import Columns, column_list, columns_named, find_columns, group_rows
from ecofit.errors import InputError
from ecofit.fit.power_law.points import Codes, Floats
from ecofit.fit.scaling.batch import members
from ecofit.load.columns.names import PLOT_NAMES
from ecofit.load.columns.roles import species_claim, species_labels
from ecofit.load.community.table import CommunityTable

LARGEST_COUNT = 1e15
OVER = {
    "time": "one species in one plot, over time",
    "space": "one species at one time, over plots",
    "species": "one plot at one time, over the species found there",
}


@dataclass(frozen=True)
class Series:
    """``values`` holds the series end to end. The codes say whose each is, or are −1."""

    values: Floats
    lengths: Codes
    plot: Codes
    time: Floats
    species: Codes

    @property
    def counts(self) -> bool:
        return bool(not (self.values % 1).any() and self.values.max() < LARGEST_COUNT)

    def take(self, chosen: NDArray[np.bool_]) -> Series:
        per_series: tuple[Any, ...] = (self.lengths, self.plot, self.time, self.species)
        return Series(
            self.values[np.repeat(chosen, self.lengths)], *(column[chosen] for column in per_series)
        )


def moments(values: Floats, lengths: Codes) -> tuple[Floats, Floats, Codes]:
    """Each series' mean, its variance with divisor n − 1, and its number of positive values."""
    starts = np.cumsum(lengths) - lengths
    mean = np.add.reduceat(values, starts) / lengths
    squares = np.add.reduceat((values - np.repeat(mean, lengths)) ** 2, starts)
    # Rounding would give a constant series such as 0.1, 0.1, 0.1 a tiny variance, far below the line.
    varies = np.maximum.reduceat(values, starts) > np.minimum.reduceat(values, starts)
    return (
        mean,
        varies * squares / np.maximum(lengths - 1, 1),
        np.add.reduceat((values > 0).astype(np.intp), starts),
    )


def choose_over(table: CommunityTable, over: str | None) -> str:
    repeated = np.bincount(table.sample_plot).max() > 1
    if over is None:
        return "time" if repeated else "space"
    if check_choice("over", over, OVER) == "time" and not repeated:
        raise InputError(
            "No plot was sampled more than once, so there is no variance over time. Name the time column with "
            "--time, or give --over space (over= in Python)."
        )
    return over


def cut_series(
    table: CommunityTable, over: str, samples: Codes | None = None, species: Codes | None = None
) -> Series:
    """The series of some of the samples and species. A species that is never found in one gives none."""
    samples = np.arange(table.sample_plot.size) if samples is None else samples
    species = np.arange(len(table.species)) if species is None else species
    matrix, plots, times = (
        table.abundance[samples][:, species],
        table.sample_plot[samples],
        table.sample_time[samples],
    )
    if over == "species":
        lengths = np.diff(matrix.indptr).astype(np.intp)
        return Series(matrix.data, lengths, plots, times, np.full(samples.size, -1)).take(lengths > 0)
    shared = np.unique(plots if over == "time" else times, return_inverse=True)[1]
    parts = []
    for rows in members(shared):
        block = matrix[rows]
        found = np.unique(block.indices)
        first = (plots[rows[0]], np.nan) if over == "time" else (-1, times[rows[0]])
        labels = (np.full(found.size, value) for value in (rows.size, *first))
        parts.append((block[:, found].toarray().T.ravel(), *labels, species[found]))
    return Series(*map(np.concatenate, zip(*parts, strict=True)))


def numeric_labels(data: pd.DataFrame, by: Columns) -> list[Hashable]:
    """The columns of ``by`` that could be mistaken for abundances."""
    if _keyword(data, by):
        return []
    roles = columns_named(data, [*PLOT_NAMES, "series", "year", "time", "date"])
    roles += [name for name in find_columns(data, by) if species_claim(data, name)]
    return [name for name in find_columns(data, by) if data[name].dtype.kind in "iuf" and name not in roles]


def split_table(table: CommunityTable, by: Columns) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """The groups' labels, and for each the ``samples`` or ``species`` that it holds."""
    data, named = table.layout.data, table.layout.species
    keyword = _keyword(data, by)
    if len(named) > 1 and find_columns(data, None if keyword else by) == named[-1:]:
        keyword = "species"
    if keyword:
        if keyword == "species":
            return pd.DataFrame({"series": table.species}), _members("species", np.arange(len(table.species)))
        return table.plots, _members("samples", table.sample_plot, len(table.plots))
    codes, keys = group_rows(data, by)
    if (of_plot := _if_constant(codes, table.row_plot)) is not None:
        return keys, _members("samples", of_plot[table.sample_plot], len(keys))
    if named:
        row_species = pd.Index(table.species).get_indexer(species_labels(data, named))
        if (of_species := _if_constant(codes[row_species >= 0], row_species[row_species >= 0])) is not None:
            return keys, _members("species", of_species, len(keys))
    times, sample_time = np.unique(table.sample_time, return_inverse=True)
    if (of_time := _if_constant(codes, table.row_time)) is not None and of_time.size == times.size:
        return keys, _members("samples", of_time[sample_time], len(keys))
    raise InputError(
        f"{column_list(find_columns(data, by))} must group whole plots, whole species or whole times, but it does "
        "not. If it helps to tell plots apart, name it with --plot as well."
    )


def _keyword(data: pd.DataFrame, by: Columns) -> str | None:
    """``"species"`` and ``"plot"`` work in layouts that have no such column."""
    names = [by] if isinstance(by, str) else list(by)
    wanted = str(names[0]).casefold() if len(names) == 1 else ""
    return wanted if wanted in ("species", "plot", "site") and not columns_named(data, [wanted]) else None


def _if_constant(codes: Codes, owners: Codes) -> Codes | None:
    """The group of each owner, if every row of an owner is in one group."""
    if owners.size != codes.size or not owners.size:
        return None
    group = np.zeros(owners.max() + 1, dtype=np.intp)
    group[owners] = codes
    return group if (group[owners] == codes).all() else None


def _members(kind: str, groups: Codes, count: int = 0) -> list[dict[str, Any]]:
    return [{kind: positions} for positions in members(groups, count)]
