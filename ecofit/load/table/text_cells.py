"""Cells as text, before it is known which are numbers, and what one cell looks like."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ecofit.core.text import listed
from ecofit.load.table.limits import check_cells

# A line number and that line's cells.
Row = tuple[int, list[str]]
Mask = NDArray[np.bool_]

SPACES = " \t\r\n\x0b\x0c\xa0\u2002\u2003\u2009\u200b\u200e\u200f\u202f\u3000"
# Stands for the point in a number that a workbook stores as a number, so that it is never in doubt.
STORED_POINT = "⎖"
# Stands for a formula whose result the workbook does not hold.
UNCALCULATED = "#UNCALCULATED!"

_VALUE = re.compile(rf"[-+−]?[.,]?\d[\d\s.,:/'’{STORED_POINT}+\-–]*([eET][-+]?\d[\d:.+\-]*Z?)?")
_COMMENT = re.compile(r"\s*(#(\s|#|$)|```|[-=+|: ]*[-=]{3}[-=+|: ]*$)")
_BATCH_CELLS = 100_000


@dataclass(frozen=True)
class Grid:
    """The rows below the header. ``widths`` counts the cells that each line really had."""

    names: list[str]
    columns: list[pa.ChunkedArray]
    lines: NDArray[np.int64]
    widths: NDArray[np.int32]

    def __len__(self) -> int:
        return self.lines.size

    def row(self, position: int) -> list[str]:
        return [column[int(position)].as_py() for column in self.columns]

    def without(self, positions: Any) -> Grid:
        if not len(positions):
            return self
        keep = np.ones(len(self), dtype=bool)
        keep[positions] = False
        mask = pa.array(keep)
        columns = [column.filter(mask) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[keep], widths=self.widths[keep])


def collect(names: list[str], rows: Iterable[Row]) -> Grid:
    """Rows into columns, a batch at a time, since Python's strings take ten times the memory."""
    width, rows = len(names), iter(rows)
    chunks: list[list[pa.Array]] = [[] for _ in names]
    lines, widths, count = [np.empty(0, np.int64)], [np.empty(0, np.int32)], 0
    while batch := list(itertools.islice(rows, max(_BATCH_CELLS // width, 200))):
        check_cells(count := count + len(batch), width)
        lines.append(np.array([line for line, _ in batch]))
        widths.append(np.array([len(cells) for _, cells in batch], dtype=np.int32))
        for position in np.flatnonzero(widths[-1] != width):
            line, cells = batch[position]
            if len(cells) > width:
                widths[-1][position] = max(width, filled_width(cells))
            batch[position] = line, cells[:width] + [""] * (width - len(cells))
        flat = pa.array([cell for _, cells in batch for cell in cells], pa.string())
        for offset, column in enumerate(chunks):
            column.append(flat.take(np.arange(offset, len(flat), width)))
    columns = [pa.chunked_array(column, pa.string()) for column in chunks]
    return Grid(names, columns, np.concatenate(lines), np.concatenate(widths))


def filled_width(cells: list[str]) -> int:
    return next((end for end in range(len(cells), 0, -1) if cells[end - 1].strip(SPACES)), 0)


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date, in any convention."""
    return _VALUE.fullmatch(cell) is not None


def is_comment(text: str) -> bool:
    """``# words``, a code fence or a ruled line. ``#12`` may be a label, so it is judged by its row."""
    return _COMMENT.match(text) is not None


def edge_bytes(texts: pa.Array | pa.ChunkedArray, *, last: bool = False) -> NDArray[np.uint8]:
    """Each cell's first or last byte, or 0 if it is empty: a quick way to rule most cells out of a search."""
    edges = [np.empty(0, np.uint8)]
    for chunk in filter(len, getattr(texts, "chunks", [texts])):
        _, offsets, data = chunk.buffers()
        kind: Any = np.int32 if chunk.type == pa.string() else np.int64
        bounds = np.frombuffer(offsets, kind, chunk.offset + len(chunk) + 1)[chunk.offset :]
        found = np.frombuffer(data or b"\0", np.uint8).take(
            bounds[1:] - 1 if last else bounds[:-1], mode="clip"
        )
        edges.append(found * (bounds[1:] > bounds[:-1]))
    return np.concatenate(edges)


def trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    contents = (np.frombuffer(chunk.buffers()[2] or b"0", np.int8) for chunk in column.chunks)
    # As signed bytes, those beyond ASCII are negative.
    if all(content.min() > ord(" ") for content in contents):
        return column
    edges = (edge_bytes(column, last=last) for last in (False, True))
    padded = any((((edge > 0) & (edge <= ord(" "))) | (edge > 127)).any() for edge in edges)
    return pc.utf8_trim(column, SPACES) if padded else column


def as_mask(flags: Any) -> Mask:
    return np.asarray(flags, dtype=bool)


def matches(texts: Any, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def shown(cell: str) -> str:
    return repr(cell.replace(STORED_POINT, ".")[:60])


def line_list(lines: Sequence[int] | NDArray[np.int64]) -> str:
    named = [*map(str, lines[:4]), f"{len(lines) - 4:,} more"] if len(lines) > 5 else lines
    return f"line{'s' * (len(lines) > 1)} {listed(named)}"
