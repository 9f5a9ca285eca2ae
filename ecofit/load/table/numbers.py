"""Numbers written with either decimal mark, and with or without separators of thousands."""

from __future__ import annotations

from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ecofit.load.table.text_cells import STORED_POINT, Mask, as_mask, matches

_PLAIN_FORMS = str.maketrans("０１２３４５６７８９．，－＋−–’\xa0\u202f\u2009", "0123456789.,-+--'   ")


def _pattern(decimal: str, thousands: str) -> str:
    mark = f"[{decimal}{STORED_POINT}]"
    groups = [rf"[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+" for separator in (thousands, " ", "'")]
    lakhs = [r"[1-9]\d?(?:,\d\d)+,\d{3}"] * (thousands == ",")
    whole = "|".join([r"\d+", *groups, *lakhs])
    return rf"[+-]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# The only form that is a number in both conventions, and not the same one.
TWO_WAYS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"


class Readings(NamedTuple):
    """Which cells are numbers if the decimal mark is a point, and which if it is a comma."""

    point: Mask
    comma: Mask

    def valid(self, decimal: str) -> Mask:
        return self.point if decimal == "." else self.comma


def plain_forms(texts: pa.Array) -> pa.Array:
    """Full-width digits, typographic minus signs and no-break spaces as ASCII. Superscripts stay."""
    unusual = pc.invert(pc.string_is_ascii(texts))
    if not pc.any(unusual).as_py():
        return texts
    plain = [text.translate(_PLAIN_FORMS) for text in texts.filter(unusual).to_pylist()]
    return pc.replace_with_mask(texts, unusual, pa.array(plain, pa.string()))


def readings(texts: pa.Array) -> Readings:
    digits = as_mask(pc.ascii_is_decimal(texts))
    if digits.all():
        return Readings(digits, digits)
    return Readings(matches(texts, _PATTERNS["."]), matches(texts, _PATTERNS[","]))


def to_numbers(texts: pa.Array, decimal: str) -> pa.Array:
    """Integers if every cell is written as one, and otherwise floats. Cells are valid or null."""
    texts = pc.replace_substring_regex(texts, "^[+]|[ ',]" if decimal == "." else "^[+]|[ '.]", "")
    return _cast(pc.replace_substring(pc.replace_substring(texts, ",", "."), STORED_POINT, "."))


def bare_numbers(texts: pa.Array) -> pa.Array | None:
    """As ``to_numbers``, many times as fast, if every cell is null or a number as programs write one."""
    others = bytes(texts.buffers()[2] or b"").translate(None, b"0123456789.eE-")
    # Arrow would take +5 for a float, so a plus may only stand in an exponent.
    if others.strip(b"+") or (others and pc.any(pc.starts_with(texts, "+")).as_py()):
        return None
    try:
        return _cast(texts)
    except pa.ArrowInvalid:
        return None


def _cast(texts: pa.Array) -> pa.Array:
    try:
        texts[:100].cast(pa.int64())
        return texts.cast(pa.int64())
    except pa.ArrowInvalid:
        return texts.cast(pa.float64())
