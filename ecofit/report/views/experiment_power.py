"""The precision of θ from growth curves or density experiments of each size."""

from __future__ import annotations

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from ecofit.fit.growth.futures.power.results import ExperimentPower
from ecofit.report.document import Document
from ecofit.report.style import GREY, MARKERS, PALETTE

_METHODS = {
    "curve": "The errors were drawn at random (seed {seed}) and given to the rule by which a fit allows for their "
    "dependence. A lag was a tenth of the time spent growing. Replicates were fitted together, and differed only "
    "by their errors.",
    "density": "Errors were lognormal and independent. There were no blocks, and start and end could differ in units.",
}


def plot(power: ExperimentPower, ax: Axes) -> None:
    depths = power._worst().replace(np.inf, np.nan).groupby("depth", sort=False)
    sizes = power.table["observations"]
    ax.set(xscale="log", yscale="log", xlim=(sizes.min() / 1.2, sizes.max() * 1.2))
    for (depth, own), marker, colour in zip(depths, itertools.cycle(MARKERS), itertools.cycle(PALETTE)):
        best = own.groupby("observations")["half_width"].min()
        ax.plot(best, marker=marker, markersize=5, color=colour, label=power._depth_text(depth))
    ax.axhline(power.precision, color=GREY, linestyle=":")
    counted = "Readings" if power.design == "curve" else "Units"
    ax.set(xlabel=f"{counted} in all", ylabel="Half-width of the interval for θ")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.legend(title="Lowest density")


def document(power: ExperimentPower) -> Document:
    report = Document(power._title, "How large must the experiment be, and how low must its density go?")
    report.finding(power.verdict)
    report.figure(
        "precision",
        "The best design of each size, under whichever true θ is harder to estimate. The dotted line is the "
        "precision wanted. Open intervals are not drawn.",
        lambda ax: plot(power, ax),
    )
    report.flags(power.flags)
    report.heading("The experiment needed")
    report.paragraph(power._setting())
    caption = "The smallest design tried that is enough; a dash means none."
    report.table("needed", caption, power.needed, shown=power._shown(power.needed))
    report.heading("Every design", folded=True)
    report.table(
        "designs", "Every design, with its typical interval.", power.table, shown=power._shown(power.table)
    )
    report.heading("Methods")
    report.paragraph(
        "We took each interval from the profile of θ for noise-free data, cut where the median study would cut it. "
        "Power is the chance that the interval excludes the other value and keeps the true one, so it stops near the "
        f"intervals' level. {_METHODS[power.design].format(seed=power.seed)} The law was taken to be right."
    )
    return report
