"""One series' posterior by either engine, reduced to the numbers that results hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecofit.core.flags import Flag, join_flags
from ecofit.fit import sampling
from ecofit.fit.growth.engines.posterior import evidence
from ecofit.fit.growth.engines.posterior.flags import (
    BAYES_FLAGS,
    CONFLICT_IN_SDS,
    WEAK_CONTRACTION,
    WEAK_SHIFT,
)
from ecofit.fit.growth.engines.posterior.marginals import Marginal, from_draws
from ecofit.fit.growth.engines.posterior.quadrature import Quadrature
from ecofit.fit.growth.engines.posterior.specification import Choice, Specification, has_free_theta, pymc_name
from ecofit.fit.growth.engines.posterior.wording import RANGES
from ecofit.fit.growth.flags import (
    FAR_FROM_DATA,
    doubts_of_counts,
    doubts_of_gaps,
    doubts_of_map,
    growth_flags,
)
from ecofit.fit.growth.likelihoods.transitions import bridges_gaps, model_transitions
from ecofit.fit.growth.model.laws import NESTED
from ecofit.fit.growth.results.forecast_errors import doubts_of_forecasts
from ecofit.fit.growth.results.model_and_rows import all_limits, census_cells, limit_cells
from ecofit.fit.growth.results.residuals import doubts_of_residuals
from ecofit.load.census.records import Census

# No real counts leave a σ below this share of the SD of their growth rates.
_EXACT_SHARE = 1e-4


@dataclass(frozen=True)
class Findings:
    """``shifts`` has each free parameter's contraction and shift; see ``BayesianGrowthFit.prior_shift``."""

    limits: dict[str, list[float]] = field(default_factory=dict)
    probabilities: dict[str, float] = field(default_factory=dict)
    shifts: dict[str, tuple[float, float]] = field(default_factory=dict)
    log_evidence: dict[str, float] = field(default_factory=dict)
    flags: tuple[Flag, ...] = ()
    diagnostics: sampling.Diagnostics | None = None
    marginals: dict[str, Marginal] = field(default_factory=dict)
    sample: sampling.Sample | None = None


def find_posterior(spec: Specification, level: float, settings: dict[str, Any] | None, seed: int) -> Findings:
    """By PyMC with these settings, or without any by quadrature, which needs no seed."""
    model, sample, diagnostics, settled = spec.model, None, None, True
    free_evidence, log_evidence = None, {}
    if settings is None:
        quadrature = Quadrature(spec.transitions, spec.priors)
        marginals, own_evidence, settled = quadrature.posterior(model.law, model._fixed.get("theta"))
        free_evidence = own_evidence if "theta" in spec.free else None
    else:
        sample = _sample(spec, settings, seed)
        diagnostics = sampling.diagnose(sample, spec.free)
        marginals = {name: from_draws(own.to_working(sample.draws[name])) for name, own in spec.prior.items()}

    if spec.choice.can_integrate:
        # Only the exponential model bridges gaps, and evidence must be of the same data.
        shared = model_transitions(model, spec.census, history=0)
        if shared.growth.size > 1 and np.ptp(shared.growth):
            log_evidence = evidence.by_quadrature(Quadrature(shared, spec.priors), model, free_evidence)
    elif sample and model._is_nested and "theta" in spec.free:
        log_evidence = evidence.by_density_ratio(sample.draws["theta"].ravel(), spec.priors)
    limits = _limits(spec, marginals, level)
    shifts = {name: _shift(spec, name, marginals[name]) for name in spec.free}
    raised = _doubts(spec, limits, shifts) | _doubts_of_counts(spec) | {"rough_quadrature": not settled}
    if not raised.get("exact_fit"):
        raised |= _doubts_of_residuals(spec, {name: limits[name][0] for name in spec.free})
    raised["weak_regulation"] = log_evidence.get("exponential", -math.inf) > log_evidence.get(model.law, 0)
    raised["tau_near_zero"] = "tau" in marginals and _allows_exact_counts(spec, marginals["tau"])
    flags = (*(diagnostics._flags() if diagnostics else ()), *growth_flags(raised, BAYES_FLAGS))
    probabilities = theta_probabilities(marginals["theta"].cdf([-1, 0, 1])) if has_free_theta(model) else {}
    return Findings(limits, probabilities, shifts, log_evidence, flags, diagnostics, marginals, sample)


def table_row(
    census: Census, choice: Choice, engine: str, n: int, found: Findings, reason: str = ""
) -> dict[str, Any]:
    """Every cell but the labels. A series that failed has a ``reason``, and NaN for what was not ``found``."""
    model, log_evidence = choice.model, found.log_evidence
    limits = found.limits or all_limits(model, {}, choice.noise(has_errors=census.standard_error is not None))
    row: dict[str, Any] = {"n": n, "status": "failed" if reason else "ok", **limit_cells(limits)}
    if has_free_theta(model):
        row |= {f"p_{name}": found.probabilities.get(name, math.nan) for name in RANGES}
        row["theta_contraction"] = found.shifts.get("theta", [math.nan])[0]
    compared: Sequence[str] = ()
    if choice.can_integrate:
        row["log_evidence"], compared = log_evidence.get(model.law, math.nan), NESTED
    elif model._is_nested and has_free_theta(model):
        compared = NESTED[:-1]
    if choice.counting:
        row["start"] = None if reason else choice.counting.start
    weights = evidence.model_weights(log_evidence) if log_evidence else {}
    row |= {f"weight_{law}": weights.get(law, math.nan) for law in compared}
    if engine == "pymc":
        row |= {name: getattr(found.diagnostics, name, math.nan) for name in ("divergences", "r_hat", "ess")}
    return row | {"flags": join_flags(found.flags), "reason": reason} | census_cells(census)


def theta_probabilities(below: np.ndarray) -> dict[str, float]:
    """From the probabilities that θ is below −1, 0 and 1."""
    return dict(zip(RANGES, map(float, (below[1], below[1] - below[0], 1 - below[2])), strict=True))


def _sample(spec: Specification, settings: dict[str, Any], seed: int) -> sampling.Sample:
    from ecofit.fit.growth.engines.posterior.pymc_model import pymc_model

    names = {name: pymc_name(name) for name in (*spec.free, *["true_abundance"] * bool(spec.counting))}
    drawn = sampling.record_model(pymc_model(spec), names.values()).sample(seed=seed, **settings)
    return sampling.Sample({name: drawn.draws[own] for name, own in names.items()}, drawn.stats)


def _limits(spec: Specification, marginals: dict[str, Marginal], level: float) -> dict[str, list[float]]:
    limits = {name: own.limits(marginals[name].quantile, level) for name, own in spec.prior.items()}
    return all_limits(spec.model, limits, spec.noise)


def _shift(spec: Specification, name: str, marginal: Marginal) -> tuple[float, float]:
    (mean, sd), (prior_mean, prior_sd) = marginal.moments(), spec.prior[name].moments()
    return 1 - (sd / prior_sd) ** 2, (mean - prior_mean) / prior_sd


def _allows_exact_counts(spec: Specification, log_tau: Marginal) -> bool:
    """Whether errors too small to matter keep a tenth of their prior probability, and enough to measure."""
    slight = math.log(spec.steps.scale / 10)
    return bool(log_tau.cdf(slight) > max(spec.prior["tau"].cdf(slight) / 10, 0.002))


def _doubts(
    spec: Specification, limits: dict[str, list[float]], shifts: dict[str, tuple[float, float]]
) -> dict[str, bool]:
    contraction, move = shifts[spec.free[0]]
    raised = {
        "prior_dominated": contraction < WEAK_CONTRACTION and abs(move) < WEAK_SHIFT,
        "prior_conflict": any(abs(shift) > CONFLICT_IN_SDS for _, shift in shifts.values()),
    }
    raised |= doubts_of_map(spec.model, spec.census, {name: limits[name] for name in spec.free})
    if not spec.counting:
        raised["exact_fit"] = (
            limits["sigma"][0] * math.sqrt(spec.interval) < _EXACT_SHARE * spec.transitions.growth.std()
        )
    if spec.model._is_named and "K" in limits:
        counts, (_, lower, upper) = spec.census.abundance, limits["K"]
        raised["overcompensation"] = limits.get("alpha", [0, 0])[1] > 2 and not spec.model._is_continuous
        raised["uncertain_equilibrium"] = (
            lower < counts[counts > 0].min() / FAR_FROM_DATA or upper > counts.max() * FAR_FROM_DATA
        )
    return raised


@np.errstate(all="ignore")
def _doubts_of_residuals(spec: Specification, medians: dict[str, float]) -> dict[str, Any]:
    if spec.latent:
        return doubts_of_forecasts(spec.model, spec.census, spec.steps, medians, spec.counting)
    seen = spec.transitions
    residuals = (
        seen.growth - spec.drift(medians, seen.states, seen.inputs, seen.duration)
    ) / seen.duration**0.5
    # The medians are no best fit, so a shift that all residuals share is not held against the model.
    return doubts_of_residuals(
        spec.census, spec.census.time[seen.start], residuals - residuals.mean(), np.diff(seen.start) == 1
    )


def _doubts_of_counts(spec: Specification) -> dict[str, bool]:
    counts = spec.census.abundance
    positive = counts[counts > 0]
    raised = doubts_of_counts(spec.census, counts)
    if spec.counting:
        raised["unsettled_start"] = spec.stationary and spec.steps.starts_far
        raised["zeros_left_out"] = not spec.keeps_zeros and positive.size < counts.size
        raised["leading_zeros"] = spec.steps.left_out > 0
    elif not bridges_gaps(spec.model):
        raised |= doubts_of_gaps(spec.census)
    return raised
