"""The ways of writing that a value is missing."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ecofit.load.table.options import Options
from ecofit.load.table.text_cells import Mask, as_mask, edge_bytes, matches

DASHES = ("-", "--", "---", "–", "—", "−")
# Among numbers and dates, in any letter case. "ND" and "nil" are not here: they often mean zero.
_AMONG_VALUES = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "nat",
        "null",
        "#n/a",
        "#na",
        "<na>",
        "\\n",
        ".",
        "..",
        "...",
        "?",
    }
    | {"missing", "no data", "nodata", "not counted", *DASHES}
)
# Among names, exactly so: Nan is a province, and None a treatment.
_AMONG_NAMES = ("", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "<NA>", "\\N")
_CODES = [sign * (10**digits - 1) for digits in range(2, 10) for sign in (-1, 1) if sign < 0 or digits > 2]
_CODES += [-99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99]


def is_missing_word(cell: str) -> bool:
    return cell == "None" or cell.lower() in _AMONG_VALUES


def missing_values(texts: pa.Array, options: Options) -> Mask:
    """Which cells would be missing in a column of numbers or dates."""
    edge = edge_bytes(texts)
    usual = (edge < ord("0")) | (edge > ord("9"))
    words = texts.filter(usual)
    usual[usual] = is_among(pc.ascii_lower(words), tuple(_AMONG_VALUES)) | is_among(words, ("None",))
    return _as_told(usual, texts, options)


def missing_names(texts: pa.Array, options: Options, *, spelled: bool) -> Mask:
    """Which cells are missing in a column of text. ``spelled`` is false for formats with a true null."""
    usual = is_among(texts, _AMONG_NAMES if spelled else ("",))
    others = texts.filter(~usual)
    if len(others) and pc.all(pc.match_substring_regex(others, "^[A-Z]{2}$")).as_py():
        # Among EU and AS, NA is North America or Namibia.
        usual &= ~is_among(texts, ("NA",))
    return _as_told(usual, texts, options)


def is_minus_infinity(texts: pa.Array) -> Mask:
    if np.frombuffer(texts.buffers()[2] or b"0", np.uint8).max() <= ord("9"):
        return np.zeros(len(texts), dtype=bool)
    found = edge_bytes(texts, last=True) > ord("9")
    found[found] = matches(texts.filter(found), "(?i:[-−](inf|infinity|∞))")
    return found


def is_among(texts: pa.Array, spellings: tuple[str, ...]) -> Mask:
    return as_mask(pc.is_in(texts, pa.array(spellings, pa.string())))


def as_numbers(spellings: tuple[str, ...]) -> list[float]:
    """So that -999 also stands for -999.00."""
    numbers = []
    for spelling in spellings:
        try:
            numbers.append(float(spelling.replace(",", ".").replace("−", "-")))
        except ValueError:
            continue
    return numbers


def suspect_code(values: NDArray[np.float64], options: Options) -> float | None:
    """A value such as -999 or 9999 that lies far from all the others."""
    known = values[~np.isnan(values)]
    if not known.size:
        return None
    known = known[~np.isin(known, as_numbers(options.not_missing))] if options.not_missing else known
    for code in (known.min(initial=0), known.max(initial=0)):
        if code in _CODES:
            others = known[~np.isin(known, _CODES)] if code < 0 else known[known != code]
            if (others > code / 2).all() if code < 0 else others.size > 2 and (others < code / 3).all():
                return float(code)
    return None


def _as_told(usual: Mask, texts: pa.Array, options: Options) -> Mask:
    if options.missing:
        usual = usual | is_among(texts, options.missing)
    if kept := tuple(spelling for spelling in options.not_missing if spelling):
        usual = usual & ~is_among(texts, kept)
    return usual
