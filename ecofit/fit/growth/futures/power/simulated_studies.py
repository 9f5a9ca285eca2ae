"""Simulated studies, and how often their profile intervals tell two values of a parameter apart."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ecofit.fit.growth.engines.maximum.bootstrap import rss_ratios
from ecofit.fit.growth.engines.maximum.climb import NOTHING, Points, Surface, climb
from ecofit.fit.growth.engines.maximum.scan import rss_factor
from ecofit.fit.growth.futures.power.flow_density import flow_height
from ecofit.fit.growth.likelihoods.coordinates import axis_bounds, position_of, values_at
from ecofit.fit.growth.likelihoods.regression import Regression, rough_fits
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.fates import live_on
from ecofit.fit.growth.model.growth_model import TIME, Values
from ecofit.load.census.records import Floats

# Transitions fitted in one batch, which keeps the arrays small; and those that set the parameters' scales.
_BATCH, _POOLED = 5000, 300


class Study(NamedTuple):
    """Populations start at the ``dynamics``' centre, times ``depth``. The parameter ``tested`` is not ``rival``.

    Each step draws a row of ``conditions``, which are measured from their references, as are ``times``.
    """

    dynamics: Dynamics
    tested: str
    rival: float
    depth: float
    conditions: Values
    times: Floats

    @property
    def is_scanned(self) -> bool:
        """Whether the compiled scan of θ can fit it."""
        return self.dynamics.model._is_nested and self.tested == "theta"


def decision_rates(study: Study, lengths: list[int], level: float, draws: int, seed: int) -> Floats:
    """For each length, the shares of series that exclude only the rival, that exclude the truth, and that died."""
    # Every design sees the same noise, so that differences between designs are not chance.
    whole = _simulated(study, draws, np.random.default_rng(seed))
    model, rates = whole.model, []
    values = [study.dynamics.values[study.tested], study.rival]
    for n, factor in zip(lengths, rss_factor(np.array(lengths) - len(model._free), level), strict=True):
        alive = np.isfinite(whole.growth[:, :n]).all(axis=1)
        part = _part(whole, np.s_[alive, :n])
        if study.is_scanned:
            ratios = rss_ratios(part.states[0], part.growth, values)
        else:
            ratios = profile_ratios(part, study.dynamics, study.tested, study.rival)
        wrongly, rightly = ratios > factor
        rates.append([np.sum(rightly & ~wrongly), np.sum(wrongly), np.sum(~alive)])
    return np.array(rates) / draws


def _simulated(study: Study, draws: int, rng: np.random.Generator) -> Regression:
    """The counted transitions, as (series, step). Growth is NaN once the removals have taken everything."""
    dynamics, steps = study.dynamics, study.times.size
    model, lags = dynamics.model, dynamics.model._lags
    columns = {TIME: np.broadcast_to(study.times, (draws, steps))}
    if study.conditions:
        rows = rng.integers(len(next(iter(study.conditions.values()))), size=(draws, steps))
        columns |= {name: values[rows] for name, values in study.conditions.items()}
    removals = columns.get(model.removals or "", np.zeros((1, steps)))
    states = [np.full(draws, dynamics.centre + np.log(study.depth))] * (lags + 1)
    path = list(states)
    for step in range(steps):
        now = {name: columns[name][:, step] for name in model._inputs}
        states = live_on(dynamics, states, rng, now, removals[:, step])
        path.append(states[0])
    counts = np.column_stack(path) + dynamics.values["tau"] * rng.standard_normal((draws, len(path)))
    with np.errstate(all="ignore"):
        growth = np.diff(counts[:, lags:]) + np.log1p(removals * np.exp(-counts[:, lags + 1 :]))
    states = [counts[:, lags - lag : -1 - lag] for lag in range(lags + 1)]
    inputs = {name: columns[name] for name in model._inputs}
    return Regression(model, states, growth / dynamics.interval, inputs, dynamics.interval)


def profile_ratios(series: Regression, dynamics: Dynamics, tested: str, rival: float) -> Floats:
    """The least RSS of each series with ``tested`` at its true value, and at the rival, over the least of all.

    For a flow, it is the ratio that would give the same difference in log-likelihood.
    """
    (count, n), model, truth = series.growth.shape, series.model, dynamics.values
    if not count:
        return np.empty((2, 0))
    pooled = np.divmod(np.random.default_rng(0).integers(count * n, size=_POOLED), n)
    axes = rough_fits(_part(series, pooled)).axes
    bounds, at = axis_bounds(axes), model._free.index(tested)
    parts = _parts(dynamics, series.inputs) if model._is_continuous else 0

    def measure(points: Points) -> Points:
        own = _part(series, points.memory[:, 0].astype(int))
        if not parts:
            return own.surface(axes).measure(points)
        return points._replace(
            height=flow_height(own, values_at(axes, points.position), dynamics.centre, parts)
        )

    surface = Surface(measure, squares=n) if parts else series.surface(axes)._replace(measure=measure)
    pair = position_of(axes, {**truth, tested: np.array([truth[tested], rival])})
    ratios = []
    for rows in np.array_split(np.arange(count), min(count, 1 + count * n // _BATCH)):
        starts = Points.at(np.repeat(pair, rows.size, axis=0), np.tile(rows, 2)[:, None].astype(float), at)
        held = climb(surface, starts, bounds, tolerance=1e-2, rounds=25)
        free = climb(
            surface, held._replace(pinned=np.full(2 * rows.size, NOTHING)), bounds, tolerance=1e-2, rounds=25
        )
        best = free.height.reshape(2, -1).max(axis=0)
        with np.errstate(all="ignore"):
            ratios.append(np.exp(2 / n * (best - held.height.reshape(2, -1))))
    return np.hstack(ratios)


def _parts(dynamics: Dynamics, inputs: Values) -> int:
    """Enough that a departure fades by under a third in each."""
    usual = {name: column.mean() for name, column in inputs.items()}
    rate = flow.return_rate(dynamics.model, dynamics.values, dynamics.centre, usual)
    return int(np.clip(np.ceil(3 * np.nan_to_num(rate) * dynamics.interval), 2, 12))


def _part(whole: Regression, index: Any) -> Regression:
    inputs = {name: values[index] for name, values in whole.inputs.items()}
    return whole._replace(
        states=[state[index] for state in whole.states], growth=whole.growth[index], inputs=inputs
    )
