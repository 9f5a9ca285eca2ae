"""A state-space likelihood by a filter on a grid of states, which makes no assumption of normality.

Each time step gets its own evenly spaced nodes, laid where the state can be given the counts so far. The error of
such sums falls exponentially with the spacing. A law with a delay would need a grid of two dimensions or more.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.likelihoods.counts_and_start import Counts, Setting
from ecofit.fit.growth.likelihoods.time_steps import Steps
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

# Whatever is less than exp(-_DEPTH) times as probable as the likeliest state is left out.
_DEPTH = 11.0
# A normal curve must be this many spacings wide for a sum over nodes to give its area.
_LEAST_WIDTH = 0.6


class _Time(NamedTuple):
    """``mass`` is each node's probability given the counts so far, as (node, row), and ``chance`` that of the count,
    but for a constant. ``kernel`` is in proportion to the chance of each move, as (node before, node, row)."""

    states: Floats
    mass: Floats
    chance: Floats
    kernel: Any


class Grid(NamedTuple):
    model: GrowthModel
    steps: Steps
    counts: Counts
    nodes: int

    def loglik(self, setting: Setting) -> Floats:
        total = np.log([time.chance for time in self._filter(setting)]).sum(axis=0)
        total -= self.counts.constant(setting.counting)
        return np.where(total < np.inf, total, -np.inf)

    def smooth(self, setting: Setting) -> tuple[Floats, Floats]:
        """The nodes and their probabilities given every count, each as (row, time, node)."""
        times = list(self._filter(setting))
        masses = [times[-1].mass]
        for before, after in zip(times[-2::-1], times[:0:-1], strict=True):
            joint = before.mass[:, None] * after.kernel
            masses.append((joint * (masses[-1] / (joint.sum(axis=0) + 1e-300))).sum(axis=1))
        return np.transpose([time.states for time in times], (2, 0, 1)), np.transpose(masses[::-1], (2, 0, 1))

    def bridged_loglik(self, setting: Setting) -> Floats:
        """For exact counts in continuous time, whose intervals are independent and can be filtered side by side."""
        steps, rows = self.steps, len(setting.process)
        known = np.flatnonzero(self.counts.seen)
        lengths, total = np.where(steps.skipped[known[:-1]], 0, np.diff(known)), np.zeros(rows)
        process, guess, rough = self._layout(setting)
        values, noises = (
            {name: column[:, 0] for name, column in setting.values.items()},
            _noises(process, rough),
        )
        for length in np.unique(lengths[lengths > 0]):
            first = known[:-1][lengths == length]
            x, mass = steps.guess[None, first, None], np.ones((1, first.size, rows))
            for t in first + np.arange(1, length)[:, None]:
                expected = self._expected(values, x, t[:, None] - 1) - guess[t, None]
                x, mass, _, constant = _advance(mass, expected, noises[:, t], self.nodes)
                x, chance = _less(x + guess[t, None], steps.removals[t - 1, None]), np.add.reduce(mass)
                mass, total = mass / chance, total + np.log(chance * constant).sum(axis=0)
            t = first + length
            miss = np.fmin(np.abs(self._expected(values, x, t[:, None] - 1) - guess[t, None]), 1e3)
            density = np.add.reduce(mass * np.exp(-0.5 * miss**2 / process[t])) / np.sqrt(
                2 * np.pi * process[t]
            )
            total += np.log(density).sum(axis=0) - (guess - steps.guess)[t].sum()
        return np.where(total < np.inf, total, -np.inf)

    def _filter(self, setting: Setting) -> Iterator[_Time]:
        """Rows are the last axis throughout, where NumPy is quickest."""
        process, guess, rough = self._layout(setting)
        values = {name: column[:, 0] for name, column in setting.values.items()}
        counting = np.broadcast_to(setting.counting, process.T.shape)
        low, high = self._first_range(setting, rough[0, :, None])
        x = low + (high - low) * np.linspace(0, 1, self.nodes)
        mass = np.exp(-setting.settled.cost(x)).T if setting.settled else np.ones(x.T.shape)
        x, kernel, constant = x.T, None, (high - low)[:, 0] / (self.nodes - 1)
        noises, removals = _noises(process, rough), self.steps.removals
        for t in range(guess.size):
            if t:
                expected = self._expected(values, x, t - 1) - guess[t]
                x, mass, kernel, constant = _advance(mass, expected, noises[:, t], self.nodes)
                x = _less(x + guess[t], removals[t - 1]) if removals[t - 1] else x + guess[t]
            mass = mass * self.counts.chance(t, x, counting[:, t])
            total = np.add.reduce(mass)
            mass /= total
            yield _Time(x, mass, total * constant, kernel)

    def _expected(self, values: Values, x: Floats, step: Any) -> Any:
        inputs = {name: column[step] for name, column in self.steps.inputs.items()}
        if not self.model._is_continuous:
            return x + self.model._growth(values, [x], inputs)
        duration = self.steps.duration[step]
        return (
            x + flow.step(self.model, values, [x], inputs, duration, slopes=False)[0] if duration.any() else x
        )

    def _layout(self, setting: Setting) -> tuple[Floats, Floats, Floats]:
        """For each time: the variance of the step to it, a guess at its state, and how far the state can lie from
        that, as if it were a normal measurement. States are taken before removals, where the noise is normal."""
        counts, steps, times = self.counts, self.steps, np.arange(self.steps.guess.size)
        process = np.broadcast_to(setting.process, (len(setting.process), times.size - 1)).T[
            np.maximum(times - 1, 0)
        ]
        rough, loose = setting.counting.T + 0 * process, 6 * (steps.guess.var() + process.min(axis=0))
        if counts.whole is not None:
            rough = (
                1.5 * (rough + 1 / (counts.whole[:, None] + 0.5)) + (counts.whole[:, None] == 0) * loose / 2
            )
        elif not counts.seen.all():
            # A state without a count closes in on the next count as that draws near.
            seen = np.flatnonzero(counts.seen)
            ahead = np.append(seen, times[-1])[seen.searchsorted(times)]
            noise = np.cumsum(process * np.append(0, ~steps.skipped)[:, None], axis=0)
            near = (
                4 * (noise[ahead] - noise + rough[ahead]) + (steps.guess[ahead] - steps.guess)[:, None] ** 2
            )
            near[(counts.seen[ahead] == 0) | (not self.model._is_continuous)] = np.inf
            rough = rough + (1 - counts.seen[:, None]) * np.where(near < np.inf, near, loose)
        restored = np.log1p(np.append(0, steps.removals) * np.exp(-steps.guess))
        return process, steps.guess + restored, rough * np.exp(-restored)[:, None]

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


def _less(x: Floats, removals: Any) -> Floats:
    return x + np.log1p(-np.minimum(removals * np.exp(-x), 1 - 1e-15)) if removals.any() else x


def _noises(process: Floats, rough: Floats) -> Floats:
    """What ``_advance`` needs of the two variances, for every time at once."""
    share = rough / (process + rough)
    return np.array([process, share, 0.5 * share / rough, 2 * share * process])


def _advance(
    mass: Floats, expected: Floats, noises: Floats, count: int
) -> tuple[Floats, Floats, Any, Floats]:
    """The next nodes and their mass; the kernel; and the factor that makes probabilities of it.

    States are measured from the guess. The time goes on calling NumPy, so each operation counts.
    """
    process, share, falling, widening = noises
    expected = np.minimum(np.fmax(expected, -1e3), 1e3)
    heights = np.log(mass) - expected * expected * falling
    peaks, reach = expected * share, np.sqrt((heights - (np.fmax.reduce(heights) - _DEPTH)) * widening)
    low = np.fmin.reduce(peaks - reach)
    spacing, places = (np.fmax.reduce(peaks + reach) - low) / (count - 1), _places(count, low.ndim)
    # From here the unit is the spacing. Noise too small for the grid is raised, and the states drawn together to
    # keep their variance as it was.
    expected, variance = (expected - low) / spacing, process / (spacing * spacing)
    if np.count_nonzero(excess := np.maximum(_LEAST_WIDTH**2 - variance, 0)):
        middle, variance = np.add.reduce(mass * expected), variance + excess
        departure = expected - middle
        kept = np.fmax(1 - excess / np.add.reduce(mass * departure * departure), 0)
        expected = middle + departure * np.sqrt(kept)
    unit = (2 * variance) ** -0.5
    kernel = (expected * unit).astype(np.float32)[:, None] - (places * unit).astype(np.float32)
    np.square(kernel, out=kernel)
    # Without a floor some products would be subnormal numbers, which processors are slow with.
    np.exp(np.negative(np.minimum(kernel, 55, out=kernel), out=kernel), out=kernel)
    mass = np.einsum("i...,ij...->j...", mass.astype(np.float32), kernel)
    return places * spacing + low, mass, kernel, unit / math.sqrt(math.pi)


@functools.cache
def _places(count: int, axes: int) -> Floats:
    return np.arange(count, dtype=float).reshape(-1, *[1] * axes)
