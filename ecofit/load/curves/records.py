"""Growth curves as the likelihoods get them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Curves:
    """Many curves in flat arrays. Curve ``i`` is ``[starts[i]:starts[i + 1]]``, sorted by time.

    A curve is empty if all its readings are missing or overflowed, and replicates may repeat a time.

    Attributes
    ----------
    time
        Numbers as given. Elapsed times become hours; dates become hours or days since the curve began.
    value
        As read, with any logarithm undone. Zero and negative values stay.
    labels
        One row a curve: the columns ``names``, which identify it, and then those that describe it.
    is_blank
        Whether each curve is of medium alone.
    position
        Each curve's row and column on the plate, from 0, if the curves are the wells of one plate.
    overflow, missing
        How many readings of each curve were left out as beyond the instrument's range, and as missing.
    time_unit
        Such as ``"hours"``, if the data say so.
    notes
        How the input was understood.
    """

    starts: np.ndarray
    time: np.ndarray
    value: np.ndarray
    labels: pd.DataFrame
    names: tuple[str, ...]
    is_blank: np.ndarray
    position: np.ndarray | None
    overflow: np.ndarray
    missing: np.ndarray
    time_unit: str | None
    value_name: str
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.labels)
