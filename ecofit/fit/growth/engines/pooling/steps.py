"""Series laid end to end, and the steps that a filter takes through them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.engines.pooling.grid import LONGEST_BRIDGE
from ecofit.load.census.records import Floats, Ints

FRESH = -1
# A step ends among so many `states`, from the one nearest to `lowest`. Its count has a normal density of this
# precision and height, which is flat within a gap. `interval` numbers a flow's tables, or is FRESH at a start,
# which `home` numbers.
_STEP = np.dtype(
    [(name, float) for name in ("count", "lowest", "precision", "height", "push")]
    + [(name, np.int64) for name in ("states", "interval", "home")],
    align=True,
)


class Series(NamedTuple):
    """The rows of series i run from ``offsets[i]`` to ``offsets[i + 1]``.

    ``gaps`` is 0 at a series' first count. ``pushes`` are those of ``Pushes.on``, with no columns without covariates.
    """

    values: Floats
    gaps: Any
    offsets: Ints
    pushes: Floats

    @property
    def fresh(self) -> Any:
        """Where a map's filter starts afresh."""
        return (self.gaps == 0) | (self.gaps > LONGEST_BRIDGE)


def filter_steps(
    series: Series, share: float, spacing: float, deviations: float, *, flowing: bool
) -> tuple[Any, Ints]:
    """The steps, and each series' offset among them. A flow's ``gaps`` number its tables from 1."""
    counts, gaps, offsets, pushes = series
    fresh = gaps == 0 if flowing else series.fresh if share else gaps != 1
    spans = np.where(fresh | flowing, 1, gaps)
    ends, own = np.cumsum(spans), np.repeat(np.arange(counts.size), spans)
    span, remaining = spans[own], ends[own] - 1 - np.arange(own.size)
    seen = remaining == 0

    padded = np.pad(counts, 1)
    earlier = np.where(gaps == 0, padded[2:], padded[:-2])
    later = np.where(np.roll(gaps, -1) == 0, earlier, padded[2:])
    # A count far from its neighbours may be a bad one, with the state nearer to them.
    pull = ((earlier + later) / 2 - counts)[own] * 2 * share / (1 + share)
    # Within a gap, only states near the line between the counts around it matter.
    jump = (earlier - counts)[own]
    centre = counts[own] + np.where(seen, 0.55 * pull, jump * remaining / span)
    # Its neighbours tell more of a state as the counting share grows.
    variance = np.where(
        seen, share * (1 - 0.6 * share), share + 2 * (1 - share) * remaining * (1 - remaining / span)
    )
    # The states always reach back to the count, in case it is right.
    towards = np.maximum(0.2 * np.abs(pull), 0.55 * np.abs(pull) - 0.6)
    margin = np.where(seen, towards, 0.5 * (np.abs(jump) + np.abs(pushes[own, 1:]).sum(axis=1)))

    steps = np.zeros(own.size, dtype=_STEP)
    steps["count"], steps["home"] = counts[own], np.cumsum(series.fresh)[own] - 1
    # The filter takes states two at a time.
    steps["states"] = 2 * np.ceil((deviations * np.sqrt(variance) + margin) / spacing - 0.2)
    steps["lowest"] = centre - (steps["states"] - 1) / 2 * spacing
    steps["interval"] = np.where(fresh, FRESH, (gaps - 1) * flowing)[own]
    if share:
        steps["precision"], steps["height"] = seen / share, np.where(seen, (2 * math.pi * share) ** -0.5, 1)
    if pushes.size:
        steps["push"] = pushes[own, span - remaining]
    return steps, np.append(0, ends)[offsets]
