"""Many density responses or stocks."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import interval, level_text, listed, number
from ecofit.errors import InputError
from ecofit.fit.growth.designs.findings import has_theta
from ecofit.fit.growth.designs.results import DesignFits
from ecofit.fit.growth.results.model_and_rows import intervals_as_text
from ecofit.report import design_sections as sections
from ecofit.report.dispatch import view_of
from ecofit.report.document import Document
from ecofit.report.growth_figures import SYMBOLS, draw_intervals
from ecofit.report.style import short_label
from ecofit.report.words import remarks

_MOST_DRAWN = 12
_IN_A_SENTENCE = {"msy": "MSY", "b_msy": "the biomass at MSY", "ratio": "end over start"}


def plot(fits: DesignFits, ax: Axes) -> None:
    if not fits.fits:
        raise InputError("No series could be fitted, so there is nothing to draw. The table has the reasons.")
    name = fits._leading[0]
    draw_intervals(ax, fits.table.query("status == 'ok'"), name, sections.in_words(name, fits._model))


def document(fits: DesignFits) -> Document:
    report = Document(f"{fits._model_in_title} fits", "How does growth slow with density in each series?")
    report.finding(*in_sentences(fits, "series"), _ranges(fits))
    if fits.fits:
        report.figure(
            "estimates",
            f"Each series, with its {level_text(fits.level)} interval.",
            lambda ax: plot(fits, ax),
        )
    report.flags(fits.flags)
    add_table(report, fits)
    if fits.fits:
        cut = len(fits.fits) > _MOST_DRAWN
        report.heading(f"The first {_MOST_DRAWN} fits" if cut else "Each fit", folded=True)
    for place, (label, fit) in enumerate(list(fits.fits.items())[:_MOST_DRAWN]):
        draw = view_of(fit).plot
        report.figure(f"fit-{place}", short_label(label, 100), lambda ax: draw(fit, ax), size=(6, 3))  # noqa: B023
    return report


def in_sentences(fits: DesignFits, noun: str) -> list[str]:
    table, model = fits.table, fits._model
    fitted = table.query("status == 'ok'")
    words = [f"Of {(table['status'] != 'blank').sum():,} {noun}, {len(fitted):,} could be fitted."]
    if has_theta(model) and len(fitted):
        middle = interval(*fitted["theta"].quantile([0.5, 0.25, 0.75]))
        words[0] += f" The {'flow' if model._is_continuous else 'map'}'s θ has median and quartiles {middle}."
    if has_theta(model) and len(fitted) and fitted["theta_lower"].notna().any():
        trusted = fitted[~fitted["flags"].str.contains("misfit")]
        against = [
            int(((trusted["theta_lower"] > theta) | (trusted["theta_upper"] < theta)).sum())
            for theta in (1, -0.25)
        ]
        words.append(
            f"The law describes {len(trusted):,} of them. Among those, logistic growth (θ = 1) is ruled out in "
            f"{against[0]:,}, and sublinear growth (θ = −1/4) in {against[1]:,}."
            if len(trusted)
            else "The law describes none of them, so these θ are no verdict on how growth slows."
        )
    return words


def _ranges(fits: DesignFits) -> str:
    names, words = [name for name in fits._leading if name != "theta"], SYMBOLS | _IN_A_SENTENCE
    ends = {
        name: (number(fits.table[name].min()), number(fits.table[name].max())) for name in names if fits.fits
    }
    each = [f"{words.get(name, name)} runs from {low} to {high}" for name, (low, high) in ends.items()]
    return f"Among the series, {listed(each)}." * bool(each)


def add_table(report: Document, fits: DesignFits, described: tuple[str, ...] = ()) -> None:
    table = fits.table
    report.heading("Estimates")
    report.paragraph(" ".join(fits.notes))
    limits = intervals_as_text(table, fits._leading).rename(columns=SYMBOLS | sections.WORDS)
    named = table[["series", *described, "n"]].rename(columns={"series": "Series"}).astype({"Series": str})
    shown = pd.concat([named, limits], axis=1)
    shown["Notes"] = remarks(table).mask(table["status"] == "blank", "blank")
    report.table("fits", f"Estimates {fits._limits_in_words}.", table, shown=shown)
