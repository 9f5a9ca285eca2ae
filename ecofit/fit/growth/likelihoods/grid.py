"""A state-space likelihood by a filter on a grid of states, which makes no assumption of normality.

Each time step gets its own evenly spaced nodes, laid where the state can be given the counts so far. The error of
such sums falls exponentially with the spacing. A law with a delay would need a grid of two dimensions or more.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecofit.fit.growth.likelihoods.steps import Steps
from ecofit.fit.growth.likelihoods.terms import Counts, Setting
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.load.census.records import Floats

# Whatever is less than exp(-_DEPTH) times as probable as the likeliest state is left out.
_DEPTH = 12.0
# A normal curve must be this many spacings wide for a sum over nodes to give its area.
_LEAST_WIDTH = 0.6


class _Time(NamedTuple):
    """``mass`` is each node's probability given the counts so far, and ``loglik`` that count's, less a constant.

    ``kernel`` is in proportion to the chance of each move, as (row, node before, node).
    """

    states: Floats
    mass: Floats
    loglik: Floats
    kernel: Floats | None


class Grid(NamedTuple):
    model: GrowthModel
    steps: Steps
    counts: Counts
    nodes: int

    def loglik(self, setting: Setting) -> Floats:
        total = sum(time.loglik for time in self._filter(setting)) - self.counts.constant(setting.counting)
        return np.where(total < np.inf, total, -np.inf)

    def smooth(self, setting: Setting) -> tuple[Floats, Floats]:
        """The nodes and their probabilities given every count, each as (row, time, node)."""
        times = list(self._filter(setting))
        masses = [times[-1].mass]
        for before, after in zip(times[-2::-1], times[:0:-1], strict=True):
            joint = before.mass[..., None] * after.kernel
            masses.append((joint @ (masses[-1] / (joint.sum(axis=1) + 1e-300))[..., None])[..., 0])
        return np.stack([time.states for time in times], axis=1), np.stack(masses[::-1], axis=1)

    def _filter(self, setting: Setting) -> Iterator[_Time]:
        steps, ramp = self.steps, np.linspace(0, 1, self.nodes)
        counting = np.broadcast_to(setting.counting, (len(setting.process), steps.guess.size))
        rough = self._rough_variance(counting, setting.process)
        low, high = self._first_range(setting, rough[:, :1])
        x = low + (high - low) * ramp
        density = np.exp(-setting.settled.cost(x)) if setting.settled else np.ones_like(x)
        mass, kernel, constant = density * (high - low) / (self.nodes - 1), None, 0.0
        for t in range(steps.guess.size):
            if t:
                inputs = {name: column[t - 1] for name, column in steps.inputs.items()}
                expected = x + self.model._growth(setting.values, [x], inputs)
                # Nodes are laid before removals, where the noise is normal.
                removed, guess, variance = steps.removals[t - 1], steps.guess[t], rough[:, t, None]
                if removed:
                    restored = math.log1p(removed * math.exp(-guess))
                    guess, variance = guess + restored, variance * math.exp(-restored)
                x, kernel, constant = self._moves(mass, expected, setting.process, guess, variance, ramp)
                mass = (mass[:, None].astype(np.float32) @ kernel)[:, 0].astype(float)
                if removed:
                    x = x + np.log1p(-np.minimum(removed * np.exp(-x), 1 - 1e-15))
            mass = mass * np.exp(-self.counts.at(t).cost(x, counting[:, t, None]))
            total = mass.sum(axis=1, keepdims=True)
            mass /= total
            yield _Time(x, mass, np.log(total * (constant if t else 1))[:, 0], kernel)

    def _rough_variance(self, counting: Floats, process: Floats) -> Floats:
        """How far each state can lie from its guess, as if that were a normal measurement."""
        counts, loose = self.counts, self.steps.guess.var() + process
        if counts.whole is None:
            return np.asarray(counting + (1 - counts.seen) * loose)
        return np.asarray(1.5 * (counting + 1 / (counts.whole + 0.5)) + (counts.whole == 0) * loose)

    def _first_range(self, setting: Setting, variance: Floats) -> Floats:
        guess, signs = self.steps.guess[0], np.array([-1, 1])[:, None, None]
        own = guess + signs * np.sqrt(2 * _DEPTH * variance)
        if not (settled := setting.settled):
            return np.asarray(own)
        # Where the two ranges hardly meet, the state lies between them.
        share = settled.variance / (settled.variance + variance)
        between = (
            settled.level + share * (guess - settled.level) + signs * np.sqrt(2 * _DEPTH * share * variance)
        )
        both = signs * np.minimum(signs * own, signs * settled.limits(_DEPTH))
        return np.asarray(signs * np.maximum(signs * both, signs * between))

    def _moves(
        self, mass: Floats, expected: Floats, process: Floats, guess: float, variance: Floats, ramp: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The next nodes, the kernel, and the factor that makes probabilities of it."""
        surprise = np.minimum(np.fmax(expected - guess, -1e3), 1e3)
        share = variance / (process + variance)
        heights = np.log(mass + 1e-300) - surprise**2 * (0.5 * share / variance)
        room = heights - (heights.max(axis=1, keepdims=True) - _DEPTH)
        peaks, reach = surprise * share, np.sqrt(room * (2 * share * process))
        low = np.fmin.reduce(peaks - reach, axis=1, keepdims=True)
        span = np.fmax.reduce(peaks + reach, axis=1, keepdims=True) - low
        spacing = span / (self.nodes - 1)
        # Noise too small for the grid is raised, and the states drawn together to keep their variance as it was.
        raised = np.maximum((_LEAST_WIDTH * spacing) ** 2, process)
        if (raised > process).any():
            middle = (mass * surprise).sum(axis=1, keepdims=True)
            spread = (mass * (surprise - middle) ** 2).sum(axis=1, keepdims=True)
            surprise = middle + (surprise - middle) * np.sqrt(np.fmax(1 - (raised - process) / spread, 0))
        unit = 1 / np.sqrt(2 * raised)
        offsets = span * ramp
        kernel = ((surprise - low) * unit).astype(np.float32)[..., None] - (offsets * unit).astype(
            np.float32
        )[:, None]
        np.square(kernel, out=kernel)
        # Without a floor some products would be subnormal numbers, which processors are slow with.
        np.exp(np.negative(np.minimum(kernel, 55, out=kernel), out=kernel), out=kernel)
        return guess + low + offsets, kernel, spacing * unit / math.sqrt(math.pi)
