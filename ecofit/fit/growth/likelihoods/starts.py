"""Where the climbs of a state-space likelihood begin."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from ecofit.fit.growth.engines.maximum.climb import NOTHING, Points, climb
from ecofit.fit.growth.engines.maximum.peaks import LONG
from ecofit.fit.growth.likelihoods.coordinates import axis_bounds, position_of, values_at
from ecofit.fit.growth.model.theta_line import as_line, equilibrium_of
from ecofit.load.census.records import Floats

if TYPE_CHECKING:
    from ecofit.fit.growth.likelihoods.state_space import CountsWithError

# The likelihood tends to peak once where noise is mostly in the process, and again where it is mostly in the counts
# and regulation is weaker. Each row has growth, σ and τ as multiples of a regression's. In the last, growth is
# whatever makes the population overshoot at every step, since counts then alternate as they do with error.
_STARTS = np.array([[1.0, 0.95, 0.15], [0.35, 0.35, 0.7], [0.1, 0.1, 0.9], [np.nan, 0.3, 0.7]])
# A flow cannot overshoot, and its growth and noise are both damped within an interval.
_FLOW_STARTS = np.array([[1.4, 1.3, 0.15], [0.4, 0.4, 0.7], [0.1, 0.1, 0.9]])
_PLAIN_OVERSHOOT = -0.45


@np.errstate(all="ignore")
def usual_starts(likelihood: CountsWithError) -> Points:
    """Around the regressions that take the counts as exact."""
    (axes, peaks), regression, model = likelihood.rough, likelihood.regression, likelihood.model
    rows = np.flatnonzero(peaks.height > -np.inf)
    if peaks.pinned[0] == NOTHING:
        rows = rows[np.sort(np.unique(peaks.height[rows].round(1), return_index=True)[1])][:3]
    kinds = _FLOW_STARTS[: 1 + 2 * likelihood.counts_err] if model._is_continuous else _STARTS
    if likelihood.n > LONG:
        alternates = len(kinds) > 3 and overshoots(likelihood.steps.guess)
        rows, kinds = rows[:3], kinds[[1, 3]] if alternates else kinds[:2]
    peaks, shares = peaks.take(np.repeat(rows, len(kinds))), np.tile(kinds, (rows.size, 1))
    fitted, slopes, _ = model._derivatives(
        values_at(axes, peaks.position), regression.states, regression.inputs
    )
    fitted = np.broadcast_to(fitted, (len(shares), regression.growth.size))
    pull = -(sum(slopes) + 0 * fitted).mean(axis=1)
    factors = np.where(np.isnan(shares[:, 0]), 1.7 / np.maximum(pull, 0.1), shares[:, 0])[:, None]
    noise = (
        np.sqrt(np.mean((regression.growth - fitted) ** 2, axis=1)) * regression.interval / likelihood.unit
    )

    def refit(points: Points) -> Points:
        return regression._replace(growth=points.memory).surface(axes).measure(points)

    surface = regression.surface(axes)._replace(measure=refit)
    peaks = climb(
        surface, peaks._replace(memory=factors * fitted), axis_bounds(axes), tolerance=0.5, rounds=3
    )
    noises = {
        axis.name: noise * axis.unit * shares[:, 1 + at]
        for at, axis in enumerate(likelihood.axes[len(axes) :])
    }
    position = position_of(likelihood.axes, values_at(axes, peaks.position) | noises)
    # A regression with no equilibrium ends on a flat edge, which a climb would never leave.
    for at, axis in enumerate(likelihood.axes[: len(axes)]):
        if model._parameters[axis.name].kind in ("rate", "abundance", "ratio"):
            reach = 1.3 if axis.form == "capped" else 2
            position[:, at] = np.clip(position[:, at], -reach, reach)
    return Points.at(position, likelihood.laplace.first_paths(len(position)), peaks.pinned)


@np.errstate(all="ignore")
def long_shots(likelihood: CountsWithError, usual: Points) -> Points:
    """Starts for the grid, near two kinds of peak that a θ-logistic map has and the Laplace approximation cannot see.

    On the verge of overshooting, a settled population can be anywhere at first, so a curve with little noise may fit
    a trend. And a steep curve is a wall, with a random walk beside it. The last starts, which need no grid, put
    that wall where a regression does.
    """
    model, guess, scale = likelihood.model, likelihood.steps.guess, likelihood.steps.scale
    if model._is_continuous or not model._is_theta_logistic:
        return usual.take([])
    first = {name: column[0, 0] for name, column in values_at(likelihood.axes, usual.position[:1]).items()}
    thetas = (
        [model._fixed["theta"]]
        if "theta" in model._fixed
        else np.unique(likelihood.axes[0].value(usual.position[:, 0]))
    )
    later, cases = guess[guess.size // 2 :], []
    scatter = np.sqrt(scale * later.std())
    for theta, (alpha, sigma), side in itertools.product(thetas, ((1.999, 0.035), (1.98, 0.14)), (-0.4, 0.4)):
        cases.append((theta, alpha, later.mean() + side * later.std(), sigma * scatter, scatter))
    for theta, alpha, share in itertools.product(thetas, (0.003, 0.3), (0.03, 0.15)):
        if abs(theta) * guess.std() > 3:
            wall = np.quantile(guess, 1 - share if theta > 0 else share)
            cases.append(
                (theta, alpha, wall - np.log(scale * abs(theta) / alpha) / theta, 0.45 * scale, 0.6 * scale)
            )
    for_grid = len(cases)
    if line := as_line(model, likelihood.regression.states[0]):
        regression = likelihood.regression._replace(model=line)
        lines = regression.solved({"theta": np.reshape(thetas, (-1, 1))}, len(thetas))[0]
        for row, noise in enumerate(regression.residuals(lines).std(axis=1)):
            own = line._fixed | {name: column[row, 0] for name, column in lines.items()}
            # A curve that never reaches 0 is moved until it does.
            if own["theta"] and own["theta"] * own["level"] - own["slope"] < 0.1:
                own["level"] = (0.6 + own["slope"]) / own["theta"]
            if abs(own["theta"]) * guess.std() > 2 and (found := equilibrium_of(own)):
                cases.append((thetas[row], min(found["alpha"], 1.9), np.log(found["K"]), noise, noise / 50))
    theta, alpha, level, sigma, tau = np.transpose(cases)
    values = {
        "theta": theta,
        "alpha": alpha,
        "K": np.exp(level),
        "sigma": sigma,
        "tau": tau,
        "dispersion": tau,
    }
    position = np.clip(position_of(likelihood.axes, first | values), *axis_bounds(likelihood.axes))
    shots = Points.at(position, likelihood.laplace.first_paths(len(position)), usual.pinned[0])
    shots.tier[:for_grid], shots.pinned[:for_grid] = 1, NOTHING
    return shots


def overshoots(path: Floats) -> bool:
    """Whether high counts are followed by low ones, on either the plain or the log scale."""
    departures = (values - values.mean() for values in (path, np.exp(path - path.max())))
    return any(each[1:] @ each[:-1] < _PLAIN_OVERSHOOT * (each @ each) for each in departures)
