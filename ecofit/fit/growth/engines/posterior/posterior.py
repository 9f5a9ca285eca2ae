"""One series' posterior by either engine, reduced to the numbers that results hold."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ecofit.core.flags import Flag
from ecofit.fit import sampling
from ecofit.fit.growth.engines.posterior import evidence, nuts
from ecofit.fit.growth.engines.posterior.flags import (
    BAYES_FLAGS,
    CONFLICT_IN_SDS,
    WEAK_CONTRACTION,
    WEAK_SHIFT,
)
from ecofit.fit.growth.engines.posterior.marginals import Marginal, from_draws
from ecofit.fit.growth.engines.posterior.priors import from_working, to_working
from ecofit.fit.growth.engines.posterior.quadrature import Quadrature
from ecofit.fit.growth.engines.posterior.target import Target
from ecofit.fit.growth.flags import FAR_FROM_DATA, IMPLAUSIBLE_SPAN

PROBABILITIES = ("theta_below_0", "theta_sublinear", "theta_at_least_1")

# A first count this many SDs from the later ones did not come from a settled population.
_FAR_START = 4.5
# No real counts leave a σ below this share of the SD of their growth rates.
_EXACT_SHARE = 1e-4


@dataclass(frozen=True)
class Findings:
    """``shifts`` has each free parameter's contraction and shift; see ``BayesianGrowthFit.prior_shift``."""

    marginals: dict[str, Marginal]
    limits: dict[str, list[float]]
    probabilities: dict[str, float]
    shifts: dict[str, tuple[float, float]]
    log_evidence: dict[str, float]
    flags: tuple[Flag, ...]
    sample: sampling.Sample | None
    diagnostics: sampling.Diagnostics | None


def find_posterior(target: Target, level: float, settings: nuts.Settings | None, seed: int) -> Findings:
    """By PyMC with these settings, or without any by quadrature, which needs no seed."""
    choice, sample, diagnostics, settled = target.choice, None, None, True
    free_evidence = None
    if settings is None:
        marginals, own_evidence, settled = Quadrature(target.transitions, target.priors).posterior(
            choice.model, choice.theta
        )
        free_evidence = own_evidence if "theta" in target.free else None
    else:
        sample = nuts.sample(target, settings, seed)
        diagnostics = sampling.diagnose(sample, target.free)
        marginals = {name: from_draws(to_working(name, sample.draws[name])) for name in target.free}

    if not choice.observation_error:
        log_evidence = evidence.by_quadrature(
            Quadrature(target.transitions, target.priors), choice.k, free_evidence
        )
    elif sample and "theta" in target.free:
        log_evidence = evidence.by_density_ratio(sample.draws["theta"].ravel(), target.priors)
    else:
        log_evidence = {}
    limits = _limits(target, marginals, level)
    shifts = {name: _shift(target, name, marginals[name]) for name in target.free}
    raised = _doubts(target, limits, shifts) | _doubts_of_counts(target) | {"rough_quadrature": not settled}
    raised["weak_regulation"] = log_evidence.get("exponential", -math.inf) > log_evidence.get(choice.model, 0)
    raised["tau_near_zero"] = "tau" in marginals and _allows_exact_counts(target, marginals["tau"])
    flags = (
        *(diagnostics._flags() if diagnostics else ()),
        *(f for f in BAYES_FLAGS.values() if raised.get(f)),
    )
    probabilities = theta_probabilities(marginals["theta"].cdf([-1, 0, 1])) if "theta" in marginals else {}
    return Findings(marginals, limits, probabilities, shifts, log_evidence, flags, sample, diagnostics)


def theta_probabilities(below: np.ndarray) -> dict[str, float]:
    """From the probabilities that θ is below −1, 0 and 1."""
    return dict(zip(PROBABILITIES, map(float, (below[1], below[1] - below[0], 1 - below[2])), strict=True))


def _limits(target: Target, marginals: dict[str, Marginal], level: float) -> dict[str, list[float]]:
    shares, theta = [0.5, (1 - level) / 2, (1 + level) / 2], target.choice.theta
    limits = {} if theta is None else {"theta": [theta] * 3}
    limits |= {name: from_working(name, marginals[name].quantile(shares)).tolist() for name in target.free}
    if theta is not None and target.choice.model == "sublinear":
        limits |= {"k": [theta + 1] * 3, "z": [alpha / -theta for alpha in limits["alpha"]]}
    return limits


def _shift(target: Target, name: str, marginal: Marginal) -> tuple[float, float]:
    (mean, sd), (prior_mean, prior_sd) = marginal.moments(), target.prior_moments(name)
    return 1 - (sd / prior_sd) ** 2, (mean - prior_mean) / prior_sd


def _allows_exact_counts(target: Target, log_tau: Marginal) -> bool:
    """Whether errors too small to matter keep a tenth of their prior probability, and enough to measure."""
    slight, (mean, sd) = math.log(target.problem.data.scale / 10), target.priors._normal("tau")
    return bool(log_tau.cdf(slight) > max(ndtr((slight - mean) / sd) / 10, 0.002))


def _doubts(
    target: Target, limits: dict[str, list[float]], shifts: dict[str, tuple[float, float]]
) -> dict[str, bool]:
    contraction, move = shifts[target.free[0]]
    raised = {
        "prior_dominated": contraction < WEAK_CONTRACTION and abs(move) < WEAK_SHIFT,
        "prior_conflict": any(abs(shift) > CONFLICT_IN_SDS for _, shift in shifts.values()),
    }
    if not target.choice.observation_error:
        raised["exact_fit"] = limits["sigma"][0] < _EXACT_SHARE * target.transitions.growth.std()
    if "K" in limits:
        counts, (_, lower, upper) = target.census.abundance, limits["K"]
        raised["overcompensation"] = limits["alpha"][0] > 2
        raised["uncertain_equilibrium"] = (
            lower < counts[counts > 0].min() / FAR_FROM_DATA or upper > counts.max() * FAR_FROM_DATA
        )
    return raised


def _doubts_of_counts(target: Target) -> dict[str, bool]:
    counts = target.census.abundance
    positive = counts[counts > 0]
    raised = {
        "implausible_values": positive.max() > IMPLAUSIBLE_SPAN * positive.min(),
        "uneven_steps": target.census.uneven,
    }
    if target.choice.observation_error:
        data = target.problem.data
        later = data.guess[data.guess.size // 2 :]
        far = abs(data.guess[0] - later.mean()) > _FAR_START * max(later.std(), data.scale / 2)
        raised["unsettled_start"] = target.choice.stationary and far
        raised["zeros_left_out"] = not target.choice.keeps_zeros and positive.size < counts.size
        raised["leading_zeros"] = target.problem.leading_zeros > 0
    return raised
