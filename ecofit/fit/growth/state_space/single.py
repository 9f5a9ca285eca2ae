"""One series' state-space fit."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_choice
from ecofit.core.codec import plain
from ecofit.core.columns import numeric_values
from ecofit.core.flags import join_flags
from ecofit.core.summary import Summary
from ecofit.core.text import fixed, level_text
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.comparison import akaike_weights
from ecofit.fit.growth.models import MODELS, growth_rate, model_title
from ecofit.fit.growth.state_space.climb import to_parameters
from ecofit.fit.growth.state_space.estimates import natural_value, solve
from ecofit.fit.growth.state_space.flags import STATE_SPACE_FLAGS
from ecofit.fit.growth.state_space.problem import Options, check_options
from ecofit.fit.growth.state_space.search import Search
from ecofit.fit.growth.state_space.terms import ALPHA, LOG_K, RATE, SIGMA, THETA
from ecofit.fit.growth.state_space.uncertainty import draw_positions, last_states, state_quantiles
from ecofit.load.census.records import Census, Floats
from ecofit.results import Fit, flat_parameters, parameter_table


class StateSpaceFit(Fit):
    """A growth model fitted to one series by maximum likelihood, allowing for counting error.

    ``params`` has the parameters of ``GrowthFit``, in which ``sigma`` is now process noise alone, and
    ``tau``, the SD of the error in a log count. Negative-binomial counts have ``dispersion`` in its place:
    their variance is mean + mean²/dispersion. Poisson counts, and counts with standard errors, have neither.

    Attributes
    ----------
    n
        The number of counts used, less one with a diffuse start.
    loglik, aicc
        For the log counts under lognormal error, and otherwise for the counts, with every constant kept.
        They cannot be compared across kinds of error or start, nor with a fit that takes counts as exact.
    method
        How the true abundances were integrated out at the best fit: ``"kalman"`` (exactly), ``"laplace"``
        (the Laplace approximation, checked against the grid), or ``"grid"`` (numerically).
    census
        The counts as they were read.
    """

    model: str
    observation: str
    start: str
    method: str
    loglik: float
    aicc: float
    census: Census

    _view = "state_space_fit"

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns that ``fit_growth_many`` gives."""
        statistics = {name: getattr(self, name) for name in ("n", "loglik", "aicc", "method")}
        row = table_row(self.census, self.params, statistics, list(self.flags))
        return pd.DataFrame([{"series": self.census.label, **row}])

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "smoothed": plain(self.smoothed())}

    def smoothed(self, *, at_estimates: bool = False) -> pd.DataFrame:
        """The true abundance at every time step, gaps included, given all the counts.

        The columns are ``time``, ``count``, the median ``abundance``, and its ``lower`` and ``upper``
        limits. They allow for uncertainty in the parameters unless ``at_estimates`` is true, as in a
        Kalman smoother; that band has no width where τ is estimated as 0.
        """
        problem, tail = self._search.problem, (1 - self.level) / 2
        if at_estimates:
            positions = self._search.best.position[None]
        else:
            positions = self._draws[0][: max(40_000 // problem.time.size, 8)][:200]
        median, lower, upper = np.exp(state_quantiles(problem, positions, [0.5, tail, 1 - tail]))
        columns = {"abundance": median, "lower": lower, "upper": upper}
        return pd.DataFrame({"time": problem.time, "count": problem.count, **columns})

    def profile(self, parameter: str = "theta") -> pd.DataFrame:
        """The highest log-likelihood at each value of a parameter, and whether it is ``within`` the interval."""
        search = self._search.copy()
        indices = {name: index for index, name in search.problem.names.items()}
        index = indices[check_choice("estimated parameter", parameter, indices)]
        coordinates, loglik = search.trace(index)
        values = [natural_value(search.problem, index, coordinate) for coordinate in coordinates]
        table = pd.DataFrame({parameter: values, "loglik": loglik, "within": loglik >= self._cutoff()})
        return table.sort_values(parameter, ignore_index=True)

    def curve(self, abundance: ArrayLike | None = None) -> pd.DataFrame:
        """Expected growth rate at each true abundance, by default over the range of the counts.

        ``lower`` and ``upper`` span the curves found that fit well enough to be inside the intervals.
        """
        search, problem = self._search, self._search.problem
        if abundance is None:
            values = np.exp(
                problem.centre + np.linspace(problem.data.guess.min(), problem.data.guess.max(), 120)
            )
        else:
            values = numeric_values(np.atleast_1d(abundance), "abundance")
        if not (values > 0).all():
            raise InputError("The curve is defined only for abundances above 0. Leave out the others.")
        drawn, loglik = self._draws
        met = [peak.position for peak in search.peaks if peak.loglik >= search.cutoff]
        each = self._parameters([search.best.position, *met, *drawn[loglik >= search.cutoff]])[:, :, None]
        growth = each[RATE] + growth_rate(
            np.log(values) - problem.centre - each[LOG_K], each[THETA], each[ALPHA]
        )
        band = {"lower": growth.min(axis=0), "upper": growth.max(axis=0)}
        return pd.DataFrame({"abundance": values, "growth": growth[0], **band})

    def compare(self) -> pd.DataFrame:
        """The nested models with the same counting error and start, best first by AICc.

        The exponential model has no stationary state, so it takes part only with a diffuse start.
        """
        rows = {}
        for model in MODELS if self.start == "diffuse" else MODELS[:-1]:
            with suppress(InputError, ConvergenceError):
                fit = self if model == self.model else self._refitted(model)
                theta = fit.params["estimate"].get("theta", np.nan)
                rows[model] = (
                    theta,
                    len(fit._search.problem.free),
                    fit.loglik,
                    fit.aicc,
                    join_flags(fit.flags),
                )
        columns = ["theta", "n_params", "loglik", "aicc", "flags"]
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"), columns)
        table.insert(4, "delta_aicc", table["aicc"] - table["aicc"].min())
        table.insert(5, "weight", akaike_weights(table["aicc"].to_numpy()[None])[0])
        return table.sort_values("aicc", kind="stable")

    def _refitted(self, model: str) -> StateSpaceFit:
        settings: dict[str, Any] = {"start": self.start, "observation": self.observation, "level": self.level}
        return fit_state_space(self.census, model=model, k=None, **settings)

    @cached_property
    def _search(self) -> Search:
        """A saved fit repeats its search, which is quick and has no randomness."""
        theta = (
            None if self.model in ("theta-logistic", "exponential") else self.params.loc["theta", "estimate"]
        )
        return solve(self.census, Options(self.model, theta, self.start, self.observation), self.level).search

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        return draw_positions(self._search)

    def _parameters(self, positions: Any) -> Floats:
        """As (parameter, position)."""
        return np.array([to_parameters(self._search.problem.data, position)[0] for position in positions]).T

    def _cutoff(self) -> float:
        return self._search.cutoff

    def _draws_for_projection(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        problem = self._search.problem
        positions = self._draws[0][: max(200_000 // problem.time.size, 20)]
        each = -(-count // len(positions))
        now = np.concatenate([last_states(problem, position, each, rng) for position in positions])
        traced = np.flatnonzero(np.isfinite(now))
        chosen = rng.choice(traced, count, replace=traced.size < count)
        drawn = self._parameters(positions)[:, chosen // each]
        return {
            "theta": drawn[THETA],
            "alpha": drawn[ALPHA],
            "log_K": drawn[LOG_K] + problem.centre,
            "sigma": np.sqrt(drawn[SIGMA]),
            "rate": drawn[RATE],
            "log_now": now[chosen],
        }

    def _summary(self) -> Summary:
        of = "" if self.census.label is None else f" of {self.census.label}"
        aicc = "undefined" if np.isnan(self.aicc) else fixed(self.aicc, 3)
        error = describe_error(self.observation, has_errors=self.census.standard_error is not None)
        method = (
            f"Allows for {error}, from a {self.start} start. Log-likelihood {fixed(self.loglik, 3)}; AICc {aicc}. "
            f"Rates are per time step, in natural logs. Limits are {level_text(self.level)} profile intervals."
        )
        described = self.census._describe(zeros_used=self.observation != "lognormal")
        return Summary(f"{model_title(self.model)} state-space fit{of}", [described, self.params, method])


def describe_error(observation: str, *, has_errors: bool) -> str:
    if has_errors:
        return "lognormal counting error of the sizes given"
    return f"{observation.replace('poisson', 'Poisson')} counting error"


def table_row(
    census: Census, params: pd.DataFrame, statistics: dict[str, Any], flags: list[str]
) -> dict[str, Any]:
    """A series' cells in a batch's table, but for its labels."""
    return {
        "n": statistics["n"],
        "status": "ok",
        **flat_parameters(params),
        **{name: statistics[name] for name in ("loglik", "aicc", "method")},
        "flags": join_flags(flags),
        "reason": "",
        "step": census.step_text,
        "n_zeros": int((census.abundance == 0).sum()),
        "n_missing": census.n_missing,
        "n_gaps": int((census.gap[1:] != 1).sum()),
    }


def fit_state_space(
    census: Census, *, model: str, k: float | None, start: str, observation: str, level: float
) -> StateSpaceFit:
    options = check_options(model, k, start, observation, has_errors=census.standard_error is not None)
    try:
        solution = solve(census, options, level)
    except (InputError, ConvergenceError) as error:
        of = "" if census.label is None else f" {census.label!r}"
        raise type(error)(f"Cannot fit the series{of}. {error}") from None
    fit = StateSpaceFit(
        params=parameter_table(solution.limits),
        level=level,
        flags=tuple(STATE_SPACE_FLAGS[code] for code in solution.flags),
        model=options.model,
        observation=options.observation,
        start=options.start,
        census=census,
        **solution.statistics,
    )
    vars(fit)["_search"] = solution.search
    return fit
