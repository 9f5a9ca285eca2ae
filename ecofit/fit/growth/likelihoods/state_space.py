"""The likelihood of counts made with error: the true abundances are integrated out."""

from __future__ import annotations

import functools

import numpy as np

from ecofit.fit.growth.engines.maximum.climb import Points, Surface
from ecofit.fit.growth.engines.maximum.peaks import LONG
from ecofit.fit.growth.likelihoods.coordinates import Axis, values_at
from ecofit.fit.growth.likelihoods.counts_and_start import Counts, Setting, Settled
from ecofit.fit.growth.likelihoods.grid import Grid
from ecofit.fit.growth.likelihoods.laplace import Laplace
from ecofit.fit.growth.likelihoods.regression import Regression, rough_fits
from ecofit.fit.growth.likelihoods.starts import long_shots, overshoots, usual_starts
from ecofit.fit.growth.likelihoods.time_steps import Counting, Steps
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.load.census.records import Floats

GRID_NODES = (24, 64, 160)
# Above a return rate of 2 a chaotic path can be bent to fit any noise. So that range is searched only from a
# diffuse start, and for counts that plainly overshoot.
_MOST_SETTLING, _MOST_OVERSHOOTING = 0.9995, 2.5
# After an interval at this rate, nothing is left of where a population was.
_MOST_FADING = 8.0
# The variance of a step that is skipped.
_ANYWHERE = 1e12
# How many numbers one call may work on. They then stay in the processor's cache.
_AT_ONCE = 2**14


class CountsWithError:
    """The axes are the model's free parameters, then σ, then τ or 1/√dispersion. See ``peaks.Likelihood``."""

    precision = 0.02

    def __init__(self, model: GrowthModel, steps: Steps, counting: Counting, *, has_errors: bool) -> None:
        self.model, self.steps = model, steps
        seen = ~np.isnan(steps.count)
        whole = np.nan_to_num(steps.count) if counting.keeps_zeros else None
        self.counts = Counts(np.where(steps.count == 0, 0, steps.guess), seen * 1.0, whole)
        self.laplace = Laplace(model, steps, self.counts)
        self._skipped = steps.skipped.sum() * np.log(2 * np.pi * _ANYWHERE) / 2
        self.regression = _as_regression(model, steps)
        self.rough = rough_fits(self.regression)
        residuals = self.regression.residuals(values_at(self.rough.axes, self.rough.peaks.position[:1]))
        self.unit = max(float(np.sqrt(np.mean(residuals**2))) * steps.interval, 1e-4 * steps.scale) / 2
        self.axes = [self._capped(axis) for axis in self.rough.axes]
        for name in counting.noise(has_errors=has_errors):
            per_time = steps.interval**-0.5 if name == "sigma" else 1
            most = 100 * steps.scale * per_time
            self.axes.append(Axis(name, "noise", self.unit * per_time, 0, -most, most, (0, np.inf)))
        self.n, self.freedom = steps.n, steps.n - len(self.axes) + 1
        somewhere = values_at(self.rough.axes, self.rough.peaks.position + 0.1)
        bends = model._derivatives(somewhere, self.regression.states, self.regression.inputs)[2]
        self.is_linear = not (counting.keeps_zeros or model.removals or any(map(np.any, bends.values())))
        self.grids = [] if model._lags else [Grid(model, steps, self.counts, nodes) for nodes in GRID_NODES]
        self.tiers = [Surface(self._by_laplace)]
        self.tiers += [
            Surface(functools.partial(self._on_grid, grid), 0.25 / grid.nodes, roughness=0.02)
            for grid in self.grids * (not self.is_linear)
        ]

    @property
    def counts_err(self) -> bool:
        return bool(
            self.axes[-1].name != "sigma" or self.counts.whole is not None or self.steps.known_variance.any()
        )

    def starts(self) -> Points:
        usual = usual_starts(self)
        return Points.joined(usual, long_shots(self, usual))

    def heights(self, points: Points) -> Points:
        # The Laplace approximation holds throughout for a long series, and between exact counts nearly so.
        rough = self.n > LONG or (self.model._is_continuous and not self.counts_err)
        return self.tiers[len(self.tiers) > 1 and not rough].measure(points)

    @np.errstate(all="ignore")
    def states(self, points: Points) -> tuple[Floats, Floats]:
        """Values of ln N and their probabilities given every count, each as (point, time, value).

        With a delay, each value belongs to one whole path.
        """
        alone = len(points.height) == 1 and self.steps.guess.size <= 2000
        if not self.grids:
            setting = self.setting(points.position)
            paths = self.laplace.loglik(setting, points.memory)[1]
            states = self.laplace.draw_states(setting, paths, 4000 if alone else 40, np.random.default_rng(0))
            return states, np.full(states.shape, 1 / states.shape[2])
        parts = []
        for turn, rows in enumerate(self._blocks(points, _AT_ONCE // 8)):
            # Precise counts would put every point's nodes in the same places, so their number varies.
            grid = self.grids[0]._replace(nodes=96 if alone else 48 - turn % 16)
            padding = (0, 0), (0, 0), (0, 0 if alone else turn % 16)
            nodes, mass = grid.smooth(self.setting(points.position[rows]))
            parts.append((np.pad(nodes, padding, "edge"), np.pad(mass, padding)))
        return np.vstack([nodes for nodes, _ in parts]), np.vstack([mass for _, mass in parts])

    def setting(self, position: Floats) -> Setting:
        values = values_at(self.axes, position)
        process, *own = (values.pop(axis.name) ** 2 for axis in self.axes[len(self.model._free) :])
        counting = own[0] if own else 0 * process
        # Neither variance is ever quite 0, nor so far below the other that the Hessian is lost in rounding.
        least, known = (1e-4 * self.unit) ** 2, self.steps.known_variance
        floor = 1e-7 * (counting + known.mean()) + least * (1 if self.counts.whole is None else 100)
        process, counting = (
            process + floor / self.steps.interval,
            counting + least + (known if known.any() else 0),
        )
        stationary = self.steps.start == "stationary"
        settled = Settled.of(self.model, values, process, self.steps.guess) if stationary else None
        if self.model._is_continuous:
            process = np.where(
                self.steps.skipped, _ANYWHERE, process * self.steps.noise_weights(self.model, values)
            )
        return Setting(values, process, counting, settled)

    def _by_laplace(self, points: Points) -> Points:
        parts = [
            self.laplace.loglik(self.setting(points.position[rows]), points.memory[rows])
            for rows in self._blocks(points, self.steps.guess.size)
        ]
        return self._measured(
            points._replace(memory=np.vstack([paths for _, paths in parts])),
            [loglik for loglik, _ in parts],
            self._skipped,
        )

    def _on_grid(self, grid: Grid, points: Points) -> Points:
        if (
            self.model._is_continuous
            and not self.counts_err
            and self.steps.start == "diffuse"
            and self.counts.seen[-1]
        ):
            blocks = self._blocks(points, self.n * grid.nodes**2 // 16, fewest=1)
            return self._measured(
                points, [grid.bridged_loglik(self.setting(points.position[rows])) for rows in blocks]
            )
        blocks = self._blocks(points, grid.nodes**2 // 16)
        return self._measured(points, [grid.loglik(self.setting(points.position[rows])) for rows in blocks])

    def _measured(self, points: Points, parts: list[Floats], constant: float = 0.0) -> Points:
        height = np.concatenate(parts) + constant
        if self.model._law.positive:
            allowed = self.model._allows(values_at(self.axes, points.position))
            height = np.where(np.ravel(allowed), height, -np.inf)
        return points._replace(height=height)

    @staticmethod
    def _blocks(points: Points, each: int, fewest: int = 4) -> list[slice]:
        size = max(_AT_ONCE // each, fewest)
        return [slice(first, first + size) for first in range(0, len(points.height), size)]

    def _capped(self, axis: Axis) -> Axis:
        own = self.model._parameters[axis.name]
        if self.model._is_continuous and self.model._is_theta_logistic and axis.name == "alpha":
            return axis._replace(most=max(min(axis.most, _MOST_FADING / self.steps.interval), 2 * axis.least))
        if own.overshoots == np.inf or axis.least >= own.overshoots:
            return axis
        if self.steps.start == "diffuse" and overshoots(self.steps.guess):
            return axis.capped(3 * own.overshoots, _MOST_OVERSHOOTING * own.overshoots)
        return axis.capped(own.overshoots, _MOST_SETTLING * own.overshoots)


def _as_regression(model: GrowthModel, steps: Steps) -> Regression:
    """Growth between the real states, as if they were known, and rates held for a whole interval."""
    shown, lags = np.flatnonzero(steps.shown), model._lags
    first, last = shown[lags:-1], shown[lags + 1 :]
    first, last = (ends[~steps.skipped[first - lags]] for ends in (first, last))
    growth = np.log(np.exp(steps.guess[last]) + steps.removals[last - lags - 1]) - steps.guess[first]
    elapsed = steps.time[last] - steps.time[first] if model._is_continuous else 1
    inputs = {name: column[first - lags] for name, column in steps.inputs.items()}
    return Regression(
        model, [steps.guess[first - lag] for lag in range(lags + 1)], growth / elapsed, inputs, steps.interval
    )
