"""The mean of several sets' slopes, and the spread between them."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import optimize, stats

_LEVEL = 0.95


def pool_slopes(slopes: pd.Series, errors: pd.Series) -> dict[str, float]:
    """A random-effects mean with Hartung and Knapp's interval, never narrower than its plain t interval.

    The SD between sets is Paule and Mandel's. It and its limits are the values at which the weighted sum of
    squares equals its expectation and its χ² quantiles (the Q profile).
    """
    values, variances, df = slopes.to_numpy(float), errors.to_numpy(float) ** 2, len(slopes) - 1

    def weighted_squares(sd: float) -> float:
        weights = 1 / (variances + sd**2)
        return float(weights @ (values - np.average(values, weights=weights)) ** 2)

    def sd_at(target: float) -> float:
        if weighted_squares(0) <= target:
            return 0.0
        ceiling = 2 * np.sqrt(values.var() * len(values) / target)
        return float(optimize.brentq(lambda sd: weighted_squares(sd) - target, 0, ceiling))

    least, most = stats.chi2.interval(_LEVEL, df)
    sd = sd_at(df)
    weights = 1 / (variances + sd**2)
    mean = float(np.average(values, weights=weights))
    lower, upper = stats.t.interval(_LEVEL, df, mean, weights.sum() ** -0.5)
    return {
        "sets": len(values),
        "exponent": mean,
        "exponent_lower": lower,
        "exponent_upper": upper,
        "sd": sd,
        "sd_lower": sd_at(most),
        "sd_upper": sd_at(least),
        "p_common": float(stats.chi2.sf(weighted_squares(0), df)),
    }
