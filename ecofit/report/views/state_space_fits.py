"""Many series' state-space fits."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import level_text, number, percent, printable
from ecofit.fit.growth.models import model_title
from ecofit.fit.growth.state_space.many import StateSpaceFits
from ecofit.fit.growth.state_space.single import describe_error
from ecofit.report.document import Document
from ecofit.report.views import growth_fits
from ecofit.report.views.state_space_fit import REFERENCES, methods_paragraph

_SYMBOLS = {"theta": "θ", "alpha": "α", "sigma": "σ", "tau": "τ"}


def plot(fits: Any, ax: Axes) -> None:
    growth_fits.plot(fits, ax)


def document(fits: StateSpaceFits) -> Document:
    table, level = fits.table, level_text(fits.level)
    fitted = table.query("status == 'ok'")
    error = describe_error(fits.observation, has_errors=fits._has_errors)
    report = Document(
        f"Density dependence in {len(table):,} series",
        f"{model_title(fits.model)} state-space model, with {error}",
    )
    report.finding(f"{len(fitted):,} of {len(table):,} series could be fitted.", *_findings(fits, fitted))
    report.flags(fits.flags)
    report.heading("Estimates")
    report.paragraph(" ".join(fits.notes))
    if len(fitted):
        caption = f"The estimates of the fitted series; where they are few, each with its {level} interval."
        height = 2.5 + 0.15 * len(fitted) if len(fitted) <= 30 else 4
        report.figure("overview", caption, lambda ax: plot(fits, ax), size=(8, height))
    shown = pd.DataFrame({"Series": table["series"].map(printable), "n": table["n"], "Step": table["step"]})
    shown = shown.join(fits._intervals().rename(columns=_SYMBOLS))
    shown = shown.assign(AICc=table["aicc"], Notes=table["flags"].str.replace(";", ", ") + table["reason"])
    report.table("fits", f"All fits, with {level} intervals. Click a heading to sort.", table, shown=shown)
    report.paragraph(
        "For one series' true abundances and profiles, report it alone: --series LABEL, or fits[label]."
    )
    report.heading("Methods")
    report.paragraph(methods_paragraph(fits, has_errors=fits._has_errors))
    report.references(REFERENCES)
    return report


def _findings(fits: StateSpaceFits, fitted: pd.DataFrame) -> list[str]:
    if fitted.empty:
        return []
    name = fits._main_parameter
    low, median, high = (number(value) for value in fitted[name].quantile([0.25, 0.5, 0.75]))
    findings = [
        f"Their median {_SYMBOLS.get(name, 'growth rate')} is {median}, and half lie between {low} and {high}."
    ]
    if name == "theta":
        logistic, sublinear = ((fitted["theta_lower"] > x) | (fitted["theta_upper"] < x) for x in (1, -0.25))
        neither = ~logistic & ~sublinear
        findings.append(
            f"The {level_text(fits.level)} interval excludes logistic growth (θ = 1) in {percent(logistic.mean())} of "
            f"them, θ = −1/4 in {percent(sublinear.mean())}, and neither in {percent(neither.mean())}. "
            "A median of such estimates is no estimate of a shared θ: ecofit.pool_growth gives one."
        )
    if "tau" in fitted:
        findings.append(
            f"The interval for τ rules out exact counts in {percent((fitted['tau_lower'] > 0).mean())}."
        )
    return findings
