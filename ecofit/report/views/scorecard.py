"""The scorecard, with each forecast drawn over its data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import interval, level_text, listed
from ecofit.predict.contenders import MODELS, SHORT_NAMES
from ecofit.predict.scorecard import SCORE_KEY, forecast_text, score_text
from ecofit.predict.verdicts import FAVOURS_LOGISTIC, FAVOURS_SUBLINEAR, GAP, HELD_OUT, INPUT, NEITHER, TIE
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.style import GREY, INK, short_label
from ecofit.report.views._contenders import MARKS, add_assumptions, contender_line
from ecofit.report.views._power_law_drawing import draw_points, label_axes
from ecofit.report.views._sad import draw_octave_bars

if TYPE_CHECKING:
    from ecofit.predict.scorecard import Scorecard

RULES = (
    "Every contender fits the same number of quantities: a scale for each community, a width too when the shape "
    "is scored, and the height of a line but not its slope.",
    "Over several communities, each shape learns from them all how its scale and width vary between communities.",
    "Counts are treated as samples, and every forecast is put through that sampling before it is compared. So the "
    "skew and the bent exponents that sampling causes count neither for a model nor against it.",
    "Individuals may be caught in clumps, which widens a distribution, adds a left tail and draws Taylor's exponent "
    "towards 2. Where that is allowed for, each contender takes the amount of clumping that suits it best.",
    "A distribution is out if it predicts species left out worse than the best does by over 2 in log-probability, "
    "and either that gap is more than its standard error allows or its forecast misses the observed value. If every "
    "one that is left misses the observed value, neither fits.",
    "An exponent is out if the observed interval misses the whole range that the contender's assumptions allow. For "
    "Taylor's law that range covers any sublinear death rate from none to the assumed one, unless it was measured, "
    "and every kind and speed of fluctuation, unless a kind was chosen. For growth rates it covers the flattening "
    "that error in them causes.",
    "The verdict favours sublinear growth only if both logistic models are out, and logistic growth if the "
    "sublinear model is out and a logistic one is not. A pattern that both sides built in earns no credit.",
)
_SCORED_BY = {HELD_OUT: "species left out", GAP: "gap to the forecast"}
_VERDICT_WORDS = {
    FAVOURS_SUBLINEAR: "The data favour sublinear growth on {}.",
    FAVOURS_LOGISTIC: "The data favour logistic growth on {}.",
    TIE: "The data cannot choose between sublinear and logistic growth on {}.",
    NEITHER: "Neither kind of growth fits the data on {}.",
    INPUT: "Neither side earns credit on {}, which both built into their models.",
}


def plot(card: Scorecard, ax: Axes, row: int | None = None) -> None:
    if row is None:
        draw_overview(ax, card)
    else:
        draw_overlay(ax, card.overlays[row])


def draw_overlay(ax: Axes, overlay: Mapping[str, Any], *, legend: bool = True) -> None:
    points = overlay["points"]
    if overlay["kind"] == "octaves":
        draw_octave_bars(ax, points["x"], points["y"])
    else:
        draw_points(ax, np.log10(points["x"].to_numpy()), np.log10(points["y"].to_numpy()))
    low, high = ax.get_ylim()
    for model, curve in overlay["curves"].groupby("model", sort=False):
        ax.plot(curve["x"], curve["y"], **contender_line(model))
    # A forecast far from the data runs off the figure, and does not squash them.
    ax.set_ylim(low, min(ax.get_ylim()[1], 2 * high) if overlay["kind"] == "octaves" else high)
    label_axes(ax, overlay["x_label"], overlay["y_label"])
    if legend:
        ax.legend(fontsize="small")


def draw_overview(ax: Axes, card: Scorecard) -> None:
    """Each forecast's distance from the observed value, in that value's margins of error."""
    table, several = card.table, card.table["data"].nunique() > 1
    ax.axvspan(-1, 1, color=GREY, alpha=0.2, linewidth=0, label=f"observed, {level_text(card.level)}")
    scores = table.reset_index(names="place").merge(card.scores, on=["pattern", "data"])
    for offset, model in enumerate(MODELS, -1):
        own, style = scores[scores["model"] == model], contender_line(model)
        margin = np.maximum((own["upper"] - own["lower"]) / 2, 1e-6)
        low, centre, high = (
            (own[f"forecast{end}"] - own["observed"]) / margin for end in ("_lower", "", "_upper")
        )
        height = own["place"] + 0.24 * offset
        ax.hlines(height, low, high, color=style["color"], linewidth=1.2)
        ax.plot(centre, height, MARKS[model], color=style["color"], markersize=4.5, label=style["label"])
    ax.hlines(
        np.arange(len(table)) + 0.5, 0, 1, transform=ax.get_yaxis_transform(), color=GREY, linewidth=0.3
    )
    for position, verdict in enumerate(table["verdict"]):
        ax.annotate(
            verdict,
            (1.01, position),
            xycoords=("axes fraction", "data"),
            va="center",
            color=INK,
            size="small",
        )
    names = [
        SHORT_NAMES[row.pattern] + f": {short_label(row.data, 34)}" * several for row in table.itertuples()
    ]
    ax.set_xscale("symlog", linthresh=1, linscale=0.6)
    reach = 1.2 * max(3, *map(abs, ax.get_xlim()))
    ticks = [0, *(side * 10**power for side in (-1, 1) for power in range(9) if 10**power <= reach)]
    ax.set_xticks(ticks, [f"{tick:,}".replace("-", "−") for tick in ticks])
    ax.set_yticks(range(len(table)), names, size="small")
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(-reach, reach), ylim=(len(table) - 0.5, -0.5))
    ax.set_xlabel("Forecast less observed, in observed margins of error")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="small")


def add_scorecard(report: Document, card: Scorecard, *, fold_scores: bool = False) -> None:
    table, names = card.table, [name.capitalize() for name in MODELS.values()]
    forecasts, scores = [], []
    for row in table.itertuples():
        label = SHORT_NAMES[row.pattern] + f": {row.data}" * (table["data"].nunique() > 1)
        own = list(card._scores_of(row).itertuples())
        observed = interval(row.observed, row.lower, row.upper, 2)
        forecasts.append([label, row.verdict, observed, *map(forecast_text, own)])
        scores.append(
            [label, row.verdict, _SCORED_BY[row.scoring], *(score_text(score, row.scoring) for score in own)]
        )
    report.table(
        "scorecard",
        f"Observed values with {level_text(card.level)} intervals, and each forecast with its range. A shape is "
        "the skewness of ln abundance, a width its SD, and every other value an exponent.",
        card.to_frame(),
        shown=pd.DataFrame(forecasts, columns=["Comparison", "Verdict", "Observed", *names]),
    )
    if fold_scores:
        report.heading("Scores", folded=True)
    shown = pd.DataFrame(scores, columns=["Comparison", "Verdict", "Scored by", *names])
    report.table("scores", SCORE_KEY, card.scores, shown=shown)
    report.figure(
        "scorecard",
        "Each forecast and its range. The grey band is the observed value's interval, and the further a forecast lies "
        "from it, the worse. The axis is logarithmic outside the band.",
        lambda ax: draw_overview(ax, card),
        size=(9.5, 1.6 + 0.36 * len(table)),
    )


def add_rules(report: Document) -> None:
    report.heading("How verdicts are reached", folded=True)
    report.bullets(RULES)


def document(card: Scorecard) -> Document:
    labels = [label for label in card.table["data"].unique() if label != "data"]
    title = "Sublinear against logistic forecasts" + f": {'; '.join(labels)}" * bool(labels)
    report = Document(title, "Which kind of growth better forecasts the patterns in these data?")
    rows = list(card.table.itertuples())
    report.finding(*_finding(card))
    report.flags(card.flags)
    report.heading("The scorecard")
    report.paragraph(" ".join(card.notes))
    add_scorecard(report, card, fold_scores=True)
    report.lead_with("scorecard")
    for position, (row, overlay) in enumerate(zip(rows, card.overlays, strict=True), 1):
        report.heading(f"{card._heading(row)}: {row.verdict}", folded=True)
        report.paragraph(f"{card._observed_text(row)} {row.reason}")
        report.figure(
            f"pattern-{position}",
            "Observed species as bars, and each contender's expectation."
            if overlay["kind"] == "octaves"
            else "Each forecast's slope, drawn through the centre of the data.",
            lambda ax, overlay=overlay: draw_overlay(ax, overlay),  # type: ignore[misc]
            size=(7.5, 4),
        )
        shown = card._shown_scores(row).rename(columns=str.capitalize)
        report.table(f"scores-{position}", "Forecasts and scores.", card._scores_of(row), shown=shown)
    add_rules(report)
    add_assumptions(report, card.assumptions, card.scores)
    report.references([HATTON_2024])
    return report


def _finding(card: Scorecard) -> list[str]:
    rows = list(card.table.itertuples())
    sentences = [
        words.format(listed(patterns))
        for verdict, words in _VERDICT_WORDS.items()
        if (patterns := [f"“{card._heading(row)}”" for row in rows if row.verdict == verdict])
    ]
    return [
        " ".join(sentences),
        rows[0].reason * (len(rows) == 1),
        "As a species becomes common, its growth per head falls in a straight line if logistic, and ever more slowly "
        "if sublinear. A verdict is about a model together with its assumptions, which are listed below.",
    ]
