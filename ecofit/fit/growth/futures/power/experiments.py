"""The search for the smallest growth curve or density experiment that gives θ precisely enough."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count, check_number
from ecofit.core.flags import Flag
from ecofit.core.parallel import map_chunks
from ecofit.core.text import percent
from ecofit.errors import InputError
from ecofit.fit.growth.futures.power.plans import OUTCOMES, CurvePlan, DensityPlan, outcomes
from ecofit.fit.growth.futures.power.question import Question, tried
from ecofit.fit.growth.futures.power.results import ExperimentPower, less_favourable
from ecofit.fit.growth.model.growth_model import GrowthModel, Values, as_model

_DEFAULTS: dict[str, Values] = {
    "curve": {"depths": (0.1, 0.01, 0.001), "points": (12, 24, 48), "replicates": (1, 2, 4, 8)},
    "density": {"depths": (0.3, 0.1, 0.03, 0.01), "points": (4, 6, 12), "replicates": (1, 2, 4, 8, 16, 32)},
}
_MOST_DESIGNS, _MOST_THETA = 2000, 5


def experiment_power(defaults: Values, given: Values) -> ExperimentPower:
    """From the arguments of ``growth_power``."""
    design = defaults["design"]
    asked = {**defaults, **_DEFAULTS[design], **given}
    if "sigma" not in given:
        raise InputError("Give sigma: the SD of the error in ln reading, or in ln end. About 0.05 means 5%.")
    sigma = check_number("sigma", given["sigma"], at_least=1e-4, at_most=2)
    plan = _curve_plan(sigma, given) if design == "curve" else _density_plan(sigma, given)
    question = Question.of(plan.model, asked)
    thetas, level = question.rivals, question.level
    if question.tested != "theta" or max(map(abs, thetas.values())) > _MOST_THETA:
        raise InputError(f"The {design} design tells apart two values of theta, each within ±{_MOST_THETA}.")
    depths = tried(asked, "depths", check_number, at_least=1e-9, at_most=plan.highest / 1.2)[::-1]
    points = tried(asked, "points", check_count, at_least=8 if design == "curve" else 4, at_most=500)
    replicates = tried(asked, "replicates", check_count, at_most=100)
    if len(depths) * len(points) * len(replicates) > _MOST_DESIGNS:
        raise InputError(f"The limit is {_MOST_DESIGNS:,} designs. Try fewer depths, points or replicates.")
    precision = check_number("precision", given.get("precision", 0.25), above=0)

    designs = itertools.product(itertools.permutations(thetas.values()), depths, points)
    tasks = [(plan, *own, replicates, level, question.draws, question.seed) for own in designs]
    found = map_chunks(outcomes, tasks, label="Trying designs", **question.batch)
    table = pd.DataFrame(
        itertools.product(thetas, depths, points, replicates),
        columns=["truth", "depth", "points", "replicates"],
    )
    table.insert(1, "theta", table["truth"].map(thetas))
    table["observations"] = table["points"] * table["replicates"]
    table[list(OUTCOMES)] = np.vstack(found)
    worst = less_favourable(table)
    enough = worst[(worst["half_width"] <= precision) & (worst["power"] >= question.target)]
    smallest = enough.sort_values(["observations", "half_width"]).drop_duplicates("depth")
    return ExperimentPower(
        **question._replace(draws=question.draws * (design == "curve")).fields(),
        table=table,
        needed=pd.DataFrame({"depth": depths}).merge(smallest, how="left"),
        alpha=getattr(plan, "alpha", np.nan),
        sigma=sigma,
        tau=np.nan,
        flags=_flags(table["false_rejection"].max(), level),
        conditions=plan.in_words(),
        design=design,
        precision=precision,
        highest=plan.highest,
    )


def _curve_plan(sigma: float, given: Values) -> CurvePlan:
    flow = GrowthModel(dynamics="continuous")
    if given.get("model", flow) not in (flow.law, flow):
        raise InputError("The curve design is for the θ-logistic flow. Leave out the model and its dynamics.")
    if not isinstance(lag := given.get("lag", True), bool | np.bool_):
        raise InputError(f"lag says whether one must be estimated: give True or False, not {lag!r}.")
    return CurvePlan(
        flow,
        sigma,
        check_number("highest", given.get("highest", 0.99), above=0, below=1),
        check_number("autocorrelation", given.get("autocorrelation", 0), at_least=0, at_most=0.99),
        check_number("sigma_additive", given.get("sigma_additive", 0), at_least=0, below=1),
        bool(lag),
        check_number("blank", given["blank"], above=0, at_most=100) if "blank" in given else 0.0,
    )


def _density_plan(sigma: float, given: Values) -> DensityPlan:
    model = as_model(given.get("model", "theta-logistic"))
    if model != GrowthModel(dynamics=model.dynamics):
        raise InputError("The density design is for the θ-logistic, with nothing added. Leave out the model.")
    if "alpha" not in given:
        raise InputError("Give alpha: the return rate at K, times the duration of the experiment.")
    return DensityPlan(
        model,
        sigma,
        check_number("highest", given.get("highest", 2), above=0, at_most=1000),
        check_number("alpha", given["alpha"], above=0, at_most=10),
    )


def _flags(wrong: float, level: float) -> tuple[Flag, ...]:
    message = (
        f"In some designs the interval excludes the true θ in up to {percent(wrong)} of studies, since so few "
        "independent errors cannot show how alike they are. Add replicates."
    )
    return (Flag("biased_test", message),) * bool(wrong > 2 * (1 - level))
