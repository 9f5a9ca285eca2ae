"""The names of the curves, and whether they can be replicates."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ecofit.errors import InputError
from ecofit.load.columns.names import REPLICATE, is_like
from ecofit.load.curves.wells import are_replicates, is_well, some

# More curves than these are taken for replicates only on the user's word.
_MOST_WELLS, _MOST_REPLICATES = 6, 23
_FIT_EACH = "Fit each curve on its own, with the function whose name ends in _many"


def curve_labels(
    table: pd.DataFrame, groups: np.ndarray, by: list[Hashable], kept: list[Hashable], columns: list[Hashable]
) -> tuple[pd.DataFrame, list[str]]:
    """One row a curve, column after column of readings, and the names that identify a curve."""
    kept = [name for name in kept if name not in by]
    for name in kept:
        if table[name].groupby(groups).nunique().max() > 1:
            raise InputError(
                f"{str(name)!r} changes within a curve, so it describes none. Add it to the series."
            )
    labels = (
        table[by + kept].groupby(groups).first().rename(columns=str) if by + kept else pd.DataFrame(index=[0])
    )
    labels = labels.iloc[np.tile(np.arange(len(labels)), len(columns))].reset_index(drop=True)
    labels.attrs, names = {}, [str(name) for name in by]
    if len(columns) > 1 or not by:
        wells = any(map(is_well, columns)) and not are_replicates(columns)
        own = "well" if wells else "series"
        names.append("column" if own in labels else own)
        labels.insert(len(by), names[-1], np.repeat([str(name) for name in columns], groups.max() + 1))
    return labels, names


def titles(labels: pd.DataFrame, names: list[str]) -> list[str]:
    return [" / ".join(map(str, row)) for row in labels[names].itertuples(index=False)]


def check_replicates(labels: pd.DataFrame, names: list[str], trusted: list[str], *, wide: bool) -> None:
    """Refuse curves that cannot be fitted as one. The user vouches for the columns ``trusted``."""
    own = names[-1] if wide else None
    varying = [name for name in labels if name not in trusted and labels[name].nunique(dropna=False) > 1]
    for name in varying:
        if name != own and not is_like(name, REPLICATE):
            pooling = f" If they are replicates, give --by {name} (series= in Python)." * (name in names)
            raise InputError(
                f"Column {name!r} separates treatments ({some(labels[name].unique()[:6])}), which one curve cannot "
                f"describe. {_FIT_EACH}, or select one treatment.{pooling}"
            )
    # A column that describes the curves, and is the same for all, says that they are replicates.
    if any(name not in varying + names + trusted for name in labels):
        return
    for name in varying:
        curves = list(labels[name].unique())
        wells = all(map(is_well, curves))
        evident = are_replicates(curves) or (name != own and not wells)
        if len(curves) > (_MOST_REPLICATES if evident else _MOST_WELLS * wells):
            flag, keyword = ("abundance", "abundance") if name == own else ("by", "series")
            raise InputError(
                f"There are {len(curves):,} curves, such as {some(curves[:3])}, and nothing says that they are "
                f"replicates. {_FIT_EACH}, or name the replicates with --{flag} ({keyword}= in Python)."
            )
