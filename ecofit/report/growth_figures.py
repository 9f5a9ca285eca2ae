"""Drawing that the growth reports share. Each function takes an Axes and plain columns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import percent
from ecofit.fit.growth.model.laws import LAWS, law_of
from ecofit.fit.growth.model.laws import model_label as model_label
from ecofit.load.census.records import Census
from ecofit.report.style import BLUE, GREY, INK, MODEL_LINES, ORANGE, SKY, short_label

ABUNDANCE_LABEL = "Abundance (units of the data)"
THETA_LABEL = "θ, the shape of density dependence"
MOST_NAMED = 30
SYMBOLS = {"theta": "θ", "alpha": "α", "sigma": "σ", "tau": "τ"}
_OTHER_LINES: list[dict[str, Any]] = [
    {"color": color, "linestyle": style}
    for style in ("-", (0, (8, 2)), (0, (2, 1)))
    for color in (ORANGE, SKY)
]


def time_label(census: Census) -> str:
    return "Time" if census.time_unit == "time unit" else census.time_unit.capitalize()


def model_line(model: str, place: int = 0) -> dict[str, Any]:
    """A nested model's own line. Any other has one for its ``place`` among those drawn."""
    return MODEL_LINES.get(law_of(model)) or _OTHER_LINES[place % len(_OTHER_LINES)]


def draw_counts(ax: Axes, census: Census) -> None:
    """The counts over time, joined only where they are one step apart."""
    breaks = np.flatnonzero(census.gap[1:] != 1) + 1
    time, abundance = (np.insert(values, breaks, np.nan) for values in (census.time, census.abundance))
    ax.plot(
        time,
        abundance,
        "o-",
        color=GREY,
        markerfacecolor=INK,
        markeredgewidth=0,
        markersize=4,
        label="counts",
    )
    zero = census.abundance == 0
    if zero.any():
        ax.plot(
            census.time[zero], census.abundance[zero], "o", color=INK, markerfacecolor="white", label="zeros"
        )
    elif census.abundance.max() > 100 * census.abundance.min():
        ax.set_yscale("log")
    if not (census.time % 1).any():
        ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=time_label(census), ylabel=ABUNDANCE_LABEL)


def draw_transitions(ax: Axes, census: Census) -> None:
    """Growth rate against abundance. The points set the vertical range, so draw curves afterwards."""
    transitions = census._transitions()
    growth = transitions.growth
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.scatter(
        np.exp(transitions.log_abundance), growth, 24, GREY, edgecolors="white", linewidths=0.4, zorder=3
    )
    if growth.size:
        margin = 0.15 * np.ptp(growth) or 0.1
        ax.set_ylim(growth.min() - margin, growth.max() + margin)
        if np.ptp(transitions.log_abundance) > np.log(20):
            ax.set_xscale("log")
    ax.set(xlabel=ABUNDANCE_LABEL, ylabel=f"Growth rate (ln ratio per {census.step_text.removeprefix('1 ')})")


def draw_curve(ax: Axes, curve: pd.DataFrame, model: str, *, band: bool = True, place: int = 0) -> None:
    """``curve`` has the columns abundance, growth and, for a band, lower and upper."""
    line = model_line(model, place)
    if any(drawn.get_gid() == law_of(model) for drawn in ax.lines):
        line = _OTHER_LINES[place % len(_OTHER_LINES)]
    ax.plot(
        curve["abundance"],
        curve["growth"],
        label=short_label(model_label(model)),
        gid=law_of(model) if law_of(model) in LAWS else None,
        linewidth=1.8,
        **line,
    )
    if band:
        ax.fill_between(
            curve["abundance"], curve["lower"], curve["upper"], color=line["color"], alpha=0.13, lw=0
        )


def mark_thetas(ax: Axes, *, legend: bool = True) -> None:
    """θ = 1, θ = −1/4 and the sublinear band, on an axis of θ."""
    ax.axvspan(-1, 0, color=BLUE, alpha=0.1, linewidth=0, label="sublinear band, −1 < θ < 0")
    ax.axvline(-0.25, label="θ = −1/4", linewidth=1.4, **MODEL_LINES["sublinear"])
    ax.axvline(1, label="θ = 1, logistic", linewidth=1.4, **MODEL_LINES["logistic"])
    if legend:
        ax.legend(fontsize="small")


def stretch_theta_axis(ax: Axes, axis: str = "x") -> None:
    """Show the whole range of θ, with the middle magnified."""
    ticks = [-30, -10, -3, -1, 0, 1, 3, 10, 30]
    getattr(ax, f"set_{axis}scale")("function", functions=(np.arcsinh, np.sinh))
    getattr(ax, f"set_{axis}ticks")(ticks, [str(tick).replace("-", "−") for tick in ticks])
    getattr(ax, f"set_{axis}lim")(-37, 37)


def draw_profile(ax: Axes, profile: pd.DataFrame, cutoff: float) -> None:
    """``profile`` has the columns theta and loglik; ``cutoff`` is the log-likelihood at the limits."""
    ax.plot(profile["theta"], profile["loglik"], color=INK)
    ax.axhline(cutoff, color=GREY, linestyle=":", label="limit of the interval")
    mark_thetas(ax)
    stretch_theta_axis(ax)
    top = profile["loglik"].max()
    ax.set_ylim(max(min(profile["loglik"].min(), cutoff), top - 6 * (top - cutoff)) - 0.3, top + 0.3)
    ax.set(xlabel=THETA_LABEL, ylabel="Profile log-likelihood")


def draw_theta_histogram(ax: Axes, theta: Any, *, legend: bool = True) -> str:
    """θ over [−2, 2]. Returns, in words, the share that falls outside."""
    theta = np.asarray(theta, dtype=float)
    inside = theta[np.abs(theta) <= 2]
    if inside.size:
        ax.hist(inside, np.linspace(-2, 2, 33).tolist(), color=GREY, alpha=0.75)
    mark_thetas(ax, legend=legend)
    ax.locator_params(axis="y", integer=True)
    ax.set(xlim=(-2, 2), xlabel=THETA_LABEL, ylabel="Number of series")
    if not theta.size:
        return "no series"
    return f"{percent(np.mean(theta < -2))} below −2, {percent(np.mean(theta > 2))} above 2"


def draw_intervals(ax: Axes, fitted: pd.DataFrame, name: str, label: str) -> None:
    """One parameter of each series that was fitted: a row each if they are few, and otherwise a histogram."""
    if 0 < len(fitted) <= MOST_NAMED:
        rows = np.arange(len(fitted))
        ax.hlines(rows, fitted[f"{name}_lower"], fitted[f"{name}_upper"], color=INK)
        ax.plot(fitted[name], rows, "o", color=INK)
        ax.set_yticks(rows, [short_label(series) for series in fitted["series"]])
        ax.set(ylim=(len(fitted) - 0.4, -0.6), xlabel=label)
        if name == "theta":
            mark_thetas(ax, legend=False)
            ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small")
            stretch_theta_axis(ax)
            ax.set_xlabel(THETA_LABEL)
    elif name == "theta":
        ax.set_title(f"Outside the plot: {draw_theta_histogram(ax, fitted[name])}")
    else:
        ax.hist(fitted.loc[np.isfinite(fitted[name]), name], 30, color=GREY, alpha=0.75)
        ax.set(xlabel=label, ylabel="Number of series")
