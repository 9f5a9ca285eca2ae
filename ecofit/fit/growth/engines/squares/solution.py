"""The best fit to each data set, with its limits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ecofit.fit.growth.engines.squares.allowance import Allowance, allowance
from ecofit.fit.growth.engines.squares.descent import Descent, descend, slopes
from ecofit.fit.growth.engines.squares.limits import trace
from ecofit.fit.growth.likelihoods.squares import Squares
from ecofit.fit.growth.model.growth_model import Values
from ecofit.load.census.records import Floats

# Rounds of descent, the share of the sum of squares worth gaining, and the share of each set's starts that go on.
_STAGES = ((6, 1e-4, 0.5), (14, 1e-5, 0.0))


class Solution:
    """``best`` has a row for each data set. ``known`` is every position met, as (point, data set, coordinate).

    ``hints`` are more places to start, and replace the problem's own guesses if they are ``enough``.
    """

    def __init__(self, problem: Squares, hints: Sequence[Values] = (), *, enough: bool = False) -> None:
        self.problem, own = problem, [] if enough else [problem.guesses]
        given = (problem.model.parameters or {}).items()
        chosen = {name: setting["start"] for name, setting in given if "start" in setting}
        starts = [*own, *({**guess, **chosen} for guess in own if chosen), *hints]
        self.known = np.concatenate([problem.position({**problem.guesses, **start}) for start in starts])
        self._settle(self.known)

    @cached_property
    def names(self) -> list[str]:
        return [*self.problem.scales, *self.problem.derived]

    @property
    def values(self) -> dict[str, Floats]:
        """Every parameter, with one value a data set."""
        with np.errstate(all="ignore"):
            return self.problem.values(self.best.position, self.problem.sets)

    @property
    @np.errstate(all="ignore")
    def expected(self) -> Floats:
        sets = self.problem.sets[None]
        return np.asarray(
            self.problem.expected(self.problem.values(self.best.position[None], sets), sets)[:, 0]
        )

    @property
    @np.errstate(all="ignore")
    def estimates(self) -> dict[str, Floats]:
        """The parameters, what follows from them, and the noise."""
        problem, values = self.problem, self.values
        found = (
            values
            | problem.derive(values, problem.sets, self.expected)
            | problem.scatter.noise(self.best.squares)
        )
        return {name: value + np.zeros(problem.sets.size) for name, value in found.items()}

    @property
    def loglik(self) -> Floats:
        return self.problem.scatter.loglik(self.best.squares)

    def allowance(self, level: float, *, dependent: bool = True) -> Allowance:
        problem, scatter = self.problem, self.problem.scatter

        def both(position: Floats, sets: Any) -> Floats:
            return np.concatenate(problem.measures(position, sets, self.names))

        parts = np.split(slopes(both, self.best.position, problem.sets), [len(scatter.used)])
        parts[0][:, 1:] *= scatter.steadiness(self.expected)[:, None]
        at_bound = (np.abs(self.best.position - problem.bounds) < 1e-6).any(axis=0)
        return allowance(problem, np.nan_to_num(parts[0]), parts[1], at_bound, level, dependent=dependent)

    @np.errstate(all="ignore")
    def limits(self, allowed: Allowance, names: Sequence[str] | None = None) -> dict[str, Floats]:
        """Each quantity's lower and upper limit, as (side, data set). The search may come upon a better fit."""
        problem, names = self.problem, self.names if names is None else names
        rows, scales = [self.names.index(name) for name in names], {**problem.scales, **problem.derived}
        for _ in range(3):
            found = trace(problem, names, self.known, allowed.rise[rows], allowed.width[rows])
            self.known = np.concatenate([self.known, found.position])
            if not (found.squares < self.best.squares - 1e-3 * allowed.rise.min(axis=0)).any():
                break
            self._settle(np.concatenate([self.best.position[None], found.position]))
        return {
            name: np.clip(
                scales[name].value(found.z[:, at], problem.sets), scales[name].least, scales[name].most
            )
            for at, name in enumerate(names)
        }

    @np.errstate(all="ignore")
    def profile(self, name: str, values: Floats) -> Floats:
        """How far the sum of squares rises with a parameter held at each of these values, as (value, data set)."""
        problem, at = self.problem, self.names.index(name)
        places = problem.scales[name].z(values, problem.sets) + 0 * problem.sets
        bounds = np.repeat(problem.bounds[:, None], len(places), axis=1)
        bounds[..., at] = places
        nearest = np.abs(self.known[:, None, :, at] - places).argmin(axis=0)
        position, squares = self.known[nearest, problem.sets], np.full(places.shape, np.inf)
        # The profile may pass from one valley to another, so each value also starts from its neighbours' fits.
        for shift in (0, None, 1, -1, 3, -3):
            starts = self.best.position + 0 * position if shift is None else np.roll(position, shift, axis=0)
            found = self._descend(starts, bounds, 25, 1e-5)
            better = found.squares < squares
            position[better], squares[better] = found.position[better], found.squares[better]
        self.known = np.concatenate([self.known, position])
        if (squares < self.best.squares).any():
            self._settle(
                np.concatenate(
                    [self.best.position[None], position[squares.argmin(axis=0), problem.sets][None]]
                )
            )
        return np.asarray(np.maximum(squares - self.best.squares, 0))

    def _settle(self, starts: Floats) -> None:
        problem, sets = self.problem, self.problem.sets
        for rounds, tolerance, share in _STAGES:
            bounds = np.repeat(problem.bounds[:, None], len(starts), axis=1)
            found = self._descend(starts, bounds, rounds, tolerance)
            order = np.argsort(found.squares, axis=0, kind="stable")
            starts = found.position[order[: max(round(share * len(starts)), 1)], sets]
            self.known = np.concatenate([self.known, found.position])
        self.best = Descent(*(part[order[0], sets] for part in found))
        if problem.model.law == "theta-logistic" and "theta" in problem.scales:
            # A curve may fit better still with a sharp corner, over a ridge or at the end of a long one.
            cornered = problem.bounds.copy()
            cornered[0, :, 0] = cornered[1, :, 0]
            self._improve(cornered, 10, 1e-5)
        self._improve(problem.bounds, 300, 1e-10)
        self.known = np.concatenate([self.known, self.best.position[None]])

    def _improve(self, bounds: Floats, rounds: int, tolerance: float) -> None:
        """Descend again from each best fit."""
        found = self._descend(self.best.position[None], bounds[:, None], rounds, tolerance)
        better = found.squares[0] <= self.best.squares * (1 + 1e-12)
        for whole, (part,) in zip(self.best, found, strict=True):
            whole[better] = part[better]

    def _descend(self, starts: Floats, bounds: Floats, rounds: int, tolerance: float) -> Descent:
        """From starts that are (point, data set)."""
        problem, size = self.problem, starts.shape[2]
        found = descend(
            lambda position, rows: problem.residuals(position, rows % problem.sets.size),
            starts.reshape(-1, size),
            bounds.reshape(2, -1, size),
            len(problem.scatter.used),
            rounds=rounds,
            tolerance=tolerance,
        )
        return Descent(*(part.reshape(*starts.shape[:2], *part.shape[1:]) for part in found))
