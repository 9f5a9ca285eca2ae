"""The figures of the Sibly reanalysis."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from ecofit.core.text import fixed
from ecofit.report.growth_figures import THETA_LABEL, draw_theta_histogram, mark_thetas, stretch_theta_axis
from ecofit.report.style import GREY, INK, MARKERS, MODEL_LINES
from ecofit.studies.sibly.analysis import Analysis

SUBSETS = {"sibly": "Sibly's series", "strict": "Strict selection", "all": "All series"}
_DOTS: dict[str, Any] = {"color": INK, "s": 9, "alpha": 0.35, "linewidth": 0}
_MODEL_OF_THETA = {1.0: "logistic", 0.0: "gompertz", -0.25: "sublinear"}


def draw_groups(axes: Any, analysis: Analysis) -> None:
    for ax, (group, row) in zip(axes, analysis.groups.iterrows(), strict=True):
        outside = draw_theta_histogram(ax, analysis.fitted.query("group == @group")["theta"], legend=False)
        ax.axvline(row["median"], color=INK, linewidth=1.6, label="median")
        heading = f"{str(group).capitalize()}: {row['fitted']:,.0f} series, median {fixed(row['median'])}"
        ax.set_title(f"{heading}\nNot shown: {outside}", fontsize="medium")
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def draw_medians(ax: Axes, subsets: dict[str, pd.DataFrame]) -> None:
    table = pd.concat(subsets)
    rows = np.arange(len(table))
    ax.hlines(rows, table["lower"], table["upper"], color=INK)
    ax.plot(table["median"], rows, "o", color=INK)
    labels = [f"{SUBSETS[subset]}: {group} ({count:,})" for (subset, group), count in table["fitted"].items()]
    ax.set_yticks(rows, labels)
    mark_thetas(ax, legend=False)
    ax.figure.legend(loc="outside upper right", ncols=3)
    ax.set(ylim=(len(table) - 0.4, -0.6), xlabel="Median θ")


def draw_agreement(ax: Axes, stored: pd.DataFrame) -> None:
    ax.plot([-37, 37], [-37, 37], color=GREY, linewidth=0.8)
    sns.scatterplot(stored, x="sibly_theta", y="theta", ax=ax, **_DOTS)
    for axis in "xy":
        stretch_theta_axis(ax, axis)
    ax.set(xlabel="θ as stored by Sibly et al. (2005)", ylabel="θ from ecofit")


def draw_trade_off(axes: Any, fitted: pd.DataFrame) -> None:
    shown = fitted[(fitted["theta"].abs() <= 2) & (fitted["theta"] != 0)].dropna(subset="alpha")
    panels = {
        "Classic form: r runs away near θ = 0": ((shown["alpha"] / shown["theta"]).abs(), "|r| = α/|θ|"),
        "Scaled form: α does not": (shown["alpha"], "α, the return rate"),
    }
    for ax, (title, (rate, label)) in zip(axes, panels.items(), strict=True):
        sns.scatterplot(x=shown["theta"], y=rate, ax=ax, **_DOTS)
        ax.set(title=title, xlabel=THETA_LABEL, ylabel=f"{label} (per step)", yscale="log", ylim=(0.01, 1000))


def draw_controls(axes: Any, analysis: Analysis) -> None:
    shuffled, simulated = axes
    outside = draw_theta_histogram(shuffled, analysis.shuffled["theta"], legend=False)
    heading = f"Shuffled in time: median {fixed(analysis.shuffled_median)}"
    shuffled.set_title(f"{heading}\nNot shown: {outside}", fontsize="medium")
    shuffled.set_ylabel("Number of shuffled series")
    overall = analysis.overall
    simulated.axhspan(overall["lower"], overall["upper"], color=GREY, alpha=0.2, linewidth=0)
    simulated.axhline(overall["median"], color=INK, linewidth=1, label="the data, with interval")
    for marker, (theta, rows) in zip(
        MARKERS, analysis.simulated.groupby("true_theta", sort=False), strict=False
    ):
        simulated.errorbar(
            100 * rows["counting_share"],
            rows["median"],
            [rows["median"] - rows["lower"], rows["upper"] - rows["median"]],
            marker=marker,
            label=f"true θ = {theta:g}".replace("-", "−"),
            **MODEL_LINES[_MODEL_OF_THETA[theta]],
        )
    simulated.set_title("Simulated, then counted with error", fontsize="medium")
    simulated.set(xlabel="Counting error (% of noise variance)", ylabel="Median fitted θ")
    simulated.legend()
