"""Numbers rounded for display, and users' text kept as text."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.codec import with_index_as_columns

MISSING = "–"

# Control characters, and those that reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def printable(text: object) -> str:
    """Spell out control characters, so that a name cannot drive the terminal or break a line."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def number(value: Any, digits: int = 3) -> str:
    """A number to ``digits`` significant figures. Whole parts below a billion are kept whole."""
    if value is None or pd.isna(value):
        return MISSING
    if isinstance(value, numbers.Integral):
        text = f"{int(value):,}" if abs(int(value)) >= 10_000 else str(value)
    elif math.isinf(value):
        text = "∞" if value > 0 else "-∞"
    elif value == 0:
        text = "0"
    elif not 1e-4 <= abs(value) < 1e9:
        text = f"{value:.{digits - 1}e}"
    else:
        magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
        text = f"{value:{',' if magnitude >= 4 else ''}.{max(digits - 1 - magnitude, 0)}f}"
    return text.replace("-", "−")


def fixed(value: float, decimals: int = 2) -> str:
    """A number to a fixed number of decimals."""
    return f"{value:z.{decimals}f}".replace("-", "−") if math.isfinite(value) else number(value)


def percent(share: float, decimals: int = 0) -> str:
    return MISSING if math.isnan(share) else f"{fixed(100 * share, decimals)}%"


def level_text(level: float) -> str:
    return f"{100 * level:.10g}%"


def interval(estimate: float, lower: float, upper: float, decimals: int | None = None) -> str:
    """``estimate (lower to upper)``, to three figures unless ``decimals`` is given."""
    parts = [number(x) if decimals is None else fixed(x, decimals) for x in (estimate, lower, upper)]
    return parts[0] if parts[1] == parts[2] == MISSING else "{} ({} to {})".format(*parts)


def two_decimals(limits: Iterable[float]) -> str:
    """An estimate and its limits, as ``interval`` gives them."""
    estimate, lower, upper = limits
    return interval(estimate, lower, upper, 2)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Any, conjunction: str = "and") -> str:
    """``a, b and c``."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def cell(value: Any, digits: int = 3) -> str:
    """One value as a table shows it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or isinstance(value, numbers.Real):
        return number(value, digits)
    return printable(value)


def display_table(table: pd.DataFrame, digits: int = 3) -> pd.DataFrame:
    """Every cell as text. Labels in a ``series`` column, and columns of whole numbers, are not rounded."""
    table = with_index_as_columns(table)
    shown = []
    for name, column in table.items():
        values = column.tolist()
        if name == "series":
            shown.append([printable(value) for value in values])
            continue
        if column.dtype.kind == "f" and (column.dropna().abs() < 1e9).all() and not (column % 1).any():
            values = [value if pd.isna(value) else int(value) for value in values]
        shown.append([cell(value, digits) for value in values])
    names = [printable(name) for name in table.columns]
    return pd.DataFrame(list(zip(*shown, strict=True)), columns=names, dtype=object)


def csv_text(table: pd.DataFrame) -> str:
    """CSV in full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = with_index_as_columns(table).rename(columns=_inert)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].astype(object).map(_inert))
    return str(table.to_csv(index=False, lineterminator="\n"))


def _inert(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA_START.match(value) and not _SIGNED_NUMBER.fullmatch(value):
        return "'" + value
    return value
