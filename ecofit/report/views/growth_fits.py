"""Many series' maximum-likelihood growth fits, with counting error or without."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import interval, level_text, number, percent, printable
from ecofit.fit.growth.flags import GROWTH_FLAGS
from ecofit.fit.growth.model.inputs import describe_model
from ecofit.fit.growth.results.many import GrowthFits, StateSpaceFits
from ecofit.fit.growth.results.model_and_rows import intervals_as_text
from ecofit.load.census.records import Census
from ecofit.report.document import Document
from ecofit.report.growth_figures import (
    MOST_NAMED,
    SYMBOLS,
    draw_intervals,
    model_label,
    model_line,
    time_label,
)
from ecofit.report.growth_sections import curve_caveat, meanings, methods_paragraph, references_for
from ecofit.report.style import GREY
from ecofit.report.views.state_space_fit import add_methods
from ecofit.report.words import remarks

MOST_PANELS = 5000
_DASHES = {"logistic": "7 4", "sublinear": "8 3 2 3"}


def plot(fits: Any, ax: Axes) -> None:
    name = fits._main_parameter
    draw_intervals(ax, fits.table.query("status == 'ok'"), name, meanings(fits._model)[name])


def document(fits: GrowthFits | StateSpaceFits) -> Document:
    table, level = fits.table, level_text(fits.level)
    fitted = table.query("status == 'ok'")
    how = "model, fitted by maximum likelihood"
    if isinstance(fits, StateSpaceFits):
        how = f"state-space model, with {fits._error_in_words}"
    report = batch_report(table)
    report.finding(*_findings(fits, fitted))
    add_overview(report, fits, "estimate")
    report.flags(fits.flags)
    report.heading("Estimates")
    report.paragraph(" ".join([f"{fits._model_in_title} {how}.", describe_model(fits._model), *fits.notes]))
    shown = readable_fits(table, fits._estimated, "Transitions" if isinstance(fits, GrowthFits) else "Counts")
    report.table("fits", f"All fits, with {level} intervals.", table, shown=shown)
    if len(fitted) and isinstance(fits, GrowthFits):
        wins = (
            fits.compare()["best"].value_counts().rename(model_label).rename_axis("Model").to_frame("Series")
        )
        report.table("best-models", "How often each model has the least AICc.", wins)
    if isinstance(fits, StateSpaceFits):
        report.paragraph(
            "For one series' true abundances and profiles, report it alone: --series LABEL, or fits[label]."
        )
        add_methods(report, fits)
        return report
    report.heading("Each series", folded=True)
    rows = table.head(MOST_PANELS).to_dict("records")
    panels = [_panel(fits, row, census) for row, census in zip(rows, fits._censuses, strict=False)]
    extent = f"The first {MOST_PANELS:,} series only; the table has them all. " * (len(table) > MOST_PANELS)
    caption = f"{extent}Counts over time, and growth rate against abundance with the fitted curves."
    report.panels(caption + curve_caveat(fits._model), panels)
    report.heading("Methods")
    report.paragraph(methods_paragraph(fits._model, fits.level))
    report.references(references_for(fits._model))
    return report


def batch_report(table: pd.DataFrame) -> Document:
    title = f"Density dependence in {len(table):,} series"
    return Document(title, "How does growth change with abundance in each population?")


def add_overview(report: Document, fits: Any, estimate: str) -> None:
    if count := int((fits.table["status"] == "ok").sum()):
        named = count <= MOST_NAMED
        caption = f"Each series' {estimate}" + f" and {level_text(fits.level)} interval" * named + "."
        report.figure(
            "overview", caption, lambda ax: plot(fits, ax), size=(8, 1.6 + 0.26 * count if named else 4.2)
        )


def spread_in_words(fits: Any, fitted: pd.DataFrame) -> str:
    count, name = f"{len(fitted):,} of {len(fits.table):,} series could be fitted", fits._main_parameter
    if fitted.empty:
        return f"{count}."
    low, median, high = (number(value) for value in fitted[name].quantile([0.25, 0.5, 0.75]))
    symbol = (SYMBOLS | {"rate": "growth rate"}).get(name, name)
    return f"{count}; their median {symbol} is {median}, and half lie between {low} and {high}."


def readable_fits(table: pd.DataFrame, names: Sequence[str], counted: str = "Transitions") -> pd.DataFrame:
    """Each estimate and its limits in one cell."""
    shown = pd.DataFrame(
        {"Series": table["series"].map(printable), counted: table["n"], "Step": table["step"]}
    )
    shown = shown.join(intervals_as_text(table, names).rename(columns=SYMBOLS))
    return shown.assign(AICc=table["aicc"], Notes=remarks(table))


def _findings(fits: GrowthFits | StateSpaceFits, fitted: pd.DataFrame) -> list[str]:
    findings = [spread_in_words(fits, fitted)]
    if fitted.empty:
        return findings
    if fits._main_parameter == "theta" and fits.model == "theta-logistic":
        excluded = [
            (fitted["theta_lower"] > theta) | (fitted["theta_upper"] < theta) for theta in (1, 0, -0.25)
        ]
        logistic, gompertz, sublinear = (percent(marks.mean()) for marks in excluded)
        caution = (
            "Counting error pulls θ towards 0, so a median near 0 is expected even of logistic populations."
        )
        if isinstance(fits, StateSpaceFits):
            caution = "A median of such estimates is no estimate of a shared θ."
        findings += [
            f"The {level_text(fits.level)} interval excludes logistic growth (θ = 1) in {logistic} of them, Gompertz "
            f"growth (θ = 0) in {gompertz}, and θ = −1/4 in {sublinear}.",
            f"{caution} The command ecofit pool (pool_growth in Python) gives one θ, with counting error.",
        ]
    if isinstance(fits, StateSpaceFits) and "tau" in fitted:
        findings.append(
            f"The interval for τ rules out exact counts in {percent((fitted['tau_lower'] > 0).mean())}."
        )
    return findings


def _panel(fits: GrowthFits, row: dict[str, Any], census: Census) -> dict[str, Any]:
    panel: dict[str, Any] = {"title": printable(row["series"]), "lines": [row["reason"]], "charts": []}
    if census.time.size:
        breaks = np.flatnonzero(census.gap[1:] != 1) + 1
        time, abundance = (
            _rounded(np.insert(v, breaks, np.nan), digits)
            for v, digits in ((census.time, 8), (census.abundance, 4))
        )
        joined = {"label": "", "color": GREY, "dash": "none", "x": time, "y": abundance}
        panel["charts"].append({"xlabel": time_label(census), "ylabel": "Abundance", "curves": [joined]})
    if row["status"] == "ok":
        transitions, (grid, drawn) = census._transitions(), fits._curves(row, census)
        estimates = (
            f"{SYMBOLS.get(name, name)} = {interval(row[name], row[f'{name}_lower'], row[f'{name}_upper'])}"
            for name in fits._estimated
        )
        flags = [GROWTH_FLAGS[code].message for code in row["flags"].split(";") if code]
        panel["lines"] = [f"{'; '.join(estimates)}. {row['n']} transitions of {census.step_text}.", *flags]
        curves = [
            {
                "label": model_label(name),
                "color": model_line(name)["color"],
                "dash": _DASHES.get(name, "none"),
                "x": _rounded(grid),
                "y": _rounded(growth, 3),
            }
            for name, growth in drawn.items()
        ]
        points = {"x": _rounded(np.exp(transitions.log_abundance)), "y": _rounded(transitions.growth, 3)}
        panel["charts"].append(
            {
                "xlabel": "Abundance",
                "ylabel": "Growth rate per step",
                "logx": True,
                **points,
                "curves": curves,
            }
        )
    return panel


def _rounded(values: Any, digits: int = 5) -> list[float | None]:
    """Short numbers keep a page of a thousand panels small."""
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values.tolist()]
