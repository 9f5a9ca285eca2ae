"""Stepping populations forward along fitted curves, which need not have an equilibrium."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.models import box_cox
from ecofit.load.census.records import Floats

# ln abundance is held this near the centre, so that a crash or an explosion stays a number.
LOG_RANGE = 100.0


class Dynamics(NamedTuple):
    """g = intercept + slope·h(x − centre) + Normal(0, σ²). Each field is a number, or one a population."""

    theta: Any
    intercept: Any
    slope: Any
    centre: Any
    sigma: Any

    def advance(self, x: Floats, rng: np.random.Generator) -> Floats:
        growth = self.intercept + self.slope * box_cox(x - self.centre, self.theta)
        moved = x + growth + self.sigma * rng.standard_normal(x.shape)
        return np.asarray(np.clip(moved, self.centre - LOG_RANGE, self.centre + LOG_RANGE))
