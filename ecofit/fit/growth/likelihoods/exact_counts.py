"""The likelihood of exact counts: each growth rate is normal about the model's curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ecofit.fit.growth.engines.maximum.climb import Points
from ecofit.fit.growth.likelihoods.coordinates import position_of, values_at
from ecofit.fit.growth.likelihoods.regression import Regression, rough_fits
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats


class ExactCounts:
    """σ is at its best value throughout, and has no axis. See ``peaks.Likelihood``."""

    precision = 1e-5

    def __init__(self, model: GrowthModel, transitions: ModelTransitions, hint: Values | None = None) -> None:
        """``hint`` is one more place to start."""
        self.regression = Regression(model, transitions.states, transitions.growth, transitions.inputs)
        self.axes, self._starts = rough_fits(self.regression)
        if hint:
            pinned = self._starts.pinned[0]
            self._starts = Points.joined(self._starts, Points.at(position_of(self.axes, hint), pinned=pinned))
        self.tiers = [self.regression.surface(self.axes)]
        self.n = transitions.growth.size
        self.freedom = self.n - len(self.axes)

    def starts(self) -> Points:
        return self._starts

    def heights(self, points: Points) -> Points:
        height = self.regression.height(values_at(self.axes, points.position))
        return points._replace(height=height + 0 * points.tier)


class RoughParameter(NamedTuple):
    """``scale`` is its natural size. ``sign`` is ±1 if the law is undefined for the other sign, and otherwise 0."""

    estimate: float
    scale: float
    sign: int


def rough_fit(
    model: GrowthModel, states: Sequence[Floats], growth: Floats, inputs: Values, interval: float = 1.0
) -> dict[str, RoughParameter]:
    """Each free parameter by least squares, from which other engines can start."""
    axes, peaks = rough_fits(Regression(model, states, growth, inputs, interval))
    found = {}
    for axis, coordinate in zip(axes, peaks.position[0], strict=True):
        estimate = float(axis.value(coordinate))
        if axis.form == "log":
            found[axis.name] = RoughParameter(estimate, abs(estimate), 1 if axis.centre > 0 else -1)
        else:
            found[axis.name] = RoughParameter(estimate, max(abs(estimate), axis.unit), 0)
    return found
