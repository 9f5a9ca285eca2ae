"""A file or a frame as bare rows of text, for the shapes that are not one table."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from ecofit.errors import DataWarning, InputError
from ecofit.load.table.decoding import as_utf8
from ecofit.load.table.options import Options
from ecofit.load.table.source import WORKBOOKS, Source
from ecofit.load.table.splitting import split_lines
from ecofit.load.table.text_cells import STORED_POINT, Row, is_comment
from ecofit.load.table.workbook import read_workbook


def file_rows(source: Source, options: Options) -> Iterator[Iterator[Row]]:
    """The filled rows, once for each way of splitting them. A preamble can hide the true delimiter."""
    if source.format == "text":
        text = as_utf8(source.content, options.encoding)
        for delimiter in options.delimiter or "\t;,":
            yield _filled(split_lines(map(bytes.decode, io.BytesIO(text)), delimiter, 1))
    elif source.format in WORKBOOKS:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            grid = read_workbook(source, 0)
        cells = zip(*(column.to_pylist() for column in grid.columns), strict=True)
        yield _filled(zip(grid.lines.tolist(), map(list, cells), strict=True))


def frame_rows(table: pd.DataFrame) -> Iterator[Row]:
    """The header and the rows. An index of names is the first column."""
    if table.index.dtype.kind == "O":
        table = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
    lines = table.index.tolist() if table.index.name == "line" else range(1, len(table) + 1)
    yield lines[0] - 1, ["" if str(name).startswith("Unnamed: ") else str(name) for name in table.columns]
    rows = (list(map(_text, row)) for row in table.itertuples(index=False))
    yield from _filled(zip(lines, rows, strict=True))


def cell(cells: list[str], position: int) -> str:
    return cells[position].strip() if 0 <= position < len(cells) else ""


def title_above(rows: list[Row], position: int) -> str:
    """The lone cell in the row before, if there is one."""
    filled = [text.strip() for text in rows[position - 1][1] if text.strip()] if position > 0 else []
    return filled[0] if len(filled) == 1 else ""


def first_of(rows: Iterator[Row], count: int) -> list[Row]:
    """Up to ``count`` rows, or none if a wrong delimiter leaves a quotation open."""
    try:
        return [row for _, row in zip(range(count), rows, strict=False)]
    except InputError:
        return []


def _text(value: Any) -> str:
    return (
        "" if pd.isna(value) else str(value).replace(".", STORED_POINT if isinstance(value, float) else ".")
    )


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(str.strip, row[1])) and not is_comment(row[1][0]))
