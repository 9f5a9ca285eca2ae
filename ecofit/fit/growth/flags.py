"""What can be wrong with a growth fit, in plain words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecofit.core.flags import Flag
from ecofit.core.text import listed
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.laws import THETA_LIMIT
from ecofit.load.census.records import (
    UNEVEN_STEPS,
    Census,
    Censuses,
    Floats,
    Transitions,
    each_series,
    has_gone,
)

IMPLAUSIBLE_SPAN = 1e9
FAR_FROM_DATA = 10

_TRY_CONTINUOUS = 'Try --dynamics continuous (model=GrowthModel(dynamics="continuous") in Python)'

_MESSAGES = {
    "died_out": (
        "The record ends in zeros, so the population may have gone. These models cannot die out, and the estimates "
        "describe only the time before."
    ),
    "tau_zero": (
        "The best fit has no counting error (τ = 0). That is common even when counts are inexact: the "
        "interval for τ says how much error they allow."
    ),
    "sigma_zero": (
        "The best fit has no process noise (σ = 0), so the population follows its curve exactly and all the "
        "scatter is counting error. The interval for σ says how much noise the counts allow."
    ),
    "no_overdispersion": "The counts scatter no more than Poisson counts would, so the dispersion is infinite.",
    "noise_not_separated": (
        "Either process noise or counting error could be zero, so the counts cannot tell them apart. Standard "
        "errors for the counts would help."
    ),
    "alpha_at_bound": (
        "The best α is the largest searched: the fitted population overshoots K at every step, or in continuous time "
        "forgets its past between censuses. That is hard to tell from counting error. Do not read it as an estimate."
    ),
    "uncertain_equilibrium": (
        "The interval for K reaches far beyond the counts, so they give little evidence of an equilibrium."
    ),
    "unsettled_start": (
        "The first count is far from the later ones, but a stationary start assumes a settled population, so "
        'the estimates and intervals may be far off. Fit again with --start diffuse (start="diffuse" in Python).'
    ),
    "not_converged": (
        "The search stopped before it reached a smooth peak, so the estimates and limits are rough. Try a "
        "model with fewer free parameters."
    ),
    "zeros_left_out": (
        "Lognormal counting error cannot give a zero, so zeros were treated as missing, which overstates low "
        "abundances. For whole-number counts, --observation poisson or negative-binomial (observation= in "
        "Python) keeps them."
    ),
    "leading_zeros": (
        "Counts before the first positive one (with a delay, the first unbroken run) were left out, because a "
        "diffuse start sets no limit on abundance. A stationary start keeps zeros."
    ),
    "no_equilibrium": (
        "The best-fitting curve has no stable equilibrium, so there is no α or K. The population may be "
        "growing or declining throughout the record."
    ),
    "theta_at_bound": (
        f"The best θ is at an end of the range searched, ±{THETA_LIMIT}. One or two extreme counts decide "
        "it: do not read it as an estimate."
    ),
    "open_interval": (
        "The interval for θ, or for another parameter of the law, reaches an end of the range searched. The data "
        "set no limit on that side."
    ),
    "at_bound": (
        "The best value of a parameter is at an end of its range, so it is no estimate. The law may tend to a "
        "simpler one there, or a bound may be too tight."
    ),
    "not_identifiable": (
        "The data cannot tell some parameters apart: other values of them fit exactly as well. Fix one of them, or "
        "take it out of the model."
    ),
    "split_interval": (
        "The values of θ that fit well lie in separate pieces. The interval given spans them all, and "
        "includes values that fit poorly."
    ),
    "implausible_values": (
        "The largest count is over a billion times the smallest. Check for a change of units, or for counts "
        "that were wrongly raised to a power of ten."
    ),
    "extrapolated_K": (
        f"K is more than {FAR_FROM_DATA} times above or below every count, so it is an extrapolation."
    ),
    "overcompensation": (
        "The population overshoots its equilibrium by more each time, as when α is above 2, and does not settle there."
    ),
    "exact_fit": (
        "The curve passes through every point, so the likelihood and the intervals mean little. Check "
        "whether these are model output or smoothed values."
    ),
    "dynamics_matter": (
        "This θ is that of a map from one census to the next. If the population grows between censuses, its own θ is "
        f"likely to lie further from 0, outside this interval. {_TRY_CONTINUOUS}, and compare."
    ),
    "intervals_dropped": (
        "A third or more of the intervals between counts are not one time step long, and were left out. "
        f"{_TRY_CONTINUOUS}, which uses them all."
    ),
    "gap_matters": (
        "Abundance changed far more across a gap than the steps that were used would suggest, and that change was "
        f"left out. {_TRY_CONTINUOUS}, which bridges gaps."
    ),
    "autocorrelated": (
        "Successive residuals are correlated, and the intervals assume they are not. If the counts cycle, try a "
        "delayed law: --model delayed-theta-logistic, or a formula with both N and lag(N, 1) (model= in Python). A "
        "drifting K, or counting error that the fit ignores, can do this too."
    ),
    "not_normal": (
        "The residuals are skewed or heavy-tailed, so intervals are approximate and risks of decline may be far off."
    ),
    "outlier": (
        "The counts change far more in some step than the fit can explain. Check them for a typing error or a "
        "change of method."
    ),
    "growth_curve": (
        "The counts rise smoothly to a plateau, like a culture's growth curve. Its error lies in the readings, and it "
        "may have a lag and a blank, so fit it with ecofit fit curve (fit_growth_curve in Python)."
    ),
    "aicc_undefined": "There are too few transitions for this many parameters, so AICc is undefined.",
}

GROWTH_FLAGS = {code: Flag(code, message) for code, message in _MESSAGES.items()} | {
    str(UNEVEN_STEPS): UNEVEN_STEPS
}


def growth_flags(raised: Mapping[str, Any], known: Mapping[str, Flag] = GROWTH_FLAGS) -> tuple[Flag, ...]:
    """Those whose codes map to something true. If that is a list of parameters or steps, the message names them."""
    return tuple(
        Flag(code, f"{flag.message} This concerns {listed(raised[code])}.")
        if isinstance(raised[code], list)
        else flag
        for code, flag in known.items()
        if raised.get(code)
    )


def counting_caveat(model: GrowthModel, observation: str | None = None) -> str:
    """Error that a fit leaves out is taken for regulation, and the residuals seldom show it."""
    if observation is None:
        return (
            "The counts are taken as exact. Counting error mimics density dependence"
            f"{' and pulls θ towards 0' * (model._is_named and 'theta' in model._free)}, and checks seldom show it: "
            "if it is likely, add --observation-error (observation_error=True in Python)."
        )
    return (
        "Clumped counts scatter more than Poisson ones, which mimics density dependence, and checks seldom show it: "
        "if that is likely, use --observation negative-binomial (observation= in Python)."
    ) * (observation == "poisson")


def doubts_of_counts(census: Census, used: Floats, aicc: float | None = None) -> dict[str, bool]:
    return {
        "implausible_values": used.max() > IMPLAUSIBLE_SPAN * used[used > 0].min(),
        "aicc_undefined": aicc is not None and math.isnan(aicc),
        "died_out": has_gone(census)[0],
    }


def doubts_of_map(model: GrowthModel, census: Census, limits: Mapping[str, Any]) -> dict[str, Any]:
    """``limits`` has each estimate, with its interval."""
    if model._is_continuous:
        return {}
    free = model._is_theta_logistic and {"theta", "alpha"} <= limits.keys()
    return {
        "uneven_steps": census.uneven,
        "dynamics_matter": free and dynamics_matter(*limits["theta"], alpha=limits["alpha"][0]),
    }


@np.errstate(all="ignore")
def doubts_of_gaps(counts: Census | Censuses, steps: Transitions | None = None) -> dict[str, Any]:
    """For each series, what is lost by fitting a map to its ``steps`` between counts one time step apart."""
    _, growth, _, offsets = steps or counts._transitions()
    used, abundance = np.diff(offsets), counts.abundance
    start = np.flatnonzero((counts.gap[1:] > 0) & (counts.gap[1:] != 1))
    start = start[(abundance[start] > 0) & (abundance[start + 1] > 0)]
    bounds = np.searchsorted(start, counts._offsets)
    jumps = (np.log(abundance[start + 1]) - np.log(abundance[start])) ** 2 / counts.gap[start + 1]
    usual = each_series(np.add, growth**2, offsets) / used
    return {
        "intervals_dropped": used / np.diff(bounds) <= 2,
        "gap_matters": each_series(np.maximum, jumps, bounds) > 3.5**2 * usual,
        "growth_curve": _rise_to_plateau(counts),
    }


def _rise_to_plateau(counts: Census | Censuses) -> Any:
    offsets = counts._offsets
    changes = np.where(counts.gap > 0, np.diff(np.log(counts.abundance), prepend=np.nan), 0)
    net, whole = (each_series(np.add, values, offsets) for values in (changes, np.abs(changes)))
    # One slow step is no plateau: noise often gives one.
    last = np.append(changes, [0, 0])[[offsets[1:] - 1, offsets[1:] - 2]].max(axis=0)
    slowed = last < each_series(np.maximum, changes, offsets) / 4
    return (np.diff(offsets) > 6) & (net > math.log(4)) & (whole < 1.06 * net) & slowed


@np.errstate(all="ignore")
def dynamics_matter(theta: Any, lower: Any, upper: Any, *, alpha: Any) -> Any:
    """Near K, a flow seen as a map has its θ multiplied by the map's 1 − α. Well above 1, α rules a flow out."""
    flow = theta / np.maximum(1 - alpha, 1 / 3)
    outside = ((flow < lower) | (upper < flow)) & (np.abs(flow) < THETA_LIMIT)
    return outside & (lower < upper) & (lower * upper > 0) & (alpha < 1.3)
