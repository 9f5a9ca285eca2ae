"""Whether groups share one exponent, and what it is if they do."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from ecofit.core.records import Record
from ecofit.fit.power_law import axes
from ecofit.fit.power_law.lines import Columns, Options

_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 182)[1:-1]


class CommonExponent(Record):
    """One exponent for all groups, each keeping its own intercept, and the test that they share it.

    Attributes
    ----------
    estimate, lower, upper
        The exponent within groups. If ``p_value`` is small, it is only a weighted average.
    test, statistic, df, p_value
        The test's name, and its outcome. ``df`` has two numbers for an F test and one for χ².
    n_groups
        The groups that took part: those fitted, less any whose points lie exactly on a line.
    """

    estimate: float
    lower: float
    upper: float
    test: str
    statistic: float
    df: tuple[float, ...]
    p_value: float
    n_groups: int


def common_exponent(columns: Columns, options: Options) -> CommonExponent | None:
    taking_part = columns["exponent_se"] > 0
    if taking_part.sum() < 2:
        return None
    columns = {name: values[taking_part] for name, values in columns.items()}
    if options.method == "ols":
        return _least_squares(columns, options)
    return _axes(axes.Spread(*columns["_spread"].T), options)


def _least_squares(columns: Columns, options: Options) -> CommonExponent:
    slopes, weights = columns["exponent"], columns["_information"]
    count = len(slopes)
    estimate = np.average(slopes, weights=weights)
    if options.errors == "classical":
        test = "F test"
        between, within = weights @ (slopes - estimate) ** 2, columns["_rss"].sum()
        test_df = columns["_residual_df"].sum()
        statistic = between / (count - 1) / (within / test_df)
        df = test_df + count - 1
        variance = (between + within) / df / weights.sum()
    else:
        test = "Welch's F test"
        precisions = columns["exponent_se"] ** -2.0
        between = precisions @ (slopes - np.average(slopes, weights=precisions)) ** 2
        noise = ((1 - precisions / precisions.sum()) ** 2 / columns["_df"]).sum() / (count**2 - 1)
        statistic, test_df = between / (count - 1) / (1 + 2 * (count - 2) * noise), 1 / (3 * noise)
        shares = (weights / weights.sum()) ** 2 / precisions
        variance = shares.sum()
        df = variance**2 / (shares**2 / columns["_df"]).sum()
    margin = special.stdtrit(df, (1 + options.level) / 2) * np.sqrt(variance)
    return CommonExponent(
        estimate=float(estimate),
        lower=float(estimate - margin),
        upper=float(estimate + margin),
        test=test,
        statistic=float(statistic),
        df=(count - 1.0, float(test_df)),
        p_value=float(special.fdtrc(count - 1, test_df, statistic)),
        n_groups=count,
    )


def _axes(spread: axes.Spread, options: Options) -> CommonExponent:
    """The likelihood ratio of Warton and Weber (2002), with their small-sample factor n − 2.5."""
    # Searching over the angle keeps the range finite; the SMA's is taken after equalising the spreads.
    unit = np.sqrt(spread.yy.sum() / spread.xx.sum()) if options.method == "sma" else 1.0

    def ratio(angle: float) -> float:
        return float((spread.n - 2.5) @ axes.log_misfit(spread, options.method, unit * np.tan(angle)))

    on_grid = np.array([ratio(angle) for angle in _ANGLES])
    nearest = int(np.argmin(on_grid))
    bracket = _ANGLES[max(nearest - 1, 0)], _ANGLES[min(nearest + 1, len(_ANGLES) - 1)]
    best = optimize.minimize_scalar(ratio, bounds=bracket, method="bounded", options={"xatol": 1e-10})
    ceiling = best.fun + special.chdtri(1, 1 - options.level)
    outside = _ANGLES[on_grid > ceiling]

    def limit(beyond: np.ndarray, otherwise: float) -> float:
        if not beyond.size:
            return otherwise
        return float(unit * np.tan(optimize.brentq(lambda angle: ratio(angle) - ceiling, best.x, beyond[0])))

    count = len(spread.n)
    return CommonExponent(
        estimate=float(unit * np.tan(best.x)),
        lower=limit(outside[outside < best.x][::-1], -np.inf),
        upper=limit(outside[outside > best.x], np.inf),
        test="likelihood-ratio test",
        statistic=float(best.fun),
        df=(count - 1.0,),
        p_value=float(special.chdtrc(count - 1, best.fun)),
        n_groups=count,
    )
