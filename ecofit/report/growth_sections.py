"""Sections that the reports on one series' growth share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes

import ecofit
from ecofit.core.text import fixed, interval, level_text, listed, number
from ecofit.fit.growth.likelihoods.transitions import bridges_gaps
from ecofit.fit.growth.model.flow import SUBSTEPS
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.inputs import describe_model
from ecofit.fit.power_law.wording import p_cell
from ecofit.report import citations
from ecofit.report.document import Document
from ecofit.report.growth_figures import SYMBOLS, draw_curve, draw_transitions, model_label
from ecofit.report.words import remarks

if TYPE_CHECKING:
    from ecofit.fit.growth.results.comparison import GrowthComparison
    from ecofit.load.census.records import Census

_SUBLINEAR = {"k": "k, the exponent of production", "z": "z, the loss rate, per step"}
_DENNIS_2006 = (
    "Dennis, Ponciano, Lele, Taper & Staples (2006). Estimating density dependence, process noise, and "
    "observation error. Ecological Monographs 76, 323–341."
)
_NAMED_THETAS = {
    "logistic growth (θ = 1)": 1.0,
    "Gompertz growth (θ = 0)": 0.0,
    "sublinear growth with k = 3/4 (θ = −1/4)": -0.25,
}
FLOW_METHOD = (
    f"The usual interval between censuses was crossed in {SUBSTEPS} or more steps of a second-order splitting scheme, "
    "whose states were integrated out."
)
THETA_MEANING = (
    "θ is the shape of the curve of growth rate against abundance. At θ = 1 growth falls in a straight line "
    "(logistic). Below 1 it falls fastest while the population is small, and between −1 and 0 production follows a "
    "power law of biomass (sublinear). A map's θ describes steps from one census to the next, and a flow's describes "
    "growth in continuous time."
)
GROWTH_REFERENCES = (citations.HATTON_2024, citations.CLARK_2010, citations.SIBLY_2005)


def growth_report(census: Census) -> Document:
    title = "Density dependence" + ("" if census.label is None else f": {census.label}")
    return Document(title, "How does this population's growth change with its abundance?")


def shape_in_plain_words(fit: Any, *, fragile: bool = False) -> str:
    """What the interval for θ means, where it rules out the logistic and can be read at face value."""
    doubts = {"no_equilibrium", "theta_at_bound", "unsettled_start", "not_converged", "prior_dominated"}
    doubts |= {"chains_disagree", "weak_regulation", "uncertain_equilibrium"}
    if fit._model.law != "theta-logistic" or "theta" not in fit._model._free or doubts & set(fit.flags):
        return ""
    _, lower, upper = fit.params.loc["theta"]
    if not (upper < 1 or lower > 1):
        return ""
    when = (
        "most while the population is still small"
        if upper < 1
        else "mostly once the population nears its equilibrium"
    )
    return f"In these counts, growth slows {when}{', though the fit leans heavily on few of them' * fragile}."


def meanings(model: GrowthModel, *, counting_error: bool = False) -> dict[str, str]:
    """Each row of ``params`` in words."""
    noise = "process noise" if counting_error or model._is_continuous else "growth about the curve"
    whose = {"theta": f" (of the {'flow' if model._is_continuous else 'map'})"}
    return {name: own.meaning + whose.get(name, "") for name, own in model._parameters.items()} | {
        "sigma": f"σ, the SD of {noise}{' in one unit of time' * model._is_continuous}",
        "tau": "τ, the SD of error in a log count",
        "dispersion": "the dispersion of the counts",
        **(_SUBLINEAR if model.law == "sublinear" else {}),
    }


def model_in_words(model: GrowthModel) -> str:
    """The opening of a paragraph of methods."""
    if not model._is_nested:
        columns = " Covariates were taken at the start of each step." * bool(model._inputs)
        removals = " Removals were taken after growth." * bool(model.removals)
        noise = "where W is Brownian motion" if model._is_continuous else "with independent errors"
        return f"We modelled abundance N as {model._equation()}, {noise}.{columns}{removals}"
    shape = {
        "theta-logistic": "",
        "exponential": " The model reported is its density-independent case, with constant expected growth.",
        "sublinear": f" The sublinear model had k = {model._fixed.get('theta', 0) + 1:.6g}, so θ = k − 1.",
    }.get(model.law, f" θ was fixed at the value that gives the {model._title} model.")
    return (
        "We modelled the growth rate g = ln(B[t+1]/B[t]) with the θ-scaled θ-logistic, "
        "g = (α/θ)(1 − (B[t]/K)^θ) + ε, with independent normal errors ε of SD σ (Hatton et al. 2024). This form "
        f"avoids the trade-off between r and θ in the classic one (Clark et al. 2010).{shape}"
    )


def references_for(model: GrowthModel, *, counting_error: bool = False) -> list[str]:
    """What the methods cite."""
    return [
        *GROWTH_REFERENCES * (model._is_nested or "theta" in model._fixed or "theta" in model._free),
        *[_DENNIS_2006] * counting_error,
    ]


def estimates_in_words(fit: Any) -> str:
    """Of a maximum-likelihood fit."""
    model, params, level = fit._model, fit.params, level_text(fit.level)
    shown = [name for name in model._free if params.loc[name].notna().all()]
    values = {name: f"{SYMBOLS.get(name, name)} is {interval(*params.loc[name])}" for name in shown}
    effects = [values[name] for name in map(model._coefficient, model.covariates) if name in values]
    effects_in_words = f" Of the covariates' effects, {listed(effects)}." * bool(effects)
    if model.law == "theta-logistic" and "theta" in shown:
        return _theta_in_words(fit) + effects_in_words
    if model.law == "exponential" and "rate" in shown:
        rate = interval(*params.loc["rate"])
        return f"The growth rate is {rate} per {fit._rate_unit} ({level} interval).{effects_in_words}"
    if model._is_theta_logistic and {"alpha", "K"} <= values.keys():
        return (
            f"Under the {model._title} model the equilibrium K is {interval(*params.loc['K'])} and the return rate α "
            f"is {interval(*params.loc['alpha'])} per {fit._rate_unit} ({level} intervals).{effects_in_words}"
        )
    name = f"the {model._title} model" if model._is_named else "this formula"
    unregulated = f"The best fit of {name} has no stable equilibrium. " * ("no_equilibrium" in fit.flags)
    return (
        unregulated + f"Under {name}, {listed(values.values())} ({level} intervals)." * bool(values)
    ).strip()


def theta_verdict(allows: Callable[[float], bool]) -> str:
    if allows(1.0) and allows(-0.25):
        return "These data cannot tell logistic from sublinear growth."
    kept = [name for name, value in _NAMED_THETAS.items() if allows(value)]
    rejected = listed(name for name in _NAMED_THETAS if name not in kept)
    return f"These data speak against {rejected}{f', and are consistent with {listed(kept)}' * bool(kept)}."


def _theta_in_words(fit: Any) -> str:
    theta, lower, upper = fit.params.loc["theta"]
    inside = [name for name, value in _NAMED_THETAS.items() if lower <= value <= upper]
    in_gap = [
        name for name in inside if "split_interval" in fit.flags and not fit._allows(_NAMED_THETAS[name])
    ]
    verdict = theta_verdict(
        lambda value: any(_NAMED_THETAS[name] == value for name in inside if name not in in_gap)
    )
    best = (
        "The best θ is at an end of the range searched"
        if "theta_at_bound" in fit.flags
        else f"The {'flow' if fit._model._is_continuous else 'map'}'s θ is {number(theta)}"
    )
    unregulated = (
        " The best curve has no stable equilibrium, so its θ says nothing of how the population is regulated."
    )
    return (
        f"{best}, with a {level_text(fit.level)} interval from {number(lower)} to {number(upper)}"
        f"{' that has a gap in it' * bool(in_gap)}. {verdict}{unregulated * ('no_equilibrium' in fit.flags)}"
    )


def add_estimates(report: Document, fit: Any, how: str, *, counting_error: bool = False) -> None:
    """``how`` follows the model's name, and says how it was fitted."""
    report.heading("Estimates")
    report.paragraph(f"{fit._model_in_title} {how}. {describe_model(fit._model, fit.census)}")
    report.paragraph(THETA_MEANING * (fit._model.law == "theta-logistic"))
    names = meanings(fit._model, counting_error=counting_error)
    shown = fit.params.rename(index=names, columns=str.capitalize).rename_axis("Parameter")
    level, step = level_text(fit.level), fit.census.step_text
    unit = f"The unit of time is 1 {fit._rate_unit}" if fit._model._is_continuous else f"One step is {step}"
    caption = f"Estimates with {level} intervals. {unit}; logarithms are natural."
    report.table("parameters", caption, fit.params, shown=shown, digits=4)


def curve_caveat(model: GrowthModel) -> str:
    """Why the points may scatter further from the curve than the fit's noise."""
    held = [
        *["covariates at their usual values"] * bool(model._inputs),
        *["earlier abundances at the present one"] * bool(model._lags),
    ]
    return (
        " A flow's curve is its expected change over one step." * model._is_continuous
        + f" Curves hold {listed(held)}." * bool(held)
        + " Points are net of removals; curves are not." * bool(model.removals)
    )


def draw_rivals(ax: Axes, comparison: GrowthComparison, main: GrowthModel) -> None:
    """The main model and two others, each with its band: the logistic and the sublinear, or else the best."""
    draw_transitions(ax, comparison.census)
    fits = comparison.fits
    rivals = [label for label, fit in fits.items() if fit.model in ("logistic", "sublinear")]
    own = [label for label, fit in fits.items() if fit._model == main]
    others = (
        rivals if len(fits) > 5 else [label for label in comparison.table.index if label in fits.keys() - own]
    )
    for place, label in enumerate(dict.fromkeys([*own, *others[:2]])):
        draw_curve(ax, fits[label]._curve_as_seen(), label, place=place)
    ax.legend()


def add_ranking(report: Document, table: pd.DataFrame, caption: str) -> None:
    headings = {"theta": "θ", "n_params": "Parameters", "loglik": "Log-likelihood", "aicc": "AICc"}
    headings |= {"delta_aicc": "ΔAICc", "weight": "Weight", "p_value": "P against free θ"}
    shown = table.filter(headings).dropna(axis=1, how="all")
    for name, column in shown.items():
        shown[name] = column.map(
            {"n_params": lambda count: fixed(count, 0), "p_value": p_cell}.get(str(name), fixed)
        )
    shown = shown.rename(index=model_label, columns=headings).assign(Notes=remarks(table).to_numpy())
    report.table("models", caption, table, shown=shown.rename_axis("Model"))


def search_in_words(model: GrowthModel, level: float, how: str = "from several starts") -> str:
    theta = " θ was sought over −31.6 ≤ θ ≤ 31.6, the range of Sibly et al. (2005)."
    return (
        f"The likelihood was maximised {how}.{theta * (model._is_named and 'theta' in model._free)} "
        f"Intervals are {level_text(level)} profile intervals with a cut-off from the F distribution."
    )


def methods_paragraph(model: GrowthModel, level: float, bootstrap: int = 0) -> str:
    calibration = (
        f" For θ we used the larger of that cut-off and one from {bootstrap:,} series simulated from the fit."
    )
    used, sigma = "Only positive counts one time step apart were used", " That for σ is a χ² interval."
    how = "by a scan followed by local refinement" if "theta" in model._free else "by regression"
    how = how if model._is_nested else "from several starts"
    if bridges_gaps(model):
        used = "All successive positive counts were used"
    if model._is_continuous:
        used, sigma = f"{FLOW_METHOD} {used}", ""
    return (
        f"{model_in_words(model)} {used}, and counts were taken as exact. "
        f"{search_in_words(model, level, how)}{calibration * bool(bootstrap)}{sigma} Models were "
        f"compared by AICc, counting σ as a parameter. Fits were made with ecofit {ecofit.__version__}."
    )
