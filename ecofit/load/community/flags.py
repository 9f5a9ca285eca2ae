"""Doubts about what a community table counts as species."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ecofit.core.columns import column_list, columns_named
from ecofit.core.flags import Flag
from ecofit.core.text import counted
from ecofit.load.census.records import Floats, Ints


def name_flags(names: list[Hashable]) -> tuple[Flag, ...]:
    spellings = defaultdict(list)
    for name in names:
        spellings[spelling(name)].append(name)
    flags = []
    if alike := [group for group in spellings.values() if len(group) > 1]:
        message = (
            f"Names that differ only in capitals, spaces or a full stop were kept as separate species, such as "
            f"{column_list(alike[0])} ({counted(len(alike), 'case')}). If they are one, spell them alike."
        )
        flags.append(Flag("similar_names", message))
    pattern = re.compile(r"\b(litter|bare|total|dead|debris|unsorted)\b")
    if suspects := [group[0] for words, group in spellings.items() if pattern.search(words)]:
        message = (
            f"Counted as species: {column_list(suspects)}. Leave out what is not one with --exclude "
            "(exclude= in Python)."
        )
        flags.append(Flag("not_a_species", message))
    return tuple(flags)


def descriptor_flags(wide: pd.DataFrame, names: list[Hashable], plot: Ints, time: Floats) -> tuple[Flag, ...]:
    """Columns of a wide table that are fixed for a plot, like a treatment, or for a time, like rainfall."""
    suspect = np.zeros(len(names), dtype=bool)
    for key in (plot, time):
        groups = wide.groupby(key)
        if len(wide) >= 3 * groups.ngroups:
            fixed = (groups.max() == groups.min()).all().to_numpy()
            suspect |= fixed & ~fixed.all()
    # A rare species may well not change.
    suspect &= ((wide > 0).mean() >= 0.5).to_numpy()
    message = (
        f"Counted as species, though the same throughout each plot or each time: "
        f"{column_list(names[position] for position in np.flatnonzero(suspect))}. If that is a treatment or "
        "the weather, leave it out with --exclude (exclude= in Python)."
    )
    return (Flag("fixed_column", message),) * bool(suspect.any())


def unit_flags(data: pd.DataFrame) -> tuple[Flag, ...]:
    """Compilations such as the Living Planet Database give each record's units."""
    named = columns_named(data, ["units", "organism quantity type", "abundance type"])
    mixed = [name for name in named if data[name].nunique() > 1]
    message = (
        f"The rows differ in {column_list(mixed)}, so their abundances may not be comparable. Keep one kind."
    )
    return (Flag("mixed_units", message),) * bool(mixed)


def spelling(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).replace("_", " ").split()).strip(".,").casefold()
