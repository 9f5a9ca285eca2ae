"""Finding the blocks of readings in a plate reader's export, among its settings and results."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ecofit.errors import InputError
from ecofit.load.columns.names import CYCLE, ELAPSED, SUMMARY, TEMPERATURE, is_like
from ecofit.load.curves.bare_rows import cell, file_rows, first_of, title_above
from ecofit.load.curves.instrument_values import is_mark, parse_readings
from ecofit.load.curves.wells import ROW_LETTERS, is_well, well_key
from ecofit.load.table.dataframe import build_frame
from ecofit.load.table.dates import elapsed_hours
from ecofit.load.table.limits import check_cells
from ecofit.load.table.options import Options
from ecofit.load.table.reading import load_table
from ecofit.load.table.source import open_source
from ecofit.load.table.text_cells import STORED_POINT, Row, filled_width, is_value

_LONGEST_PREAMBLE = 500
_LEADING_CELLS = 6
_NO_READING = f"{ELAPSED}|{SUMMARY}|min|max"
# Gen5 names the read in the heading of the temperature, as in "T° 600".
_READ_IN_HEADING = re.compile(r"T[°º∞] \S")
# BMG heads each column with the read, the cycle and its time: "Raw Data (600) 2 - 0 h 10 min".
_READ_AND_TIME = re.compile(r"(.*\S)\s+\d+ - (\d+ h.*)", re.DOTALL)


class Export(NamedTuple):
    """Each block has a column of time and one a well. ``contents`` is what the file says each well holds."""

    blocks: dict[str, pd.DataFrame]
    contents: dict[str, str]
    notes: tuple[str, ...]


@dataclass
class _Block:
    """``cells`` holds one list a well. ``lines`` gives the line of each time, or else of each well."""

    title: str
    others: dict[str, list[str]]
    wells: list[str]
    cells: list[Any]
    lines: list[int]
    span: tuple[int, int]
    across: bool = False
    contents: dict[str, str] = field(default_factory=dict)


def load_readings(path: Any, options: Options) -> Export | pd.DataFrame:
    """Like ``load_table``, but it also reads a plate reader's export."""
    source = open_source(path, options.sheet)
    for rows in file_rows(source, options) if options.header_line is None else ():
        if export := find_export(rows, options):
            return export
    return load_table(io.BytesIO(source.content), replace(options, sheet=source.sheet))


def find_export(source: Iterator[Row], options: Options) -> Export | None:
    rows = first_of(source, _LONGEST_PREAMBLE)
    if not any(_blocks_at(rows[: position + 40], position) for position in range(len(rows))):
        return None
    rows += source
    check_cells(len(rows), max(len(cells) for _, cells in rows))
    blocks: list[_Block] = []
    used: set[int] = set()
    for position in range(len(rows)):
        for block in [] if rows[position][0] in used else _blocks_at(rows, position):
            used.update(range(block.span[0], block.span[1] + 1))
            _add(blocks, block)
    tables: dict[str, pd.DataFrame] = {}
    for number, block in enumerate(blocks, 1):
        title = " ".join(block.title.split()) or ("value" if len(blocks) == 1 else f"block {number}")
        tables[f"{title} ({number})" if title in tables else title] = _table(block, options)
    runs = [
        list(run)
        for read, run in itertools.groupby((line for line, _ in rows), used.__contains__)
        if not read
    ]
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    note = f"Lines left out as empty or as settings, titles or results: {', '.join(spans[:6])}"
    contents = {well: text for block in blocks for well, text in block.contents.items()}
    return Export(tables, contents, (note + (" and others." if spans[6:] else "."),) * bool(spans))


def _blocks_at(rows: list[Row], position: int) -> list[_Block]:
    cells = rows[position][1]
    if len(cells) < 3 or is_well(cells[0]) or is_value(cells[0]):
        return []
    leading = cells[:_LEADING_CELLS]
    time = next((place for place, text in enumerate(leading) if is_like(text, ELAPSED)), None)
    if is_like(cells[1], TEMPERATURE) and cells[2].strip().isdecimal() and time in (0, None):
        return _plate_by_plate(rows, position)
    if time is None and _READ_AND_TIME.fullmatch(cells[-1].strip()):
        found = [_READ_AND_TIME.fullmatch(text.strip()) for text in cells]
        reads, times = (
            [one[part] if one else text for one, text in zip(found, cells, strict=True)] for part in (1, 2)
        )
        return _row_a_well(rows, position, "Time", times, reads, [bool(one) for one in found].index(True))
    if time is None:
        return []
    above = rows[position - 1][1] if position else []
    timed = position + 1 < len(rows) and ":" in cell(rows[position + 1][1], time)
    for names in (cells, above):
        wells = [place for place, name in enumerate(names) if is_well(name)]
        if len(wells) >= max(2, sum(map(bool, names)) / 2):
            return _column_a_well(rows, position, time, names, wells)
    # Bioscreen may number its wells, and Gen5 may head them with the names of samples.
    named = _READ_IN_HEADING.match(cell(cells, time + 1))
    wells = [place for place in range(time + 1 + bool(named), len(cells)) if cell(cells, place)]
    wells = [place for place in wells if named or cell(cells, place).isdecimal()]
    if timed and len(wells) > 1 and (named or len(wells) >= filled_width(cells) - 2):
        return _column_a_well(rows, position, time, cells, wells)
    start = next((place for place in range(time + 1, len(cells)) if _is_time(cell(cells, place))), None)
    return [] if start is None else _row_a_well(rows, position, cells[time].strip(), cells, above, start)


def _column_a_well(
    rows: list[Row], position: int, time: int, names: list[str], wells: list[int]
) -> list[_Block]:
    """Where ``names`` is the row above, the row that names the time says what each well holds."""
    line, header = rows[position]
    start = position + 1
    start = end = start + (start < len(rows) and not any(map(_is_time, rows[start][1])))
    for place in range(start, len(rows)):
        number, cells = rows[place]
        if not any(cell(cells, well) for well in wells):
            continue
        # A faulty time among the readings is kept, so that it is reported.
        joined = (
            place == end and number == rows[place - 1][0] + 1 and any(is_value(cell(cells, w)) for w in wells)
        )
        if not _is_time(cell(cells, time)) and (not joined or is_like(cell(cells, time), _NO_READING)):
            break
        end = place + 1
    # R leaves its row names without a heading, and the reader of plain tables knows that.
    if len(body := rows[start:end]) < 2 or all(filled_width(cells) > len(names) for _, cells in body):
        return []
    for number, cells in body:
        if filled_width(cells) > len(names):
            raise InputError(f"Line {number} has more cells than line {line} has names. Name every column.")
    columns = list(zip(*(cells + [""] * (len(names) - len(cells)) for _, cells in body), strict=False))
    wells = [place for place in wells if is_well(names[place]) or not _are_remarks(columns[place])]
    if not wells:
        return []
    rest = sorted(set(range(len(names))) - set(wells))
    others = {cell(header, place): list(columns[place]) for place in rest if cell(header, place)}
    read = next((name[2:] for name in others if _READ_IN_HEADING.match(name)), "")
    block = _Block(
        title_above(rows, position) or read,
        others,
        [names[place].strip() for place in wells],
        [columns[place] for place in wells],
        [number for number, _ in body],
        (line if names is header else rows[position - 1][0], body[-1][0]),
    )
    if names is not header:
        block.contents = {names[place].strip(): cell(header, place) for place in wells}
    return [block]


def _row_a_well(
    rows: list[Row], position: int, time_name: str, times: list[str], above: list[str], start: int
) -> list[_Block]:
    """``above`` is the row that numbers the cycles or names the reads, which may lie side by side."""
    wells: dict[int, str] = {}
    for place in range(position + 1, len(rows)):
        line, cells = rows[place]
        name = cell(cells, 0) + cell(cells, 1) * (start > 2 and cell(cells, 0) in ROW_LETTERS)
        if name == "Mean" and is_well(cell(above, 0)):
            # Tecan gives each well a table of its own, if it was read at several spots.
            wells[place] = cell(above, 0)
            break
        if is_well(name):
            wells[place] = name
        elif wells or not is_like(name, f"{TEMPERATURE}|{CYCLE}|(o|co)2.*"):
            amid = [is_well(cell(row, 0)) for _, row in rows[place - 1 : place + 2 : 2]] == [True, True]
            if amid and not is_like(name, ELAPSED) and is_value(cell(cells, start)):
                raise InputError(f"Line {line} lies among the wells, but {name!r} is none. Correct it.")
            break
    places = [place for place in range(start, len(times)) if times[place].strip()]
    places = [
        place
        for place in places
        if _is_time(cell(times, place)) or not _are_remarks(cell(rows[row][1], place) for row in wells)
    ]
    if not wells or len(places) < 3:
        return []
    headed = len(above) > start and (is_well(above[0]) or is_like(above[0], f"{CYCLE}|well.*|row"))
    top = position - (headed and above is rows[position - 1][1])
    content = next((place for place, name in enumerate(above[:start]) if is_like(name, "content")), start - 1)
    held = {name: cell(rows[row][1], content) for row, name in wells.items()} if content else {}
    contents = {name: text for name, text in held.items() if text and not is_value(text)}

    def read_at(place: int) -> str:
        return cell(above, place) if headed and not is_value(cell(above, place) or "0") else ""

    blocks = []
    for read, run in itertools.groupby(places, read_at):
        own = list(run)
        padded = (rows[row][1] + [""] * (len(times) - len(rows[row][1])) for row in wells)
        blocks.append(
            _Block(
                read or title_above(rows, top),
                {time_name: [times[place] for place in own]},
                list(wells.values()),
                [[cells[place] for place in own] for cells in padded],
                [rows[row][0] for row in wells],
                (rows[top][0], rows[max(wells)][0]),
                across=True,
                contents=contents,
            )
        )
    return blocks


def _plate_by_plate(rows: list[Row], position: int) -> list[_Block]:
    """SoftMax draws the whole plate at each time, with its wavelengths side by side."""
    header = rows[position][1]
    plates: list[tuple[Row, dict[int, list[str]]]] = []
    last = 0
    for line, cells in rows[position + 1 :]:
        if _is_time(cell(cells, 0)):
            plates.append(((line, cells), {}))
        # Below the last plate come the reduced values, under the numbers of the columns again.
        elif cell(cells, 0) or not plates or [text.strip() for text in cells[2:8]] == header[2:8]:
            break
        if (row := line - plates[-1][0][0]) >= len(ROW_LETTERS):
            break
        plates[-1][1][row], last = cells, line
    runs = itertools.groupby(range(2, len(header)), lambda place: cell(header, place).isdecimal())
    letters = sorted({row for _, plate in plates for row in plate})
    blocks = []
    for places in [list(run) for numbered, run in runs if numbered and len(plates) > 1]:
        wells = list(itertools.product(letters, places))
        blocks.append(
            _Block(
                "",
                {"Time": [top[1][0] for top, _ in plates]},
                [ROW_LETTERS[row] + cell(header, place) for row, place in wells],
                [[cell(plate.get(row, []), place) for _, plate in plates] for row, place in wells],
                [top[0] for top, _ in plates],
                (rows[position][0], last),
            )
        )
    return blocks


def _add(blocks: list[_Block], block: _Block) -> None:
    """A large plate may come in parts, with the same times and different wells."""
    last = blocks[-1] if blocks else None
    if last and last.others == block.others and set(last.wells).isdisjoint(block.wells):
        last.wells, last.cells = last.wells + block.wells, last.cells + block.cells
        last.lines = last.lines + block.lines * block.across
    else:
        blocks.append(block)


def _table(block: _Block, options: Options) -> pd.DataFrame:
    count = len(block.cells[0])
    keys = pd.Index(map(well_key, block.wells))
    if keys.has_duplicates:
        raise InputError(
            f"Well {keys[keys.duplicated()][0]} occurs twice in the table from line {block.span[0]}. Give each "
            "plate or read a table of its own."
        )

    def place(position: int) -> str:
        well, time = divmod(position, count)
        return f"For well {block.wells[well]}, line {block.lines[well if block.across else time]}"

    values, mark = parse_readings(list(itertools.chain.from_iterable(block.cells)), options, place)
    rows = np.arange(1, count + 1) if block.across else np.array(block.lines)
    if (values != np.floor(values))[np.isfinite(values)].any():
        options = replace(options, decimal=mark)
    texts = [
        pa.chunked_array([[text.strip() for text in cells]], pa.string()) for cells in block.others.values()
    ]
    others = build_frame(list(block.others), texts, rows, options)
    table = pd.concat([others, pd.DataFrame(values.reshape(-1, count).T, others.index, block.wells)], axis=1)
    table.attrs = others.attrs
    return table.rename_axis("reading") if block.across else table


def _are_remarks(cells: Iterable[str]) -> bool:
    """Whether a column that someone added holds words, and no number or instrument's mark."""
    texts = [text.strip() for text in cells if text.strip()]
    return bool(texts) and not any(is_value(text) or is_mark(text) for text in texts)


def _is_time(text: str) -> bool:
    return is_value(text) or elapsed_hours(text.replace(STORED_POINT, ".")) is not None
