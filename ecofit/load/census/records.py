"""Censuses in time order, and the transitions between them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.core.flags import Flag
from ecofit.core.records import Record
from ecofit.core.text import counted

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Transitions(NamedTuple):
    """Pairs of positive counts one step apart.

    ``start`` indexes the earlier census of each pair. Series ``i`` owns ``offsets[i]:offsets[i + 1]``.
    """

    log_abundance: Floats
    growth: Floats
    start: Ints
    offsets: Ints


class Census(Record):
    """One population's counts in time order, as a fit used them.

    Attributes
    ----------
    label
        The series' name, if it has one.
    time, abundance
        One entry for each census with a value, zeros included. Dates are decimal years.
    gap
        Time steps since the census before; 0 for the first.
    standard_error
        The standard error of each count, in the units of ``abundance``, if given.
    step, time_unit, step_text
        The length of one time step in units of ``time``, that unit's name, and the step in words.
    n_missing, n_merged
        Rows that had no value, and rows summed or averaged into another at the same time.
    uneven
        Whether some steps are more than 10% longer or shorter than the nominal one.
    notes
        How the input was understood.
    covariates
        The columns that the model uses, indexed by time, rows without a count included; None if it uses none.
    """

    label: Any = None
    time: Floats
    abundance: Floats
    gap: Floats
    standard_error: Floats | None = None
    step: float = 1.0
    time_unit: str = "time unit"
    step_text: str = "1 time unit"
    n_missing: int = 0
    n_merged: int = 0
    uneven: bool = False
    notes: tuple[str, ...] = ()
    covariates: pd.DataFrame | None = None

    @property
    def _offsets(self) -> Ints:
        return np.array([0, self.time.size])

    def _transitions(self, *, bridged: bool = False) -> Transitions:
        return _transitions(self, bridged=bridged)

    def _positions(self) -> Ints:
        """Whole steps since the first census; meaningful if it was read with ``whole_steps``."""
        return np.rint(np.cumsum(self.gap)).astype(np.int64)

    def _usual_interval(self) -> float:
        """In units of time. Unlike the step, it needs no even spacing."""
        return float(np.median(np.diff(self.time))) if self.time.size > 1 else self.step

    def _when(self, time: float) -> str:
        """A time for reading. Where dated steps are under a year, a decimal year would not name the census."""
        if self.time_unit != "year" or "year" in self.step_text:
            return f"{time:.7g}"
        year = np.datetime64(int(time // 1) - 1970, "Y")
        start, end = (first.astype("datetime64[m]") for first in (year, year + np.timedelta64(1, "Y")))
        moment = start + np.timedelta64(round(time % 1 * (end - start).astype(int)), "m")
        return str(moment).replace("T", " ")[: 16 if self.step < 1 / 366 else 10]

    def _fate(self) -> list[str]:
        if not has_gone(self)[0]:
            return []
        since = self._when(self.time[np.flatnonzero(self.abundance)[-1] + 1])
        return [f"The population seems to have gone: it was not seen from time {since} on."]

    def _describe(self, *, zeros_used: bool = False) -> str:
        """What was read and what was left out, in sentences."""
        zeros = 0 if zeros_used else int((self.abundance == 0).sum())
        breaks = int((self.gap[1:] != 1).sum())
        sentences = [
            *self._fate(),
            *self.notes,
            f"{counted(self.time.size, 'census', 'censuses')}; time step {self.step_text}.",
        ]
        if zeros or self.n_missing:
            parts = [counted(zeros, "zero")] * bool(zeros)
            parts += [counted(self.n_missing, "missing value")] * bool(self.n_missing)
            sentences.append(f"Left out: {' and '.join(parts)}.")
        if breaks:
            sentences.append(f"Successive censuses are not one step apart in {counted(breaks, 'place')}.")
        if self.n_merged:
            sentences.append(f"{counted(self.n_merged, 'row')} merged into another at the same time.")
        return " ".join(sentences)


UNEVEN_STEPS = Flag(
    "uneven_steps",
    "Some censuses are 10% to 20% nearer or further apart than the time step, and were counted as whole steps.",
)


@dataclass(frozen=True)
class Censuses:
    """Many series end to end; series ``i`` owns rows ``offsets[i]:offsets[i + 1]``.

    ``about`` has one row a series: ``step``, ``step_text``, ``n_missing``, ``n_merged``, ``uneven`` and
    ``problem``, which says why the series cannot be used and is otherwise empty. A series with a
    problem has no rows. ``covariates`` is indexed by the series' position and the time. The other fields are
    those of ``Census``.
    """

    labels: pd.DataFrame
    about: pd.DataFrame
    offsets: Ints
    time: Floats
    abundance: Floats
    gap: Floats
    standard_error: Floats | None
    time_unit: str
    notes: tuple[str, ...]
    covariates: pd.DataFrame | None = None

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, index: int) -> Census:
        return self._census(index, self.labels["series"].iloc[[index]].tolist()[0], self.about.iloc[index])

    def __iter__(self) -> Iterator[Census]:
        return map(
            self._census, range(len(self)), self.labels["series"].tolist(), self.about.to_dict("records")
        )

    def _census(self, index: int, label: Any, about: Any) -> Census:
        rows = slice(self.offsets[index], self.offsets[index + 1])
        return Census(
            label=label,
            time=self.time[rows].copy(),
            abundance=self.abundance[rows].copy(),
            gap=self.gap[rows].copy(),
            standard_error=None if self.standard_error is None else self.standard_error[rows].copy(),
            step=float(about["step"]),
            time_unit=self.time_unit,
            step_text=about["step_text"],
            n_missing=int(about["n_missing"]),
            n_merged=int(about["n_merged"]),
            uneven=bool(about["uneven"]),
            notes=self.notes,
            covariates=None if self.covariates is None else self.covariates.loc[index:index].droplevel(0),
        )

    @property
    def problems(self) -> list[str]:
        return list(self.about["problem"])

    def count_in_each(self, marked: Any) -> Ints:
        """How many of each series' rows are marked."""
        return np.diff(np.searchsorted(np.flatnonzero(marked), self.offsets))

    def beside_labels(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A table with one row a series, led by the columns that name it."""
        return pd.DataFrame({**dict(self.labels.reset_index(drop=True).items()), **dict(rows.items())})

    @property
    def _offsets(self) -> Ints:
        return self.offsets

    def _transitions(self, *, bridged: bool = False) -> Transitions:
        return _transitions(self, bridged=bridged)


def each_series(reduction: np.ufunc, values: Any, offsets: Ints) -> Floats:
    """One value a series; NaN for an empty one."""
    filled = np.diff(offsets) > 0
    result = np.full(filled.size, np.nan)
    if filled.any():
        result[filled] = reduction.reduceat(values, offsets[:-1][filled])
    return result


def has_gone(counts: Census | Censuses) -> Any:
    """Whether each series ends in more zeros than it has ever come back from."""
    offsets, rows = counts._offsets, np.flatnonzero(counts.abundance > 0)
    seen = np.searchsorted(rows, offsets)
    first, last = (each_series(end, rows, seen) for end in (np.minimum, np.maximum))
    return offsets[1:] - 1 - last > last - first + 1 - np.diff(seen)


def _transitions(counts: Census | Censuses, *, bridged: bool) -> Transitions:
    """Those that are ``bridged`` may be any time apart."""
    abundance, gap, offsets = counts.abundance, counts.gap, counts._offsets
    positive = abundance > 0
    start = np.flatnonzero((gap[1:] > 0 if bridged else gap[1:] == 1) & positive[1:] & positive[:-1])
    log_abundance = np.log(abundance[start])
    growth = np.log(abundance[start + 1]) - log_abundance
    return Transitions(log_abundance, growth, start, np.searchsorted(start, offsets))
