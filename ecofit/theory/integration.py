"""One run of a community's dynamics: its events, its step budget, and noticing that it has settled."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from scipy.integrate import BDF
from scipy.linalg import LinAlgWarning
from scipy.optimize import brentq

from ecofit.core.checks import check_count, check_number
from ecofit.core.flags import Flag
from ecofit.errors import InputError
from ecofit.theory.dynamics import Dynamics, exponential, logarithm
from ecofit.theory.kernels import ABOVE, BELOW, LOG_TINY, REMOVAL, REMOVED, STEP, Floats
from ecofit.theory.newton import Root, find_root
from ecofit.theory.stepper import FINISHED, PAUSED, RAN_AWAY, STALLED, advance

_FIRST_STRETCH, _LONGEST_STRETCH = 16, 1000
# Explicit steps that each move ln B by less than this, for a whole stretch, are held back by stiffness.
_CRAWL = 1e-3
# An implicit step costs about as much as this many explicit ones, and is charged so.
_IMPLICIT_COST = 20
# The implicit method starts slowly, so it gets this many stretches to overtake the explicit one.
_IMPLICIT_TRIAL = 3


class Run:
    """Integrates through ``times``, which begin at 0 or later and rise.

    Attributes
    ----------
    rows
        ln B at the first ``filled`` of ``times``.
    events
        (time, species, whether it fell) for each crossing of the floor.
    root
        The equilibrium at which the run was last seen, stable or not.
    """

    def __init__(
        self, dynamics: Dynamics, start: Floats, times: Floats, *, tolerance: float, ceiling: float | None
    ) -> None:
        self.dynamics, self.times, self.tolerance = dynamics, times, tolerance
        self.ceiling = dynamics.default_ceiling(start) if ceiling is None else check_ceiling(ceiling, start)
        self.sides = dynamics.sides(start)
        self.sides[start == 0] = REMOVED
        self.log_b = logarithm(start)
        self.events = [(0.0, int(i), True) for i in np.flatnonzero((start > 0) & (start < dynamics.floor))]
        self.rows = np.empty((times.size, dynamics.S))
        self.filled = int(times[0] == 0)
        self.rows[0] = np.where(self.sides == REMOVED, -np.inf, self.log_b)
        self.root: Root | None = None
        self.t = 0.0
        fastest = np.abs(dynamics.log_rates(self.sides, self.log_b)).max()
        if not math.isfinite(fastest):
            raise InputError(
                "The growth rates overflow at this start. Give a start nearer the species' own scale."
            )
        self._h = 0.01 / max(fastest, dynamics.linearise(self.sides, self.log_b)[2].min(), 1e-100)
        self._work = np.empty((13, dynamics.S))
        self._implicit: Any = None
        self._implicit_stretches, self._explicit_pace = 0, 0.0

    @property
    def abundance(self) -> Floats:
        return np.where(self.sides == REMOVED, 0.0, exponential(self.log_b))

    def proceed(self, *, closeness: float, max_steps: int) -> str:
        """Go on until ``"settled"`` within ``closeness`` of a stable equilibrium, ``"finished"``,
        ``"runaway"``, or ``"not_converged"`` for want of steps."""
        left = check_count("max_steps", max_steps)
        stretch = _FIRST_STRETCH
        while left > 0:
            before, began = self.log_b.copy(), self.t
            reason, used = self._stretch(min(stretch, left))
            left -= used
            if reason in (RAN_AWAY, STALLED):
                return "runaway" if reason == RAN_AWAY else "not_converged"
            self.root = self._nearby_root(closeness)
            if self.root is not None and self.root.sign < 0:
                return "settled"
            if reason == FINISHED:
                return "finished"
            if stretch == _LONGEST_STRETCH:
                self._choose_method(
                    np.abs((self.log_b - before) * self._weights()).max() / used, self.t - began
                )
            stretch = min(stretch * 4 // 3, _LONGEST_STRETCH)
        return "not_converged"

    def hold(self, root: Root) -> None:
        """Fill in the remaining rows of a settled run. Species on their way out keep falling at their rate."""
        elapsed = self.times[self.filled :, None] - self.t
        fading = np.where(self.sides == REMOVED, -np.inf, self.log_b + np.minimum(root.rates, 0) * elapsed)
        self.rows[self.filled :] = np.where(root.present, root.log_b, fading)
        self.filled = self.times.size

    def _choose_method(self, change_per_step: float, pace: float) -> None:
        if not self._implicit_stretches:
            self._implicit_stretches, self._explicit_pace = int(change_per_step < _CRAWL), pace
        elif self._implicit_stretches < _IMPLICIT_TRIAL or pace > self._explicit_pace:
            self._implicit_stretches += 1
        else:
            self._implicit_stretches, self._implicit = 0, None

    def _stretch(self, steps: int) -> tuple[int, int]:
        used, reason = 0, PAUSED
        while used < steps and reason == PAUSED:
            reason, tried = (
                (self._implicit_step(), _IMPLICIT_COST)
                if self._implicit_stretches
                else self._explicit(steps - used)
            )
            used += tried
            if reason >= 0:
                self._cross(reason)
                reason = PAUSED if self.t < self.times[-1] else FINISHED
        return reason, used

    def _explicit(self, steps: int) -> tuple[int, int]:
        limits = (steps, self.tolerance, math.log(self.ceiling))
        output = (self.times, self.rows, self.filled, self._work)
        reason, self.t, self._h, self.filled, tried = advance(
            self.dynamics.model, self.sides, self.log_b, self.t, self._h, *limits, *output
        )
        return reason, tried

    def _implicit_step(self) -> int:
        if self._implicit is None:
            self._implicit = self._implicit_solver()
        solver = self._implicit
        # A singular matrix only makes the solver try a shorter step.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            try:
                solver.step()
            except ValueError:  # a Jacobian that overflowed
                return STALLED
        if solver.status == "failed":
            return STALLED
        curve, reached = solver.dense_output(), solver.t
        reason = FINISHED if solver.status == "finished" else PAUSED
        signs = np.where(self.sides == ABOVE, 1, -1)

        def margin(t: float, i: Any) -> Any:
            return signs[i] * (curve(t)[i] - self.dynamics.log_floor)

        for i in np.flatnonzero((margin(reached, slice(None)) < 0) & (self.sides != REMOVED)):
            if margin(reached, i) < 0:
                reached = brentq(margin, self.t, reached, args=(i,)) if margin(self.t, i) > 0 else self.t
                reason = int(i)
        due = int(np.searchsorted(self.times, reached, side="right"))
        if due > self.filled:
            self.rows[self.filled : due] = np.where(
                self.sides == REMOVED, -np.inf, curve(self.times[self.filled : due]).T
            )
        self.t, self.log_b, self.filled, self._h = reached, curve(reached), due, solver.step_size
        return RAN_AWAY if reason < 0 and self.log_b.max() > math.log(self.ceiling) else reason

    def _implicit_solver(self) -> Any:
        dynamics, sides = self.dynamics, self.sides.copy()
        present = sides != REMOVED

        def rates(_: float, log_b: Floats) -> Floats:
            return dynamics.log_rates(sides, np.ascontiguousarray(log_b))

        def jacobian(_: float, log_b: Floats) -> Floats:
            slopes = dynamics.linearise(sides, np.ascontiguousarray(log_b))[1]
            slopes[log_b < dynamics.terms[:, LOG_TINY]] = 0.0
            matrix = np.zeros((dynamics.S, dynamics.S))
            matrix[np.ix_(present, present)] = dynamics.log_jacobian(log_b, slopes, present)
            return matrix

        return BDF(
            rates, self.t, self.log_b, self.times[-1], rtol=1e-12, atol=self.tolerance / 10, jac=jacobian
        )

    def _cross(self, species: int) -> None:
        fell = bool(self.sides[species] == ABOVE)
        self.sides[species] = (REMOVED if self.dynamics.rule == REMOVAL else BELOW) if fell else ABOVE
        self.log_b[species] = self.dynamics.log_floor
        self.events.append((self.t, species, fell))
        self._implicit = None

    def _weights(self) -> Floats:
        """How much a change in each ln B matters: little, in a species that is vanishing."""
        share = np.exp(np.minimum(self.log_b - self.dynamics.log_typical, 0))
        return np.where(self.dynamics.can_vanish(self.sides), share, 1.0)

    def _nearby_root(self, closeness: float) -> Root | None:
        dynamics = self.dynamics
        rates, _, gross = dynamics.linearise(self.sides, self.log_b)
        if (np.abs(rates) * self._weights() > closeness * gross).any():
            return None
        root = find_root(dynamics, self.sides, self.log_b)
        if root is None:
            return None
        here, there = self.abundance, root.abundance
        gap = np.abs(here - there)
        scale = there + np.exp(dynamics.log_typical) * dynamics.can_vanish(self.sides)
        distance = (gap / np.maximum(scale, 1e-300)).max()
        if distance > closeness:
            return None
        # A species near the floor could still cross it on the way in.
        margin = np.where(self.sides == ABOVE, there - dynamics.floor, dynamics.floor - there)
        could_cross = (margin < 3 * distance * scale * root.present) & (self.sides != REMOVED)
        return None if dynamics.floor and could_cross.any() else root


def default_start_flags(dynamics: Dynamics, start: Floats) -> tuple[Flag, ...]:
    """A warning if a start that the user did not choose dooms species at once."""
    doomed = int((start < dynamics.floor).sum()) if dynamics.rule in (REMOVAL, STEP) else 0
    message = (
        f"The default start puts {doomed:,} of {dynamics.S:,} species below the floor, so they are lost at once. "
        "Some might persist once others have gone: to find out, give a start above the floor."
    )
    return (Flag("starts_below_floor", message),) if doomed else ()


def check_ceiling(ceiling: float, start: Floats) -> float:
    return check_number("ceiling", ceiling, above=float(start.max()), at_most=1e250)
