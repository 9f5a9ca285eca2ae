"""Scoring the patterns whose forecast is an exponent."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ecofit.core.flags import Flag
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.power_law import PowerLawFit, fit_power_law
from ecofit.fit.power_law.points import Floats, read_points
from ecofit.fit.scaling.batch import line_flags
from ecofit.fit.scaling.taylor_nulls import sampled_exponent
from ecofit.fit.scaling.taylor_results import TaylorFit
from ecofit.predict.contenders import INPUTS, LOGISTIC, MODELS, SUBLINEAR, TRADE_OFF, names_of
from ecofit.predict.forecasts import run_once
from ecofit.predict.parameters import GroupParameters
from ecofit.predict.verdicts import GAP, Line, Score, curves_table, standing
from ecofit.theory.fluctuating.moments import NOISES

# A forecast exponent, and the lowest and highest that the contender's own assumptions allow.
Span = tuple[float, float, float]
Items = tuple[tuple[str, Any], ...]

# Correlation times, in units of 1/r, far shorter and far longer than any species' recovery.
_EXTREME_TIMES = (1e-3, 1e4)
# Simulated communities give exponents this near the closed forms, so no forecast is held to less.
_EXPONENT_TOLERANCE = 0.02
# Over four decades of the mean, a bend below this keeps within a factor of 1.1 of a straight line.
_STRAIGHT = 0.01
_COEXISTING = (
    "The series include species that live together. Between ecosystems the sublinear exponent is the lower, but "
    "between coexisting species the logistic one is, so each forecast's range covers both and a tie is likely."
)


class Shape(NamedTuple):
    """A forecast on log-log axes: its slope, and the coefficient of (log10 x)²."""

    exponent: float
    bend: float


def score_input(pattern: str, line: PowerLawFit, basis: str, group: GroupParameters) -> Line:
    exponents = {model: _shape(pattern, model, group).exponent for model in MODELS}
    return _score(pattern, line, {model: (value,) * 3 for model, value in exponents.items()}, basis)


def score_taylor(
    fit: TaylorFit,
    group: GroupParameters,
    *,
    min_present: int,
    noise: str | None,
    seed: int,
    clumped: bool = False,
) -> Line:
    """Each forecast is put through the data's own sampling, which bends the exponent."""
    pattern = "temporal-taylor" if fit.over == "time" else "taylor"
    points = fit.points
    sharing = points.duplicated("plot") if fit.over == "time" and "plot" in points else points.index > 0
    coexisting = "species" in points and points["species"].nunique() > 1 and bool(sharing.any())

    @functools.cache
    def as_sampled(exponent: float) -> float:
        return sampled_exponent(points, exponent, counts=fit.counts, min_present=min_present, seed=seed)

    spans, bends = {}, {}
    for model in MODELS:
        exponents, bends[model] = np.array(_taylor_forecasts(pattern, model, group, noise, coexisting)).T
        # Clumping adds a variance in proportion to the squared mean, which draws any exponent towards 2.
        values = exponents[0], np.nanmin(exponents), np.nanmax(exponents), *[2.0] * (clumped and fit.counts)
        sampled = [as_sampled(round(float(value), 2)) for value in values]
        spans[model] = sampled[0], min(sampled), max(sampled)
    line = _score(pattern, fit.line, spans, counted(fit.n, "series", "series"))
    remark = _expected_bend(fit, {model: bends[model] for model in standing(line)})
    # The forecasts went through the same counting.
    explained = ["small_counts", *["curved"] * bool(remark)]
    return dataclasses.replace(
        line,
        overlay=line.overlay | {"x_label": "Mean", "y_label": f"Variance over {fit.over}"},
        flags=tuple(flag for flag in fit.flags if flag not in explained)
        + (Flag("coexisting_species", _COEXISTING),) * coexisting,
        across_species=coexisting,
        remark=remark,
    )


def _taylor_forecasts(
    pattern: str, model: str, group: GroupParameters, noise: str | None, coexisting: bool
) -> list[Shape]:
    """They cover what no side has pinned down: the environment, and an unmeasured sublinear death rate."""
    deathless = dataclasses.replace(group, death_share=0.0)  # type: ignore[type-var]
    groups = [group, deathless] if model == SUBLINEAR and group.death_share is not None else [group]
    if pattern == "taylor":
        # From patch to patch, competitors move a sublinear species by a factor and a logistic one by an amount.
        among_patches = [Shape(2.0 if model == SUBLINEAR else 0.0, 0.0)] * coexisting
        return [_shape(pattern, model, one) for one in groups] + among_patches
    return [
        _shape(pattern, model, one, across=across, noise=kind, correlation_time=time)
        for one, across in [(one, "ecosystems") for one in groups] + [(group, "species")] * coexisting
        for kind in ([noise] if noise else NOISES)
        for time in (1.0, *(time / group.r for time in _EXTREME_TIMES))
    ]


def _expected_bend(fit: TaylorFit, bends: dict[str, Floats]) -> str:
    """A sentence if the points bend, and do so the way that counting or one of these contenders forecasts."""
    if "curved" not in fit.flags:
        return ""
    side = np.sign(fit.line.to_frame().at[0, "curvature"])
    if side > 0 and "small_counts" in fit.flags:
        cause = "small counts make them"
    elif models := [model for model, own in bends.items() if (side * own > _STRAIGHT).any()]:
        cause = f"they can under {names_of(models)}"
    else:
        return ""
    return f"The points bend {'up' if side > 0 else 'down'}, as {cause}, so the exponent is an average slope."


def score_growth(
    rate: pd.Series,
    abundance: pd.Series,
    group: GroupParameters,
    *,
    mass: pd.Series | None,
    plots: Any,
    clusters: Any,
    reliability: float,
    level: float,
) -> Line:
    """The exponent of abundance on growth rate within communities, at equal body mass if that is known."""
    reading = read_points(rate, abundance, log_covariates=mass, clusters=clusters)
    points, plots = reading.rows.take(reading.usable), plots[reading.usable]
    logs = pd.DataFrame(np.vstack([points.x, points.y, *points.covariates]).T)
    logs -= logs.groupby(plots).transform("mean")
    communities = np.unique(plots).size
    spare = len(logs) - communities - (logs.shape[1] - 1)
    if spare < 2:
        raise InputError(
            f"Only {counted(len(logs), 'row')} in {counted(communities, 'community', 'communities')} have a positive "
            "growth rate and abundance, which is too few for a slope within communities. Add species, or give --pool."
        )
    sizes = None if mass is None else {"mass": 10 ** logs[2]}
    line = fit_power_law(
        10 ** logs[0], 10 ** logs[1], log_covariates=sizes, clusters=points.clusters, level=level
    )
    values = {model: _shape("growth-abundance", model, group).exponent for model in MODELS}
    # Error in the growth rates flattens the slope. Capacities unrelated to growth flatten the plain logistic's too.
    spans = {
        SUBLINEAR: (values[SUBLINEAR], reliability * values[SUBLINEAR], values[SUBLINEAR]),
        LOGISTIC: (values[LOGISTIC], 0.0, values[LOGISTIC]),
        TRADE_OFF: (values[TRADE_OFF], values[TRADE_OFF], reliability / (group.k - 1)),
    }
    basis = (
        f"{line.n:,} species"
        if communities == 1
        else f"{line.n:,} populations in {communities:,} communities"
    )
    # The communities' means were fitted too, which cluster-robust errors need not be told.
    scored = _score("growth-abundance", line, spans, basis, spare if clusters is None else None)
    # Every contender forecasts a narrow range of rates, and the logistic ones a curve.
    flags = [flag for flag in scored.flags if flag in ("few_points", "few_clusters")]
    if left_out := int((~reading.usable).sum()):
        flags.append(
            Flag("rows_left_out", f"Rows with a missing or non-positive value were left out: {left_out:,}.")
        )
    if mass is None:
        message = "No masses were given. Small species are both fast and numerous, which alone gives a positive slope."
        flags.append(Flag("mass_not_controlled", message))
    labels = {
        "x_label": "Relative growth rate",
        "y_label": "Relative abundance" + ", at equal mass" * (mass is not None),
    }
    return dataclasses.replace(scored, overlay=scored.overlay | labels, flags=tuple(flags))


def _shape(pattern: str, model: str, group: GroupParameters, **environment: Any) -> Shape:
    if pattern in INPUTS:
        # These closed forms do not depend on the death rate, but need some.
        group = dataclasses.replace(group, death_share=0.1)  # type: ignore[type-var]
    return _closed_form(pattern, model, tuple(vars(group).items()), tuple(environment.items()))


@functools.lru_cache(maxsize=1024)
def _closed_form(pattern: str, model: str, group: Items, environment: Items) -> Shape:
    _, quantities, x, y = run_once(
        pattern, model, (GroupParameters(**dict(group)),), dict(environment), None
    )[0]
    bend = 0.0
    if "taylor" in pattern and x.size > 2:
        bend = np.linalg.lstsq(np.vander(np.log10(x) - np.log10(x).mean(), 3), np.log10(y), rcond=None)[0][0]
    return Shape(round(quantities["exponent"], 9), float(bend))


def _score(
    pattern: str, line: PowerLawFit, spans: dict[str, Span], basis: str, df: float | None = None
) -> Line:
    """``df`` is the residual degrees of freedom, if they are fewer than the line knows."""
    df = df or line.df
    exponent, error = (
        float(line.params.at["exponent", "estimate"]),
        line.exponent_se * math.sqrt(line.df / df),
    )
    margin = float(special.stdtrit(df, (1 + line.level) / 2)) * error
    scores = {}
    for model, (centre, lowest, highest) in spans.items():
        gap = max(lowest - exponent, exponent - highest, 0.0)
        fits = gap <= margin + _EXPONENT_TOLERANCE * ("taylor" in pattern) + 1e-9
        scores[model] = Score(centre, lowest, highest, 0.0 - gap, error, fits)
    x, y = line.log10_x, line.log10_y
    if line.log_covariates:
        # Both axes are shown net of mass, so that the slope of the cloud is the one that was fitted.
        mass = line.covariate_values[0]
        x, y = (values - np.polyval(np.polyfit(mass, values, 1), mass) for values in (x, y))
    ends = np.array([x.min(), x.max()])
    curves = {
        model: (10**ends, 10 ** (y.mean() + span[0] * (ends - x.mean()))) for model, span in spans.items()
    }
    return Line(
        pattern=pattern,
        quantity="exponent",
        n=line.n,
        basis=basis,
        observed=(exponent, exponent - margin, exponent + margin),
        scoring=GAP,
        scores=scores,
        overlay={
            "kind": "scatter",
            "x_label": line.x_label,
            "y_label": line.y_label,
            "points": pd.DataFrame({"x": 10**x, "y": 10**y}),
            "curves": curves_table(curves),
        },
        flags=line_flags(line.flags),
    )
