"""The number of individuals in each size class."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ecofit.core.text import fixed, number
from ecofit.fit.scaling.spectrum_results import CONVENTION
from ecofit.report.document import Document
from ecofit.report.style import BLUE
from ecofit.report.views._estimates import add_parameters
from ecofit.report.views._power_law_drawing import draw_points, draw_reference_slopes, label_axes

if TYPE_CHECKING:
    from ecofit.fit.scaling.spectrum_results import SizeSpectrumFit

EQUAL_BIOMASS = "that each tenfold range of mass holds the same biomass"
REFERENCES = (
    "Sheldon, Prakash & Sutcliffe (1972). The size distribution of particles in the ocean. Limnology and "
    "Oceanography 17, 327–340.",
    "Edwards, Robinson, Plank, Baum & Blanchard (2017). Testing and recommending methods for fitting size spectra "
    "to data. Methods in Ecology and Evolution 8, 57–67.",
    "Edwards, Robinson, Blanchard, Baum & Plank (2020). Accounting for the bin structure of data removes bias when "
    "fitting size spectra. Marine Ecology Progress Series 636, 19–33.",
)


def plot(fit: SizeSpectrumFit, ax: Axes) -> None:
    classes = fit.classes
    x, y = np.log10(classes.loc[classes["abundance"] > 0, ["mass", "abundance"]].to_numpy(float)).T
    draw_points(ax, x, y, s=30)
    label = f"fitted, slope {fixed(fit.params.loc['exponent', 'estimate'])}"
    ax.plot(classes["mass"], classes["fitted"], color=BLUE, linewidth=2, label=label)
    draw_reference_slopes(ax, x, y, [-1])
    label_axes(
        ax,
        f"{fit.mass_label}, midpoint of class",
        f"Individuals in {number(fit.class_width, 2)} decades of mass",
    )
    ax.legend(fontsize="small")


def document(fit: SizeSpectrumFit) -> Document:
    report = Document("Size spectrum", "How does the number of individuals fall with their size?")
    report.finding(fit._finding(), f"An exponent of −1 means {EQUAL_BIOMASS}.")
    caption = "Each point is a size class."
    if "count" in fit.classes:
        caption += " Counts are scaled to one width, and overlapping classes are regrouped for display."
    elif fit.line is None:
        caption += " The classes are for display only."
    report.figure("spectrum", caption, lambda ax: plot(fit, ax))
    report.flags(fit.flags)
    add_parameters(report, fit, f"By {fit._method()}. {CONVENTION}")
    report.heading("The size classes", folded=True)
    report.table(
        "classes",
        "The size classes.",
        fit.classes,
        shown=fit.classes.rename(columns=lambda name: name.replace("_", " ").capitalize()),
    )
    report.references(REFERENCES)
    return report
