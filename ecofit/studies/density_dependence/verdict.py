"""What the estimates and the experiments, taken together, allow one to say."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from ecofit.core.text import fixed, interval, listed
from ecofit.fit.growth.engines.pooling.results import OVERALL, estimate_text
from ecofit.report.views.pooled_growth import compatibility
from ecofit.studies.base import Claim
from ecofit.studies.density_dependence.analysis import Analysis
from ecofit.studies.density_dependence.experiments import DYNAMICS, GOMPERTZ, LOGISTIC, STEEP, SUBLINEAR
from ecofit.studies.density_dependence.worlds import WORLDS

PAPER = "Hatton et al. (2024)"
SET_NAMES = {"sibly": "Sibly", "strict": "strict"}
KINDS = {"discrete": "map", "continuous": "flow"}


class Verdict(NamedTuple):
    """``logistic`` is "compatible", "doubtful" or "rejected".

    It is doubtful if every subset's interval excludes θ = 1, but some ``imitators`` (worlds whose logistic
    populations gave a θ like the real one) or ``fragile`` selections (whose interval includes 1) remain.
    """

    logistic: str
    imitators: list[str]
    fragile: list[str]


def includes(rows: pd.DataFrame, theta: float) -> pd.Series:
    return (rows["theta_lower"] <= theta) & (theta <= rows["theta_upper"])


def rival_worlds(analysis: Analysis) -> pd.DataFrame:
    """The broken worlds, less those that the flag for trends always gives away when the real data lack it."""
    worlds = analysis.by_world
    if analysis.overall["flags"].str.contains("many_trends").any():
        return worlds
    return worlds[worlds["flagged_for_trends"] < worlds["runs"]]


def imitating_runs(analysis: Analysis) -> pd.DataFrame:
    """The simulated censuses whose θ was carried from 1 as far as a real subset's interval, or further."""
    runs = analysis.broken[analysis.broken["world"].isin(rival_worlds(analysis).index)]
    lower, upper = analysis.overall["theta_lower"], analysis.overall["theta_upper"]
    return runs[
        (runs["theta"] <= upper[upper < LOGISTIC].max()) | (runs["theta"] >= lower[lower > LOGISTIC].min())
    ]


def judge(analysis: Analysis) -> Verdict:
    overall, left_out = analysis.overall, analysis.part("left_out")
    imitators = list(imitating_runs(analysis)["world"].unique())
    open_rows = left_out[includes(left_out, LOGISTIC)]
    fragile = [f"the {SET_NAMES[row['subset']]} set {row['group']}" for _, row in open_rows.iterrows()]
    if includes(overall, LOGISTIC).any():
        return Verdict("compatible", imitators, fragile)
    return Verdict("doubtful" if imitators or fragile else "rejected", imitators, fragile)


def finding(both: Analysis) -> list[str]:
    """The question, and the answer for the Sibly set. The flow leads, since the theory is about its θ."""
    mapped, flowed = (both.under(dynamics).overall.loc["sibly"] for dynamics in DYNAMICS)
    apart = flowed["theta_lower"] > mapped["theta_upper"] or flowed["theta_upper"] < mapped["theta_lower"]
    better = {"flow": "Continuous growth fits better", "map": "Yearly steps fit better"}
    faults = both.by_fault.query("dynamics == 'continuous'").sort_values("theta")
    logistic = faults.loc[faults["true_theta"] == LOGISTIC, "theta"]
    allowed = compatibility(flowed["theta_lower"], flowed["theta_upper"], brief=True)
    raised = faults[faults["true_theta"] == SUBLINEAR].iloc[-1]
    return [
        "How does a population's growth slow as it becomes more abundant: is its shape θ the 1 of logistic growth, "
        f"the 0 of Gompertz growth, or the −1/4 of the sublinear growth of {PAPER}?",
        "These data do not settle it: the answer turns on how time is treated. "
        * bool(apart)
        + f"Allowing for counting error, {flowed['n_series']:,} series give θ = {estimate_text(flowed)} if populations "
        f"grow continuously, as the theory assumes, and {estimate_text(mapped)} if they grow in yearly steps. "
        f"{better.get(preferred(flowed), 'Neither fits clearly better')}, and the first 95% interval "
        f"{allowed}. But an interval covers chance alone: "
        f"simulated sublinear populations score {fixed(raised['theta'])} if they have {WORLDS[raised['world']].title}, "
        f"and logistic ones from {fixed(logistic.min())} to {fixed(logistic.max())} if they break the model's "
        "assumptions.",
    ]


def on_flow(both: Analysis) -> str:
    flowed = both.under("continuous")
    return f"{_on_logistic(flowed)} {_on_sublinear(flowed)}{_on_disguises(both)}"


def preferred(row: Any) -> str:
    return "flow" if row["flow_gain_lower"] > 0 else "map" if row["flow_gain_upper"] < 0 else "neither"


def gain_text(row: Any) -> str:
    return interval(row["flow_gain"], row["flow_gain_lower"], row["flow_gain_upper"], decimals=0)


def on_preference(analysis: Analysis) -> str:
    rows = [row for _, row in analysis.overall.iterrows()]
    choices = [{"neither": "neither clearly"}.get(kind, f"the {kind}") for kind in map(preferred, rows)]
    lead = (
        f"Both sets prefer {choices[0]}"
        if choices[0] == choices[1]
        else f"The Sibly set prefers {choices[0]}, and the strict set {choices[1]}"
    )
    return f"{lead}: the flow's log-likelihood less the map's is {listed(map(gain_text, rows))}."


def on_mistaken_dynamics(both: Analysis) -> str:
    means = both.recovery.groupby(["true_theta", "true_dynamics", "dynamics"])["theta"].mean().map(fixed)
    theta = means.loc[LOGISTIC]
    simulated, real = (
        rows.pivot(index=each, columns="dynamics", values="theta").diff(axis=1).abs().iloc[:, 1]
        for rows, each in ((both.recovery, "seed"), (both.overall.reset_index(), "subset"))
    )
    unexplained = (
        f" The two fits differ by at most {fixed(simulated.max())} in any simulated census, but by at least "
        f"{fixed(real.min())} in the real sets, so these simulations do not explain the real difference."
    ) * bool(real.min() > simulated.max())
    return (
        f"Simulated logistic flows, half of whose noise is counting error, come out at "
        f"{theta['continuous', 'continuous']} when fitted as flows and {theta['continuous', 'discrete']} as maps. "
        f"Logistic maps come out at {theta['discrete', 'discrete']} as maps and "
        f"{theta['discrete', 'continuous']} as flows. Flows with θ = {STEEP:g} come out at "
        f"{means[STEEP, 'continuous', 'continuous']} as flows.{unexplained}"
    )


def on_assumptions(analysis: Analysis) -> str:
    worlds, verdict = rival_worlds(analysis)["theta"], judge(analysis)
    if worlds.empty:
        return ""
    ends = dict.fromkeys(
        f"{fixed(worlds[at])} ({WORLDS[str(at)].title})" for at in (worlds.idxmin(), worlds.idxmax())
    )
    text = f"Logistic {_kind(analysis)}s that break an assumption average {' to '.join(ends)}."
    if verdict.logistic == "compatible":
        return text
    if verdict.imitators:
        titles = listed((WORLDS[world].title for world in verdict.imitators), "or")
        count, total = len(imitating_runs(analysis)), rival_worlds(analysis)["runs"].sum()
        return f"{text} The estimate reached the real data's interval in {count} of {total} censuses, with {titles}."
    return f"{text} None of them reached the real data's interval, though stronger faults might."


def on_skew(both: Analysis) -> str:
    flows = both.by_fault.query("dynamics == 'continuous'")
    gompertz, sublinear = (flows[flows["true_theta"] == theta] for theta in (GOMPERTZ, SUBLINEAR))

    def each(runs: pd.DataFrame) -> str:
        return listed(
            f"{fixed(row['theta'])} with {WORLDS[row['world']].title}" for _, row in runs.iterrows()
        )

    def titles(runs: pd.DataFrame) -> str:
        return listed((WORLDS[world].title for world in runs["world"]), "or")

    sentences = [
        f"Near K the evidence on θ is mostly skew, which faults can fake. Gompertz flows average {each(gompertz)}, and "
        f"sublinear ones {each(sublinear)}."
    ]
    if len(lowered := gompertz[gompertz["theta"] <= SUBLINEAR]):
        sentences.append(f"So {titles(lowered)} can make Gompertz growth look sublinear.")
    least = both.under("continuous").overall["theta_lower"].min()
    if least > SUBLINEAR:
        raised = sublinear[sublinear["highest_theta"] >= least]
        sentences.append(
            f"With {titles(raised)}, sublinear growth reaches the interval of a real set, so it is not refuted."
            if len(raised)
            else "No sublinear census was estimated within the real data's interval, but it might be with "
            "stronger faults."
        )
    return " ".join(sentences)


def on_parts(analysis: Analysis) -> str:
    verdict = judge(analysis)
    left_out, main = analysis.part("left_out"), analysis.part("main")
    sentences = [
        f"Without the fur returns, the Sibly set's {_kind(analysis)} has θ = {estimate_text(row)}."
        for _, row in left_out[left_out["group"].str.endswith(", fur returns")].iterrows()
    ]
    where = f": {listed(verdict.fragile)}" * (0 < len(verdict.fragile) <= 2)
    sentences.append(
        f"The interval includes θ = 1 in {len(verdict.fragile) or 'none'} of {len(left_out)} ways to leave sources "
        f"out{where}."
    )
    groups = main[main["group"] != OVERALL]
    open_groups = includes(groups, LOGISTIC).groupby(groups["group"], sort=False).any()
    if closed := list(open_groups.index[~open_groups]):
        only = "only " * bool(open_groups.any())
        sentences.append(f"Taken group by group, both sets exclude θ = 1 {only}for {listed(closed)}.")
    else:
        sentences.append("No group on its own excludes θ = 1 in both sets.")
    alone = analysis.part("alone")
    if alone["theta_lower"].max() > alone["theta_upper"].min():
        sentences.append("The largest sources disagree with one another, so no single θ describes them all.")
    return " ".join(sentences)


def claims(both: Analysis) -> list[Claim]:
    """Sibly et al. fitted a map, and the theory of Hatton et al. is a flow."""
    mapped, flowed = map(both.under, DYNAMICS)
    main = flowed.part("main")

    def ours(analysis: Analysis) -> str:
        each = (
            f"{SET_NAMES[str(name)]} set {estimate_text(row)}" for name, row in analysis.overall.iterrows()
        )
        return f"{_kind(analysis).capitalize()}: {'; '.join(each)}"

    groups = main[(main["subset"] == "sibly") & (main["group"] != OVERALL)]
    return [
        Claim(
            "Growth slows most at low abundance: θ is below 1.",
            "Sibly et al. (2005)",
            f"{ours(mapped)}. {ours(flowed)}",
            f"{_on_logistic(mapped)} {_on_logistic(flowed)}",
        ),
        Claim(
            "Growth is sublinear: θ lies between −1 and 0.",
            PAPER,
            f"{ours(mapped)}. {ours(flowed)}",
            f"{_on_band(flowed.overall)[:-1]}, for the flow. {_on_band(mapped.overall)[:-1]}, for the map.",
        ),
        Claim(
            "θ lies between −1 and 0 in mammals, birds, fish and insects alike.",
            PAPER,
            "Flow: " + "; ".join(f"{row['group']} {estimate_text(row)}" for _, row in groups.iterrows()),
            _on_band(groups),
        ),
    ]


def _kind(analysis: Analysis) -> str:
    return KINDS[analysis.estimates["dynamics"].iloc[0]]


def _on_logistic(analysis: Analysis) -> str:
    verdict, setting = (
        judge(analysis),
        f"In {analysis.estimates['dynamics'].iloc[0]} time and allowing for counting error",
    )
    if verdict.logistic == "compatible":
        inside = includes(analysis.overall, LOGISTIC)
        which = (
            "both sets"
            if inside.all()
            else f"the {SET_NAMES[str(inside.idxmax())]} set, though not of the other"
        )
        return (
            f"{setting}, the GPDD does not rule out logistic growth: θ = 1 is within the interval of {which}."
        )
    below = analysis.overall["theta_upper"] < LOGISTIC
    side = "below" if below.all() else "away from" if below.any() else "above"
    lead = f"{setting}, the GPDD's θ is {side} the logistic value of 1"
    if verdict.logistic == "rejected":
        return f"{lead}, and no fault of the model or choice of sources that was tried explains that."
    doubts = [
        "logistic populations that break the model's assumptions sometimes give a θ in the same range"
    ] * bool(verdict.imitators)
    doubts += ["the result depends on which data sources are included"] * bool(verdict.fragile)
    return f"{lead}, but that does not refute logistic growth: {', and '.join(doubts)}."


def _on_sublinear(analysis: Analysis) -> str:
    sublinear, gompertz = (includes(analysis.overall, theta) for theta in (SUBLINEAR, GOMPERTZ))
    if not sublinear.all():
        which = "one set" if sublinear.any() else "both sets"
        return f"Sublinear growth (θ = −1/4) is outside the interval of {which}."
    if gompertz.any():
        which = "neither set can" if gompertz.all() else f"the {SET_NAMES[str(gompertz.idxmax())]} set cannot"
        return f"Sublinear growth (θ = −1/4) fits the intervals, but {which} tell it from Gompertz growth (θ = 0)."
    return "Sublinear growth (θ = −1/4) fits the intervals, and Gompertz growth (θ = 0) does not."


def _on_disguises(both: Analysis) -> str:
    runs = both.broken[(both.broken["dynamics"] == "continuous") & (both.broken["true_theta"] < LOGISTIC)]
    disguised = runs[includes(runs, LOGISTIC) & (runs["theta_lower"] > GOMPERTZ)]
    if disguised.empty:
        return ""
    titles = listed((WORLDS[world].title for world in disguised["world"].unique()), "or")
    return f" But {titles} can make a flow with θ at or below 0 look logistic, so such growth is not refuted."


def _on_band(rows: pd.DataFrame) -> str:
    if ((rows["theta_lower"] > 0) | (rows["theta_upper"] < -1)).any():
        return "Differs: an interval lies wholly outside that range."
    if ((rows["theta_lower"] > -1) & (rows["theta_upper"] < 0)).all():
        return "Agrees: every interval lies within that range."
    return "Compatible, but not shown: the intervals reach beyond that range."
