"""The power to tell logistic from sublinear growth."""

from __future__ import annotations

import itertools

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ecofit.fit.growth.power import GrowthPower
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import GREY, MARKERS


def plot(power: GrowthPower, ax: Axes) -> None:
    for (depth, own), marker in zip(power._least_power().items(), itertools.cycle(MARKERS)):
        ax.plot(own.index, own, marker=marker, markersize=5, label=f"{depth:g} K")
    ax.axhline(power.target, color=GREY, linestyle=":")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xscale="log", ylim=(0, 1), xlabel="Length of the study (transitions)", ylabel="Power")
    ax.legend(title="Starting abundance")


def document(power: GrowthPower) -> Document:
    report = Document("Power to tell logistic from sublinear growth", power._setting())
    report.finding(power.verdict)
    report.flags(power.flags)
    report.figure(
        "power",
        "Power under the less favourable truth. The dotted line is the target.",
        lambda ax: plot(power, ax),
    )
    shown = power.needed.set_axis(["Start, as a share of K", "Transitions needed"], axis=1)
    report.table(
        "needed",
        "The shortest study tried that reaches the target; a dash means none.",
        power.needed,
        shown=shown,
    )
    headings = [
        "True model",
        "Start, as a share of K",
        "Transitions",
        "Power",
        "True θ excluded",
        "Monte Carlo SE",
    ]
    report.table("designs", "Every design.", power.table, shown=power.table.set_axis(headings, axis=1))
    report.heading("Methods")
    report.paragraph(
        "We simulated series from the logistic and sublinear cases of the θ-scaled θ-logistic (Hatton et al. 2024), "
        "with the same α and σ, and fitted each with θ free, taking counts as exact. Power is the share of series "
        "whose profile interval for θ excluded the other model's value and kept the true one."
    )
    report.references([HATTON_2024])
    return report
