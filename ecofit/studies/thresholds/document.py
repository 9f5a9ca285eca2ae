"""The report on extinction thresholds."""

from __future__ import annotations

from typing import NamedTuple

from ecofit.core.text import counted, fixed, percent
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.views._community import AGUADE_2024, BUNIN_2017, with_limits
from ecofit.studies.stability.setting import PAPER
from ecofit.studies.thresholds import protocol
from ecofit.studies.thresholds.critique import Critique
from ecofit.studies.thresholds.floor_map import FloorMap
from ecofit.studies.thresholds.losses import EXAMPLE_SIZE, Losses
from ecofit.studies.thresholds.protocol import CRITIQUE, FLOORS, MAIN_FLOOR, MU, SIGMA
from ecofit.studies.thresholds.variants import ENSEMBLE_SIZE, Variants


class Experiments(NamedTuple):
    critique: Critique
    losses: Losses
    floor_map: FloorMap
    variants: Variants


def thresholds_document(experiments: Experiments) -> Document:
    report = Document(
        "Does diversity still stabilise when rare species can die out?", f"{CRITIQUE} against {PAPER}"
    )
    report.finding(*_finding(experiments))
    for experiment in (experiments.floor_map, experiments.critique, experiments.losses, experiments.variants):
        experiment.add_to(report)
    report.heading("Where we differ from the authors, and why")
    report.bullets(_differences(experiments))
    _add_methods(report, experiments.critique)
    report.references([AGUADE_2024, HATTON_2024, BUNIN_2017])
    return report


def _finding(experiments: Experiments) -> list[str]:
    floor_map, critique = experiments.floor_map, experiments.critique
    both = floor_map.span("uniform", "paper") and floor_map.span("uniform", "critique")
    opening = (
        "Each side is right over part of the range."
        if both
        else "These runs do not find a range for each side."
    )
    sublinear, logistic = critique.cells(), critique.cells("logistic", 0.0)
    S = int(logistic["S"].iloc[-1])
    return [
        f"{opening} Let a species die out when it falls to a floor of {MAIN_FLOOR}, the critique's main case. Started near "
        f"equilibrium, most sublinear communities of S species still keep them all and are stable "
        f"{floor_map.span_text('uniform', 'paper')}, as {PAPER} claim. Most lose species "
        f"{floor_map.span_text('uniform', 'critique')}, as the critique claims.",
        f"The start matters. From the critique's own random start, most communities lose species "
        f"{floor_map.span_text('random', 'critique')}. At S = {EXAMPLE_SIZE} they lose "
        f"{fixed(experiments.losses.example[['at_start', 'on_the_way']].sum(), 1)} on average, although "
        f"{percent(experiments.losses.example['equilibrium_clears'])} of them have an equilibrium that clears the floor.",
        f"Losing species is not the same as losing stability. Of {S} species from the random start, sublinear "
        f"communities keep {percent(sublinear['surviving'][S])} and {percent(sublinear['stable'][S])} of them come to "
        f"rest. Logistic ones keep {percent(logistic['surviving'][S])} and {percent(logistic['stable'][S])} come to rest. "
        "All this is within the model: it does not say where the floor of a real population lies.",
    ]


def _differences(experiments: Experiments) -> list[str]:
    critique = experiments.critique
    logistic, runaways = critique.cells("logistic", 0.0), critique.cells()["runaway"]
    kept, redrawn = with_limits(experiments.variants.ensembles, "stable")
    return [
        "The start. The authors use the random start alone. We add one near equilibrium, because the first mixes "
        f"losses that the start causes with those that diversity does. At S = {EXAMPLE_SIZE}, all species survive in "
        f"{percent(critique.cells()['feasible'][EXAMPLE_SIZE])} of runs from theirs and "
        f"{percent(critique.cells(start='uniform')['feasible'][EXAMPLE_SIZE])} from ours. Theirs is the better test of "
        "recovery from a large disturbance. Their article draws it from 0 to 0.5; we follow their preprint and code.",
        "Runaways. Their code scores a run in which a species grows without bound as losing no species. We report such "
        f"runs apart: with the floor at {MAIN_FLOOR} they are {percent(runaways.iloc[0])} of runs at S = "
        f"{runaways.index[0]} and {percent(runaways[50])} at S = 50.",
        "Negative interactions. Their article calls all interactions positive, but their code keeps the negative draws, "
        f"and so do we. Drawing those again moves the stable share at S = {ENSEMBLE_SIZE} from {kept} to {redrawn}.",
        f"Logistic stability. Their test cannot tell instability from slow convergence. At S = {EXAMPLE_SIZE}, "
        f"{percent(logistic['stable'][EXAMPLE_SIZE])} of runs pass it, and {percent(logistic['loosely_stable'][EXAMPLE_SIZE])} "
        f"if abundances may move by {protocol.LOOSELY_STILL:g}. We watch for {protocol.EXTRA_TIME} time units as their text "
        "says; their code watches for 50. Their formula for the threshold has 1 + μ where 1 − μ is needed to give their "
        f"own S = {critique.logistic_threshold:.0f}.",
        "Units. Their article counts individuals but keeps the rates that the preprint gives for biomass, which would put "
        f"nearly every community below the floor. We keep biomass, in which floors of {FLOORS[0]}, {FLOORS[1]} and "
        f"{FLOORS[2]} are their 1, 2 and 4 individuals.",
        "Sources. We had their text and code but not their figure images, so we compare conclusions and not curves.",
    ]


def _add_methods(report: Document, critique: Critique) -> None:
    table = critique.table
    unfinished = round((table["not_converged"] * table["draws"]).sum())
    report.heading("Methods")
    report.paragraph(
        "Each species follows dB_i/dt = B_i·[p(B_i) − Σ_j A_ij·B_j], with p = 1 − B (logistic) or p = B^(−1/4) "
        f"(sublinear). The A_ij are independent and normal, with mean {MU} and SD {SIGMA}. The random start is uniform "
        "from 0 to 1. The start near equilibrium puts every species where it would rest if all interactions equalled "
        "the mean. A species at the floor is removed, also at time 0. A logistic species counts as alive above "
        f"{protocol.LOGISTIC_ALIVE:g}."
    )
    report.paragraph(
        f"A run is stable if no abundance moves by more than {protocol.STILL:g} between times {protocol.END:,} and "
        f"{protocol.END + protocol.EXTRA_TIME:,}, and the survivors' Jacobian has no eigenvalue with a real part of zero or more. It has "
        f"run away if a species passes {protocol.CEILING:,}. Of the {counted(int(table['draws'].sum()), 'run')} of the "
        f"critique's experiment, {unfinished:,} could not be integrated to the end. The map uses runs with no floor: a "
        "community keeps every species under just those floors that its lowest abundance clears."
    )
    report.paragraph(
        "Ranges in brackets and shaded bands are 95% intervals, Wilson's for shares. A figure after ± is a standard "
        "error. All models, floors and starts with the same S share their matrices, so their errors are correlated."
    )
