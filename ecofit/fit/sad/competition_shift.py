"""The shift that competition gives a lognormal spread of carrying capacities."""

from __future__ import annotations

import functools
import math

from scipy.optimize import brentq
from scipy.special import log_ndtr


@functools.lru_cache(maxsize=4096)
def log_shift(sigma: float) -> float:
    """ln m, where m = E[max(0, K − m)] and ln K is normal with mean 0 and SD ``sigma``.

    In a large logistic community each species falls short of its capacity K by the mean abundance m.
    """

    def excess(log_m: float) -> float:
        mean_above = sigma**2 / 2 + log_ndtr(sigma - log_m / sigma)
        return float(mean_above - log_m - math.log1p(math.exp(log_ndtr(-log_m / sigma))))

    return float(brentq(excess, -1.0, sigma**2 / 2 + 1.0, xtol=1e-13))
