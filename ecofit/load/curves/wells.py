"""The names of wells and of replicates."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ecofit.core.text import listed
from ecofit.load.columns.names import MEASURE, REPLICATE, is_like

ROW_LETTERS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", *(f"A{letter}" for letter in "ABCDEF")]
_WELL = re.compile(r"(?:WELL[ _]?)?([A-Z]|A[A-F])[ _]?0{0,2}([1-9]|[1-3]\d|4[0-8])")


@functools.lru_cache(4096, typed=True)
def well_position(name: object) -> tuple[int, int] | None:
    match = _WELL.fullmatch(str(name).strip().upper())
    return (ROW_LETTERS.index(match[1]), int(match[2]) - 1) if match else None


def is_well(name: object) -> bool:
    """Bioscreen numbers its wells, as in Well 101."""
    return bool(well_position(name) or re.fullmatch(r"(?i)\s*well[ _]?\d+\s*", str(name)))


def well_key(name: object) -> str:
    """The same for A1 and a01, and for Well 101 and 101."""
    if position := well_position(name):
        return f"{ROW_LETTERS[position[0]]}{position[1] + 1}"
    return re.sub(r"^well[ _]?(?=\d)|(?<=\d)\.0$", "", str(name).strip().casefold())


def plate_positions(names: Iterable[object]) -> np.ndarray | None:
    """None unless the names are different wells. R1, R2 and R3 are replicates, not a row of a huge plate."""
    found = [well_position(name) for name in names]
    if None in found or len(set(found)) < len(found):
        return None
    positions = np.array(found)
    return positions if positions[:, 0].min() < 16 else None


def are_replicates(names: Sequence[object]) -> bool:
    """Whether columns are named like rep1, rep2, rep3."""
    stem = rf"(({MEASURE}|{REPLICATE}|culture|r|n|y) ?){{0,2}}"
    return all(
        is_like(name, f"{stem}(0?{number}|(?<![a-z]){chr(96 + number)})")
        for number, name in enumerate(names[:26], 1)
    )


def some(names: Sequence[object]) -> str:
    return listed(names if len(names) <= 24 else [*names[:20], f"{len(names) - 20:,} more"])
