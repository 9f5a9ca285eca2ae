"""The distribution of abundances in a large sublinear community with independent interactions."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ecofit.core.checks import check_count, check_number
from ecofit.core.flags import Flag
from ecofit.core.summary import Summary
from ecofit.core.text import number, percent
from ecofit.results import Result
from ecofit.theory.arguments import check_numbers
from ecofit.theory.growth import Growth, check_family
from ecofit.theory.kernels import Floats
from ecofit.theory.mean_field import MeanField

DEFAULT_CUTOFF = 100.0
_MUCH_LEFT_OUT = 0.01
_CURVE_POINTS = 200


class CavitySolution(Result):
    """What ``cavity_solution`` found.

    Attributes
    ----------
    mean, mean_square, cv
        ⟨B⟩, ⟨B²⟩ and the coefficient of variation among species.
    index
        σ²S·⟨D⁻²⟩, which must be below 1 for stability. It climbs steeply near ``stability_line``, and with a
        large cutoff the solution can end before it gets to 1.
    """

    growth: Growth
    S: int
    mu: float
    sigma: float
    floor: float | None
    cutoff: float
    mean: float
    mean_square: float
    cv: float
    index: float

    _view = "cavity"

    def pdf(self, abundance: ArrayLike) -> Floats:
        """The probability density of abundance."""
        given = check_numbers("abundance", abundance, at_least=0)
        low, high = self._range
        b = np.clip(given, low, high)[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            normal = np.exp(-0.5 * self._eta(b) ** 2) / math.sqrt(2 * math.pi)
            density = np.where(normal > 0, normal * self.growth._self_regulation(b), 0.0).mean(axis=1)
        return np.where(given == b[:, 0], density / (self._noise * self._kept), 0.0)

    def cdf(self, abundance: ArrayLike) -> Floats:
        """The share of species at or below each abundance."""
        b = np.clip(check_numbers("abundance", abundance, at_least=0), *self._range)
        return (self._share_under(b) - self._share_under(np.array(self._range[:1]))) / self._kept

    def to_frame(self) -> pd.DataFrame:
        """The ``pdf`` and ``cdf`` over the ``abundance`` of all but the extreme 0.1% at each end."""
        logs = np.sinh(np.linspace(-8, 8, 801)) * self.cv / 30
        coarse = self.mean * np.exp(np.clip(logs, -60, 60))
        low, high = np.interp([0.001, 0.999], self.cdf(coarse), coarse)
        abundance = np.linspace(low, high, _CURVE_POINTS)
        return pd.DataFrame({"abundance": abundance, "pdf": self.pdf(abundance), "cdf": self.cdf(abundance)})

    @property
    def _noise(self) -> float:
        return self.sigma * math.sqrt(self.S * self.mean_square)

    @property
    def _range(self) -> tuple[float, float]:
        return self.floor or 1e-100 * self.mean, self.cutoff * self.mean

    @property
    def _kept(self) -> float:
        return float(np.diff(self._share_under(np.array(self._range)))[0])

    def _eta(self, b: Floats) -> Floats:
        return (self.growth._per_capita(b) - self.mu * self.S * self.mean) / self._noise

    def _share_under(self, abundance: Floats) -> Floats:
        return ndtr(-self._eta(abundance[:, None])).mean(axis=1)

    def _verdict(self) -> str:
        return (
            f"Abundances have mean {number(self.mean, 4)} and CV {number(self.cv, 4)}. The stability index "
            f"is {number(self.index)}, and must be below 1 for the equilibrium to be stable."
        )

    def _summary(self) -> Summary:
        setting = f"μS = {number(self.mu * self.S)} and σ√S = {number(self.sigma * math.sqrt(self.S))}"
        return Summary(f"Cavity solution for sublinear growth at {setting}", [self._verdict()])


def cavity_solution(
    growth: Growth,
    *,
    S: int,
    mu: float,
    sigma: float,
    floor: float | None = None,
    cutoff: float = DEFAULT_CUTOFF,
) -> CavitySolution:
    """The equilibrium abundances of a large sublinear community, without simulating one.

    Each species solves p(B) = μS·⟨B⟩ + σ·√(S·⟨B²⟩)·η, with η standard normal.

    Parameters
    ----------
    growth
        If its species differ, the solution is averaged over them. Their number need not be S.
    S
        The number of competitors. In a community of n species, S = n − 1 is a little more exact than n.
    floor, cutoff
        Abundances below ``floor`` or above ``cutoff`` times the mean are left out, and the rest renormalised.
        Without a cutoff the moments are infinite, though only through species too rare to be drawn.

    Raises
    ------
    ConvergenceError
        Past the stability line, where there is no stable solution.

    Examples
    --------
    >>> round(cavity_solution(Growth.sublinear(), S=1000, mu=1e-3, sigma=1e-3).cv, 5)
    0.12903
    """
    field = cavity_field(growth, S, mu, cutoff, floor)
    state = field.solve(check_number("sigma", sigma, above=0) * math.sqrt(S))
    solution = CavitySolution(
        growth=growth,
        S=S,
        mu=mu,
        sigma=sigma,
        floor=floor,
        cutoff=cutoff,
        mean=state.mean,
        mean_square=state.variance + state.mean**2,
        cv=math.sqrt(state.variance) / state.mean,
        index=state.index,
    )
    if solution._kept > 1 - _MUCH_LEFT_OUT:
        return solution
    message = (
        f"{percent(1 - solution._kept)} of species fall below the floor or above the cutoff. They are left out "
        "of the averages but still counted in S, so check the answer by simulation."
    )
    return dataclasses.replace(solution, flags=(Flag("truncated", message),))


def cavity_field(growth: Growth, S: int, mu: float, cutoff: float, floor: float | None = None) -> MeanField:
    check_family(growth, "The cavity solution", "sublinear", alike=False)
    return MeanField(
        growth,
        check_count("S", S, at_least=2) * check_number("mu", mu, above=0),
        symmetric=False,
        reach=8.5,
        cutoff=check_number("cutoff", cutoff, at_least=3, at_most=1e6),
        floor=0.0 if floor is None else check_number("floor", floor, above=0),
    )
