"""What is seen of curves before any fit: which never grow, which decline, and the level of the blanks."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecofit.fit.growth.likelihoods.curve import Readings
from ecofit.load.census.records import Floats, Ints
from ecofit.load.curves.records import Curves

# A rise is no growth below this share of where it began, or on a plate, of the rise of its better wells.
_LEAST_RISE, _LEAST_ON_PLATE = 0.1, 0.01
# A fall is a decline if it exceeds both a share of the rise and a multiple of the noise, for either pair.
_DECLINES = ((0.22, 5), (0.08, 15))
# The median size of a second difference of independent errors, in their SDs.
_BEND_OF_NOISE = 0.6745 * 6**0.5


def screen(curves: Curves) -> pd.DataFrame:
    """One row a reading, by ``curve`` and ``track``, which is one replicate's run of readings.

    Beside ``time`` and ``value`` are ``smooth``, and whether the track is ``flat`` and the reading ``declining``.
    """
    curve = np.repeat(np.arange(len(curves)), np.diff(curves.starts))
    table = pd.DataFrame({"curve": curve, "time": curves.time, "value": curves.value})
    again = table.groupby(["curve", "time"]).cumcount()
    # Where most times come again, the list holds several replicates. An odd repeat stays in its track.
    again *= (again > 0).groupby(curve).transform("mean") >= 0.25
    table["track"] = again.groupby([curve, again.to_numpy()]).ngroup()
    table = table.sort_values("track", kind="stable", ignore_index=True)
    track, value = table["track"].to_numpy(), table["value"].to_numpy()

    def each(values: Any, how: str, where: Any = True) -> Floats:
        return np.asarray(pd.Series(np.where(where, values, np.nan)).groupby(track).transform(how))

    every = np.arange(track.size)
    first, last = (each(every, end).astype(np.int64) for end in ("min", "max"))
    reach = np.minimum(np.digitize(last - first, [11, 40]), np.minimum(every - first, last - every))
    smooth = np.sort(value[every + np.clip(np.arange(-2, 3)[:, None], -reach, reach)], axis=0)[2]
    top = each(smooth, "max")
    peak = each(every, "max", smooth == top)
    low = each(smooth, "min", every <= peak)
    rise = top - low
    flat = rise <= _LEAST_RISE * np.abs(low)
    if curves.position is not None and rise.size:
        flat |= rise < np.minimum(_LEAST_ON_PLATE * np.quantile(rise, 0.9), np.where(low > 0, low, np.inf))
    with np.errstate(all="ignore"):
        height = np.arcsinh((value - low) / (0.003 * rise))
        bends = np.abs(np.roll(height, 1) - 2 * height + np.roll(height, -1))
        upper = (every >= each(every, "min", smooth - low >= rise / 2)) & (first < every) & (every < last)
        noise = each(bends, "median", upper) / _BEND_OF_NOISE
        fall = np.arcsinh(1 / 0.003) - each(
            height, "mean", last - every < np.maximum((last - first) // 10, 2)
        )
    declines = np.any([(fall > share) & (fall > times * noise) for share, times in _DECLINES], axis=0)
    return table.assign(
        smooth=smooth, flat=flat, declining=declines & (last - peak > 1) & (every > peak) & ~flat
    )


class Blank(NamedTuple):
    level: float
    uneven: bool


def blank_of(readings: pd.DataFrame) -> Blank:
    """From the screened readings of the blank wells."""
    wells = readings.groupby("curve")["smooth"]
    level, spread = float(wells.median().median()), wells.max().max() - wells.min().min()
    return Blank(level, bool(spread > 0.5 * abs(level) + 10 * readings["value"].diff().abs().median()))


def side_by_side(table: pd.DataFrame, column: Ints) -> tuple[Readings, tuple[Ints, Ints]]:
    """Screened readings in these columns, which ascend from 0; and the cell that each went to."""
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    cells = np.arange(column.size) - starts[column], column
    time, track = table["time"].to_numpy(), np.cumsum(np.diff(table["track"], prepend=-1) != 0)
    parts = (
        time - np.minimum.reduceat(time, starts)[column],
        table["value"].to_numpy(),
        table["smooth"].to_numpy(),
        np.ones(column.size, bool),
        track - track[starts][column],
    )
    # Each column is filled up with its first reading, which is harmless in any formula.
    filled = [np.tile(part[starts], (cells[0].max() + 1, 1)) for part in parts]
    filled[3][:] = False
    for whole, part in zip(filled, parts, strict=True):
        whole[cells] = part
    return Readings(*filled), cells
