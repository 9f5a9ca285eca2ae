"""The public entrance to the hierarchy."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_level, check_number, resolve_seed
from ecofit.core.columns import Columns
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit import sampling
from ecofit.fit.growth.engines.hierarchy.evidence import gather_evidence
from ecofit.fit.growth.engines.hierarchy.flags import hierarchy_flags
from ecofit.fit.growth.engines.hierarchy.model import build_model, sample_model
from ecofit.fit.growth.engines.hierarchy.posterior import SeriesPosterior, series_posterior
from ecofit.fit.growth.engines.hierarchy.result import OVERALL, THETA_COLUMNS, HierarchicalGrowthFit
from ecofit.fit.growth.engines.pooling.panel import Panel, read_panel
from ecofit.fit.growth.engines.pooling.table import tabulate
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors

_PRIORS_USED = ("theta_mean", "theta_sd", "alpha_median", "alpha_log_sd")


def sample_growth_hierarchy(
    data: pd.DataFrame,
    *,
    by: Columns | None = None,
    observation_error: bool = True,
    series: Columns | None = "series",
    time: Columns | None = "time",
    abundance: Columns | None = "abundance",
    priors: GrowthPriors | None = None,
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
) -> HierarchicalGrowthFit:
    """Sample a model in which θ varies among series, and among groups of them.

    ``group's mean ~ Normal(theta, theta_group_sd²)`` and ``series' θ ~ Normal(group's mean, theta_sd²)``

    Each series follows the model of ``pool_growth``, with its own K, α, σ and τ, or is a steady trend that says
    nothing about θ. The distribution of α, of the counting share τ²/(σ² + τ²) and of trends is sampled along
    with that of θ, and differs among groups. Series are taken as independent given their group.

    Parameters
    ----------
    data
        One row a census, or one row a series with years as columns. A series needs 5 transitions.
        Zeros are treated as missing, and counted.
    by
        Columns that sort the series into groups. Without it there is one mean θ, and no ``theta_group_sd``.
    observation_error
        Whether to model lognormal counting error.
    priors
        Its prior for θ is that of the overall mean, and its prior for α is where the distribution of α starts
        from. It can set no other.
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
    level, seed, priors = check_level(level), resolve_seed(seed), _checked(priors)
    spread_prior = check_number("spread_prior", spread_prior, at_least=0.01, at_most=5)
    settings: dict[str, Any] = {
        "draws": draws,
        "tune": tune,
        "chains": chains,
        "target_accept": target_accept,
    }
    sampling.check_settings(**settings)
    if not isinstance(observation_error, bool | np.bool_):
        raise InputError(f"observation_error is True or False, not {observation_error!r}.")
    reading: dict[str, Any] = {"step": step, "repeats": repeats, "logged": logged}
    panel = read_panel(data, by=by, series=series, time=time, abundance=abundance, **reading)
    group, labels = _number_groups(panel)

    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    evidence = gather_evidence(
        tabulate(panel.counts, observation_error=bool(observation_error), **batch), group
    )
    model = build_model(evidence, priors, spread_prior)
    sample = sample_model(model, seed=seed, **settings)
    each = series_posterior(evidence, model.design, sample.draws, level)

    scalars = ["theta", "theta_sd"] + ["theta_group_sd"] * bool(labels)
    kept = {name: sample.draws[name] for name in scalars + ["group_theta"] * bool(labels)}
    diagnostics = sampling.diagnose(sample, kept)
    table = _series_table(panel, each, observation_error=bool(observation_error))
    flags = hierarchy_flags(
        panel, each, sample.draws, spread_prior, observation_error=bool(observation_error)
    )
    return HierarchicalGrowthFit(
        params=sampling.summarise({name: kept[name] for name in scalars}, level),
        n=group.size,
        level=level,
        flags=flags + diagnostics._flags(),
        groups=_group_table(table[table["status"] == "ok"], labels, kept, level),
        table=table,
        observation_error=bool(observation_error),
        priors=priors,
        spread_prior=spread_prior,
        diagnostics=diagnostics,
        seed=seed,
        notes=panel.notes,
        draws=kept,
        sample_stats=sample.stats,
    )


def _checked(priors: GrowthPriors | None) -> GrowthPriors:
    if priors is None:
        return GrowthPriors()
    if not isinstance(priors, GrowthPriors):
        raise InputError(f"priors must be an ecofit.GrowthPriors, not {type(priors).__name__}.")
    others = [field for field in dataclasses.fields(priors) if field.name not in _PRIORS_USED]
    if changed := [field.name for field in others if getattr(priors, field.name) != field.default]:
        raise InputError(
            f"The hierarchy has no use for {listed(changed)}, since each series has its own K and noise. Set only "
            f"{listed(_PRIORS_USED, 'or')}."
        )
    return priors


def _number_groups(panel: Panel) -> tuple[Any, list[Any]]:
    """Each usable series' group, and the groups' labels, of which there are none without ``by``."""
    used = panel.used
    if "group" not in used:
        return np.zeros(len(used), dtype=np.int64), []
    codes, labels = pd.factorize(used["group"])
    if len(labels) == 1:
        raise InputError(
            f"Every usable series is in the group {str(labels[0])!r}, so nothing shows how groups differ. Leave "
            "out --group (by= in Python)."
        )
    if len(labels) == len(used):
        raise InputError(
            "Every group holds a single usable series, so differences among groups cannot be told from those among "
            "series. Leave out --group (by= in Python), or name a coarser column."
        )
    return codes, labels.tolist()


def _series_table(panel: Panel, each: SeriesPosterior, *, observation_error: bool) -> pd.DataFrame:
    table = panel.table
    found = pd.DataFrame(each.theta, table.index[table["status"] == "ok"], THETA_COLUMNS)
    found["mean_alpha"] = each.alpha
    if observation_error:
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
            **dict(zip(THETA_COLUMNS, sampling.central_interval(theta, level), strict=True)),
            "p_theta_below_0": np.mean(theta < 0),
            "p_theta_sublinear": np.mean((theta > -1) & (theta < 0)),
            "p_theta_at_least_1": np.mean(theta >= 1),
            **rows.filter(regex="^mean_").mean(),
            "trending_share": rows["p_trend"].mean(),
        }
        for label, rows, theta in parts
    )
