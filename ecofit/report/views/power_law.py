"""One power law, fitted by least squares or as an axis."""

from __future__ import annotations

from matplotlib.axes import Axes

from ecofit.core.text import counted, fixed, interval, level_text
from ecofit.fit.power_law import wording
from ecofit.fit.power_law.results import PowerLawFit
from ecofit.report.document import Document
from ecofit.report.style import INK, short_label
from ecofit.report.views import _power_law_sections as sections
from ecofit.report.views._power_law_drawing import draw_points, draw_power_law


def plot(fit: PowerLawFit, ax: Axes) -> None:
    draw_power_law(ax, fit)


def document(fit: PowerLawFit) -> Document:
    report = sections.scaling_report(fit)
    report.finding(sections.exponent_in_words(fit, fit.params.loc["exponent"]), finding(fit))
    caption = "The points and the fitted line. The slopes that were tested run through the points' centre."
    report.figure("fit", caption, lambda ax: plot(fit, ax))
    report.flags(fit.flags)
    add_fit(report, fit)
    sections.add_methods(report, fit.method, fit.errors, fit.level)
    return report


def finding(fit: PowerLawFit) -> str:
    estimate, lower, upper = fit.params.loc["exponent"]
    return (
        f"Over {counted(fit.n, 'point')}, the exponent and its {level_text(fit.level)} interval are "
        f"{interval(estimate, lower, upper, 3)}. {wording.verdict(fit.against, lower, upper)}"
    )


def add_fit(report: Document, fit: PowerLawFit) -> None:
    report.heading("The power law")
    report.paragraph(
        f"By {wording.METHODS[fit.method]}, {wording.equation(fit.params, fit.x_label, fit.y_label)}; "
        f"R² = {fixed(fit.r_squared, 3)}."
    )
    sections.add_parameters(
        report, fit.params, f"Estimates with {level_text(fit.level)} {wording.INTERVALS[fit.errors]}."
    )
    sections.add_predictions(report, fit.predictions, fit.level)
    report.heading("Checks")
    tests = fit.tests
    shown = tests.assign(p_value=tests["p_value"].map(wording.p_cell)).reset_index()
    shown = shown.set_axis(["Hypothesis", "Estimate", "t", "Degrees of freedom", "p"], axis=1)
    report.table("tests", "A small p counts against the hypothesis.", tests, shown=shown)
    report.figure(
        "residuals",
        "Departures from the line. A bend means that no one exponent holds; a funnel, that the scatter is unequal.",
        lambda ax: _draw_residuals(ax, fit),
        size=(8, 3),
    )


def _draw_residuals(ax: Axes, fit: PowerLawFit) -> None:
    estimates = fit.params["estimate"]
    log10_y, lift = fit._at_mean_covariates(estimates[fit._terms.covariate_parameters].to_numpy())
    line = estimates["log10_intercept"] + lift + estimates["exponent"] * fit.log10_x
    draw_points(ax, fit.log10_x, log10_y - line)
    ax.axhline(1, color=INK, linewidth=1)
    ax.set(xlabel=short_label(fit.x_label, 60), ylabel="Observed ÷ fitted")
