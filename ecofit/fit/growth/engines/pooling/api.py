"""The public entrance to pooling."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_level, resolve_seed
from ecofit.core.columns import Columns, check_table
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.growth.engines.pooling.estimate import FINE_THETAS
from ecofit.fit.growth.engines.pooling.panel import read_panel
from ecofit.fit.growth.engines.pooling.pool import POOLING_FLAGS, Pool
from ecofit.fit.growth.engines.pooling.results import OVERALL, PooledGrowthFit
from ecofit.load.table.given import with_index_columns
from ecofit.results import parameter_table

_PROFILE_THINNING = 5
_MOST_NAMED = 6
_IGNORED = Flag(
    "counting_error_ignored", "The counts were taken as exact. Any error in them pulls θ towards 0."
)


def pool_growth(
    data: pd.DataFrame,
    *,
    by: Columns | None = None,
    clusters: Columns | None = "source",
    observation_error: bool = True,
    series: Columns | None = "series",
    time: Columns | None = "time",
    abundance: Columns | None = "abundance",
    level: float = 0.95,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> PooledGrowthFit:
    """Estimate one θ for many series, each with its own α, K and noise.

    With x = ln B, every series follows ``x[t+1] = x[t] + (α/θ)·(1 − exp(θ·(x[t] − ln K))) + Normal(0, σ²)``
    and is counted as ``exp(x[t] + Normal(0, τ²))``. Its true abundances and its α, K, σ and τ are integrated
    out, α, σ and τ over a distribution that is learnt from all the series. θ is sought from −4 to 4.

    Series that rise or fall steadily are given no say in θ. For the others the estimate rests on a constant K
    and on normal, independent noise. A wandering K, autocorrelation or small counts can move it by more than
    its interval; ``ecofit reproduce density-dependence`` measures how far.

    Parameters
    ----------
    data
        One row a census, or one row a series with years as columns. A series needs 5 transitions.
        Zeros are treated as missing, and counted.
    by
        Columns that sort the series into groups. Each group gets its own θ, beside the overall one.
    clusters
        Columns that mark series which are not independent, such as those of one survey. Intervals come
        from resampling whole clusters. The default is the column ``source`` if there is one; with ``None``
        every series stands alone.
    observation_error
        Whether to model counting error. If so, the naive estimate without it is given too.
    seed
        For the bootstrap behind the intervals. The estimates do not depend on it.

    The other options are those of ``fit_growth_many``.

    Examples
    --------
    >>> import ecofit
    >>> counts = ecofit.simulate_censuses(60, theta=1, sigma=0.4, tau=0.4, seed=1)
    >>> overall = pool_growth(counts, seed=1).groups.iloc[0]
    >>> bool(overall["naive_theta_upper"] < 1 < overall["theta_upper"])
    True
    """
    level, seed = check_level(level), resolve_seed(seed)
    if not isinstance(observation_error, bool | np.bool_):
        raise InputError(f"observation_error is True or False, not {observation_error!r}.")
    if isinstance(clusters, str) and clusters == "source":
        present = with_index_columns(check_table(data)).columns
        clusters = [name for name in present if str(name).strip().casefold() == "source"]
    columns: dict[str, Any] = {"series": series, "time": time, "abundance": abundance}
    panel = read_panel(data, by=by, clusters=clusters, step=step, repeats=repeats, logged=logged, **columns)
    labels = panel.table["group"].unique() if "group" in panel.table else []
    if len(labels) == len(panel.table):
        raise InputError(
            "Every group holds a single series, so there is nothing to pool. Group by a coarser column; "
            "the column that tells series apart goes in series= (--by on the command line)."
        )

    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    pool = Pool(panel, observation_error=bool(observation_error), **batch)
    overall, profile = pool.estimate(level=level, seed=seed)
    rows = [{"group": OVERALL, **overall}]
    for label in labels:
        chosen = (pool.series["group"] == label).to_numpy()
        empty = {"n_series": 0, "n_clusters": 0, "flags": "few_series"}
        rows.append(
            {"group": label} | (pool.estimate(chosen, level=level, seed=seed)[0] if chosen.any() else empty)
        )
    groups = pd.DataFrame(rows)
    return PooledGrowthFit(
        params=parameter_table({"theta": [overall[f"theta{end}"] for end in ("", "_lower", "_upper")]}),
        n=len(panel.counts),
        level=level,
        flags=_flags(groups, len(panel.table) - len(panel.counts)) + (_IGNORED,) * (not observation_error),
        groups=groups,
        table=panel.table,
        profile=pd.DataFrame(
            {"theta": FINE_THETAS[::_PROFILE_THINNING], "loglik": profile[::_PROFILE_THINNING]}
        ),
        observation_error=bool(observation_error),
        seed=seed,
        notes=panel.notes,
    )


def _flags(groups: pd.DataFrame, failed: int) -> tuple[Flag, ...]:
    flags = []
    if failed:
        message = f"{failed:,} series could not be used; the column 'reason' of the table of series says why."
        flags.append(Flag("failed_series", message))
    for code, flag in POOLING_FLAGS.items():
        names = [repr(str(name)) for name in groups.loc[groups["flags"].str.contains(code), "group"]]
        if len(names) > _MOST_NAMED:
            names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
        if names:
            flags.append(Flag(code, f"For {listed(names)}: {flag.message}") if len(groups) > 1 else flag)
    return tuple(flags)
