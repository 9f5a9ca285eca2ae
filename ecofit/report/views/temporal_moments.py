"""Small fluctuations about an equilibrium."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import number
from ecofit.report.document import Document
from ecofit.report.views._temporal import HEADINGS, LEHMAN_TILMAN_2000, MEANINGS

if TYPE_CHECKING:
    from ecofit.theory.fluctuating.moments import TemporalMoments


def plot(moments: TemporalMoments, ax: Axes) -> None:
    living = moments.mean > 0
    ax.loglog(moments.mean[living], moments.variance[living], "o", alpha=0.7)
    ax.set(xlabel="Mean abundance (model units)", ylabel="Variance over time (model units²)")


def document(moments: TemporalMoments) -> Document:
    report = Document(
        "Fluctuations about an equilibrium", "How steady is this community in a changing environment?"
    )
    report.finding(moments._verdict())
    report.figure("moments", "Each point is one surviving species.", lambda ax: plot(moments, ax))
    report.flags(moments.flags)
    report.heading("Stability and its parts")
    report.paragraph(MEANINGS)
    measures = pd.DataFrame([moments.measures])
    report.table("measures", "For the whole community.", measures, shown=measures.rename(columns=HEADINGS))
    report.heading("Each species", folded=True)
    species = moments.to_frame()
    report.table("species", "Each species over time.", species, shown=species.rename(columns=str.capitalize))
    report.heading("Methods")
    report.paragraph(
        "The community's equations were linearised about their stable equilibrium. Each species' environment "
        f"is an Ornstein–Uhlenbeck process, with correlation {number(moments.correlation)} between species. "
        "The stationary covariances solve a Lyapunov equation, and hold for small fluctuations."
    )
    report.references([LEHMAN_TILMAN_2000])
    return report
