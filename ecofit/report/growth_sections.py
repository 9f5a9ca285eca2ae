"""Sections that the reports on one series' growth share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

import ecofit
from ecofit.core.text import level_text
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.report import citations
from ecofit.report.document import Document
from ecofit.report.growth_figures import draw_curve, draw_transitions, model_label

if TYPE_CHECKING:
    from ecofit.fit.growth.comparison import GrowthComparison

PARAMETER_MEANINGS = {
    "theta": "θ, the shape of density dependence",
    "alpha": "α, the return rate at K, per step",
    "K": "K, the equilibrium abundance",
    "sigma": "σ, the SD of growth about the curve",
    "k": "k, the exponent of production",
    "z": "z, the loss rate, per step",
    "rate": "the constant growth rate, per step",
}
_SUBLINEAR = {"k": "k, the exponent of production", "z": "z, the loss rate, per step"}
_DENNIS_2006 = (
    "Dennis, Ponciano, Lele, Taper & Staples (2006). Estimating density dependence, process noise, and "
    "observation error. Ecological Monographs 76, 323–341."
)
GROWTH_REFERENCES = (citations.HATTON_2024, citations.CLARK_2010, citations.SIBLY_2005)


def meanings(model: GrowthModel, *, counting_error: bool = False) -> dict[str, str]:
    """Each row of ``params`` in words."""
    return {name: own.meaning for name, own in model._parameters.items()} | {
        "sigma": "σ, the SD of " + ("process noise" if counting_error else "growth about the curve"),
        "tau": "τ, the SD of error in a log count",
        "dispersion": "the dispersion of the counts",
        **(_SUBLINEAR if model.law == "sublinear" else {}),
    }


def model_in_words(model: GrowthModel) -> str:
    """The opening of a paragraph of methods."""
    if not model._is_nested:
        columns = " Covariates were taken at the start of each step." * bool(model._inputs)
        removals = " Removals were taken after growth." * bool(model.removals)
        return f"We modelled abundance N as {model._equation()}, with independent errors.{columns}{removals}"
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
    return [*GROWTH_REFERENCES * model._is_nested, *[_DENNIS_2006] * counting_error]


def draw_rivals(ax: Axes, comparison: GrowthComparison, main: str) -> None:
    """The main model, the logistic and the sublinear, each with its band."""
    fits = comparison.fits
    draw_transitions(ax, next(iter(fits.values())).census)
    for model in dict.fromkeys([main, "logistic", "sublinear"]):
        if model in fits:
            draw_curve(ax, fits[model].curve(), model)
    ax.legend()


def add_comparison(report: Document, comparison: GrowthComparison) -> None:
    table = comparison.table
    headings = {"theta": "θ", "n_params": "Parameters", "loglik": "Log-likelihood", "aicc": "AICc"}
    headings |= {"delta_aicc": "ΔAICc", "weight": "Weight", "p_value": "P against free θ"}
    shown = table[list(headings)].rename(columns=headings, index=model_label).rename_axis("Model")
    if (table["flags"] + table["reason"]).str.len().any():
        shown["Notes"] = pd.Series(
            (table["flags"].str.replace(";", ", ") + table["reason"]).to_numpy(), shown.index
        )
    report.paragraph(comparison.verdict)
    caption = "The nested models, best first. A small P means that the data reject that model's θ."
    report.table("models", caption, table, shown=shown, digits=4)


def methods_paragraph(model: str, level: float, bootstrap: int = 0) -> str:
    fixed = {
        "theta-logistic": "The likelihood was maximised over −31.6 ≤ θ ≤ 31.6, the range of Sibly et al. (2005), "
        "by a scan followed by local refinement.",
        "exponential": "The model reported is its density-independent case, with constant expected growth.",
    }.get(model, f"θ was fixed at the value that gives the {model_label(model)} model.")
    calibration = (
        f" For θ we used the larger of that cut-off and one from {bootstrap:,} series simulated from the fit."
    )
    return (
        "We modelled the growth rate g = ln(B[t+1]/B[t]) with the θ-scaled θ-logistic, "
        "g = (α/θ)(1 − (B[t]/K)^θ) + ε, with independent normal errors ε of SD σ (Hatton et al. 2024). This form "
        "avoids the trade-off between r and θ in the classic one (Clark et al. 2010). Only pairs of positive "
        f"counts one time step apart were used, and counts were taken as exact. {fixed} Intervals are "
        f"{level_text(level)} profile intervals with a cut-off from the F distribution; that for σ is a χ² "
        f"interval.{calibration * bool(bootstrap)} Models were compared by AICc, counting σ as a parameter. "
        f"Fits were made with ecofit {ecofit.__version__}."
    )
