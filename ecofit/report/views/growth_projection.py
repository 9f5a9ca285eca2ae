"""A population's simulated futures."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ecofit.core.text import level_text, listed
from ecofit.fit.growth.projection import GrowthProjection
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.growth_figures import draw_counts, model_label, time_label
from ecofit.report.style import INK, MODEL_LINES

_SHADED = ("logistic", "sublinear")


def plot(projection: GrowthProjection, ax: Axes) -> None:
    census, table = projection.census, projection.table
    draw_counts(ax, census)
    for model, own in table.groupby("model", sort=False):
        line = MODEL_LINES[model]
        ax.plot(own["time"], own["median"], label=model_label(model), **line)
        if model in _SHADED or table["model"].nunique() <= 2:
            ax.fill_between(
                own["time"], own["lower"], own["upper"], color=line["color"], alpha=0.13, linewidth=0
            )
    marks = [
        *census.abundance[census.abundance > 0],
        *([projection.threshold] if projection.threshold else []),
    ]
    if projection.threshold:
        ax.axhline(projection.threshold, color=INK, linewidth=0.8, label="threshold")
    ax.set_yscale("log")
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, min(marks) / 100), min(top, max(marks) * 100))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def document(projection: GrowthProjection) -> Document:
    label, level = projection.census.label, level_text(projection.level)
    models = projection.table["model"].unique()
    read = f"{projection.census._describe(zeros_used=projection.keeps_zeros)} {projection._origin()}"
    report = Document("Projection" + ("" if label is None else f": {label}"), read)
    report.finding(
        projection.verdict,
        "The models differ most at abundances that were never observed, so read the spread between them as part "
        "of the uncertainty. All assume that the environment stays as it was."
        if len(models) > 1
        else "This assumes one model, and that the environment stays as it was. Other models may differ, most of "
        "all at abundances that were never observed.",
    )
    report.flags(projection.flags)
    caption = (
        f"The counts and each model's median future. Shading holds {level} of futures; among many models it is "
        "drawn for the logistic and the sublinear only."
    )
    report.figure("futures", caption, lambda ax: plot(projection, ax))
    if projection.threshold is not None:
        caption = "The chance of having been below the threshold at any census so far."
        report.figure("risk", caption, lambda ax: _draw_risk(ax, projection), size=(8, 3.6))
    last = projection._at_horizon()
    headings = {"risk_se": "Monte Carlo SE of risk", "weight": "Akaike weight"}
    shown = last.rename(
        index=model_label, columns=lambda name: headings.get(name, name.capitalize())
    ).rename_axis("Model")
    report.table("horizon", f"Abundance at the horizon, with {level} limits.", last, shown=shown)
    report.heading("Methods")
    report.paragraph(
        f"We used the θ-scaled θ-logistic (Hatton et al. 2024). Under the {listed(map(model_label, models))} "
        f"model{'s' * (len(models) > 1)} we simulated {projection.draws:,} futures of {projection.horizon} steps "
        f"(seed {projection.seed}). Each drew its own parameters from the "
        "fit's uncertainty, and then its own environmental noise. Drawn curves without an equilibrium were kept. "
        "Demographic chance was not modelled, so the risk to a very small population is understated."
    )
    report.references([HATTON_2024])
    return report


def _draw_risk(ax: Axes, projection: GrowthProjection) -> None:
    for model, own in projection.table.groupby("model", sort=False):
        ax.plot(own["time"], own["risk"], label=model_label(model), **MODEL_LINES[model])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=time_label(projection.census), ylabel="Risk", ylim=(0, None))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
