"""Counts simulated from the prior or the posterior, and how the real ones compare with them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ecofit.fit.growth.engines.posterior.priors import from_working
from ecofit.fit.growth.engines.posterior.target import Target
from ecofit.fit.growth.models import growth_rate
from ecofit.fit.growth.paths import LOG_RANGE, Dynamics
from ecofit.fit.sampling import Draws
from ecofit.load.census.records import Floats

# A feature of the counts that so few simulated series match is one that the model does not reproduce.
SURPRISING = 0.01
# NumPy draws no Poisson count with a much larger mean.
_LARGEST_MEAN = 1e18


def prior_draws(target: Target, count: int, rng: np.random.Generator) -> Draws:
    return {name: from_working(name, target.prior_quantile(name, rng.random(count))) for name in target.free}


def curve_draws(target: Target, draws: Draws) -> Draws:
    """Every model's draws as those of rate + (α/θ)(1 − (B/K)^θ), with ``log_K`` in place of K."""
    zero = np.zeros_like(draws["sigma"])
    return {
        "theta": draws.get("theta", zero + (target.choice.theta or 0)),
        "alpha": draws.get("alpha", zero),
        "log_K": np.log(draws["K"]) if "K" in draws else zero + target.centre,
        "rate": draws.get("rate", zero),
        "sigma": draws["sigma"],
    }


def expected_growth(target: Target, draws: Draws, log_abundance: Floats) -> Floats:
    """With an axis for the abundances after those of the draws."""
    curve = {name: values[..., None] for name, values in curve_draws(target, draws).items()}
    return np.asarray(
        curve["rate"] + growth_rate(log_abundance - curve["log_K"], curve["theta"], curve["alpha"])
    )


def observed(target: Target) -> dict[str, Floats]:
    return (
        {"count": target.counts} if target.choice.observation_error else {"growth": target.transitions.growth}
    )


def observation_law(target: Target, draws: Draws) -> Any:
    """The SciPy distribution of each growth rate given its start, or each count given the true abundance."""
    if not target.choice.observation_error:
        expected = expected_growth(target, draws, target.transitions.log_abundance)
        return stats.norm(expected, draws["sigma"][..., None])
    mean = draws["true_abundance"][..., target.counted_at]
    if target.choice.observation == "lognormal":
        tau = draws["tau"][..., None] if "tau" in draws else 0
        return stats.lognorm(np.sqrt(tau**2 + target.known_variance), scale=mean)
    if target.choice.observation == "poisson":
        return stats.poisson(np.minimum(mean, _LARGEST_MEAN))
    dispersion = draws["dispersion"][..., None]
    scale = np.minimum(mean / dispersion, _LARGEST_MEAN / (100 + 10 * dispersion))
    return stats.nbinom(dispersion, 1 / (1 + scale))


def replicate(target: Target, draws: Draws, rng: np.random.Generator) -> Any:
    """One draw from ``observation_law`` for each draw of the parameters."""
    (values,) = observed(target).values()
    return observation_law(target, draws).rvs((*draws["sigma"].shape, values.size), rng)


def with_new_states(target: Target, draws: Draws, rng: np.random.Generator) -> Draws:
    """Flat draws of a state-space model, with the true abundances simulated afresh.

    They start from the posterior's first state if there is one, and otherwise from the first count.
    """
    steps = target.problem.count.size
    first = draws["true_abundance"][:, 0] if "true_abundance" in draws else max(target.counts[0], 0.5)
    dynamics, x = _dynamics(target, draws), np.empty((draws["sigma"].size, steps))
    x[:, 0] = np.log(first)
    for t in range(1, steps):
        x[:, t] = dynamics.advance(x[:, t - 1], rng)
    return draws | {"true_abundance": np.exp(np.clip(x, -700, 700))}


def simulate_counts(target: Target, draws: Draws, rng: np.random.Generator) -> pd.DataFrame:
    """One whole series for each of the flat draws, with a column for each census that the fit used.

    Without counting error, a series starts again from the real count wherever the real chain is broken.
    """
    if target.choice.observation_error:
        counts = replicate(target, with_new_states(target, draws, rng), rng).astype(float)
        time = target.coords["census"]
    else:
        used, follows = _censuses_used(target)
        dynamics = _dynamics(target, draws)
        x = np.tile(np.log(target.census.abundance[used]), (draws["sigma"].size, 1))
        for t in follows:
            x[:, t] = dynamics.advance(x[:, t - 1], rng)
        counts, time = np.exp(np.clip(x, -700, 700)), target.census.time[used]
    return pd.DataFrame(counts, pd.RangeIndex(len(counts), name="draw"), pd.Index(time, name="time"))


def check_table(target: Target, simulated: dict[str, pd.DataFrame], level: float) -> pd.DataFrame:
    """Features of the real counts, beside their limits and two-sided P in each set of simulated series."""
    if target.choice.observation_error:
        real, follows = target.counts, np.arange(1, target.counts.size)
    else:
        used, follows = _censuses_used(target)
        real = target.census.abundance[used]
    floor = 0.5 if target.choice.keeps_zeros else real.min() * math.exp(-LOG_RANGE)
    features = _features(real[None], follows, floor, target.choice.keeps_zeros).iloc[0]
    table = features.rename_axis("check").to_frame("observed")
    for source, counts in simulated.items():
        each = _features(counts.to_numpy(), follows, floor, target.choice.keeps_zeros)
        table[f"{source}_lower"] = each.quantile((1 - level) / 2)
        table[f"{source}_upper"] = each.quantile((1 + level) / 2)
        rarer = np.minimum((each <= features).sum(), (each >= features).sum())
        table[f"{source}_p"] = np.minimum(2 * (rarer + 1) / (len(each) + 1), 1)
    return table.assign(reproduced=table["posterior_p"] >= SURPRISING)


def _dynamics(target: Target, draws: Draws) -> Dynamics:
    curve = curve_draws(target, draws)
    return Dynamics(curve["theta"], curve["rate"], -curve["alpha"], curve["log_K"], curve["sigma"])


def _censuses_used(target: Target) -> tuple[Any, Any]:
    """The censuses at either end of a transition, and the places among them of those that end one."""
    start = target.transitions.start
    used = np.union1d(start, start + 1)
    return used, np.searchsorted(used, start + 1)


def _features(counts: Floats, follows: Any, floor: float, with_zeros: bool) -> pd.DataFrame:
    x = np.log(np.maximum(counts, floor))
    change = x[:, follows] - x[:, follows - 1]
    departure = change - change.mean(axis=1, keepdims=True)
    successive = np.diff(follows) == 1
    squares = np.maximum((departure**2).sum(axis=1), 1e-300)
    features = {
        "spread": x.std(axis=1),
        "step_size": change.std(axis=1),
        "autocorrelation": (departure[:, 1:] * departure[:, :-1])[:, successive].sum(axis=1) / squares,
        "largest_fall": -change.min(axis=1),
        "largest_rise": change.max(axis=1),
        "trend": change.mean(axis=1),
    }
    return pd.DataFrame(features | ({"zeros": (counts == 0).sum(axis=1)} if with_zeros else {}), dtype=float)
