"""Several abundance distributions fitted to one community."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import fixed, interval, level_text, listed
from ecofit.fit.power_law.wording import p_cell
from ecofit.report.document import Document
from ecofit.report.views._sad import BULMER_1974, DRAW, FISHER_1943, METHODS, add_figures

if TYPE_CHECKING:
    from ecofit.fit.sad.results import SadComparison


def plot(comparison: SadComparison, ax: Axes, kind: str = "octaves") -> None:
    DRAW[kind](ax, list(comparison.fits.values()))


def document(comparison: SadComparison) -> Document:
    fits, table = comparison.fits, comparison.table
    first = next(iter(fits.values()))
    report = Document("Abundance distributions compared", first._size_text())
    report.finding(*comparison._findings())
    report.flags(comparison.flags)
    estimates = {
        name: listed(f"{parameter} {interval(*row)}" for parameter, row in fit.params.iterrows())
        for name, fit in fits.items()
    }
    columns = {
        "Model": table["model"],
        "Kind": table["kind"],
        "Estimates": table["model"].map(estimates).fillna(""),
        "Log-likelihood": table["loglik"].map(fixed),
        "ΔAICc": table["delta_aicc"].map(fixed),
        "Weight": table["weight"].map(fixed),
        **({"P of fit": table["p_value"].map(p_cell)} if first.bootstrap else {}),
        "Remarks": table["flags"].str.replace(";", ", ") + table["reason"],
    }
    caption = (
        f"Best first, with {level_text(comparison.level)} intervals. ΔAICc and weights are within a kind."
    )
    report.table("models", caption, table, shown=pd.DataFrame(columns))
    own = {flag: flag.message for fit in fits.values() for flag in fit.flags if flag not in comparison.flags}
    report.bullets(f"{code}: {message}" for code, message in own.items())
    add_figures(report, list(fits.values()))
    report.heading("Methods")
    report.paragraph(" ".join([*first.notes, METHODS]))
    report.references([FISHER_1943, BULMER_1974])
    return report
