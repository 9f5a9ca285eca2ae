"""The standardised major axis and the major axis (Warton et al. 2006), for many groups at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ecofit.fit.power_law.points import Floats


@dataclass(frozen=True)
class Spread:
    """Each group's size, and its sums of squares and products about the means."""

    n: Floats
    xx: Floats
    yy: Floats
    xy: Floats

    @property
    def determinant(self) -> Floats:
        return np.maximum(self.xx * self.yy - self.xy**2, 0)

    @property
    def unexplained(self) -> Floats:
        """1 − r²."""
        return self.determinant / (self.xx * self.yy)


def axis_slope(spread: Spread, method: str) -> Floats:
    if method == "sma":
        return np.sign(spread.xy) * np.sqrt(spread.yy / spread.xx)
    return np.tan(_major_angle(spread))


def axis_slope_variance(spread: Spread, method: str) -> Floats:
    """The large-sample variance, from which the intercept's interval and the band follow."""
    slope = axis_slope(spread, method)
    if method == "sma":
        return slope**2 * spread.unexplained / (spread.n - 2)
    return (1 + slope**2) ** 2 * _roundness(spread) / (spread.n - 2)


def axis_limits(spread: Spread, method: str, level: float) -> tuple[Floats, Floats]:
    """The exact limits of the slope. They are infinite where a vertical major axis is not ruled out."""
    critical = special.stdtrit(spread.n - 2, (1 + level) / 2) ** 2 / (spread.n - 2)
    if method == "sma":
        slope, width = axis_slope(spread, method), critical * spread.unexplained
        ends = [slope * (np.sqrt(width + 1) + side * np.sqrt(width)) for side in (-1, 1)]
        return np.minimum(*ends), np.maximum(*ends)
    sine = 2 * np.sqrt(critical * _roundness(spread))
    angle, half_width = _major_angle(spread), np.arcsin(np.minimum(sine, 1)) / 2
    bounded = (sine < 1) & (np.abs(angle) + half_width < np.pi / 2)
    lower, upper = np.tan(angle - half_width), np.tan(angle + half_width)
    return np.where(bounded, lower, -np.inf), np.where(bounded, upper, np.inf)


def log_misfit(spread: Spread, method: str, slope: float) -> Floats:
    """−ln(1 − r²), where r correlates the scores along and across a line of this slope.

    It is zero at the fitted slope. It would also be zero at the mirror image of that line (or the
    minor axis), so beyond the point where those take over the likelihood's own maximum is used.
    """
    across = spread.yy - 2 * slope * spread.xy + slope**2 * spread.xx
    if method == "sma":
        along, jacobian = across + 4 * slope * spread.xy, 2 * slope
    else:
        along, jacobian = spread.xx + 2 * slope * spread.xy + slope**2 * spread.yy, 1 + slope**2
    product = np.where(across > along, ((across + along) / 2) ** 2, across * along)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(np.log(product / (jacobian**2 * spread.determinant)), 0)


def axis_statistic(spread: Spread, method: str, slope: float) -> Floats:
    """Pitman's t for the hypothesis that the axis has this slope, on n − 2 degrees of freedom."""
    size = np.sqrt(np.expm1(log_misfit(spread, method, slope)) * (spread.n - 2))
    return np.copysign(size, axis_slope(spread, method) - slope)


def _major_angle(spread: Spread) -> Floats:
    return np.arctan2(2 * spread.xy, spread.xx - spread.yy) / 2


def _roundness(spread: Spread) -> Floats:
    """λ₁λ₂ / (λ₁ − λ₂)², of the two eigenvalues."""
    return spread.determinant / ((spread.xx - spread.yy) ** 2 + 4 * spread.xy**2)
