"""Each kind of workbook through its library, with what that library leaves out.

calamine reads all four kinds, but makes #DIV/0! an empty cell, so it gets only the two that no other reads.
"""

from __future__ import annotations

import datetime
import functools
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ecofit.load.table import limits
from ecofit.load.table.text_cells import UNCALCULATED

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*<[^>]*>)\s*(?:(<(?:\w+:)?v\b[^>]*>)\s*([^<]*))?"
)
_ISO_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T(\d+)H(\d+)M([\d.]+)S")
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
# Kinds of record in a binary workbook, as numbered in Microsoft's [MS-XLSB].
_ROW, _CELLS, _ERRORS, _SHEET, _MERGE = 0, range(2, 12), (3, 11), 156, 176


class Merged(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


class Marks(NamedTuple):
    """``faults`` are cells that the library shows as empty, by row and column. Both count from 1."""

    faults: dict[tuple[int, int], str]
    merged: list[Merged]


class Book(NamedTuple):
    """``rows`` and ``marks`` take a sheet's name. Rows begin at cell A1."""

    visible: dict[str, bool]
    rows: Callable[[str], Iterable[Iterable[Any]]]
    marks: Callable[[str], Marks]


def _open_xlsx(content: bytes) -> Book:
    import openpyxl
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    archive = _archive(content)
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

    def rows(name: str) -> Iterable[Iterable[Any]]:
        # Some programs record the wrong extent, and rows beyond it would be lost.
        book[name].reset_dimensions()
        return book[name].iter_rows(values_only=True)

    def marks(name: str) -> Marks:
        index = archive.read("xl/workbook.xml")
        sheet = next(
            s for s in ElementTree.fromstring(index).iterfind(".//{*}sheet") if s.get("name") == name
        )
        key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
        xml = _linked(archive, "workbook.xml", key)
        cells = map(coordinate_to_tuple, _uncalculated(xml, b"fullCalcOnLoad" in index))
        ranges = _MERGED.findall(xml) if b"mergeCell" in xml else []
        merged = [Merged(*range_boundaries(reference.decode())) for reference in ranges]
        return Marks(dict.fromkeys(cells, UNCALCULATED), merged)

    return Book({sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}, rows, marks)


def _uncalculated(xml: bytes, awaits_calculation: bool) -> list[str]:
    """Libraries that write formulas cannot calculate them, and store nothing, or a stand-in for each."""
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >]", xml) else []
    stand_ins = awaits_calculation and all(result in (b"0", b"") for *_, result in formulas)
    return [
        reference[1].decode()
        for attributes, stored, result in formulas
        if (stand_ins or not (result or (stored and b't="str"' in attributes)))
        and (reference := re.search(rb'\br="(\w+)"', attributes))
    ]


def _open_xls(content: bytes) -> Book:
    import xlrd
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            return from_excel(
                cell.value, MAC_EPOCH if book.datemode else WINDOWS_EPOCH, is_timedelta_format(style)
            )
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def marks(name: str) -> Marks:
        ranges = book.sheet_by_name(name).merged_cells
        return Marks({}, [Merged(left + 1, top + 1, right, bottom) for top, bottom, left, right in ranges])

    return Book(
        {sheet.name: not sheet.visibility for sheet in book.sheets()},
        lambda name: (map(value, row) for row in book.sheet_by_name(name).get_rows()),
        marks,
    )


def _open_ods(content: bytes) -> Book:
    sheets, marks, line, height, width = {}, Marks({}, []), 1, 0, 0
    for _, element in ElementTree.iterparse(_archive(content).open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            lines, column = range(line, line + int(element.get(f"{_TABLE}number-rows-repeated", 1))), 1
            for cell in element:
                columns = range(column, column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
                if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                    height, width = lines[-1], max(width, columns[-1])
                    limits.check_extent(height, width)
                    _mark_ods_cell(marks, cell, lines, columns)
                column = columns.stop
            line = lines.stop
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")], marks, line, width = marks, Marks({}, []), 1, 0
    return _open_with_calamine(content, sheets.__getitem__)


def _mark_ods_cell(marks: Marks, cell: ElementTree.Element, lines: range, columns: range) -> None:
    down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
    if down or across:
        marks.merged.extend(Merged(columns[0], top, columns[0] + across, top + down) for top in lines)
    if cell.get(f"{_TABLE}formula"):
        shown = cell.findtext(f"{_TEXT}p")
        if shown is None and not cell.get(f"{_OFFICE}value-type"):
            shown = UNCALCULATED
        if shown and re.fullmatch(r"#[A-Z][A-Z/0]+[!?]?|Err:\d+", shown):
            marks.faults.update({(line, column): shown for line in lines for column in columns})


def _open_xlsb(content: bytes) -> Book:
    from xlrd import error_text_from_code

    archive, keys = _archive(content), {}
    for kind, body in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:
            end = 12 + 2 * int.from_bytes(body[8:12], "little")
            keys[body[end + 4 :].decode("utf-16-le")] = body[12:end].decode("utf-16-le")

    @functools.cache
    def marks(name: str) -> Marks:
        found, line, height, width = Marks({}, []), 0, 0, 0
        for kind, body in _records(_linked(archive, "workbook.bin", keys[name])):
            first = int.from_bytes(body[:4], "little") + 1
            if kind == _ROW:
                line = first
            elif kind in _CELLS:
                height, width = line, max(width, first)
                if kind in _ERRORS:
                    found.faults[line, first] = error_text_from_code.get(body[8], "#VALUE!")
            elif kind == _MERGE:
                top, bottom, left, right = (place + 1 for place in struct.unpack("<4I", body))
                found.merged.append(Merged(left, top, right, bottom))
        limits.check_extent(height, width)
        return found

    return _open_with_calamine(content, marks)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each begins with its kind and its length, in groups of seven bits."""
    position = 0

    def number() -> int:
        nonlocal position
        byte, position = data[position], position + 1
        return byte if byte < 128 else byte - 128 + (number() << 7)

    while position < len(data):
        kind, length = number(), number()
        yield kind, data[position : position + length]
        position += length


def _open_with_calamine(content: bytes, marks: Callable[[str], Marks]) -> Book:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def value(cell: Any) -> Any:
        # A duration of a day or more comes as OpenDocument writes it.
        if isinstance(cell, str) and (parts := _ISO_DURATION.fullmatch(cell)):
            days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
            return datetime.timedelta(days, seconds, hours=hours, minutes=minutes) * (-1 if parts[1] else 1)
        return cell

    def rows(name: str) -> Iterable[Iterable[Any]]:
        marks(name)  # refuses a sheet too vast for calamine, which would end the process
        return (map(value, row) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False))

    sheets = (sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
    return Book({sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}, rows, marks)


def _archive(content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(size, limits.MAX_WORKBOOK_BYTES, "Unpacked, the workbook")
    return archive


def _linked(archive: zipfile.ZipFile, index: str, key: str) -> bytes:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{index}.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))


OPENERS = {"xlsx": _open_xlsx, "xls": _open_xls, "xlsb": _open_xlsb, "ods": _open_ods}
