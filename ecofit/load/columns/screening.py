"""The columns of a matrix that are no species: a record's number, a total, the weather."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.core.columns import column_list
from ecofit.core.flags import Flag
from ecofit.load.columns.contents import (
    MAY_NUMBER,
    NUMBERS,
    SPECIES,
    UNKNOWN,
    is_latin,
    looks,
    numbered_alike,
    numbering,
    rough_numbers,
)
from ecofit.load.columns.names import (
    NUMBER_WORDS,
    TREATMENT_NAMES,
    is_named,
    is_plainly_named,
    kind_of_name,
    words_of,
)
from ecofit.load.columns.roles import Reading, numbers_rows, stop, without

# A plain word or two, other than a higher taxon or the unidentified.
_NO_TAXON = re.compile(
    r"(?!(?i:.*(a|ae|us|um|is|i|other.*|unknown.*|unid.*|indet.*)$))([A-Za-z]+|[a-z]+_[a-z]+)"
)
_FEW_COLUMNS = 8
_MANY_ROWS = 10


def named_otherwise(data: pd.DataFrame, names: list[Hashable], *, samples: bool = False) -> list[Hashable]:
    """Those whose names say that they are no species or, with ``samples``, no sample."""
    letters = [name for name in names if len(str(name)) == 1 and str(name).isalpha()]
    axes = letters if len(names) > 4 and sorted(str(name).lower() for name in letters) == ["x", "y"] else []

    codes = 2 * sum(len(str(name)) <= 2 for name in names) > len(names)
    numbers = [name for name in names if words_of(name)[1:] and words_of(name)[-1] in NUMBER_WORDS]

    def is_other(name: Hashable) -> bool:
        kind = kind_of_name(str(name))
        if numbers_rows(data, name) or is_named(name, ("name", "label")):
            return True
        if kind in ("identifier", "species", "total"):
            return samples or looks([name]) != SPECIES
        if samples:
            return (
                kind in ("setting", "size") and is_plainly_named(name) and not is_named(name, TREATMENT_NAMES)
            )
        if name in axes or numbers == [name]:
            return name in axes or data[name].is_unique
        if (
            kind in ("", "amount")
            or (codes and len(str(name)) <= 2 and name != "pH")
            or looks([name]) == SPECIES
        ):
            return False
        if kind != "maybe setting" and is_plainly_named(name):
            return True
        # A species that shares a word with the weather is often absent, as the weather is not.
        return kind != "size" and bool((rough_numbers(data, [name]) == 0).mean() < 0.25)

    return [name for name in names if is_other(name)]


def screen(
    names: list[Hashable],
    values: NDArray[np.float64],
    keeping: Reading,
    *,
    told: bool,
    samples: bool = False,
    leading: Collection[Hashable] = (),
) -> tuple[list[Hashable], tuple[Flag, ...]]:
    """The columns whose contents show that they hold no abundance, and a flag for those in doubt.

    Unless the layout is ``told``, by the user or by a column of times, a doubt stops the reading.
    ``leading`` stand among the columns that describe the samples.
    """
    if len(names) < 2:
        return [], ()
    aside, doubts = [], {}
    filled = np.nan_to_num(values)
    fractional = (filled % 1 > 0).mean(axis=0)
    mostly_whole = len(names) > 3 and (fractional == 0).mean() >= 0.75
    mostly_whole = mostly_whole or (samples and len(names) <= 3 and bool((fractional == 0).any()))
    binomials = [is_latin([name]) for name in names]
    latin = not samples and sum(binomials) >= 0.6 * len(names)
    for position in range(binomials.index(True)) if latin else ():
        if filled[:, position].max() == 1 and _NO_TAXON.fullmatch(str(names[position])):
            doubts[names[position]] = "is 0 or 1, and stands before the Latin names"
    for position in np.flatnonzero((filled == 0).sum(axis=0) <= 1).tolist():
        name, column = names[position], values[:, position]
        # Among many species one may run 3, 4, 5, 6 by chance, but seldom the first or one of few.
        score = numbering(column)
        score += 2 * (score > 0 and not samples and (position == 0 or len(names) <= _FEW_COLUMNS))
        if not samples and looks([name]) == SPECIES:
            continue
        if score >= NUMBERS and not told and (np.diff(column) == 1).all():
            aside.append(name)
        elif score >= MAY_NUMBER and (
            not told or (len(column) >= _MANY_ROWS and np.ptp(column) < len(column))
        ):
            doubts[name] = "may only number the rows"
        elif mostly_whole and fractional[position] > 0.5:
            doubts[name] = "holds fractions where the others hold whole numbers"
        elif name in leading and column.min() > 0 and not told:
            doubts[name] = "is never 0, and stands among the columns that describe the samples"
        elif (
            not samples
            and position < len(names) / 2
            and column.min() > 0
            and kind_of_name(str(name)) == "size"
        ):
            doubts[name] = "is never 0, and is named like a measurement"
        elif latin and column.min() > 0 and _NO_TAXON.fullmatch(str(name)) and not is_latin([name]):
            doubts[name] = "is never 0, and has no Latin name as the others have"
    kept = [position for position, name in enumerate(names) if name not in aside]
    aside += summaries([names[position] for position in kept], filled[:, kept])
    doubts = {name: why for name, why in doubts.items() if name not in aside}
    said = "; ".join(f"{str(name)!r} {why}" for name, why in doubts.items())
    if doubts and not told:
        left_out = Reading("that is no abundance", {"exclude": list(doubts)})
        raise stop(f"{said}.", left_out, keeping._replace(meaning="it is one"))
    message = f"Counted as abundance, though {said}. If it is none, leave it out with --exclude (exclude= in Python)."
    return aside, (Flag("bookkeeping_column", message),) * bool(doubts)


def unlike_samples(names: list[Hashable], values: NDArray[np.float64]) -> tuple[Flag, ...]:
    """Beside a list of species, a trait or a second measure of abundance can pass for a sample."""
    odd = without(names, numbered_alike(names) or names)
    if len(names) in (2, 3) and looks(names) == UNKNOWN and (values > 0).all():
        odd = names
    message = (
        f"Taken as samples: {column_list(odd)}. If one is a trait or another measure, leave it out with "
        "--exclude, or name the one column of abundance with --abundance (exclude= and abundance= in Python)."
    )
    return (Flag("bookkeeping_column", message),) * bool(odd)


def summaries(names: list[Hashable], values: NDArray[np.float64]) -> list[Hashable]:
    """Columns that in every row are the sum of the others or, at the end, their mean or how many are not 0.

    Empty rows are no evidence of that, and a column with a species' name matches by chance.
    """
    found = _summing(values[values.any(axis=1)])
    return [names[position] for position in found if looks([names[position]]) != SPECIES]


def _summing(values: NDArray[np.float64]) -> list[int]:
    rows, columns = values.shape
    for end in range(max(columns - 3, 3), columns) if rows >= 4 else ():
        counts, last = values[:, :end], values[:, end:]
        expected = [(counts.sum(axis=1), 0), (counts.mean(axis=1), 0.051), ((counts > 0).sum(axis=1), 0)]
        matched = [
            (np.abs(last - summary[:, None]) <= rounding).all(axis=0)
            for summary, rounding in expected
            if np.ptp(summary) >= 2
            and (counts > 0).sum(axis=1).max() >= 3
            and (not rounding or (summary % 1).any())
        ]
        if matched and np.any(matched, axis=0).all():
            return list(range(end, columns))
    largest, sums = int(values.sum(axis=0).argmax()) if columns else 0, values.sum(axis=1)
    if rows < 3 or columns < (3 if rows >= _MANY_ROWS else 4) or (values > 0).sum(axis=1).max() < 3:
        return []
    rounding = 0.01 * (rows >= _MANY_ROWS) if (values % 1).any() else 0
    return [largest] * np.allclose(2 * values[:, largest], sums, rtol=rounding, atol=1e-9)
