"""An instrument's readings as numbers, among its marks for those that failed."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ecofit.core.columns import get_column, row_name
from ecofit.errors import InputError
from ecofit.load.table import missing, numbers
from ecofit.load.table.column_type import code_question
from ecofit.load.table.options import Options, check_options, option
from ecofit.load.table.text_cells import SPACES, matches, shown

_OVERFLOW = r"(?i:#?(ovrflw|ovf|over|overflow|overload|sat|saturated)|\+?inf|>.*\d.*)"
# Gen5 puts stars round a reading that its user has masked.
_FAILED = r"(?i:\?+|\*.*\*|missed|masked|invalid|#?range\?|-inf)"


def is_mark(text: str) -> bool:
    """Whether an instrument wrote it in place of a reading."""
    return re.fullmatch(f"{_OVERFLOW}|{_FAILED}", text) is not None


def parse_readings(
    cells: Sequence[str], options: Options, place: Callable[[int], str]
) -> tuple[np.ndarray, str]:
    """The cells as floats, with infinity for an overflow and NaN for a missing one, and their decimal mark."""
    encoded = pa.array(cells, pa.string()).dictionary_encode()
    texts, codes = pc.utf8_trim(encoded.dictionary, SPACES), encoded.indices.to_numpy()
    plain = numbers.plain_forms(texts)
    over = matches(plain, _OVERFLOW) & ~missing.is_among(texts, options.missing)
    absent = over | missing.missing_values(texts, options) | matches(plain, _FAILED)
    readings = numbers.readings(plain)
    point, comma = (int(valid.sum()) for valid in readings)
    mark = options.decimal or ("," if comma > point else ".")

    def first(flags: np.ndarray) -> str:
        return f"{place(int(flags[codes].argmax()))}: {shown(texts[int(flags.argmax())].as_py())}"

    if (odd := ~readings.valid(mark) & ~absent).any():
        raise InputError(
            f"{first(odd)} is not a number. Correct it, or if it marks a missing value, say so with "
            f"{option('missing')}."
        )
    if point == comma and not options.decimal and (either := matches(plain, r"\d+,\d{3}")).any():
        raise InputError(f"{first(either)} can be read in two ways. Give {option('decimal', 'point|comma')}.")
    parsed = numbers.to_numbers(pc.if_else(absent, None, plain), mark)
    values = parsed.to_numpy(zero_copy_only=False).astype(float)
    values[np.isin(values, missing.as_numbers(options.missing))] = np.nan
    if (code := missing.suspect_code(values, options)) is not None:
        raise InputError(code_question(place(int((values == code)[codes].argmax())), code))
    values[over], values[matches(plain, "(?i:-inf)")] = np.inf, -np.inf
    return values[codes], mark


def column_readings(table: pd.DataFrame, names: list[Hashable]) -> np.ndarray:
    """Floats of shape (rows, columns), as ``parse_readings`` gives them."""
    chosen = table[names]
    numeric = np.array([dtype.kind in "iuf" for dtype in chosen.dtypes])
    values = np.empty(chosen.shape)
    values[:, numeric] = chosen.loc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    if not numeric.all():
        texts = chosen.loc[:, ~numeric]
        cells = texts.astype(str).where(texts.notna(), "").to_numpy(dtype=object)

        def place(cell: int) -> str:
            row, column = divmod(cell, texts.shape[1])
            return f"In column {str(texts.columns[column])!r}, {row_name(table, row)}"

        parsed = parse_readings(cells.ravel(), check_options(), place)[0].reshape(texts.shape)
        # Where no mark explains why the reader left a column as text, its own question stands.
        if np.isfinite(parsed[cells != ""]).all():
            for name in texts.columns:
                get_column(table, name)
        values[:, ~numeric] = parsed
    return values
