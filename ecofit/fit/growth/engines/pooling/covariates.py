"""Covariates as the filters take them. A *push* is their effect, β·z, on one step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.growth.engines.pooling.grid import LONGEST_BRIDGE
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.inputs import inputs_at
from ecofit.load.census.records import Census, Floats, Ints

_ROUNDING = 1e-9


class LogCounts(NamedTuple):
    """One series' positive counts as centred logarithms, and the steps since the one before: whole, for a map.

    ``covariates[t, k]`` holds those of the k-th step towards count t, less their means in the series. At k = 0
    are those of the first step after it.
    """

    values: Floats
    gaps: Any
    covariates: Floats


class Pushes(NamedTuple):
    """The coefficients ``beta``, and what they imply for a series' start.

    Before its first count a series is taken to have felt a steady push, ``lasting`` · its first covariates,
    and random ones of SD ``jostle``. Noise scales are chosen to suit the coefficients ``near``.
    """

    beta: Floats
    near: Floats
    lasting: Floats
    jostle: float

    def on(self, series: LogCounts) -> Floats:
        """As (count, step), with the steady push before a fresh start at step 0."""
        return np.column_stack([series.covariates[:, 0] @ self.lasting, series.covariates[:, 1:] @ self.beta])


def covariates_by_count(model: GrowthModel, census: Census, gaps: Ints, *, bridged: bool) -> Floats:
    """``LogCounts.covariates``. Steps within a gap need values only if it is ``bridged``."""
    steps, spans = census._positions(), np.where(gaps <= (LONGEST_BRIDGE if bridged else 1), gaps, 0)
    count, step = np.nonzero(np.arange(LONGEST_BRIDGE) < spans[:, None])
    times = np.interp(steps[census.abundance > 0][count - 1] + step, steps, census.time)
    values = np.column_stack(list(inputs_at(model, census, times).values()))
    values = (values - values.mean(axis=0)) * (np.ptp(values, axis=0) > 0)
    found = np.zeros((gaps.size, 1 + LONGEST_BRIDGE, values.shape[1]))
    found[count, 1 + step] = values
    found[:, 0] = values[np.minimum(np.searchsorted(count, np.arange(gaps.size), "right"), count.size - 1)]
    return found


def pushes_near(series: list[LogCounts], near: Floats, betas: Floats) -> list[Pushes]:
    """One for each row of ``betas``. The past of each covariate is told by its autocorrelation.

    That is right for independent values and for a steady trend, and in between for a return rate of 1/2.
    """
    pairs = [one.covariates[np.flatnonzero(one.gaps[:-1] == 1) + np.array([[0], [1]]), 1] for one in series]
    followed = np.concatenate([one.gaps[1:][one.gaps[:-1] == 1] == 1 for one in series])
    earlier, later = np.concatenate(pairs, axis=1)[:, followed]
    memory = np.clip((earlier * later).sum(axis=0) / ((later**2).sum(axis=0) + 1e-300), 0, 1)
    surprises = (earlier - memory * later) / (1 - memory / 2) @ near
    jostle = float(surprises.std()) if surprises.size else 0.0
    return [Pushes(beta, near, beta * memory / (2 - memory), jostle) for beta in betas]


def rough_coefficients(series: list[LogCounts], names: Sequence[str]) -> tuple[Floats, Floats]:
    """Estimates and their covariance, by least squares with a Gompertz line for each series."""
    unexplained = []
    for values, gaps, covariates in series:
        at = np.flatnonzero(gaps == 1)
        line = np.column_stack([np.ones(at.size), values[at - 1]])
        own = np.column_stack([values[at], covariates[at, 1]])
        unexplained.append(own - line @ np.linalg.lstsq(line, own)[0])
    noise = np.array([own[:, 0].std() for own in unexplained])
    noise = np.maximum(noise, max(np.median(noise) / 3, _ROUNDING))
    growth, design = np.hsplit(np.vstack([own / sd for own, sd in zip(unexplained, noise, strict=True)]), [1])
    sizes = np.linalg.norm(design, axis=0)
    if not sizes.all():
        raise InputError(
            f"{names[sizes.argmin()]!r} never changes within a series, so its effect cannot be told from K. "
            "Leave it out."
        )
    correlation = design.T @ design / np.outer(sizes, sizes)
    if np.linalg.eigvalsh(correlation)[0] < _ROUNDING:
        raise InputError(f"The effects of {listed(map(repr, names))} cannot be told apart. Leave one out.")
    covariance = np.linalg.inv(correlation) / np.outer(sizes, sizes)
    return covariance @ design.T @ growth[:, 0], covariance
