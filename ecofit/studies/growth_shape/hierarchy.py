"""Series within studies within a kind of population, each level normal in asinh θ.

The two lower levels are integrated out on a grid. PyMC samples what is left, and a quadrature of the same posterior
serves the many reruns.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from ecofit.fit import sampling
from ecofit.load.census.records import Floats
from ecofit.studies.growth_shape.profiles import Z
from ecofit.studies.growth_shape.rules import HYPOTHESES

CENTRE, CENTRE_SD, SPREAD_SD = float(np.arcsinh(list(HYPOTHESES.values())).mean()), 1.5, 0.75
_SPREADS = np.linspace(0.02, 3, 30) ** 1.5 / 3**0.5
# A spread smaller than the grid could not be told from none.
_FINEST = Z[1] - Z[0]
# Products of smaller numbers are many times slower to work out.
_TINY = 1e-140
_TAILS = (0.5, 0.025, 0.975)


class Study(NamedTuple):
    """The ``likelihood`` of its own typical asinh θ at Z, and the posterior of the ``spread`` among its series."""

    likelihood: Floats
    spread: Floats

    def limits(self) -> list[float]:
        """Of θ, on its own evidence: the best, and where the likelihood has fallen as far as a 95% interval allows."""
        within = np.sinh(Z[self.likelihood >= np.exp(-1.92) * self.likelihood.max()])
        best = Z[self.likelihood >= 0.999 * self.likelihood.max()]
        return np.clip([np.sinh(best[np.abs(best).argmin()]), within[0], within[-1]], -31.6, 31.6).tolist()  # type: ignore[no-any-return]


def study_of(deviances: Floats, width: float = 1.0) -> Study:
    """From its series' deviances at Z."""
    each = np.exp(-(deviances - deviances.min(axis=1, keepdims=True)) / 2)
    heights = _heights(each, width)
    joint = np.exp(heights - heights.max())
    return Study(joint.sum(axis=0), joint.sum(axis=1) / joint.sum())


def typical(studies: Sequence[Study], width: float = 1.0) -> list[float]:
    """The median and 95% limits of a kind's typical θ, by quadrature."""
    each = np.array([study.likelihood for study in studies]).reshape(-1, Z.size)
    heights = _heights(each, width)
    weights = softmax(heights - ((Z - CENTRE) / (width * CENTRE_SD)) ** 2 / 2).sum(axis=0)
    return np.sinh(np.interp(_TAILS, np.cumsum(weights) - weights / 2, Z)).tolist()  # type: ignore[no-any-return]


def sample(
    kinds: Mapping[str, Sequence[Study]], seed: int, draws: int
) -> tuple[dict[str, dict[str, Any]], Any]:
    """For each kind, draws of the ``typical`` θ, the ``spread`` of its studies, and a ``new`` population's θ."""
    with sampling.quietly():
        import pymc as pm

        with pm.Model() as model:
            for at, studies in enumerate(kinds.values()):
                centre, spread = (
                    pm.Normal(f"centre_{at}", CENTRE, CENTRE_SD),
                    pm.HalfNormal(f"spread_{at}", SPREAD_SD),
                )
                variance = spread**2 + _FINEST**2
                weights = pm.math.exp(-((Z - centre) ** 2) / (2 * variance)) + 1e-300
                each = [pm.math.log((weights * study.likelihood).sum() / weights.sum()) for study in studies]
                pm.Potential(f"studies_{at}", sum(each) + 0 * centre)
    names = [variable.name for variable in model.free_RVs]
    drawn = sampling.record_model(model, names).sample(seed=seed, draws=draws, tune=500, target_accept=0.95)
    rng, found = np.random.default_rng(seed), {}
    for at, (kind, studies) in enumerate(kinds.items()):
        centre, spread = (drawn.draws[f"{name}_{at}"].ravel() for name in ("centre", "spread"))
        shares = (
            np.mean([study.spread for study in studies], axis=0) if studies else softmax(_spread_prior(1))
        )
        apart = np.hypot(spread, rng.choice(_SPREADS, centre.size, p=shares))
        found[kind] = {
            "typical": np.sinh(centre),
            "spread": spread,
            "new": np.sinh(rng.normal(centre, apart)),
        }
    return found, sampling.diagnose(drawn)


def limits_of(draws: Floats) -> list[float]:
    return np.quantile(draws, _TAILS).tolist()  # type: ignore[no-any-return]


def _heights(likelihoods: Floats, width: float) -> Floats:
    """The log density of each spread and centre, given its members' likelihoods."""
    blurred = _blurs().reshape(-1, Z.size) @ (likelihoods.T + _TINY)
    return np.asarray(np.log(blurred).sum(axis=1).reshape(-1, Z.size) + _spread_prior(width)[:, None])


@functools.cache
def _blurs() -> Floats:
    """Normal weights over Z, as (spread, centre, Z)."""
    variances = _SPREADS[:, None, None] ** 2 + _FINEST**2
    return np.asarray(softmax(-(np.subtract.outer(Z, Z) ** 2) / (2 * variances), axis=2) + _TINY)


def _spread_prior(width: float) -> Floats:
    return np.asarray(np.log(np.gradient(_SPREADS)) - (_SPREADS / (width * SPREAD_SD)) ** 2 / 2)
