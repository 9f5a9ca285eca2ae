"""How much less the series of a cluster say than as many independent ones would."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ecofit.fit.growth.engines.pooling.estimate import effective_clusters
from ecofit.load.census.records import Floats, Ints

FEW_CLUSTERS = 5
# With fewer degrees of freedom Student's t would swamp the data. The fit is flagged instead.
_LEAST_FREEDOM = 3


def design_effects(scores: Floats, group: Ints, cluster: Ints) -> Floats:
    """For each group, the factor by which clusters inflate the variance of a mean θ. It is at least 1.

    ``scores`` are the slopes of the series' log-likelihoods in their group's mean. Clusters may span groups, so no
    group's factor is below that of all the series. A group with few clusters is taken to have the correlation
    within clusters that all the groups show, in clusters of its own size.
    """
    fellows, compared = _fellows(group, cluster)
    overall, effects = _inflation(scores, group, cluster), []
    correlation = min((overall - 1) / fellows[compared].mean(), 1) if fellows[compared].any() else 0
    for own in _members(group):
        enough = effective_clusters(cluster[own]) >= FEW_CLUSTERS
        borrowed = 1 + correlation * fellows[own].mean()
        effects.append(_inflation(scores[own], group[own], cluster[own]) if enough else borrowed)
    return np.maximum(effects, overall)


def too_few_clusters(group: Ints, cluster: Ints) -> Any:
    """For each group, whether neither its own clusters nor those of all the groups can show its design effect."""
    shared = _fellows(group, cluster)[0] > 0
    parts = [cluster[own & shared] for own in _members(group)]
    # Each group's mean uses up one of its clusters.
    contrasts = sum(effective_clusters(part) - 1 for part in parts if part.size)
    can_borrow = min(contrasts + 1, effective_clusters(cluster)) >= FEW_CLUSTERS
    return np.array([effective_clusters(cluster[own]) < FEW_CLUSTERS for own in _members(group)]) & (
        not can_borrow
    )


def _members(group: Ints) -> Any:
    return group == np.arange(group.max() + 1)[:, None]


def _fellows(group: Ints, cluster: Ints) -> tuple[Ints, Any]:
    """How many of its group share each series' cluster, and whether the group has another to set it against."""
    cell = pd.factorize(group * (cluster.max() + 1) + cluster)[0]
    sizes = np.bincount(cell)[cell]
    return sizes - 1, sizes < np.bincount(group)[group]


def _inflation(scores: Floats, group: Ints, cluster: Ints) -> float:
    """The sandwich's ratio of variances, corrected for leverage, and widened as Student's t would be."""
    (fellows, compared), sizes = _fellows(group, cluster), np.maximum(np.bincount(group), 1)
    centred = (scores - (np.bincount(group, scores) / sizes)[group]) * compared
    sums = np.bincount(cluster, centred / np.sqrt(1 - compared * (fellows + 1) / sizes[group]))
    freedom = max(effective_clusters(cluster) - 1, _LEAST_FREEDOM)
    widening = (special.stdtrit(freedom, 0.975) / special.ndtri(0.975)) ** 2
    return max(float(widening * (sums @ sums) / max(centred @ centred, 1e-12)), 1.0)
