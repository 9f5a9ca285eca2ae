"""Posteriors of growth curves, density responses and harvested stocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import resolve_seed
from ecofit.core.flags import Flag
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import level_text, listed
from ecofit.fit import sampling
from ecofit.fit.growth.designs.curves import fit_growth_curve
from ecofit.fit.growth.designs.density import fit_density_response
from ecofit.fit.growth.designs.findings import has_theta
from ecofit.fit.growth.designs.harvest import fit_surplus_production, with_open_yield
from ecofit.fit.growth.designs.results import DesignFit
from ecofit.fit.growth.engines.posterior.findings import theta_probabilities
from ecofit.fit.growth.engines.posterior.flags import (
    BAYES_FLAGS,
    CONFLICT_IN_SDS,
    WEAK_CONTRACTION,
    WEAK_SHIFT,
)
from ecofit.fit.growth.engines.posterior.priors import Prior
from ecofit.fit.growth.engines.posterior.specification import pymc_name
from ecofit.fit.growth.engines.posterior.wording import RANGES, chance
from ecofit.fit.growth.likelihoods.squares import Squares
from ecofit.fit.growth.model.growth_model import Values
from ecofit.load.census.records import Floats
from ecofit.results import Fit, flat_parameters, parameter_table

Priors = Mapping[str, float] | None

_SAMPLER = {"draws": 1000, "tune": 1000, "chains": 4, "target_accept": 0.99}
# These concern the search for a maximum, and not the data.
_NOT_INHERITED = ("not_converged", "theta_at_bound", "open_interval", "aicc_undefined", "no_msy")
_OF_THE_MAXIMUM = ("The data call", "The data need", "The specific growth rate")


class DesignPosterior(Fit):
    """The posterior for a growth curve, a density response or a harvested stock.

    ``params`` and ``derived`` have medians with equal-tailed intervals. A curve's lag and blank are parameters wherever
    the maximum-likelihood intervals allow for them. ``memory`` is how many usual intervals an error lasts.

    Attributes
    ----------
    maximum
        The maximum-likelihood fit, which holds the data and chose the kind of error. Its ``compare()`` ranks models.
    priors
        Each prior's median and limits, and the share of its variance that the data removed (``contraction``).
    probabilities, diagnostics, draws
        As in ``BayesianGrowthFit``.
    band
        The median and limits of what is expected of each observation used.
    """

    derived: pd.DataFrame
    priors: pd.DataFrame
    probabilities: dict[str, float]
    diagnostics: sampling.Diagnostics
    seed: int
    notes: tuple[str, ...]
    maximum: DesignFit = field(metadata=BULKY)
    band: pd.DataFrame = field(metadata=BULKY)
    draws: dict[str, Floats] = field(metadata=BULKY)
    sample_stats: dict[str, Any] = field(metadata=BULKY)

    _view = "design_posterior"

    @property
    def idata(self) -> Any:
        """The draws, for ArviZ."""
        draws = {pymc_name(name): values for name, values in self.draws.items()}
        return sampling.to_arviz(draws, sample_stats=self.sample_stats)

    def to_frame(self) -> pd.DataFrame:
        row = super().to_frame()
        return row.assign(**flat_parameters(self.derived), **self.probabilities, flags=row.pop("flags"))

    def _chances(self) -> str:
        each = [f"{chance(share)} that {RANGES[name]}" for name, share in self.probabilities.items()]
        return f"The probability is {listed(each)}." * bool(each)

    def _summary(self) -> Summary:
        fit = self.maximum
        parts: list[Any] = [
            f"{' '.join(self.notes)} Model: {fit._equation()}.{fit._whose_theta()}",
            pd.concat([self.params, self.derived]),
            f"Medians with {level_text(self.level)} credible intervals. {self.diagnostics._describe()} "
            f"{self._chances()}",
            "Priors:",
            self.priors,
        ]
        return Summary(f"{fit._title()} (Bayesian)", parts)


def sample_growth_curve(
    *data: Any, priors: Priors = None, seed: int | None = None, **options: Any
) -> DesignPosterior:
    """The posterior of ``fit_growth_curve``'s model, whose data and options it takes.

    ``priors`` changes the defaults, which the result shows: ``theta_mean`` and ``theta_sd`` for a normal, or
    ``K_median`` and ``K_log_sd`` for a lognormal, and so on. ``seed``, ``draws``, ``tune``, ``chains`` and
    ``target_accept`` are as in ``sample_growth``.
    """
    return _sample(fit_growth_curve, data, priors, seed, options)


def sample_density_response(
    *data: Any, priors: Priors = None, seed: int | None = None, **options: Any
) -> DesignPosterior:
    """The posterior of ``fit_density_response``'s model; see ``sample_growth_curve``."""
    return _sample(fit_density_response, data, priors, seed, options)


def sample_surplus_production(
    *data: Any, priors: Priors = None, seed: int | None = None, **options: Any
) -> DesignPosterior:
    """The posterior of ``fit_surplus_production``'s model; see ``sample_growth_curve``."""
    return _sample(fit_surplus_production, data, priors, seed, options)


def _sample(
    function: Any, data: Any, priors: Priors, seed: int | None, options: dict[str, Any]
) -> DesignPosterior:
    settings: dict[str, Any] = {name: options.pop(name, usual) for name, usual in _SAMPLER.items()}
    sampling.check_settings(**settings)
    return posterior_of(function(*data, **options), priors, resolve_seed(seed), settings)


def posterior_of(
    fit: DesignFit, priors: Priors, seed: int, sampler: Mapping[str, Any] = _SAMPLER
) -> DesignPosterior:
    from ecofit.fit.growth.engines.posterior.squares_model import squares_model

    solution, level = fit._solve(fit._model), fit.level
    model, in_force = squares_model(solution, priors, dependent=fit.choices["autocorrelation"])
    drawn = sampling.record_model(model, map(pymc_name, in_force)).sample(seed=seed, **sampler)
    draws = {name: drawn.draws[pymc_name(name)] for name in in_force}
    diagnostics = sampling.diagnose(sampling.Sample(draws, drawn.stats))
    values, derived, expected = _consequences(solution.problem, draws)
    prior_table, prior_flags = _judge_priors(in_force, draws, level)
    inherited = [flag for flag in fit.flags if flag not in _NOT_INHERITED]
    shown = [name for name in dict.fromkeys([*fit.params.index, *in_force]) if name in values]

    def limits(each: Any, axis: Any = None) -> Any:
        return np.quantile(each, [0.5, (1 - level) / 2, (1 + level) / 2], axis=axis, method="nearest")

    probabilities = {}
    if has_theta(fit._model):
        probabilities = theta_probabilities(np.array([(draws["theta"] < edge).mean() for edge in (-1, 0, 1)]))
    return DesignPosterior(
        params=parameter_table({name: limits(values[name]) for name in shown}),
        derived=parameter_table({name: limits(derived[name]) for name in fit.derived.index}),
        n=fit.n,
        level=level,
        priors=prior_table,
        probabilities=probabilities,
        diagnostics=diagnostics,
        seed=seed,
        notes=tuple(note for note in fit.notes if not note.startswith(_OF_THE_MAXIMUM)),
        maximum=fit,
        band=pd.DataFrame(limits(expected, (1, 2)).T, columns=["fitted", "lower", "upper"]),
        draws=draws,
        sample_stats=drawn.stats,
        flags=(*inherited, *prior_flags, *diagnostics._flags()),
    )


@np.errstate(all="ignore")
def _consequences(problem: Squares, draws: Values) -> tuple[Values, Values, Floats]:
    """In each draw: every parameter, what follows from them, and what is expected of each observation used."""
    values = {name: column[0] for name, column in problem.fixed.items()} | dict(draws)
    sets = np.zeros((1, 1), np.int64)
    expected = problem.expected(values, sets)
    derived = with_open_yield(problem.derive(values, sets, expected))
    if "max_rate" in derived:
        derived["doubling_time"] = np.log(2) / derived["max_rate"]
    return values, derived, expected[problem.scatter.used[:, 0]]


def _judge_priors(
    priors: Mapping[str, Prior], draws: Values, level: float
) -> tuple[pd.DataFrame, list[Flag]]:
    """Their table; and flags if the data hardly moved the first, or moved any far."""
    rows, shifts = {}, []
    for name, prior in priors.items():
        (mean, sd), working = prior.moments(), prior.to_working(draws[name])
        rows[name] = [*prior.limits(prior.quantile, level), 1 - working.var() / sd**2]
        shifts.append(abs(working.mean() - mean) / sd)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["median", "lower", "upper", "contraction"])
    raised = {
        "prior_dominated": table["contraction"].iloc[0] < WEAK_CONTRACTION and shifts[0] < WEAK_SHIFT,
        "prior_conflict": max(shifts) > CONFLICT_IN_SDS,
    }
    return table.rename_axis("prior"), [BAYES_FLAGS[code] for code, found in raised.items() if found]
