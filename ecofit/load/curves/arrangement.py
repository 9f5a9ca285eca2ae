"""Which columns of a table hold the readings, and which tell the curves apart."""

from __future__ import annotations

import string
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ecofit.core.columns import column_list
from ecofit.errors import InputError
from ecofit.load.columns import names as usual
from ecofit.load.columns.names import is_like, is_named
from ecofit.load.columns.roles import undecided
from ecofit.load.curves.wells import are_replicates, is_well

_LABEL = f"{usual.REPLICATE}|{usual.TREATMENT}"
_FEWEST_READINGS = 3


def value_columns(
    table: pd.DataFrame, taken: list[Hashable], time: np.ndarray, *, every: bool
) -> list[Hashable]:
    """One column if the table is long, and otherwise one a curve. ``every`` says that it is wide."""
    free = [name for name in table.columns if name not in taken]
    numeric = set(table.select_dtypes("number").dropna(axis=1, how="all").columns)
    blanks = [name for name in free if is_like(name, usual.BLANK) and _holds_readings(table[name])]
    # Bioscreen writes a blank of zero if none was measured.
    blanks = [
        name for name in blanks if (table[name] != 0).any() and not is_like(name, ".*(corr|sub|minus).*")
    ]
    wells = [name for name in free if is_well(name)]
    if len(wells) >= max(2, len(free) / 2):
        # Columns c0 to c199 are all curves, though only some could be wells.
        letters = {str(name).rstrip(string.digits) for name in wells}
        alike = [name for name in free if len(letters) == 1 and str(name).rstrip(string.digits) in letters]
        return _in_order(free, blanks + wells + alike)
    others = f"{usual.ELAPSED}|{usual.TEMPERATURE}|{usual.CYCLE}|{usual.BLANK}|{usual.SPREAD}|date"
    # Beside a mean, n is the size of its sample.
    others += "|n" * any(is_like(name, "mean|average") for name in free)
    numbers = [
        name
        for name in free
        if not is_like(name, others)
        and (name in numeric or _holds_readings(table[name]))
        and not (is_like(name, _LABEL) and _recurs(table[name]))
    ]
    numbers = [name for name in numbers if not is_like(name, usual.SUMMARY)] or numbers
    if numbers and (every or are_replicates(numbers)):
        return _in_order(free, blanks + numbers)
    measures = [name for name in numbers if is_like(name, usual.MEASURE)]
    measures = measures or [name for name in numbers if is_named(name, usual.ANY_ABUNDANCE_NAME)]
    once = pd.Series(time).dropna().is_unique
    if len(measures or numbers) == 1 or (once and numbers and not measures):
        return _in_order(free, blanks * once + (measures or numbers))
    raise undecided("abundance", measures or numbers, table, ", or '*' for all")


def naming_columns(
    table: pd.DataFrame, given: list[Hashable], taken: list[Hashable], time: np.ndarray, *, single: bool
) -> list[Hashable]:
    """The columns ``given``, checked, or else those that plainly name the curves."""
    free = [name for name in table.columns if name not in taken + given]
    by = given or [name for name in free if name == "series"]
    by = by or [name for name in free if _is_label(table[name]) and _recurs(table[name])]
    by = by if given else [name for name in by if table[name].nunique(dropna=False) > 1] or by[:1]
    curves = group_codes(table, by)
    moments = _combined(curves, time)
    splitting = [
        name
        for name in (free if moments.max() + 1 < len(table) else ())
        if _combined(moments, table[name]).max() + 1 >= 1.2 * (moments.max() + 1)
        and (is_like(name, usual.TREATMENT) or _recurs(_combined(curves, table[name])))
    ]
    if given:
        doubtful = [name for name in splitting if not is_like(name, usual.REPLICATE)]
        splitting = [name for name in doubtful if single or _is_label(table[name])]
    elif len(splitting) == 1 and not single and _holds_names(table[splitting[0]]):
        return by + splitting
    if splitting:
        options = " ".join(f"--by {name}" for name in by + splitting)
        raise InputError(
            f"Times repeat{f' within one {column_list(by)}' * bool(by)}, and {column_list(splitting)} "
            f"{'tells' if len(splitting) == 1 else 'could each tell'} the repeats apart. Name the columns that "
            f"identify a curve, as in {options} (series= in Python), and fit each curve on its own."
        )
    return by


def group_codes(table: pd.DataFrame, by: list[Hashable]) -> np.ndarray:
    """Each row's group, numbered in order of appearance. A missing label is a label like any other."""
    codes = np.zeros(len(table), dtype=np.intp)
    for name in by:
        codes = _combined(codes, table[name])
    return codes


def _combined(codes: np.ndarray, values: pd.Series | np.ndarray) -> np.ndarray:
    own = pd.factorize(values)[0] + 1
    return np.asarray(pd.factorize(codes * (own.max() + 1) + own)[0])


def _holds_readings(column: pd.Series) -> bool:
    """Most of a well's readings may be marks of overflow, but it starts with a number."""
    return bool(column.dropna().head(1).astype(str).str.fullmatch(r"[-+]?[\d.,' ]+([eE][-+]?\d+)?").any())


def _holds_names(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and not column.hasnans


def _in_order(names: list[Hashable], chosen: list[Hashable]) -> list[Hashable]:
    return list(filter(set(chosen).__contains__, names))


def _recurs(labels: pd.Series | np.ndarray) -> bool:
    counts = pd.Series(labels).value_counts()
    return bool(counts[counts > 0].median() >= _FEWEST_READINGS) if counts.any() else False


def _is_label(column: pd.Series) -> bool:
    """A temperature that was set, unlike one that was logged, takes a few values far apart."""
    if is_like(column.name, usual.TEMPERATURE) and column.dtype.kind in "iuf":
        counts = column.value_counts().sort_index()
        return bool(len(counts) > 1 and counts.min() >= _FEWEST_READINGS and np.diff(counts.index).min() >= 2)
    return is_like(column.name, _LABEL)
