"""Deciding whether a column of cells holds numbers, dates or names."""

from __future__ import annotations

import unicodedata
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ecofit.errors import InputError
from ecofit.load.columns.names import ANY_ABUNDANCE_NAME, ANY_LABEL_NAME, ANY_TIME_NAME, is_named
from ecofit.load.table import missing, numbers
from ecofit.load.table.dates import looks_like_date, parse_dates
from ecofit.load.table.options import Options, option
from ecofit.load.table.text_cells import STORED_POINT, UNCALCULATED, Mask, as_mask, matches, shown
from ecofit.load.warn import warn

_ONLY_LABELS = tuple(name for name in ANY_LABEL_NAME if name not in ANY_ABUNDANCE_NAME)
_QUANTITIES = tuple(name for name in ANY_ABUNDANCE_NAME + ANY_TIME_NAME if name not in ANY_LABEL_NAME)
_DURATION = r"-?\d{1,6}:[0-5]\d:[0-5]\d(?:\.\d+)?"
_SAMPLE = 10_000


class TextColumn:
    """A column's cells. Where they repeat, each spelling is judged once, and ``codes`` lead to it."""

    def __init__(self, name: str, cells: pa.ChunkedArray, lines: NDArray[np.int64], options: Options) -> None:
        self.name, self.lines, self.options = name, lines, options
        self.codes: NDArray[np.int32] | None = None
        if len(cells) > _SAMPLE and len(pc.unique(cells[:_SAMPLE])) > 0.9 * _SAMPLE:
            self.texts = cells.combine_chunks()
        else:
            encoded = cells.dictionary_encode().combine_chunks()
            self.texts, self.codes = encoded.dictionary, encoded.indices.to_numpy()
        self.absent = missing.missing_values(self.texts, options)
        # The logarithm of a count of 0 is a number, which the tests of numbers pass over as if it were absent.
        self.log_zero = missing.is_minus_infinity(self.texts) & ~self.absent
        self.absent |= self.log_zero
        self.plain = numbers.plain_forms(self.texts)
        self.is_label = is_named(name, _ONLY_LABELS)

    @cached_property
    def readings(self) -> numbers.Readings:
        return numbers.readings(self.plain)

    @cached_property
    def present(self) -> pa.Array:
        return pc.if_else(self.absent, None, self.plain) if self.absent.any() else self.plain

    @cached_property
    def bare(self) -> pa.Array | None:
        return numbers.bare_numbers(self.present)

    @cached_property
    def marks(self) -> list[str]:
        """The decimal marks under which every cell is a number."""
        start = numbers.readings(self.plain[:100])
        return [
            mark
            for mark in ".,"
            if (start.valid(mark) | self.absent[:100]).all()
            and ((mark == "." and self.bare is not None) or (self.readings.valid(mark) | self.absent).all())
        ]

    def values(self, decimal: str | None, delimiter: str | None, *, spelled: bool) -> Any:
        """The typed column. An ``InputError`` says why it is in doubt.

        ``decimal`` is the mark that the file's other columns use, if they show it.
        """
        if not self.marks and (formulas := missing.is_among(self.texts, (UNCALCULATED,))).any():
            raise InputError(
                f"{self._place(formulas)}: the cell holds a formula whose result is not stored. "
                "Open the workbook in a spreadsheet program, let it calculate, and save it."
            )
        if self._holds_codes():
            return self.names(spelled=spelled)
        marks = [mark for mark in self.marks if self.options.decimal in (None, mark)]
        if marks:
            return self._numbers(marks[0] if len(marks) == 1 else self._settle_mark(decimal, delimiter))
        if not self.is_label:
            self._check_near_numbers(decimal)
            if (dates := self._dates()) is not None:
                return dates
            if delimiter is None and (matches(self.texts, _DURATION) | self.absent).all():
                return self._durations()
        return self.names(spelled=spelled)

    def names(self, *, spelled: bool) -> Any:
        absent = missing.missing_names(self.texts, self.options, spelled=spelled)
        if self._mostly(self.readings.point | self.readings.comma) and not self.is_label:
            absent = self.absent & ~self.log_zero
        elif self.is_label and "NA" not in self.options.missing:
            na = absent & missing.is_among(self.texts, ("NA",))
            if na.any():
                warn(
                    f"{self._cell(na)} was read as missing. If it is a name, give {option('not_missing', 'NA')}."
                )
        texts = self.texts
        unusual = pc.invert(pc.string_is_ascii(texts))
        if pc.any(unusual).as_py():
            tidy = [_tidy(text) for text in texts.filter(unusual).to_pylist()]
            texts = pc.replace_with_mask(texts, unusual, pa.array(tidy, pa.string()))
        texts = pc.if_else(absent, None, texts)
        return (texts if self.codes is None else texts.take(self.codes)).to_pandas().array

    def _holds_codes(self) -> bool:
        """Labels that would not survive as numbers: 007, plots 1.1 and 1.10, tags of twenty digits."""
        if self.is_label:
            return not (matches(self.texts, r"0|-?[1-9]\d{0,14}") | self.absent).all() or bool(
                self.absent.any()
            )
        if not self.marks or is_named(self.name, _QUANTITIES):
            return False
        digits = as_mask(pc.ascii_is_decimal(self.plain))
        return bool((digits | self.absent).all() and matches(self.plain, r"0\d+|\d{16,}").any())

    def _settle_mark(self, decimal: str | None, delimiter: str | None) -> str:
        if decimal or not (two_ways := matches(self.plain, numbers.TWO_WAYS) & ~self.absent).any():
            return decimal or "."
        commas = (two_ways & as_mask(pc.match_substring(self.plain, ","))).any()
        # Counts with points for thousands have whole numbers among them; measurements seldom do.
        wholes = ~two_ways & ~self.absent
        if not commas and (
            not self._dwarf(wholes, two_ways) if delimiter == "," else delimiter != ";" and not wholes.any()
        ):
            return "."
        text = self.plain[int(two_ways.argmax())].as_py()
        raise InputError(
            f"{self._cell(two_ways)} could be {text[:-4]}{text[-3:]} or have three decimals. Name the file's "
            "decimal mark with --decimal point or --decimal comma (decimal= in read_table)."
        )

    def _dwarf(self, wholes: Mask, two_ways: Mask) -> bool:
        """Whether the cells are like 812, 950, 1.279: as decimals, the last would be far the smallest."""
        if wholes.sum() < 2:
            return False
        whole, decimal = (
            np.median(np.abs(numbers.to_numbers(self.plain.filter(cells), ".").to_numpy()))
            for cells in (wholes, two_ways)
        )
        return bool(whole > 10 * decimal)

    def _numbers(self, decimal: str) -> NDArray[Any]:
        if decimal != "." or (parsed := self.bare) is None:
            parsed = numbers.to_numbers(self.present, decimal)
        values = parsed.to_numpy(zero_copy_only=False)
        if (coded := np.isin(values, missing.as_numbers(self.options.missing))).any():
            values = np.where(coded, np.nan, values)
        code = None if self.is_label else missing.suspect_code(values, self.options)
        if code is not None:
            raise InputError(code_question(self._place(values == code), code))
        if self.log_zero.any():
            values = np.where(self.log_zero, -np.inf, values)
        return values.copy() if self.codes is None else values[self.codes]

    def first_dash(self) -> str | None:
        """The first dash that was read as a missing number without the user's saying so."""
        if not self.absent.any():
            return None
        dashes = self.absent & missing.is_among(self.texts, missing.DASHES)
        dashes &= ~missing.is_among(self.texts, self.options.missing)
        return self._cell(dashes) if dashes.any() and self.marks else None

    def _check_near_numbers(self, decimal: str | None) -> None:
        """Numbers with a fault among them. Only here is it known which cell is the odd one."""
        point, comma = self.readings
        if not self._mostly(point | comma):
            return
        majority = "," if comma.sum() > point.sum() else "." if point.sum() > comma.sum() else decimal
        mark = self.options.decimal or majority or "."
        odd = ~self.readings.valid(mark) & ~self.absent
        if mark == "." and not (comma & odd).any():
            # Where all the numbers are plain, whatever uses the column will name the same cell.
            plain = matches(self.texts, rf"[-+]?[\d.{STORED_POINT}]+(?:[eE][-+]?\d+)?") & ~matches(
                self.texts, numbers.TWO_WAYS
            )
            if (plain | ~point).all():
                return
        if (point | comma)[odd.argmax()]:
            raise InputError(
                f"{self._cell(odd)} is no number if the decimal mark is a {'point' if mark == '.' else 'comma'}. "
                f"Write all numbers in one way, and check {option('decimal')}."
            )
        raise InputError(
            f"{self._cell(odd)} is not a number. Correct it, or if it marks a missing value, say so with "
            f"{option('missing')}."
        )

    def _dates(self) -> NDArray[Any] | None:
        known = np.flatnonzero(~self.absent)
        if not any(map(looks_like_date, self.texts.take(known[:5]).to_pylist())):
            return None
        first_rows = known if self.codes is None else np.unique(self.codes, return_index=True)[1][known]
        texts = self.plain.take(known).to_pandas().set_axis(pd.Index(self.lines[first_rows], name="line"))
        dates = parse_dates(texts, where=f"column {self.name!r}", order=self.options.date_order)
        if dates is None:
            return None
        values = np.full(len(self.texts), np.datetime64("NaT", "us"))
        values[known] = dates.to_numpy()
        return values if self.codes is None else values[self.codes]

    def _durations(self) -> NDArray[Any]:
        """A workbook's times of day and durations, which are one thing to it."""
        values = pd.to_timedelta(pc.if_else(self.absent, None, self.texts).to_pylist()).as_unit("us")
        return values.to_numpy(copy=True) if self.codes is None else values.to_numpy()[self.codes]

    def _mostly(self, flags: Mask) -> bool:
        return bool(2 * (flags & ~self.absent).sum() > (~self.absent).sum())

    def _row(self, flags: Mask) -> int:
        return int((flags if self.codes is None else flags[self.codes]).argmax())

    def _place(self, flags: Mask) -> str:
        return f"In column {self.name!r}, line {self.lines[self._row(flags)]}"

    def _cell(self, flags: Mask) -> str:
        """The place and the text of the first cell flagged."""
        return f"{self._place(flags)}: {shown(self.texts[int(flags.argmax())].as_py())}"


def code_question(place: str, code: float) -> str:
    return (
        f"{place}: is {code:.10g} a value, or a code for a missing one? Say which with --missing={code:.10g} or "
        f"--not-missing={code:.10g} (missing= or not_missing= in read_table)."
    )


def _tidy(text: str) -> str:
    return (
        unicodedata.normalize("NFC", text)
        .replace(STORED_POINT, ".")
        .replace("\xa0", " ")
        .replace("\u202f", " ")
    )
