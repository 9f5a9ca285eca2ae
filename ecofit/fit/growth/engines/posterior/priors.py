"""The priors, and the scale on which each is normal."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from ecofit.core.checks import check_number
from ecofit.core.records import Record
from ecofit.load.census.records import Census

# Each parameter's prior is normal on its working scale: the parameter itself, or its natural log.
LINEAR = ("theta", "rate")

_K_SPREAD_IN_SDS = 2.0
_LIMITS: dict[str, dict[str, float]] = {
    "theta_mean": {"at_least": -10, "at_most": 10},
    "theta_sd": {"at_least": 1e-3, "at_most": 10},
    "alpha_median": {"at_least": 1e-6, "at_most": 100},
    "alpha_log_sd": {"at_least": 1e-3, "at_most": 5},
    "K_median": {"above": 0},
    "K_log_sd": {"at_least": 1e-12, "at_most": 1000},
    "sigma_median": {"at_least": 1e-6, "at_most": 100},
    "sigma_log_sd": {"at_least": 1e-2, "at_most": 5},
    "tau_median": {"at_least": 1e-6, "at_most": 100},
    "tau_log_sd": {"at_least": 1e-2, "at_most": 5},
    "rate_sd": {"above": 0},
}


class GrowthPriors(Record):
    """Independent priors for the growth models: normal for θ and the rate, lognormal for the rest.

    The defaults are weakly informative and the same in any unit of abundance. θ's is centred midway
    between 0 and 1, so θ < 0 and θ ≥ 1 are equally probable beforehand (40% each).

    Attributes
    ----------
    theta_mean, theta_sd
        By default 95% of the prior lies between −3.4 and 4.4.
    alpha_median, alpha_log_sd
        The return rate per time step, and the SD of its natural log: by default 0.07 to 3.5.
    K_median, K_log_sd
        By default the geometric mean of the positive counts, and twice the SD of their logs.
    sigma_median, sigma_log_sd
        Process noise: by default 0.02 to 2.9.
    tau_median, tau_log_sd
        Counting error, by default like process noise, so that neither is favoured. For negative-binomial
        counts this is the prior of 1/√dispersion.
    rate_sd
        For the exponential model's rate, whose prior mean is 0. By default the root mean square of the
        observed growth rates.

    Examples
    --------
    >>> GrowthPriors(theta_mean=1, theta_sd=0.5, K_median=1200, K_log_sd=0.2).alpha_median
    0.5
    """

    theta_mean: float = 0.5
    theta_sd: float = 2.0
    alpha_median: float = 0.5
    alpha_log_sd: float = 1.0
    K_median: float | None = None
    K_log_sd: float | None = None
    sigma_median: float = 0.25
    sigma_log_sd: float = 1.25
    tau_median: float = 0.25
    tau_log_sd: float = 1.25
    rate_sd: float | None = None

    def __post_init__(self) -> None:
        for name, limits in _LIMITS.items():
            value = getattr(self, name)
            if value is not None or getattr(GrowthPriors, name) is not None:
                object.__setattr__(self, name, check_number(name, value, **limits))

    def _for(self, census: Census) -> GrowthPriors:
        """These priors with the defaults that depend on the counts filled in."""
        positive = census.abundance > 0
        logs, steps = np.log(census.abundance[positive]), np.cumsum(census.gap)[positive]
        filled: dict[str, Any] = {
            "K_median": math.exp(logs.mean()),
            "K_log_sd": min(_K_SPREAD_IN_SDS * logs.std(), 1000) or 1.0,
            "rate_sd": math.sqrt(np.mean((np.diff(logs) / np.diff(steps)) ** 2)) or 1.0,
        }
        return dataclasses.replace(self, **{n: v for n, v in filled.items() if getattr(self, n) is None})

    def _normal(self, name: str) -> tuple[float, float]:
        """A parameter's prior mean and SD on its working scale. The defaults must have been filled in."""
        if name in LINEAR:
            return (self.theta_mean if name == "theta" else 0.0), getattr(self, f"{name}_sd")
        if name == "dispersion":
            return -2 * math.log(self.tau_median), 2 * self.tau_log_sd
        return math.log(getattr(self, f"{name}_median")), getattr(self, f"{name}_log_sd")


def to_working(name: str, values: Any) -> Any:
    return values if name in LINEAR else np.log(values)


def from_working(name: str, values: Any) -> Any:
    return values if name in LINEAR else np.exp(np.clip(values, -700, 700))
