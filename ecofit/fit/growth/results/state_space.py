"""One series' maximum-likelihood fit, allowing for counting error."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_choice
from ecofit.core.codec import plain
from ecofit.core.summary import Summary
from ecofit.fit.criteria import aicc
from ecofit.fit.growth.engines.maximum.state_space import StateSpaceSolution
from ecofit.fit.growth.flags import counting_caveat, doubts_of_counts, doubts_of_map, growth_flags
from ecofit.fit.growth.likelihoods.time_steps import Counting, describe_start
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.inputs import describe_model
from ecofit.fit.growth.results.forecast_errors import doubts_of_forecasts
from ecofit.fit.growth.results.model_and_rows import all_limits, naming_the_series, reported_names
from ecofit.fit.growth.results.one_series import MaximumFit, fit_row
from ecofit.load.census.records import Census, Floats
from ecofit.results import Fit, parameter_table


class StateSpaceFit(MaximumFit, Fit):
    """A growth model fitted to one series by maximum likelihood, allowing for counting error.

    ``params`` has the parameters of ``GrowthFit``, in which ``sigma`` is process noise alone, and
    ``tau``, the SD of the error in a log count. Negative-binomial counts have ``dispersion`` in its place:
    their variance is mean + mean²/dispersion. Poisson counts, and counts with standard errors, have neither.

    Attributes
    ----------
    start, start_chosen
        ``"stationary"`` or ``"diffuse"``, and whether the counts decided it.
    n
        The number of counts used, less the first with a diffuse start, and one more for each lag.
    loglik, aicc
        For the log counts under lognormal error, and otherwise for the counts, with every constant kept.
        They cannot be compared across kinds of error or start, nor with a fit that takes counts as exact.
    method
        How the true abundances were integrated out at the best fit: ``"kalman"`` (exactly), ``"laplace"``
        (the Laplace approximation, checked against the grid unless there is a delay), or ``"grid"`` (numerically).
    model, growth_model, census, history
        As in ``GrowthFit``.
    """

    model: str
    observation: str
    start: str
    method: str
    loglik: float
    aicc: float
    census: Census
    growth_model: GrowthModel | None = None
    start_chosen: bool = False
    history: int = 0

    _view = "state_space_fit"

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns that ``fit_growth_many`` gives."""
        row = state_space_row(self.census, self._model, self._counting, self)
        return pd.DataFrame([{"series": self.census.label, **row}])

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "smoothed": plain(self.smoothed())}

    def smoothed(self, *, at_estimates: bool = False) -> pd.DataFrame:
        """The true abundance at every time step, gaps included, given all the counts; for a flow, at each census.

        The columns are ``time``, ``count``, the median ``abundance``, and its ``lower`` and ``upper``
        limits. They allow for uncertainty in the parameters unless ``at_estimates`` is true, as in a
        Kalman smoother; that band has no width where τ is estimated as 0.
        """
        steps, tail = self._solution.steps, (1 - self.level) / 2
        quantiles = self._solution.quantiles([0.5, tail, 1 - tail], at_estimates=at_estimates)
        columns = dict(zip(("abundance", "lower", "upper"), np.exp(np.minimum(quantiles, 700)), strict=True))
        return pd.DataFrame({"time": steps.time[steps.shown], "count": steps.count[steps.shown], **columns})

    def profile(self, parameter: str = "theta") -> pd.DataFrame:
        """The highest log-likelihood at each value of a parameter, and whether it is ``within`` the interval."""
        return self._profile(
            self._solution, check_choice("estimated parameter", parameter, self._solution.names)
        )

    def curve(self, abundance: ArrayLike | None = None) -> pd.DataFrame:
        """Expected growth rate at each true abundance, by default over the range of the counts.

        ``lower`` and ``upper`` span the curves found that fit well enough to be inside the intervals.
        """
        return self._curve(abundance)

    def compare(self) -> pd.DataFrame:
        """This model and the nested ones, with the same counting error and start, best first by AICc.

        The exponential model has no stationary state, so it takes part only with a diffuse start.
        """
        table = self._compared(self._counting).table.query("reason == ''")
        return table[["theta", "n_params", "loglik", "aicc", "delta_aicc", "weight", "flags"]]

    @property
    def _abundances(self) -> Floats:
        return np.exp(self._solution.steps.guess)

    @property
    def _counting(self) -> Counting:
        return Counting(self.observation, self.start, self.history)

    @property
    def _error_in_words(self) -> str:
        return self._counting.describe(has_errors=self.census.standard_error is not None)

    @cached_property
    def _solution(self) -> StateSpaceSolution:
        """A saved fit repeats its search, which is quick and has no randomness."""
        return StateSpaceSolution(self._model, self.census, self._counting, self.level)

    def _draws_for_projection(self, count: int, rng: np.random.Generator) -> tuple[Dynamics, list[Floats]]:
        return self._solution.populations(count, rng)

    def _summary(self) -> Summary:
        described = self.census._describe(zeros_used=self._counting.keeps_zeros)
        method = (
            f"Allows for {self._error_in_words}. {describe_start(self.start, chosen=self.start_chosen)} "
            f"Log-likelihood {self._statistics()} {counting_caveat(self._model, self.observation)}"
        ).rstrip()
        parts = [f"{described} {describe_model(self._model, self.census)}".strip(), self.params, method]
        return Summary(self._heading("state-space fit"), parts)


def fit_state_space(model: GrowthModel, census: Census, level: float, counting: Counting) -> StateSpaceFit:
    with naming_the_series(census):
        solution = StateSpaceSolution(model, census, counting, level)
    score = float(aicc(solution.loglik, len(solution.names), solution.n))
    noise = counting.noise(has_errors=census.standard_error is not None)
    doubts = solution.doubts()
    if not doubts["exact_fit"]:
        doubts |= _doubts_of_residuals(solution, census, counting)
    fit = StateSpaceFit(
        params=parameter_table(all_limits(model, solution.limits, noise)),
        n=solution.n,
        level=level,
        flags=growth_flags(
            doubts
            | doubts_of_map(model, census, solution.limits)
            | doubts_of_counts(census, census.abundance, score)
        ),
        model=model.law,
        observation=counting.observation,
        start=solution.steps.start,
        method=solution.method,
        loglik=solution.loglik,
        aicc=score,
        census=census,
        growth_model=model,
        start_chosen=counting.start == "auto",
        history=counting.history,
    )
    vars(fit)["_solution"] = solution
    return fit


def _doubts_of_residuals(solution: StateSpaceSolution, census: Census, counting: Counting) -> dict[str, Any]:
    """The filter makes the law linear, and misreads an extreme best fit. So a check must fail at a mild one too."""
    each = [
        doubts_of_forecasts(solution.model, census, solution.steps, values, counting)
        for values in solution.values_to_check()
    ]
    return {code: found for code, found in each[0].items() if each[-1].get(code)}


def state_space_row(
    census: Census, model: GrowthModel, counting: Counting, fit: StateSpaceFit | None, reason: str = ""
) -> dict[str, Any]:
    names = reported_names(model, counting.noise(has_errors=census.standard_error is not None))
    return fit_row(census, names, fit, reason, more=["method"]) | {"start": fit.start if fit else ""}
