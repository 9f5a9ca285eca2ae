"""How much less the series of a cluster say than as many independent ones would."""

from __future__ import annotations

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
    group's factor is below that of all the series.
    """
    overall, effects = _inflation(scores, group, cluster), []
    for own in group == np.arange(group.max() + 1)[:, None]:
        enough = effective_clusters(cluster[own]) >= FEW_CLUSTERS
        effects.append(_inflation(scores[own], group[own], cluster[own]) if enough else 1.0)
    return np.maximum(effects, overall)


def _inflation(scores: Floats, group: Ints, cluster: Ints) -> float:
    """The sandwich's ratio of variances, corrected for leverage, and widened as Student's t would be."""
    rows = pd.DataFrame({"score": scores, "group": group, "cluster": cluster})
    by_group, by_cell = rows.groupby("group")["score"], rows.groupby(["group", "cluster"])["score"]
    centred = (rows["score"] - by_group.transform("mean")).to_numpy()
    others = (1 - by_cell.transform("size") / by_group.transform("size")).to_numpy()
    sums = np.bincount(cluster, centred / np.sqrt(np.where(others > 0, others, np.inf)))
    freedom = max(effective_clusters(cluster) - 1, _LEAST_FREEDOM)
    widening = (special.stdtrit(freedom, 0.975) / special.ndtri(0.975)) ** 2
    return max(float(widening * (sums @ sums) / max(centred @ centred, 1e-12)), 1.0)
