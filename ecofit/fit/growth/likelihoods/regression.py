"""Least squares for a law: the parameters that enter it linearly are solved for, and starts found for the rest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecofit.errors import ConvergenceError
from ecofit.fit.growth.engines.maximum.climb import NOTHING, Points, Surface, climb
from ecofit.fit.growth.likelihoods.coordinates import Axis, axis_bounds, law_axis, position_of, values_at
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

# For each parameter that is not linear, and in all.
_GUESSES, _MOST_GUESSES = 200, 1000
_CLIMBED = 10
# Guesses are ranked on at most this many transitions.
_SCREENED = 100
# In the coordinate of a power, which then roughly doubles at each step once the curve is clearly bent.
_SCAN_STEP = 0.6


class Regression(NamedTuple):
    """Growth rates, with the ``states`` (ln N, and each lag) and ``inputs`` they started from.

    Each is one row of data, or a row for each set of parameters. Rates are per unit of time, of which a usual step
    takes ``interval``.
    """

    model: GrowthModel
    states: Sequence[Floats]
    growth: Floats
    inputs: Values
    interval: float = 1.0

    def residuals(self, values: Values) -> Floats:
        return np.atleast_2d(self.growth - self.model._growth(values, self.states, self.inputs))

    def height(self, values: Values) -> Floats:
        """The log-likelihood at the best σ, for each row of ``values``."""
        return self._height(self.residuals(values), values)

    def solved(self, values: Values, count: int, held: Any = False) -> tuple[dict[str, Floats], Floats]:
        """``values`` with the best linear parameters within their bounds, and their heights.

        ``held`` marks, as (row, linear parameter), those that keep the value given.
        """
        names, parameters = self.model._linear, self.model._parameters
        if not names:
            return dict(values), np.broadcast_to(self.height(values), count)
        rest, *regressors = self.model._regressors(values, self.states, self.inputs)
        design = np.empty((count, len(names), self.growth.shape[-1]))
        best = np.zeros((count, len(names), 1))
        for at, name in enumerate(names):
            design[:, at], best[:, at] = regressors[at], values.get(name, 0.0)
        size = np.sqrt(np.einsum("rpt,rpt->rp", design, design))[..., None] + 1e-300
        usable = np.isfinite(size).all(axis=1, keepdims=True)
        design, size = np.where(usable, design / size, 0), np.where(usable, size, 1)
        wanted, unit = (self.growth - rest)[..., None], np.eye(len(names))
        products, towards = design @ design.transpose(0, 2, 1) + 1e-14 * unit, design @ wanted
        lower, upper = (
            np.array([[getattr(parameters[name], end)] for name in names]) for end in ("lower", "upper")
        )
        held = np.broadcast_to(held, best.shape[:2])[..., None]
        for _ in names:
            free = (
                np.linalg.solve(np.where(held, unit, products), np.where(held, best * size, towards)) / size
            )
            best = np.clip(free, lower, upper)
            held, before = held | (free < lower) | (free > upper), held
            if (held == before).all():
                break
        found = {**values, **{name: best[:, at] for at, name in enumerate(names)}}
        residuals = wanted[..., 0] - ((best * size).transpose(0, 2, 1) @ design)[:, 0]
        return found, np.where(usable[:, 0, 0], self._height(residuals, found), -np.inf)

    def surface(self, axes: Sequence[Axis]) -> Surface:
        """For axes that are the model's free parameters, in order."""
        linear = [self.model._free.index(name) for name in self.model._linear]

        def measure(points: Points) -> Points:
            held = points.pinned[:, None] == np.array(linear, dtype=int)
            values, height = self.solved(values_at(axes, points.position), len(held), held)
            position = points.position.copy()
            for at in linear:
                position[:, at] = axes[at].coordinate(values[axes[at].name][:, 0])
            return points._replace(position=position, height=height)

        return Surface(measure, solved=tuple(linear), squares=self.growth.shape[-1])

    def _height(self, residuals: Floats, values: Values) -> Floats:
        n = self.growth.shape[-1]
        least = 1e-20 * np.einsum("...t,...t->...", self.growth, self.growth)
        variance = (np.einsum("rt,rt->r", residuals, residuals) + least) / n
        allowed = np.ravel(self.model._allows(values)) & (variance < np.inf)
        return np.where(allowed, -n / 2 * (np.log(2 * np.pi * variance) + 1), -np.inf)


class RoughFits(NamedTuple):
    """Axes that suit the data, and least-squares ``peaks`` on them, best first.

    If the law has a power, the peaks are a scan with that pinned.
    """

    axes: list[Axis]
    peaks: Points


def rough_fits(regression: Regression) -> RoughFits:
    model, states = regression.model, regression.states[-1]
    axes = [law_axis(name, model._parameters[name], states, 1 / regression.interval) for name in model._free]
    with np.errstate(all="ignore"):
        guesses, pinned = _best_guesses(regression, axes)
        unknown = [axis.name for axis in axes if model._parameters[axis.name].kind == "number"]
        values = _climbed_in_own_units(regression, axes, guesses, unknown, pinned) if unknown else guesses
        best = int(regression.height(values).argmax())
        for name in unknown:
            scale = _scale(
                regression, name, {n: v[best] for n, v in values.items()}, guesses[name][best].item()
            )
            axes[model._free.index(name)] = law_axis(name, model._parameters[name], states, *scale)
    starts = Points.at(position_of(axes, values), pinned=pinned)
    peaks = climb(regression.surface(axes), starts, axis_bounds(axes), tolerance=1e-2, rounds=15)
    return RoughFits(axes, peaks.take(np.argsort(-peaks.height, kind="stable")))


def _best_guesses(regression: Regression, axes: list[Axis]) -> tuple[dict[str, Floats], int]:
    """The best of many guesses in each sort of them, and the coordinate that they scan, if any."""
    model, rng = regression.model, np.random.default_rng(0)
    sought = [axis for axis in axes if axis.name not in model._linear]
    count = max(min(_GUESSES * len(sought), _MOST_GUESSES), 1)
    values, sort, scanned = {}, np.zeros(count, dtype=np.int64), NOTHING
    for axis in sought:
        own = model._parameters[axis.name]
        guess, kind = _guesses(regression, axis, count, rng)
        if own.kind == "power":
            scanned = axes.index(axis)
        elif math.isfinite(own.upper - own.lower):
            guess = np.where(
                (own.lower < guess) & (guess < own.upper), guess, rng.uniform(own.lower, own.upper, count)
            )
        if own.start is not None:
            guess[::4], kind[::4] = own.start, 0
        values[axis.name] = np.clip(guess, own.lower, own.upper)[:, None]
        sort = sort * 16 + kind if scanned == NOTHING else kind if own.kind == "power" else sort

    rows = slice(None, None, math.ceil(regression.growth.size / _SCREENED))
    inputs = {name: column[rows] for name, column in regression.inputs.items()}
    part = Regression(model, [state[rows] for state in regression.states], regression.growth[rows], inputs)
    height = part.solved(values, count)[1]
    order = np.argsort(-height, kind="stable")
    leaders = order[np.sort(np.unique(sort[order], return_index=True)[1])]
    leaders = leaders if scanned != NOTHING else np.union1d(leaders[:_CLIMBED], order[:3])
    leaders = np.union1d(leaders, [0]) if any(model._parameters[name].start for name in values) else leaders
    values, height = regression.solved(
        {name: column[leaders] for name, column in values.items()}, leaders.size
    )
    if not (height > -np.inf).any():
        raise ConvergenceError(
            "The law is undefined for these data at every starting value tried. Check it for a logarithm or root of "
            "a negative number, or give starting values with parameters= (--parameter)."
        )
    return {name: column[height > -np.inf] for name, column in values.items()}, scanned


def _guesses(regression: Regression, axis: Axis, count: int, rng: np.random.Generator) -> tuple[Floats, Any]:
    """Values for one parameter, and the sort that each is of."""
    kind = regression.model._parameters[axis.name].kind
    state, noise = rng.choice(np.sort(regression.states[-1]), count), rng.standard_normal(count)
    if kind == "power":
        low, high = axis_bounds([axis])[:, 0]
        scan = np.linspace(low, high, 2 * max(round((high - low) / 2 / _SCAN_STEP), 2) + 1)
        place = np.arange(count) % scan.size
        return axis.value(scan[place]), place + 1
    if kind == "abundance":
        return np.exp(state + axis.unit * noise), np.ones(count, dtype=np.int64)
    if kind != "number":
        return 1.4 * axis.centre * np.exp(1.2 * noise), 1 + (noise > 0)
    # Its unit is unknown: none, or that of abundance or a covariate, or one over those.
    units = [np.ones(count), np.exp(state), np.exp(-state), state, np.exp(state * rng.uniform(-2, 2, count))]
    shares = [4.0, 3, 2, 0.5, 1]
    for column in regression.inputs.values():
        units += [rng.choice(column, count), np.full(count, 1 / (column.std() or 1))]
        shares += [1, 1]
    unit, negative = rng.choice(len(units), count, p=np.divide(shares, sum(shares))), rng.random(count) < 0.3
    guess = np.choose(unit, units) * np.exp(np.where(unit, 0.5, 1.2) * noise) * np.where(negative, -1, 1)
    return guess, 1 + np.minimum(unit, 6) * 2 + negative


def _climbed_in_own_units(
    regression: Regression, axes: list[Axis], guesses: dict[str, Floats], unknown: list[str], pinned: int
) -> dict[str, Floats]:
    """Guesses differ by orders of magnitude, so each climber measures its unknown parameters by its own."""
    model = regression.model
    sought = [axis for axis in axes if axis.name not in model._linear]
    if not sought:
        return guesses
    units = np.hstack([np.abs(guesses[axis.name]) / 2 for axis in sought])
    units = np.where([axis.name in unknown for axis in sought] & (units > 0), units, 1)
    lower, upper = (
        np.array([getattr(model._parameters[a.name], end) for a in sought]) for end in ("lower", "upper")
    )
    sought = [axis._replace(least=-1e6, most=1e6) if axis.name in unknown else axis for axis in sought]

    def solved(points: Points) -> tuple[dict[str, Floats], Floats]:
        columns = np.clip(
            np.hstack([*values_at(sought, points.position).values()]) * points.memory, lower, upper
        )
        return regression.solved(
            {axis.name: columns[:, [at]] for at, axis in enumerate(sought)}, len(columns)
        )

    position = position_of(
        sought, {axis.name: guesses[axis.name][:, 0] / units[:, at] for at, axis in enumerate(sought)}
    )
    starts = Points.at(position, units, pinned if pinned == NOTHING else sought.index(axes[pinned]))
    surface = Surface(
        lambda points: points._replace(height=solved(points)[1]), squares=regression.growth.size
    )
    return solved(climb(surface, starts, axis_bounds(sought), rounds=25, behind=10))[0]


def _scale(
    regression: Regression, name: str, best: dict[str, Floats], guess: float
) -> tuple[float, float, int]:
    """A change that moves the curve by as much as growth varies; the estimate; and its sign, if it must have one."""
    estimate, linear = best[name].item(), name in regression.model._linear
    nudge = 1e-5 * (abs(estimate) or abs(guess) or 1)
    moved = (regression.residuals({**best, name: estimate + nudge}) - regression.residuals(best)) / nudge
    unit = float(regression.growth.std() / np.sqrt(np.mean(moved**2)))
    # An estimate that has run off along a ridge is no guide to where the data have their say.
    unit = unit if linear and 0 < unit < math.inf else float(np.fmin(unit, abs(guess))) or 1.0
    undefined = np.isnan(regression.residuals({**best, name: -1e-9 * estimate})).any()
    return unit, estimate, int(np.sign(estimate)) * bool(undefined)


def tangled_parameters(regression: Regression, axes: Sequence[Axis], position: Floats) -> list[str]:
    """Parameters that can change, alone or together, and leave the curve as it is."""
    if not axes:
        return []
    with np.errstate(all="ignore"):
        slopes = curve_slopes(regression, axes, position)
        # One count far up a steep curve would drown what the others tell apart.
        sizes = np.linalg.norm(slopes, axis=0)
        slopes /= np.maximum(sizes, np.median(sizes)) + 1e-300
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(np.nan_to_num(slopes).T, full_matrices=False)
    idle = (np.abs(directions[sizes < 1e-7]) > 0.02).any(axis=0)
    return [axis.name for axis, found in zip(axes, idle, strict=True) if found]


def curve_slopes(regression: Regression, axes: Sequence[Axis], position: Floats) -> Floats:
    """How expected growth changes with each coordinate, as (coordinate, transition)."""
    nudges = 1e-5 * np.eye(len(axes))
    above, below = (
        regression.residuals(values_at(axes, position[: len(axes)] + side * nudges)) for side in (1, -1)
    )
    return np.asarray((below - above) / 2e-5)
