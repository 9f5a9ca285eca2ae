"""The flags of a batch as a whole, from those of its rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from ecofit.core.flags import Flag
from ecofit.core.text import counted

FAILED_SERIES = {"failed_series": "They could not be fitted; the column 'reason' says why."}


def flags_of_batch(
    table: pd.DataFrame, messages: Mapping[str, str], failed: str, noun: str, plural: str | None = None
) -> tuple[Flag, ...]:
    """One flag for each code in ``messages`` that some row has. ``failed`` is the code for failed rows."""
    counts: Counter[str] = Counter()
    for cell, rows in table["flags"].value_counts().items():
        counts.update(dict.fromkeys(str(cell).split(";"), rows))
    counts[failed] = int((table["status"] == "failed").sum())
    of_all = f"of {counted(len(table), noun, plural)}"
    return tuple(
        Flag(code, f"In {counts[code]:,} {of_all}. {message}")
        for code, message in messages.items()
        if counts[code]
    )
