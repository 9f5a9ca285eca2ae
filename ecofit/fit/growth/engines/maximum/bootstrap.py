"""An interval for θ that is widened where simulation shows the F distribution's cut-off to be too low."""

from __future__ import annotations

from typing import Any

import numpy as np

from ecofit.core.parallel import map_chunks
from ecofit.fit.growth.engines.maximum.scan import Columns, rss_factor, search
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.theta_line import line_dynamics
from ecofit.load.census.records import Floats, Transitions

_DRAWS_A_CHUNK = 500


def rss_ratios(x: Floats, growth: Floats, thetas: list[float]) -> Floats:
    """For each θ and each row of transitions, the RSS at that θ over the least RSS."""
    count, n = x.shape
    simulated = Transitions(x.ravel(), growth.ravel(), np.empty(0, dtype=int), np.arange(count + 1) * n)
    no_intervals = np.where(np.ptp(x, axis=1) > 0, 1.0, np.nan)
    least = search(simulated, None, no_intervals)["rss"]
    return np.array([search(simulated, theta, no_intervals)["rss"] / least for theta in thetas])


def calibrated_factor(
    transitions: Transitions, best: Columns, level: float, draws: int, seed: int, **batch: Any
) -> float:
    """The RSS ratio that the true θ stays under in ``level`` of the series simulated from the fit.

    It is never below the F distribution's, because the simulation rests on a θ that a short series hardly fixes.
    """
    n = transitions.growth.size
    sigma = np.sqrt(best["rss"] / (n - 3))
    dynamics = line_dynamics(best["theta"], best["intercept"], best["slope"], best["centre"], sigma)
    tasks = [
        (transitions, dynamics, min(_DRAWS_A_CHUNK, draws - first), (seed, first))
        for first in range(0, draws, _DRAWS_A_CHUNK)
    ]
    ratios = np.concatenate(map_chunks(_simulated_ratios, tasks, label="Bootstrap", threads=True, **batch))
    return max(
        float(np.nanquantile(ratios, level, method="higher")), float(rss_factor(np.array([n - 3]), level)[0])
    )


def _simulated_ratios(
    transitions: Transitions, dynamics: Dynamics, count: int, seed: tuple[int, int]
) -> Floats:
    """Each unbroken run of transitions starts from its observed first count."""
    rng = np.random.default_rng(seed)
    restarts = np.diff(transitions.start, prepend=-2) != 1
    x, growth = np.empty((2, count, restarts.size))
    state = np.empty(count)
    for step, restart in enumerate(restarts):
        x[:, step] = transitions.log_abundance[step] if restart else state
        state = dynamics.advance([x[:, step]], rng)[0]
        growth[:, step] = state - x[:, step]
    return np.asarray(rss_ratios(x, growth, [float(dynamics.values["theta"])])[0])
