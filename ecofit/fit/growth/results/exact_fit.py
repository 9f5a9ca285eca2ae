"""One series' maximum-likelihood fit, with the counts taken as exact."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.summary import Summary
from ecofit.core.text import number
from ecofit.errors import InputError
from ecofit.fit.criteria import aicc
from ecofit.fit.growth.engines.maximum import scan
from ecofit.fit.growth.engines.maximum.bootstrap import calibrated_factor
from ecofit.fit.growth.engines.maximum.exact_solution import ExactSolution
from ecofit.fit.growth.engines.maximum.scanned_solution import ScannedSolution
from ecofit.fit.growth.engines.maximum.state_space import FlowSolution
from ecofit.fit.growth.flags import (
    GROWTH_FLAGS,
    counting_caveat,
    doubts_of_counts,
    doubts_of_gaps,
    doubts_of_map,
    growth_flags,
)
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions, bridges_gaps, usable_transitions
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.inputs import describe_model
from ecofit.fit.growth.results import residuals
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS, all_limits, naming_the_series, reported_names
from ecofit.fit.growth.results.one_series import MaximumFit, fit_row
from ecofit.load.census.records import Census, Floats
from ecofit.results import Fit, parameter_table

if TYPE_CHECKING:
    from ecofit.fit.growth.results.comparison import GrowthComparison


class GrowthFit(MaximumFit, Fit):
    """A growth model fitted to one series by maximum likelihood, taking the counts as exact.

    ``params`` has the model's parameters and ``sigma``, the SD of the growth rate about the curve. Those of the
    θ-logistic are ``theta``; ``alpha``, the return rate at K, per time step; and ``K``, in the units of the counts.
    A fixed parameter has both limits equal to it. The sublinear model adds ``k`` and ``z``.

    Attributes
    ----------
    model, growth_model
        The law's name or formula, and the whole ``GrowthModel``.
    n
        The number of transitions.
    loglik, aicc
        For the log counts given the first, with every constant kept. AICc is NaN where it is undefined.
    census
        The counts as they were used, with the time step and what was left out.
    bootstrap, seed
        The number of simulated series behind the interval for θ, or 0, and their seed.
    history
        In a comparison that holds a map, the longest lag among the models. All are then fitted to the counts one step
        apart that it leaves. Otherwise None.
    """

    model: str
    loglik: float
    aicc: float
    census: Census
    bootstrap: int = 0
    seed: int | None = None
    growth_model: GrowthModel | None = None
    history: int | None = None

    _view = "growth_fit"

    @property
    def sublinear(self) -> dict[str, float] | None:
        """The fit as dB/dt = a·B^k − z·B, where a = r·B0^(1−k); None unless −1 ≤ θ < 0 and K exists."""
        estimates = self.params["estimate"]
        if (
            not self._model._is_theta_logistic
            or not -1 <= estimates["theta"] < 0
            or np.isnan(estimates["alpha"])
        ):
            return None
        theta = float(estimates["theta"])
        z = float(estimates["alpha"]) / -theta
        return {"k": theta + 1, "z": z, "a": z * float(estimates["K"]) ** -theta}

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "sublinear": self.sublinear}

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns that ``fit_growth_many`` gives."""
        return pd.DataFrame([{"series": self.census.label, **exact_row(self.census, self._model, self)}])

    def profile(self, parameter: str = "theta") -> pd.DataFrame:
        """The highest log-likelihood at each value of a parameter, and whether it is ``within`` the interval."""
        if parameter not in self._model._free:
            remedy = "Fit the theta-logistic" if parameter == "theta" else "Name another"
            raise InputError(
                f"The {self._model._label} model has no free {parameter.replace('theta', 'θ')} to profile. {remedy}, "
                f"or name one of: {', '.join(self._model._free)}."
            )
        if np.isnan(self.params.loc[parameter, "estimate"]):
            raise InputError(f"This fit has no equilibrium, and so no {parameter} to profile.")
        general = parameter != "theta" and isinstance(self._solution, ScannedSolution)
        return self._profile(
            ExactSolution(self._model, self._steps, self.level) if general else self._solution, parameter
        )

    def curve(self, abundance: ArrayLike | None = None) -> pd.DataFrame:
        """Expected growth rate at each abundance, by default over the observed range.

        ``lower`` and ``upper`` are a pointwise band for the curve, not for single steps. Covariates are held at
        their usual values, and a delayed abundance at the same value as the present one. In continuous time growth
        is the instantaneous rate.
        """
        return self._curve(abundance)

    def residuals(self) -> pd.DataFrame:
        """One row a transition: observed and fitted growth, leverage, Cook's distance, and what stands out.

        Where intervals differ in length, each ``residual`` is scaled to a usual one.
        """
        return residuals.residual_table(self.census, self._steps, *self._solution.linearised())

    def checks(self) -> pd.DataFrame:
        """Lag-one autocorrelation (Ljung-Box), normality (Shapiro-Wilk), influence and outliers.

        A clear failure of any but influence is also among ``flags``.
        """
        return residuals.residual_checks(self.census, self._steps, self.residuals())

    def compare(self) -> GrowthComparison:
        """This fit beside the nested models, each with the same covariates and removals."""
        return self._compared(None)

    @property
    def _abundances(self) -> Floats:
        return np.exp(self._steps.states[-1])

    @cached_property
    def _steps(self) -> ModelTransitions:
        found = usable_transitions(self._model, self.census, self.history)
        # An exponential fit saved by version 0.1 did not bridge gaps.
        return found if found.start.size == self.n else usable_transitions(self._model, self.census, 0)

    @cached_property
    def _solution(self) -> ExactSolution | FlowSolution | ScannedSolution:
        """A saved fit repeats its search, which is quick and has no randomness."""
        if self._model._is_nested and not self.history:
            return ScannedSolution(
                self._model, self._steps, self.params, self.level, calibrated=bool(self.bootstrap)
            )
        return exact_solution(self._model, self.census, self._steps, self.level)

    def _draws_for_projection(self, count: int, rng: np.random.Generator) -> tuple[Dynamics, list[Floats]]:
        census, lags = self.census, self._model._lags
        if lags and (census.gap[-lags:] != 1).any():
            raise InputError(
                f"A delay needs the last {lags + 1} censuses one step apart. Fit with observation_error=True, "
                "which bridges gaps."
            )
        with np.errstate(divide="ignore"):
            return self._solution.dynamics(count, rng), [
                np.full(count, x) for x in np.log(census.abundance[::-1][: lags + 1])
            ]

    def _summary(self) -> Summary:
        how = f" That for θ is calibrated by {self.bootstrap:,} simulated series (seed {self.seed})."
        parts: list[Any] = [
            f"{self.census._describe()} {describe_model(self._model, self.census)}".strip(),
            self.params,
            f"{self.n} transitions; log-likelihood {self._statistics()}{how * bool(self.bootstrap)}",
        ]
        if self.model == "theta-logistic" and (form := self.sublinear):
            parts.append(f"As sublinear growth: k = {number(form['k'])}, z = {number(form['z'])}.")
        return Summary(self._heading("fit"), [*parts, counting_caveat(self._model)])


def fit_exact(
    model: GrowthModel,
    census: Census,
    level: float,
    history: int | None = None,
    bootstrap: int = 0,
    **batch: Any,
) -> GrowthFit:
    """``batch`` is for the bootstrap, with its ``seed``."""
    about: dict[str, Any] = {
        "model": model.law,
        "growth_model": model,
        "census": census,
        "level": level,
        "history": history,
    }
    with naming_the_series(census, described=True):
        transitions = usable_transitions(model, census, history)
        if model._is_nested and not history:
            fit = GrowthFit(**about, **_scanned(model, census, level, history, bootstrap, **batch))
            vars(fit)["_steps"] = transitions
            return _checked(fit)
        solution = exact_solution(model, census, transitions, level)
    score = float(aicc(solution.loglik, len(model._free) + 1, solution.n))
    used = census.abundance[np.append(transitions.start, transitions.start + 1)]
    doubts = solution.doubts() | doubts_of_map(model, census, solution.limits)
    doubts |= {} if history is None and bridges_gaps(model) else doubts_of_gaps(census)
    fit = GrowthFit(
        params=parameter_table(all_limits(model, solution.limits)),
        n=solution.n,
        flags=growth_flags(doubts | doubts_of_counts(census, used, score)),
        loglik=solution.loglik,
        aicc=score,
        **about,
    )
    vars(fit).update(_solution=solution, _steps=transitions)
    return _checked(fit)


def _checked(fit: GrowthFit) -> GrowthFit:
    """A new fit, with a flag for each check that its residuals fail."""
    if "exact_fit" not in fit.flags:
        failed = growth_flags(residuals.doubts_of_table(fit.census, fit._steps, fit.residuals()))
        flags = {str(flag): flag for flag in (*fit.flags, *failed)}
        vars(fit)["flags"] = tuple(flags[code] for code in GROWTH_FLAGS if code in flags)
    return fit


def exact_solution(
    model: GrowthModel, census: Census, transitions: ModelTransitions, level: float
) -> ExactSolution | FlowSolution:
    if model._is_continuous:
        return FlowSolution(model, census, transitions, level)
    return ExactSolution(model, transitions, level)


def exact_row(census: Census, model: GrowthModel, fit: GrowthFit | None, reason: str = "") -> dict[str, Any]:
    form = (fit and fit.sublinear) or {}
    derived = {
        name: form.get(name, np.nan) for name in ("k", "z") if model.law in ("theta-logistic", "immigration")
    }
    return fit_row(census, reported_names(model), fit, reason, derived)


def _scanned(
    model: GrowthModel,
    census: Census,
    level: float,
    history: int | None,
    bootstrap: int,
    seed: int | None = None,
    **batch: Any,
) -> dict[str, Any]:
    bridged = history is None and bridges_gaps(model)

    def best(factor: float | None = None) -> dict[str, Any]:
        found = scan.estimate(census, model, level, bridged=bridged, theta_factor=factor)
        return {name: column[0] for name, column in found.items()}

    found = best()
    if bootstrap and seed is not None:
        found = best(calibrated_factor(census._transitions(), found, level, bootstrap, seed, **batch))
    return {
        "params": parameter_table(
            {name: [found[name + end] for end in LIMIT_ENDS] for name in reported_names(model)}
        ),
        "n": int(found["n"]),
        "flags": growth_flags(dict.fromkeys(found["flags"].split(";"), True)),
        "loglik": float(found["loglik"]),
        "aicc": float(found["aicc"]),
        "bootstrap": bootstrap,
        "seed": seed if bootstrap else None,
    }
