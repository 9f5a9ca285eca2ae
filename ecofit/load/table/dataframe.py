"""From columns of cells to the table that the user gets."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ecofit.core.columns import UNSETTLED
from ecofit.errors import InputError
from ecofit.load.table import missing
from ecofit.load.table.column_type import TextColumn, code_question
from ecofit.load.table.dates import looks_like_date, parse_dates
from ecofit.load.table.options import Options, option
from ecofit.load.warn import warn


def build_frame(
    names: list[str],
    columns: list[Any],
    lines: NDArray[np.int64],
    options: Options,
    *,
    delimiter: str | None = None,
    spelled: bool = True,
) -> pd.DataFrame:
    """Each column is Arrow text, to be typed here, or a Series that its format has typed already.

    A column in doubt stays text, and its question goes into ``attrs[UNSETTLED]``. ``spelled`` is false
    for formats with a true null, in which the name NA is only a name.
    """
    kept = [
        (name or f"Unnamed: {position}", column)
        for position, (name, column) in enumerate(zip(_dated(names, options), columns, strict=True))
        if name or isinstance(column, pd.Series) or pc.any(pc.not_equal(column, "")).as_py()
    ]
    names, unsettled = _distinct([name for name, _ in kept])
    texts = {
        name: TextColumn(name, column, lines, options)
        for name, (_, column) in zip(names, kept, strict=True)
        if not isinstance(column, pd.Series)
    }
    shown_marks = {text.marks[0] for text in texts.values() if len(text.marks) == 1 and not text.is_label}
    decimal = options.decimal or (shown_marks.pop() if len(shown_marks) == 1 else None)
    values = {}
    for name, (_, column) in zip(names, kept, strict=True):
        if name not in unsettled:
            try:
                if name in texts:
                    values[name] = texts[name].values(decimal, delimiter, spelled=spelled)
                else:
                    values[name] = _typed(name, column, lines, options)
                continue
            except InputError as question:
                unsettled[name] = str(question)
        values[name] = texts[name].names(spelled=spelled) if name in texts else _as_text(column)
    if dash := next(filter(None, (text.first_dash() for text in texts.values())), None):
        warn(
            f"{dash} was read as missing, like every dash among numbers. If it means zero, write 0; "
            f"{option('missing')} confirms it as missing."
        )
    table = pd.DataFrame(values, index=pd.Index(lines, name="line", copy=False), copy=False)
    if unsettled:
        table.attrs[UNSETTLED] = unsettled
    _warn_of_unlabelled_total(table)
    return table


def _dated(names: list[str], options: Options) -> list[str]:
    """Dates across the top are read later, where the user's order of day and month is not known."""
    dates = [name for name in names if looks_like_date(name)] if options.date_order else []
    if not dates:
        return names
    texts = pd.Series(dates, pd.Index(dates, name="column"))
    parsed = parse_dates(texts, where="the header", order=options.date_order)
    renamed = (
        {} if parsed is None else {name: str(date).removesuffix(" 00:00:00") for name, date in parsed.items()}
    )
    return [renamed.get(name, name) for name in names]


def _distinct(names: list[str]) -> tuple[list[str], dict[str, str]]:
    counts, taken = Counter(names), set(names)
    seen: Counter[str] = Counter()
    distinct, unsettled = [], {}
    for name in names:
        seen[name] += 1
        own = name
        while seen[name] > 1 and own in taken:
            own = f"{name} ({seen[name]})"
            seen[name] += own in taken
        taken.add(own)
        distinct.append(own)
        if counts[name] > 1:
            unsettled[own] = f"{counts[name]} columns are named {name!r}. Give each its own name in the file."
    return distinct, unsettled


def _typed(name: str, column: pd.Series, lines: NDArray[np.int64], options: Options) -> Any:
    if column.dtype.kind not in "iuf":
        return column.array
    values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    values[np.isin(values, missing.as_numbers(options.missing))] = np.nan
    if (code := missing.suspect_code(values, options)) is not None:
        raise InputError(code_question(f"In column {name!r}, line {lines[(values == code).argmax()]}", code))
    if column.dtype.kind == "f" or np.isnan(values).any():
        return values
    return column.to_numpy(dtype=np.int64 if column.max() < 2**63 else np.uint64, copy=True)


def _as_text(column: pd.Series) -> Any:
    return (
        pa.array(column.astype(str).where(column.notna(), None), pa.string(), from_pandas=True)
        .to_pandas()
        .array
    )


def _warn_of_unlabelled_total(table: pd.DataFrame) -> None:
    if len(table) < 4:
        return
    last = table.iloc[-1].dropna()
    if last.empty or (len(last) == table.shape[1] > 1) or len(last) > 200:
        return
    columns = [table[name].to_numpy() for name in last.index]
    if all(
        column.dtype.kind in "if"
        and (column[:-1] > 0).sum() > 2
        and np.isclose(np.nansum(column[:-1]), column[-1], rtol=1e-9, atol=0)
        for column in columns
    ):
        warn(f"Line {table.index[-1]} equals the sum of the lines above. If it is a total, remove it.")
