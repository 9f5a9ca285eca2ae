"""Sampling the posterior of a power law."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, resolve_seed
from ecofit.core.flags import Flag
from ecofit.core.text import counted, percent
from ecofit.errors import DataWarning, InputError
from ecofit.fit import sampling
from ecofit.fit.power_law import bayes_data
from ecofit.fit.power_law import bayes_kernel as kernel
from ecofit.fit.power_law.api import AGAINST, check_options, fit_reading
from ecofit.fit.power_law.bayes_result import BayesianPowerLawFit
from ecofit.fit.power_law.points import (
    Covariates,
    Floats,
    Points,
    Reading,
    Terms,
    described,
    label_codes,
    paired,
    read_points,
)
from ecofit.fit.power_law.regression import Groups
from ecofit.fit.power_law.results import data_fields

SCATTERS = ("normal", "student-t")
_FEWEST_GROUPS, _FEW_GROUPS = 3, 8
_LOW_RELIABILITY = 0.5
_POINTS_A_BLOCK = 500


def sample_power_law(
    x: Any,
    y: Any,
    groups: Any = None,
    *,
    scatter: str = "normal",
    x_error: Any = None,
    y_error: Any = None,
    covariates: Covariates = None,
    log_covariates: Covariates = None,
    priors: Mapping[str, Any] | None = None,
    against: float | Sequence[float] = AGAINST,
    logged: str | None = None,
    level: float = 0.95,
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    target_accept: float = 0.95,
    seed: int | None = None,
) -> BayesianPowerLawFit:
    """The posterior of y = c·x^k, by nutpie's sampler. The first call after installing takes some seconds to compile.

    Parameters
    ----------
    x, y, covariates, log_covariates, against, logged, level
        As in ``fit_power_law``.
    groups
        A label for each row. Each group gets its own line and scatter, partially pooled. The slope
        within groups (``exponent``) is kept apart from that between their means (``exponent_between``).
    scatter
        ``"normal"``, or ``"student-t"`` to give outliers less pull.
    x_error, y_error
        The known SD of the measurement error in log10 x and log10 y: one number, or one a row. An error
        of 20% is about 0.08. The errors are taken as independent, and the true log10 x as normal.
        With Student-t scatter they widen its scale, and so share its heavy tails.
    priors
        Any of ``{"exponent": (mean, SD), "exponent_sd": scale, "sigma": scale}``, the last two for
        half-normals. The defaults are wide, and the result lists them.
    draws, tune, chains, target_accept, seed
        The sampler's settings, as in PyMC.
    """
    settings = sampling.check_settings(draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    seed = resolve_seed(seed)
    reading = read_points(x, y, covariates=covariates, log_covariates=log_covariates, logged=logged)
    plain = fit_reading(reading, check_options(reading, "ols", False, against, level))
    points, terms = reading.rows.take(reading.usable), reading.terms
    grouping, labels = _grouping(groups, reading)
    errors = _errors(reading, x_error=x_error, y_error=y_error)
    arrays, reliability = _arrays(points, grouping, errors, priors, scatter)
    drawn, stats = _target(arrays).sample(seed=seed, **settings)
    scalars, vectors = _named_draws(drawn["values"], drawn["shared"], points, grouping, terms, seed)
    true_x = {name: vectors.pop(name) for name in list(vectors) if name.startswith("x_")}
    diagnostics = sampling.diagnose(sampling.Sample(scalars | vectors, stats))
    carried = {"rows_left_out", "narrow_range"} | (set() if labels else {"few_points", "curved"})
    fit = BayesianPowerLawFit(
        params=sampling.summarise(scalars, plain.level),
        n=plain.n,
        level=plain.level,
        scatter=scatter,
        groups=_group_table(labels, grouping, vectors, plain.level) if labels else None,
        probabilities=_probabilities(scalars, plain.against),
        least_squares=plain.params.loc[["exponent"]],
        priors=bayes_data.describe_priors(arrays, terms),
        diagnostics=diagnostics,
        seed=seed,
        n_missing=plain.n_missing,
        n_non_positive=plain.n_non_positive,
        draws=scalars | vectors,
        sample_stats=stats,
        true_x_draws=true_x,
        point_groups=grouping.codes,
        flags=(
            *diagnostics._flags(),
            *_doubts(grouping.count, reliability),
            *(f for f in plain.flags if f in carried),
        ),
        **errors,
        **data_fields(points, terms, plain.against),
    )
    return _with_loo(fit)


def build_power_law_model(
    x: Any,
    y: Any,
    groups: Any = None,
    *,
    scatter: str = "normal",
    x_error: Any = None,
    y_error: Any = None,
    covariates: Covariates = None,
    log_covariates: Covariates = None,
    priors: Mapping[str, Any] | None = None,
    logged: str | None = None,
) -> Any:
    """The ``pymc.Model`` whose posterior ``sample_power_law`` gives, to extend and sample yourself.

    The arguments and the names of parameters are those of ``sample_power_law``, but the covariates' effects are
    one vector, ``beta``. ``log10_y`` is observed at each ``point``, which is labelled by its position among the
    rows given. ``extra_log10_y``, which is 0, is added to ``expected_log10_y``: replace it with ``pymc.do`` to
    bring in a term of your own. Rows that cannot be used are counted in a warning.
    """
    from ecofit.fit.power_law.bayes_graph import pymc_model

    reading = read_points(x, y, covariates=covariates, log_covariates=log_covariates, logged=logged)
    for flag in fit_reading(reading, check_options(reading, "ols", False, AGAINST, 0.95)).flags:
        if flag == "rows_left_out":
            warnings.warn(flag.message, DataWarning, stacklevel=2)
    points, (grouping, labels) = reading.rows.take(reading.usable), _grouping(groups, reading)
    arrays, _ = _arrays(points, grouping, _errors(reading, x_error=x_error, y_error=y_error), priors, scatter)
    coords = {"point": np.flatnonzero(reading.usable), "covariate": reading.terms.covariate_parameters}
    return pymc_model(arrays, points, grouping, coords | ({"group": labels} if labels else {}))


def _errors(reading: Reading, **given: Any) -> dict[str, Any]:
    return {name: bayes_data.error_sds(sds, name, reading) for name, sds in given.items()}


def _arrays(
    points: Points, grouping: Groups, errors: dict[str, Any], priors: Mapping[str, Any] | None, scatter: str
) -> tuple[bayes_data.Arrays, float]:
    student = check_choice("scatter", scatter, SCATTERS) == "student-t"
    centred = bayes_data.centred_points(points, grouping, **errors)
    return bayes_data.model_arrays(centred, grouping, bayes_data.resolve_priors(priors, points), student)


def _target(arrays: bayes_data.Arrays) -> sampling.Target:
    return sampling.Target(
        arrays.size,
        lambda free: kernel.log_posterior(free, *arrays)[:2],
        lambda free: dict(zip(("values", "shared"), kernel.log_posterior(free, *arrays)[2:], strict=True)),
    )


def _grouping(groups: Any, reading: Reading) -> tuple[Groups, list[Any]]:
    usable = reading.usable
    if groups is None:
        return Groups(np.zeros(usable.sum(), dtype=np.intp), 1), []
    series = paired(groups, "groups", len(usable), reading.like)
    codes, labels = label_codes(series, described(groups, "groups"), usable)
    if len(labels) < _FEWEST_GROUPS:
        raise InputError(
            f"Pooling needs at least {_FEWEST_GROUPS} groups with usable points, not {len(labels)}. Fit each "
            "group alone, or test for a common slope with fit_power_law_many (--by without --bayes)."
        )
    return Groups(codes[usable], len(labels)), labels


def _named_draws(
    values: Floats, shared: Floats, points: Points, grouping: Groups, terms: Terms, seed: int
) -> tuple[sampling.Draws, sampling.Draws]:
    """The parameters that users see, with the centring undone: single numbers, then those of the groups."""
    own, common, spread = (
        np.moveaxis(part, 2, 0) for part in (values[..., :-2], values[..., -2], values[..., -1])
    )
    slopes = shared[..., kernel.SLOPES : kernel.SLOPES + len(points.covariates)]
    x_origin = bayes_data.x_origin(points, grouping)
    y_origin = points.y.mean() - slopes @ points.covariates.mean(axis=1)
    intercepts = (
        y_origin[..., None] + own[kernel.HEIGHT] - own[kernel.EXPONENT] * (own[kernel.X_MEAN] + x_origin)
    )
    exponent = common[kernel.EXPONENT]
    scalars, vectors = {"exponent": exponent}, {}
    if grouping.count > 1:
        scalars |= {
            "exponent_sd": spread[kernel.EXPONENT],
            "exponent_new_group": np.random.default_rng(seed).normal(exponent, spread[kernel.EXPONENT]),
            "exponent_between": shared[..., kernel.BETWEEN],
            "between_sd": spread[kernel.HEIGHT],
            "log10_intercept": y_origin + common[kernel.HEIGHT] - exponent * x_origin,
        }
        vectors = {
            "group_exponent": own[kernel.EXPONENT],
            "group_log10_intercept": intercepts,
            "group_sigma": np.exp(own[kernel.LOG_SIGMA]),
        }
    else:
        scalars["log10_intercept"] = intercepts[..., 0]
    scalars |= {name: slopes[..., position] for position, name in enumerate(terms.covariate_parameters)}
    scalars["sigma"] = np.exp(common[kernel.LOG_SIGMA])
    if shared[..., kernel.NU].any():
        scalars["nu"] = shared[..., kernel.NU]
    if own[kernel.LOG_X_SD].any():
        vectors["x_mean"] = own[kernel.X_MEAN] + x_origin
        vectors["x_sd"] = np.exp(own[kernel.LOG_X_SD])
        vectors["x_slopes"] = shared[..., kernel.SLOPES + len(points.covariates) :]
    return scalars, vectors


def _group_table(labels: list[Any], grouping: Groups, vectors: sampling.Draws, level: float) -> pd.DataFrame:
    table = pd.DataFrame({"series": labels, "n": grouping.sizes()})
    for name in ("exponent", "log10_intercept", "sigma"):
        limits = sampling.central_interval(vectors[f"group_{name}"], level)
        table[[name, f"{name}_lower", f"{name}_upper"]] = limits.T
    return table


def _probabilities(scalars: sampling.Draws, against: tuple[float, ...]) -> dict[str, float]:
    exponent = scalars["exponent"]
    found = {f"exponent < {value:g}": float((exponent < value).mean()) for value in against}
    if "exponent_between" in scalars:
        found["exponent < exponent_between"] = float((exponent < scalars["exponent_between"]).mean())
    return found


def _doubts(groups: int, reliability: float) -> list[Flag]:
    flags = []
    if 1 < groups < _FEW_GROUPS:
        message = (
            f"With {groups} groups, the spread of the exponent and the slope between groups depend "
            "much on their priors. Try another prior on that spread, as in --prior exponent_sd=0.2 (priors= in Python)."
        )
        flags.append(Flag("few_groups", message))
    if reliability < _LOW_RELIABILITY:
        message = (
            f"The stated error makes up {percent(1 - reliability)} of the variance of log10 x, so the "
            "exponent depends heavily on its being right. Try other values of --x-error (x_error=)."
        )
        flags.append(Flag("large_x_error", message))
    return flags


def _with_loo(fit: BayesianPowerLawFit) -> BayesianPowerLawFit:
    # Every draw of every point at once would not fit in memory for a large table.
    blocks = np.array_split(np.arange(fit.n), -(-fit.n // _POINTS_A_BLOCK))
    scores, counts = zip(*(sampling.loo(fit._log_likelihood(rows)) for rows in blocks), strict=True)
    pointwise, unreliable = np.concatenate(scores), sum(counts)
    message = (
        "The leave-one-out score is unreliable, because the posterior leans heavily on "
        f"{counted(unreliable, 'point')} (high Pareto k). "
        "The estimates stand, but look for outliers and for very small groups."
    )
    return dataclasses.replace(
        fit,
        elpd_loo=float(pointwise.sum()),
        elpd_loo_se=float(np.sqrt(fit.n * pointwise.var())),
        flags=fit.flags + (Flag("loo_unreliable", message),) * bool(unreliable),
    )
