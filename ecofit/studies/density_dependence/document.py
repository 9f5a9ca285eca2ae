"""The report of the pooled study."""

from __future__ import annotations

from functools import partial

import pandas as pd

from ecofit.core.text import fixed, listed, percent
from ecofit.fit.growth.engines.pooling.pool import POOLING_FLAGS
from ecofit.fit.growth.engines.pooling.results import readable_estimates
from ecofit.report.citations import CLARK_2010, HATTON_2024, SIBLY_2005
from ecofit.report.document import Document
from ecofit.report.views.pooled_growth import COLUMN_NOTES, methods_paragraph
from ecofit.studies.density_dependence import figures, worlds
from ecofit.studies.density_dependence.analysis import LARGEST_SOURCES, Analysis
from ecofit.studies.density_dependence.verdict import SET_NAMES, Verdict, finding, rival_worlds


def study_document(analysis: Analysis, verdict: Verdict) -> Document:
    report = Document(
        "The shape of density dependence, allowing for counting error",
        "One θ pooled over the series of the Global Population Dynamics Database (GPDD)",
    )
    report.finding(*finding(analysis, verdict))
    if most := analysis.effort["most_series"]:
        report.caution(f"Only {most} series of each set, drawn at random, were pooled in this quick run.")
    _add_result(report, analysis)
    _add_worlds(report, analysis)
    _add_sources(report, analysis)
    _add_methods(report, analysis)
    report.references([HATTON_2024, SIBLY_2005, CLARK_2010])
    return report


def _add_result(report: Document, analysis: Analysis) -> None:
    report.heading("The pooled θ, and whether the estimator can find one")
    report.paragraph(
        "Error in a count looks like a disturbance that is gone a year later, whichever its direction. That is how "
        "Gompertz regulation looks too, so counting error pulls a fitted θ towards 0. One series cannot separate "
        "the two, but hundreds can."
    )
    report.figure(
        "result",
        "Left: the pooled θ with its 95% interval and the number of series. Right: the same estimator on simulated "
        f"censuses of {analysis.effort['simulated_series']} series each, with the line of equality.",
        lambda axes: figures.draw_result(axes, analysis),
        grid=(1, 2),
        size=(9.5, 5.4),
    )
    _add_estimates(report, "pooled", f"The pooled θ. {COLUMN_NOTES}", analysis.part("main"))
    main = analysis.part("main")
    for code in POOLING_FLAGS:
        flagged = main[main["flags"].str.contains(code)]
        if names := [f"{SET_NAMES[row['subset']]} {row['group']}" for _, row in flagged.iterrows()]:
            report.caution(f"{POOLING_FLAGS[code].message} (Flag: {code}, for {listed(names)})")
    summary = analysis.by_truth
    labels = pd.Series([fixed(theta) for theta in summary.index], summary.index, name="True θ")
    caption = "Recovery of a known θ: means over the simulated censuses. The CSV file has every run."
    report.table("recovery", caption, analysis.recovery, shown=_readable_runs(summary, labels))


def _add_worlds(report: Document, analysis: Analysis) -> None:
    report.heading("Logistic populations that break the assumptions")
    report.paragraph(
        "The estimator takes K as constant, the noise as normal and independent, and regulation as immediate. Real "
        "populations need not oblige. In every simulation below the true θ is 1, with these faults:"
    )
    report.bullets(f"{_capital(world.title)}: {world.description}." for world in worlds.WORLDS.values())
    report.figure(
        "broken-assumptions",
        "The pooled θ and its 95% interval, one line for each simulated census, above those of the real data.",
        lambda ax: figures.draw_worlds(ax, analysis),
        size=(8, 5.6),
    )
    summary = analysis.by_world
    labels = summary.index.to_series(name="Fault").map(lambda world: worlds.WORLDS[world].title)
    caption = "Means over the censuses with each fault. The CSV file has every run."
    report.table("broken-assumptions", caption, analysis.broken, shown=_readable_runs(summary, labels))
    rivals, sibly = rival_worlds(analysis), analysis.overall.loc["sibly"]
    sentences = [
        f"With {title}, every run raises the flag many_trends, unlike the real sets, so the verdict omits it."
        for title in labels.drop(rivals.index)
    ]
    if len(rivals):
        nearest = (rivals["mean_alpha"] - sibly["mean_alpha"]).abs().idxmin()
        sentences.append(
            f"The Sibly set's mean α is {fixed(sibly['mean_alpha'])}, with a counting share of "
            f"{percent(sibly['mean_counting_share'])}. The fault that comes nearest in α is {labels[nearest]}, at "
            f"{fixed(rivals['mean_alpha'][nearest])} and {percent(rivals['mean_counting_share'][nearest])}."
        )
    sentences.append(
        "The sizes of the faults are choices made for this study, and were not estimated from the GPDD."
    )
    report.paragraph(" ".join(sentences))


def _add_sources(report: Document, analysis: Analysis) -> None:
    report.heading("How much rests on a few sources")
    sibly = analysis.overall.loc["sibly"]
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
            partial(figures.draw_rows, rows=rows),
            size=(9, 1.5 + 0.34 * len(rows)),
        )
        _add_estimates(report, name, "The figure's numbers.", rows)


def _add_methods(report: Document, analysis: Analysis) -> None:
    report.heading("Methods")
    report.paragraph(
        "The Sibly set holds the public series for which the GPDD stores the θ of Sibly et al. (2005). The strict set "
        "holds annual counts of the same four groups that are not harvests, have no zeros and have at least 18 "
        "transitions. The two overlap, so they are not independent evidence. A cluster is a data source."
    )
    report.paragraph(methods_paragraph(resamples=analysis.effort["resamples"]))
    report.paragraph(
        f"A simulated series has {worlds.SHORTEST} to {worlds.LONGEST} years, and α from {worlds.ALPHA_RANGE[0]} to "
        f"{worlds.ALPHA_RANGE[1]}. Its noise scale √(σ² + τ²) is lognormal, with a median of {worlds.MEDIAN_NOISE} and "
        f"at most {worlds.NOISE_RANGE[1]}, and σ equals τ. Simulated series are independent of one another."
    )


def _add_estimates(report: Document, name: str, caption: str, rows: pd.DataFrame) -> None:
    shown = readable_estimates(rows).rename(columns={"Clusters": "Sources"})
    shown.insert(0, "Set", rows["subset"].map(SET_NAMES))
    if name != "pooled":
        shown = shown[["Set", "Group", "Series", "θ", "Naive θ"]].assign(
            Flags=rows["flags"].str.replace(";", ", ")
        )
    table = rows.drop(columns="part").reset_index(drop=True)
    report.table(name, caption, table, shown=shown.reset_index(drop=True))


def _readable_runs(summary: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    columns = {
        labels.name: labels,
        "θ": summary["theta"].map(fixed),
        "Naive θ": summary["naive_theta"].map(fixed),
        "Intervals that hold the truth": summary["covered"].astype(str)
        + " of "
        + summary["runs"].astype(str),
        "Counting share": summary["mean_counting_share"].map(percent),
        "Mean α": summary["mean_alpha"].map(fixed),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
