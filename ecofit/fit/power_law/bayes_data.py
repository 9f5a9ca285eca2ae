"""What the Bayesian model is told: centred points, priors, and rough estimates that steer the sampler."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ecofit.core.checks import check_choice, check_number
from ecofit.core.columns import numeric_values, row_name
from ecofit.core.text import number
from ecofit.errors import InputError
from ecofit.fit.power_law import bayes_kernel as kernel
from ecofit.fit.power_law.points import Floats, Points, Reading, Terms, described, paired
from ecofit.fit.power_law.regression import Groups

# Default priors are this many times as wide as the data's own spread.
_WIDE = 5.0
_TINY = 1e-9
# The scale of the half-normal priors on how much the logarithm of an SD varies between groups.
_LOG_SD_SPREAD = 0.5


class Arrays(NamedTuple):
    """The kernel's data, laid out as its constants say."""

    points: Floats
    rough: Floats
    shifts: Floats
    priors: Floats
    terms: Floats

    @property
    def size(self) -> int:
        """The number of free variables."""
        groups = self.rough.shape[-1]
        quantities, terms = (np.count_nonzero(table[:, kernel.SD]) for table in (self.priors, self.terms))
        return int(terms + quantities * (groups + 2 * (groups > 1)))


def error_sds(given: Any, role: str, reading: Reading) -> Floats:
    """The known SD of the error in each usable point's logarithm."""
    usable = reading.usable
    if given is None or isinstance(given, numbers.Real | str):
        return np.full(usable.sum(), 0.0 if given is None else check_number(role, given, at_least=0))
    series = paired(given, role, len(usable), reading.like)
    values = numeric_values(series, described(given, role))
    if (unusable := usable & ~(values >= 0)).any():
        raise InputError(
            f"In {described(given, role)}, {row_name(series, np.argmax(unusable))}: the SD of the error is "
            "missing or negative. Give 0 for a value that is exact."
        )
    return values[usable]


def resolve_priors(given: Mapping[str, Any] | None, points: Points) -> dict[str, float]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"priors must be a dict such as {{'exponent': (1, 0.5)}}, not {given!r}.")
    wide_y = _WIDE * max(points.y.std(), _TINY)
    chosen: dict[str, Any] = {"exponent": (0, _WIDE), "exponent_sd": 0.5, "sigma": wide_y}
    chosen |= {check_choice("prior", name, chosen): value for name, value in (given or {}).items()}
    if np.shape(chosen["exponent"]) != (2,):
        raise InputError(f"The exponent's prior must be a pair (mean, SD), not {chosen['exponent']!r}.")
    return {
        "prior_mean": check_number("The mean of the exponent's prior", chosen["exponent"][0]),
        "prior_sd": check_number("The SD of the exponent's prior", chosen["exponent"][1], above=0),
        "prior_spread": check_number("The scale of the prior on exponent_sd", chosen["exponent_sd"], above=0),
        "prior_sigma": check_number("The scale of the prior on sigma", chosen["sigma"], above=0),
    }


def x_origin(points: Points, groups: Groups) -> float:
    return float(groups.mean(points.x).mean())


def centred_points(points: Points, groups: Groups, x_error: Floats, y_error: Floats) -> Floats:
    """The kernel's ``points``."""
    z = points.covariates - points.covariates.mean(axis=1, keepdims=True)
    x, y = points.x - x_origin(points, groups), points.y - points.y.mean()
    return np.array([groups.codes, x, y, x_error**2, y_error**2, *z, *map(groups.centred, z)])


def model_arrays(
    points: Floats, groups: Groups, chosen: Mapping[str, float], student: bool
) -> tuple[Arrays, float]:
    """The kernel's data, and the share of the variance in x that is not error.

    The posterior depends on the priors, but not on the rough estimates.
    """
    _, x, y, x_error, y_error = points[: kernel.Z]
    z, z_within = np.split(points[kernel.Z :], 2)
    n, dx, dy = groups.sizes().astype(float), groups.centred(x), groups.centred(y)
    spare = len(x) - groups.count
    x_variance = _unexplained(dx, z_within) / max(spare - len(z), 1)
    reliability = _reliability(x_variance, x_error.mean())
    if _unexplained(dy, np.vstack([dx, z_within])) <= _TINY**2 * len(x):
        raise InputError(
            "The points lie exactly on their lines, so there is no scatter to model. Check the data."
        )
    z_sd = z.std(axis=1)
    exponent, *scaled = np.linalg.lstsq(np.vstack([dx, z_within / z_sd[:, None]]).T, dy, rcond=_TINY)[0]
    slopes = np.array(scaled) / z_sd
    squares = groups.sum((dy - exponent * dx - slopes @ z_within) ** 2)
    pooled = squares.sum() / spare
    known = groups.mean(exponent**2 / reliability * x_error + y_error)
    # One extra degree of freedom at the pooled value steadies the guesses for small groups.
    scatter, spread = (squares + pooled) / n, (groups.sum(dx**2) + x_variance) / n
    xx = groups.sum(dx**2) * reliability + _TINY

    rough = np.zeros((5, 4, groups.count))
    rough[kernel.LOG_SIGMA] = _rough_log_sd(scatter, known, n)
    rough[kernel.EXPONENT] = groups.sum(dx * dy) / xx, xx * reliability, known, xx * reliability / scatter
    rough[kernel.LOG_X_SD] = _rough_log_sd(spread, groups.mean(x_error), n)
    rough[kernel.X_MEAN] = groups.mean(x), n, groups.mean(x_error), n / spread
    rough[kernel.HEIGHT] = groups.mean(y), n, known, n / scatter
    shifts = np.zeros((5, len(z), groups.count))
    for term, row in enumerate(z):
        shifts[kernel.EXPONENT, term], shifts[kernel.HEIGHT, term] = (
            groups.sum(dx * row) / xx,
            groups.mean(row),
        )

    guesses = rough[:, kernel.GUESS] - slopes @ shifts
    weights = rough[:, kernel.TYPICAL] / (1 + rough[:, kernel.TYPICAL] * 0.2**2)
    centres = (weights * guesses).sum(axis=1) / weights.sum(axis=1)
    wide_x, wide_y = _WIDE * x.std(), _WIDE * y.std()
    of_exponent = chosen["prior_mean"], chosen["prior_sd"]
    priors = np.zeros((5, 5))
    priors[kernel.LOG_SIGMA] = centres[kernel.LOG_SIGMA], 1, 0, _LOG_SD_SPREAD, chosen["prior_sigma"]
    priors[kernel.EXPONENT] = *of_exponent, 0, chosen["prior_spread"], 0
    priors[kernel.HEIGHT] = 0, wide_y, 0, wide_y, 0
    if x_error.any():
        priors[kernel.LOG_X_SD] = centres[kernel.LOG_X_SD], 1, 0, _LOG_SD_SPREAD, wide_x
        priors[kernel.X_MEAN] = 0, wide_x, 0, wide_x, 0
    between, offsets = 0.0, guesses[kernel.X_MEAN]
    if groups.count > 1:
        trend = np.column_stack([np.ones(groups.count), offsets, guesses[kernel.HEIGHT]])
        trend *= np.sqrt(weights[kernel.HEIGHT])[:, None]
        centres[kernel.HEIGHT], between = np.linalg.lstsq(trend[:, :2], trend[:, 2], rcond=_TINY)[0]
    priors[:, kernel.CENTRE] = centres

    z_squares = (z_within**2).sum(axis=1)
    terms = [(0, student, 0, 0), (*of_exponent, between, 0) if groups.count > 1 else (0, 0, 0, 0)]
    terms += zip(0 * z_sd, wide_y / z_sd, slopes, z_squares / pooled + (z_sd / y.std()) ** 2, strict=True)
    if x_error.any():
        terms += zip(0 * z_sd, wide_x / z_sd, 0 * z_sd, z_squares / dx.var(), strict=True)
    return Arrays(points, rough, shifts, priors, np.array(terms, dtype=float)), reliability


def describe_priors(arrays: Arrays, names: Terms) -> dict[str, str]:
    def normal(row: Floats) -> str:
        return f"normal, mean {number(row[kernel.MEAN])}, SD {number(row[kernel.SD])}"

    def half_normal(scale: float) -> str:
        return f"half-normal, scale {number(scale)}"

    priors, terms = arrays.priors, arrays.terms
    effects = iter(terms[kernel.SLOPES :])
    words = {
        "exponent": normal(priors[kernel.EXPONENT]),
        "log10 y at the centre of the data, less its mean": normal(priors[kernel.HEIGHT]),
        "sigma": half_normal(priors[kernel.LOG_SIGMA, kernel.SCALE]),
        **{name: normal(next(effects)) for name in names.covariate_parameters},
    }
    if terms[kernel.BETWEEN, kernel.SD]:
        words["exponent_between"] = normal(terms[kernel.BETWEEN])
        words["exponent_sd"] = half_normal(priors[kernel.EXPONENT, kernel.SPREAD])
        words["between_sd"] = half_normal(priors[kernel.HEIGHT, kernel.SPREAD])
        words["SD between groups of the logarithm of each SD"] = half_normal(_LOG_SD_SPREAD)
    if terms[kernel.NU, kernel.SD]:
        words["nu − 1"] = f"gamma, shape 2, rate {kernel.NU_RATE:g}"
    if priors[kernel.X_MEAN, kernel.SD]:
        words["centre of true log10 x, less its mean"] = normal(priors[kernel.X_MEAN])
        words["SDs of true log10 x"] = half_normal(priors[kernel.LOG_X_SD, kernel.SCALE])
        words |= {f"{name}, for true log10 x": normal(next(effects)) for name in names.covariate_parameters}
    return words


def _unexplained(values: Floats, terms: Floats) -> float:
    return float(((values - np.linalg.lstsq(terms.T, values)[0] @ terms) ** 2).sum())


def _reliability(variance: float, error_variance: float) -> float:
    if variance <= _TINY**2:
        raise InputError(
            "x does not vary within any group, so there is no slope within groups. Fit without them."
        )
    if error_variance >= variance:
        raise InputError(
            f"The error in x (SD {number(error_variance**0.5)}) is as large as all the variation of log10 x that "
            f"the slope rests on (SD {number(variance**0.5)}), so nothing is left to fit. x_error is in log10 "
            "units: an error of 20% is about 0.08."
        )
    return 1 - error_variance / variance


def _rough_log_sd(total: Floats, known: Floats, n: Floats) -> Floats:
    share = np.maximum(1 - known / total, 0.1)
    return np.array([np.log(total * share) / 2, 0 * n, 0 * n, 2 * (n - 1) * share**2])
