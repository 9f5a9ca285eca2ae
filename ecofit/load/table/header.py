"""Finding the line that names the columns, below any titles and notes."""

from __future__ import annotations

import itertools
import re
import statistics
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from ecofit.errors import InputError
from ecofit.load.columns.names import USUAL_NAMES, is_named
from ecofit.load.table.missing import is_missing_word
from ecofit.load.table.options import option
from ecofit.load.table.text_cells import SPACES, STORED_POINT, Row, is_comment, is_value, line_list
from ecofit.load.warn import warn

SAMPLE_ROWS = 200

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*([\w.]/\w|[%°²³^]|\bper\b|yyyy|[a-z]-[123]\b).*|[-–#]|[kmcµ]?[gml][23]?|units?|"
    r"n|no\.?|ind\.?|ha|t|s|h|d|yrs?|years?|days?|count|number|individuals|pairs|text|none",
    re.IGNORECASE,
)
# Such as #DIV/0!, <5, 12% and (40). They mark a row of data, however unreadable.
_FAULTY_VALUE = re.compile(r"#[A-Z/0]+[!?]|(ca?\.|about)?\W*\d[\d\W]*")
# This many rows of data in succession are the table, so the header lies above them.
_SURE_RUN = 8


class Header(NamedTuple):
    """``first_line`` is where the data begin."""

    names: list[str]
    first_line: int


def first_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows that decide the header, trimmed. Empty ones are left out, and comments do not count."""
    sample, wanted = [], SAMPLE_ROWS
    for line, cells in rows:
        if any(cells := [cell.strip(SPACES) for cell in cells]):
            sample.append((line, cells))
            if not (wanted := wanted - (not _is_remark(cells))):
                break
    return sample


def find_header(sample: list[Row], header_line: int | None) -> Header:
    if header_line:
        sample = [row for row in sample if row[0] >= header_line]
        if not sample or sample[0][0] != header_line:
            raise InputError(
                f"Line {header_line} is empty. Give the number of the line that names the columns."
            )
    rows = [row for row in sample if not _is_remark(row[1]) or row[0] == header_line]
    if not rows:
        raise InputError("The file is empty, or holds only comments. Check that it was saved in full.")
    shape = _Shape(rows)
    if header_line is None:
        names = _choose(rows, shape) or _commented(sample, shape) or _numbered(rows, shape)
    else:
        names = rows[0] if header_line else None
    if names is None:
        first = next(row for row in rows if shape.is_full(row[1])) if header_line is None else rows[0]
        width = max(
            len(cells)
            for line, cells in rows
            if line >= first[0] and (shape.is_full(cells) or line == first[0])
        )
        if header_line is None:
            warn(
                f"No line names the columns, so they are called 'column 1' and so on. Line {first[0]} is data."
            )
        return Header([f"column {number + 1}" for number in range(width)], first[0])

    if header_line is None:
        above = [
            line for line, cells in rows if line < names[0] and shape.is_full(cells) and shape.is_data(cells)
        ]
        if above:
            warn(
                f"Line {names[0]} was taken to name the columns, which leaves out {line_list(above)}. "
                f"If that is wrong, give {option('header_line', 'N')}."
            )
    below = [row for row in rows if row[0] > names[0]]
    if len(below) > 1 and (shape.is_units(below[0][1]) or shape.is_names(below[0][1])):
        warn(f"Line {below.pop(0)[0]} was taken to give the columns' units or other names, and was left out.")
    if not below:
        raise InputError(f"There are no rows below the column names in line {names[0]}. Check the file.")
    return Header([_tidy(name) for name in _uncommented(names[1], len(below[0][1]))], below[0][0])


class _Shape:
    """Which columns the lower rows fill, and which of those hold numbers or dates."""

    def __init__(self, rows: list[Row]) -> None:
        body = [cells for _, cells in rows]
        several = [cells for cells in body if sum(map(bool, cells)) > 1]
        body = several if len(several) > 1 or len(body) <= 2 * len(several) else body
        body = body[len(body) // 2 :][:40]
        self.used, self.numeric = [], []
        for position, column in enumerate(itertools.zip_longest(*body, fillvalue="")):
            if 2 * sum(map(bool, column)) >= len(body):
                self.used.append(position)
            known = [cell for cell in column if not is_missing_word(cell)]
            if known and 2 * sum(map(is_value, known)) >= len(known):
                self.numeric.append(position)

    def is_full(self, cells: list[str]) -> bool:
        """Whether a row is as wide as the table. A corner cell is often empty, or left out."""
        filled = sum(map(bool, cells))
        if len(self.used) == 2 and filled == 1:
            return self.used[1] < len(cells) and bool(cells[self.used[1]])
        return filled >= max(0.6 * len(self.used), min(len(self.used), 2))

    def above_numbers(self, cells: list[str]) -> list[str]:
        return [cells[position] for position in self.numeric if position < len(cells) and cells[position]]

    def is_data(self, cells: list[str]) -> bool:
        return not self.is_words(cells) and any(map(is_value, cells))

    def is_words(self, cells: list[str]) -> bool:
        tops = self.above_numbers(cells)
        words = sum(map(_is_word, tops))
        return 2 * words > len(tops) or (not tops and not any(map(is_value, cells)))

    def is_names(self, cells: list[str]) -> bool:
        """Whether different words stand above the numbers. Data would repeat one, such as "lost"."""
        words = {cell for cell in self.above_numbers(cells) if _is_word(cell)}
        return len(words) > max(1, len(self.numeric) / 2) and not any(map(is_value, cells))

    def is_units(self, cells: list[str]) -> bool:
        tops = self.above_numbers(cells)
        if any(map(is_value, cells)) or not any(map(_is_word, tops)):
            return False
        units = [bool(_UNIT.fullmatch(cell) or re.fullmatch(r"unit\w*\W*\w*", cell, re.I)) for cell in tops]
        return 2 * sum(units) > len(units)


def _choose(rows: list[Row], shape: _Shape) -> Row | None:
    full = [row for row in rows if shape.is_full(row[1])] or rows
    if not shape.numeric:
        return full[0]
    candidates: list[Row] = []
    run = 0
    for row in full:
        named = any(_is_complete(cells, shape) for _, cells in candidates)
        if shape.is_words(row[1]) or (not named and not run and _is_series_of_times(row[1])):
            run = 0
            if all(row[1] != cells for _, cells in candidates):
                candidates.append(row)
        elif not named and _is_series_of_times(row[1]) and _usual(row[1]):
            candidates.append(row)
        elif (run := run + 1) == _SURE_RUN:
            break
    following = {row[0]: after[0] for row, after in itertools.pairwise(rows)}
    under_names = {following.get(line) for line, cells in candidates if _is_complete(cells, shape)}
    candidates = [
        (line, cells)
        for line, cells in candidates
        if not (line in under_names and shape.is_units(cells) and _usual(cells) <= _usual(candidates[0][1]))
    ]
    if not candidates:
        return None

    def merit(row: Row) -> tuple[bool, int, bool, bool]:
        after_gap = row[0] > rows[0][0] and all(line != row[0] - 1 for line, _ in rows)
        return _is_complete(row[1], shape), _usual(row[1]), not row[1][0].startswith("#"), after_gap

    best, *others = sorted(candidates, key=merit, reverse=True)
    if others and merit(others[0]) == merit(best) and following.get(best[0]) == others[0][0]:
        raise InputError(
            f"Line {best[0]} and line {others[0][0]} could each name the columns. Say which does with "
            f"{option('header_line', 'N')}."
        )
    # A stray word among the first rows of data is no header.
    rival = full[0]
    if rival[0] < best[0] and rival not in candidates and _usual(rival[1]) > _usual(best[1]):
        return rival
    return best


def _commented(sample: list[Row], shape: _Shape) -> Row | None:
    """NumPy and gnuplot write the names as the last comment above the data."""
    above = list(itertools.takewhile(lambda row: _is_remark(row[1]), sample))
    if not above:
        return None
    width = len(sample[len(above)][1])
    names = _uncommented(above[-1][1], width)
    fits = len(names) == width and above[-1][1][0].startswith("#") and (width > 1 or _usual(names))
    return above[-1] if fits and (shape.is_words(names) or _is_series_of_times(names)) else None


def _numbered(rows: list[Row], shape: _Shape) -> Row | None:
    """The first row holds numbers. They are data, or else they are the names of plots or times."""
    line, cells = first = next((row for row in rows if shape.is_full(row[1])), rows[0])
    words = [(position, cell) for position, cell in enumerate(cells) if cell and not is_value(cell)]
    words = [(position, cell) for position, cell in words if not is_missing_word(cell)]
    below = [other for number, other in rows if number > line]
    if _usual(cells) or (not cells[0] and 0 in shape.used and 0 not in shape.numeric):
        return first
    if not words or any(
        other[position : position + 1] == [cell] for position, cell in words for other in below
    ):
        return None
    raise InputError(
        f"Does line {line} name the columns, or is it data? Give --header-line {line} if it names them, and "
        "--header-line 0 if no line does (header_line= in read_table)."
    )


def _is_series_of_times(cells: list[str]) -> bool:
    """Whether the numbers in a row run like years, dates or the numbers of samples."""
    values = [cell.replace(STORED_POINT, ".") for cell in cells if is_value(cell)]
    if len(values) >= 3 and all(re.fullmatch(r"\d+[-/–_]\d+.*|\d+\.\d+\.\d+", value) for value in values):
        return True
    numbers = [int(float(value)) for value in values if re.fullmatch(r"\d{1,9}(\.0+)?", value)]
    if len(numbers) < max(len(values), 2):
        return False
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    typical = statistics.median_low(steps)
    if 1000 <= statistics.median_low(numbers) <= 2500 and 1000 <= numbers[0] <= 2500:
        return 0 < abs(typical) <= 10 and sum(step * typical > 0 for step in steps) >= 0.6 * len(steps)
    return len(numbers) >= 3 and numbers[0] in (0, 1) and set(steps) == {1}


def _is_complete(cells: list[str], shape: _Shape) -> bool:
    """Group names above the real ones have gaps, or repeat."""
    names = [cells[position] if position < len(cells) else "" for position in shape.used[1:]]
    return all(names) and 2 * len({*names, cells[0]}) > len(names) + 1 + (len(names) < 4)


def _is_word(cell: str) -> bool:
    return not (is_value(cell) or is_missing_word(cell) or _FAULTY_VALUE.fullmatch(cell))


def _is_remark(cells: list[str]) -> bool:
    return is_comment(cells[0]) or (not cells[0] and is_comment("".join(cells)))


def _usual(cells: list[str]) -> int:
    return len({cell for cell in cells[:100] if is_named(cell, USUAL_NAMES)})


def _uncommented(cells: list[str], width: int) -> list[str]:
    if cells[0] == "#":
        return cells[1:] if len(cells) > width else cells
    return [re.sub(r"^#+\s*+(?!of\b)(?=\w)", "", cells[0]), *cells[1:]]


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).replace(STORED_POINT, ".").split())
