"""CSV, TSV and text in columns."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ecofit.load.table.decoding import as_utf8
from ecofit.load.table.header import SAMPLE_ROWS, Header, find_header, first_rows
from ecofit.load.table.limits import check_cells
from ecofit.load.table.options import Options
from ecofit.load.table.splitting import BLANKS, find_blanks, find_delimiter, split_line, split_lines
from ecofit.load.table.text_cells import Grid, Row, collect, filled_width, is_comment
from ecofit.load.warn import warn

_MAX_ODD_ROWS = 10_000
_BLOCK = 1 << 17
_SPLIT_NUMBER = re.compile(r"(?<![^,])[1-9]\d{0,2},\d{3}(?=[,.])")


def read_delimited(content: bytes, options: Options) -> tuple[Grid, str]:
    """The cells of a text file, and the delimiter between them."""
    text = as_utf8(content, options.encoding)
    declared = re.match(rb'"?sep=([^\w\n"])"?[ \t,;]*\n', text)
    start = max(options.header_line or 1, 2 if declared else 1)
    telling = (line for line in _lines(text, start) if line.strip() and not is_comment(line))
    # A line with an odd number of quotes is part of a longer row, and says little of the delimiter.
    sample = list(itertools.islice(telling, SAMPLE_ROWS))
    sample = [line for line in sample if line.count('"') % 2 == 0] or sample
    delimiter = options.delimiter or (declared[1].decode() if declared else None)
    if delimiter is None:
        delimiter = find_delimiter(sample, options.decimal)
    elif delimiter == BLANKS:
        delimiter = find_blanks(sample) or BLANKS

    rows = first_rows(split_lines(_lines(text, start), delimiter, start))
    header = find_header(rows, options.header_line)
    if _has_row_names(header, rows, next(_lines(text, header.first_line), "")):
        header = header._replace(names=["", *header.names])
    grid = _read_regular(text, header, delimiter)
    if grid is None:
        grid = collect(
            header.names, split_lines(_lines(text, header.first_line), delimiter, header.first_line)
        )
    return grid, delimiter


def _offset(text: bytes, line: int) -> int:
    position = 0
    for _ in range(line - 1):
        position = text.find(b"\n", position) + 1
        if not position:
            return len(text)
    return position


def _lines(text: bytes, first: int) -> Iterator[str]:
    stream = io.BytesIO(text)
    stream.seek(_offset(text, first))
    return map(bytes.decode, stream)


def _has_row_names(header: Header, rows: list[Row], first_text: str) -> bool:
    """R's ``write.table`` starts each row with a name, and gives that column no heading."""
    body = [cells for line, cells in rows if line >= header.first_line]
    if not body or any(len(cells) != len(header.names) + 1 for cells in body):
        return False
    names = [cells[0] for cells in body]
    counting = len(names) > 1 and names == [str(number + 1) for number in range(len(names))]
    quoted = first_text.startswith('"') and len(set(names)) == len(names)
    return (counting or quoted) and any(cells[-1].strip() for cells in body)


def _read_regular(text: bytes, header: Header, delimiter: str) -> Grid | None:
    """Arrow's parser, many times as fast, if each row is one line and few have the wrong number of cells."""
    start, width = _offset(text, header.first_line), len(header.names)
    if (
        delimiter not in ("\t", ";", "|", ",")
        or start == len(text)
        or not _quotes_are_plain(text, start, delimiter)
    ):
        return None
    count = _line_feeds(text, start) + (not text.endswith(b"\n"))
    check_cells(count, width)
    odd_rows: list[Row] = []

    def set_aside(row: Any) -> str:
        odd_rows.append((header.first_line + row.number - 1, split_line(row.text, delimiter)))
        return "skip" if len(odd_rows) < _MAX_ODD_ROWS else "error"

    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text).slice(start)),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=min(max(width, 256) << 12, 1 << 26)
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                ignore_empty_lines=False,
                # Slower, but without it a quoted line break at the end of a block would start a row.
                newlines_in_values=b'"' in text,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows + len(odd_rows) != count:
        return None
    odd = collect(header.names, odd_rows)
    lines = np.arange(header.first_line, header.first_line + count)
    widths = np.full(count, width, dtype=np.int32)
    if not odd_rows:
        return Grid(header.names, table.columns, lines, widths)
    if delimiter == "," and pc.any(pc.not_equal(table[0], "")).as_py():
        _warn_of_split_numbers(odd_rows, width)
    places = odd.lines - header.first_line
    widths[places] = odd.widths
    order = np.insert(
        np.arange(table.num_rows), places - np.arange(len(odd)), np.arange(table.num_rows, count)
    )
    both = pa.concat_tables([table, pa.table(odd.columns, names)])
    return Grid(header.names, both.take(order).columns, lines, widths)


def _line_feeds(text: bytes, start: int) -> int:
    """Several times as fast as ``bytes.count``."""
    data = np.frombuffer(text, np.uint8)
    blocks = range(start, len(text), _BLOCK)
    return sum(int(np.count_nonzero(data[begin : begin + _BLOCK] == ord("\n"))) for begin in blocks)


def _warn_of_split_numbers(odd_rows: list[Row], width: int) -> None:
    """Spare empty cells are let pass, so an unquoted 1,279 could spill unseen into an empty last column."""
    for line, cells in odd_rows:
        if len(cells) > width >= filled_width(cells) and (found := _SPLIT_NUMBER.search(",".join(cells))):
            warn(
                f"Line {line} has more cells than the header, and {found[0]} was read as two of them. If it is one "
                "number, put quotes round it or remove its comma, there and in any other such line."
            )
            return


def _quotes_are_plain(text: bytes, start: int, delimiter: str) -> bool:
    """Arrow would miss a quote that follows a space, and would not mind one left open at the end."""
    if text.find(b'"', start) < 0:
        return True
    last_line = text[text.rfind(b"\n", 0, -1) + 1 :]
    for begin in range(max(start - 1, 0), len(text), _BLOCK):
        block = np.frombuffer(text, np.uint8)[begin : begin + _BLOCK + 2]
        before, after = block[:-2], block[2:]
        padded = (block[1:-1] == ord(" ")) & ((after == ord('"')) | (after == ord(" ")))
        if padded.any() and np.isin(before[padded], (ord(delimiter), ord("\n"))).any():
            return False
    return last_line.count(b'"') % 2 == 0
