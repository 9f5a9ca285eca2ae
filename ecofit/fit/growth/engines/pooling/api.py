"""The public entrance to pooling."""

from __future__ import annotations

import itertools
from typing import Any

import pandas as pd

from ecofit.core.checks import check_level, resolve_seed
from ecofit.core.columns import Columns, check_table
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.growth.engines.pooling.covariates import rough_coefficients
from ecofit.fit.growth.engines.pooling.estimate import FINE_THETAS
from ecofit.fit.growth.engines.pooling.results import OVERALL, PooledGrowthFit
from ecofit.fit.growth.engines.pooling.selections import POOLING_FLAGS, Pool
from ecofit.fit.growth.engines.pooling.usable_series import Panel, read_panel
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS
from ecofit.load.arguments import with_index_columns
from ecofit.results import parameter_table

_PROFILE_THINNING = 5
_MOST_NAMED = 6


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
    group: Columns | None = None,
    model: str | GrowthModel = "theta-logistic",
) -> PooledGrowthFit:
    """Estimate one θ for many series, each with its own α, K and noise.

    With x = ln B, every series follows ``x[t+1] = x[t] + (α/θ)·(1 − exp(θ·(x[t] − ln K))) + Normal(0, σ²)``
    and is counted as ``exp(x[t] + Normal(0, τ²))``. Its true abundances and its α, K, σ and τ are integrated
    out, α, σ and τ over a distribution that is learnt from all the series. θ is sought from −4 to 4.

    Series that rise or fall steadily are given no say in θ. For the others the estimate rests on a constant K
    and on normal, independent noise. A wandering K, skewed noise or small counts can move it by more than
    its interval; ``ecofit reproduce density-dependence`` measures how far.

    Parameters
    ----------
    data
        One row a census, or one row a series with years as columns. A series needs 5 transitions.
        Zeros are treated as missing, and counted.
    series
        Columns that tell series apart.
    group
        Columns that sort the series into groups. Each group gets its own θ and coefficients, beside the overall
        ones. ``by`` is an older name for it.
    model
        The θ-logistic, with up to 4 covariates: ``GrowthModel(covariates=["rain", "time"])``. The series share
        each coefficient. Covariates are measured from their means in each series. With
        ``GrowthModel(dynamics="continuous")`` and no covariates, θ is that of the flow
        ``dx = (α/θ)·(1 − exp(θ·(x − ln K)))·dt + σ·dW``. Censuses may then be at any times, and α is per unit of time.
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
    level, seed = check_level(level), resolve_seed(seed, checkpoint)
    if isinstance(clusters, str) and clusters == "source":
        present = with_index_columns(check_table(data)).columns
        clusters = [name for name in present if str(name).strip().casefold() == "source"]
    reading: dict[str, Any] = {"series": series, "time": time, "abundance": abundance, "clusters": clusters}
    reading |= {"step": step, "repeats": repeats, "logged": logged, "group": group, "by": by}
    panel = read_panel(data, model=model, observation_error=observation_error, **reading)
    labels = panel.table["group"].unique() if "group" in panel.table else []
    if len(labels) == len(panel.table):
        raise InputError(
            "Every group holds a single series, so there is nothing to pool. Group by a coarser column; "
            "the column that tells series apart goes in series= (--series on the command line)."
        )
    pool = Pool(panel, workers=workers, checkpoint=checkpoint, progress=progress)
    masks = {label: (pool.series["group"] == label).to_numpy() for label in labels}
    _refuse_unseen_effects(panel, masks)
    overall, found = pool.estimate(level=level, seed=seed)
    rows = [{"group": OVERALL, **overall}]
    for label, chosen in masks.items():
        empty = {"n_series": 0, "n_clusters": 0, "flags": "few_series"}
        rows.append(
            {"group": label} | (pool.estimate(chosen, level=level, seed=seed)[0] if chosen.any() else empty)
        )
    groups = pd.DataFrame(rows)
    return PooledGrowthFit(
        params=parameter_table({name: [overall[name + end] for end in LIMIT_ENDS] for name in panel.shared}),
        level=level,
        flags=panel.flags + _flags(groups),
        groups=groups,
        table=panel.table,
        profile=pd.DataFrame(
            {"theta": FINE_THETAS[::_PROFILE_THINNING], "loglik": found.profile[::_PROFILE_THINNING]}
        ),
        seed=seed,
        **panel.fields,
    )


def _refuse_unseen_effects(panel: Panel, masks: dict[Any, Any]) -> None:
    """Before the slow step, rather than at the group that fails."""
    for label, chosen in [(None, [True] * len(panel.counts)), *masks.items()] * bool(panel.model.covariates):
        try:
            if any(chosen):
                rough_coefficients(list(itertools.compress(panel.counts, chosen)), panel.model.covariates)
        except InputError as error:
            raise InputError(f"In the group {str(label)!r}: " * (label is not None) + str(error)) from None


def _flags(groups: pd.DataFrame) -> tuple[Flag, ...]:
    flags = []
    for code, flag in POOLING_FLAGS.items():
        names = [repr(str(name)) for name in groups.loc[groups["flags"].str.contains(code), "group"]]
        if len(names) > _MOST_NAMED:
            names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
        if names:
            flags.append(Flag(code, f"For {listed(names)}: {flag.message}") if len(groups) > 1 else flag)
    return tuple(flags)
