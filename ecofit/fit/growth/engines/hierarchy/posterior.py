"""What the draws imply for each series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ecofit.fit import sampling
from ecofit.fit.growth.engines.hierarchy.evidence import Evidence
from ecofit.fit.growth.engines.hierarchy.kernel import BLUR, NODES, THETA_RANGE, cell_weights, node_weights
from ecofit.load.census.records import Floats

_DRAWS_USED = 400
# The edges of bins of θ, which are finest near 0 and reach as far as any prior allows.
_EDGES = 2 * np.sinh(np.linspace(-1, 1, 401) * np.arcsinh(15 * THETA_RANGE / 2))


class SeriesPosterior(NamedTuple):
    """``theta`` is (series, 3): the median and its limits. ``alpha`` and ``counting_share`` are means.

    ``trend`` is the probability of a trend, and ``likeliest_alpha`` that of the most probable α on the grid.
    """

    theta: Floats
    alpha: Floats
    counting_share: Floats
    trend: Floats
    likeliest_alpha: Floats


def series_posterior(
    evidence: Evidence, design: Floats, draws: sampling.Draws, level: float
) -> SeriesPosterior:
    """Each series' distribution given one draw, averaged over draws spread evenly through the chains."""
    used = np.unique(np.linspace(0, draws["theta"].size - 1, _DRAWS_USED).astype(int))
    means, sds, coefficients = (
        draws[name].reshape(-1, *draws[name].shape[2:])[used]
        for name in ("group_theta", "theta_sd", "coefficients")
    )
    cells = np.array([cell_weights(own, design, evidence.band_noise) for own in coefficients])
    middles = (_EDGES[1:] + _EDGES[:-1]) / 2
    to_bins = np.array([np.interp(middles, NODES, row) for row in np.eye(NODES.size)])
    count, tail = evidence.group.size, (1 - level) / 2
    theta, by_cell = np.empty((count, 3)), np.empty((count, cells.shape[-1]))
    for group in range(means.shape[1]):
        nodes = np.array([node_weights(*pair)[0] for pair in zip(means[:, group], sds, strict=True)])
        bins = np.diff(ndtr((_EDGES - means[:, group, None]) / np.hypot(sds, BLUR)[:, None]))
        for series in np.flatnonzero(evidence.group == group):
            likelihood, own = (
                evidence.likelihood[series].astype(float),
                cells[:, group, evidence.band[series]],
            )
            joint = nodes @ likelihood * own
            by_cell[series] = (joint / joint.sum(axis=1, keepdims=True)).mean(axis=0)
            mass = own @ likelihood.T @ to_bins * bins
            below = np.cumsum(1 / mass.sum(axis=1) @ mass)
            theta[series] = np.interp([0.5, tail, 1 - tail], np.append(0, below / below[-1]), _EDGES)
    steady = by_cell[:, :-1] / by_cell[:, :-1].sum(axis=1, keepdims=True)
    by_alpha = by_cell[:, :-1] @ (evidence.log_alpha[:, None] == np.unique(evidence.log_alpha))
    return SeriesPosterior(
        theta=theta,
        alpha=steady @ np.exp(evidence.log_alpha),
        counting_share=steady @ evidence.share,
        trend=by_cell[:, -1],
        likeliest_alpha=by_alpha.max(axis=1),
    )
