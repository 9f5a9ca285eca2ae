"""The figures of the pooled study."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.report.growth_figures import THETA_LABEL
from ecofit.report.style import GREEN, GREY, MODEL_LINES
from ecofit.report.views.pooled_growth import CORRECTED, NAIVE, draw_estimates
from ecofit.studies.density_dependence.analysis import Analysis
from ecofit.studies.density_dependence.experiments import LOGISTIC, TRUE_THETAS
from ecofit.studies.density_dependence.verdict import SET_NAMES
from ecofit.studies.density_dependence.worlds import WORLDS


def draw_result(axes: Any, analysis: Analysis) -> None:
    real, simulated = axes
    draw_rows(real, analysis.part("main"))
    real.set_title("The GPDD")
    runs = analysis.recovery
    truth = runs["true_theta"] + 0.05 * _offsets(runs, "true_theta")
    ends = [min(TRUE_THETAS) - 0.15, max(TRUE_THETAS) + 0.15]
    simulated.plot(ends, ends, color=GREY, linewidth=0.8)
    simulated.vlines(truth, runs["theta_lower"], runs["theta_upper"], color=CORRECTED["color"])
    simulated.plot(truth, runs["theta"], linestyle="none", **CORRECTED)
    simulated.plot(truth, runs["naive_theta"], linestyle="none", **NAIVE)
    simulated.set(title="Simulated, with θ known", xlabel="True θ", ylabel="Pooled θ")


def draw_rows(ax: Axes, rows: pd.DataFrame) -> None:
    labels = [
        f"{SET_NAMES[row['subset']]}: {row['group']} ({row['n_series']:,})" for _, row in rows.iterrows()
    ]
    draw_estimates(ax, rows, labels)
    ax.axhline((rows["subset"] == rows["subset"].iloc[0]).sum() - 0.5, color=GREY, linewidth=0.5)
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, fontsize="small")


def draw_worlds(ax: Axes, analysis: Analysis) -> None:
    met = analysis.recovery[analysis.recovery["true_theta"] == LOGISTIC].assign(row="assumptions met")
    broken = analysis.broken.assign(row=[WORLDS[world].title for world in analysis.broken["world"]])
    real = analysis.overall.assign(
        row=[f"real: {SET_NAMES[subset]} set" for subset in analysis.overall.index]
    )
    runs = pd.concat([met, broken, real], ignore_index=True)
    rows, labels = pd.factorize(runs["row"])
    places = rows + 0.22 * _offsets(runs, "row")
    colours = np.where(runs.index < len(runs) - len(real), CORRECTED["color"], GREEN)
    ax.axvline(LOGISTIC, label="θ = 1, the truth in every simulation", **MODEL_LINES["logistic"])
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.axhline(len(labels) - len(real) - 0.5, color=GREY, linewidth=0.5)
    ax.hlines(places, runs["theta_lower"], runs["theta_upper"], colors=list(colours), linewidth=1.1)
    ax.scatter(runs["theta"], places, s=18, color=colours, zorder=3)
    ax.set_yticks(range(len(labels)), list(labels))
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=THETA_LABEL)
    ax.figure.legend(loc="outside upper right", fontsize="small")


def _offsets(runs: pd.DataFrame, by: str) -> pd.Series:
    """Steps to either side of 0, which keep the runs of one case apart."""
    cases = runs.groupby(by)["theta"]
    return cases.cumcount() - (cases.transform("size") - 1) / 2
