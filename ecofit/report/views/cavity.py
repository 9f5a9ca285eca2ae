"""The cavity solution's distribution of abundances."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes

from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import BLUE
from ecofit.report.views._community import ABUNDANCE_LABEL, MAZZARISI_2022, growth_equation
from ecofit.theory.cavity import CavitySolution


def plot(solution: CavitySolution, ax: Axes) -> None:
    curve = solution.to_frame()
    ax.plot(curve["abundance"], curve["pdf"], color=BLUE)
    ax.set(xlabel=ABUNDANCE_LABEL, ylabel="Density (per unit abundance)", ylim=(0, None))


def document(solution: CavitySolution) -> Document:
    report = Document(
        "Abundances in a large sublinear community",
        "How uneven are the species, and is their equilibrium stable?",
    )
    setting = (
        f"The community has {solution.S:,} species, whose interactions have mean μ = {solution.mu:g} and SD "
        f"σ = {solution.sigma:g}."
    )
    report.finding(solution._verdict(), setting)
    report.figure(
        "density", "How abundance varies among species at equilibrium.", lambda ax: plot(solution, ax)
    )
    report.flags(solution.flags)
    moments = {
        "Mean abundance": solution.mean,
        "Mean square": solution.mean_square,
        "Coefficient of variation": solution.cv,
        "Stability index": solution.index,
    }
    report.table("moments", "The solution.", pd.DataFrame([moments]), digits=4)
    report.heading("Methods")
    floor = f" or below {solution.floor:g}" if solution.floor else ""
    report.paragraph(
        f"By the cavity method each species solves p(B) = μS·⟨B⟩ + σ·√(S·⟨B²⟩)·η, where η is standard normal and "
        f"{growth_equation(solution.growth)}. The averages leave out abundances above {solution.cutoff:g} times the "
        f"mean{floor}."
    )
    report.references([HATTON_2024, MAZZARISI_2022])
    return report
