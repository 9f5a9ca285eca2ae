"""The public entrance to the hierarchy."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_level, check_number, resolve_seed
from ecofit.core.columns import Columns, check_table
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers
from ecofit.core.text import listed
from ecofit.errors import DataWarning, InputError
from ecofit.fit import sampling
from ecofit.fit.growth.engines.hierarchy.evidence import gather_evidence
from ecofit.fit.growth.engines.hierarchy.flags import cluster_flags, hierarchy_flags
from ecofit.fit.growth.engines.hierarchy.model import kernel_arrays, sample_kernel
from ecofit.fit.growth.engines.hierarchy.posterior import SeriesPosterior, series_posterior
from ecofit.fit.growth.engines.hierarchy.result import OVERALL, THETA_COLUMNS, HierarchicalGrowthFit
from ecofit.fit.growth.engines.pooling.coefficient_search import NOT_SETTLED, tabulate_around_best
from ecofit.fit.growth.engines.pooling.covariates import Pushes, pushes_near
from ecofit.fit.growth.engines.pooling.estimate import effective_clusters, estimate_theta
from ecofit.fit.growth.engines.pooling.likelihood_table import tabulate
from ecofit.fit.growth.engines.pooling.usable_series import Panel, read_panel
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors, Priors, check_priors
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.load.arguments import with_index_columns
from ecofit.results import parameter_table

_PRIORS_USED = ("theta_mean", "theta_sd", "alpha_median", "alpha_log_sd")


def sample_growth_hierarchy(
    data: pd.DataFrame,
    *,
    by: Columns | None = None,
    observation_error: bool = True,
    series: Columns | None = "series",
    time: Columns | None = "time",
    abundance: Columns | None = "abundance",
    priors: Priors = None,
    spread_prior: float = 1.0,
    level: float = 0.95,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    target_accept: float = 0.9,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    group: Columns | None = None,
    model: str | GrowthModel = "theta-logistic",
    clusters: Columns | None = "source",
) -> HierarchicalGrowthFit:
    """Sample a model in which θ varies among series, and among groups of them.

    ``group's mean ~ Normal(theta, theta_group_sd²)`` and ``series' θ ~ Normal(group's mean, theta_sd²)``

    Each series follows the model of ``pool_growth``, with its own K, α, σ and τ, or is a steady trend that says
    nothing about θ. The distribution of α, of the counting share τ²/(σ² + τ²) and of trends is sampled along
    with that of θ, and differs among groups.

    Parameters
    ----------
    data
        One row a census, or one row a series with years as columns. A series needs 5 transitions.
        Zeros are treated as missing, and counted.
    group
        Columns that sort the series into groups. Without it there is one mean θ, and no ``theta_group_sd``.
        ``by`` is an older name for it.
    model
        The θ-logistic, with up to 4 covariates. All series share each coefficient, which is estimated first, as
        by ``pool_growth``, and held there while θ is sampled. Without covariates its dynamics may be continuous.
    clusters
        Columns that mark series which are not independent, such as those of one survey. A group's likelihood then
        counts for less, as far as the series of a cluster pull θ the same way. The default is the column ``source``
        if there is one; with ``None`` every series stands alone.
    observation_error
        Whether to model lognormal counting error.
    priors
        As in ``sample_growth``. That of θ is for the overall mean, and that of α is where the distribution of α
        starts from. No other can be set.
    spread_prior
        The scale of the half-normal priors on ``theta_sd`` and ``theta_group_sd``.
    draws, tune, chains, target_accept
        The sampler's settings, as in PyMC.
    seed
        The same seed gives the same draws.
    workers, checkpoint, progress
        For working out each series' likelihood, which precedes the sampling.

    The other options are those of ``fit_growth_many``.
    """
    level, seed = check_level(level), resolve_seed(seed, checkpoint)
    priors, spread_prior = _checked(priors, spread_prior)
    settings = sampling.check_settings(draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    reading: Any = {"series": series, "time": time, "abundance": abundance, "group": group, "by": by}
    reading |= {"step": step, "repeats": repeats, "logged": logged, "observation_error": observation_error}
    panel, unread = _read_clustered(data, clusters, model=model, **reading)
    codes, labels = _number_groups(panel)
    cluster = pd.factorize(panel.used["cluster"])[0] if "cluster" in panel.used else None

    options: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    options["observation_error"] = panel.observation_error
    pushes, coefficients, doubts = _coefficients(panel, level, seed, options)
    options["continuous"] = panel.model._is_continuous
    evidence = gather_evidence(tabulate(panel.counts, pushes=pushes, **options), codes)
    arrays = kernel_arrays(evidence, priors, spread_prior, cluster)
    sample = sample_kernel(arrays, seed=seed, **settings)
    each = series_posterior(evidence, arrays.design, sample.draws, level)

    scalars = ["theta", "theta_sd"] + ["theta_group_sd"] * bool(labels)
    kept = {name: sample.draws[name] for name in scalars + ["group_theta"] * bool(labels)}
    limits = {name: sampling.central_interval(kept[name], level).tolist() for name in scalars}
    diagnostics, table = sampling.diagnose(sample, kept), _series_table(panel, each)
    groups = _group_table(table[table["status"] == "ok"], labels, kept, level)
    if cluster is not None:
        groups["design_effect"] = 1 / np.append(arrays.power.max(), arrays.power if labels else [])
        doubts += cluster_flags(labels, codes, cluster)
    doubts += unread
    return HierarchicalGrowthFit(
        params=parameter_table(limits | coefficients),
        level=level,
        flags=hierarchy_flags(panel, each, sample.draws, spread_prior) + doubts + diagnostics._flags(),
        groups=groups,
        table=table,
        priors=priors,
        spread_prior=spread_prior,
        diagnostics=diagnostics,
        seed=seed,
        draws=kept,
        sample_stats=sample.stats,
        **panel.fields,
    )


def build_growth_hierarchy(
    data: pd.DataFrame,
    *,
    model: str | GrowthModel = "theta-logistic",
    group: Columns | None = None,
    observation_error: bool = True,
    series: Columns | None = "series",
    time: Columns | None = "time",
    abundance: Columns | None = "abundance",
    priors: Priors = None,
    spread_prior: float = 1.0,
    step: float | str | None = None,
    repeats: str = "error",
    logged: str | None = None,
) -> Any:
    """The hierarchy as an ordinary ``pymc.Model``, to extend and sample yourself.

    The arguments are those of ``sample_growth_hierarchy``, and so are ``theta``, ``theta_sd``, ``theta_group_sd``
    and ``group_theta``, with their priors. The rest is sampled here, and not summed over a grid: ``series_theta``,
    ``alpha``, ``K``, ``sigma`` and ``tau`` for each series, and ``beta`` for each covariate. α, σ and τ are
    lognormal within a group, no series is set aside as a trend, and there are no clusters.

    ``extra_theta`` is added to each series' θ, and ``extra_growth`` to each transition, which
    ``transition_series`` and ``transition_time`` identify. Both are 0: replace them with ``pymc.do`` to bring in
    terms of your own. A series that cannot be used is named in a warning.
    """
    from ecofit.fit.growth.engines.hierarchy.graph import pymc_model

    priors, spread_prior = _checked(priors, spread_prior)
    reading: dict[str, Any] = {"series": series, "time": time, "abundance": abundance, "group": group}
    reading |= {"step": step, "repeats": repeats, "logged": logged, "observation_error": observation_error}
    panel = read_panel(data, model=model, **reading)
    if panel.model._is_continuous:
        raise InputError(
            "build_growth_hierarchy builds only discrete dynamics. For continuous ones use sample_growth_hierarchy."
        )
    if len(failed := panel.table.query("status != 'ok'")):
        named = " ".join(f"{str(row.series)!r}: {row.reason}" for row in failed.head(5).itertuples())
        warnings.warn(f"{len(failed):,} series left out. {named}", DataWarning, stacklevel=2)
    return pymc_model(panel, *_number_groups(panel), priors, spread_prior)


def _read_clustered(
    data: pd.DataFrame, clusters: Columns | None, **reading: Any
) -> tuple[Panel, tuple[Flag, ...]]:
    """A column ``source`` that nobody asked for, and that cannot mark clusters, costs a flag and not the fit."""
    if not (isinstance(clusters, str) and clusters == "source"):
        return read_panel(data, clusters=clusters, **reading), ()
    present = with_index_columns(check_table(data)).columns
    sources = [name for name in present if str(name).strip().casefold() == "source"]
    try:
        return read_panel(data, clusters=sources, **reading), ()
    except InputError as error:
        message = f"Series were taken as independent, since their sources cannot serve as clusters. {error}"
    return read_panel(data, **reading), (Flag("clusters_ignored", message),)


def _coefficients(
    panel: Panel, level: float, seed: int, options: dict[str, Any]
) -> tuple[Pushes | None, dict[str, Any], tuple[Flag, ...]]:
    """The pooled coefficients: as the filters take them, with their limits, and any doubt about them."""
    if not panel.model.covariates:
        return None, {}, ()
    stencil = tabulate_around_best(panel.counts, panel.model.covariates, **options)
    everyone = np.arange(len(panel.counts))
    clusters = panel.used.get("cluster", panel.used["series"])
    units = clusters if clusters.nunique() > 1 else panel.used["series"]
    limits = estimate_theta(stencil, everyone, units, level=level, seed=seed).limits[1:]
    (pushes,) = pushes_near(panel.counts, limits[:, 0], limits.T[:1])
    return pushes, dict(zip(panel.shared[1:], limits, strict=True)), (NOT_SETTLED,) * (not stencil.settled)


def _checked(priors: Priors, spread_prior: float) -> tuple[GrowthPriors, float]:
    priors = check_priors(priors, GrowthModel())
    others = [field for field in dataclasses.fields(priors) if field.name not in _PRIORS_USED]
    if changed := [field.name for field in others if getattr(priors, field.name) != field.default]:
        raise InputError(
            f"The hierarchy has no use for {listed(changed)}, since each series has its own K and noise. Set only "
            f"{listed(_PRIORS_USED, 'or')}."
        )
    return priors, check_number("spread_prior", spread_prior, at_least=0.01, at_most=5)


def _number_groups(panel: Panel) -> tuple[Any, list[Any]]:
    """Each usable series' group, and the groups' labels, of which there are none without ``group``."""
    used = panel.used
    if "group" not in used:
        return np.zeros(len(used), dtype=np.int64), []
    codes, labels = pd.factorize(used["group"])
    if len(labels) == 1:
        raise InputError(
            f"Every usable series is in the group {str(labels[0])!r}, so nothing shows how groups differ. Leave "
            "out --group (group= in Python)."
        )
    if len(labels) == len(used):
        raise InputError(
            "Every group holds a single usable series, so differences among groups cannot be told from those among "
            "series. Leave out --group (group= in Python), or name a coarser column."
        )
    return codes, labels.tolist()


def _series_table(panel: Panel, each: SeriesPosterior) -> pd.DataFrame:
    table = panel.table
    found = pd.DataFrame(each.theta, table.index[table["status"] == "ok"], THETA_COLUMNS)
    found["mean_alpha"] = each.alpha / panel.time_units
    if panel.observation_error:
        found["mean_counting_share"] = each.counting_share
    found["p_trend"] = each.trend
    after_status = list(table.columns).index("status") + 1
    return pd.concat([table.iloc[:, :after_status], found, table.iloc[:, after_status:]], axis=1).sort_index()


def _group_table(used: pd.DataFrame, labels: list[Any], draws: sampling.Draws, level: float) -> pd.DataFrame:
    parts = [(OVERALL, used, draws["theta"])]
    parts += [
        (label, used[used["group"] == label], draws["group_theta"][..., at])
        for at, label in enumerate(labels)
    ]
    return pd.DataFrame(
        {
            "group": label,
            "n_series": len(rows),
            **_count_clusters(rows),
            **dict(zip(THETA_COLUMNS, sampling.central_interval(theta, level), strict=True)),
            "p_theta_below_0": np.mean(theta < 0),
            "p_theta_sublinear": np.mean((theta > -1) & (theta < 0)),
            "p_theta_at_least_1": np.mean(theta >= 1),
            **rows.filter(regex="^mean_").mean(),
            "trending_share": rows["p_trend"].mean(),
        }
        for label, rows, theta in parts
    )


def _count_clusters(rows: pd.DataFrame) -> dict[str, float]:
    if "cluster" not in rows:
        return {}
    return {
        "n_clusters": rows["cluster"].nunique(),
        "effective_clusters": effective_clusters(rows["cluster"]),
    }
