"""What the scaling fits and their batches share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from ecofit.core.flags import Flag
from ecofit.core.text import interval
from ecofit.errors import InputError
from ecofit.fit.power_law import cautions
from ecofit.results import Fit

GROUPS_A_TASK = 20
# The power law's own message offers an option that these fits do not have.
LINE_MESSAGES = cautions.MESSAGES | {
    "unequal_scatter": "The scatter changes along the line, so the interval may be too narrow or too wide."
}


def line_flags(flags: Iterable[Flag]) -> tuple[Flag, ...]:
    return tuple(
        Flag(str(flag), LINE_MESSAGES[flag]) if flag == "unequal_scatter" else flag for flag in flags
    )


def limits_text(row: Iterable[float], decimals: int) -> str:
    estimate, lower, upper = row
    return interval(estimate, lower, upper, decimals)


def row_or_failure(fit: Callable[[], Fit]) -> dict[str, Any]:
    try:
        return {**fit().to_frame().to_dict("records")[0], "reason": ""}
    except InputError as error:
        return {"n": 0, "status": "failed", "flags": "", "reason": str(error)}


def batch_table(keys: pd.DataFrame, chunks: list[list[dict[str, Any]]]) -> pd.DataFrame:
    rows = pd.DataFrame([row for chunk in chunks for row in chunk])
    first, last = ["n", "status", "exponent", "exponent_lower", "exponent_upper"], ["flags", "reason"]
    rows = rows.reindex(columns=[*first, *(name for name in rows if name not in first + last), *last])
    return pd.concat([keys.rename(columns=lambda name: f"by_{name}" if name in rows else name), rows], axis=1)


def exponent_parts(table: pd.DataFrame, *more: str) -> list[str | pd.DataFrame]:
    """A batch's exponents and its first failures, for the terminal."""
    shown = table[["series", "n", "exponent", "exponent_lower", "exponent_upper", *more, "flags"]]
    failed = table[table["status"] == "failed"].head(3)
    return [shown, *(f"{row.series} failed. {row.reason}" for row in failed.itertuples())]
