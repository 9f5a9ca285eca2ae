"""Density against body mass."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ecofit.core.text import number
from ecofit.report.document import Document
from ecofit.report.views._estimates import add_parameters
from ecofit.report.views._power_law_drawing import draw_power_law

if TYPE_CHECKING:
    from ecofit.fit.scaling.size_density import SizeDensityFit

DAMUTH_1981 = "Damuth (1981). Population density and body size in mammals. Nature 290, 699–700."
MEANING = (
    "At an exponent of −1, a population's biomass does not depend on body size. At −3/4 its use of energy does "
    "not. The slope across groups of very different size can differ from the slope within any of them."
)


def plot(fit: SizeDensityFit, ax: Axes) -> None:
    draw_power_law(ax, fit.line)


def tenfold(fit: SizeDensityFit) -> str:
    exponent = fit.params.loc["exponent", "estimate"]
    change = f"{number(10 ** min(abs(exponent), 300), 2)} times {'rarer' if exponent < 0 else 'commoner'}"
    return f"On that line, an organism ten times as heavy is {change}."


def document(fit: SizeDensityFit) -> Document:
    report = Document("Size against density", "How much rarer are larger organisms?")
    report.finding(fit._finding(), f"{tenfold(fit)} {fit._spread()}")
    report.figure("law", "Each point is one row, in the data's units.", lambda ax: plot(fit, ax))
    report.flags(fit.flags)
    add_parameters(report, fit, f"{fit._method()}; x is mass and y density.")
    report.paragraph(MEANING)
    report.references([DAMUTH_1981])
    return report
