"""The posterior of a power law."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from ecofit.core.text import fixed, interval, level_text, printable
from ecofit.fit.power_law import wording
from ecofit.fit.power_law.bayes_result import BayesianPowerLawFit
from ecofit.fit.power_law.points import Floats
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREY
from ecofit.report.views import _power_law_drawing as drawing
from ecofit.report.views import _power_law_sections as sections
from ecofit.report.views._sampler import add_diagnostics

_MOST_NAMED = 40
_SUMMARIES = {
    "exponent": "Mean within groups",
    "exponent_new_group": "A further group",
    "exponent_between": "Between groups",
}


def plot(fit: BayesianPowerLawFit, ax: Axes) -> None:
    lines = _lines(fit)
    if fit.groups is None:
        row, x, y = lines[0]
        drawing.draw_points(ax, x, y)
        drawing.draw_bands(
            ax, fit.predict(drawing.span(x)), f"median, slope {fixed(row['exponent'])}", fit.level
        )
        drawing.draw_reference_slopes(ax, x, y, fit.against)
        drawing.place_legend(ax, row["exponent"])
    else:
        drawing.draw_groups(ax, lines)
    drawing.label_axes(ax, fit.x_label, fit.y_label, adjusted=bool(fit._terms.covariate_parameters))


def document(fit: BayesianPowerLawFit) -> Document:
    level = level_text(fit.level)
    report = sections.scaling_report(fit)
    report.finding(*_finding(fit))
    caption = "The points and the posterior median line" + " of each group" * (fit.groups is not None) + "."
    caption += " Lines are for true x, so they are steeper than the measured points." * bool(
        fit.x_error.any()
    )
    report.figure("fit", caption, lambda ax: plot(fit, ax))
    report.flags(fit.flags)
    report.heading("The power law")
    chances = fit._probability_text().replace("exponent_between", "slope between groups")
    report.paragraph(
        f"A Bayesian power law, with {fit._model_text()}. {chances} One least-squares line through all points "
        f"gives {_shown(fit.least_squares, 'exponent')}."
    )
    sections.add_parameters(report, fit.params, f"Posterior medians and {level} equal-tailed intervals.")
    report.figure(
        "posterior", "The posterior of the exponent.", lambda ax: _draw_posterior(ax, fit), size=(8, 3)
    )
    if fit.groups is not None:
        _add_groups(report, fit, fit.groups)
    sections.add_predictions(report, fit.predictions, fit.level)
    report.heading("Checks")
    add_diagnostics(report, "diagnostics", fit.diagnostics, sections.parameter_words)
    report.heading("Methods")
    report.paragraph(
        f"log10 y was modelled as a line in log10 x, with {fit._model_text()}, and sampled by nutpie. "
        + "The errors are taken as independent, and true log10 x as normal. " * bool(fit.x_error.any())
        + f"Seed {fit.seed}. The leave-one-out elpd of log10 y is "
        f"{fixed(fit.elpd_loo, 1)} (SE {fixed(fit.elpd_loo_se, 1)})."
    )
    priors = pd.DataFrame(fit.priors.items(), columns=["Quantity", "Prior"])
    report.table(
        "priors", "The priors.", priors.assign(Quantity=priors["Quantity"].map(sections.parameter_words))
    )
    report.references([HATTON_2024, sections.VEHTARI_2017])
    return report


def _finding(fit: BayesianPowerLawFit) -> list[str]:
    params, what = fit.params, "exponent" if fit.groups is None else "mean exponent within groups"
    estimate = (
        f"The {what} and its {level_text(fit.level)} interval are {_shown(params, 'exponent')}. "
        f"{wording.verdict(fit.against, *params.loc['exponent'].iloc[1:])}"
    )
    if fit.groups is None:
        return [sections.exponent_in_words(fit, params.loc["exponent"]), estimate]
    return [
        estimate,
        f"Among groups the exponent has an SD of {_shown(params, 'exponent_sd')}. The slope between the "
        f"groups' centres is {_shown(params, 'exponent_between')}.",
    ]


def _shown(params: pd.DataFrame, name: str) -> str:
    estimate, lower, upper = params.loc[name]
    return interval(estimate, lower, upper, 3)


def _lines(fit: BayesianPowerLawFit) -> list[tuple[dict[str, Any], Floats, Floats]]:
    estimates, groups = fit.params["estimate"], fit.groups
    y, lift = fit._at_mean_covariates(estimates[fit._terms.covariate_parameters].to_numpy())
    rows: list[Any] = [estimates.to_dict()] if groups is None else groups.to_dict("records")
    for row in rows:
        row["log10_intercept"] += lift
    return [(row, fit.log10_x[own := fit.point_groups == at], y[own]) for at, row in enumerate(rows)]


def _draw_posterior(ax: Axes, fit: BayesianPowerLawFit) -> None:
    draws, pooled = fit.draws, fit.groups is not None
    sns.kdeplot(x=draws["exponent"].ravel(), fill=True, color=BLUE, label="within groups" * pooled, ax=ax)
    if pooled:
        between = draws["exponent_between"].ravel()
        sns.kdeplot(x=between, fill=True, color=GREY, label="between groups", clip=_bulk(between), ax=ax)
    drawing.mark_exponents(ax, fit.against)
    ax.set(xlabel="Exponent", ylabel="Posterior density")


def _bulk(draws: Floats) -> tuple[float, float]:
    low, high = np.quantile(draws, [0.01, 0.99])
    return float(low), float(high)


def _add_groups(report: Document, fit: BayesianPowerLawFit, groups: pd.DataFrame) -> None:
    report.heading("Each group")
    named = groups if len(groups) <= _MOST_NAMED else groups.iloc[:0]
    labels = [*named["series"], *_SUMMARIES.values()]
    limits = np.vstack(
        [named[["exponent", "exponent_lower", "exponent_upper"]], fit.params.loc[list(_SUMMARIES)]]
    )
    bold = [row >= len(named) for row in range(len(labels))]
    report.figure(
        "exponents",
        f"Exponents and {level_text(fit.level)} intervals. Each group's is drawn towards the mean.",
        lambda ax: drawing.draw_forest(ax, labels, limits, fit.against, bold),
        size=(8, 1.5 + 0.26 * len(labels)),
    )
    shown = pd.DataFrame({"Group": groups["series"].map(printable), "Points": groups["n"]})
    for name, heading in (
        ("exponent", "Exponent"),
        ("log10_intercept", "log10 intercept"),
        ("sigma", "Scatter"),
    ):
        shown[heading] = sections.intervals_of(groups, name)
    report.table("groups", "Each group's line.", groups, shown=shown)
    report.heading("Each group's points", folded=True)
    panels = [sections.line_panel(fit, row, x, y, ()) for row, x, y in _lines(fit)]
    report.panels("Points and posterior median lines, at the mean of any covariates.", panels)
