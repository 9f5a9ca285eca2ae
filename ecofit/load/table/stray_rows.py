"""Setting aside the rows that are not data, and refusing those that do not fit the columns."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecofit.errors import InputError
from ecofit.load.table.missing import DASHES, is_among, is_missing_word
from ecofit.load.table.options import option
from ecofit.load.table.text_cells import (
    Grid,
    as_mask,
    edge_bytes,
    is_comment,
    is_value,
    line_list,
    matches,
    shown,
    trimmed,
)
from ecofit.load.warn import warn

_TOTAL = r"(?i:(?:grand |sub-?)?total[es]?(?:\W.*)?|.* total|(?:sum|summe|totaal|gesamt|insgesamt|合計|合计|итого):?)"
_SUMMARY = re.compile(rf"{_TOTAL}|(?i:(?:mean|average|avg|median|all species|overall)\W*)")
# These are also names of sites, so they count only below a total or a mean.
_STATISTIC = re.compile(r"(sd|se|stdev|min|max|n)\W*", re.IGNORECASE)
_NOTE = re.compile(r"(sources?|notes?|data|citation|references?|credits?|key)\s*:|[*†©]|\(\d+ rows?", re.I)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_FOOTER_ROWS = 30


def keep_data_rows(grid: Grid, *, aligned: bool = False) -> Grid:
    """``aligned`` says that blanks separate the cells, so that an empty one leaves no trace."""
    grid = replace(grid, columns=list(map(trimmed, grid.columns)))
    written = grid.lines
    grid = grid.without(_empty_rows(grid))
    grid = grid.without(_comments(grid))
    grid = grid.without(_footer(grid))
    grid = grid.without(_repeated_headers(grid))
    if not len(grid):
        raise InputError(f"There are no rows of data from line {written[0]} on. Check the file.")
    _check_widths(grid, aligned)
    _warn_of_subtotals(grid)
    return grid


def _empty_rows(grid: Grid) -> np.ndarray:
    # A ruled row, with a dash in every cell, is as good as empty.
    edge = edge_bytes(grid.columns[0])
    empty = np.flatnonzero((grid.widths <= len(grid.names)) & ((edge <= ord("-")) | (edge > 127)))
    for column in grid.columns:
        if empty.size:
            empty = empty[is_among(column.take(empty), ("", *DASHES))]
    return empty


def _comments(grid: Grid) -> list[int]:
    """Rows that begin with #, unless that is a label such as #12."""
    first = (
        grid.columns[0]
        if grid.names[0] or len(grid.names) == 1
        else pc.binary_join_element_wise(*grid.columns[:2], "")
    )
    edge = edge_bytes(first)
    marked = np.flatnonzero(np.any([edge == mark for mark in b"#`-="], axis=0))
    if marked.size:
        marked = marked[as_mask(pc.match_substring_regex(first.take(marked), "^(#|```|---|===)"))]
    if marked.size == len(grid) and len(grid) > 1:
        return []
    comments, left_out, kept = [], [], []
    rows = (
        zip(*(column.take(marked).to_pylist() for column in grid.columns), strict=True) if marked.size else ()
    )
    for position, text, cells in zip(marked, first.take(marked).to_pylist(), rows, strict=True):
        like_data = 0 <= int(grid.widths[position]) - len(cells) <= 1 and any(map(is_value, cells[1:]))
        if _SPREADSHEET_ERROR.fullmatch(text) or (
            text[0] in "-=" and (like_data or len(cells) == 1 or not is_comment(text))
        ):
            continue
        if like_data and not is_comment(text):
            kept.append(grid.lines[position])
        else:
            comments.append(int(position))
            left_out += [grid.lines[position]] * like_data
    if kept:
        warn(f"Read as data, despite the # in front: {line_list(kept)}. A space after the # makes a comment.")
    if left_out:
        warn(f"Left out as comments, though they have the form of data: {line_list(left_out)}.")
    return comments


def _footer(grid: Grid) -> list[int]:
    """Totals and notes below the table."""
    start = max(len(grid) - _FOOTER_ROWS, 1)
    numeric = [any(map(is_value, column[:5].to_pylist())) for column in grid.columns]
    gaps = np.flatnonzero(np.diff(grid.lines[start - 1 :]) > 1)
    last_block = start + gaps[-1] if gaps.size else len(grid)
    footer: dict[int, str] = {}
    for position in range(len(grid) - 1, start - 1, -1):
        cells = grid.row(position)
        place = next((place for place, cell in enumerate(cells) if cell), 0)
        label = cells[place]
        if is_value(label) or is_missing_word(label):
            break
        summary = position > 1 and (_SUMMARY.fullmatch(label) or _STATISTIC.fullmatch(label))
        if not (
            (summary and _occurs_once(grid.columns[place], label))
            or _is_note(cells, place, numeric, apart=position >= last_block, width=grid.widths[position])
        ):
            break
        footer[position] = label
    positions = list(
        itertools.dropwhile(lambda position: _STATISTIC.fullmatch(footer[position]), sorted(footer))
    )
    if positions:
        warn(
            f"Left out as totals or notes below the table: {line_list(grid.lines[positions])}, "
            f"from {shown(footer[positions[0]])}."
        )
    return positions


def _is_note(cells: list[str], place: int, numeric: list[bool], *, apart: bool, width: int) -> bool:
    """``place`` is the first filled cell, and ``apart`` says that an empty line sets the row off."""
    text, has_values = cells[place], any(map(is_value, cells))
    lone = len(cells) > 1 and sum(map(bool, cells)) == 1
    wordy = len(text.split()) > 2 and not text[0].isdigit()
    return bool(
        (_NOTE.match(text) and not (text[0] in "*†" and has_values))
        or (apart and any(numeric) and not has_values and (wordy or lone))
        or (lone and numeric[place] and (wordy or place == 0))
        or (lone and wordy and width == 1)
    )


def _occurs_once(column: pa.ChunkedArray, label: str) -> bool:
    return bool(pc.sum(pc.equal(column, label)).as_py() == 1)


def _repeated_headers(grid: Grid) -> np.ndarray:
    """Joining files repeats the header. After a gap or a title, it starts another table."""
    repeated = np.full(len(grid), any(name and not is_value(name) for name in grid.names))
    for name, column in zip(grid.names, grid.columns, strict=True):
        if repeated.any():
            repeated &= as_mask(pc.equal(column, name))
    positions = np.flatnonzero(repeated)
    for position in positions[positions > 0][:100]:
        titled = len(grid.names) > 1 and sum(map(bool, grid.row(position - 1))) == 1
        if titled and not is_value("".join(grid.row(position - 1))):
            raise InputError(
                f"A second table starts at line {grid.lines[position - 1]}. Put each table in its own file or "
                "sheet, or make them one, with a column that tells them apart."
            )
    if positions.size:
        warn(f"Left out, since the column names are repeated there: {line_list(grid.lines[positions])}.")
    return positions


def _check_widths(grid: Grid, aligned: bool) -> None:
    width = len(grid.names)
    named = max((position + 1 for position, name in enumerate(grid.names) if name), default=width)
    long, short = grid.widths > width, grid.widths < named
    if (wrong := long | (short & aligned)).any():
        position = int(wrong.argmax())
        remedy = (
            "Put quotes round names that contain spaces, and write NA in empty cells"
            if aligned
            else 'Put quotes round any cell that contains the delimiter, such as "1,234"'
        )
        raise InputError(
            f"Line {grid.lines[position]} has {grid.widths[position]} cell{'s' * int(grid.widths[position] != 1)}, "
            f"but the table has {width} column{'s' * (width != 1)}. {remedy}, or check "
            f"{option('delimiter')} and {option('header_line')}."
        )
    if short.any():
        warn(
            f"Fewer cells than the table's {named} columns: {line_list(grid.lines[short])}. The last cells were "
            "taken as missing; check that none is left out further to the left."
        )
    if width == 1 and (mark := re.search(r"\S([,;\t])\S", grid.names[0])) and mark[1] in grid.row(0)[0]:
        raise InputError(
            f"Every row is one cell, such as {shown(grid.row(0)[0])}. Split the cells into columns (Text to "
            f"Columns in a spreadsheet), remove the quotes round each line, or check {option('delimiter')}."
        )


def _warn_of_subtotals(grid: Grid) -> None:
    for name, column in zip(grid.names[:5], grid.columns, strict=False):
        if all(map(is_value, column[:5].to_pylist())):
            continue
        labels = pc.unique(column)
        totals = labels.filter(matches(labels, _TOTAL))
        if 0 < len(totals) < len(labels):
            lines = grid.lines[as_mask(pc.is_in(column, totals))]
            warn(
                f"Column {name!r} has {shown(totals[0].as_py())} in {line_list(lines)}, read as data like the rest. "
                "If such rows add up others, remove them."
            )
            return
