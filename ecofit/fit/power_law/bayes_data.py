"""What the Bayesian model is told: centred points, priors, and rough estimates that steer the sampler."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecofit.core.checks import check_choice, check_number
from ecofit.core.columns import numeric_values, row_name
from ecofit.core.text import number
from ecofit.errors import InputError
from ecofit.fit.power_law.bayes_model import LOG_SD_SPREAD, NU_RATE, Structure
from ecofit.fit.power_law.points import Floats, Points, Reading, Terms, described, paired
from ecofit.fit.power_law.regression import Groups

# Default priors are this many times as wide as the data's own spread.
_WIDE = 5.0
_TINY = 1e-9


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
    chosen: dict[str, Any] = {"exponent": (0, _WIDE), "exponent_sd": 0.5, "sigma": _WIDE * points.y.std()}
    chosen |= {check_choice("prior", name, chosen): value for name, value in (given or {}).items()}
    if np.shape(chosen["exponent"]) != (2,):
        raise InputError(f"The exponent's prior must be a pair (mean, SD), not {chosen['exponent']!r}.")
    return {
        "prior_mean": check_number("The mean of the exponent's prior", chosen["exponent"][0]),
        "prior_sd": check_number("The SD of the exponent's prior", chosen["exponent"][1], above=0),
        "prior_spread": check_number("The scale of the prior on exponent_sd", chosen["exponent_sd"], above=0),
        "prior_sigma": check_number("The scale of the prior on sigma", chosen["sigma"], above=0),
    }


def centred_points(points: Points, groups: Groups, x_error: Floats, y_error: Floats) -> dict[str, Any]:
    """The arrays with one entry a point. All are centred on their overall means."""
    z = points.covariates - points.covariates.mean(axis=1, keepdims=True)
    return {
        "group": groups.codes.astype("int32"),
        "x": points.x - points.x.mean(),
        "y": points.y - points.y.mean(),
        "z": z,
        "z_within": np.array([groups.centred(row) for row in z]).reshape(z.shape),
        "x_variance": x_error**2,
        "y_variance": y_error**2,
    }


def model_data(data: dict[str, Any], groups: Groups) -> dict[str, Any]:
    """Add the scales of the wide priors, and the rough estimates. The posterior does not depend on the latter."""
    x, y, z, z_within = data["x"], data["y"], data["z"], data["z_within"]
    n, dx, dy = groups.sizes().astype(float), groups.centred(x), groups.centred(y)
    spare = len(x) - groups.count
    x_variance = _unexplained(dx, z_within) / max(spare - len(z), 1)
    reliability = _reliability(x_variance, data["x_variance"].mean())
    if _unexplained(dy, np.vstack([dx, z_within])) <= _TINY**2 * len(x):
        raise InputError(
            "The points lie exactly on their lines, so there is no scatter to model. Check the data."
        )
    exponent, *slopes = np.linalg.lstsq(np.vstack([dx, z_within]).T, dy)[0]
    squares = groups.sum((dy - exponent * dx - np.array(slopes) @ z_within) ** 2)
    pooled = squares.sum() / spare
    exponent /= reliability
    known = groups.mean(exponent**2 * reliability * data["x_variance"] + data["y_variance"])
    error_variance = groups.mean(data["x_variance"])
    # One extra degree of freedom at the pooled value steadies the guesses for small groups.
    scatter, spread = (squares + pooled) / n, (groups.sum(dx**2) + x_variance) / n
    z_sd = z.std(axis=1)
    return data | {
        "n": n,
        "mean_x": groups.mean(x),
        "mean_y": groups.mean(y),
        "mean_z": np.array([groups.mean(row) for row in z]),
        "x_centre": groups.mean(x).mean(),
        "xx": groups.sum(dx**2) * reliability + _TINY,
        "xy": groups.sum(dx * dy),
        "xz": np.array([groups.sum(dx * row) for row in z]),
        "known_variance": known,
        "error_variance": error_variance,
        **_log_sd_guess("sigma", scatter, known, n),
        **_log_sd_guess("x_sd", spread, error_variance, n),
        "slopes_guess": np.array(slopes),
        "slopes_precision": (z_within**2).sum(axis=1) / pooled + (z_sd / y.std()) ** 2,
        "x_slopes_precision": (z_within**2).sum(axis=1) / dx.var(),
        "prior_height": _WIDE * y.std(),
        "prior_slopes": _WIDE * y.std() / z_sd,
        "prior_x": _WIDE * x.std(),
        "prior_x_slopes": _WIDE * x.std() / z_sd,
        "reliability": reliability,
    }


def describe_priors(data: Mapping[str, Any], structure: Structure, terms: Terms) -> dict[str, str]:
    def normal(mean: float, sd: float) -> str:
        return f"normal, mean {number(mean)}, SD {number(sd)}"

    def half_normal(scale: float) -> str:
        return f"half-normal, scale {number(scale)}"

    priors = {
        "exponent": normal(data["prior_mean"], data["prior_sd"]),
        "log10 y at the centre of the data, less its mean": normal(0, data["prior_height"]),
        "sigma": half_normal(data["prior_sigma"]),
    }
    priors |= {
        name: normal(0, sd) for name, sd in zip(terms.covariate_parameters, data["prior_slopes"], strict=True)
    }
    if structure.groups > 1:
        priors["exponent_between"] = priors["exponent"]
        priors["exponent_sd"] = half_normal(data["prior_spread"])
        priors["between_sd"] = half_normal(data["prior_height"])
        priors["SD between groups of the logarithm of each SD"] = half_normal(LOG_SD_SPREAD)
    if structure.student:
        priors["nu − 1"] = f"gamma, shape 2, rate {NU_RATE:g}"
    if structure.x_error:
        priors["centre of true log10 x, less its mean"] = normal(0, data["prior_x"])
        priors["SDs of true log10 x"] = half_normal(data["prior_x"])
    return priors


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


def _log_sd_guess(name: str, total: Floats, known: Floats, n: Floats) -> dict[str, Floats]:
    share = np.maximum(1 - known / total, 0.1)
    return {f"log_{name}": np.log(total * share) / 2, f"log_{name}_precision": 2 * (n - 1) * share**2}
