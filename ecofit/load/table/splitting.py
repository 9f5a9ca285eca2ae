"""Finding what separates the cells of a text file, and splitting its lines there."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ecofit.errors import InputError
from ecofit.load.columns.names import USUAL_NAMES, is_named
from ecofit.load.table.options import option
from ecofit.load.table.text_cells import Row, is_comment, is_value

# Besides real delimiters: any run of blanks, a run of two or more, and none at all.
BLANKS, WIDE_BLANKS, ONE_COLUMN = " ", "  ", "\0"

_WORDS = {
    BLANKS: re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\n]+)'),
    WIDE_BLANKS: re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\n]+(?: [^ \t\n]+)*)'),
}


class _Trial(NamedTuple):
    """How well a delimiter splits the first lines.

    ``alike`` is the share of lines with the commonest number of cells, and ``clean`` the share of digits
    that end up in a number or date. ``headed`` says that a line of names has that many cells too.
    """

    alike: float
    clean: float
    headed: bool

    @property
    def score(self) -> float:
        return 2 * self.alike + self.clean + self.headed / 2


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """``lines`` are the first that are neither empty nor comments."""
    trials = {mark: trial for mark in "\t;|," if (trial := _try(lines, mark))}
    blanks = find_blanks(lines)
    if "," in trials and not trials[","].headed and _commas_lie_in_numbers(lines):
        del trials[","]
        if not trials and decimal is None and all(re.fullmatch(r"\d+,\d+\s*", line) for line in lines[1:]):
            raise InputError(
                f"Is {lines[1].strip()!r} one number or two? For one, give {option('decimal', 'comma')}. "
                "For two, add a line that names the columns."
            )
    if not trials:
        return blanks or ONE_COLUMN
    best = max(trials, key=lambda mark: trials[mark].score)
    # Names have spaces in them far more often than commas, so blanks must do clearly better.
    if blanks and (rival := _try(lines, blanks)) and rival.score > trials[best].score + 0.3:
        sure = trials[best].headed and trials[best].alike >= rival.alike
        return best if sure else blanks
    return best


def find_blanks(lines: list[str]) -> str | None:
    """Aligned columns may hold names with single spaces in them."""
    marks = _WORDS if 2 * sum("  " in line or "\t" in line for line in lines) > len(lines) else [BLANKS]
    trials = {mark: trial for mark in marks if (trial := _try(lines, mark)) and trial.clean}
    if not trials:
        return None
    return max(trials, key=lambda mark: (trials[mark].alike, trials[mark].clean, len(mark)))


def split_lines(lines: Iterator[str], delimiter: str, number: int) -> Iterator[Row]:
    """The rows in ``lines``, whose first is line ``number``. A quoted cell may run over several lines."""
    for line in lines:
        if '"' not in line or delimiter in _WORDS or is_comment(line):
            yield number, split_line(line, delimiter)
            number += 1
        else:
            cells, used = _split_quoted(line, lines, delimiter, number)
            yield number, cells
            number += used


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter in _WORDS:
        if delimiter == BLANKS and '"' not in line and line.isascii():
            return line.split()
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORDS[delimiter].findall(line)]
    if '"' in line:
        try:
            return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass
    return line.rstrip("\n").split(delimiter)


def _split_quoted(line: str, rest: Iterator[str], delimiter: str, number: int) -> tuple[list[str], int]:
    used = [line]

    def feed() -> Iterator[str]:
        yield line
        for further in rest:
            used.append(further)
            yield further

    try:
        cells = next(csv.reader(feed(), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        if len(used) == 1 and line.count('"') % 2 == 0:
            return split_line(line, delimiter), 1
        cells = []
    # Two ditto marks pair up as quotes, and would swallow the rows between them.
    swallowed = (
        len(used) > 1 and len(cells) > 1 and {part.count(delimiter) for part in used} == {len(cells) - 1}
    )
    if not cells or swallowed:
        raise InputError(
            f'Line {number} opens a quotation mark (") and does not close it, which would join the lines '
            "below into one cell. Close it or remove it."
        )
    return cells, len(used)


def _try(lines: list[str], delimiter: str) -> _Trial | None:
    rows = [split_line(line, delimiter) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    lower = rows[len(rows) // 2 :]
    if not widths or (2 * widths.total() < len(rows) and 2 * sum(len(row) > 1 for row in lower) < len(lower)):
        return None
    cells = [cell.strip() for row in rows for cell in row[:50]]
    digits = [sum(map(str.isdigit, cell)) for cell in cells]
    clean = sum(count for count, cell in zip(digits, cells, strict=True) if _is_one_value(cell))
    width, alike = max(widths.items(), key=lambda entry: entry[::-1])
    headed = any(
        len(row) == width and len(below) > 1 and _looks_like_names(row)
        for row, below in itertools.pairwise(rows[:30])
    )
    return _Trial(alike / len(rows), clean / max(sum(digits), 1), headed)


def _looks_like_names(cells: list[str]) -> bool:
    return not re.search(r"\d", "".join(cells)) or any(is_named(cell, USUAL_NAMES) for cell in cells[:50])


def _is_one_value(cell: str) -> bool:
    return is_value(cell) and not re.search(r"\t|,$|,\d{0,2},|\d{4} [^:]*$| (?!\d{3}\b|\d\d?:)", cell)


def _commas_lie_in_numbers(lines: list[str]) -> bool:
    """Whether commas come only between digits, below a line of names that has none."""
    start = next(
        (position for position, line in enumerate(lines) if re.match(r"[^a-zA-Z]*\d|.*\d,\d", line)), 0
    )
    if not start or "," in lines[start - 1]:
        return False
    return not any(re.search(r"(?<!\d),|,(?!\d)|,\d+,\d{1,2}\b|,\d{4,},", line) for line in lines[start:])
