"""The study's report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, percent, two_decimals
from ecofit.report import citations
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREY, INK, VERMILION
from ecofit.studies.evidence import add_evidence, draw_limits
from ecofit.studies.growth_shape import hierarchy, rules, verdict
from ecofit.studies.growth_shape.analysis import LIMITS, RECOMBINED, Analysis


def study_document(analysis: Analysis, results: Mapping[str, Any]) -> Document:
    report = Document(
        "The shape of growth over a wide range of density",
        "Censuses stay near K, where θ hardly shows. What do cultures, experiments and recovering or "
        "fished populations say?",
    )
    report.finding(*verdict.finding(analysis))
    add_evidence(report, results)
    report.flags(analysis.diagnostics._flags())
    _add_estimates(report, analysis)
    _add_robustness(report, analysis)
    _add_copies(report, analysis)
    report.heading("Within a population, and across ecosystems")
    report.paragraph(
        "Every θ here describes one population as its own density changes. The paper's k = 3/4 comes from comparing "
        "ecosystems, which differ in climate, nutrients, species and body size as well as in biomass. The two meet, as "
        "θ = k − 1, only if all those ecosystems lie on one curve of growth against density. Logistic "
        "populations can give "
        "k = 3/4 across sites, if richer sites hold larger and slower organisms; and sublinear ones can give k = 1, if "
        "each sits at its own equilibrium with the same turnover. So these data cannot refute the pattern across "
        "ecosystems, and that pattern cannot establish the law within one. The theory of stability needs the latter."
    )
    _add_designs(report, analysis.designs)
    _add_rules(report, analysis)
    report.references([citations.HATTON_2024])
    return report


def _add_estimates(report: Document, analysis: Analysis) -> None:
    report.heading("Each kind, and each study")
    kinds, studies = analysis.kinds, analysis.studies
    headings = {
        "theta": "Typical θ",
        "spread": "SD among studies, in asinh θ",
        "new": "θ of a new population",
    }
    shown = kinds[["studies", "series"]].rename(columns=str.capitalize)
    for name, words in headings.items():
        shown[words] = [
            two_decimals(row) for row in kinds[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        ]
    report.table(
        "kinds",
        "Posterior medians with 95% intervals.",
        kinds,
        shown=shown.rename(index=str.capitalize).rename_axis("Kind"),
    )
    used = analysis.series.query("reason == ''")["study"].value_counts()

    def draw(axes: Any) -> None:
        heights = np.arange(len(studies)) + np.cumsum(studies["kind"] != studies["kind"].shift())
        titles = heights.groupby(studies["kind"], sort=False).min() - 1
        panels = {"On its own": studies, "The typical θ without it": analysis.left_out}
        for ax, (title, table) in zip(axes, panels.items(), strict=True):
            draw_limits(ax, heights, table[LIMITS].to_numpy(), color=GREY)
            draw_limits(ax, titles, kinds.loc[titles.index, LIMITS].to_numpy())
            ax.set(title=title, xlabel="θ")
        names = [f"{name} ({used[name]})" for name in studies["study"]]
        axes[0].set_yticks([*heights, *titles], [*names, *titles.index.str.capitalize()])
        for label in axes[0].get_yticklabels()[len(names) :]:
            label.set_fontweight("bold")
        axes[0].set_ylim(heights.max() + 0.7, -0.7)

    caption = (
        "Each study's typical θ, with its number of series, and its kind's typical θ when it is left out. "
        "Black rows are the kinds "
        "with every study. The lines mark θ of −1/4, 0 and 1."
    )
    report.figure(
        "studies", caption, draw, grid=(1, 2), size=(9, 1.2 + 0.23 * (len(studies) + 4)), sharey=True
    )


def _add_robustness(report: Document, analysis: Analysis) -> None:
    report.heading("Other defensible choices")
    report.bullets(verdict.robustness(analysis))
    choices = analysis.choices
    names = list(choices["choice"].unique())

    def draw(axes: Any) -> None:
        for ax, (kind, table) in zip(axes, choices.groupby("kind", sort=False), strict=True):
            limits = table[LIMITS].to_numpy()
            moved = np.flatnonzero((limits != limits[0]).any(axis=1))
            draw_limits(ax, moved, limits[moved], color=GREY)
            draw_limits(ax, [0], limits[:1], color=INK)
            ax.set(title=kind.capitalize(), xlabel="Typical θ")
        axes[0].set_yticks(range(len(names)), [f"The rules: {names[0].lower()}", *names[1:]])
        axes[0].set_ylim(len(names) - 0.4, -0.6)

    caption = "The typical θ under each choice. A row is empty where the choice changes nothing."
    report.figure("choices", caption, draw, grid=(1, 4), size=(10, 1.2 + 0.25 * len(names)), sharey=True)


def _add_copies(report: Document, analysis: Analysis) -> None:
    report.heading("Could these data tell?")
    report.paragraph(
        "Each series used was simulated under θ = −1/4 and under θ = 1, with its own times, densities and noise, "
        f"and the whole analysis was run on each copy. {verdict.power_in_words(analysis)}"
        + f" Those shares include {RECOMBINED} runs that draw each study from one of its copies, and so are rough."
        * (not analysis.copies["whole"].all())
        + " The copies obey the model, with one θ for all, so they test the designs and the method, and not the law."
    )
    power = verdict.power(analysis).reset_index()
    shown = pd.DataFrame(
        {
            "Kind": power["kind"].str.capitalize(),
            "Truth": power["truth"].map(verdict.TRUTHS),
            "Simulated studies": power["studies"],
            "Median estimate": power["theta"].map(fixed),
        }
    )
    shown["Excludes the other"], shown["Excludes the truth"] = (
        power[name].map(percent) for name in ("excludes_rival", "excludes_truth")
    )
    report.table(
        "copies", "The typical θ of the copies. Weak data leave it near the prior.", power, shown=shown
    )

    def draw(axes: Any) -> None:
        for ax, (kind, table) in zip(
            axes, analysis.copies.query("whole").groupby("kind", sort=False), strict=True
        ):
            for place, (law, color) in enumerate((("sublinear", BLUE), ("logistic", VERMILION))):
                limits = table[table["truth"] == law][LIMITS].to_numpy()
                heights = place + np.linspace(-0.4, 0.4, len(limits) + 2)[1:-1]
                draw_limits(ax, heights, limits, color=color)
            ax.set(title=kind.capitalize(), xlabel="Typical θ")
        axes[0].set_yticks([0, 1], [f"True {words}" for words in verdict.TRUTHS.values()])
        axes[0].set_ylim(1.6, -0.6)

    report.figure(
        "copies", "The typical θ that each copy gives.", draw, grid=(1, 4), size=(10, 3.4), sharey=True
    )


def _add_designs(report: Document, designs: pd.DataFrame) -> None:
    report.heading("What would settle it")
    report.paragraph(
        "For one population, these are the smallest designs tried that give θ to ±0.25 and tell the "
        "hypotheses apart in "
        "80% of studies, whichever is true. Curves run to 99% of K, with errors autocorrelated by 0.5; "
        "experiments reach "
        "twice K, and last half a return time. For your own figures, use ecofit power --design curve or "
        "--design density."
    )
    headings = {
        "design": "Design",
        "depth": "Lowest density, as a share of K",
        "points": "Readings or densities",
        "replicates": "Replicates",
    }
    shown = designs[list(headings)].rename(columns=headings).assign(Power=designs["power"].map(percent))
    shown[headings["depth"]] = [f"1/{1 / depth:,.0f}" for depth in designs["depth"]]
    report.table("designs", "A dash means that no design tried is enough.", designs, shown=shown)


def _add_rules(report: Document, analysis: Analysis) -> None:
    report.heading("Rules")
    report.bullets(rules.RULES)
    report.paragraph(rules.SEEN_BEFORE)
    report.paragraph(" ".join(["Changed afterwards:", *(rules.CHANGED_AFTERWARDS or ["nothing."])]))
    report.heading("What was left out", folded=True)
    report.bullets(f"{what}. {why}" for what, why in rules.LEFT_OUT.items())
    series = analysis.series
    counts = pd.crosstab(series["study"], series["reason"].replace("", "used")).loc[series["study"].unique()]
    counts = counts[["used", *counts.columns.drop("used")]].rename_axis(columns=None)
    report.table(
        "entry",
        "The series of each study, by what became of them.",
        counts,
        shown=counts.rename(columns=str.capitalize).rename_axis("Study"),
    )
    report.heading("Methods")
    report.paragraph(
        "Each series gave a profile likelihood of θ, scaled to agree with its 95% interval, which for "
        "curves and stocks "
        "allows for autocorrelated errors. The spread of series within each study was integrated out on a grid. On the "
        f"asinh scale, a kind's typical θ had a normal prior with SD {hierarchy.CENTRE_SD}, and both "
        "spreads half-normal priors "
        f"with scale {hierarchy.SPREAD_SD}. The model was sampled with PyMC: "
        f"{analysis.diagnostics._describe()} The reruns "
        "used a quadrature of the same posterior. With few studies, the prior has much say."
    )
    report.paragraph(
        "The sets are those that are public and openly licensed, not a sample of nature. Several were read "
        "from figures, "
        "optical density and fluorescence are not quite proportional to abundance, and a culture in a "
        "closed flask uses up "
        "its food, which need not slow growth as a renewed resource does."
    )
