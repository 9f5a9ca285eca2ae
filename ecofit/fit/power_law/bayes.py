"""Sampling the posterior of a power law."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, resolve_seed
from ecofit.core.flags import Flag
from ecofit.core.text import counted, percent
from ecofit.errors import InputError
from ecofit.fit import sampling
from ecofit.fit.power_law import bayes_data, bayes_model
from ecofit.fit.power_law.api import AGAINST, check_options, fit_reading
from ecofit.fit.power_law.bayes_result import BayesianPowerLawFit
from ecofit.fit.power_law.points import (
    Covariates,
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
_LIKELIHOOD = (
    "group_exponent",
    "group_height",
    "group_sigma",
    "group_x_mean",
    "group_x_sd",
    "slopes",
    "x_slopes",
    "nu",
)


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
    """The posterior of y = c·x^k, by PyMC. The first call of each kind takes some seconds to compile.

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
    priors
        Any of ``{"exponent": (mean, SD), "exponent_sd": scale, "sigma": scale}``, the last two for
        half-normals. The defaults are wide, and the result lists them.
    draws, tune, chains, target_accept, seed
        The sampler's settings, as in PyMC.
    """
    check_choice("scatter", scatter, SCATTERS)
    settings: dict[str, Any] = {
        "draws": draws,
        "tune": tune,
        "chains": chains,
        "target_accept": target_accept,
    }
    sampling.check_settings(**settings)
    seed = resolve_seed(seed)
    reading = read_points(x, y, covariates=covariates, log_covariates=log_covariates, logged=logged)
    plain = fit_reading(reading, check_options(reading, "ols", False, against, level))
    points, terms = reading.rows.take(reading.usable), reading.terms
    grouping, labels = _grouping(groups, reading)
    errors = {
        name: bayes_data.error_sds(given, name, reading)
        for name, given in (("x_error", x_error), ("y_error", y_error))
    }
    data = bayes_data.model_data(bayes_data.centred_points(points, grouping, **errors), grouping)
    data |= bayes_data.resolve_priors(priors, points)
    structure = bayes_model.Structure(
        grouping.count, len(points.covariates), scatter == "student-t", bool(errors["x_error"].any())
    )
    model, needed = bayes_model.compiled(structure)
    sample = model.sample(seed=seed, data={name: np.asarray(data[name]) for name in needed}, **settings)
    internal = {name: values for name, values in sample.draws.items() if not name.startswith("free_")}
    internal.setdefault("group_x_mean", np.broadcast_to(data["mean_x"], internal["group_height"].shape))
    scalars, vectors = _named_draws(internal, data, points, terms, seed)
    diagnostics = sampling.diagnose(sampling.Sample(scalars | vectors, sample.stats))
    carried = {"rows_left_out", "narrow_range"} | (set() if labels else {"few_points", "curved"})
    fit = BayesianPowerLawFit(
        params=sampling.summarise(scalars, plain.level),
        n=plain.n,
        level=plain.level,
        scatter=scatter,
        groups=_group_table(labels, grouping, vectors, plain.level) if labels else None,
        probabilities=_probabilities(scalars, plain.against),
        least_squares=plain.params.loc[["exponent"]],
        priors=bayes_data.describe_priors(data, structure, terms),
        diagnostics=diagnostics,
        seed=seed,
        n_missing=plain.n_missing,
        n_non_positive=plain.n_non_positive,
        draws=scalars | vectors,
        sample_stats=sample.stats,
        likelihood_draws={name: internal[name] for name in _LIKELIHOOD if name in internal},
        point_groups=grouping.codes,
        flags=(*diagnostics._flags(), *_doubts(structure, data), *(f for f in plain.flags if f in carried)),
        **errors,
        **data_fields(points, terms, plain.against),
    )
    return _with_loo(fit)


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
    internal: sampling.Draws, data: Mapping[str, Any], points: Points, terms: Terms, seed: int
) -> tuple[sampling.Draws, sampling.Draws]:
    """The parameters that users see, with the centring undone: single numbers, then those of the groups."""
    exponent = internal["exponent"]
    slopes = internal.get("slopes", np.empty((*exponent.shape, 0)))
    origin = points.y.mean() - slopes @ points.covariates.mean(axis=1)
    means = internal["group_x_mean"] + points.x.mean()
    intercepts = origin[..., None] + internal["group_height"] - internal["group_exponent"] * means
    scalars = {"exponent": exponent}
    vectors = {}
    if "exponent_sd" in internal:
        spread = internal["exponent_sd"]
        scalars |= {
            "exponent_sd": spread,
            "exponent_new_group": np.random.default_rng(seed).normal(exponent, spread),
            "exponent_between": internal["exponent_between"],
            "between_sd": internal["height_sd"],
            "log10_intercept": origin + internal["height"] - exponent * (data["x_centre"] + points.x.mean()),
        }
        vectors = {name: internal[name] for name in ("group_exponent", "group_sigma")}
        vectors["group_log10_intercept"] = intercepts
    else:
        scalars["log10_intercept"] = intercepts[..., 0]
    scalars |= {name: slopes[..., position] for position, name in enumerate(terms.covariate_parameters)}
    return scalars | {name: internal[name] for name in ("sigma", "nu") if name in internal}, vectors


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


def _doubts(structure: bayes_model.Structure, data: Mapping[str, Any]) -> list[Flag]:
    flags = []
    if 1 < structure.groups < _FEW_GROUPS:
        message = (
            f"With {structure.groups} groups, the spread of the exponent and the slope between groups depend "
            "much on their priors. Try another prior on exponent_sd."
        )
        flags.append(Flag("few_groups", message))
    if data["reliability"] < _LOW_RELIABILITY:
        message = (
            f"The stated error makes up {percent(1 - data['reliability'])} of the variance of log10 x, so the "
            "exponent depends heavily on its being right. Try other values of x_error."
        )
        flags.append(Flag("large_x_error", message))
    return flags


def _with_loo(fit: BayesianPowerLawFit) -> BayesianPowerLawFit:
    # Every draw of every point at once would not fit in memory for a large table.
    blocks = np.array_split(np.arange(fit.n), -(-fit.n // _POINTS_A_BLOCK))
    parts = [sampling.loo(fit._log_likelihood(rows)) for rows in blocks]
    pointwise, unreliable = (
        np.concatenate([part.pointwise for part in parts]),
        sum(p.unreliable for p in parts),
    )
    message = (
        f"elpd_loo is unreliable, because the posterior leans heavily on {counted(unreliable, 'point')} (high "
        "Pareto k). The estimates stand, but look for outliers and for very small groups."
    )
    return dataclasses.replace(
        fit,
        elpd_loo=float(pointwise.sum()),
        elpd_loo_se=float(np.sqrt(fit.n * pointwise.var())),
        flags=fit.flags + (Flag("loo_unreliable", message),) * bool(unreliable),
    )
