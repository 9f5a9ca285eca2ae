"""A plate, or any table of growth curves."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

import ecofit
from ecofit.core.text import interval, number
from ecofit.fit.growth.designs.curves import GrowthCurveFits
from ecofit.fit.growth.designs.findings import has_theta
from ecofit.report.design_sections import WORDS
from ecofit.report.document import Document
from ecofit.report.growth_figures import stretch_theta_axis
from ecofit.report.style import BLUE, GREY, INK, MODEL_LINES, ORANGE, short_label
from ecofit.report.views.design_fits import add_table, in_sentences
from ecofit.report.views.growth_curve import BARANYI_1994

# Curves in one figure, and figures in one report.
_PAGE, _MOST_PAGES, _MOST_TREATMENTS = 384, 10, 48
# These say that an interval is wide, which is no doubt about the well.
_REMARKS = {"", "open_interval", "theta_at_bound", "aicc_undefined", "few_readings"}


def plot(fits: GrowthCurveFits, ax: Axes, page: int = 0) -> None:
    """All the curves share one Axes, since one each would take a minute."""
    on_plate = fits.position is not None
    table = fits.table if on_plate else fits.table.iloc[page * _PAGE : (page + 1) * _PAGE]
    places, readings = _places(fits, len(table)), fits.fitted[fits.fitted["row"].isin(table.index)]
    cell = places[readings["row"].to_numpy() - table.index[0]]
    groups = readings.groupby(np.zeros(len(readings)) if on_plate else readings["row"])

    def inside(values: pd.Series, column: str) -> Any:
        low, high = (groups[column].transform(end) for end in ("min", "max"))
        return np.clip(((values - low) / (high - low).mask(high == low, 1)).to_numpy(), 0, 1)

    x = cell[:, 1] - 0.44 + 0.88 * inside(readings["time"], "time")
    seen, fitted = (
        cell[:, 0] + 0.42 - (0.84 if on_plate else 0.66) * inside(readings[name], "value")
        for name in ("value", "fitted")
    )
    doubtful = table["flags"].str.split(";").map(lambda codes: bool(set(codes) - _REMARKS))
    shades = np.select(
        [table["status"] == "blank", table["status"] == "failed", doubtful],
        ["#e6f2fa", "#dddddd", "#fbe3b8"],
        "white",
    )
    ax.bar(places[:, 1], 0.96, 0.96, places[:, 0] - 0.48, color=shades, edgecolor="#bbbbbb", linewidth=0.4)
    ax.plot(
        x,
        seen,
        ".",
        color="#555555",
        markersize=3 if len(readings) < 40 * len(table) else 1.8,
        markeredgewidth=0,
    )
    breaks = np.flatnonzero(np.diff(readings["replicate"])) + 1
    ax.add_collection(
        LineCollection(np.split(np.column_stack([x, fitted]), breaks), colors=BLUE, linewidths=0.7)
    )
    marked = places[(doubtful & (table["status"] == "ok")).to_numpy()]
    ax.plot(marked[:, 1] + 0.36, marked[:, 0] + 0.3, "^", color=ORANGE, markersize=4)
    rows, columns = places.max(axis=0) + 1
    ax.set(xlim=(places[:, 1].min() - 0.5, columns - 0.5), ylim=(rows - 0.5, places[:, 0].min() - 0.5))
    if on_plate:
        lines, files = np.unique(places[:, 0]), np.unique(places[:, 1])
        ax.set_yticks(lines, ["A" * (line // 26) + chr(65 + line % 26) for line in lines])
        ax.set_xticks(files, files + 1)
        ax.xaxis.tick_top()
    else:
        ax.set(xticks=[], yticks=[])
        for (row, column), label in zip(places, table["series"], strict=True):
            ax.text(
                column - 0.45,
                row - 0.44,
                short_label(label, 190 // columns),
                va="top",
                fontsize=5 if columns > 8 else 7,
            )
    ax.tick_params(length=0)
    sns.despine(ax=ax, left=True, bottom=True)


def document(fits: GrowthCurveFits) -> Document:
    table, model = fits.table, fits._model
    fitted, on_plate = table.query("status == 'ok'"), fits.position is not None
    report = Document(
        "Growth curves", "How fast does each culture grow, and how does its growth slow with density?"
    )
    answer = in_sentences(fits, "wells" if on_plate else "curves")
    unit = (fits.choices["names"][0] or "time units").removesuffix("s")
    if len(fitted):
        rate = interval(*fitted["max_rate"].quantile([0.5, 0.25, 0.75]))
        at_first = np.allclose(fitted["rate_at"], fitted["N0"], atol=0)
        where = "at each curve's first density" if at_first else "at its highest"
        where = where if fitted["rate_at"].any() else "when rare"
        answer.append(f"The specific growth rate {where} has median and quartiles {rate} per {unit}.")
    medians = fitted.filter(regex="^theta_(plain|with_)").median().dropna()
    if len(medians) > 1:
        answer.append(
            f"With and without a fitted lag and blank, the median θ runs from {number(medians.min())} to "
            f"{number(medians.max())}."
        )
    report.finding(*answer)
    pages = 1 if on_plate else math.ceil(len(table) / _PAGE)
    caption = (
        f"Readings (grey) and fits (blue), {'all on one scale' if on_plate else 'each on its own scale'}. "
        "Doubtful fits are "
        "orange, with a triangle; those with no fit are grey, and blanks pale blue."
        + f" Only the first {_PAGE * _MOST_PAGES:,} are drawn."
        * (pages > _MOST_PAGES)
    )
    for page in range(min(pages, _MOST_PAGES)):
        rows, columns = np.ptp(_places(fits, min(len(table) - page * _PAGE, _PAGE)), axis=0) + 1
        width = min(1.2 + 1.6 * columns, 9)
        report.figure(
            f"curves-{page}",
            caption,
            partial(plot, fits, page=page),
            size=(width, 0.4 + 0.75 * width * rows / columns),
        )
    report.flags(fits.flags)
    varied = [name for name in fits.treatments if 1 < fitted[name].nunique() <= _MOST_TREATMENTS][:3]
    if varied:
        report.heading("Treatments")
    shown = ["max_rate", "lag", "plateau", *["theta"] * has_theta(model)]
    for place, name in enumerate(varied):
        report.figure(
            f"treatments-{place}",
            f"Each curve by {short_label(name)}, with the median as a bar. Curves that have not levelled "
            "off have no plateau.",
            lambda axes: _draw_treatments(axes, fitted, name, shown),  # noqa: B023
            grid=(1, len(shown)),
            size=(9, 1.3 + 0.26 * fitted[name].nunique()),
            sharey=True,
        )
    add_table(
        report, fits, tuple(name for name in fits.treatments if not table[name].equals(table["series"]))
    )
    report.heading("Methods")
    options = fits.choices["options"]
    limits = (
        f" Intervals are profile intervals{', widened for autocorrelated errors' * options['dependent']}."
    )
    report.paragraph(
        f"We fitted {model._equation(noise=False)} to each curve by maximum likelihood, with the lag of Baranyi & "
        f"Roberts (1994) and a blank where chosen.{limits * options['intervals']} Fits were made with ecofit "
        f"{ecofit.__version__}."
    )
    report.references([BARANYI_1994])
    return report


def _places(fits: GrowthCurveFits, count: int) -> Any:
    """Each curve's row and column."""
    if fits.position is not None:
        return fits.position
    return np.column_stack(np.divmod(np.arange(count), min(math.ceil(math.sqrt(1.5 * count)), 16)))


def _draw_treatments(axes: Any, fitted: pd.DataFrame, name: str, shown: list[str]) -> None:
    fitted = fitted.assign(plateau=fitted["plateau"].mask(fitted["flags"].str.contains("no_plateau")))
    codes, levels = pd.factorize(fitted[name], sort=fitted[name].dtype.kind in "iuf")
    fitted, codes = fitted[codes >= 0], codes[codes >= 0]
    # The golden ratio spreads a treatment's points evenly, and the same way every time.
    heights = codes + 0.5 * (fitted.groupby(codes).cumcount() * 0.618 + 0.5) % 0.5 - 0.25
    for ax, quantity in zip(axes, shown, strict=True):
        values = fitted[quantity]
        ax.plot(values, heights, "o", color=GREY, markersize=3.5, alpha=0.7, markeredgewidth=0)
        medians = values.groupby(codes).median()
        ax.plot(medians, medians.index, "|", color=INK, markersize=13, markeredgewidth=2)
        ax.set_xlabel(WORDS[quantity])
        if quantity == "theta":
            stretch_theta_axis(ax)
            ax.set_xticks([-10, -1, 1, 10], ["−10", "−1", "1", "10"])
            for theta, law in ((1, "logistic"), (-0.25, "sublinear")):
                ax.axvline(theta, linewidth=1, **MODEL_LINES[law])
        elif values.min() > 0 and values.max() > 30 * values.min():
            ax.set_xscale("log")
    axes[0].set_yticks(range(len(levels)), [short_label(level, 24) for level in levels])
    axes[0].set(ylim=(len(levels) - 0.5, -0.5), ylabel=short_label(name))
