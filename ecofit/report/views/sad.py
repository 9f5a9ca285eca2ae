"""One abundance distribution fitted to one community."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from ecofit.core.text import fixed, interval, listed
from ecofit.report.document import Document
from ecofit.report.views._estimates import add_parameters
from ecofit.report.views._sad import BULMER_1974, DRAW, FISHER_1943, METHODS, add_figures

if TYPE_CHECKING:
    from ecofit.fit.sad.results import SadFit


def plot(fit: SadFit, ax: Axes, kind: str = "octaves") -> None:
    DRAW[kind](ax, [fit])


def document(fit: SadFit) -> Document:
    report = Document("Abundance distribution", f"The {fit._title}, by maximum likelihood")
    estimates = listed(f"{name} {interval(*row)}" for name, row in fit.params.iterrows())
    report.finding(f"For {fit._size_text()}, the {fit._title} has {estimates}.", fit._goodness_text())
    report.flags(fit.flags)
    add_parameters(report, fit, f"The log-likelihood is {fixed(fit.loglik, 3)} and AICc {fixed(fit.aicc)}.")
    add_figures(report, [fit])
    shown = fit.octaves.set_axis(["Abundance up to", "Species observed", "Species expected"], axis=1)
    report.table("octaves", "Each octave includes its upper limit.", fit.octaves, shown=shown)
    report.heading("Methods")
    report.paragraph(" ".join([*fit.notes, METHODS]))
    report.references([FISHER_1943, BULMER_1974])
    return report
