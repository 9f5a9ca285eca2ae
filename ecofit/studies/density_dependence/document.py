"""The report of the pooled study."""

from __future__ import annotations

from functools import partial

import pandas as pd

from ecofit.core.flags import Flag
from ecofit.core.text import counted, fixed, listed, percent
from ecofit.fit.growth.engines.pooling.results import OVERALL, estimate_text
from ecofit.fit.growth.engines.pooling.selections import POOLING_FLAGS
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.report.citations import CLARK_2010, HATTON_2024, SIBLY_2005
from ecofit.report.document import Document
from ecofit.report.views.pooled_growth import law_methods, methods_paragraph
from ecofit.studies.density_dependence import figures, verdict, worlds
from ecofit.studies.density_dependence.analysis import Analysis
from ecofit.studies.density_dependence.experiments import DYNAMICS, summarise_runs
from ecofit.studies.density_dependence.verdict import KINDS, SET_NAMES

_WARNINGS = {
    "few_series": "few series",
    "few_clusters": "few sources",
    "open_interval": "open interval",
    "many_trends": "many trends",
    "many_zeros": "many zeros",
}
_GAIN = "Log-likelihood, flow less map"
_PLAIN_THETAS = {1: "Logistic", 0: "Gompertz", -0.25: "Sublinear"}


def study_document(analysis: Analysis) -> Document:
    report = Document(
        "The shape of density dependence, allowing for counting error",
        "One θ pooled over the series of the Global Population Dynamics Database (GPDD)",
    )
    report.finding(*verdict.finding(analysis))
    if most := analysis.effort["most_series"]:
        report.caution(f"Only {most} series of each set, drawn at random, were pooled in this quick run.")
    report.figure(
        "answer",
        "The pooled θ with its 95% interval, for the series of Sibly et al. (2005) and for a strict set of long counts "
        "without zeros or harvests. Brackets hold the number of series. θ was sought from −4 to 4.",
        partial(figures.draw_real, rows=analysis.overall.reset_index()),
        size=(9, 2.9),
    )
    _add_result(report, analysis)
    _add_worlds(report, analysis)
    _add_groups(report, analysis)
    _add_sources(report, analysis)
    _add_recovery(report, analysis)
    _add_methods(report, analysis)
    report.references([HATTON_2024, SIBLY_2005, CLARK_2010])
    return report


def _add_result(report: Document, analysis: Analysis) -> None:
    report.heading("Continuous growth or yearly steps")
    report.paragraph(
        "A flow grows continuously, and a map jumps from one census to the next. The theory is about a flow's θ, and "
        "fitting a map to a flow pulls θ towards 0, since growth bends within the year. But a species with one "
        "generation a year is a map, and only a map can overshoot its carrying capacity, K. Counting error pulls θ "
        "towards 0 too: it looks like a disturbance that is gone a year later, whichever its direction. One series "
        "cannot separate that from regulation, but hundreds can."
    )
    report.paragraph(f"{verdict.on_preference(analysis.under('continuous'))} {verdict.on_flow(analysis)}")


def _add_groups(report: Document, analysis: Analysis) -> None:
    report.heading("Mammals, birds, fish and insects", folded=True)
    main = analysis.part("main")
    caption = "The pooled θ, and which dynamics fits better. Brackets hold 95% intervals, which resample whole sources."
    _add_estimates(report, "pooled", caption, main)
    warnings = []
    for code, title in _WARNINGS.items():
        flagged = main[main["flags"].str.contains(code)].groupby(["subset", "group"], sort=False)["dynamics"]
        names = [
            f"{SET_NAMES[subset]} {'set' if group == OVERALL else group}"
            + f" ({KINDS[kinds.iloc[0]]})" * (len(kinds) == 1)
            for (subset, group), kinds in flagged
        ]
        warnings += [f"{_capital(title)}: {listed(names)}. {POOLING_FLAGS[Flag(code)].message}"] * bool(names)
    if warnings:
        report.paragraph("Some of these estimates carry warnings.")
        report.bullets(warnings)
    report.paragraph(
        " ".join(
            f"As a {KINDS[row['dynamics']]}, the Sibly set has a mean return rate α of {fixed(row['mean_alpha'])} a "
            f"year, and {percent(row['mean_counting_share'])} of its noise variance comes from counting; taking the "
            f"counts as exact gives θ = {estimate_text(row, 'naive_theta')}."
            for _, row in analysis.overall.loc[["sibly"]].iterrows()
        )
    )


def _add_recovery(report: Document, analysis: Analysis) -> None:
    report.heading("What each estimator returns when the truth is known", folded=True)
    report.paragraph(verdict.on_mistaken_dynamics(analysis))
    summary = summarise_runs(analysis.recovery, ["true_dynamics", "true_theta", "dynamics"]).reset_index()
    mapped, flowed = (summary[summary["dynamics"] == dynamics].reset_index() for dynamics in DYNAMICS)
    shown = pd.DataFrame(
        {"Truth": mapped["true_dynamics"].map(KINDS), "True θ": mapped["true_theta"].map(fixed)}
    )
    shown["Flow's θ"], shown["Map's θ"] = _mean_and_error(flowed), _mean_and_error(mapped)
    shown["Intervals that held it"] = [
        f"flow {flow}, map {own}" for flow, own in zip(flowed["covered"], mapped["covered"], strict=True)
    ]
    shown[_GAIN] = [fixed(gain, 0) for gain in mapped["flow_gain"]]
    caption = f"{_of_runs(analysis, 'recovery_runs')}, ± its standard error. The CSV file has every census."
    report.table("recovery", caption, analysis.recovery, shown=shown)


def _add_worlds(report: Document, analysis: Analysis) -> None:
    report.heading("Populations that break the assumptions")
    report.paragraph(
        "The estimators take K as constant, the noise as normal and independent, and regulation as immediate. Real "
        "populations need not oblige. Each census below has one fault, and is fitted with its own dynamics."
    )
    cases = analysis.by_fault
    titles = cases["world"].map(lambda name: worlds.WORLDS[name].title)
    labels = cases["true_theta"].map(_PLAIN_THETAS) + ", " + titles
    ranges = cases.assign(theta_lower=cases["lowest_theta"], theta_upper=cases["highest_theta"])
    report.figure(
        "broken-assumptions",
        f"The pooled θ for each kind of growth and fault. {_of_runs(analysis, 'broken_runs')}, and each line runs from "
        "the lowest to the highest.",
        lambda ax: figures.draw_pairs(ax, ranges, labels, cases["true_theta"]),
        size=(9, 4.2),
    )
    report.paragraph(verdict.on_skew(analysis))
    sentences = [
        f"With {worlds.WORLDS[world].title}, the {KINDS[dynamics]} is warned of many trends, unlike the real sets, "
        "so the verdict omits it."
        for dynamics, own in zip(DYNAMICS, map(analysis.under, DYNAMICS), strict=True)
        for world in own.by_world.index.drop(verdict.rival_worlds(own).index)
    ]
    sentences += [
        *(verdict.on_assumptions(analysis.under(dynamics)) for dynamics in reversed(DYNAMICS)),
        "The faults were chosen because they move θ far, some up and some down. Their sizes are choices too, and were "
        "not estimated from the GPDD.",
    ]
    report.paragraph(" ".join(filter(None, sentences)))
    report.heading("The faults, and their numbers", folded=True)
    tried = [world for name, world in worlds.WORLDS.items() if name in set(cases["world"])]
    report.bullets(f"{_capital(world.title)}: {world.description}." for world in tried)
    shown = pd.DataFrame(
        {"Truth": labels, "Dynamics": cases["dynamics"].map(KINDS), "θ": _mean_and_error(cases)}
    )
    shown["Intervals that held the truth"] = cases["covered"]
    caption = f"{_of_runs(analysis, 'broken_runs')}, ± its standard error. The CSV file has every census."
    report.table("broken-assumptions", caption, analysis.broken, shown=shown)


def _add_sources(report: Document, analysis: Analysis) -> None:
    report.heading("How much rests on a few sources", folded=True)
    sibly = analysis.under("discrete").overall.loc["sibly"]
    report.paragraph(
        f"Series from one source share methods and weather. The Sibly set has {sibly['n_clusters']} sources, so "
        f"unequal that they are worth about {sibly['effective_clusters']:.0f} equal ones. Fur returns and harvests "
        "follow trade and effort as well as abundance; the strict set has none that are known as such."
    )
    report.paragraph(verdict.on_parts(analysis.under("continuous")))
    caption = "The pooled θ and its 95% interval, with each of the largest sources left out."
    _add_estimates(report, "left-out", caption, analysis.part("left_out"))
    caption = "The largest sources, each alone. These intervals take a source's series as independent."
    _add_estimates(report, "sources", caption, analysis.part("alone"))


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
    mapped, each = (rows[rows["dynamics"] == dynamics].reset_index(drop=True) for dynamics in DYNAMICS)
    shown = pd.DataFrame(
        {
            "Set": each["subset"].map(SET_NAMES),
            "Group": each["group"].replace(OVERALL, "all"),
            "Series": each["n_series"],
        }
    )
    for title, own in (("Flow's θ", each), ("Map's θ", mapped)):
        shown[title] = [estimate_text(row) for _, row in own.iterrows()]
    if name == "pooled":
        shown[_GAIN] = [verdict.gain_text(row) for _, row in each.iterrows()]
        shown["Better fit"] = [verdict.preferred(row) for _, row in each.iterrows()]
    else:
        shown["Warnings on the flow"] = [
            ", ".join(title for code, title in _WARNINGS.items() if code in flags) for flags in each["flags"]
        ]
    report.table(name, caption, rows.drop(columns="part").reset_index(drop=True), shown=shown)


def _of_runs(analysis: Analysis, kind: str) -> str:
    runs = counted(analysis.effort[kind], "simulated census", "simulated censuses")
    return f"Each θ is the mean of {runs} of {analysis.effort['simulated_series']} series"


def _mean_and_error(cases: pd.DataFrame) -> list[str]:
    pairs = cases[["theta", "theta_se"]].to_numpy()
    return [fixed(mean) + f" ± {fixed(error)}" * bool(pd.notna(error)) for mean, error in pairs]


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
