"""The sheet of a workbook that holds the table, as cells of text."""

from __future__ import annotations

import datetime
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from ecofit.load.table import limits
from ecofit.load.table.header import find_header, first_rows
from ecofit.load.table.options import choose_part
from ecofit.load.table.source import Source, damage_reported
from ecofit.load.table.text_cells import STORED_POINT, UNCALCULATED, Grid, collect, is_value, line_list
from ecofit.load.table.workbook_formats import OPENERS, Book, Merged
from ecofit.load.warn import warn

# Only the filled cells, by row and then by column, both counted from 1.
_Cells = dict[int, dict[int, str]]

_DAYS_ZERO = (datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1))
# Excel escapes control characters, and openpyxl leaves them so.
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")


def read_workbook(source: Source, header_line: int | None) -> Grid:
    with damage_reported("workbook"), warnings.catch_warnings():
        # These concern styles and extensions, which hold no data.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = OPENERS[source.format](source.content)
        name = _choose_sheet(book, source.sheet)
        cells, (faults, merged) = _filled(book.rows(name)), book.marks(name)
    for (line, column), fault in faults.items():
        cells.setdefault(line, {})[column] = fault
    merged_numbers = _fill_merged(cells, merged)
    used = sorted({column for row in cells.values() for column in row})
    limits.check_cells(len(cells), len(used))

    def rows(start: int) -> Iterator[tuple[int, list[str]]]:
        for line in sorted(cells):
            if line >= start:
                yield line, [cells[line].get(column, "") for column in used]

    header = find_header(first_rows(rows(header_line or 1)), header_line)
    if lines := sorted({line for line in merged_numbers if line >= header.first_line}):
        warn(
            f"Numbers stand in merged cells, from {line_list(lines)}. Each was read once for every row that it "
            "covers, in its first column only. Check that none is a count shared by several rows or columns."
        )
    return collect(header.names, rows(header.first_line))


def _choose_sheet(book: Book, wanted: str | None) -> str:
    """Empty sheets, hidden ones and those with only words are not what the user means."""
    names = [name for name, visible in book.visible.items() if visible]
    if wanted is None and len(names) > 1:
        tops = {name: _filled(itertools.islice(book.rows(name), 200)) for name in names}
        numbers = {
            name: sum(
                any(is_value(cell) or cell == UNCALCULATED for cell in row.values()) for row in top.values()
            )
            for name, top in tops.items()
        }
        names = [name for name in names if numbers[name] > 1] or [name for name in names if tops[name]]
    return choose_part(list(book.visible), names, wanted, "sheet")


def _filled(rows: Iterable[Iterable[Any]]) -> _Cells:
    cells, timed = {}, set()
    for line, row in enumerate(rows, 1):
        filled = {}
        for column, value in enumerate(row, 1):
            if isinstance(value, datetime.time | datetime.timedelta):
                timed.add(column)
            elif column in timed and isinstance(value, datetime.date):
                value = _as_elapsed(value)
            if value not in (None, ""):
                filled[column] = _text(value)
        if filled:
            cells[line] = filled
    return cells


def _as_elapsed(moment: datetime.date) -> datetime.date | datetime.timedelta:
    """A time past 24 hours, in a cell styled as a time of day, comes as a date just after day zero."""
    for zero in _DAYS_ZERO:
        elapsed = datetime.datetime.fromisoformat(moment.isoformat()) - zero
        if 0 < elapsed.days < 60:
            return elapsed
    return moment


def _text(value: Any) -> str:
    if isinstance(value, str):
        value = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value)
        return value.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    if isinstance(value, float):
        return (
            str(int(value))
            if value.is_integer() and abs(value) < 1e15
            else repr(value).replace(".", STORED_POINT)
        )
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, milliseconds = divmod(round(abs(value).total_seconds() * 1000), 60_000)
        clock = f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(".000")
        return "-" * (value.days < 0) + clock
    return str(value).upper() if isinstance(value, bool) else str(value)


def _fill_merged(cells: _Cells, merged: list[Merged]) -> list[int]:
    """A cell merged downwards belongs to every row beside it. Returns the lines of merged numbers."""
    numbers, last = [], max(cells, default=0)
    for left, top, right, bottom in merged:
        if text := cells.get(top, {}).get(left):
            numbers += [top] * is_value(text)
            for line in range(top, min(bottom, last) + 1):
                if line in cells:
                    # Some programs leave old values hidden under the merged cell.
                    shown = {
                        column: cell for column, cell in cells[line].items() if not left <= column <= right
                    }
                    cells[line] = shown | {left: text}
    return numbers
