"""How strongly the counts favour each nested model."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import softmax

from ecofit.fit.growth.engines.posterior.marginals import smooth_density
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.engines.posterior.quadrature import Quadrature
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.laws import LAWS, NESTED
from ecofit.load.census.records import Floats

# A density from fewer draws than this, within a bandwidth of the point, is mostly noise.
_LEAST_NEIGHBOURS = 10


def fixed_thetas(model: GrowthModel) -> dict[str, float]:
    """θ in each nested law that fixes it. The sublinear law has this model's exponent, if it is that law."""
    laws = {law: model._parameters if law == model.law else LAWS[law].parameters for law in NESTED}
    thetas = {law: own["theta"].fixed for law, own in laws.items() if "theta" in own}
    return {law: theta for law, theta in thetas.items() if theta is not None}


def by_quadrature(quadrature: Quadrature, model: GrowthModel, free: float | None = None) -> dict[str, float]:
    """Each model's log marginal likelihood. ``free`` is the θ-logistic's, if it is known already."""
    thetas = fixed_thetas(model)
    return {
        "theta-logistic": quadrature.free_theta_evidence() if free is None else free,
        **dict(zip(thetas, quadrature.log_evidence(list(thetas.values())).tolist(), strict=True)),
        "exponential": quadrature.exponential_evidence(),
    }


def by_density_ratio(theta: Floats, priors: GrowthPriors) -> dict[str, float]:
    """Log Bayes factors against a free θ, from its draws: the Savage–Dickey ratio of posterior to prior.

    A θ that the draws hardly reach gets −∞.
    """
    # Narrower than the usual rule, which would flatten a sharp peak with long tails.
    bandwidth = 0.5 * min(theta.std(), np.ptp(np.quantile(theta, [0.25, 0.75])) / 1.35) * theta.size**-0.2
    found = {"theta-logistic": 0.0}
    for model, value in fixed_thetas(GrowthModel()).items():
        if (np.abs(theta - value) < 2 * bandwidth).sum() < _LEAST_NEIGHBOURS:
            found[model] = -math.inf
        else:
            found[model] = math.log(smooth_density(theta, value, bandwidth)) - priors._log_density(
                "theta", value
            )
    return found


def model_weights(log_evidence: dict[str, float]) -> dict[str, float]:
    """Posterior probabilities, if the models were equally probable beforehand."""
    return dict(zip(log_evidence, softmax(list(log_evidence.values())).tolist(), strict=True))
