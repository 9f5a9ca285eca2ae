"""The parts of the report that real and simulated series share."""

from __future__ import annotations

import math

import pandas as pd

from ecofit.core.text import fixed, interval, listed, number, percent
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.report.document import Document
from ecofit.report.growth_figures import model_label
from ecofit.report.growth_sections import GROWTH_REFERENCES, THETA_MEANING, methods_paragraph
from ecofit.report.views.growth_fits import readable_fits
from ecofit.studies.sibly import figures
from ecofit.studies.sibly.analysis import LEVEL, OVERALL, Analysis
from ecofit.studies.sibly.controls import FASTEST_FLOW, RETURN_RATE, scores
from ecofit.studies.sibly.paper import median_text

_SINGLE_SERIES = {
    "excludes_logistic": "The interval excludes θ = 1 (logistic)",
    "excludes_gompertz": "The interval excludes θ = 0 (Gompertz)",
    "excludes_sublinear": "The interval excludes θ = −1/4 (sublinear, k = 3/4)",
    "includes_both": "The interval includes both θ = 1 and θ = −1/4",
    "inside_sublinear_band": "The interval lies wholly between −1 and 0",
    "open_interval": "The interval reaches an end of the range searched",
    "no_equilibrium": "The best curve has no stable equilibrium",
    "sublinear_beats_logistic": "θ = −1/4 fits better than θ = 1",
}


def add_distribution(report: Document, analysis: Analysis) -> None:
    report.heading("The distribution of θ", folded=True)
    report.paragraph(
        f"{THETA_MEANING} Here it is a map's. {percent(analysis.overall['outside_plot'])} of the estimates fall "
        "outside the range plotted."
    )
    report.figure(
        "theta-by-group",
        "Each series' best θ, by group. The lower θ is, the earlier growth slows as a population increases.",
        lambda axes: figures.draw_groups(axes, analysis),
        grid=(2, 2),
        size=(9, 6.2),
    )
    table = analysis.medians
    shown = pd.DataFrame(
        {
            "Fitted": table["fitted"],
            "Sources": table["sources"],
            "Median θ": [interval(a, b, c, 3) for a, b, c in table[["median", "lower", "upper"]].to_numpy()],
            "Below 1": table["below_one"].map(percent),
            "Between −1 and 0": table["sublinear_band"].map(percent),
            "Outside −2 to 2": table["outside_plot"].map(percent),
        }
    ).rename_axis("Group")
    caption = (
        "Medians with 95% bootstrap intervals that resample whole data sources. The five largest sources give "
        f"{percent(analysis.largest_sources_share)} of the series."
    )
    report.table("medians", caption, table, shown=shown)


def add_trade_off(report: Document, analysis: Analysis) -> None:
    report.heading("Why the scaled form", folded=True)
    report.paragraph(
        "The classic θ-logistic, r(1 − (B/K)^θ), needs an ever larger r as θ nears 0, so r and θ trade off. "
        "The scaled form puts α = rθ in its place. The two describe the same curves, but α is the rate of return "
        "to K whatever the shape, and the model passes smoothly through θ = 0."
    )
    report.figure(
        "scaled-form",
        "The same fits in both forms, for series with an equilibrium and −2 ≤ θ ≤ 2. r is negative where θ is.",
        lambda axes: figures.draw_trade_off(axes, analysis.fitted),
        grid=(1, 2),
        size=(9, 3.8),
    )


def add_single_series(report: Document, analysis: Analysis) -> None:
    report.heading("What single series can tell", folded=True)
    report.paragraph(
        f"The median series has {analysis.fitted['n'].median():.0f} transitions. In "
        f"{percent(analysis.single_series['includes_both'])} of the series the 95% interval for θ is wide enough "
        "to hold both the logistic and the sublinear value."
    )
    shares = pd.Series(analysis.single_series, name="share").rename_axis("outcome")
    shown = shares.rename(_SINGLE_SERIES).map(lambda share: percent(share, 1))
    caption = "Shares of the fitted series."
    report.table(
        "single-series", caption, shares.to_frame(), shown=shown.rename_axis("Outcome").to_frame("Share")
    )
    wins = analysis.wins
    shares = wins[OVERALL] / wins[OVERALL].sum()
    report.paragraph(
        f"By AICc the {model_label(shares.index[0])} model wins most often, in {percent(shares.iloc[0])} of the "
        f"series; the logistic wins in {percent(shares['logistic'])} and the sublinear in "
        f"{percent(shares['sublinear'])}. A win only says which fixed θ lies nearest to a noisy estimate, and the "
        "outermost values, θ = 1 and θ = −1 (immigration), collect the tails."
    )
    shown = wins.rename(index=model_label, columns=str.capitalize).rename_axis("Model")
    report.table(
        "best-models",
        "The number of series in which each nested model has the least AICc.",
        wins,
        shown=shown,
    )


def add_controls(report: Document, analysis: Analysis) -> None:
    report.heading("Three controls", folded=True)
    report.paragraph(
        "A count that is too high by chance is followed by an apparent fall, and one that is too low by an "
        "apparent rise. Noise alone therefore looks like Gompertz regulation, θ = 0. The first control destroys "
        "all dynamics by shuffling each series in time. The second simulates maps with a known θ, "
        f"α = {RETURN_RATE}, and the lengths and variances of the fitted series, and counts them with error."
    )
    report.figure(
        "controls",
        "What the same fit returns when the truth is known. Bars are 95% intervals for the simulation's own error.",
        lambda axes: figures.draw_controls(axes, analysis),
        grid=(1, 2),
        size=(9.5, 4.2),
    )
    table = analysis.simulated
    shown = table.pivot(index="true_theta", columns="counting_share", values="median").iloc[::-1].map(fixed)
    shown = shown.rename(index=fixed, columns=percent).rename_axis(index="True θ", columns=None)
    caption = (
        "Median fitted θ of the simulated series, by the share of noise variance that comes from counting."
    )
    report.table("simulated-controls", caption, table, shown=shown)
    _add_flows(report, analysis)


def _add_flows(report: Document, analysis: Analysis) -> None:
    flows, held = analysis.flows, (analysis.fitted["alpha"] > 1 - math.exp(-FASTEST_FLOW)).mean()
    report.paragraph(
        "The theory's θ belongs to a flow in continuous time, where growth bends and noise is damped between "
        "censuses. The third control simulates flows, d ln B = (α/θ)(1 − (B/K)^θ) dt + σ dW, with the length and "
        "variance of each fitted series, and fits the same map. A departure from K fades as quickly as in that "
        f"series' own fit, or else as in the second control. A flow cannot overshoot K, so its α stops at "
        f"{FASTEST_FLOW:g} a step, which holds back {percent(held)} of the series. "
        "A series with no fitted α takes the median."
    )
    data = scores(analysis.fitted) | analysis.overall[["lower", "upper"]].to_dict()
    rows = {("The data", "", ""): data} | {
        (
            f"Flow, θ = {fixed(row['true_theta'])}",
            "each series' own" if row["own_alpha"] else f"as a map's α = {RETURN_RATE}",
            percent(row["counting_share"]),
        ): row
        for row in flows.to_dict("records")
    }
    shown = pd.DataFrame(
        [
            (
                *case,
                median_text(row),
                percent(row["excludes_logistic"]),
                fixed(row["median_alpha"]),
            )
            for case, row in rows.items()
        ],
        columns=[
            "Series",
            "Return rate",
            "Counting error",
            "Map's median θ",
            "θ = 1 rejected",
            "Map's median α",
        ],
    )
    caption = "What the map makes of flows. Their 95% intervals are for the simulation's own error."
    report.table("continuous-controls", caption, flows, shown=shown)


def logistic_scores(analysis: Analysis) -> str:
    """What logistic populations and mere noise score under the same fit, and where the data stand against that."""
    rough = analysis.rough_logistic["median"]
    (flow,) = analysis.flows.query("true_theta == 1 and own_alpha and counting_share == 0").to_dict("records")
    gap = min(analysis.noise_floor, flow["lower"]) - analysis.overall["upper"]
    standing = (
        f"ends {number(gap, 1)} below the lowest that those scores could be"
        if gap > 0
        else "does not lie clearly below those scores, so these fits cannot tell sublinear growth from noise"
    )
    return (
        f"Simulated logistic populations (θ = 1), fitted the same way, score {fixed(rough.min())} to "
        f"{fixed(rough.max())} once half or more of their noise comes from counting, and {fixed(flow['median'])} if "
        "they grow continuously between censuses; the real series shuffled in time score "
        f"{fixed(analysis.shuffled_median)}. The interval for the data's median {standing}."
    )


def flows_verdict(analysis: Analysis) -> str:
    """Whether logistic growth in continuous time could have made the observed median."""
    exact, rough = analysis.flows.query("true_theta == 1 and own_alpha").to_dict("records")
    (sublinear,) = analysis.flows.query("true_theta < 0 and counting_share == 0").to_dict("records")
    gap = min(exact["lower"], rough["lower"]) - analysis.overall["upper"]
    return (
        "The θ fitted here is a map's, which lies nearer 0 than that of growth in continuous time. Logistic "
        "populations (θ = 1) in continuous time, with these series' lengths, return rates and variances, score "
        f"{fixed(exact['median'])} when counted exactly and {fixed(rough['median'])} when "
        f"{percent(rough['counting_share'])} of the noise comes from counting; sublinear ones counted exactly score "
        f"{fixed(sublinear['median'])}. The logistic is wrongly rejected in "
        f"{percent(exact['excludes_logistic'])} and {percent(rough['excludes_logistic'])} of those logistic series. "
        + (
            f"The interval for the data's median ends {number(gap, 1)} below the least that those could score."
            if gap > 0
            else "The interval for the data's median does not lie clearly below those scores, so it is no "
            "evidence against logistic growth in continuous time."
        )
    )


def controls_verdict(analysis: Analysis) -> str:
    """The groups whose medians counting error alone could not have made out of logistic populations."""
    gaps = analysis.noise_floor - analysis.groups["upper"]
    beyond = listed(f"{group} (by {number(gap, 1)})" for group, gap in gaps[gaps > 0].items())
    others = listed(gaps.index[~(gaps > 0)])
    return (
        f"Counting error alone pulls θ towards 0, and could give a median as low as {fixed(analysis.noise_floor)}."
        + f" The interval for the median ends below that for {beyond}." * bool(beyond)
        + f" For {others} these fits cannot tell sublinear growth from noise." * bool(others)
    )


def add_fits_and_methods(report: Document, analysis: Analysis) -> None:
    fits = analysis.fits
    shown = readable_fits(fits, ["theta", "alpha", "K", "sigma"]).drop(columns=["Step", "AICc"])
    for place, column in enumerate(fits.columns.intersection(["group", "taxon", "source"]), 1):
        shown.insert(place, column.capitalize(), fits[column])
    report.heading("All fits", folded=True)
    report.table("fits", "Every series, with 95% intervals.", fits, shown=shown, preview=False)
    report.heading("Methods")
    report.paragraph(methods_paragraph(GrowthModel(), LEVEL))
    report.paragraph(
        f"Intervals for medians are percentiles of {analysis.effort['resamples']:,} resamples of data sources, "
        "and are not given for fewer than five sources. Each control uses "
        f"{analysis.effort['control_replicates']} shuffled or simulated series for every fitted one."
    )
    report.references(GROWTH_REFERENCES)
