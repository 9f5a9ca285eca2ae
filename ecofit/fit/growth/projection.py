"""What comes next for a population, under each competing model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ecofit.core.checks import check_choice, check_count, check_level, check_number, resolve_seed
from ecofit.core.flags import Flag
from ecofit.core.summary import Summary
from ecofit.core.text import counted, level_text, listed, number, percent
from ecofit.errors import InputError
from ecofit.fit.growth.comparison import GrowthComparison
from ecofit.fit.growth.likelihood import curve_parameters
from ecofit.fit.growth.models import MODELS
from ecofit.fit.growth.paths import LOG_RANGE, Dynamics
from ecofit.fit.growth.single import GrowthFit
from ecofit.load.census.records import Census
from ecofit.results import Result

_NOTABLE_SHARE = 0.05
_LEAST_WEIGHT = 0.01
_DOUBTS_OF_DATA = ("implausible_values", "exact_fit", "uneven_steps")


class GrowthProjection(Result):
    """Simulated futures of one population.

    Attributes
    ----------
    table
        One row for each ``model`` and ``step`` ahead: the ``time``, and the ``median``, ``lower`` and
        ``upper`` abundance. With a threshold, ``risk`` is the share of futures that have been below it
        at any census so far, and ``risk_se`` the Monte Carlo standard error of that share.
    weights
        Each model's Akaike weight, where the models were compared.
    """

    table: pd.DataFrame
    weights: dict[str, float]
    census: Census
    horizon: int
    threshold: float | None
    level: float
    draws: int
    seed: int
    keeps_zeros: bool = False

    _view = "growth_projection"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    @property
    def verdict(self) -> str:
        """How far the models that the data support differ at the horizon, and what the others give."""
        last = self._at_horizon()
        ahead = f"{counted(self.horizon, 'step')} of {self.census.step_text}"
        if self.threshold is None:
            values, show, what = last["median"], number, f"After {ahead} the median abundance is"
        else:
            what = f"The risk of falling below {self.threshold:,.10g} within {ahead} is"
            values, show = last["risk"], self._risk_text  # type: ignore[assignment]
        poor = [model for model, weight in self.weights.items() if weight < _LEAST_WEIGHT]
        all_poor = len(poor) == len(values)
        supported = values if all_poor else values.drop(poor)
        ends = supported.idxmin(), supported.idxmax()
        if len(set(map(show, supported))) == 1:
            verdict = f"{what} {show(supported.iloc[0])} ({listed(supported.index)})."
        else:
            spread = " to ".join(f"{show(values[model])} ({model})" for model in ends)
            verdict = f"{what} {spread}, depending on the model."
        if all_poor:
            verdict += f" That rests on a poor fit, with an Akaike weight below {_LEAST_WEIGHT}: try the other models."
        elif poor:
            others = listed(f"{show(values[model])} ({model})" for model in poor)
            verdict += f" Models that fit poorly, with an Akaike weight below {_LEAST_WEIGHT}, give {others}."
        return verdict

    def _at_horizon(self) -> pd.DataFrame:
        last = self.table.query(f"step == {self.horizon}").set_index("model").drop(columns="step")
        last["time"] = last["time"].map(self.census._when)
        return last.assign(weight=pd.Series(self.weights, dtype=float)) if self.weights else last

    def _risk_text(self, share: float) -> str:
        """Simulated futures cannot show that a fall is impossible, or certain."""
        least = max(0.001, 3 / self.draws)
        if share < least or share > 1 - least:
            return f"under {percent(least, 1)}" if share < least else f"over {percent(1 - least, 1)}"
        return percent(share, 1)

    def _origin(self) -> str:
        first = self.table.iloc[0]
        return f"Futures start from {number(first['median'], 4)} at time {self.census._when(first['time'])}."

    def _summary(self) -> Summary:
        of = "" if self.census.label is None else f" of {self.census.label}"
        method = (
            f"Limits hold {level_text(self.level)} of {self.draws:,} simulated futures (seed {self.seed}), which "
            "include uncertainty in the parameters."
        )
        read = f"{self.census._describe(zeros_used=self.keeps_zeros)} {self._origin()}"
        return Summary(f"Projection{of}", [read, self._at_horizon(), self.verdict, method])


def project_growth(
    fit: Result,
    *,
    horizon: int = 20,
    threshold: float | None = None,
    models: list[str] | None = None,
    initial: float | None = None,
    draws: int = 4000,
    level: float = 0.95,
    seed: int | None = None,
) -> GrowthProjection:
    """Project a population forward, with the risk of falling below a threshold.

    Each future draws its own parameters and then its own noise, starting from the last census. Drawn
    curves that have no equilibrium are kept, because the data allow them. The environment is assumed
    to stay as it was, and demographic chance in small populations is not modelled.

    Parameters
    ----------
    fit
        A result of ``fit_growth``, ``compare_growth`` or ``sample_growth``. The first two are projected
        under every nested model; state-space and Bayesian fits under their own.
    horizon
        The number of time steps ahead.
    threshold
        An abundance, in the units of the counts.
    models
        The nested models to use, if not all.
    initial
        The abundance to start from, if not that at the last census.
    """
    horizon = check_count("horizon", horizon, at_most=10_000)
    draws = check_count("draws", draws, at_least=100, at_most=1_000_000)
    level, seed = check_level(level), resolve_seed(seed)
    threshold = None if threshold is None else check_number("threshold", threshold, above=0)
    fits, weights = _fits_to_project(fit, models)
    census = next(iter(fits.values())).census
    tables, doubts = [], {"no_equilibrium": [], "runaway": []}  # type: ignore[var-annotated]
    for model, own in fits.items():
        rng = np.random.default_rng([seed, MODELS.index(model)])
        dynamics, state = _draw(own, draws, rng, initial)
        table, runaway = _futures(dynamics, state, horizon, threshold, level, rng)
        table.insert(0, "model", model)
        table.insert(2, "time", census.time[-1] + census.step * table["step"])
        tables.append(table)
        unregulated = (dynamics.slope >= 0) | (dynamics.theta * dynamics.intercept <= dynamics.slope)
        for code, share in (
            ("no_equilibrium", np.mean(unregulated) * (model != "exponential")),
            ("runaway", runaway),
        ):
            doubts[code] += [f"{percent(share)} under {model}"] * bool(share >= _NOTABLE_SHARE)
    messages = {
        "no_equilibrium": "Some drawn curves have no stable equilibrium ({}); the data do not rule that out.",
        "runaway": "Some futures crash or explode beyond any real count ({}), where the curve is extrapolated.",
    }
    flags = [Flag(code, messages[code].format(listed(found))) for code, found in doubts.items() if found]
    flags += {flag: flag for own in fits.values() for flag in own.flags if flag in _DOUBTS_OF_DATA}
    if threshold is not None and tables[0]["median"].iloc[0] < threshold:
        flags.append(
            Flag(
                "starts_below_threshold",
                "The population starts below the threshold; risk counts later censuses.",
            )
        )
    return GrowthProjection(
        table=pd.concat(tables, ignore_index=True),
        weights=weights,
        census=census,
        keeps_zeros=getattr(fit, "observation", "lognormal") != "lognormal",
        horizon=horizon,
        threshold=threshold,
        level=level,
        draws=draws,
        seed=seed,
        flags=tuple(flags),
    )


def _fits_to_project(fit: Any, models: list[str] | None) -> tuple[dict[str, Any], dict[str, float]]:
    fit = fit.compare() if isinstance(fit, GrowthFit) else fit
    if isinstance(fit, GrowthComparison):
        fits, weights = fit.fits, fit.table["weight"].to_dict()
    elif hasattr(fit, "_draws_for_projection"):
        fits, weights = {fit.model: fit}, {}
    else:
        raise InputError(
            f"Cannot project a {type(fit).__name__}. Give one series' result from fit_growth, compare_growth "
            "or sample_growth."
        )
    wanted = [models] if isinstance(models, str) else models or list(fits)
    chosen = [
        check_choice("fitted model", "logistic" if model == "ricker" else model, fits) for model in wanted
    ]
    return {model: fits[model] for model in chosen}, {model: weights[model] for model in chosen if weights}


def _draw(fit: Any, count: int, rng: np.random.Generator, initial: float | None) -> tuple[Dynamics, Any]:
    if isinstance(fit, GrowthFit):
        dynamics, last = _draw_from_likelihood(fit, count, rng), fit.census.abundance[-1]
        now = np.log(last) if last else -np.inf
    else:
        drawn = fit._draws_for_projection(count, rng)
        dynamics = Dynamics(
            drawn["theta"], drawn.get("rate", 0.0), -drawn["alpha"], drawn["log_K"], drawn["sigma"]
        )
        now = drawn["log_now"]
    if initial is not None:
        now = np.log(check_number("initial", initial, above=0))
    elif not np.isfinite(now).all():
        raise InputError(
            "The last count is zero, and nothing grows from zero. Give --initial (initial= in Python)."
        )
    return dynamics, np.zeros(count) + now


def _draw_from_likelihood(fit: GrowthFit, count: int, rng: np.random.Generator) -> Dynamics:
    """θ from the distribution whose quantiles are its profile limits; the rest given θ, as in regression."""
    lines = fit._lines_near()
    at = np.zeros(count, dtype=int)
    if lines.theta.size > 1:
        best = lines.rss.argmin()
        # The limits at any level span every θ that fits well enough, so take the least RSS further out.
        left = np.minimum.accumulate(lines.rss[:best])
        right = np.minimum.accumulate(lines.rss[best:][::-1])[::-1]
        root = np.sqrt((np.concatenate([left, right]) / lines.rss[best] - 1) * (fit.n - 3))
        below = stdtr(fit.n - 3, np.sign(lines.theta - lines.theta[best]) * root)
        at = np.searchsorted((below[1:] + below[:-1]) / 2, rng.random(count))
    sigma = np.sqrt(lines.rss[at] / rng.chisquare(fit.n - min(curve_parameters(fit.model), 2), count))
    slope = lines.slope[at] + sigma / np.sqrt(lines.squares[at]) * rng.standard_normal(count)
    mean_growth = lines.mean_growth + sigma / np.sqrt(fit.n) * rng.standard_normal(count)
    centre = lines.centre[at] if fit.model != "exponential" else np.log(fit.census.abundance.max())
    return Dynamics(lines.theta[at], mean_growth - slope * lines.mean_h[at], slope, centre, sigma)


def _futures(
    dynamics: Dynamics,
    state: Any,
    horizon: int,
    threshold: float | None,
    level: float,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, float]:
    fallen, runaway = np.zeros((2, state.size), dtype=bool)
    rows = []
    for step in range(horizon + 1):
        if step:
            state = dynamics.advance(state, rng)
            fallen |= state < np.log(threshold or 1e-300)
            runaway |= np.abs(state - dynamics.centre) >= LOG_RANGE / 2
        rows.append(
            [step, *np.exp(np.quantile(state, [0.5, (1 - level) / 2, (1 + level) / 2])), fallen.mean()]
        )
    table = pd.DataFrame(rows, columns=["step", "median", "lower", "upper", "risk"])
    table["risk_se"] = np.sqrt(table["risk"] * (1 - table["risk"]) / state.size)
    return table.drop(columns=["risk", "risk_se"] * (threshold is None)), float(runaway.mean())
