"""The power to tell two values of a parameter apart."""

from __future__ import annotations

import itertools

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ecofit.fit.growth.futures.power.results import GrowthPower
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import GREY, MARKERS


def plot(power: GrowthPower, ax: Axes) -> None:
    for (depth, own), marker in zip(power._least_power().items(), itertools.cycle(MARKERS)):
        ax.plot(own.index, own, marker=marker, markersize=5, label=power._depth_text(depth))
    ax.axhline(power.target, color=GREY, linestyle=":")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xscale="log", ylim=(0, 1), xlabel="Length of the study (transitions)", ylabel="Power")
    ax.legend(title="Starting at", loc="upper left", bbox_to_anchor=(1, 1))


def document(power: GrowthPower) -> Document:
    report = Document(power._title, "How long must the study be, and from what abundance should it start?")
    report.finding(
        power.verdict,
        "A transition is the step from one census to the next. Power is the chance that the study's interval rules "
        "out the wrong value and keeps the true one.",
    )
    report.figure(
        "power",
        "Power under whichever true value gives less. The dotted line is the target.",
        lambda ax: plot(power, ax),
    )
    report.flags(power.flags)
    report.heading("The study needed")
    report.paragraph(power._setting())
    start = f"Start, as a share of {power._unit}"
    shown = power.needed.set_axis([start, "Transitions needed"], axis=1)
    report.table(
        "needed",
        "The shortest study tried that reaches the target; a dash means none.",
        power.needed,
        shown=shown,
    )
    report.heading("Every design", folded=True)
    headings = [
        "True model",
        start,
        "Transitions",
        "Power",
        f"True {power._tested} excluded",
        "Simulation SE",
    ]
    report.table(
        "designs",
        "Each length and start, under each truth.",
        power.table,
        shown=power.table.set_axis(headings, axis=1),
    )
    report.heading("Methods")
    model = power.growth_model
    usual = model._is_nested and not power.between
    source = (
        "the logistic and sublinear cases of the θ-scaled θ-logistic map (Hatton et al. 2024), with the same α and σ"
        if usual
        else f"{model._equation()} under each value of {power._tested}, with the other parameters alike"
    )
    report.paragraph(
        f"We simulated series from {source}, and fitted each with {power._tested} free, taking counts as exact. Power "
        f"is the share of series whose profile interval for {power._tested} excluded the other model's value and kept "
        f"the true one. {power.conditions}"
    )
    if model._is_continuous:
        report.paragraph(
            "The likelihood was a log-gamma density with the flow's mean, variance and skew over one interval, each to "
            "first order in σ². It grows rough where noise moves ln abundance by more than about 1/|θ|."
        )
    if usual:
        report.references([HATTON_2024])
    return report
