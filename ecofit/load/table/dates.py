"""Dates written as text."""

import pandas as pd


def parse_dates(texts: pd.Series, *, where: str, order: str | None = None) -> pd.Series | None:
    """The texts as dates, or None if they are not all dates."""
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce")
    return dates if dates.notna().all() else None
