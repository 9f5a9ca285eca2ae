"""Taylor's law, beside what sampling alone gives."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ecofit.core.text import level_text
from ecofit.fit.scaling.taylor_series import OVER
from ecofit.report.document import Document
from ecofit.report.views._estimates import add_parameters, draw_rows
from ecofit.report.views._power_law_drawing import draw_power_law, label_axes

if TYPE_CHECKING:
    from ecofit.fit.scaling.taylor_results import TaylorFit

REFERENCES = (
    "Taylor (1961). Aggregation, variance and the mean. Nature 189, 732–735.",
    "Cohen & Xu (2015). Random sampling of skewed distributions implies Taylor's power law of fluctuation "
    "scaling. PNAS 112, 7749–7754.",
)
METHODS = (
    "The line is by least squares on log10 mean and log10 variance, with divisor n − 1. A species that a sample "
    "does not list counts as zero. Skewed values give a power law even when all series are alike, which is what "
    "shuffling shows. An exponent that agrees with it is no evidence of ecology, though it does not "
    "show that the series are alike."
)
MEANING = "Random scatter gives an exponent of 1, and an SD that is a fixed share of the mean gives 2."
_NULLS = {"shuffled": "if shuffled", "poisson": "if Poisson"}
_MOST_ROWS = 5000


def plot(fit: TaylorFit, ax: Axes) -> None:
    draw_power_law(ax, fit.line)
    label_axes(ax, "Mean (data's unit)", f"Variance over {fit.over} (unit²)")


def document(fit: TaylorFit) -> Document:
    report = Document(
        "Taylor's law",
        f"How does variance over {fit.over} grow with the mean, and could chance alone do that?",
    )
    exponent, *of_nulls = fit._findings()
    report.finding(exponent, MEANING, *of_nulls[:1])
    report.figure("law", f"Each point is {OVER[fit.over]}.", lambda ax: plot(fit, ax))
    report.flags(fit.flags)
    add_parameters(report, fit, "Here x is the mean and y the variance.")
    if not (nulls := fit.nulls).empty:
        report.heading("What chance alone would give", folded=True)
        report.paragraph(" ".join(of_nulls))
        labels = ["observed", *(_NULLS[name] for name in nulls.index)]
        limits = [fit.params.loc["exponent"].tolist(), *nulls.iloc[:, :3].to_numpy().tolist()]
        report.figure(
            "nulls",
            f"The observed exponent with its interval, and the range of {level_text(fit.level)} of "
            f"{fit.simulations:,} simulations of each kind (seed {fit.seed}).",
            lambda ax: draw_rows(ax, labels, limits, (1, 2), [True, *[False] * len(nulls)]),
            size=(8, 2.2),
        )
    report.heading("Each series", folded=True)
    points = fit.points
    labelled = {name: str for name in ("plot", "species") if name in points}
    caption = "Each series." + f" The first {_MOST_ROWS:,} of {len(points):,}." * (len(points) > _MOST_ROWS)
    shown = points.head(_MOST_ROWS).astype(labelled).rename(columns=str.capitalize)
    report.table("points", caption, points, shown=shown)
    report.heading("Methods")
    report.paragraph(" ".join([*fit.notes, METHODS]))
    report.references(REFERENCES)
    return report
