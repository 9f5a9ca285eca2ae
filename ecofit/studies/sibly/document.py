"""The report on the real GPDD."""

from __future__ import annotations

import pandas as pd

from ecofit.core.text import fixed, listed, percent
from ecofit.report.document import Document
from ecofit.studies.sibly import figures, sections
from ecofit.studies.sibly.analysis import OVERALL, Analysis
from ecofit.studies.sibly.paper import PAPER_MEDIAN, Comparison, median_text
from ecofit.studies.wording import HATTON


def sibly_document(title: str, analysis: Analysis, comparison: Comparison) -> Document:
    report = Document(
        title,
        f"Is growth logistic or sublinear in the GPDD series of Sibly et al. (2005), refitted as in {HATTON}?",
    )
    report.finding(*_finding(analysis))
    report.details(*_details(analysis))
    sections.add_distribution(report, analysis)
    _add_paper(report, comparison)
    _add_stored(report, comparison)
    sections.add_trade_off(report, analysis)
    sections.add_single_series(report, analysis)
    sections.add_controls(report, analysis)
    _add_flow(report, analysis, comparison)
    sections.add_fits_and_methods(report, analysis)
    report.lead_with("theta-by-group")
    return report


def _finding(analysis: Analysis) -> list[str]:
    overall = analysis.overall
    if overall["upper"] < 1:
        shape = (
            "growth slows most while a population is still small, not steadily as the logistic model has it"
        )
    elif overall["lower"] > 1:
        shape = "growth slows mostly near the equilibrium, later than the logistic model has it"
    else:
        shape = "growth slows about as the logistic model has it"
    return [
        f"If each count is exact and populations step from one census to the next, {shape}.",
        f"Over {overall['fitted']:,.0f} populations the median shape θ is "
        f"{fixed(overall['median'])} (95% interval {fixed(overall['lower'])} to {fixed(overall['upper'])}), where 1 is "
        f"logistic and −1/4 is the sublinear growth of {HATTON}.",
        sections.logistic_scores(analysis),
    ]


def _details(analysis: Analysis) -> list[str]:
    overall, groups = analysis.overall, analysis.groups
    within = overall["lower"] <= PAPER_MEDIAN <= overall["upper"]
    outside = groups[~groups["median"].between(-1, 0, "neither")]
    exceptions = listed(f"{group} ({fixed(median)})" for group, median in outside["median"].items())
    return [
        f"Our median {'matches' if within else 'differs from'} that of {HATTON}, {fixed(PAPER_MEDIAN)}. They place "
        "every group's median between −1 and 0; here "
        + (f"that fails for {exceptions}." if exceptions else "that holds too."),
        sections.controls_verdict(analysis),
        sections.flows_verdict(analysis),
        f"The logistic is rejected in {percent(analysis.single_series['excludes_logistic'])} of single series and "
        f"θ = −1/4 in {percent(analysis.single_series['excludes_sublinear'])}. The study of density dependence pools "
        "the series with a model of the counting error.",
    ]


def _add_paper(report: Document, comparison: Comparison) -> None:
    report.heading("Beside the paper", folded=True)
    report.paragraph(
        "Sibly's series are the public ones for which the GPDD stores his θ (the subset sibly). The strict selection "
        "holds annual counts of the four groups that are not harvests, have no zeros and have at least 18 "
        "transitions. All series are those with any observations."
    )
    shown = comparison.table.replace({"Subset": figures.SUBSETS})
    report.table("paper", "The paper's figures and ours, with 95% intervals.", comparison.table, shown=shown)
    report.figure(
        "medians",
        "Median θ and its 95% interval in each subset and group, with the number of series fitted.",
        lambda ax: figures.draw_medians(ax, comparison.subsets),
        size=(8, 5),
    )
    table = pd.concat(comparison.subsets, names=["subset"])
    shown = table[["fitted", "sources"]].assign(median=[median_text(row) for _, row in table.iterrows()])
    shown = shown.set_axis(["Fitted", "Sources", "Median θ"], axis=1).rename_axis(["Subset", "Group"])
    report.table(
        "subsets", "The figure's numbers.", table, shown=shown.rename(index=figures.SUBSETS, level=0)
    )


def _add_stored(report: Document, comparison: Comparison) -> None:
    agreement = comparison.agreement
    report.heading("Beside Sibly's own estimates", folded=True)
    report.paragraph(
        f"Series by series, the rank correlation is {fixed(agreement['spearman'])}. Our θ lies inside his interval "
        f"in {percent(agreement['inside_his_interval'])} of the series, and within 0.1 or 26% of his estimate "
        f"in {percent(agreement['close'])}. His median is {fixed(agreement['his_median'])}."
    )
    report.figure(
        "against-sibly",
        "Our θ against the one stored in the GPDD, with the line of equality. Both axes are stretched near 0.",
        lambda ax: figures.draw_agreement(ax, comparison.stored),
        size=(5.6, 5.2),
    )


def _add_flow(report: Document, analysis: Analysis, comparison: Comparison) -> None:
    flow, audit = comparison.flow, comparison.audit
    report.heading("Where the series went", folded=True)
    shown = flow.assign(step=flow["step"].str[0].str.upper() + flow["step"].str[1:])
    caption = f"From the {len(audit):,} series of the GPDD to the {len(analysis.fitted):,} fitted."
    report.table(
        "series-flow", caption, flow, shown=shown.set_axis(["Step", "Left out", "Remaining"], axis=1)
    )
    fitted, counted = analysis.fitted, comparison.without_harvests
    report.paragraph(
        f"Of those fitted, {fitted['harvest'].sum():,} are harvests or fur returns and not counts, and "
        f"{fitted['flags'].str.contains('implausible_values').sum():,} hold implausible values. They stay in, "
        f"because Sibly fitted them. Without the harvests the median θ is {median_text(counted.loc[OVERALL])}, "
        f"and that of mammals {median_text(counted.loc['mammals'])}."
    )
    shown = audit[["series", "taxon", "included", "reason", "changes"]].rename(columns=str.capitalize)
    caption = "What was done to each series, or why it was left out."
    report.table("audit", caption, audit, shown=shown, preview=False)
