"""The search for the smallest growth curve or density experiment that gives θ precisely enough."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count, check_level, check_number, resolve_seed
from ecofit.core.flags import Flag
from ecofit.core.parallel import map_chunks
from ecofit.core.text import percent
from ecofit.errors import InputError
from ecofit.fit.growth.futures.experiments import OUTCOMES, CurvePlan, DensityPlan, outcomes
from ecofit.fit.growth.futures.power_results import ExperimentPower, less_favourable
from ecofit.fit.growth.model.growth_model import GrowthModel, Values, as_model

_SHARED = {"precision": 0.25, "autocorrelation": 0, "sigma_additive": 0, "lag": True}
_DEFAULTS: dict[str, Values] = {
    "curve": {
        "depths": (0.1, 0.01, 0.001),
        "points": (12, 24, 48),
        "replicates": (1, 2, 4, 8),
        "highest": 0.99,
    },
    "density": {
        "depths": (0.3, 0.1, 0.03, 0.01),
        "points": (4, 6, 12),
        "replicates": (1, 2, 4, 8, 16, 32),
        "highest": 2,
    },
}
_MOST_DESIGNS, _MOST_THETA = 2000, 5


def experiment_power(design: str, rivals: tuple[str, dict[str, float]], arguments: Values) -> ExperimentPower:
    """``rivals`` are the parameter tested and its values by name, and ``arguments`` those of ``growth_power``."""
    asked = {**_SHARED, **_DEFAULTS[design]}
    asked = {**arguments, **{name: value for name, value in asked.items() if arguments[name] is None}}
    tested, truths = rivals
    if tested != "theta" or max(map(abs, truths.values())) > _MOST_THETA:
        raise InputError(f"The {design} design tells apart two values of theta, each within ±{_MOST_THETA}.")
    plan = (_curve_plan if design == "curve" else _density_plan)(asked)
    depths = tried("depths", asked["depths"], check_number, at_least=1e-9, at_most=plan.highest / 1.2)[::-1]
    points = tried(
        "points", asked["points"], check_count, at_least=8 if design == "curve" else 4, at_most=500
    )
    replicates = tried("replicates", asked["replicates"], check_count, at_most=100)
    if len(depths) * len(points) * len(replicates) > _MOST_DESIGNS:
        raise InputError(f"The limit is {_MOST_DESIGNS:,} designs. Try fewer depths, points or replicates.")
    precision = check_number("precision", asked["precision"], above=0)
    target, level = check_number("target", asked["target"], above=0, below=1), check_level(asked["level"])
    draws, seed = (
        check_count("draws", asked["draws"], at_least=50, at_most=100_000),
        resolve_seed(asked["seed"]),
    )

    pairs = dict(zip(truths, itertools.permutations(truths.values()), strict=True))
    designs = list(itertools.product(truths, depths, points))
    tasks = [(plan, pairs[truth], *sizes, replicates, level, draws, seed) for truth, *sizes in designs]
    batch = {name: asked[name] for name in ("workers", "checkpoint", "progress")}
    table = pd.DataFrame(
        [
            (truth, truths[truth], depth, n, count, n * count)
            for truth, depth, n in designs
            for count in replicates
        ],
        columns=["truth", "theta", "depth", "points", "replicates", "observations"],
    )
    table[list(OUTCOMES)] = np.vstack(
        map_chunks(outcomes, tasks, label="Trying designs", threads=True, **batch)
    )
    enough = less_favourable(table).query("half_width <= @precision and power >= @target")
    smallest = enough.sort_values(["observations", "half_width"]).drop_duplicates("depth")
    return ExperimentPower(
        table=table,
        needed=pd.DataFrame({"depth": depths}).merge(smallest, how="left"),
        alpha=getattr(plan, "alpha", np.nan),
        sigma=plan.sigma,
        tau=np.nan,
        k=np.nan if asked["between"] else truths["sublinear"] + 1,
        target=target,
        level=level,
        draws=draws * (design == "curve"),
        seed=seed,
        flags=_flags(table["false_rejection"].max(), level),
        growth_model=plan.model,
        between={tested: list(truths.values())} if asked["between"] else {},
        conditions=plan.in_words(),
        design=design,
        precision=precision,
        highest=plan.highest,
    )


def tried(name: str, values: Any, check: Any, **limits: float) -> list[Any]:
    """Checked, in order, and each once."""
    if found := sorted({check(name, value, **limits) for value in np.ravel(values).tolist()}):
        return found
    raise InputError(f"Give at least one value of {name}.")


def _curve_plan(asked: Values) -> CurvePlan:
    flow = GrowthModel(dynamics="continuous")
    if asked["model"] not in (None, flow.law, flow):
        raise InputError("The curve design is for the θ-logistic flow. Leave out the model and its dynamics.")
    if not isinstance(asked["lag"], bool | np.bool_):
        raise InputError(f"lag says whether one must be estimated: give True or False, not {asked['lag']!r}.")
    return CurvePlan(
        flow,
        check_number("sigma", asked["sigma"], at_least=1e-4, at_most=2),
        check_number("highest", asked["highest"], above=0, below=1),
        check_number("autocorrelation", asked["autocorrelation"], at_least=0, at_most=0.99),
        check_number("sigma_additive", asked["sigma_additive"], at_least=0, below=1),
        bool(asked["lag"]),
        0.0 if asked["blank"] is None else check_number("blank", asked["blank"], above=0, at_most=100),
    )


def _density_plan(asked: Values) -> DensityPlan:
    model = as_model(asked["model"] or "theta-logistic")
    if model != GrowthModel(dynamics=model.dynamics):
        raise InputError("The density design is for the θ-logistic, with nothing added. Leave out the model.")
    if asked["alpha"] is None:
        raise InputError("Give alpha: the return rate at K, times the duration of the experiment.")
    return DensityPlan(
        model,
        check_number("sigma", asked["sigma"], at_least=1e-4, at_most=2),
        check_number("highest", asked["highest"], above=0, at_most=1000),
        check_number("alpha", asked["alpha"], above=0, at_most=10),
    )


def _flags(wrong: float, level: float) -> tuple[Flag, ...]:
    message = (
        f"In some designs the interval excludes the true θ in up to {percent(wrong)} of studies, since so few "
        "independent errors cannot show how alike they are. Add replicates."
    )
    return (Flag("biased_test", message),) * bool(wrong > 2 * (1 - level))
