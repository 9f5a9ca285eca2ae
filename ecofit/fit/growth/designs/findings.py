"""From a solution to cells: estimates with limits, and doubts. Each cell has one value a data set."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from ecofit.errors import ConvergenceError
from ecofit.fit.criteria import aicc
from ecofit.fit.growth.designs.flags import MESSAGES, design_flags
from ecofit.fit.growth.engines.squares.allowance import Allowance
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.squares import Squares, guesses_like
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS
from ecofit.load.census.records import Floats
from ecofit.results import parameter_table

UNDEFINED = (
    "The law is undefined for these data at every start tried. Check it, or give starts with parameters=."
)
# A profile is given at these θ, and across its interval.
_THETAS = np.array(
    [-31.6, -10, -5, -3, -2, -1.5, -1, -0.6, -0.25, 0, 0.25, 0.5, 0.75, 1, 1.4, 2, 3, 5, 10, 31.6]
)


def solve(
    problem: Callable[[GrowthModel, Values | None], Squares], model: GrowthModel, hints: Sequence[Values] = ()
) -> Solution:
    """Any law but the θ-logistic starts from a fit of that."""
    if model._is_theta_logistic:
        return Solution(problem(model, None), hints)
    like = Solution(problem(model._with_law("theta-logistic"), None))
    return Solution(
        problem(model, guesses_like(model, like.values, like.problem.passed(like.values, like.expected))),
        hints,
    )


def with_limits(estimates: Values, limits: Values) -> dict[str, Floats]:
    """An interval always holds its estimate."""
    cells: dict[str, Floats] = {}
    for name, estimate in estimates.items():
        lower, upper = limits.get(name, (np.nan, np.nan))
        own = estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)
        cells |= {name + end: value for end, value in zip(LIMIT_ENDS, own, strict=True)}
    return cells


def all_limits(solution: Solution, allowed: Allowance, level: float) -> dict[str, Any]:
    """Of every quantity. Those of the noise are χ² limits, with fewer degrees of freedom for dependence."""
    problem, limits = solution.problem, solution.limits(allowed)
    n = problem.scatter.n
    left = np.maximum(n - len(problem.scales), 1)
    freedom = np.maximum(left / np.sqrt(allowed.inflation), np.minimum(left, 3))
    factors = np.sqrt(n / left * freedom / chdtri(freedom, np.array([[1 - level], [1 + level]]) / 2))
    noise = problem.scatter.noise(solution.best.squares)
    fixed = {name: (value, value) for name, value in problem.fixed.items()}
    return fixed | limits | {name: value * factors for name, value in noise.items() if name != "dispersion"}


def statistics(solution: Solution) -> dict[str, Floats]:
    scatter, loglik = solution.problem.scatter, solution.loglik
    count = len(solution.problem.scales) + scatter.parameters
    rss = solution.best.squares * scatter.unit**2
    return {
        "n": scatter.n,
        "n_params": count,
        "loglik": loglik,
        "aicc": aicc(loglik, count, scatter.n),
        "rss": rss,
    }


def doubts(solution: Solution, cells: Values, allowed: Allowance | None) -> dict[str, Any]:
    """Those that any kind of data may raise."""
    problem = solution.problem
    found = {
        "not_converged": ~solution.best.converged,
        "exact_fit": solution.best.squares <= problem.scatter.least,
        "aicc_undefined": np.isnan(cells["aicc"]),
    }
    if has_theta(problem.model):
        scale = problem.scales["theta"]
        found["theta_at_bound"] = np.isclose(cells["theta"], scale.least) | np.isclose(
            cells["theta"], scale.most
        )
        found["open_interval"] = np.isclose(cells["theta_lower"], scale.least) | np.isclose(
            cells["theta_upper"], scale.most
        )
    else:
        ends = [cells[name + end] for name in problem.model._free for end in LIMIT_ENDS]
        found["open_interval"] = np.isinf(ends).any(axis=0) if ends else False
    if allowed is not None:
        found |= {"misfit": allowed.misfit & ~found["exact_fit"], "replicates_differ": allowed.differ}
        found["not_identifiable"] = allowed.tangled & (not problem.model._is_named)
    return found


def flag_cells(raised: Values, size: int) -> Any:
    """Each data set's codes, joined."""
    cells = np.full(size, "", object)
    for code in MESSAGES:
        cells[np.broadcast_to(raised.get(code, False), size)] += f";{code}"
    return np.array([cell[1:] for cell in cells], object)


def theta_profile(
    solution: Solution, allowed: Allowance, level: float, limits: Sequence[Any]
) -> pd.DataFrame:
    """For one data set, across its interval and the whole range."""
    scale, (estimate, lower, upper) = solution.problem.scales["theta"], np.arcsinh(limits)
    across = estimate + np.outer(
        [lower - estimate, upper - estimate], [0, 0.25, 0.5, 0.75, 1, 1.25, 1.6, 2.2]
    )
    thetas = np.unique(np.clip([*_THETAS, *np.sinh(across.ravel())], scale.least, scale.most).round(9))
    return pd.DataFrame({"theta": thetas, "deviance": deviances(solution, allowed, level, thetas)[:, 0]})


def deviances(solution: Solution, allowed: Allowance, level: float, thetas: Floats) -> Floats:
    """As (θ, data set), scaled to meet χ²'s cutoff at the limits of the interval."""
    rise = solution.profile("theta", thetas[:, None]) / allowed.rise[solution.names.index("theta")]
    return np.asarray(rise * ndtri((1 + level) / 2) ** 2)


def table_of(row: Values, names: Sequence[str]) -> pd.DataFrame:
    return parameter_table({name: [row[name + end] for end in LIMIT_ENDS] for name in names})


def findings_of_one(
    solution: Solution, level: float, *, dependent: bool = True
) -> tuple[dict[str, Any], set[str]]:
    """One data set's cells, with its ``profile``; and its flags' codes."""
    if not np.isfinite(solution.best.squares[0]):
        raise ConvergenceError(UNDEFINED)
    allowed = solution.allowance(level, dependent=dependent)
    limits = all_limits(solution, allowed, level)
    cells = with_limits(solution.estimates, limits) | statistics(solution) | dependence(allowed)
    row = {name: np.ravel(value)[0].item() for name, value in cells.items()}
    raised = {code for code, found in doubts(solution, cells, allowed).items() if np.any(found)}
    if has_theta(solution.problem.model):
        row["profile"] = theta_profile(solution, allowed, level, [row["theta" + end] for end in LIMIT_ENDS])
    return row, raised


def brief(solution: Solution, level: float, names: Sequence[str], *, dependent: bool) -> dict[str, float]:
    """A few quantities of one data set with their limits, and AICc."""
    limits = solution.limits(solution.allowance(level, dependent=dependent), names)
    cells = with_limits({name: solution.estimates[name] for name in names}, limits)
    return {name: float(value[0]) for name, value in (cells | {"aicc": statistics(solution)["aicc"]}).items()}


def dependence(allowed: Allowance) -> dict[str, Floats]:
    return {"autocorrelation": allowed.correlation, "inflation": allowed.inflation}


def has_theta(model: GrowthModel) -> bool:
    return "theta" in model._free and model._parameters["theta"].kind == "power"


def fit_fields(
    row: Mapping[str, Any], codes: Any, model: GrowthModel, params: Sequence[str], derived: Sequence[str]
) -> dict[str, Any]:
    """The fields of a ``DesignFit`` that come from its row."""
    noise = [
        name for name in ("sigma", "sigma_additive", "dispersion") if not np.isnan(row.get(name, np.nan))
    ]
    return {
        "params": table_of(row, [*params, *noise]),
        "derived": table_of(row, derived),
        "n": int(row["n"]),
        **{name: float(row[name]) for name in ("loglik", "aicc", "rss", "autocorrelation", "inflation")},
        "profile": row.get("profile"),
        "model": model.law,
        "growth_model": model,
        "flags": design_flags(codes),
    }
