"""A population's simulated futures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ecofit.core.text import level_text, listed
from ecofit.fit.growth.futures.projection_result import GrowthProjection
from ecofit.fit.growth.model.inputs import describe_model
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.growth_figures import draw_counts, model_label, model_line, time_label
from ecofit.report.style import INK, MODEL_LINES, PALETTE, short_label

_SHADED = ("logistic", "sublinear")
_MOST_SHADED = 3
_DASHES = [line["linestyle"] for line in MODEL_LINES.values()]
_HEADINGS = {
    "risk_se": "Simulation SE of risk",
    "weight": "Akaike weight",
    "wiped_out": "Wiped out",
}


def plot(projection: GrowthProjection, ax: Axes) -> None:
    census, lines = projection.census, list(_lines(projection))
    draw_counts(ax, census)
    for name, own, line in lines:
        ax.plot(own["time"], own["median"], **line)
        if len(lines) <= _MOST_SHADED or name in _shaded(projection):
            ax.fill_between(
                own["time"], own["lower"], own["upper"], color=line["color"], alpha=0.13, linewidth=0
            )
    marks = [*census.abundance[census.abundance > 0], projection.table["median"].iloc[0]]
    if projection.threshold:
        marks.append(projection.threshold)
        ax.axhline(projection.threshold, color=INK, linewidth=0.8, label="threshold")
    ax.set_yscale("log")
    bottom, top = ax.get_ylim()
    if (projection.table["median"] == 0).any():
        bottom = min(bottom, min(marks) / 10)
    ax.set_ylim(max(bottom, min(marks) / 100), min(top, max(marks) * 100))
    _legend(ax, projection)


def document(projection: GrowthProjection) -> Document:
    label, level = projection.census.label, level_text(projection.level)
    models = projection.table["model"].unique()
    read = f"{projection.census._describe(zeros_used=projection.keeps_zeros)} {projection._origin()}"
    question = (
        "Where is the population heading"
        + ", and how likely is it to fall below the threshold" * (projection.threshold is not None)
        + "?"
    )
    report = Document("Projection" + ("" if label is None else f": {label}"), question)
    steady = f"the environment {'otherwise ' * bool(projection.assumptions)}stays as it was"
    report.finding(
        projection.verdict,
        *[" ".join(projection._assumed())] * bool(projection.assumptions),
        "The models differ most at abundances that were never observed, so read the spread between them as part "
        f"of the uncertainty. All assume that {steady}."
        if len(models) > 1
        else f"This assumes one model, and that {steady}. Other models may differ, most of all at abundances that "
        "were never observed.",
    )
    each = "scenario" + ", by the best model" * (len(models) > 1) if projection._scenarios else "model"
    caption = f"The counts, and the median future under each {each}."
    if len(projection._scenarios or models) <= _MOST_SHADED:
        caption += f" Shading holds {level} of futures."
    elif shaded := _shaded(projection):
        caption += f" Shading holds {level} of futures, for the {listed(map(model_label, shaded))} only."
    report.figure("futures", caption, lambda ax: plot(projection, ax))
    report.flags(projection.flags)
    report.heading("At the horizon")
    report.paragraph(read)
    if projection.threshold is not None:
        caption = "The chance of having been below the threshold at any census so far."
        report.figure("risk", caption, lambda ax: _draw_risk(ax, projection), size=(8, 3.6))
    last = projection._at_horizon()
    shown = last.reset_index().assign(model=lambda table: table["model"].map(model_label))
    shown = shown.rename(columns=lambda name: _HEADINGS.get(name, name.capitalize()))
    report.table("horizon", f"Abundance at the horizon, with {level} limits.", last, shown=shown)
    if (future := projection.future) is not None:
        report.heading("The future assumed", folded=True)
        caption = "The values in the step that starts at each time. A dash means resampled."
        shown = future.assign(time=future["time"].map(projection.census._when))
        report.table("future", caption, future, shown=shown, digits=4)
    _add_methods(report, projection, list(models))
    return report


def _add_methods(report: Document, projection: GrowthProjection, models: list[str]) -> None:
    others = {name: model for name, model in projection.growth_models.items() if not model._is_nested}
    nested = len(others) < len(models)
    report.heading("Methods")
    report.paragraph(
        "We used the θ-scaled θ-logistic (Hatton et al. 2024). "
        * nested
        + f"Under the {listed(map(model_label, models))} model{'s' * (len(models) > 1)} we simulated "
        f"{projection.draws:,} futures of {projection.horizon} steps (seed {projection.seed}). Each drew its own "
        "parameters from the fit's uncertainty, and then its own environmental noise. "
        + "Every scenario met the same parameters and noise. "
        * bool(projection._scenarios)
        + "Drawn curves without an equilibrium were kept. Demographic chance was not modelled, so the risk to a "
        "very small population is understated."
    )
    for model in others.values():
        report.paragraph(describe_model(model, projection.census))
    if nested:
        report.references([HATTON_2024])


def _best_model(projection: GrowthProjection) -> str:
    weights = pd.Series(projection.weights, dtype=float).dropna()
    return str(weights.idxmax() if len(weights) else projection.table["model"].iloc[0])


def _shaded(projection: GrowthProjection) -> list[str]:
    """Among too many lines to shade them all."""
    rivals = [model for model in _SHADED if model in set(projection.table["model"])]
    return [] if projection._scenarios else rivals or [_best_model(projection)]


def _lines(projection: GrowthProjection) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """A line for each model; or, with scenarios, for each of those under the best model."""
    table = projection.table
    if not projection._scenarios:
        for place, (model, own) in enumerate(table.groupby("model", sort=False)):
            yield model, own, {**model_line(model, place), "label": short_label(model_label(model))}
        return
    best = table[table["model"] == _best_model(projection)]
    for place, (name, own) in enumerate(best.groupby("scenario", sort=False)):
        # The quotes keep a name that starts with an underscore in the legend.
        label = f"“{short_label(name, 30)}”"
        yield name, own, {"color": PALETTE[place], "linestyle": _DASHES[place % len(_DASHES)], "label": label}


def _legend(ax: Axes, projection: GrowthProjection) -> None:
    title = short_label(model_label(_best_model(projection))) if projection._scenarios else None
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", title=title, title_fontsize="small")


def _draw_risk(ax: Axes, projection: GrowthProjection) -> None:
    for _, own, line in _lines(projection):
        ax.plot(own["time"], own["risk"], **line)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=time_label(projection.census), ylabel="Risk", ylim=(0, None))
    _legend(ax, projection)
