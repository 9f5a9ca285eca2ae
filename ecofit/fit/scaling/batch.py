"""What the scaling fits and their batches share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.flags import Flag
from ecofit.core.parallel import map_chunks
from ecofit.core.text import interval
from ecofit.errors import InputError
from ecofit.fit.power_law import cautions
from ecofit.fit.power_law.points import Codes
from ecofit.results import Fit

_GROUPS_A_TASK = 20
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


def members(codes: Codes, count: int = 0) -> list[Codes]:
    """The positions that have each code, for at least ``count`` codes."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes, minlength=count))[:-1])


def fit_groups(
    fit: Callable[..., Fit], keys: pd.DataFrame, groups: list[Any], label: str, batch: dict[str, Any]
) -> pd.DataFrame:
    """A row for each of ``keys``, from ``fit(*group)`` or its refusal."""
    tasks = [(fit, groups[at : at + _GROUPS_A_TASK]) for at in range(0, len(groups), _GROUPS_A_TASK)]
    rows = pd.DataFrame(
        [row for chunk in map_chunks(_fit_rows, tasks, label=label, **batch) for row in chunk]
    )
    first, last = ["n", "status", "exponent", "exponent_lower", "exponent_upper"], ["flags", "reason"]
    rows = rows.reindex(columns=[*first, *(name for name in rows if name not in first + last), *last])
    return pd.concat([keys.rename(columns=lambda name: f"by_{name}" if name in rows else name), rows], axis=1)


def _fit_rows(fit: Callable[..., Fit], groups: list[Any]) -> list[dict[str, Any]]:
    rows = []
    for group in groups:
        try:
            rows.append({**fit(*group).to_frame().to_dict("records")[0], "reason": ""})
        except InputError as error:
            rows.append({"n": 0, "status": "failed", "flags": "", "reason": str(error)})
    return rows


def exponent_parts(table: pd.DataFrame, *more: str) -> list[str | pd.DataFrame]:
    """A batch's exponents and its first failures, for the terminal."""
    shown = table[["series", "n", "exponent", "exponent_lower", "exponent_upper", *more, "flags"]]
    failed = table[table["status"] == "failed"].head(3)
    return [shown, *(f"{row.series} failed. {row.reason}" for row in failed.itertuples())]
