"""Finding the columns of a community table that the user did not name."""

from __future__ import annotations

from collections.abc import Hashable

import pandas as pd

from ecofit.core.columns import column_list, columns_named
from ecofit.errors import InputError
from ecofit.load.column_roles import find_abundance, has_repeats, mostly_numbers, undecided
from ecofit.load.warn import warn

# In order of preference.
SPECIES_NAMES = [
    ["species", "species name", "scientific name", "binomial", "genus species", "espèce", "especie", "art"],
    ["taxon", "taxa", "taxon name", "species code", "species id", "sp", "spp", "sp code", "otu"],
]
ABUNDANCE_NAMES = ["abundance", "biomass", "cover", "percent cover", "mass", "count", "density"]
# From coarse to fine. Plots are often numbered afresh within each site or field.
_PLACES = ["site", "location", "field", "watershed", "station", "community", "transect", "plot", "subplot"]
PLOT_NAMES = [f"{name} {end}" for name in _PLACES for end in ("", "id", "code", "name", "no", "number")]
# These tell plots apart only where rows would otherwise repeat.
_DESIGN_NAMES = ["series", "block", "treatment", "trt", "replicate", "rep", "quadrat", "sample", "id"]
_NOT_SPECIES = [
    *("lat", "latitude", "lon", "long", "longitude", "elevation", "altitude", "depth", "area", "effort"),
    *("total", "sum", "richness", "year", "month", "day", "date", "unnamed 0", "notes", "comments", ""),
]


def refuse_abundance_as_species(data: pd.DataFrame, species: list[Hashable]) -> None:
    """For a wide table whose species were not named: a column such as biomass is no species."""
    for name in columns_named(data, ABUNDANCE_NAMES):
        if name in species and len(species) > 1:
            others = column_list(other for other in species if other != name)
            raise InputError(
                f"Column {str(name)!r} looks like the abundance, but there are numbers in {others} too. If each "
                "row is a plot's total, name it with --abundance; if the other columns are species, leave it out "
                "with --exclude (abundance= and exclude= in Python)."
            )


def warn_of_unread_numbers(data: pd.DataFrame, unused: list[Hashable]) -> None:
    """In a wide table, a column of cells such as "12 g" or "<1" is probably a species."""
    labels = columns_named(data, PLOT_NAMES + _DESIGN_NAMES + _NOT_SPECIES)
    for name in unused:
        cells = data[name].dropna().head(1000).astype(str)
        if name not in labels and cells.str.fullmatch(r"[<>~ ]*[\d.,]+ ?[^\d]{0,6}").mean() > 0.2:
            example = cells[pd.to_numeric(cells, errors="coerce").isna()].head(1)
            warn(
                f"Column {str(name)!r} was not counted as a species, because it holds text such as "
                f"{column_list(example)}. If it is one, leave only numbers in it."
            )


def find_species(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    for usual in SPECIES_NAMES:
        found = [name for name in columns_named(data, usual) if name not in taken]
        if len(found) > 1:
            raise undecided("species", found, data)
        if found:
            return found
    return []


def find_counts(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    numeric = numeric_columns(data, taken)
    named = [name for name in columns_named(data, ABUNDANCE_NAMES) if name in numeric]
    if len(named) > 1:
        raise undecided("abundance", named, data)
    # One that is empty gives the error that says so, where another column would give numbers.
    if (
        named := named
        or [
            name
            for name in columns_named(data, ABUNDANCE_NAMES)
            if name not in taken and data[name].isna().all()
        ][:1]
    ):
        return named
    try:
        return find_abundance(data, [name for name in data.columns if name not in numeric])
    except InputError:
        if not numeric:
            raise
        return numeric


def numeric_columns(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    others = set(taken + columns_named(data, PLOT_NAMES + _DESIGN_NAMES + _NOT_SPECIES))
    numeric = [name for name in data.columns if name not in others and mostly_numbers(data, name)]
    totals = [name for name in columns_named(data, ["total"]) if name not in taken]
    return numeric or totals


def find_plots(data: pd.DataFrame, taken: list[Hashable], within: list[Hashable]) -> list[Hashable]:
    """The fewest columns that tell plots apart. ``within`` tells the rows of one plot apart."""
    usable = [name for name in data.columns if name not in taken and data[name].notna().any()]
    by = [name for usual in PLOT_NAMES for name in columns_named(data, [usual]) if name in usable]
    design = [name for name in columns_named(data, _DESIGN_NAMES) if name in usable]
    texts = [name for name in usable if data[name].dtype.kind in "OU" and data[name].notna().all()]
    if not by and not within:
        return [name for name in design + texts if data[name].is_unique][:1]
    if has_repeats(data, by + within):
        # A column that numbers the rows, or holds remarks, would hide true repeats.
        options = [[name] for name in design + texts * (not by)] + [design] * bool(design)
        recurring = [extra for extra in options if not within or 2 * _count(data, by + extra) <= len(data)]
        by += next((extra for extra in recurring if not has_repeats(data, by + extra + within)), [])
    for name in list(by):
        rest = [other for other in by if other != name]
        if rest and _count(data, rest) == _count(data, by):
            by = rest
    return by


def finer_time(
    data: pd.DataFrame, when: list[Hashable], by: list[Hashable], names: list[Hashable]
) -> list[Hashable]:
    """Where most years hold several samples, a date or month column tells them apart."""
    if (
        not when
        or when[0] not in columns_named(data, ["year", "yr"])
        or not has_repeats(data, by + when + names)
    ):
        return when
    options = [[name] for name in columns_named(data, ["date", "sample date", "survey date"])]
    options += [[*when, name] for name in columns_named(data, ["month"])]
    for finer in options:
        if not has_repeats(data, by + finer + names) and _count(data, by + finer) > 1.5 * _count(
            data, by + when
        ):
            return finer
    return when


def _count(data: pd.DataFrame, columns: list[Hashable]) -> int:
    return int((~data.duplicated(columns)).sum())
