"""Where a community comes to rest, and whether it stays there."""

from __future__ import annotations

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ecofit.core.checks import check_choice, check_count
from ecofit.core.flags import Flag
from ecofit.core.summary import Summary
from ecofit.core.text import number
from ecofit.results import Result
from ecofit.theory.arguments import check_abundances
from ecofit.theory.community import Community, check_community
from ecofit.theory.dynamics import Dynamics, Mask, logarithm
from ecofit.theory.integration import Run, check_ceiling, default_start_flags
from ecofit.theory.kernels import ABOVE, NONE, REMOVED, Floats
from ecofit.theory.newton import Root, find_root

OUTCOMES = ("stable", "unstable", "infeasible", "runaway", "not_converged")
METHODS = ("auto", "newton", "integrate")
# Integration only has to find the basin: Newton's method takes over within this relative distance.
_CLOSENESS, _TOLERANCE = 0.01, 1e-6
_FOREVER = np.array([1e100])

_MESSAGES = {
    "marginal": "λ_max is zero to within rounding, so the linearisation cannot tell whether disturbances fade.",
    "runaway": "A species passed the ceiling and the run was stopped. The abundances are the last state.",
    "not_converged": "No equilibrium was reached: the community may cycle, be chaotic or be slow. The "
    "abundances are the last state. Look at simulate_community, or raise max_steps.",
    "newton_failed": "Newton's method found no equilibrium, and the abundances are its start. Use method='auto'.",
    "below_floor": "These abundances balance the equations without the floor, but some lie below it. "
    "For the state that the community reaches, use method='integrate'.",
    "runs_away": "Followed through time, the community leaves this equilibrium and a species passes the ceiling.",
    "loses_species": "Followed through time, the community settles with fewer species: see method='integrate'.",
}


class Equilibrium(Result):
    """What ``find_equilibrium`` found.

    Attributes
    ----------
    outcome
        ``"stable"``: an equilibrium with every species alive, and λ_max < 0. ``"unstable"``: one with every
        species alive, and λ_max ≥ 0. ``"infeasible"``: some species are lost. ``"runaway"``: a species grows
        past the ceiling. ``"not_converged"``: none of these could be established.
    abundance
        The equilibrium, or the last state if ``at_equilibrium`` is false.
    stable
        Whether the state is an equilibrium that attracts, even if some species are lost from it. To ask
        whether all species coexist, test ``outcome == "stable"``.
    method
        ``"newton"`` or ``"integrate"``, whichever gave the answer.
    """

    community: Community
    outcome: str
    abundance: Floats
    at_equilibrium: bool
    stable: bool
    method: str

    _view = "equilibrium"

    @property
    def alive(self) -> Mask:
        """Which species are above zero, and at or above any floor."""
        return (self.abundance > 0) & (self.abundance >= (self.community.floor or 0))

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """The Jacobian's spectrum among the species above zero, rightmost first; empty off equilibrium."""
        present = (self.abundance > 0) & self.at_equilibrium
        dynamics, log_b = self.community._dynamics(), logarithm(self.abundance)
        slopes = dynamics.linearise(dynamics.sides(self.abundance), log_b)[1]
        spectrum = np.linalg.eigvals(dynamics.log_jacobian(log_b, slopes, present))
        return np.sort(spectrum.astype(np.complex128))[::-1]

    @property
    def lambda_max(self) -> float | None:
        """The largest real part of ``eigenvalues``, or None if there are none."""
        return float(self.eigenvalues[0].real) if self.eigenvalues.size else None

    def to_frame(self) -> pd.DataFrame:
        """One row a species, with its ``abundance`` and whether it is ``alive``."""
        return pd.DataFrame(
            {"species": self.community._labels(), "abundance": self.abundance, "alive": self.alive}
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values, with ``lambda_max`` and without the matrix."""
        return {**super().to_dict(), "lambda_max": self.lambda_max}

    def _verdict(self) -> str:
        S, alive = self.community.S, int(self.alive.sum())
        rest = " The survivors' equilibrium is stable." if self.stable and alive else ""
        words = {
            "stable": "Stable: every species persists, and the community returns after a small disturbance.",
            "unstable": "Unstable: an equilibrium holds every species, but small disturbances do not fade.",
            "infeasible": f"Infeasible: {alive:,} of {S:,} species persist.{rest}",
            "runaway": "Runaway: a species grows past the ceiling, and no equilibrium is reached.",
            "not_converged": "Not converged: no equilibrium was found.",
        }[self.outcome]
        if self.lambda_max is None:
            return words
        rate = f"λ_max = {number(self.lambda_max)} per unit time"
        return f"{words} The most lasting disturbance changes at the rate {rate}."

    def _summary(self) -> Summary:
        spread = f"Abundances run from {number(self.abundance.min())} to {number(self.abundance.max())}"
        return Summary(
            f"Equilibrium of {self.community._describe()}",
            [self._verdict(), f"{spread}, with mean {number(self.abundance.mean())}."],
        )


def find_equilibrium(
    community: Community,
    *,
    start: ArrayLike | None = None,
    method: str = "auto",
    ceiling: float | None = None,
    max_steps: int = 20_000,
) -> Equilibrium:
    """Find a community's equilibrium and test its stability.

    Parameters
    ----------
    start
        Abundances to start from, one for all species or one each. By default each starts where it would
        settle if its competitors were as abundant as itself; identical species are set up to 0.1% apart.
    method
        ``"auto"`` asks whether the species can coexist: it tries Newton's method, and integrates unless that
        finds a stable equilibrium. ``"newton"`` never integrates. ``"integrate"`` asks what becomes of the
        community from ``start``, which differs where a floor removes species on the way.
    ceiling
        The abundance that counts as running away. The default is 100 times the greatest of the total at
        ``start``, the total at the default start, and any species' equilibrium when alone.
    max_steps
        The most integration steps to spend.

    Examples
    --------
    >>> from ecofit.theory import Growth, random_community
    >>> found = find_equilibrium(random_community(Growth.sublinear(), S=11, mu=0.1))
    >>> found.outcome, round(found.lambda_max, 6)
    ('stable', -0.15)
    """
    check_community(community)
    check_choice("method", method, METHODS)
    check_count("max_steps", max_steps)
    dynamics = community._dynamics()
    first = (
        np.exp(dynamics.log_typical)
        if start is None
        else check_abundances("start", start, community.S, community.names)
    )
    if ceiling is not None:
        check_ceiling(ceiling, first)
    by_newton = None
    if method != "integrate":
        by_newton = _by_newton(community, dynamics, first)
        if method == "newton" or by_newton.stable:
            return by_newton
    if start is None:
        first = dynamics.default_start()
    run = Run(dynamics, first, _FOREVER, tolerance=_TOLERANCE, ceiling=ceiling)
    ending = run.proceed(closeness=_CLOSENESS, max_steps=max_steps)
    if ending == "runaway":
        fate = _unsettled(community, "runaway", run.abundance, "integrate", "runaway")
    elif run.root is None:
        fate = _unsettled(community, "not_converged", run.abundance, "integrate", "not_converged")
    else:
        fate = _at_root(community, run.root, "integrate")
    if start is None:
        fate = _flagged(fate, default_start_flags(dynamics, first))
    return fate if by_newton is None else _reconcile(by_newton, fate)


def _by_newton(community: Community, dynamics: Dynamics, start: Floats) -> Equilibrium:
    sides = np.where(start > 0, ABOVE, REMOVED).astype(np.int8)
    root = find_root(dynamics, sides, logarithm(start))
    if root is None:
        return _unsettled(community, "not_converged", start, "newton", "newton_failed")
    if dynamics.rule != NONE and (root.log_b[root.present] < dynamics.log_floor).any():
        return _unsettled(community, "infeasible", root.abundance, "newton", "below_floor")
    return _at_root(community, root, "newton")


def _reconcile(by_newton: Equilibrium, fate: Equilibrium) -> Equilibrium:
    """What Newton's method established stands, unless integration found something better."""
    if by_newton.outcome == "unstable" and fate.outcome != "stable":
        code = {"runaway": "runs_away", "infeasible": "loses_species"}.get(fate.outcome)
        return _flagged(by_newton, _flags(code) if code else ())
    if by_newton.outcome == "infeasible" and fate.outcome == "not_converged":
        return dataclasses.replace(fate, outcome="infeasible")
    return fate


def _at_root(community: Community, root: Root, method: str) -> Equilibrium:
    feasible = root.present.all() and root.log_b.min() >= root.dynamics.log_floor
    return Equilibrium(
        community=community,
        outcome=("stable" if root.sign < 0 else "unstable") if feasible else "infeasible",
        abundance=root.abundance,
        at_equilibrium=True,
        stable=root.sign < 0,
        method=method,
        flags=_flags("marginal") if root.sign == 0 else (),
    )


def _unsettled(community: Community, outcome: str, state: Floats, method: str, code: str) -> Equilibrium:
    return Equilibrium(
        community=community,
        outcome=outcome,
        abundance=state,
        at_equilibrium=False,
        stable=False,
        method=method,
        flags=_flags(code),
    )


def _flagged(found: Equilibrium, flags: tuple[Flag, ...]) -> Equilibrium:
    return dataclasses.replace(found, flags=found.flags + flags)


def _flags(code: str) -> tuple[Flag, ...]:
    return (Flag(code, _MESSAGES[code]),)
