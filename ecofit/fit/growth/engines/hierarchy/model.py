"""Sampling the hierarchy's kernel."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from ecofit.fit import sampling
from ecofit.fit.growth.engines.hierarchy import kernel
from ecofit.fit.growth.engines.hierarchy.clusters import design_effects
from ecofit.fit.growth.engines.hierarchy.evidence import BANDS, USUAL_TREND_ODDS, Evidence
from ecofit.fit.growth.engines.hierarchy.kernel import NODES, Singles, node_weights
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.load.census.records import Floats, Ints

_TRIAL_SD, _TRIAL_ROUNDS, _IMAGINARY_SERIES = 0.3, 12, 2


class Model(NamedTuple):
    """The arguments of ``kernel.log_posterior`` that follow the free vector."""

    likelihood: Singles
    offsets: Ints
    design: Floats
    rough: Floats
    settings: Floats
    power: Floats

    @property
    def size(self) -> int:
        groups = len(self.rough)
        return kernel.OFFSETS + groups + (kernel.GROUPS + groups) * (len(self.design) - 1)


def kernel_arrays(
    evidence: Evidence, priors: GrowthPriors, spread_prior: float, cluster: Ints | None = None
) -> Model:
    """With each series' ``cluster``, a group's likelihood counts for less by its design effect."""
    design, groups = _design(evidence, priors), evidence.group.max() + 1
    stratum = evidence.group * BANDS + evidence.band
    rough, scores = np.empty((groups, 2)), np.empty(stratum.size)
    for group in range(groups):
        own = evidence.group == group
        rough[group], scores[own] = _rough_mean(evidence.likelihood[own], softmax(design[-1]), priors)
    effects = np.ones(groups) if cluster is None else design_effects(scores, evidence.group, cluster)
    rough[:, 1] *= effects
    return Model(
        likelihood=evidence.likelihood[np.argsort(stratum, kind="stable")],
        offsets=np.searchsorted(np.sort(stratum), np.arange(groups * BANDS + 1)).astype(np.int64),
        design=design,
        rough=rough,
        settings=np.array([priors.theta_mean, priors.theta_sd, spread_prior, *evidence.band_noise]),
        power=1 / effects,
    )


def sample_kernel(model: Model, **settings: Any) -> sampling.Sample:
    """Draws of theta, theta_sd, theta_group_sd, group_theta, and the coefficients of the cells' weights."""
    groups = len(model.rough)

    def variables(free: Floats) -> sampling.Draws:
        values = kernel.natural_values(free, model.rough, model.settings)
        return dict(zip(("theta_sd", "theta_group_sd", "theta"), values, strict=False)) | {
            "group_theta": values[3:],
            "coefficients": free[kernel.OFFSETS + groups :].reshape(kernel.GROUPS + groups, -1),
        }

    target = sampling.Target(model.size, lambda free: kernel.log_posterior(free, *model), variables)
    # With many series the coefficients are so correlated that a diagonal mass matrix would crawl.
    return target.sample(low_rank=True, **settings)


def _design(evidence: Evidence, priors: GrowthPriors) -> Floats:
    """Cells' log weights are quadratic in ln α and the counting share, around the prior for α. A trend has its own."""
    alpha, share = (
        (values - values.mean()) / (values.std() or 1) for values in (evidence.log_alpha, evidence.share)
    )
    values, position = np.unique(evidence.log_alpha, return_inverse=True)
    mean, sd = priors._normal("alpha")
    base = np.log(np.gradient(values)) - ((values - mean) / sd) ** 2 / 2
    steady = [
        alpha,
        share,
        alpha**2,
        share**2,
        alpha * share,
        np.zeros(alpha.size),
        log_softmax(base[position]),
    ]
    return np.column_stack([steady, [0, 0, 0, 0, 0, 1, np.log(USUAL_TREND_ODDS)]])


def _rough_mean(likelihood: Any, usual: Floats, priors: GrowthPriors) -> tuple[tuple[float, float], Floats]:
    """A guess at one group's mean θ and its variance, which only shape the sampler's coordinates.

    Then the slope of each series' log-likelihood at that guess.
    """
    trials = np.array([node_weights(float(mean), _TRIAL_SD)[0] for mean in NODES])
    widths = np.gradient(NODES)
    log_prior = np.log(widths) - ((NODES - priors.theta_mean) / (2 * priors.theta_sd + 1)) ** 2 / 2
    chance, cells = softmax(log_prior), usual
    for _ in range(_TRIAL_ROUNDS):
        joint = cells * ((chance @ trials).astype(np.float32) @ likelihood) + 1e-300
        counts = (joint / joint.sum(axis=1, keepdims=True)).sum(axis=0) + _IMAGINARY_SERIES * usual
        cells = counts / counts.sum()
        by_trial = np.log(likelihood @ cells.astype(np.float32) @ trials.T + 1e-300)
        chance = softmax(log_prior + by_trial.sum(axis=0))
    guess = chance @ NODES
    variance = chance @ ((NODES - guess) ** 2 + widths**2 / 12)
    return (guess, variance), np.gradient(by_trial, NODES, axis=1) @ chance
