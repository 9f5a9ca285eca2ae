"""Counts simulated from the prior or the posterior, and how the real ones compare with them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.flags import Flag
from ecofit.fit.growth.engines.posterior.flags import BAYES_FLAGS
from ecofit.fit.growth.engines.posterior.specification import Specification
from ecofit.fit.growth.flags import growth_flags
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.dynamics import LOG_RANGE, Dynamics
from ecofit.fit.growth.model.growth_model import Values
from ecofit.fit.sampling import Draws
from ecofit.load.census.records import Floats

# A feature of the counts that so few simulated series match is one that the model does not reproduce.
SURPRISING = 0.01
# NumPy draws no Poisson count with a much larger mean.
_LARGEST_MEAN = 1e18


def prior_draws(spec: Specification, count: int, rng: np.random.Generator) -> Draws:
    """Only those that meet the law's own condition, if it has one."""
    tried = count * (1 if spec.model._law.positive is None else 20)
    drawn = {name: own.from_working(own.quantile(rng.random(tried))) for name, own in spec.prior.items()}
    allowed = np.resize(np.flatnonzero(np.ones(tried, bool) & spec.model._allows(drawn)), count)
    return {name: values[allowed] for name, values in drawn.items()}


def growth_rates(
    spec: Specification, draws: Draws, states: list[Floats], inputs: Values, over: float = 0
) -> Floats:
    """The law, with an axis for the states after those of the draws; or a flow's expected change ``over`` a time."""
    values = {name: draws[name][..., None] for name in spec.free}
    with np.errstate(all="ignore"):
        mean = (
            flow.moments(spec.model, values, states[0], inputs, over)[0]
            if over
            else spec.model._growth(values, states, inputs)
        )
    return np.broadcast_to(mean, (*draws["sigma"].shape, states[0].size))


def observed(spec: Specification) -> dict[str, Floats]:
    return {"count": spec.counts} if spec.latent else {"growth": spec.transitions.growth}


def observation_law(spec: Specification, draws: Draws) -> Any:
    """The SciPy distribution of each growth rate given its start, or each count given the true abundance."""
    from scipy import stats

    if not spec.counting:
        seen = spec.transitions
        mean = growth_rates(spec, draws, seen.states, seen.inputs) * seen.duration
        return stats.norm(mean, spec.noise_sd({"sigma": draws["sigma"][..., None]}))
    mean = draws["true_abundance"][..., spec.counted]
    if spec.counting.observation == "lognormal":
        tau = draws["tau"][..., None] if "tau" in draws else 0
        return stats.lognorm(np.sqrt(tau**2 + spec.steps.known_variance[spec.counted_at]), scale=mean)
    if spec.counting.observation == "poisson":
        return stats.poisson(np.minimum(mean, _LARGEST_MEAN))
    dispersion = draws["dispersion"][..., None]
    scale = np.minimum(mean / dispersion, _LARGEST_MEAN / (100 + 10 * dispersion))
    return stats.nbinom(dispersion, 1 / (1 + scale))


def replicate(spec: Specification, draws: Draws, rng: np.random.Generator) -> Any:
    """One draw from ``observation_law`` for each draw of the parameters."""
    (values,) = observed(spec).values()
    return observation_law(spec, draws).rvs((*draws["sigma"].shape, values.size), rng)


def with_new_states(spec: Specification, draws: Draws, rng: np.random.Generator) -> Draws:
    """Flat draws of a state-space model, with the true abundances simulated afresh.

    They start from the posterior's first states if there are any, and otherwise from the first counts.
    """
    first = (
        np.log(draws["true_abundance"]) if "true_abundance" in draws else spec.steps.guess[spec.steps.shown]
    )
    return draws | {"true_abundance": _stepped(spec, draws, first, rng)}


def simulate_counts(spec: Specification, draws: Draws, rng: np.random.Generator) -> pd.DataFrame:
    """One whole series for each of the flat draws, with a column for each census that the fit used.

    Without counting error, a series starts again from the real count wherever the real chain is broken.
    """
    if spec.latent:
        draws = with_new_states(spec, draws, rng)
        counts = (
            replicate(spec, draws, rng).astype(float)
            if spec.counting
            else draws["true_abundance"][:, spec.counted]
        )
        time = spec.coords["census"]
    else:
        used, real = _censuses_used(spec)[0], spec.census.abundance
        counts = _stepped(spec, draws, np.log(np.where(real > 0, real, 1)), rng)[:, used]
        time = spec.census.time[used]
    return pd.DataFrame(counts, pd.RangeIndex(len(counts), name="draw"), pd.Index(time, name="time"))


def check_table(spec: Specification, simulated: dict[str, pd.DataFrame], level: float) -> pd.DataFrame:
    """Features of the real counts, beside their limits and two-sided P in each set of simulated series."""
    if spec.latent:
        # With a delay, the first step starts only after the lags.
        skipped = np.append(np.zeros(spec.model._lags, bool), spec.steps.skipped)
        real, follows = spec.counts, 1 + np.flatnonzero(~skipped[spec.counted_at[:-1]])
    else:
        used, follows = _censuses_used(spec)
        real = spec.census.abundance[used]
    floor = 0.5 if spec.keeps_zeros else real.min() * math.exp(-LOG_RANGE)
    features = _features(real[None], follows, floor, spec.keeps_zeros).iloc[0]
    table = features.rename_axis("check").to_frame("observed")
    for source, counts in simulated.items():
        each = _features(counts.to_numpy(), follows, floor, spec.keeps_zeros)
        table[f"{source}_lower"] = each.quantile((1 - level) / 2)
        table[f"{source}_upper"] = each.quantile((1 + level) / 2)
        rarer = np.minimum((each <= features).sum(), (each >= features).sum())
        table[f"{source}_p"] = np.minimum(2 * (rarer + 1) / (len(each) + 1), 1)
    return table.assign(reproduced=table["posterior_p"] >= SURPRISING)


def failed_checks(spec: Specification, simulated: pd.DataFrame) -> tuple[Flag, ...]:
    """A flag that names the features which these series from the posterior do not reproduce, if there are any."""
    table = check_table(spec, {"posterior": simulated}, 0.5)
    missed = [f"their {name.replace('_', ' ')}" for name in table.index[~table["reproduced"]]]
    return growth_flags({"not_reproduced": missed}, BAYES_FLAGS)


def _stepped(spec: Specification, draws: Draws, path: Floats, rng: np.random.Generator) -> Floats:
    """Abundances for each draw: those of this ``path`` of ln N, but simulated wherever a transition ends."""
    seen = spec.transitions
    x = np.zeros((draws["sigma"].size, 1)) + path
    for step, t in enumerate(seen.start):
        states = [x[:, t - lag] for lag in range(len(seen.states))]
        inputs = {name: values[step] for name, values in seen.inputs.items()}
        duration, values = seen.duration[step], draws
        if duration != 1 and not spec.model._is_continuous:  # constant growth, across a gap
            values = {"rate": draws["rate"] * duration, "sigma": draws["sigma"] * math.sqrt(duration)}
        dynamics = Dynamics(spec.model, values, spec.centre, interval=duration)
        x[:, t + 1] = dynamics.advance(states, rng, inputs, seen.removals[step])[0]
    return np.exp(np.clip(x, -700, 700))


def _censuses_used(spec: Specification) -> tuple[Any, Any]:
    """The censuses at either end of a transition, and the places among them of those that end one."""
    start = spec.transitions.start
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
