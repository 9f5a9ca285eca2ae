"""What can be wrong with a hierarchical fit, in plain words."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from ecofit.core.flags import Flag
from ecofit.core.text import listed, percent
from ecofit.fit import sampling
from ecofit.fit.growth.engines.hierarchy.clusters import FEW_CLUSTERS, too_few_clusters
from ecofit.fit.growth.engines.hierarchy.kernel import BLUR, THETA_RANGE
from ecofit.fit.growth.engines.hierarchy.posterior import SeriesPosterior
from ecofit.fit.growth.engines.pooling.estimate import effective_clusters
from ecofit.fit.growth.engines.pooling.selections import POOLING_FLAGS
from ecofit.fit.growth.engines.pooling.usable_series import MANY_TRENDS, Panel
from ecofit.load.census.records import Ints

_FEW_GROUPS = 5
# A posterior that keeps this much of its prior's SD is mostly prior.
_UNMOVED = 0.7
_NOTABLE_SHARE = 0.1
_ONE_ALPHA = 0.99


def hierarchy_flags(
    panel: Panel, each: SeriesPosterior, draws: sampling.Draws, spread_prior: float
) -> tuple[Flag, ...]:
    means, within = draws["group_theta"], draws["theta_sd"]
    zeros, groups = panel.used["n_zeros"].sum(), means.shape[-1]
    beyond = stats.norm.cdf((np.abs(means) - THETA_RANGE) / np.hypot(within, BLUR)[..., None]).mean(
        axis=(0, 1)
    )
    precise = float(np.mean(each.likeliest_alpha > _ONE_ALPHA))
    conditions = {
        "many_zeros": (
            panel.has_many_zeros(np.arange(len(panel.counts))),
            f"{zeros:,} counts are zeros. Treating them as missing hides the lowest abundances and pulls θ down.",
        ),
        "many_trends": (
            each.trend.mean() > MANY_TRENDS,
            f"About {percent(each.trend.mean())} of the series are steady rises or falls, with no say in θ. Slighter "
            "trends in the rest would bias it.",
        ),
        "few_groups": (
            1 < groups < _FEW_GROUPS,
            f"With {groups} groups, the SD among them and the overall mean depend on the prior. Each group's own "
            "mean is firmer.",
        ),
        "spread_follows_prior": (
            within.std() > _UNMOVED * stats.halfnorm.std(scale=spread_prior),
            "The counts say little about how much θ varies among series, so that SD and each series' interval "
            "mostly reflect its prior (spread_prior= in Python).",
        ),
        "beyond_range": (
            beyond.max() > _NOTABLE_SHARE,
            f"Up to {percent(beyond.max())} of a group's θ may lie beyond ±{THETA_RANGE:g}. The model cannot tell "
            "such values apart, so that side of the intervals comes from the prior.",
        ),
        "coarse_grid": (
            precise > _NOTABLE_SHARE,
            f"{percent(precise)} of the series fix α more finely than the grid that it is summed over, which can "
            "shift their θ and add to its SD. Series so precise can be fitted singly, with fit_growth_many.",
        ),
    }
    return panel.flags + tuple(
        Flag(code, message) for code, (raised, message) in conditions.items() if raised
    )


def cluster_flags(labels: list[Any], group: Ints, cluster: Ints) -> tuple[Flag, ...]:
    few = too_few_clusters(group, cluster)
    names = [repr(str(label)) for label, is_few in zip(labels, few, strict=False) if is_few]
    names = names if len(names) <= 6 else [*names[:5], f"{len(names) - 5:,} more"]
    message = f"For {listed(names)}: " * bool(names) + POOLING_FLAGS[Flag("few_clusters")].message
    return (Flag("few_clusters", message),) * bool(few.any() or effective_clusters(cluster) < FEW_CLUSTERS)
