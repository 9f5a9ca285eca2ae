"""The report of the pooled study."""

from __future__ import annotations

from functools import partial

import pandas as pd

from ecofit.core.text import fixed, listed, percent
from ecofit.fit.growth.engines.pooling.pool import POOLING_FLAGS
from ecofit.fit.growth.engines.pooling.results import estimate_text
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.report.citations import CLARK_2010, HATTON_2024, SIBLY_2005
from ecofit.report.document import Document
from ecofit.report.views.pooled_growth import law_methods, methods_paragraph
from ecofit.studies.density_dependence import figures, verdict, worlds
from ecofit.studies.density_dependence.analysis import LARGEST_SOURCES, Analysis
from ecofit.studies.density_dependence.experiments import DYNAMICS, summarise_runs
from ecofit.studies.density_dependence.verdict import KINDS, SET_NAMES


def study_document(analysis: Analysis) -> Document:
    report = Document(
        "The shape of density dependence, allowing for counting error",
        "One θ pooled over the series of the Global Population Dynamics Database (GPDD)",
    )
    report.finding(*verdict.finding(analysis))
    if most := analysis.effort["most_series"]:
        report.caution(f"Only {most} series of each set, drawn at random, were pooled in this quick run.")
    _add_result(report, analysis)
    _add_recovery(report, analysis)
    _add_worlds(report, analysis)
    _add_sources(report, analysis)
    _add_methods(report, analysis)
    report.references([HATTON_2024, SIBLY_2005, CLARK_2010])
    return report


def _add_result(report: Document, analysis: Analysis) -> None:
    report.heading("The pooled θ of a flow and of a map")
    report.paragraph(
        "Error in a count looks like a disturbance that is gone a year later, whichever its direction. That is how "
        "Gompertz regulation looks too, so counting error pulls a fitted θ towards 0. One series cannot separate "
        "the two, but hundreds can. Fitting a map to a population that grows continuously pulls θ the same way, since "
        "growth bends within the year. The theory is about the flow's θ, but a species with one generation a year is a "
        "map, and only a map can overshoot K."
    )
    main = analysis.part("main")
    caption = "The pooled θ with its 95% interval, and the number of series."
    report.figure("result", caption, partial(figures.draw_real, rows=main), size=(9, 5.4))
    caption = "The pooled θ. The gain is the flow's log-likelihood less the map's, with its 95% interval."
    _add_estimates(report, "pooled", caption, main)
    for code in POOLING_FLAGS:
        flagged = main[main["flags"].str.contains(code)].groupby(["subset", "group"], sort=False)["dynamics"]
        names = [
            f"{SET_NAMES[subset]} {group}" + f" ({KINDS[kinds.iloc[0]]})" * (len(kinds) == 1)
            for (subset, group), kinds in flagged
        ]
        if names:
            report.caution(f"{POOLING_FLAGS[code].message} (Flag: {code}, for {listed(names)})")
    report.paragraph(
        " ".join(
            f"As a {KINDS[row['dynamics']]}, the Sibly set has a mean α of {fixed(row['mean_alpha'])} a year, and "
            f"{percent(row['mean_counting_share'])} of its noise variance comes from counting; taking the counts as "
            f"exact gives θ = {estimate_text(row, 'naive_theta')}."
            for _, row in analysis.overall.loc[["sibly"]].iterrows()
        )
    )


def _add_recovery(report: Document, analysis: Analysis) -> None:
    report.heading("What each estimator returns when the truth is known")
    summary = summarise_runs(analysis.recovery, ["true_dynamics", "true_theta", "dynamics"]).reset_index()
    mapped, flowed = (summary[summary["dynamics"] == dynamics].reset_index() for dynamics in DYNAMICS)
    shown = pd.DataFrame(
        {"Truth": mapped["true_dynamics"].map(KINDS), "True θ": mapped["true_theta"].map(fixed)}
    )
    for kind, rows in (("Flow", flowed), ("Map", mapped)):
        shown[f"{kind}'s θ"] = [
            f"{fixed(row['theta'])}; {row['covered']} of {row['runs']}" for _, row in rows.iterrows()
        ]
    shown["Flow's gain"] = [fixed(gain, 0) for gain in mapped["flow_gain"]]
    caption = (
        f"Means over simulated censuses of {analysis.effort['simulated_series']} series, and how many intervals held "
        "the true θ. So few runs show only large biases. The CSV file has every run."
    )
    report.table("recovery", caption, analysis.recovery, shown=shown)


def _add_worlds(report: Document, analysis: Analysis) -> None:
    report.heading("Populations that break the assumptions")
    report.paragraph(
        "The estimators take K as constant, the noise as normal and independent, and regulation as immediate. Real "
        "populations need not oblige. Each fault below was given to one census of maps and one of flows, and each "
        "was fitted with its own dynamics."
    )
    runs = analysis.broken
    tried = [world for name, world in worlds.WORLDS.items() if name in set(runs["world"])]
    report.bullets(f"{_capital(world.title)}: {world.description}." for world in tried)
    labels = pd.Series(
        [
            f"θ = {fixed(row['true_theta'])}, {worlds.WORLDS[row['world']].title}"
            for _, row in runs.iterrows()
        ],
        runs.index,
    )
    report.figure(
        "broken-assumptions",
        "The pooled θ and its 95% interval, for each true θ and fault.",
        lambda ax: figures.draw_pairs(ax, runs, labels, runs["true_theta"]),
        size=(9, 5.6),
    )
    shown = _side_by_side(runs, labels).rename_axis("Truth").reset_index()
    report.table("broken-assumptions", "The figure's numbers.", runs, shown=shown)
    sentences = [
        f"With {worlds.WORLDS[world].title}, the {KINDS[dynamics]} raises the flag many_trends, unlike the real sets, "
        "so the verdict omits it."
        for dynamics, own in zip(DYNAMICS, map(analysis.under, DYNAMICS), strict=True)
        for world in own.by_world.index.drop(verdict.rival_worlds(own).index)
    ]
    sentences += [
        verdict.on_assumptions(analysis.under("discrete")),
        "The sizes of the faults are choices made for this study, and were not estimated from the GPDD.",
    ]
    report.paragraph(" ".join(sentences))


def _add_sources(report: Document, analysis: Analysis) -> None:
    report.heading("How much rests on a few sources")
    sibly = analysis.under("discrete").overall.loc["sibly"]
    report.paragraph(
        f"Series from one source share methods and weather. The Sibly set has {sibly['n_clusters']} sources, so "
        f"unequal that they are worth about {sibly['effective_clusters']:.0f} equal ones. Fur returns and harvests "
        "follow trade and effort as well as abundance; the strict set has none that are known as such."
    )
    for name, part, caption in (
        (
            "left-out",
            "left_out",
            f"The pooled θ with each of the {LARGEST_SOURCES} largest sources left out.",
        ),
        (
            "sources",
            "alone",
            "The largest sources, each alone. These intervals take a source's series as independent.",
        ),
    ):
        rows = analysis.part(part)
        report.figure(
            name,
            caption,
            partial(figures.draw_real, rows=rows),
            size=(9, 1.5 + 0.19 * len(rows)),
        )
        _add_estimates(report, name, "The figure's numbers.", rows)


def _add_methods(report: Document, analysis: Analysis) -> None:
    report.heading("Methods")
    report.paragraph(
        "The Sibly set holds the public series for which the GPDD stores the θ of Sibly et al. (2005). The strict set "
        "holds annual counts of the same four groups that are not harvests, have no zeros and have at least 18 "
        "transitions. The two overlap, so they are not independent evidence. A cluster is a data source."
    )
    laws = " ".join(law_methods(GrowthModel(dynamics=dynamics)) for dynamics in DYNAMICS)
    report.paragraph(methods_paragraph(laws, resamples=analysis.effort["resamples"]))
    report.paragraph(
        "Both log-likelihoods are of the same log counts, with equally many weights learnt, each at its own best θ. "
        "The interval for their difference comes from its spread among sources, by Student's t. A flow's steps can be "
        "skewed and a map's cannot, so skewed noise may count for the flow too."
    )
    ranges = [
        f"{low} to {high} in a {KINDS[dynamics]}" for dynamics, (low, high) in worlds.ALPHA_RANGES.items()
    ]
    report.paragraph(
        f"A simulated series has {worlds.SHORTEST} to {worlds.LONGEST} years, and α from "
        f"{listed(ranges)}. Its noise scale √(σ² + τ²) is lognormal, with a median of {worlds.MEDIAN_NOISE} and "
        f"at most {worlds.NOISE_RANGE[1]}, and σ equals τ. In a flow, σ stands here for what a year's noise leaves at "
        f"θ = 0, and a year takes {worlds.STEPS_A_YEAR} of Euler's steps. Simulated series are independent."
    )


def _add_estimates(report: Document, name: str, caption: str, rows: pd.DataFrame) -> None:
    each = rows[rows["dynamics"] == "continuous"].reset_index(drop=True)
    shown = pd.DataFrame(
        {"Set": each["subset"].map(SET_NAMES), "Group": each["group"], "Series": each["n_series"]}
    )
    shown = shown.join(_side_by_side(rows, rows["subset"] + rows["group"]).reset_index(drop=True))
    if name == "pooled":
        shown["Flow's gain"] = [verdict.gain_text(row) for _, row in each.iterrows()]
        shown["Preferred"] = [verdict.preferred(row) for _, row in each.iterrows()]
    else:
        shown["Flow's flags"] = each["flags"].str.replace(";", ", ")
    report.table(name, caption, rows.drop(columns="part").reset_index(drop=True), shown=shown)


def _side_by_side(rows: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """One row a label."""
    cells = pd.Series(
        [estimate_text(row) for _, row in rows.iterrows()], [labels, rows["dynamics"]]
    ).unstack()
    return (
        cells.loc[labels.unique(), ["continuous", "discrete"]]
        .set_axis(["Flow's θ", "Map's θ"], axis=1)
        .fillna("")
    )


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
