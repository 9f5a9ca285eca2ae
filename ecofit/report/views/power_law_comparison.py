"""The power law beside proportionality and the logistic parabola."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from ecofit.fit.power_law.comparison import PowerLawComparison
from ecofit.report.document import Document
from ecofit.report.style import BLUE, INK, MODEL_LINES
from ecofit.report.views import _power_law_sections as sections
from ecofit.report.views import power_law
from ecofit.report.views._power_law_drawing import draw_points, label_axes, place_legend, span

_LINES: dict[str, dict[str, Any]] = {
    "power-law": {"color": BLUE, "linestyle": "-"},
    "proportional": {"color": INK, "linestyle": ":"},
    "logistic": MODEL_LINES["logistic"],
}
_HEADINGS = {
    "model": "Model",
    "parameters": "Parameters",
    "aicc": "AICc",
    "delta_aicc": "ΔAICc",
    "weight": "Akaike weight",
    "elpd_loo": "Leave-one-out score",
    "elpd_difference": "Against the best",
    "elpd_difference_se": "Its standard error",
}
_CURVES = {"log10_intercept": "log10 c", "exponent": "k", "sigma": "σ"}


def plot(comparison: PowerLawComparison, ax: Axes) -> None:
    fit = comparison.fit
    estimates, covariates = fit.params["estimate"], fit._terms.covariate_parameters
    draw_points(ax, fit.log10_x, fit._at_mean_covariates(estimates[covariates].to_numpy())[0])
    limits, x = ax.get_ylim(), span(fit.log10_x, 300)
    for model, style in _LINES.items():
        ax.plot(x, comparison._curve(model, x), label=_label(model), linewidth=2, **style)
    ax.set_ylim(limits)
    label_axes(ax, fit.x_label, fit.y_label, adjusted=bool(covariates))
    place_legend(ax, estimates["exponent"])


def document(comparison: PowerLawComparison) -> Document:
    fit, table = comparison.fit, comparison.table
    report = sections.scaling_report(fit, "Is {y} a power law of {x}, proportional to it, or logistic?")
    report.finding(comparison._verdict(), power_law.finding(fit))
    report.figure("models", "The median of y under each model.", lambda ax: plot(comparison, ax))
    report.flags(comparison.flags)
    report.heading("Three models")
    shown = table.rename(index=_label).reset_index()[list(_HEADINGS)].rename(columns=_HEADINGS)
    report.table(
        "scores",
        "A lower AICc and a higher leave-one-out score (elpd) are better.",
        table,
        shown=shown,
        digits=4,
    )
    params = comparison.params
    shown = params.rename(index=_label, columns=_CURVES).rename_axis("Model")
    report.table(
        "curves", "Each model as y = c·x^k·(1 − x/K), with scatter σ in log10 y.", params, shown=shown
    )
    power_law.add_fit(report, fit)
    sections.add_methods(report, fit.method, fit.errors, fit.level, compared=True)
    return report


def _label(model: str) -> str:
    return model.replace("-", " ")
