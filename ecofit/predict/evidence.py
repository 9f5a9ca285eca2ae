"""Which patterns a user's table can speak to, and the columns that each needs."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import (
    Columns,
    column_list,
    columns_named,
    find_column,
    find_columns,
    get_column,
    group_rows,
)
from ecofit.core.flags import Flag
from ecofit.errors import InputError
from ecofit.fit.sad.communities import Communities, of_plots, rows_as_species
from ecofit.fit.scaling.taylor import FEWEST_CLUSTERS
from ecofit.load.columns.community_layout import Layout, community_layout, lists_species
from ecofit.load.columns.names import CALENDAR_NAMES, PLOT_NAMES, QUANTITY_NAMES
from ecofit.load.columns.roles import find_species, species_claim, species_labels
from ecofit.load.community.table import CommunityTable, read_community

_FEWEST_SAMPLES = 3


@dataclasses.dataclass(kw_only=True)
class Evidence:
    """``named`` has the columns that the user gave for the roles of ``QUANTITY_NAMES``."""

    data: pd.DataFrame
    named: dict[str, str | None]
    plot: Columns | None
    time: Columns | None
    species: Columns | None
    reading: dict[str, Any]
    pool: bool
    layout: str | None = None
    notes: list[str] = dataclasses.field(default_factory=list)
    flags: list[Flag] = dataclasses.field(default_factory=list)

    def find(self, role: str) -> Hashable | None:
        if (given := self.named[role]) is not None:
            return find_column(self.data, given)
        taken = find_columns(self.data, [name for name in self.named.values() if name is not None])
        found = [name for name in columns_named(self.data, QUANTITY_NAMES[role]) if name not in taken]
        if len(found) > 1:
            raise InputError(
                f"{column_list(found)} could each be the {_words(role)}. Choose with {_option(role)}."
            )
        return found[0] if found else None

    def column(self, *roles: str, purpose: str) -> pd.Series:
        """The column of the first of ``roles`` that has one; a role that the user named comes first."""
        for role in sorted(roles, key=lambda role: self.named[role] is None):
            if (name := self.find(role)) is not None:
                self.notes.append(f"{_words(role).capitalize()} is {str(name)!r}.")
                return get_column(self.data, name)
        raise InputError(
            f"{purpose!r} needs a column of {_words(roles[0])}. Name it with {_option(roles[0])}; the columns are "
            f"{column_list(self.data.columns)}."
        )

    def patterns(self, *, with_width: bool, over: str) -> list[str]:
        has = {role: self.find(role) is not None for role in self.named}
        found = ["production"] * has["production"] + ["size-density"] * (has["mass"] and has["abundance"])
        found += ["growth-abundance"] * (has["growth_rate"] and (has["abundance"] or has["biomass"]))
        names = [] if has["production"] or not found else self._species
        if found and (not names or self.data.duplicated(names + self._places()).any()):
            return found
        found += ["abundance-shape"] + ["abundance-width"] * with_width
        if self._lone is None:
            table = self.table
            over_time = bool(np.bincount(table.sample_plot).max() >= _FEWEST_SAMPLES)
            # A few species, met again in each year, are too few independent points for a law over space.
            over_space = len(table.plots) >= _FEWEST_SAMPLES and (
                not over_time or len(table.species) >= FEWEST_CLUSTERS
            )
            found += ["temporal-taylor"] * over_time + ["taylor"] * (over_space or over == "species")
        return found

    @cached_property
    def table(self) -> CommunityTable:
        table = read_community(self._layout, species=self.species, **self.reading)
        self.notes += table.notes
        self.flags += table.flags
        return dataclasses.replace(table, flags=())

    @cached_property
    def communities(self) -> Communities:
        if self._lone is not None:
            found = rows_as_species(self._layout.data, self._lone, [] if self.pool else self.plot_columns)
            self.notes += found.notes
            return dataclasses.replace(found, notes=())
        table = self.table
        if self.pool:
            note = "All plots were pooled for the abundance distribution."
            return Communities(table.plots[:1], [table.abundance.sum(axis=0)], (note,))
        summed = ("Each plot's times were summed for its abundance distribution.",)
        return dataclasses.replace(
            of_plots(table), notes=summed * (table.abundance.shape[0] > len(table.plots))
        )

    @cached_property
    def plot_columns(self) -> list[Any]:
        return (
            columns_named(self.data, PLOT_NAMES) if self.plot is None else find_columns(self.data, self.plot)
        )

    def plot_codes(self) -> Any:
        columns = [] if self.pool else self.plot_columns
        self.notes += [f"Communities are told apart by {column_list(columns)}."] * bool(columns)
        return group_rows(self.data, columns)[0]

    def clusters(self, given: str | None, *, by_species: bool = True) -> Any:
        """The user's clusters, or else the species if they recur. A row with no species stands alone."""
        names: list[Any] = [given] if given is not None else self._species if by_species else []
        if not names:
            return None
        labels = get_column(self.data, given) if given is not None else species_labels(self.data, names)
        if given is None and not labels.dropna().duplicated().any():
            return None
        self.notes.append(f"Rows that share their {str(labels.name)!r} are not taken as independent.")
        if given is not None:
            return labels
        codes = pd.factorize(labels)[0]
        return np.where(codes < 0, -1 - np.arange(codes.size), codes)

    @cached_property
    def _species(self) -> list[Hashable]:
        if self.species is not None:
            return find_columns(self.data, self.species)
        found = find_species(self.data, [])
        return found if found and species_claim(self.data, found[-1]) > 1 else []

    @cached_property
    def _layout(self) -> Layout:
        columns: dict[str, Any] = {"plot": self.plot, "time": self.time, "species": self.species}
        columns |= {"abundance": self._abundance, "exclude": self.reading["exclude"]}
        return community_layout(self.data, layout=self.layout, **columns)

    def _places(self) -> list[Any]:
        times = find_columns(self.data, self.time) or columns_named(self.data, CALENDAR_NAMES)
        return self.plot_columns + times

    @cached_property
    def _abundance(self) -> Any:
        if self.named["abundance"] is None and self.named["biomass"] is not None:
            return self.find("biomass")
        beside_traits = any(self.find(role) is not None for role in ("mass", "growth_rate"))
        return self.find("abundance") if beside_traits else self.named["abundance"]

    @cached_property
    def _lone(self) -> Hashable | None:
        """The abundance column of a table with a row a species and no names, unless its rows are times."""
        if self._places() != self.plot_columns:
            return None
        listed = lists_species(self._layout, abundance=self._abundance, species=self.species, **self.reading)
        return self._layout.values[0] if listed else None


def _words(role: str) -> str:
    return role.replace("_", " ")


def _option(role: str) -> str:
    return f"--{role.replace('_', '-')} ({role}= in Python)"
