"""From a census and a choice of model to what the search needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ecofit.core.checks import check_choice
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.growth.models import THETA_LIMIT, resolve_model
from ecofit.fit.growth.state_space.climb import NOISE_FLOOR
from ecofit.fit.growth.state_space.terms import ALPHA, LOG_K, RATE, SIGMA, TAU, THETA, Observations
from ecofit.load.census.records import Census, Floats

OBSERVATIONS = ("lognormal", "poisson", "negative-binomial")
STARTS = ("stationary", "diffuse")
MOST_STEPS = 20_000

_LEAST_ALPHA = 1e-4
# Only a population with α below 2 settles around K. Above 2 a chaotic path can be bent to fit any
# noise, so that range is searched only from a diffuse start, and for counts that plainly overshoot.
_MOST_SETTLING_ALPHA, _MOST_ALPHA = 1.999, 5.0
_PLAIN_OVERSHOOT = -0.45


@dataclass(frozen=True)
class Options:
    """``theta`` is None unless the model fixes it."""

    model: str
    theta: float | None
    start: str
    observation: str


@dataclass(frozen=True)
class Problem:
    """``time`` and ``count`` have an entry for every step; ``data`` is in logs less ``centre``.

    ``bounds`` holds each coordinate's least and greatest value, and ``free`` those that are estimated.
    """

    options: Options
    data: Observations
    centre: float
    time: Floats
    count: Floats
    n: int
    leading_zeros: int
    free: tuple[int, ...]
    bounds: Floats

    @property
    def names(self) -> dict[int, str]:
        """The name of each estimated coordinate."""
        noise = "tau" if self.is_linear else "dispersion"
        names = {THETA: "theta", ALPHA: "alpha", LOG_K: "K", RATE: "rate", SIGMA: "sigma", TAU: noise}
        return {index: name for index, name in names.items() if index in self.free}

    @property
    def is_linear(self) -> bool:
        """Whether the Laplace approximation is exact at θ = 0."""
        return self.options.observation == "lognormal"

    def coordinate(self, theta: float) -> float:
        return math.asinh(theta * self.data.spread)


def check_options(model: str, k: float | None, start: str, observation: str, *, has_errors: bool) -> Options:
    model, theta = resolve_model(model, k)
    check_choice("start", start, STARTS)
    if check_choice("observation", observation, OBSERVATIONS) != "lognormal" and has_errors:
        raise InputError(
            f"Standard errors go with lognormal counting error; a {observation} count sets its own. Leave "
            "out standard_error or observation."
        )
    # Exponential growth has no equilibrium to start near.
    return Options(model, theta, "diffuse" if model == "exponential" else start, observation)


def pose(census: Census, options: Options) -> Problem:
    abundance, steps = census.abundance, census._positions()
    lognormal = options.observation == "lognormal"
    _refuse_unusable(census, lognormal)
    used = abundance > 0 if lognormal else np.ones(abundance.size, dtype=bool)
    # Under a flat prior a first count of zero has no lower limit, and so no likelihood.
    leading_zeros = int(np.argmax(abundance > 0)) if options.start == "diffuse" and not lognormal else 0
    used[:leading_zeros] = False

    free = [RATE, SIGMA] if options.model == "exponential" else [ALPHA, LOG_K, SIGMA]
    free += [THETA] * (options.model == "theta-logistic")
    free += [TAU] * (options.observation != "poisson" and census.standard_error is None)
    n = int(used.sum()) - (options.start == "diffuse")
    _refuse_too_little(abundance[used], n, len(free), options)
    at = steps[used] - steps[used][0]
    span = steps[-1] - steps[used][0]
    if span >= MOST_STEPS:
        raise InputError(
            f"It spans {span:,} time steps, and the state-space model follows at most {MOST_STEPS:,}. "
            "Give a longer step, or fit part of the record."
        )

    data, centre = _observations(census, used, at, span + 1, options)
    count = np.full(span + 1, np.nan)
    count[at] = abundance[used]
    widest_theta, widest_K = math.asinh(THETA_LIMIT * data.spread), math.asinh(200)
    least = [-widest_theta, math.log(_LEAST_ALPHA), -widest_K, -50, -50, -50]
    may_overshoot = options.start == "diffuse" and _overshoots(data.guess)
    most_alpha = _MOST_ALPHA if may_overshoot else _MOST_SETTLING_ALPHA
    most = [widest_theta, math.log(most_alpha), widest_K, 50, 50, 50]
    time = np.interp(np.arange(count.size), steps - steps[used][0], census.time)
    bounds = np.array([least, most])
    return Problem(options, data, centre, time, count, n, leading_zeros, tuple(sorted(free)), bounds)


def _overshoots(path: Floats) -> bool:
    """Whether high counts are followed by low ones, on either the plain or the log scale."""
    for values in (path, np.exp(path - path.max())):
        departure = values - values.mean()
        if departure[1:] @ departure[:-1] < _PLAIN_OVERSHOOT * (departure @ departure):
            return True
    return False


def _refuse_unusable(census: Census, lognormal: bool) -> None:
    abundance, gap = census.abundance, census.gap
    if (np.abs(gap - np.rint(gap)) > 1e-9).any():
        raise InputError("Its censuses are not whole time steps apart. Give a shorter step.")
    fractional = np.flatnonzero(np.abs(abundance - np.rint(abundance)) > 1e-6)
    if fractional.size and not lognormal:
        raise InputError(
            f"The count at time {census.time[fractional[0]]:g} is {abundance[fractional[0]]:g}, but Poisson and "
            "negative-binomial counts are whole numbers. Give the raw counts, or use lognormal counting error."
        )


def _refuse_too_little(counts: Floats, n: int, parameters: int, options: Options) -> None:
    if n <= parameters:
        kind = "positive count" if options.observation == "lognormal" else "count"
        remedy = "Fix θ by choosing a model" if options.model == "theta-logistic" else "Give a longer series"
        raise InputError(
            f"It has {counted(counts.size, kind)}, and this state-space model needs at least "
            f"{parameters + 1 + (options.start == 'diffuse')}. {remedy}, or leave out observation error."
        )
    if np.ptp(counts) <= 1e-12 * counts.max():
        raise InputError("Every count is the same, so there is no change to explain. Check the column.")
    if options.model == "theta-logistic" and np.unique(counts).size < 3:
        raise InputError("A free θ needs at least 3 different counts. Fix θ by choosing a model.")


def _observations(
    census: Census, used: np.ndarray, at: np.ndarray, length: int, options: Options
) -> tuple[Observations, float]:
    counts = census.abundance[used]
    rough = np.log(np.where(counts > 0, counts, 0.5))
    centre = float(rough.mean())
    changes = np.diff(rough) / np.sqrt(np.diff(at))
    scale = float(max(changes.std(), 0.05 * np.abs(changes).mean()))
    log_count, whole, known = np.full(length, np.nan), np.full(length, -1.0), np.zeros(length)
    log_count[at] = np.log(np.where(counts > 0, counts, 1.0)) - centre
    if options.observation == "lognormal":
        known[at] = (NOISE_FLOOR * scale) ** 2
        if census.standard_error is not None:
            known[at] += np.log1p((census.standard_error[used] / counts) ** 2)
        margin = 6 * math.sqrt(known.max())
    else:
        whole[at], known[at] = np.rint(counts), 1e-30
        margin = 8 / math.sqrt(max(counts.min(), 1))
    margin += 2 * float(np.ptp(rough))
    data = Observations(
        log_count=log_count,
        count=whole,
        known_variance=known,
        guess=np.interp(np.arange(log_count.size), at, rough - centre),
        stationary=options.start == "stationary",
        scale=scale,
        spread=float(rough.std()),
        lowest=float(rough.min() - centre - margin),
        highest=float(rough.max() - centre + margin),
    )
    return data, centre
