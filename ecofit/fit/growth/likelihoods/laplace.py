"""The Laplace approximation to a state-space likelihood, in time linear in the length of the series.

It is exact for a law that is linear in ln N, with lognormal error. The Hessian of a path is banded, and those of
all the rows go end to end into one call of LAPACK.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from ecofit.fit.growth.likelihoods.counts_and_start import Counts, Setting
from ecofit.fit.growth.likelihoods.time_steps import Steps
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.load.census.records import Floats

_NEWTON_STEPS, _SETTLED, _LONGEST_MOVE = 12, 1e-4, 1.5
# Where curved dynamics cancel nearly all of a state's precision, the approximation has a false spike.
_SMALLEST_PIVOT = 0.1


class Laplace(NamedTuple):
    """A *path* is the state at every time, followed by each step's noise over σ².

    Carrying the second as an unknown of its own keeps Newton's method quick as σ nears 0.
    """

    model: GrowthModel
    steps: Steps
    counts: Counts

    def first_paths(self, count: int) -> Floats:
        return np.tile(np.append(self.steps.guess, 0 * self.steps.removals), (count, 1))

    def loglik(self, setting: Setting, paths: Floats) -> tuple[Floats, Floats]:
        """The log-likelihoods and the likeliest paths, sought from those given. It is −∞ where none is found."""
        length, rows, own = self.steps.guess.size, np.arange(len(paths)), setting
        x, force, settled = paths[:, :length].copy(), paths[:, length:].copy(), []
        for done in range(_NEWTON_STEPS):
            noise, pulls, slope, plain, band = self._expand(own, x, force)
            sound = _factor(band, plain, slope)
            move = -_solve(band, slope)
            longest = np.abs(move).max(axis=1, keepdims=True)
            force = (
                noise + sum(pull * move[:, at] for at, pull in zip(self._spans, pulls, strict=True))
            ) / own.process
            ended = (longest[:, 0] < _SETTLED) & (done > 0)
            if (at := np.flatnonzero(ended & sound)).size:
                parts = rows, x, noise, slope, move, force, band[0], plain.swapaxes(0, 1)
                settled.append([part[at] for part in parts])
            if ended.all():
                break
            if longest.max() > _LONGEST_MOVE:
                move *= np.minimum(_LONGEST_MOVE / longest, 1)
                force *= longest <= _LONGEST_MOVE
            x += move
            if ended.any():
                at = np.flatnonzero(~ended)
                rows, x, force, own = rows[at], x[at], force[at], own.take(at)
        loglik, paths = np.full(len(paths), -np.inf), paths.copy()
        if settled:
            rows, x, noise, slope, move, force, pivots, plain = map(
                np.concatenate, zip(*settled, strict=True)
            )
            cost = self._cost(setting.take(rows), x, noise) + (slope * move).sum(axis=1) / 2
            loglik[rows] = -cost - _log_determinant(pivots, plain.swapaxes(0, 1)) / 2
            paths[rows] = np.hstack([x + move, force])
        return np.where(loglik < np.inf, loglik, -np.inf), paths

    def draw_states(self, setting: Setting, paths: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Whole paths from the normal approximation about the likeliest ones, as (row, time, draw)."""
        x, force = np.hsplit(paths, [self.steps.guess.size])
        _, _, slope, band, _ = self._expand(setting, x, force)
        _factor(band, band.copy(), slope)
        noise = rng.standard_normal((x.size, count // 2))
        offsets = lapack.dtbtrs(band.reshape(len(band), -1), noise, uplo="L", trans="T")[0].reshape(
            *x.shape, -1
        )
        return x[..., None] + np.concatenate([offsets, -offsets], axis=2)

    @property
    def _spans(self) -> list[slice]:
        """The times at which the steps end, at which they start, and at each lag before that."""
        first, length = self.model._lags + 1, self.steps.guess.size
        return [slice(first - back, length - back) for back in range(first + 1)]

    def _restored(self, x: Floats) -> Floats:
        """What the state at the end of each step gains when removals are put back."""
        return np.asarray(np.log1p(self.steps.removals * np.exp(-x[:, self._spans[0]])))

    def _expand(
        self, setting: Setting, x: Floats, force: Floats
    ) -> tuple[Floats, list[Any], Floats, Floats, Floats]:
        """Each step's noise and its slopes in ``_spans``; the cost's gradient; its Hessian without and with the
        curvature of the law, each as (diagonal, row, time)."""
        spans, precision = self._spans, 1 / setting.process
        states = [x[:, at] for at in spans[1:]]
        growth, slopes, curvatures = flow.step(
            self.model, setting.values, states, self.steps.inputs, self.steps.duration
        )
        noise, pulls = (
            x[:, spans[0]] - states[0] - growth,
            [1.0, -1 - slopes[0], *(-slope for slope in slopes[1:])],
        )
        plain = np.zeros((len(spans), *x.shape))
        slope, plain[0] = self.counts.slopes(x, setting.counting)
        bends = {(i + 1, j + 1): -curvature for (i, j), curvature in curvatures.items()}
        if self.model.removals:
            restored = self._restored(x)
            noise, pulls[0] = noise + restored, np.exp(-restored)
            bends[0, 0] = pulls[0] * (1 - pulls[0])
            slope[:, spans[0]] += pulls[0] - 1
            plain[0, :, spans[0]] += bends[0, 0]
        if setting.settled:
            first_slope, first_curvature = setting.settled.slopes(x[:, :1])
            slope[:, :1] += first_slope
            plain[0, :, :1] += first_curvature
        for later, pull in enumerate(pulls):
            weighted = pull * precision
            slope[:, spans[later]] += weighted * noise
            for earlier in range(later, len(spans)):
                plain[earlier - later, :, spans[earlier]] += weighted * pulls[earlier]
        band = plain.copy()
        for (later, earlier), bend in bends.items():
            band[earlier - later, :, spans[earlier]] += force * bend
        return noise, pulls, slope, plain, band

    def _cost(self, setting: Setting, x: Floats, noise: Floats) -> Floats:
        cost = (noise * noise / setting.process + np.log(setting.process)).sum(axis=1) / 2
        cost += self.counts.cost(x, setting.counting).sum(axis=1) + self.counts.constant(setting.counting)
        if self.model.removals:
            cost += self._restored(x).sum(axis=1)
        if setting.settled:
            cost += setting.settled.cost(x[:, :1])[:, 0]
        return np.asarray(cost - (self.model._lags + 1) * math.log(2 * math.pi) / 2)


def _factor(band: Floats, spare: Floats, slope: Floats) -> np.ndarray:
    """Factor each row's Hessian in place, and say which were positive definite.

    Another is replaced by its ``spare``, which still leads downhill. Failing that it gets no slope, and so ends.
    """
    length, failures = band.shape[2], np.zeros(len(slope), dtype=int)
    hopeless = ~(np.abs(band[0].sum(axis=1)) + np.abs(slope.sum(axis=1)) < 1e60)
    unit, flat, row = np.eye(len(band), 1), band.reshape(len(band), -1), 0
    if np.count_nonzero(hopeless):
        band[:, hopeless], slope[hopeless], failures[hopeless] = unit[:, None], 0, 2
    while True:
        rest = flat[:, row * length :]
        # A tridiagonal matrix has a routine of its own, as LDL′, which is several times as quick.
        if len(band) == 2:
            failed = lapack.dpttrf(rest[0], rest[1, :-1], overwrite_d=True, overwrite_e=True)[2]
        else:
            factored, failed = lapack.dpbtrf(rest, lower=1)
            finished = (failed - 1) // length * length if failed else None
            rest[:, :finished] = factored[:, :finished]
        if not failed:
            return np.asarray(failures == 0)
        row += (failed - 1) // length
        failures[row] += 1
        band[:, row], slope[row] = (spare[:, row], slope[row]) if failures[row] == 1 else (unit, 0)


def _solve(factors: Floats, slope: Floats) -> Floats:
    flat = factors.reshape(len(factors), -1)
    if len(factors) == 2:
        return np.reshape(lapack.dpttrs(flat[0], flat[1, :-1], slope.ravel())[0], slope.shape)
    return np.reshape(lapack.dpbtrs(flat, slope.ravel(), lower=1)[0], slope.shape)


def _log_determinant(pivots: Floats, plain: Floats) -> Floats:
    plain, power = np.ascontiguousarray(plain), 1 if len(plain) == 2 else 2
    _factor(plain, plain, np.zeros(plain.shape[1:]))
    return np.asarray(np.log(np.maximum(pivots**power, _SMALLEST_PIVOT * plain[0] ** power)).sum(axis=1))
