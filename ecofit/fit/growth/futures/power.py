"""How much data it would take to tell two values of a parameter apart, such as logistic from sublinear θ."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_choice, check_count, check_level, check_number, resolve_seed
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers, map_chunks
from ecofit.core.text import percent
from ecofit.errors import InputError
from ecofit.fit.growth.flags import GROWTH_FLAGS
from ecofit.fit.growth.futures.experiment_power import experiment_power
from ecofit.fit.growth.futures.power_results import SYMBOLS, GrowthPower
from ecofit.fit.growth.futures.scenarios import usual_conditions
from ecofit.fit.growth.futures.simulate import by_name, given_values, resting_state, true_values
from ecofit.fit.growth.futures.studies import Study, decision_rates
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import GrowthModel, Values, as_model
from ecofit.fit.growth.model.laws import NESTED
from ecofit.results import Fit

_EXPERIMENT = ("points", "replicates", "highest", "precision")
# The options that do not serve every design.
_OPTIONS = {
    "census": ("fit", "alpha", "tau", "transitions", "parameters", "covariates", "initial", "interval"),
    "curve": (*_EXPERIMENT, "autocorrelation", "sigma_additive", "lag", "blank"),
    "density": (*_EXPERIMENT, "alpha"),
}


class _Default(int):
    """A count that the caller did not give."""


_LENGTHS, _DRAWS = (10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500), _Default(500)
# A flow is far slower to fit.
_FLOW_LENGTHS, _FLOW_DRAWS = (10, 20, 30, 50, 100), 200


def growth_power(
    fit: Fit | None = None,
    *,
    alpha: float | None = None,
    sigma: float | None = None,
    tau: float | None = None,
    k: float | None = None,
    transitions: Sequence[int] = _LENGTHS,
    depths: Sequence[float] = (1.0, 0.5, 0.25, 0.1, 0.02),
    target: float = 0.8,
    level: float = 0.95,
    draws: int = _DRAWS,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    model: str | GrowthModel | None = None,
    parameters: Mapping[str, float] | None = None,
    between: Mapping[str, Sequence[float]] | None = None,
    covariates: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
    initial: float | None = None,
    interval: float | None = None,
    design: str = "census",
    points: Sequence[int] | None = None,
    replicates: Sequence[int] | None = None,
    highest: float | None = None,
    precision: float | None = None,
    autocorrelation: float | None = None,
    sigma_additive: float | None = None,
    lag: bool | None = None,
    blank: float | None = None,
) -> GrowthPower:
    """How much data, over what range of density, would tell θ = 1 from θ = −1/4, or any two values apart?

    Censuses are simulated under each value from a start at ``depth``·K and fitted as by ``fit_growth``,
    without a model of counting error. In continuous time the fits use a closed-form approximation to its likelihood,
    and the defaults are 200 ``draws`` and at most 100 ``transitions``.

    Parameters
    ----------
    fit
        One series' growth fit, which supplies the model, true values and covariates that are not given.
    alpha, sigma, tau
        The return rate, the process noise and the counting error (SD of ln count; 0 by default).
    k
        The sublinear exponent, 3/4 by default.
    transitions, depths
        The lengths of study, and the starting abundances as shares of K, to try.
    target
        The power wanted.
    workers, checkpoint, progress
        As in ``fit_growth_many``.
    model, parameters
        A law's name, a formula or a ``GrowthModel``, and true values by name. By default the fit's model, where
        a law inside the θ-logistic gives way to that unless ``between`` is given. A name or formula takes the
        fit's dynamics.
    between
        A free parameter and its two values, such as ``{"b": (1, 2)}``.
    covariates
        A dict or table of values that the covariates and removals take. Each step draws one row at random.
    initial
        The abundance that depths are shares of, if not K or a formula's equilibrium.
    interval
        In continuous time, the time between censuses: by default the fit's time step, or else 1.
    design
        ``"census"``; ``"curve"``, for ``fit_growth_curve`` with replicates together; or ``"density"``, for
        ``fit_density_response``. The last two give an ``ExperimentPower``, for θ in the θ-logistic. In them ``sigma``
        is the SD of ln reading or ln end, and ``depths`` are the lowest densities to try. A density experiment also
        needs ``alpha``, the return rate times its duration; it is a map unless ``model`` is continuous.
    points, replicates
        The numbers to try: of readings in a curve or of starting densities, and of curves or of units at each density.
    highest
        As a share of K: where a curve's readings stop, 0.99 by default; or the highest start, 2 by default.
    precision
        The half-width wanted of the interval for θ, 0.25 by default.
    autocorrelation, sigma_additive
        For curves: the correlation of errors a twentieth of the run apart, and the SD of any error that does not
        grow with the reading, as a share of K. Both are 0 by default.
    lag, blank
        For curves: whether a lag must be estimated, as by default; and the level of a blank that must be, as a share
        of K.

    Examples
    --------
    >>> plan = growth_power(design="density", alpha=0.5, sigma=0.1, depths=[0.03], points=[6], precision=0.3)
    >>> int(plan.needed.loc[0, "replicates"])
    8
    """
    asked = _asked(locals())
    if design != "census":
        return experiment_power(design, _rivals(GrowthModel(), between, k), asked)
    if fit is not None and not isinstance(fit, Fit):
        raise InputError(
            f"fit must be one series' growth fit, not a {type(fit).__name__}. Or give alpha= and sigma=."
        )
    fitted = getattr(fit, "growth_model", GrowthModel())
    if model is None:
        model = fitted._with_law("theta-logistic") if fitted.law in NESTED[1:] and not between else fitted
    elif isinstance(model, str):
        model = replace(as_model(model), dynamics=fitted.dynamics)
    covariates = by_name("covariates", covariates)
    model = as_model(model)._in_table(covariates)
    interval = _interval(model, fit, interval)
    if model._is_continuous:
        transitions = _FLOW_LENGTHS if transitions is _LENGTHS else transitions
        draws = _FLOW_DRAWS if draws is _DRAWS else draws
    keywords = {"alpha": alpha, "sigma": sigma, "tau": tau}
    given = given_values(parameters, {name: value for name, value in keywords.items() if value is not None})
    known = {} if fit is None else fit.params["estimate"].dropna().to_dict()
    tested, rivals = _rivals(model, between, k)
    if tested in given:
        raise InputError(f"{tested} takes each of the two values to be told apart. Give it no other.")
    # Where K is only the unit of abundance, any value serves.
    unit = {"K": 1.0} if _is_scale_free(model) and tested != "K" and initial is None else {}
    truths = {
        name: _truth(model, given | {tested: value}, {"tau": 0} | known | unit)
        for name, value in rivals.items()
    }
    least = max(5, len(model._free) + 2)
    lengths = sorted(
        {
            check_count("transitions", n, at_least=least, at_most=10_000)
            for n in np.ravel(transitions).tolist()
        }
    )
    starts = sorted(
        {check_number("depths", depth, above=0) for depth in np.ravel(depths).tolist()}, reverse=True
    )
    if not lengths or not starts:
        raise InputError("Give at least one value each of transitions and depths.")
    target, level = check_number("target", target, above=0, below=1), check_level(level)
    draws, seed = check_count("draws", draws, at_least=50, at_most=100_000), resolve_seed(seed)
    initial = None if initial is None else check_number("initial", initial, above=0)
    census = getattr(fit, "census", None) if set(model._inputs) <= set(fitted._inputs) else None
    conditions, times, in_words = usual_conditions(model, census, covariates, lengths[-1], interval)
    usual = {name: conditions.get(name, times[:1]).mean() for name in model._inputs}

    designs, tasks = list(itertools.product(truths, starts)), []
    for truth, depth in designs:
        values = truths[truth]
        centre = np.log(initial) if initial else resting_state(model, values, usual).item()
        if np.isnan(centre):
            raise InputError(
                f"With {tested} = {values[tested]:g} the model has no equilibrium for depths to be shares of. Give "
                "an abundance in its place, with initial= (--initial)."
            )
        (rival,) = set(rivals.values()) - {values[tested]}
        study = Study(
            Dynamics(model, values, centre, interval=interval), tested, rival, depth, conditions, times
        )
        tasks.append((study, lengths, level, draws, seed))
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    rates = np.concatenate(
        map_chunks(decision_rates, tasks, label="Simulating", threads=study.is_scanned, **batch)
    )
    table = pd.DataFrame(
        [(*design, n) for design in designs for n in lengths], columns=["truth", "depth", "transitions"]
    )
    table[["power", "false_rejection"]] = rates[:, :2]
    table["power_se"] = np.sqrt(table["power"] * (1 - table["power"]) / draws)
    worst = table.groupby(["depth", "transitions"], as_index=False)["power"].min()
    enough = worst[worst["power"] >= target].groupby("depth")["transitions"].min()
    needed = pd.DataFrame({"depth": starts, "transitions": enough.reindex(starts).to_numpy(dtype=float)})
    unused = (tested, "sigma", "tau", *model._fixed, *unit)
    shared = {name: value for name, value in values.items() if name not in unused}
    flags = [GROWTH_FLAGS["overcompensation"]] * any(
        own[name] > model._parameters[name].overshoots for own in truths.values() for name in model._free
    )
    return GrowthPower(
        table=table,
        needed=needed,
        alpha=shared.get("alpha", np.nan),
        sigma=values["sigma"],
        tau=values["tau"],
        k=np.nan if between else rivals["sublinear"] + 1,
        target=target,
        level=level,
        draws=int(draws),
        seed=seed,
        flags=(*flags, *_flags(rates, SYMBOLS.get(tested, tested), level, values["tau"], draws)),
        growth_model=model,
        between={tested: list(rivals.values())} if between else {},
        parameters=shared,
        conditions=in_words,
        initial=initial,
        interval=interval,
    )


def _asked(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments, with no depths unless the caller gave some. All that were given must apply to the design."""
    design, defaults = (
        check_choice("design", arguments["design"], _OPTIONS),
        growth_power.__kwdefaults__ or {},
    )
    asked = {name: value for name, value in arguments.items() if value is not defaults.get(name)}
    for name in asked:
        if (owners := [own for own, names in _OPTIONS.items() if name in names]) and design not in owners:
            raise InputError(
                f"{name} does not apply to the {design} design. Leave it out, or give design={owners[0]!r} "
                f"(--design {owners[0]})."
            )
    return arguments | {"depths": asked.get("depths")}


def _interval(model: GrowthModel, fit: Any, given: float | None) -> float:
    if (fitted := getattr(fit, "growth_model", model).dynamics) != model.dynamics:
        raise InputError(
            f"The fit has {fitted} dynamics, so its values do not hold for a {model.dynamics} model. Fit that model "
            "first, or give the values without a fit."
        )
    if given is None:
        return float(fit.census.step) if model._is_continuous and fit is not None else 1.0
    if not model._is_continuous:
        raise InputError(
            "A map steps from one census to the next, however long that is. Leave out interval, or use dynamics="
            '"continuous" (--dynamics continuous).'
        )
    return check_number("interval", given, above=0)


def _rivals(model: GrowthModel, between: Any, k: float | None) -> tuple[str, dict[str, float]]:
    """The parameter tested, and its two values by their names in the table."""
    between = by_name("between", between)
    if not between and model._is_named and "theta" in model._free:
        return "theta", {"logistic": 1.0, "sublinear": as_model("sublinear", k)._fixed["theta"]}
    if not model._free:
        raise InputError("Every parameter of the model is fixed. Free the one to be tested.")
    tested, pair = next(iter(between.items()), (model._free[-1], ()))
    values = {
        f"{tested} = {check_number(tested, value):.10g}": float(value) for value in np.ravel(pair).tolist()
    }
    if len(between) != 1 or len(values) != 2:
        raise InputError(
            f"Give one of the {model._label} model's parameters and two values to tell apart, as in "
            f"between={{{tested!r}: (1, 2)}} (--between {tested}=1,2)."
        )
    if k is not None:
        raise InputError("k and between both say what to tell apart. Leave one out.")
    return check_choice("free parameter", tested, model._free), values


def _is_scale_free(model: GrowthModel) -> bool:
    return (
        model._is_named and model._law.settles and not model.removals and "K" not in (model.parameters or {})
    )


def _truth(model: GrowthModel, given: Values, known: Values) -> dict[str, float]:
    if model == GrowthModel(dynamics=model.dynamics) and not {"alpha", "sigma"} <= {*given, *known}:
        raise InputError(
            "Power depends on α and σ. Give a fit that has an equilibrium, or give alpha and sigma."
        )
    given = {name: check_number(name, value) for name, value in given.items()}
    values = {name: own.item() for name, own in true_values(model, [given, known], 1).items()}
    check_number("sigma", values["sigma"], above=0)
    for name, own in model._parameters.items():
        if not own.lower <= values[name] <= own.upper:
            raise InputError(
                f"{name} is fitted between {own.lower:g} and {own.upper:g}, so it cannot be {values[name]:g}."
            )
    return values


def _flags(rates: Any, tested: str, level: float, tau: float, draws: int) -> list[Flag]:
    flags, (_, worst, lost) = [], rates.max(axis=0)
    # At a very high level, a few unlucky series would be enough.
    if worst > max(3 * (1 - level), 10 / draws):
        cause = (
            "Counting error does this, and more years make it worse; a state-space fit is then needed."
            if tau
            else "Do not rely on the power of those designs."
        )
        message = (
            f"In some designs the interval excludes the true {tested} in up to {percent(worst)} of series."
        )
        flags.append(Flag("biased_test", f"{message} {cause}"))
    if lost >= 0.01:
        message = f"In some designs the removals wipe out up to {percent(lost)} of series, which count as undecided."
        flags.append(Flag("wiped_out", message))
    return flags
