"""A power law for each group."""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import counted, fixed, level_text, listed, printable
from ecofit.fit.power_law import cautions, wording
from ecofit.fit.power_law.lines import p_column
from ecofit.fit.power_law.points import Floats
from ecofit.fit.power_law.results import PowerLawFits
from ecofit.fit.power_law.rivals import MODELS
from ecofit.report.document import Document
from ecofit.report.style import GREY, PALETTE
from ecofit.report.views import _power_law_drawing as drawing
from ecofit.report.views import _power_law_sections as sections
from ecofit.report.words import remarks

_MOST_NAMED = 40
_MOST_PANELS = 2000


def plot(fits: PowerLawFits, ax: Axes) -> None:
    fitted = fits.table.query("status == 'ok'")
    if len(fitted) > _MOST_NAMED:
        low, high = fitted["exponent"].quantile([0.005, 0.995], interpolation="nearest")
        shown = fitted["exponent"][fitted["exponent"].between(low, high)]
        ax.hist(shown, 30, color=GREY, alpha=0.75)
        drawing.mark_exponents(ax, fits.against)
        beyond = f" ({len(fitted) - len(shown):,} extreme groups not shown)" * (len(shown) < len(fitted))
        ax.set(xlabel=f"Exponent{beyond}", ylabel="Number of groups")
        return
    labels = fitted["series"].tolist()
    limits = fitted[["exponent", "exponent_lower", "exponent_upper"]].to_numpy().tolist()
    if (common := fits.common) is not None:
        labels.append("Common exponent")
        limits.append([common.estimate, common.lower, common.upper])
    drawing.draw_forest(ax, labels, limits, fits.against, [row >= len(fitted) for row in range(len(labels))])


def document(fits: PowerLawFits) -> Document:
    table, level = fits.table, level_text(fits.level)
    count = int((table["status"] == "ok").sum())
    report = sections.scaling_report(fits, "By what power does {y} change with {x} in each group?")
    report.finding(*_finding(fits))
    if count:
        named = count <= _MOST_NAMED
        caption = f"Each group's exponent and {level} interval." if named else "The groups' exponents."
        report.figure(
            "exponents", caption, lambda ax: plot(fits, ax), size=(8, 1.8 + 0.26 * count if named else 4)
        )
    report.flags(fits.flags)
    report.heading("Estimates")
    caption = f"Power laws by {wording.METHODS[fits.method]}, with {level} {wording.INTERVALS[fits.errors]}."
    report.table("fits", caption, table, shown=_readable(fits))
    if 0 < count <= len(PALETTE):
        report.figure("lines", "Each group's points and line.", lambda ax: _draw_lines(ax, fits))
    if compared := "best_by_aicc" in table:
        _add_scores(report, table)
    sections.add_predictions(report, fits.predictions, fits.level)
    report.heading("Each group", folded=True)
    extent = f" The first {_MOST_PANELS:,} only; the table has them all." * (count > _MOST_PANELS)
    report.panels(f"Points and fitted lines, at the mean of any covariates.{extent}", group_panels(fits))
    sections.add_methods(report, fits.method, fits.errors, fits.level, compared)
    return report


def group_panels(fits: PowerLawFits) -> list[dict[str, Any]]:
    messages = cautions.MESSAGES | {"rows_left_out": "Some rows were left out."}
    return [
        sections.line_panel(fits, row, x, y, (messages[code] for code in row["flags"].split(";") if code))
        for row, x, y in _lines(fits)
    ]


def _lines(fits: PowerLawFits) -> list[tuple[dict[str, Any], Floats, Floats]]:
    """Each group's row and points, with the intercept and y moved to the mean of its covariates."""
    found = []
    for row, points in islice(fits._fitted_groups(), _MOST_PANELS):
        effects = np.array([row[name] for name in fits._terms.covariate_parameters]) @ points.covariates
        row["log10_intercept"] += effects.mean()
        found.append((row, points.x, points.y - effects + effects.mean()))
    return found


def _draw_lines(ax: Axes, fits: PowerLawFits) -> None:
    drawing.draw_groups(ax, _lines(fits))
    drawing.label_axes(ax, fits.x_label, fits.y_label, adjusted=bool(fits._terms.covariate_parameters))


def _finding(fits: PowerLawFits) -> list[str]:
    fitted = fits.table.query("status == 'ok'")
    lead = f"{len(fitted):,} of {counted(len(fits.table), 'group')} could be fitted"
    if fitted.empty:
        return [f"{lead}."]
    sides = "; ".join(
        f"below {wording.value_text(value)} in {counted((fitted['exponent_upper'] < value).sum(), 'group')}, and "
        f"above it in {(fitted['exponent_lower'] > value).sum():,}"
        for value in fits.against
    )
    return [
        f"{lead}; their median exponent is {fixed(fitted['exponent'].median(), 3)}.",
        f"The {level_text(fits.level)} interval lies {sides}." * bool(sides),
        "" if fits.common is None else wording.common_text(fits.common, fits.level),
    ]


def _readable(fits: PowerLawFits) -> pd.DataFrame:
    table = fits.table
    shown = pd.DataFrame({"Group": table["series"].map(printable), "Points": table["n"]})
    shown["Exponent"] = sections.intervals_of(table, "exponent")
    shown["log10 intercept"] = table["log10_intercept"]
    for name in fits._terms.covariate_parameters:
        shown[sections.parameter_words(name)] = sections.intervals_of(table, name, None)
    shown["R²"] = table["r_squared"]
    for value in fits.against:
        shown[f"p against k = {wording.value_text(value)}"] = table[p_column(value)].map(wording.p_cell)
    shown["p against a straight line"] = table["p_curvature"].map(wording.p_cell)
    return shown.assign(Notes=remarks(table))


def _add_scores(report: Document, table: pd.DataFrame) -> None:
    report.heading("Three models")
    wins = table["best_by_loo"].value_counts()
    tally = listed(f"by {wording.MODEL_NAMES[model]} in {wins.get(model, 0):,}" for model in MODELS)
    report.paragraph(f"Counting groups, points left out are predicted best {tally}.")
    shown = pd.DataFrame({"Group": table["series"].map(printable)})
    for model in MODELS:
        shown[f"ΔAICc, {model.replace('-', ' ')}"] = table[f"delta_aicc[{model}]"]
    for model in MODELS:
        gaps = table[[f"elpd_difference[{model}]", f"elpd_difference_se[{model}]"]].to_numpy()
        shown[f"Leave-one-out, {model.replace('-', ' ')}"] = [
            f"{fixed(gap, 1)} ± {fixed(error, 1)}" for gap, error in gaps
        ]
    report.table("scores", "Differences from the best model, ± one standard error.", shown)
