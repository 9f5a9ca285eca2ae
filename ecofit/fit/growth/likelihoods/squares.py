"""What growth curves, density responses and harvested stocks share: all their noise is in the observations.

So each likelihood is a sum of squares, and many data sets of one kind can be fitted side by side.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecofit.errors import InputError
from ecofit.fit.growth.likelihoods.coordinates import values_at
from ecofit.fit.growth.likelihoods.regression import Regression, rough_fits
from ecofit.fit.growth.likelihoods.scatter import Scatter
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.expression import nonzero
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

_MOST_STARTS = 16


class Scale(NamedTuple):
    """A quantity is ``unit``·exp(z) if it is ``logged``, and otherwise ``unit``·sinh(z), with z of order one.

    It is sought from ``least`` to ``most``. Each is a number, or one a data set. Its default prior has this
    ``spread``: the SD of z if it is logged, and otherwise of the quantity, in units.
    """

    logged: bool
    unit: Any
    least: Any = -math.inf
    most: Any = math.inf
    spread: float = 2.0

    def value(self, z: Any, sets: Any) -> Any:
        return self._unit(sets) * (np.exp(z) if self.logged else np.sinh(z))

    def z(self, value: Any, sets: Any) -> Any:
        ratio = value / self._unit(sets)
        return np.log(np.maximum(ratio, 1e-300)) if self.logged else np.arcsinh(ratio)

    def _unit(self, sets: Any) -> Any:
        return self.unit[sets] if np.ndim(self.unit) else self.unit


class Squares:
    """A kind of data gives ``expected`` and ``derive``, and the scales of its own parameters and derived quantities.

    Observations lie along the first axis of every array. ``sets`` says which data set each column of parameters
    belongs to: an array that broadcasts with them, or 0 for the one set of a PyMC model.

    Attributes
    ----------
    scales, derived
        The free parameters, in the order of a position's coordinates; and the quantities that follow from them.
    fixed
        The other parameters, with one value a data set.
    guesses
        Where to start, as (start, data set) for each free parameter.
    lapse, replicate
        For data in time: the usual intervals since the observation before, infinite where a replicate begins; and
        each observation's replicate, from 0.
    multiplier
        A parameter that only scales all that is expected.
    """

    derived: Mapping[str, Scale] = {}
    lapse: Floats | None = None
    replicate: Any = None
    multiplier: str | None = None

    def __init__(
        self,
        model: GrowthModel,
        scatter: Scatter,
        seen: tuple[Floats, Floats],
        interval: Any,
        own: Mapping[str, Any],
        guesses: Values,
    ) -> None:
        """``seen`` is the range of ln N, and growth is of order one in an ``interval``.

        ``own`` has a ``Scale`` for each parameter of the data that is free, and the value of each that is not.
        """
        self.model, self.scatter, self.seen, self.guesses = model, scatter, seen, guesses
        self.sets, self.middle = np.arange(scatter.n.size), (seen[0] + seen[1]) / 2
        law = {name: self._scale(name, interval) for name in model._free}
        self.scales = {name: scale for name, scale in (law | dict(own)).items() if isinstance(scale, Scale)}
        given = model._fixed | {name: value for name, value in own.items() if name not in self.scales}
        self.fixed = {name: np.broadcast_to(value, self.sets.shape) for name, value in given.items()}
        self.bounds = np.array([self._ends("least"), self._ends("most")])
        # The data fix the rate at their own densities, which puts α on a curved ridge with θ and K.
        self.straightened = model._is_theta_logistic and {"alpha", "K"} <= self.scales.keys()
        self.straightened &= not (model.parameters or {}).get("alpha", {}).keys() & {"lower", "upper"}

    def expected(self, values: Values, sets: Any, library: Any = np) -> Any:
        raise NotImplementedError

    def derive(self, values: Values, sets: Any, expected: Floats) -> dict[str, Any]:
        return {}

    def passed(self, values: Values, expected: Floats) -> tuple[Floats, Floats]:
        """The range of ln N that a fit goes through."""
        return self.seen

    def progress(self, residuals: Floats) -> Floats:
        """How far along the fitted curve each observation lies, from 0 to 1."""
        fitted = np.where(self.scatter.used, self.scatter.target - residuals, np.nan)
        fitted -= np.fmin.reduce(fitted)
        return np.asarray(fitted / np.fmax.reduce(fitted))

    def values(self, position: Floats, sets: Any) -> dict[str, Any]:
        """Every parameter. Coordinates lie along the last axis."""
        values = {name: column[sets] for name, column in self.fixed.items()}
        for at, (name, scale) in enumerate(self.scales.items()):
            values[name] = scale.value(position[..., at], sets)
        if self.straightened:
            values["alpha"] = values["alpha"] * self.bend(values, sets)
        return values

    @np.errstate(all="ignore")
    def position(self, values: Values) -> Floats:
        """Of values that are (start, data set)."""
        values = {**self.fixed, **values}
        if self.straightened:
            values["alpha"] = values["alpha"] / self.bend(values, self.sets)
        columns = [scale.z(values[name], self.sets) + 0 * self.sets for name, scale in self.scales.items()]
        position = np.stack(np.broadcast_arrays(*map(np.atleast_2d, columns)), axis=-1)
        return np.asarray(np.clip(np.nan_to_num(position), *self.bounds))

    def bend(self, values: Values, sets: Any, library: Any = np) -> Any:
        """α over the slope of the θ-logistic's chord from the middle of the data to K."""
        distance = library.sqrt((library.log(values["K"]) - self.middle[sets]) ** 2 + 0.25)
        theta = nonzero(values["theta"])
        return theta / -library.expm1(library.minimum(-theta * distance, 300))

    def residuals(self, position: Floats, sets: Any) -> Floats:
        values = self.values(position, sets)
        return self._residuals(values, sets, self.expected(values, sets))

    def measures(self, position: Floats, sets: Any, names: Sequence[str]) -> tuple[Floats, Floats]:
        """The residuals, and the z of each of these parameters or derived quantities."""
        values, scales = self.values(position, sets), {**self.scales, **self.derived}
        expected = self.expected(values, sets)
        found = values | (self.derive(values, sets, expected) if self.derived.keys() & set(names) else {})
        each = [np.broadcast_to(scales[name].z(found[name], sets), position.shape[:-1]) for name in names]
        return self._residuals(values, sets, expected), np.array(each)

    def equilibrium(self, values: Values, sets: Any) -> Any:
        """K, or the ln N nearest the highest seen at which a formula's growth stops; NaN if it never does."""
        if self.model._is_named:
            return np.log(values["K"]) if "K" in values else np.nan
        state = self.seen[1][sets]
        for _ in range(14):
            growth, (slope,), _ = self.model._derivatives(values, [state], {})
            state = state + (move := np.clip(growth / np.abs(slope), -2, 2))
        return np.where(np.abs(move) < 1e-3, state, np.nan)

    def change(self, values: Values, state: Any, duration: Any, inputs: Values, library: Any) -> Any:
        """In ln N over one step, which is exact for a θ-logistic flow and must be short for any other."""
        model = self.model
        if not model._is_continuous or model.law == "exponential":
            return duration * model._growth(values, [state], inputs, library)
        if not model._is_theta_logistic or inputs:
            return flow.step(model, values, [state], inputs, duration, library, slopes=False)[0]
        # N^−θ moves evenly from its start to K^−θ. Written so, nothing cancels over many orders of magnitude.
        distance, fading, theta = (
            library.log(values["K"]) - state,
            -values["alpha"] * duration,
            values["theta"],
        )
        theta = theta + (abs(theta) < 1e-7) * 2e-7
        return distance - library.log(library.exp(theta * distance + fading) - library.expm1(fading)) / theta

    def _residuals(self, values: Values, sets: Any, expected: Floats) -> Floats:
        residuals = self.scatter.residuals(expected, sets)
        return (
            np.where(self.model._allows(values), residuals, np.nan) if self.model._law.positive else residuals
        )

    def _scale(self, name: str, interval: Any) -> Scale:
        own, (low, high) = self.model._parameters[name], self.seen
        if own.kind == "power":
            return Scale(False, 2 / np.maximum(high - low, 1), own.lower, own.upper)
        if own.kind == "number":
            sizes = np.abs(self.guesses[name] + np.zeros((1, self.sets.size)))
            return Scale(False, np.where(sizes[0] > 0, sizes[0], 1) / 2, own.lower, own.upper, 10)
        unit = {"abundance": np.exp(high), "rate": 1 / interval, "ratio": 1.0}[own.kind]
        return Scale(True, unit, own.lower, own.upper, 1.5)

    def _ends(self, end: str) -> Floats:
        columns = [
            scale.z(getattr(scale, end) + 0.0 * self.sets, self.sets) for scale in self.scales.values()
        ]
        reach = [200 if scale.logged else 20 for scale in self.scales.values()]
        return np.asarray(np.clip(np.column_stack(columns), -np.array(reach), reach))


def law_guesses(model: GrowthModel, states: Floats, growth: Floats, inputs: Values) -> dict[str, Floats]:
    """Starts for a law of any kind, from growth rates at these ln N. Each is (start, 1), the best first."""
    axes, peaks = rough_fits(Regression(model, [states], growth, inputs, 1 / (np.abs(growth).max() or 1)))
    return values_at(axes, peaks.position[np.arange(_MOST_STARTS) % len(peaks.height)])


def guesses_like(model: GrowthModel, like: Values, seen: tuple[Floats, Floats]) -> dict[str, Floats]:
    """Starts at which a law resembles each data set's θ-logistic, whose parameters are ``like``."""
    each, ripple = [], 1 + 0.03 * np.cos(2.4 * np.arange(20))
    for at, ends in enumerate(zip(*seen, strict=True)):
        states, values = np.linspace(ends[0], ends[1] + 0.01, 20), {name: like[name][at] for name in like}
        each.append(law_guesses(model, states, GrowthModel()._growth(values, [states], {}) * ripple, {}))
    return {**like, **{name: np.hstack([found[name] for found in each]) for name in model._free}}


def accumulate(
    step: Callable[..., Any], start: Any, along: Sequence[Any], values: Values, library: Any
) -> Any:
    """``start``, and the state after each ``step(values, *one row of each array along, state)``."""
    if library is not np:
        from ecofit.fit.growth.engines.posterior.pymc_model import loop

        known = {name: library.as_tensor(value) for name, value in values.items()}
        start = library.as_tensor(start)
        rest = loop(step, known, sequences=list(map(library.as_tensor, along)), outputs_info=[start])
        return library.concatenate([start[None], rest])
    states = [start]
    for row in zip(*along, strict=True):
        states.append(step(values, *row, states[-1]))
    return np.array(np.broadcast_arrays(*states))


def refuse_additions(model: GrowthModel, data: str, own: Sequence[str], *, covariates: bool = False) -> None:
    """``data`` names the kind, and ``own`` its parameters."""
    added = {
        "a delay": model._lags,
        "removals": model.removals,
        "covariates": model._inputs and not covariates,
    }
    for words in (words for words, present in added.items() if present):
        raise InputError(f"A model with {words} does not apply to {data}. Leave that out of the model.")
    for name in set(own) & model._parameters.keys():
        raise InputError(f"A fit to {data} has its own {name!r}. Rename that parameter in the formula.")
