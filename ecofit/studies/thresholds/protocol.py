"""One community under the protocol of Aguadé-Gorgorió et al., and how many such communities are drawn."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecofit.studies.base import Settings
from ecofit.theory import (
    Community,
    Growth,
    Trajectory,
    random_community,
    simulate_community,
    uniform_equilibrium,
)
from ecofit.theory.draws import Row, side_stream
from ecofit.theory.dynamics import Mask

CRITIQUE = "Aguadé-Gorgorió et al. (2024, 2025)"
MODELS = {"logistic": Growth.logistic(), "sublinear": Growth.sublinear()}
MU, SIGMA = 0.2, 0.1
# The floors of one, two and four individuals. The middle one is the authors' main case.
FLOORS, MAIN_FLOOR = (0.015, 0.03, 0.06), 0.03
STARTS = {"random": "Random start", "uniform": "Start near equilibrium"}
END, EXTRA_TIME, CEILING = 1000, 100, 1000
LOGISTIC_ALIVE, STILL, LOOSELY_STILL = 1e-3, 1e-3, 1e-2
# Past this many species a community costs several times as much, and fewer are drawn.
_SMALL = 50

# Communities at each point, in a full run and in a quick one. Four is the fewest that can show a majority.
_DRAWS = {"small": (200, 8), "large": (100, 4), "map_small": (200, 8), "map_large": (60, 4), "rules": (40, 4)}


def effort(settings: Settings) -> dict[str, int]:
    return {name: counts[settings.quick] for name, counts in _DRAWS.items()}


def draws_at(S: int, settings: Settings, prefix: str = "") -> int:
    return effort(settings)[prefix + ("small" if S <= _SMALL else "large")]


def draw_community(model: str, S: int, seed: int, floor: float = 0.0, **options: Any) -> Community:
    return random_community(MODELS[model], S=S, mu=MU, sigma=SIGMA, floor=floor or None, seed=seed, **options)


@functools.cache
def uniform_level(model: str, S: int) -> float:
    return uniform_equilibrium(MODELS[model], S=S, mu=MU).abundance


def follow(community: Community, start: str, times: ArrayLike) -> Trajectory:
    """``"random"`` is the authors' start, and ``"uniform"`` the equilibrium for equal interactions."""
    if start == "random":
        first: ArrayLike = side_stream(community.seed or 0).uniform(0, 1, community.S)
    else:
        first = uniform_level(community.growth.model, community.S)
    return simulate_community(community, time=times, start=first, ceiling=CEILING, tolerance=1e-6)


def score(model: str, start: str, floor: float, S: int, seed: int, **options: Any) -> Row:
    """The authors' three measures for one community. ``floor`` is 0 for none."""
    run = follow(draw_community(model, S, seed, floor, **options), start, [END, END + EXTRA_TIME])
    alive = run.abundance[-1] > LOGISTIC_ALIVE if model == "logistic" else run.alive
    stable = is_stable(run, alive)
    return {
        "surviving": float(alive.mean()) if _reached_end(run) else math.nan,
        "stable": stable,
        "feasible": stable and bool(alive.all()),
        "loosely_stable": stable or is_stable(run, alive, LOOSELY_STILL),
        "runaway": run.outcome == "runaway",
        "not_converged": run.outcome == "not_converged",
        "reached_floor": len(run.events) > 0,
    }


def is_stable(run: Trajectory, alive: Mask, still: float = STILL) -> bool:
    """Whether nothing moved between the last two times, and the survivors' λ_max is negative."""
    if not (_reached_end(run) and alive.any()) or np.abs(run.abundance[-1] - run.abundance[-2]).max() > still:
        return False
    if run.outcome == "settled":
        return True
    survivors = Community(
        growth=run.community.growth, interactions=run.community.interactions[alive][:, alive]
    )
    return bool(np.linalg.eigvals(survivors.jacobian(run.abundance[-1, alive])).real.max() < 0)


def _reached_end(run: Trajectory) -> bool:
    return run.outcome in ("settled", "finished")
