"""The coordinates in which parameters are sought. They are of order one in any units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import expit, logit

from ecofit.fit.growth.model.laws import Parameter
from ecofit.load.census.records import Floats

_LEAST_RATE, _MOST_RATE = 1e-4, 500.0
# In SDs of the log counts.
_FURTHEST_ABUNDANCE = 200


class Axis(NamedTuple):
    """A parameter is sought from ``least`` to ``most``. An interval that gets there is given the ``ends``.

    With s = ``unit``·sinh(coordinate), a ``"plain"`` parameter is s and a ``"log"`` one ``centre``·exp(s). A
    ``"capped"`` one is a logistic function of s, below ``centre``. A ``"noise"`` is s of either sign, which makes
    0 an ordinary peak.
    """

    name: str
    form: Literal["plain", "log", "capped", "noise"]
    unit: float
    centre: float
    least: float
    most: float
    ends: tuple[float, float]

    def value(self, coordinate: Any) -> Any:
        stretched = self.unit * np.sinh(coordinate)
        if self.form == "log":
            return self.centre * np.exp(stretched)
        return self.centre * expit(stretched) if self.form == "capped" else stretched

    def coordinate(self, value: Any) -> Any:
        """It falls as the value rises only on a ``"log"`` axis of negative values."""
        with np.errstate(all="ignore"):
            if self.form == "log":
                value = np.log(np.maximum(value / self.centre, 1e-300))
            elif self.form == "capped":
                value = logit(np.clip(value / self.centre, 1e-300, 1 - 1e-15))
            return np.arcsinh(value / self.unit)

    def capped(self, cap: float, most: float) -> Axis:
        most = min(most, self.most)
        return self._replace(form="capped", centre=cap, most=most, ends=(self.ends[0], most))


def law_axis(
    name: str, own: Parameter, states: Floats, unit: float = 1.0, estimate: float = 0.0, sign: int = 0
) -> Axis:
    """``states`` are ln N, and a rate's ``unit`` is one a step. The rest is for a parameter of unknown kind."""
    spread, middle = float(states.std()) or 1.0, float(states.mean())
    ends = own.lower, own.upper
    if own.kind == "power":
        return Axis(name, "plain", 1 / spread, 0, *ends, ends)
    if own.kind == "abundance":
        reach = min(_FURTHEST_ABUNDANCE * spread, 650 - abs(middle))
        axis = Axis(
            name, "log", spread, math.exp(middle), math.exp(middle - reach), math.exp(middle + reach), ends
        )
    elif own.kind != "number":
        unit = unit if own.kind == "rate" else 1
        axis = Axis(name, "log", 2, 0.5 * unit, _LEAST_RATE * unit, _MOST_RATE * unit, ends)
    elif sign:
        ends = (max(own.lower, 0), own.upper) if sign > 0 else (own.lower, min(own.upper, 0))
        least, most = sorted(estimate * factor for factor in (1e-30, 1e30))
        axis = Axis(name, "log", 1, estimate, least, most, ends)
    else:
        axis = Axis(name, "plain", unit, 0, -1e5 * (unit + abs(estimate)), 1e5 * (unit + abs(estimate)), ends)
    # A user's bounds hold even where they lie beyond the range that is searched by default.
    least, most = (
        default if end in (-math.inf, math.inf) or (not end and axis.form == "log") else end
        for default, end in zip((axis.least, axis.most), ends, strict=True)
    )
    return axis._replace(least=least, most=most)


def axis_bounds(axes: Sequence[Axis]) -> Floats:
    """A row of least coordinates, and one of greatest."""
    return np.sort(
        [[axis.coordinate(getattr(axis, end)) for axis in axes] for end in ("least", "most")], axis=0
    )


def values_at(axes: Sequence[Axis], position: Floats) -> dict[str, Floats]:
    """Each parameter as a column, which broadcasts against a row of data."""
    return {axis.name: axis.value(position[:, at, None]) for at, axis in enumerate(axes)}


def position_of(axes: Sequence[Axis], values: Mapping[str, Any]) -> Floats:
    columns = [np.ravel(axis.coordinate(values[axis.name])) for axis in axes]
    return np.column_stack(np.broadcast_arrays(*columns)) if axes else np.empty((1, 0))
