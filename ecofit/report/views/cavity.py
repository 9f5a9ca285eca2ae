"""The cavity solution's distribution of abundances."""

from __future__ import annotations

from matplotlib.axes import Axes

from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import BLUE
from ecofit.report.views._community import ABUNDANCE_LABEL, MAZZARISI_2022
from ecofit.theory.cavity import CavitySolution


def plot(solution: CavitySolution, ax: Axes) -> None:
    curve = solution.to_frame()
    ax.plot(curve["abundance"], curve["pdf"], color=BLUE)
    ax.set(xlabel=ABUNDANCE_LABEL, ylabel="Density (per unit abundance)", ylim=(0, None))


def document(solution: CavitySolution) -> Document:
    setting = f"S = {solution.S:,}, μ = {solution.mu:g}, σ = {solution.sigma:g}"
    report = Document("Abundances in a large sublinear community", setting)
    report.finding(solution._verdict())
    report.flags(solution.flags)
    report.figure(
        "density", "How abundance varies among species at equilibrium.", lambda ax: plot(solution, ax)
    )
    report.heading("Methods")
    floor = f" or below {solution.floor:g}" if solution.floor else ""
    report.paragraph(
        f"By the cavity method each species solves p(B) = μS·⟨B⟩ + σ·√(S·⟨B²⟩)·η, where η is standard normal and "
        f"p is {solution.growth!r}. The averages leave out abundances above {solution.cutoff:g} times the "
        f"mean{floor}."
    )
    report.references([HATTON_2024, MAZZARISI_2022])
    return report
