"""A community's equilibrium and its spectrum."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import BLUE
from ecofit.report.views._community import ABUNDANCE_LABEL, describe_model, draw_floor, draw_spectrum
from ecofit.theory.equilibrium import Equilibrium

_METHODS = {
    "newton": "We sought the equilibrium by Newton's method on ln B.",
    "integrate": "We followed the community through time, and refined any resting state by Newton's method.",
}


def plot(found: Equilibrium, ax: Axes) -> None:
    """The spectrum, or the abundances if there is none."""
    if found.eigenvalues.size:
        draw_spectrum(ax, found.eigenvalues)
    else:
        _draw_ranks(found, ax)
    ax.set_title(found.outcome.replace("_", " ").capitalize())


def document(found: Equilibrium) -> Document:
    report = Document(
        "Equilibrium of a model community", "Can its species coexist, and do they recover from a disturbance?"
    )
    report.finding(found._verdict(), f"The community has {found.community._describe()}.")
    state = "at equilibrium" if found.at_equilibrium else "in the last state, which is no equilibrium"
    report.figure(
        "abundances", f"Abundances {state}. Zeros are not drawn.", lambda ax: _draw_ranks(found, ax)
    )
    report.flags(found.flags)
    report.heading("Each species", folded=True)
    table = found.to_frame()
    report.table("species", f"Each species {state}.", table, shown=table.rename(columns=str.capitalize))
    if found.eigenvalues.size:
        report.heading("Checks")
        caption = "The Jacobian's eigenvalues. Disturbances fade if all lie left of the dotted line."
        report.figure("spectrum", caption, lambda ax: draw_spectrum(ax, found.eigenvalues))
    report.heading("Methods")
    report.paragraph(f"{describe_model(found.community)} {_METHODS[found.method]}")
    report.references([HATTON_2024])
    return report


def _draw_ranks(found: Equilibrium, ax: Axes) -> None:
    ranked = np.sort(found.abundance[found.abundance > 0])[::-1]
    ax.plot(np.arange(1, ranked.size + 1), ranked, ".", color=BLUE)
    draw_floor(ax, found.community.floor)
    if found.community.floor:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    if ranked.size and ranked[0] > 30 * ranked[-1]:
        ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Species, by rank", ylabel=ABUNDANCE_LABEL)
