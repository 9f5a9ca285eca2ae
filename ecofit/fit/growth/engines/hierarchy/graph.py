"""The hierarchy as an ordinary PyMC model, for users to extend."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.growth.engines.pooling.covariates import LogCounts, rough_coefficients
from ecofit.fit.growth.engines.pooling.grid import LONGEST_BRIDGE
from ecofit.fit.growth.engines.pooling.usable_series import Panel
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.sampling import quietly
from ecofit.load.census.records import Census, Ints

with quietly():
    import pymc as pm
    import pytensor.tensor as pt


def pymc_model(
    panel: Panel, group: Ints, labels: list[Any], priors: GrowthPriors, spread_prior: float
) -> Any:
    model, noisy = panel.model, panel.observation_error
    censuses = [panel.censuses[int(at)] for at in np.flatnonzero(panel.table["status"] == "ok")]
    each = [
        _steps(*pair, LONGEST_BRIDGE if noisy else 1) for pair in zip(censuses, panel.counts, strict=True)
    ]
    steps, series = pd.concat(each), np.repeat(np.arange(len(each)), [len(own) for own in each])
    rough, counted = steps["rough"].to_numpy(), steps["counted"].to_numpy()
    after = np.flatnonzero(steps["linked"])
    own, changes, inputs = series[after], np.diff(rough)[after - 1], steps.iloc[after, 4:].to_numpy()
    coords = {"series": panel.used["series"].tolist(), "group": labels, "covariate": model.covariates}
    coords["transition"] = range(own.size)

    with pm.Model(coords={name: values for name, values in coords.items() if len(values)}) as built:
        mean = pm.Normal("theta", priors.theta_mean, priors.theta_sd)
        if labels:
            offsets = pm.HalfNormal("theta_group_sd", spread_prior) * pm.Normal("group_offsets", dims="group")
            mean = pm.Deterministic("group_theta", mean + offsets, dims="group")[group]
        mean += pm.Data("extra_theta", np.zeros(group.size), dims="series")
        offsets = pm.HalfNormal("theta_sd", spread_prior) * pm.Normal("theta_offsets", dims="series")
        theta = pm.Deterministic("series_theta", mean + offsets, dims="series")
        alpha, sigma = (_lognormal(name, priors, group) for name in ("alpha", "sigma"))
        usual = steps[counted].groupby(series[counted])["rough"]
        capacity = pm.LogNormal("K", usual.mean().to_numpy(), 2 * usual.std().to_numpy(), dims="series")
        values = {"theta": theta[own], "alpha": alpha[own], "K": capacity[own]}
        if model.covariates:
            rough_coefficients(panel.counts, model.covariates)  # refuses those that cannot be told apart
            beta = pm.Normal("beta", 0, 2.5 * changes.std() / inputs.std(axis=0), dims="covariate")
            values |= {name: beta[at] for at, name in enumerate(panel.shared[1:])}

        x = pt.constant(rough)
        if noisy:
            tau = _lognormal("tau", priors, group)[series]
            # Each true abundance is sampled in units of how closely its count and its neighbours hold it.
            width = (counted / tau**2 + 1 / sigma[series] ** 2) ** -0.5
            x = rough + width * pm.Flat("state_offsets", shape=rough.size)
            at = np.flatnonzero(counted)
            pm.Normal("log_count", x[at], tau[at], observed=rough[at])
        pm.Data("transition_series", own, dims="transition")
        pm.Data("transition_time", steps["time"].to_numpy()[after - 1], dims="transition")
        expected = pm.Data("extra_growth", np.zeros(own.size), dims="transition")
        expected += model._growth(
            values, [x[after - 1]], dict(zip(model.covariates, inputs.T, strict=True)), pt
        )
        expected = pm.Deterministic("expected_growth", expected, dims="transition")
        if noisy:
            moves = pm.logp(pm.Normal.dist(expected, sigma[own]), x[after] - x[after - 1])
            pm.Potential("dynamics", moves.sum() + pt.log(width).sum())
        else:
            pm.Normal("growth", expected, sigma[own], observed=changes, dims="transition")
    return built


def _lognormal(name: str, priors: GrowthPriors, group: Ints) -> Any:
    """A value for each series, around its group's median."""
    dims = "group" if group.any() else None
    median = pt.atleast_1d(pm.LogNormal(f"{name}_median", *priors._normal(name), dims=dims))
    offsets = pm.HalfNormal(f"{name}_log_sd") * pm.Normal(f"{name}_offsets", dims="series")
    return pm.Deterministic(name, median[group] * pt.exp(offsets), dims="series")


def _steps(census: Census, counts: LogCounts, longest: int) -> pd.DataFrame:
    """A row for each count and each step bridged, ending in the covariates of the step that leads to it."""
    positive, positions = census.abundance > 0, census._positions()
    spans = np.where(counts.gaps <= longest, counts.gaps, 0)
    count, step = np.nonzero(np.arange(longest) < np.maximum(spans, 1)[:, None])
    left = np.maximum(spans, 1)[count] - 1 - step
    at = positions[positive][count] - left
    rough = np.interp(at, positions[positive], np.log(census.abundance[positive]))
    table = {"time": np.interp(at, positions, census.time), "rough": rough}
    inputs: Any = counts.covariates[count, 1 + step].T if counts.covariates.size else []
    return pd.DataFrame(table | {"counted": left == 0, "linked": spans[count] > 0} | dict(enumerate(inputs)))
