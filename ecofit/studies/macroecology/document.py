"""The report."""

from __future__ import annotations

import math

import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import fixed, interval, listed, number, two_decimals
from ecofit.fit.power_law.wording import p_cell
from ecofit.fit.sad.models import MODELS as SAD_MODELS
from ecofit.predict import Scorecard, group_parameters
from ecofit.predict.contenders import MODELS, PATTERNS, SHORT_NAMES
from ecofit.predict.forecasts import TITLES
from ecofit.predict.scorecard import forecast_text
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.views import size_density_many
from ecofit.report.views._contenders import CONTENDERS, add_assumptions
from ecofit.report.views._power_law_drawing import label_axes
from ecofit.report.views.scorecard import add_rules, add_scorecard, draw_overlay
from ecofit.report.words import flag_words
from ecofit.studies.macroecology import figures
from ecofit.studies.macroecology.analysis import SIMULATED_GROUP, Analysis
from ecofit.studies.macroecology.comparisons import SHAPE, WIDTH
from ecofit.studies.macroecology.findings import TAYLOR, details, finding
from ecofit.studies.macroecology.sensitivity import SKEW_GROUP
from ecofit.studies.wording import HATTON, TWO_KINDS

_COLE_1954 = (
    "Cole (1954). The population consequences of life history phenomena. "
    "Quarterly Review of Biology 29, 103–137."
)


def macroecology_document(analysis: Analysis) -> Document:
    report = Document(
        "Sublinear and logistic forecasts against data",
        f"Do the large patterns cited by {HATTON} favour either kind of growth?",
    )
    report.finding(*finding(analysis))
    report.details(TWO_KINDS, *details(analysis))
    report.heading("The scorecard", folded=True)
    report.paragraph(CONTENDERS)
    add_scorecard(report, analysis.card)
    _add_shape(report, analysis)
    _add_width(report, analysis)
    _add_growth(report, analysis)
    _add_taylor(report, analysis)
    _add_inputs(report, analysis)
    _add_sources(report, analysis)
    add_rules(report)
    add_assumptions(report, analysis.card.assumptions, analysis.card.scores)
    _add_simulations(report, analysis)
    report.references([HATTON_2024, _COLE_1954])
    report.lead_with("scorecard")
    return report


def _add_panels(report: Document, analysis: Analysis, name: str, caption: str, *patterns: str) -> None:
    rows = analysis.rows(*patterns)
    height = math.ceil(len(rows) / 3)
    report.figure(
        name,
        caption,
        lambda axes: figures.draw_panels(axes, analysis, rows),
        grid=(height, 3),
        size=(10, 2.9 * height),
    )
    decided = rows[rows["standing"] != ";".join(MODELS)]
    report.bullets(f"{row.data.capitalize()}: {row.verdict}. {row.reason}" for row in decided.itertuples())


def _add_varied(report: Document, name: str, caption: str, card: Scorecard) -> None:
    several = card.table["pattern"].nunique() > 1
    rows = [
        {
            "Comparison": f"{SHORT_NAMES[row.pattern]}: " * several + row.data,
            "Verdict": row.verdict,
            "Observed": interval(row.observed, row.lower, row.upper, 2),
        }
        | {
            MODELS[score.Index].capitalize(): forecast_text(score)
            for score in card._scores_of(row).itertuples()
        }
        for row in card.table.itertuples()
    ]
    report.table(name, caption, card.to_frame(), shown=pd.DataFrame(rows))


def _add_shape(report: Document, analysis: Analysis) -> None:
    report.heading(PATTERNS[SHAPE], folded=True)
    report.paragraph(
        "Sublinear growth turns lognormal growth rates into lognormal abundances. Logistic competition takes the same "
        "amount from every lognormal capacity, which thins the rare species into a long left tail and removes some. "
        "Here each shape has its scale and width fitted, so the two logistic models are one. When its fitted width is "
        "large, few species survive and the logistic shape leans to the right instead."
    )
    _add_panels(
        report, analysis, "shapes", "Observed species as bars, and each fitted shape's expectation.", SHAPE
    )
    report.paragraph(
        "Sampling alone skews log counts: to the right while many species are missed, and to the left once "
        "nearly all are caught. So the observed skew is set against that of simulated samples of the same "
        "size, never against zero. Animals that are caught in clumps add a left tail too, so each shape is "
        "fitted to counts with and without clumping, and the better is scored."
    )
    report.figure(
        "skew",
        f"The skewness that sampling gives each shape, with the paper's σ_r for {SKEW_GROUP}.",
        lambda ax: figures.draw_skew(ax, analysis.skew),
        size=(7, 3.4),
    )
    table = analysis.distributions
    cells = table["delta_aicc"].map(lambda excess: fixed(excess, 1))
    cells += ["" if math.isnan(p) else f" (P {p_cell(p)})" for p in table["p_value"]]
    shown = table.assign(cell=cells.to_numpy()).pivot(index="model", columns="data", values="cell")
    best, titles = analysis.best_in_communities, {name: model.title for name, model in SAD_MODELS.items()}
    report.paragraph(
        "A verdict ranks the contenders only, and other distributions may describe the data as well or better. In "
        f"the mammal communities AICc most often picks the {titles[best['best'].idxmax()]} ({best['best'].max()} of "
        f"{best['best'].sum()}); with so few species it leans to models with one parameter."
    )
    shown["mammal communities: best (within 2)"] = (
        best["best"].astype(str) + " (" + best["within_2"].astype(str) + ")"
    )
    report.table(
        "distributions",
        "The usual models of counts beside these two: AICc above the best, with the P of a bootstrap test of fit, "
        "which cannot fall below one over the number of samples. The last column counts the communities in which a "
        "model is best, or within 2 of it.",
        table,
        shown=shown.rename(index=titles, columns=str.capitalize).rename_axis(index="Model", columns=None),
    )


def _add_width(report: Document, analysis: Analysis) -> None:
    report.heading(PATTERNS[WIDTH], folded=True)
    report.paragraph(
        "Here only the scale is fitted. The width comes from σ_r, the SD of ln growth rate, which the paper takes from "
        "the scatter about its production lines and so not from these data. The plain logistic, with one capacity for "
        "all species, is always narrow."
    )
    _add_panels(
        report,
        analysis,
        "widths",
        "Observed species as bars, and each forecast. Tall peaks are cut off.",
        WIDTH,
    )
    report.paragraph(
        f"σ_r is the weak link. The paper's value for mammals is {group_parameters('mammals').sigma_r}; "
        f"PanTHERIA's life histories give {fixed(analysis.measured_spread)} at equal body mass, though that "
        "includes their errors. The authors' notes do not state the base of the logarithm. Their code uses "
        "natural logarithms, as the scorecard does. The models are also written for biomass, which varies "
        "less among mammals than density does."
    )
    _add_varied(report, "other-widths", "The same comparisons under other choices.", analysis.varied["width"])


def _add_growth(report: Document, analysis: Analysis) -> None:
    (row,) = analysis.rows("growth-abundance").itertuples()
    report.heading(PATTERNS[row.pattern], folded=True)
    report.paragraph(
        "This is the one pattern whose forecasts have opposite signs. Each species' greatest growth rate "
        "comes from Cole's equation, given its litter size, litters a year, age at first birth and "
        "longevity. Body mass is held fixed, because small mammals are both fast and numerous, and the "
        "interval allows for likeness within families. Error in the rates flattens any slope, so each "
        "forecast's range lets three quarters of their variance be error. The plain logistic can stand here "
        "merely by forecasting little or no relation."
    )
    report.figure(
        "growth",
        "Each forecast's slope, drawn through the centre of the data.",
        lambda ax: draw_overlay(ax, analysis.card.overlays[row.Index]),
        size=(7, 4),
    )
    _add_varied(report, "other-growth", "The same comparison under other choices.", analysis.varied["growth"])


def _add_taylor(report: Document, analysis: Analysis) -> None:
    report.heading("Taylor's law", folded=True)
    report.paragraph(
        "The paper forecasts a variance among species at equilibrium, but its data are variances over time. The "
        "forecast over time needs a fluctuating environment. That may change the room that each species has, or its "
        "birth rate, or add to its growth rate, and it may be fast or slow. A contender may use any of these."
    )
    _add_panels(
        report, analysis, "taylor", "Each forecast's central slope, after the data's own sampling.", *TAYLOR
    )
    nulls = pd.concat(
        {label: fit.nulls for label, fit in analysis.taylor.items()}, names=["data"]
    ).reset_index()
    shown = pd.DataFrame(
        {
            "Data": nulls["data"],
            "Observed": [
                two_decimals(analysis.taylor[label].params.loc["exponent"]) for label in nulls["data"]
            ],
            "Null": nulls["null"].str.capitalize(),
            "Exponent under the null": [
                two_decimals(row) for row in nulls[["exponent", "lower", "upper"]].to_numpy()
            ],
            "P": nulls["p_value"].map(p_cell),
        }
    )
    caption = (
        "What sampling alone would give: with values dealt at random among the series, or as Poisson counts."
    )
    report.table("taylor-nulls", caption, nulls, shown=shown)
    caption = "With the sublinear death rate held to the paper's r/10, and the environment to one kind of fluctuation."
    _add_varied(report, "other-taylor", caption, analysis.varied["taylor"])


def _add_inputs(report: Document, analysis: Analysis) -> None:
    report.heading("Patterns that are inputs to both", folded=True)
    report.paragraph(
        "The exponent k = 3/4 and the floor B0 were read off the paper's production data, and the logistic "
        "trade-off was chosen to give the same exponent. With both fitted, the two are the same line. "
        "Without the trade-off the logistic exponent is 1. The paper's own production tables were not to be "
        "had, so all four panels are stand-ins."
    )
    report.figure(
        "production",
        "Forecasts with nothing fitted, as in the paper's figure 5. They are for one species, and most data "
        "are totals of many: 50 equal species would raise the lines of slope 3/4 by a factor of "
        f"{number(50**0.25)}.",
        lambda axes: figures.draw_production(axes, analysis),
        grid=(2, 2),
        size=(9, 7),
    )
    fits = analysis.size_density
    within = fits.table.set_index("series")["exponent"]
    overall, of_species = analysis.rows("size-density")["observed"]
    report.paragraph(
        "Both models give density a slope of −1 by assuming that biomass does not depend on body size. "
        f"Across all life the slope is {fixed(overall, 3)}, and 95% of populations lie in a band "
        f"{fixed(fits.overall.decades, 1)} decades wide. Within groups the slope runs from "
        f"{fixed(within.min())} to {fixed(within.max())}. For mammals it is {fixed(within['mammals'])} over "
        f"these populations, and {fixed(of_species)} over PanTHERIA's species. Both models forecast −1 there "
        "too."
    )
    report.figure(
        "sizes",
        "Left, the edges of each model's band over the populations of Hatton et al. (2019). Right, the "
        "ocean's spectrum, with forecasts for 50 species a size class; neither model says how many there are.",
        lambda axes: figures.draw_sizes(axes, analysis),
        grid=(1, 2),
        size=(10, 4.4),
    )

    def within_groups(ax: Axes) -> None:
        size_density_many.plot(fits, ax)
        label_axes(ax, "Body mass (g)", "Density (individuals/m²)")

    report.figure(
        "size-groups", "The same populations, with a line for each group.", within_groups, size=(9, 4.8)
    )


def _add_sources(report: Document, analysis: Analysis) -> None:
    report.heading("Which data stand in for the paper's", folded=True)
    rows = analysis.card.table.groupby("data", sort=False)
    table = pd.DataFrame(
        {
            "Size": rows["basis"].first(),
            "Standing": {label: comparison.standing for label, comparison in analysis.comparisons.items()},
            "Flags": rows["flags"].agg(
                lambda cells: ", ".join(map(flag_words, sorted(set(";".join(cells).split(";")) - {""})))
            ),
        },
        index=pd.Index(analysis.comparisons, name="Data"),
    )
    report.table("sources", "Each set of data in the scorecard.", table)


def _add_simulations(report: Document, analysis: Analysis) -> None:
    report.heading("Closed forms beside simulated communities", folded=True)
    keys = ["model", "group", "quantity"]
    tables = {
        pattern: closed.table[[*keys, "value", "assumptions"]]
        .rename(columns={"value": "closed_form"})
        .merge(analysis.simulated[pattern].table.drop(columns="assumptions"), on=keys, how="left")
        for pattern, closed in analysis.closed.items()
    }
    table = pd.concat(tables, names=["pattern", None]).reset_index(0).rename(columns={"value": "simulated"})
    main = table[
        table["quantity"].isin(["exponent", "width", "skewness"])
        & table["group"].isin([SIMULATED_GROUP, "all groups"])
    ]
    shown = main[["pattern", "quantity"]].assign(
        pattern=main["pattern"].map(TITLES),
        model=main["model"].map(MODELS),
        closed_form=main["closed_form"].map(fixed),
        simulated=[two_decimals(row) for row in main[["simulated", "lower", "upper"]].to_numpy()],
    )
    runs = analysis.simulated["production"].simulations
    groups = listed(group.name for group in analysis.closed["production"].groups)
    report.table(
        "forecasts",
        f"Forecasts for {SIMULATED_GROUP}: the closed form, and the median and 95% range of simulated runs ({runs} "
        f"of each). The CSV file has every closed form for {groups}.",
        table,
        shown=shown.rename(columns=lambda name: name.replace("_", " ").capitalize()),
    )
