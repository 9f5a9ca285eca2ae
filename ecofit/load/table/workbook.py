"""Excel workbooks, old and new, as cells of text."""

from __future__ import annotations

import datetime
import io
import itertools
import posixpath
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ecofit.load.table import limits
from ecofit.load.table.grid import STORED_POINT, UNCALCULATED, Grid, collect, is_value, line_list
from ecofit.load.table.header import find_header, first_rows
from ecofit.load.table.options import choose_part
from ecofit.load.table.source import Source, damage_reported
from ecofit.load.warn import warn

# Only the filled cells, by row and then by column, both counted from 1.
_Cells = dict[int, dict[int, str]]

_DAYS_ZERO = (datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1))
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)


class _Merged(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


def read_workbook(source: Source, header_line: int | None) -> Grid:
    with damage_reported("workbook"):
        cells, merged = (_read_xlsx if source.format == "xlsx" else _read_xls)(source)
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


def _read_xlsx(source: Source) -> tuple[_Cells, list[_Merged]]:
    import openpyxl
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    archive = zipfile.ZipFile(io.BytesIO(source.content))
    size = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(size, limits.MAX_WORKBOOK_BYTES, "Unpacked, the workbook")
    with warnings.catch_warnings():
        # These concern styles and extensions, which hold no data.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(
            io.BytesIO(source.content), read_only=True, data_only=True, keep_links=False
        )

        def rows(name: str) -> Iterable[Iterable[Any]]:
            # Some programs record the wrong extent, and rows beyond it would be lost.
            book[name].reset_dimensions()
            return book[name].iter_rows(values_only=True)

        visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
        name = _choose_sheet(visible, rows, source.sheet)
        cells = _filled(rows(name))

    # openpyxl's streaming mode shows neither merged cells nor which empty cells are formulas.
    xml = archive.read(_sheet_path(archive, name))
    for reference in _uncalculated(xml, b"fullCalcOnLoad" in archive.read("xl/workbook.xml")):
        line, column = coordinate_to_tuple(reference)
        cells.setdefault(line, {})[column] = UNCALCULATED
    ranges = _MERGED.findall(xml) if b"mergeCell" in xml else []
    return cells, [_Merged(*range_boundaries(reference.decode())) for reference in ranges]


def _sheet_path(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == name)
    key = next(value for attribute, value in attributes.items() if attribute.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _uncalculated(xml: bytes, awaits_calculation: bool) -> list[str]:
    """Libraries that write formulas cannot calculate them, and store nothing, or a zero for each."""
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >]", xml) else []
    all_zero = awaits_calculation and all(result == b"0" for _, result in formulas)
    return [
        reference[1].decode()
        for attributes, result in formulas
        if (all_zero or not (result or b't="str"' in attributes))
        and (reference := re.search(rb'\br="(\w+)"', attributes))
    ]


def _read_xls(source: Source) -> tuple[_Cells, list[_Merged]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=source.content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            if cell.value < 1 or re.search(r"\[(h+|m+|s+)\]", style, re.IGNORECASE):
                return datetime.timedelta(cell.value)
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(name: str) -> Iterable[Iterable[Any]]:
        return (map(value, row) for row in book.sheet_by_name(name).get_rows())

    name = _choose_sheet({sheet.name: not sheet.visibility for sheet in book.sheets()}, rows, source.sheet)
    ranges = book.sheet_by_name(name).merged_cells
    return _filled(rows(name)), [
        _Merged(left + 1, top + 1, right, bottom) for top, bottom, left, right in ranges
    ]


def _choose_sheet(visible: dict[str, bool], rows: Callable[[str], Iterable[Any]], wanted: str | None) -> str:
    """Empty sheets, hidden ones and those with only words are not what the user means."""
    names = [name for name in visible if visible[name]]
    if wanted is None and len(names) > 1:
        tops = {name: _filled(itertools.islice(rows(name), 200)) for name in names}
        numbers = {
            name: sum(
                any(is_value(cell) or cell == UNCALCULATED for cell in row.values()) for row in top.values()
            )
            for name, top in tops.items()
        }
        names = [name for name in names if numbers[name] > 1] or [name for name in names if tops[name]]
    return choose_part(list(visible), names, wanted, "sheet")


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


def _fill_merged(cells: _Cells, merged: list[_Merged]) -> list[int]:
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
