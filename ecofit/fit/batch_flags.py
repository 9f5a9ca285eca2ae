"""The flags of a batch as a whole, from those of its rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from ecofit.core.flags import Flag
from ecofit.core.text import counted


def flags_of_batch(
    table: pd.DataFrame, messages: Mapping[str, str], failed: str, noun: str, plural: str | None = None
) -> tuple[Flag, ...]:
    """One flag for each code in ``messages`` that some row has. ``failed`` is the code for failed rows."""
    counts = Counter(code for cell in table["flags"] for code in cell.split(";"))
    counts[failed] = int((table["status"] == "failed").sum())
    of_all = f"of {counted(len(table), noun, plural)}"
    return tuple(
        Flag(code, f"In {counts[code]:,} {of_all}. {message}")
        for code, message in messages.items()
        if counts[code]
    )
