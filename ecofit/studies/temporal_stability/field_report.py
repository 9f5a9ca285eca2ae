"""The report's sections on Cedar Creek and Konza."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import counted, fixed, interval, listed, number
from ecofit.fit.temporal import TemporalStability
from ecofit.report.document import Document
from ecofit.report.style import GREY, INK, MARKERS, PALETTE
from ecofit.report.views._temporal import HEADINGS
from ecofit.report.views.temporal_stability import coefficient_cells, plot
from ecofit.studies.base import Claim
from ecofit.studies.temporal_stability.fields import (
    CLEANINGS,
    CODYN,
    ELIMINATED,
    LEVEL,
    PAPERS_TERMS,
    PUBLISHED,
    PUBLISHED_R_SQUARED,
    WITH_FIELD,
    YEARS,
    Fields,
    slope_row,
)
from ecofit.studies.temporal_stability.model_report import SOURCE
from ecofit.studies.wording import estimate_cells, estimate_text

_AXES = {
    "richness": "Per species",
    "fertiliser": "Per g/m² of fertiliser",
    "Schizachyrium": "Per g/m² of Schizachyrium",
}


def finding(fields: Fields) -> tuple[str, str]:
    """The answer, and its detail."""
    sown, matching = fields.sown_slopes().iloc[0], _matching(fields)
    outcome = (
        f"is reproduced when biomass means {listed(map(str.lower, matching), 'or')}"
        if matching
        else f"is not reproduced under any of {len(CLEANINGS)} ways of counting biomass"
    )
    return (
        f"In sown grassland at Cedar Creek, richer plots {_comparison(sown)}: stability, the mean of total biomass "
        f"over its SD, changes by {number(sown['estimate'], 2)} for each doubling of species (95% interval "
        f"{fixed(sown['lower'])} to {fixed(sown['upper'])}). The paper's own regression, on fertilised plots, "
        f"{outcome}.",
        "In the fertilised plots (experiment e001) the paper's model gives us slopes on richness from "
        f"{_span(fields, PAPERS_TERMS)}, against the published {PUBLISHED['richness']}; allowing for the four "
        f"fields gives {_span(fields, WITH_FIELD)}.",
    )


def claims(fields: Fields) -> list[Claim]:
    sown, matching = fields.sown_slopes().iloc[0], _matching(fields)
    return [
        Claim(
            f"At Cedar Creek, stability rises by {PUBLISHED['richness']} a species, given nitrogen and Schizachyrium.",
            SOURCE,
            f"{_span(fields, PAPERS_TERMS)} over {len(CLEANINGS)} ways of counting biomass; "
            f"{_span(fields, WITH_FIELD)} with field added",
            f"Agrees for {listed(map(str.lower, matching))}." if matching else "Not reproduced.",
        ),
        Claim(
            "Richer grassland plots are steadier.",
            SOURCE,
            f"{interval(sown['estimate'], sown['lower'], sown['upper'], 2)} for each doubling of sown species in e120",
            "Agrees." if sown["lower"] > 0 else "Differs." if sown["upper"] < 0 else "Undecided.",
        ),
    ]


def add_sections(report: Document, fields: Fields) -> None:
    report.heading("Grassland plots", folded=True)
    report.paragraph(
        "Intervals are 95%, by least squares. Plots at one site share their weather, so each slope speaks for the "
        "years sampled."
    )
    _add_nitrogen(report, fields)
    _add_sown(report, fields)
    _add_konza(report, fields.konza)


def _add_nitrogen(report: Document, fields: Fields) -> None:
    table, plots = fields.nitrogen, fields.nitrogen_plots
    report.heading("Cedar Creek e001: the paper's regression", minor=True)
    report.paragraph(
        f"These are the paper's {len(plots)} plots in four fields, {YEARS[0]}–{YEARS[1]}. Richness was not set by "
        "experiment: it differs between fields and falls with fertiliser. The paper does not say what counted as "
        "biomass, so we show four choices, each narrower than the last: everything weighed; live plants, without "
        "litter and fungi; vascular plants, without mosses and lichens; and herbs, without woody genera. Richness is "
        "the yearly mean number of named vascular plants among those kept. The paper also gives no units. We use "
        "the mass of fertiliser, of which 34% is nitrogen."
    )
    with_field = table[table["terms"].str.contains("field")]
    report.paragraph(
        f"{_tally(table.drop(with_field.index), 'without')} {_tally(with_field, 'with')} The paper began with six "
        "predictors (its three, field, and the grasses Agropyron and Poa) and dropped those with P above 0.05. Doing "
        f"so here keeps field in {_kept(table, 'field')} of {len(CLEANINGS)} cases and richness in "
        f"{_kept(table, 'richness')}. These fits use the same plots, so they are not independent tests."
    )
    report.figure(
        "e001-coefficients",
        "The change in stability under every cleaning and model. Dashed lines mark the published coefficients. A "
        "missing point is a term that the model lacks.",
        lambda axes: _draw_coefficients(axes, table),
        grid=(1, 3),
        size=(10, 6),
        sharey=True,
    )
    published = ["Not stated", "Published", *map(_decimals, PUBLISHED.values()), fixed(PUBLISHED_R_SQUARED)]
    rows = [
        [
            row["biomass"],
            f"Elimination keeps {row['terms']}" if row["model"] == ELIMINATED else row["model"],
            *(_coefficient(row, term) for term in PUBLISHED),
            fixed(row["r_squared"]),
        ]
        for _, row in table.iterrows()
    ]
    shown = pd.DataFrame(
        [published, *rows], columns=["Biomass", "Model", *map(str.capitalize, PUBLISHED), "R²"]
    )
    report.table("e001-regressions", "The published coefficients beside ours.", table, shown=shown)
    report.figure(
        "e001-plots",
        "The stability of vascular plants in each plot. Lines are least squares on richness alone, within each field "
        "and over all plots.",
        lambda ax: _draw_fields(ax, plots),
    )
    caption = (
        "The change in each measure for each added species, given fertiliser, Schizachyrium and field, among named "
        "herbs. The variances differ hugely between plots, so these intervals allow for unequal scatter (HC3)."
    )
    assert fields.nitrogen_parts.regression is not None
    slopes = fields.nitrogen_parts.regression.slopes
    shown = coefficient_cells(slopes, LEVEL).rename(index=HEADINGS).rename_axis("Measure")
    report.table("e001-parts", caption, slopes, shown=shown)


def _add_sown(report: Document, fields: Fields) -> None:
    slopes, main = fields.sown_slopes(), next(iter(fields.sown.values()))
    plots, years = main.table, main.totals["time"]
    means = plots.groupby("richness")[["stability", "total"]].mean()
    report.heading("Cedar Creek e120: sown diversity", minor=True)
    report.paragraph(
        f"Here richness was set by sowing, in {years.min():.0f}–{years.max():.0f} data that are later than the paper. "
        "Biomass is the mean over a plot's clipped strips, without litter, fungi, mosses, strips that lack a weight, "
        f"or the extra harvest of June 2001. With {listed(f'{n:g}' for n in means.index)} species, mean stability is "
        f"{listed(map(number, means['stability']))}, and mean biomass {listed(map(number, means['total']))} g/m². "
        "Most strips were not sorted to species, so the variance cannot be split into its parts. It includes the "
        "error of sampling a plot by a few strips."
    )
    report.figure(
        "e120-plots",
        "Stability (mean over SD of total biomass) against the number of species sown at Cedar Creek e120, "
        "in the plots sampled every year, with the line's 95% band.",
        lambda ax: plot(main, ax),
    )
    shown = coefficient_cells(slopes, LEVEL).assign(
        Plots=slopes["plots"], **{"R²": slopes["r_squared"].map(fixed)}
    )
    shown = shown.set_axis(pd.Index(slopes["analysis"], name="Analysis"))
    report.table(
        "e120-regressions", "The change in stability for each doubling of sown species.", slopes, shown=shown
    )


def _add_konza(report: Document, konza: TemporalStability) -> None:
    plots, slope = konza.table.set_index("series"), slope_row(konza)
    report.heading("Konza Prairie", minor=True)
    report.paragraph(
        f"Among {len(plots)} plots of one watershed, over {plots['n'].max()} years, richer ones {_comparison(slope)}: "
        f"the slope is {interval(slope['estimate'], slope['lower'], slope['upper'], 2)} a species. The variance ratio "
        f"is clearly below 1 in {counted((plots['variance_ratio_upper'] < 1).sum(), 'plot')} and clearly above it in "
        f"{(plots['variance_ratio_lower'] > 1).sum()}."
    )
    columns = [name + suffix for name in CODYN for suffix in ("", "_lower", "_upper")]
    table = plots.loc[CODYN.index, columns].join(CODYN.add_suffix("_codyn")).rename_axis("plot")
    shown = pd.DataFrame(index=table.index.rename("Plot"))
    for name, decimals in (("stability", 2), ("synchrony", 3)):
        shown[HEADINGS[name]] = estimate_cells(table, name, decimals)
        shown[f"codyn's {name}"] = [fixed(value, decimals) for value in CODYN[name]]
    caption = (
        "Our values and bootstrap intervals, beside those in the stability vignette of the R package codyn."
    )
    report.table("konza-codyn", caption, table, shown=shown)


def _comparison(slope: Mapping[str, float] | pd.Series) -> str:
    if slope["lower"] > 0:
        return "are steadier"
    return "are less steady" if slope["upper"] < 0 else "cannot be shown to be steadier"


def _matching(fields: Fields) -> list[str]:
    """The cleanings under which the paper's model has all three published coefficients within its intervals."""
    rows = fields.nitrogen[fields.nitrogen["model"] == PAPERS_TERMS]
    inside = [
        (rows[f"{term}_lower"] <= value) & (value <= rows[f"{term}_upper"])
        for term, value in PUBLISHED.items()
    ]
    return list(rows.loc[np.all(inside, axis=0), "biomass"])


def _span(fields: Fields, model: str) -> str:
    slopes = fields.nitrogen.loc[fields.nitrogen["model"] == model, "richness"]
    return f"{fixed(slopes.min(), 3)} to {fixed(slopes.max(), 3)}"


def _tally(rows: pd.DataFrame, preposition: str) -> str:
    rows = rows.dropna(subset="richness")
    up, down = (rows["richness_lower"] > 0).sum(), (rows["richness_upper"] < 0).sum()
    return (
        f"Of the {len(rows)} fits that have richness {preposition} field, its slope is clearly positive in {up}, "
        f"clearly negative in {down} and unclear in {len(rows) - up - down}."
    )


def _kept(table: pd.DataFrame, term: str) -> int:
    return int(table.loc[table["model"] == ELIMINATED, "terms"].str.contains(term).sum())


def _decimals(value: float) -> str:
    return f"{value:g}".replace("-", "−")


def _coefficient(row: pd.Series, term: str) -> str:
    return estimate_text(row, term, 3 if term == "richness" else 4)


def _draw_coefficients(axes: Any, table: pd.DataFrame) -> None:
    models = list(table["model"].unique())
    for ax, (term, value) in zip(axes, PUBLISHED.items(), strict=True):
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.axvline(value, color=INK, linestyle="--", linewidth=1)
        for position, cleaning in enumerate(CLEANINGS):
            rows = table[table["biomass"] == cleaning]
            heights = np.arange(len(models)) + 0.17 * (position - 1.5)
            reach = rows[f"{term}_upper"] - rows[term]
            style = {"fmt": MARKERS[position], "color": PALETTE[position], "markersize": 4, "elinewidth": 1}
            ax.errorbar(rows[term], heights, xerr=reach, label=cleaning, **style)
        ax.locator_params(axis="x", nbins=4)
        ax.set(xlabel=_AXES[term], title=term.capitalize())
    axes[0].set_yticks(range(len(models)), models)
    axes[0].invert_yaxis()
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def _draw_fields(ax: Any, plots: pd.DataFrame) -> None:
    def draw_line(rows: pd.DataFrame, **style: Any) -> None:
        ends = rows["richness"].agg(["min", "max"]).to_numpy()
        ax.plot(ends, np.polyval(np.polyfit(rows["richness"], rows["stability"], 1), ends), **style)

    for (field, rows), colour, marker in zip(
        plots.groupby("field", observed=True), PALETTE, MARKERS, strict=False
    ):
        ax.plot(
            rows["richness"],
            rows["stability"],
            marker,
            color=colour,
            markersize=4,
            alpha=0.7,
            label=f"Field {field}",
        )
        draw_line(rows, color=colour, linewidth=1.2)
    draw_line(plots, color=INK, linestyle="--", label="All plots")
    ax.set(xlabel="Mean richness (species)", ylabel="Community stability (mean/SD)", ylim=(0, None))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
