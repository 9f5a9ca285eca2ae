"""A community followed through time."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_number
from ecofit.core.flags import Flag
from ecofit.core.summary import Summary
from ecofit.core.text import counted, number
from ecofit.errors import InputError
from ecofit.results import Result
from ecofit.theory.arguments import check_abundances, check_numbers
from ecofit.theory.community import Community, check_community
from ecofit.theory.dynamics import Mask, exponential
from ecofit.theory.integration import Run, default_start_flags
from ecofit.theory.kernels import Floats

_DEFAULT_POINTS = 201


class Trajectory(Result):
    """What ``simulate_community`` recorded.

    Attributes
    ----------
    time, abundance
        The times, and one row of abundances for each. A run that stopped early ends with its last state.
    alive
        Which species end above zero and at or above any floor. If the run has settled, those that are
        fading towards zero do not count.
    events
        Each crossing of the floor: its ``time``, the ``species``, and the ``event``, which is
        ``"extinction"`` going down and ``"recovery"`` going up.
    outcome
        ``"settled"`` at a stable equilibrium, to within the tolerance; ``"finished"`` without having settled;
        stopped as a ``"runaway"``; or ``"not_converged"`` for want of steps.
    """

    community: Community
    time: Floats
    abundance: Floats
    alive: Mask
    events: pd.DataFrame
    outcome: str
    tolerance: float

    _view = "trajectory"

    def to_frame(self) -> pd.DataFrame:
        """One row for each ``time`` and ``species``, with its ``abundance``."""
        labels = self.community._labels()
        columns = {"time": np.repeat(self.time, len(labels)), "species": labels * self.time.size}
        return pd.DataFrame({**columns, "abundance": self.abundance.flatten()})

    def _verdict(self) -> str:
        ending = {
            "settled": "has settled at a stable equilibrium",
            "finished": "has not settled at a stable equilibrium",
            "runaway": "has run away",
            "not_converged": "could be followed no further",
        }[self.outcome]
        state = f"At time {number(self.time[-1])} the community {ending}."
        if self.community.floor is None:
            last, lost = self.abundance[-1], int((~self.alive).sum())
            losses = f" Of {self.community.S:,} species, {lost:,} are at zero or fading to it." * bool(lost)
            return f"{state} Abundances run from {number(last.min())} to {number(last.max())}.{losses}"
        falls = counted(int((self.events["event"] == "extinction").sum()), "extinction")
        return f"{state} After {falls}, {self.alive.sum():,} of {self.community.S:,} species are above the floor."

    def _summary(self) -> Summary:
        events = [self.events] if len(self.events) else []
        return Summary(f"Trajectory of {self.community._describe()}", [self._verdict(), *events])


def simulate_community(
    community: Community,
    *,
    time: ArrayLike,
    start: ArrayLike | None = None,
    tolerance: float = 1e-8,
    ceiling: float | None = None,
    max_steps: int = 200_000,
) -> Trajectory:
    """Integrate a community's equations from time 0, locating every crossing of the floor.

    Parameters
    ----------
    time
        The rising times at which to record, or one number: the end of 201 evenly spaced ones.
    start, ceiling, max_steps
        As in ``find_equilibrium``. A species that starts at zero stays there.
    tolerance
        The relative error allowed in each abundance at each step.

    Examples
    --------
    >>> from ecofit.theory import Growth, random_community
    >>> alone = random_community(Growth.sublinear(z=10**-0.25), S=1, mu=0)
    >>> round(float(simulate_community(alone, time=10, start=1).abundance[-1, 0]), 6)
    6.350838
    """
    check_community(community)
    times = _checked_times(time)
    tolerance = check_number("tolerance", tolerance, at_least=1e-13, at_most=1e-3)
    dynamics = community._dynamics()
    first = (
        dynamics.default_start()
        if start is None
        else check_abundances("start", start, community.S, community.names)
    )
    run = Run(dynamics, first, times, tolerance=tolerance, ceiling=ceiling)
    outcome = run.proceed(closeness=10 * tolerance, max_steps=max_steps)
    lasting = np.full(community.S, True)
    if outcome == "settled" and run.root:
        run.hold(run.root)
        lasting = run.root.present
    times, abundance = times[: run.filled], exponential(run.rows[: run.filled])
    if not times.size or run.t > times[-1]:
        times, abundance = np.append(times, run.t), np.vstack([abundance, run.abundance])
    stopped = f"The run was stopped at time {number(run.t)}"
    warnings = {
        "runaway": f"{stopped}, when a species passed the ceiling of {number(run.ceiling)}. To go on, raise ceiling.",
        "not_converged": f"{stopped}, for want of steps. Raise max_steps or tolerance.",
    }
    flags = default_start_flags(dynamics, first) if start is None else ()
    return Trajectory(
        community=community,
        time=times,
        abundance=abundance,
        alive=lasting & (abundance[-1] > 0) & (abundance[-1] >= dynamics.floor),
        events=_event_table(run.events, community),
        outcome=outcome,
        tolerance=tolerance,
        flags=(*flags, Flag(outcome, warnings[outcome])) if outcome in warnings else flags,
    )


def _checked_times(time: ArrayLike) -> Floats:
    if np.isscalar(time):
        return np.linspace(0, check_number("time", time, above=0), _DEFAULT_POINTS)
    times = check_numbers("time", time, at_least=0)
    if (np.diff(times) <= 0).any() or times[-1] == 0:
        raise InputError("time must rise from each value to the next, and end after 0.")
    return times


def _event_table(events: list[tuple[float, int, bool]], community: Community) -> pd.DataFrame:
    times, species, fell = np.array(events, dtype=float).reshape(-1, 3).T
    labels = np.array(community._labels())[species.astype(int)]
    return pd.DataFrame({"time": times, "species": labels, "event": np.where(fell, "extinction", "recovery")})
