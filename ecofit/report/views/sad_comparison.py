"""Several abundance distributions fitted to one community."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import fixed, level_text
from ecofit.fit.power_law.wording import p_cell
from ecofit.fit.sad.models import MODELS
from ecofit.report.document import Document
from ecofit.report.views import _sad
from ecofit.report.words import flag_words, remarks

if TYPE_CHECKING:
    from ecofit.fit.sad.results import SadComparison


def plot(comparison: SadComparison, ax: Axes, kind: str = "octaves") -> None:
    _sad.DRAW[kind](ax, list(comparison.fits.values()))


def document(comparison: SadComparison) -> Document:
    fits, table = comparison.fits, comparison.table
    first = next(iter(fits.values()))
    report = Document(
        "Abundance distributions compared", "Which model best describes how common and rare the species are?"
    )
    meaning = "AICc weighs a model's fit against its number of parameters, and the lower the better."
    report.finding(*comparison._findings(), f"{meaning} The community has {first._size_text()}.")
    _sad.add_octaves(report, list(fits.values()))
    report.flags(comparison.flags)
    report.heading("Estimates")
    estimates = {name: _sad.estimates_text(fit) for name, fit in fits.items()}
    columns = {
        "Model": [MODELS[name].title for name in table["model"]],
        **({"Kind": table["kind"]} if table["kind"].nunique() > 1 else {}),
        "Estimates": table["model"].map(estimates).fillna(""),
        "Log-likelihood": table["loglik"].map(fixed),
        "ΔAICc": table["delta_aicc"].map(fixed),
        "Weight": table["weight"].map(fixed),
        **({"P of fit": table["p_value"].map(p_cell)} if first.bootstrap else {}),
        "Notes": remarks(table),
    }
    caption = f"Best first, with {level_text(comparison.level)} intervals."
    caption += " ΔAICc and weights are within a kind." * ("Kind" in columns)
    report.table("models", caption, table, shown=pd.DataFrame(columns))
    own = {flag: flag.message for fit in fits.values() for flag in fit.flags if flag not in comparison.flags}
    report.bullets(f"Noted as “{flag_words(code)}”: {message}" for code, message in own.items())
    _sad.add_checks(report, list(fits.values()))
    _sad.add_methods(report, first.notes)
    return report
