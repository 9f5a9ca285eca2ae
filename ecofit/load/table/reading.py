"""The one way in for a user's file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import IO, Any

import numpy as np
import pandas as pd

from ecofit.core.columns import UNSETTLED
from ecofit.errors import InputError
from ecofit.load.table.dataframe import build_frame
from ecofit.load.table.delimited import read_delimited
from ecofit.load.table.options import Options, check_options, option
from ecofit.load.table.parquet_and_r import read_typed
from ecofit.load.table.source import WORKBOOKS, Source, open_source
from ecofit.load.table.stray_rows import keep_data_rows
from ecofit.load.table.workbook import read_workbook
from ecofit.load.warn import warn

_FORMAT_NAMES = {
    "text": "a text file",
    **dict.fromkeys(WORKBOOKS, "a workbook"),
    "parquet": "a Parquet file",
}
_FORMATS_FOR = {
    "encoding": ("text",),
    "delimiter": ("text",),
    "header_line": ("text", *WORKBOOKS),
    "sheet": ("rda", "rds", *WORKBOOKS),
}


def read_table(
    path: str | os.PathLike[str] | IO[Any],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    not_missing: str | float | Iterable[str | float] | None = None,
    date_order: str | None = None,
    header_line: int | None = None,
) -> pd.DataFrame:
    """Read a table from a CSV, TSV, text, Excel, OpenDocument, Parquet or R data file.

    The format, encoding, delimiter, decimal mark and header are found from the content. The options
    are for what a file leaves open, and a message names the one that is needed.

    Parameters
    ----------
    path
        A file's name, ``"-"`` for standard input, or an open file. It may be compressed or zipped.
    sheet
        The name of the sheet, R object or file in a zip archive, if several hold a table.
    encoding
        The encoding of text that is not UTF-8, UTF-16 or Windows-1252, such as ``"cp1251"``.
    delimiter
        What separates cells: one character, ``"tab"``, or ``"space"`` for any run of blanks.
    decimal
        The decimal mark, ``"."`` or ``","``. The other is then a separator of thousands.
    missing
        Further spellings of a missing value, such as ``-999`` or ``["ND", "lost"]``.
    not_missing
        Spellings to take at face value, such as ``"NA"`` for a site of that name.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates such as 03/04/2020.
    header_line
        The number of the line that names the columns, counted from 1, or 0 if none does.

    Returns
    -------
    DataFrame
        Columns hold numbers, dates, durations or text. The index, named ``line``, gives each row's line in the file
        or row in the sheet, so that later errors can name it. A column that can be read in two ways
        stays text, with a ``DataWarning``, and ecofit's functions refuse it until an option settles it.

    Examples
    --------
    >>> import io, ecofit
    >>> table = ecofit.read_table(io.StringIO("Voles\\n\\nyear;density\\n2001;2,5\\n2002;n/a\\n"))
    >>> table["density"].to_dict()
    {4: 2.5, 5: nan}
    """
    options = check_options(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        missing=missing,
        not_missing=not_missing,
        date_order=date_order,
        header_line=header_line,
    )
    table = load_table(path, options)
    if questions := list(table.attrs.get(UNSETTLED, {}).values()):
        others = f" So were {len(questions) - 1:,} more." if len(questions) > 1 else ""
        warn(f"{questions[0]} The column was left as text.{others}")
    return table


def load_table(path: Any, options: Options) -> pd.DataFrame:
    """``read_table`` without its warning of unsettled columns, since a command may never use them."""
    source = open_source(path, options.sheet)
    _check_options_apply(source, options)
    if source.format == "text":
        grid, delimiter = read_delimited(source.content, options)
        del source
        grid = keep_data_rows(grid, aligned=delimiter.startswith(" "))
        return build_frame(grid.names, grid.columns, grid.lines, options, delimiter=delimiter)
    if source.format in WORKBOOKS:
        grid = keep_data_rows(read_workbook(source, options.header_line))
        return build_frame(grid.names, grid.columns, grid.lines, options)
    names, columns = read_typed(source)
    return build_frame(names, columns, np.arange(1, len(columns[0]) + 1), options, spelled=False)


def _check_options_apply(source: Source, options: Options) -> None:
    for name, formats in _FORMATS_FOR.items():
        if getattr(source if name == "sheet" else options, name) is not None and source.format not in formats:
            kind = _FORMAT_NAMES.get(source.format, "an R data file")
            raise InputError(f"This is {kind}, so {option(name)} does not apply. Leave it out.")
