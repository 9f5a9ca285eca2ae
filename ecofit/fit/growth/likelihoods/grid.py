"""A state-space likelihood by a filter on a grid of states, which makes no assumption of normality.

Each time step gets its own evenly spaced nodes, laid where the state can be given the counts so far. The error of
such sums falls exponentially with the spacing. A law with a delay would need a grid of two dimensions or more.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.likelihoods.steps import Steps
from ecofit.fit.growth.likelihoods.terms import Counts, Setting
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

    def _filter(self, setting: Setting) -> Iterator[_Time]:
        """Rows are the last axis throughout, where NumPy is quickest."""
        steps, ramp, rows = self.steps, np.linspace(0, 1, self.nodes)[:, None], len(setting.process)
        process = np.broadcast_to(setting.process, (rows, steps.duration.size)).T[
            np.append(0, range(steps.duration.size))
        ]
        values = {name: column[:, 0] for name, column in setting.values.items()}
        counting = np.broadcast_to(setting.counting, (rows, steps.guess.size))
        rough = self._rough_variance(counting, setting.process.min(axis=1, keepdims=True))
        low, high = self._first_range(setting, rough[:, :1])
        x = low + (high - low) * ramp.T
        mass = np.exp(-setting.settled.cost(x)).T if setting.settled else np.ones(x.T.shape)
        x, kernel, constant = x.T, None, (high - low)[:, 0] / (self.nodes - 1)
        # Nodes are laid before removals, where the noise is normal.
        removals = np.append(0, steps.removals)
        restored = np.log1p(removals * np.exp(-steps.guess))
        guess, rough = steps.guess + restored, np.ascontiguousarray((rough * np.exp(-restored)).T)
        shares = rough / (process + rough)
        tightness, widths = 0.5 * shares / rough, 2 * shares * process
        for t in range(steps.guess.size):
            if t:
                inputs = {name: column[t - 1] for name, column in steps.inputs.items()}
                surprise = self._change(values, x, inputs, steps.duration[t - 1]) + (x - guess[t])
                surprise = np.minimum(np.fmax(surprise, -1e3), 1e3)
                heights = np.log(mass) - surprise * surprise * tightness[t]
                reach = np.sqrt((heights - (np.fmax.reduce(heights) - _DEPTH)) * widths[t])
                peaks = surprise * shares[t]
                low = np.fmin.reduce(peaks - reach)
                offsets = (np.fmax.reduce(peaks + reach) - low) * ramp
                kernel, constant = _moves(mass, surprise - low, offsets, process[t])
                mass = np.einsum("ir,ijr->jr", mass.astype(np.float32), kernel)
                x = offsets + (low + guess[t])
                if removals[t]:
                    x = x + np.log1p(-np.minimum(removals[t] * np.exp(-x), 1 - 1e-15))
            mass = mass * np.exp(-self.counts.at(t).cost(x, counting[:, t]))
            total = np.add.reduce(mass)
            mass /= total
            yield _Time(x, mass, total * constant, kernel)

    def _change(self, values: Values, x: Floats, inputs: Values, duration: float) -> Any:
        if self.model._is_continuous:
            return flow.step(self.model, values, [x], inputs, duration)[0] if duration else 0.0
        return self.model._growth(values, [x], inputs)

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


def _moves(mass: Floats, expected: Floats, nodes: Floats, process: Floats) -> tuple[Any, Floats]:
    """The kernel, and the factor that makes probabilities of it. The first node is at 0."""
    # Noise too small for the grid is raised, and the states drawn together to keep their variance as it was.
    raised = np.maximum(np.square(_LEAST_WIDTH * nodes[1]), process)
    if np.count_nonzero(excess := raised - process):
        middle = np.add.reduce(mass * expected)
        departure = expected - middle
        expected = middle + departure * np.sqrt(
            np.fmax(1 - excess / np.add.reduce(mass * departure * departure), 0)
        )
    unit = (2 * raised) ** -0.5
    kernel = (expected * unit).astype(np.float32)[:, None] - (nodes * unit).astype(np.float32)
    np.square(kernel, out=kernel)
    # Without a floor some products would be subnormal numbers, which processors are slow with.
    np.exp(np.negative(np.minimum(kernel, 55, out=kernel), out=kernel), out=kernel)
    return kernel, nodes[1] * unit / math.sqrt(math.pi)
