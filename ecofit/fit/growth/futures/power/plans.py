"""What a planned growth curve or density experiment would say of θ, without fitting simulated data.

The profile of noise-free data says how far the sum of squares rises at each θ, and replicates multiply that. The
noise decides how far it may rise within an interval.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import boxcox, chdtri, ndtr, stdtrit

from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.growth.engines.squares.allowance import allowance
from ecofit.fit.growth.engines.squares.descent import slopes
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.curve import Curve, Readings
from ecofit.fit.growth.likelihoods.density import DensityResponse
from ecofit.fit.growth.likelihoods.scatter import Scatter
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.load.census.records import Floats

OUTCOMES = ("theta_lower", "theta_upper", "half_width", "power", "false_rejection")
# A lag is this share of the time spent growing. Autocorrelation is that of errors this share of the run apart.
_LAG, _APART = 0.1, 0.05
# The profile is taken this far from the true θ, on each side.
_OFFSETS = np.array([0.01, 0.05, 0.15, 0.35, 0.7, 1.4, 3, 8, 64])
# Errors drawn for one design. Long series vary little, and so need fewer draws.
_ERRORS, _FEWEST_DRAWS = 8000, 25
_MOST_CHANGE = 100


class CurvePlan(NamedTuple):
    """Readings at even times, from ``depth`` to ``highest``. K and α are 1, since they are only units."""

    model: GrowthModel
    sigma: float
    highest: float
    autocorrelation: float
    sigma_additive: float
    lag: bool
    blank: float

    def in_words(self) -> str:
        error = f"Error is {self.sigma:g} in ln reading"
        error += f", and {self.sigma_additive:g} K besides" * bool(self.sigma_additive)
        error += f", with a correlation of {self.autocorrelation:g} over a twentieth of the run" * bool(
            self.autocorrelation
        )
        terms = ["the lag"] * self.lag + [f"a blank of {self.blank:g} K"] * bool(self.blank)
        return (
            f"Each culture is read at even times until it reaches {self.highest:g} K. {error}. The fit estimates "
            f"{listed(['the θ-logistic flow', 'its start', *terms])}."
        )

    def noise_free(self, theta: float, depth: float, points: int) -> Solution:
        growing = np.log(boxcox(depth, -theta) / boxcox(self.highest, -theta))
        lag = _LAG * growing * self.lag
        truth = {"theta": theta, "alpha": 1.0, "K": 1.0, "N0": depth, "lag": lag, "blank": self.blank}
        time = np.linspace(0, lag + growing, points)[:, None]
        value = self._curves(time, time + 1, truth).expected(truth, np.zeros(1, int))
        return Solution(self._curves(time, value, truth))

    def cutoffs(
        self, fit: Solution, replicates: int, level: float, draws: int, seed: int
    ) -> tuple[Floats, float]:
        """How far the sum of squares may rise in each of many studies, and the variance of the error that moves θ.

        A fit judges the dependence of errors from its residuals, so those are drawn and given to the same rule.
        """
        one, size = fit.problem, len(fit.problem.scales)
        assert isinstance(one, Curve)
        times = np.linspace(0, 1, len(one.readings.time))
        alike = self.autocorrelation ** (np.abs(times - times[:, None]) / _APART)
        pulls = slopes(one.residuals, fit.best.position, one.sets)[:, 1:, 0]
        influence = np.linalg.pinv(pulls)[fit.names.index("theta")]
        variance = self.sigma**2 * (influence @ alike @ influence) / (influence @ influence)

        draws = min(draws, max(_ERRORS // (times.size * replicates), _FEWEST_DRAWS))
        fresh = np.random.default_rng(seed).standard_normal((replicates, times.size, draws))
        errors = (self.sigma * np.linalg.cholesky(alike) @ fresh).reshape(-1, draws)
        pulls = np.tile(pulls, (replicates, 1))
        residuals = errors - pulls @ (np.linalg.pinv(pulls) @ errors)
        time, value = (np.tile(part, (replicates, draws)) for part in one.readings[:2])
        many = self._curves(time, value, fit.values, replicates)
        both = np.concatenate([residuals[:, None], np.repeat(pulls[..., None], draws, axis=2)], axis=1)
        gradients = np.repeat(np.eye(size, size + 1, 1)[..., None], draws, axis=2)
        allowed = allowance(many, both, gradients, np.zeros((draws, size), bool), level, dependent=True)
        return allowed.rise[fit.names.index("theta")], variance

    def _curves(self, time: Floats, value: Floats, like: dict[str, Floats], replicates: int = 1) -> Curve:
        used = np.ones(value.shape, bool)
        replicate = used * np.repeat(np.arange(replicates), len(time) // replicates)[:, None]
        kind = "mixed" if self.sigma_additive else "lognormal"
        scatter = Scatter(value, used, kind, self.sigma_additive / self.sigma, self.blank)
        terms = {"lag": None if self.lag else 0.0, "blank": None if self.blank else 0.0}
        return Curve(self.model, Readings(time, value, value, used, replicate), scatter, terms, like)


class DensityPlan(NamedTuple):
    """Starts evenly spaced in ln N, from ``depth`` to ``highest``. K and the duration are 1."""

    model: GrowthModel
    sigma: float
    highest: float
    alpha: float

    def in_words(self) -> str:
        return (
            f"Starts are evenly spaced in ln density, up to {self.highest:g} K. Growth follows the θ-logistic "
            f"{'flow' if self.model._is_continuous else 'map'}, with α = {self.alpha:g} over the whole experiment. "
            f"Error is {self.sigma:g} in ln end."
        )

    def noise_free(self, theta: float, depth: float, points: int) -> Solution:
        start, truth = (
            np.geomspace(depth, self.highest, points),
            {"theta": theta, "alpha": self.alpha, "K": 1.0},
        )
        if not self.model._is_continuous and np.abs(self.alpha * boxcox(start, theta)).max() > _MOST_CHANGE:
            raise InputError(
                f"With θ = {theta:g} the map changes a start by more than e^{_MOST_CHANGE}. Narrow the range of "
                "density, lower alpha, or plan for a flow (--dynamics continuous)."
            )
        end = self._units(self.model, start, start, None).expected(truth | {"ratio": 1.0}, 0)
        # As in a fit, start and end need not share a unit.
        middle = float(np.sqrt(depth * self.highest))
        centred = replace(self.model, parameters={"K": {"fixed": middle}})
        return Solution(self._units(centred, start, end, middle))

    def cutoffs(
        self, fit: Solution, replicates: int, level: float, draws: int, seed: int
    ) -> tuple[Floats, float]:
        """As for curves. Errors are independent, so evenly spaced quantiles stand for the studies."""
        left = fit.problem.scatter.n[0] * replicates - len(fit.problem.scales)
        variances = self.sigma**2 * chdtri(left, np.arange(0.001, 1, 0.002)) / left
        return stdtrit(left, (1 + level) / 2) ** 2 * variances, self.sigma**2

    @staticmethod
    def _units(model: GrowthModel, start: Floats, end: Floats, reference: float | None) -> DensityResponse:
        units = pd.DataFrame({"start": start, "end": end, "duration": 1.0})
        scatter = Scatter(end[:, None], np.ones((end.size, 1), bool), "lognormal")
        return DensityResponse(model, units, scatter, reference)


@np.errstate(all="ignore")
def outcomes(
    plan: CurvePlan | DensityPlan,
    thetas: tuple[float, float],
    depth: float,
    points: int,
    replicates: Sequence[int],
    level: float,
    draws: int,
    seed: int,
) -> Floats:
    """The ``OUTCOMES`` for each number of replicates. ``thetas`` are the truth and its rival."""
    theta, rival = thetas
    fit, own = plan.noise_free(theta, depth, points), plan.model._parameters["theta"]
    tried = np.unique(np.clip([*theta - _OFFSETS, rival, *theta + _OFFSETS], own.lower, own.upper))
    heights = fit.profile("theta", tried[:, None])[:, 0]
    rows = []
    for count in replicates:
        rises, variance = plan.cutoffs(fit, count, level, draws, seed)
        lower, upper = (
            theta
            + side * _reach(np.abs(tried[on] - theta)[::side], heights[on][::side], np.median(rises) / count)
            for side, on in ((-1, tried < theta), (1, tried > theta))
        )
        # In SDs of the estimate: how far the interval reaches, and how far off the rival is.
        reach, apart = np.sqrt(rises / variance), np.sqrt(count * heights[tried == rival] / variance)
        power = np.maximum(ndtr(reach) - ndtr(np.maximum(-reach, reach - apart)), 0).mean()
        rows.append([lower, upper, (upper - lower) / 2, power, 2 * ndtr(-reach).mean()])
    return np.array(rows)


def _reach(offsets: Floats, heights: Floats, rise: float) -> float:
    """How far out a profile stays below ``rise``: for ever, if it does so at the bound of θ."""
    lowest_beyond = np.append(0, np.sqrt(np.minimum.accumulate(heights[::-1])[::-1]))
    if lowest_beyond[-1] ** 2 <= rise:
        return np.inf
    curve = PchipInterpolator(np.arcsinh(np.append(0, offsets)), np.minimum(lowest_beyond, 1e100))
    close = np.geomspace(1e-7, offsets[-1], 1000)
    return float(np.interp(np.sqrt(rise), curve(np.arcsinh(close)), close))
