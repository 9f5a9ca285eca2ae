"""The report on extinction thresholds."""

from __future__ import annotations

from ecofit.core.text import counted, fixed, percent
from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.views._community import AGUADE_2024, BUNIN_2017, with_limits
from ecofit.studies.experiments import INTERVALS_NOTE
from ecofit.studies.thresholds import protocol
from ecofit.studies.thresholds.critique import Critique
from ecofit.studies.thresholds.floor_map import FloorMap
from ecofit.studies.thresholds.losses import EXAMPLE_SIZE, Losses
from ecofit.studies.thresholds.protocol import CRITIQUE, FLOORS, MAIN_FLOOR, MU, SIGMA
from ecofit.studies.thresholds.variants import ENSEMBLE_SIZE, Variants
from ecofit.studies.wording import HATTON, TWO_KINDS


def thresholds_document(
    floor_map: FloorMap, critique: Critique, losses: Losses, variants: Variants
) -> Document:
    report = Document(
        "Does diversity still stabilise when rare species can die out?", f"{CRITIQUE} against {HATTON}"
    )
    report.finding(*_finding(floor_map))
    report.details(TWO_KINDS, *_details(critique, losses))
    for experiment in (floor_map, critique, losses, variants):
        experiment.add_to(report)
    report.heading("Where we differ from the authors, and why", folded=True)
    report.bullets(_differences(critique, variants))
    _add_methods(report, critique)
    report.references([AGUADE_2024, HATTON_2024, BUNIN_2017])
    report.lead_with("map")
    return report


def _finding(floor_map: FloorMap) -> list[str]:
    both = floor_map.span("uniform", "paper") and floor_map.span("uniform", "critique")
    opening = (
        "In the model, it does over a range of diversity, beyond which species are lost. Each side is right in part."
        if both
        else "These runs do not find a range of diversity in which each side is right."
    )
    return [
        opening,
        f"Let a species die out when its abundance falls to a floor of {MAIN_FLOOR}, the main case in the critique "
        f"by {CRITIQUE}. Most sublinear communities that start near equilibrium then keep every species stably "
        f"{floor_map.span_text('uniform', 'paper')}, as {HATTON} claim. Most lose species "
        f"{floor_map.span_text('uniform', 'critique')}, as the critique claims.",
        "From the critique's own random start, most communities lose species "
        f"{floor_map.span_text('random', 'critique')}.",
    ]


def _details(critique: Critique, losses: Losses) -> list[str]:
    sublinear, logistic = critique.cells(), critique.cells("logistic", 0.0)
    S = int(logistic["S"].iloc[-1])
    return [
        f"From the random start, communities of {EXAMPLE_SIZE} species lose "
        f"{fixed(losses.example[['at_start', 'on_the_way']].sum(), 1)} on average, while "
        f"{percent(losses.example['equilibrium_clears'])} of them have an equilibrium that clears the floor.",
        f"Losing species is not the same as losing stability. Of {S} species from the random start, "
        f"sublinear communities keep {percent(sublinear['surviving'][S])}, and the survivors are stable in "
        f"{percent(sublinear['stable'][S])} of runs. Logistic ones keep {percent(logistic['surviving'][S])}, "
        f"stable in {percent(logistic['stable'][S])} of runs. All this is within the model: it does not say "
        "where the floor of a real population lies.",
    ]


def _differences(critique: Critique, variants: Variants) -> list[str]:
    logistic, runaways = critique.cells("logistic", 0.0), critique.cells()["runaway"]
    kept, redrawn = with_limits(variants.ensembles, "stable")
    return [
        "The start. The authors use the random start alone. We add one near equilibrium, because the first "
        f"mixes losses that the start causes with those that diversity does. At S = {EXAMPLE_SIZE}, all "
        f"species survive in {percent(critique.cells()['feasible'][EXAMPLE_SIZE])} of runs from theirs and "
        f"{percent(critique.cells(start='uniform')['feasible'][EXAMPLE_SIZE])} from ours. Theirs is the "
        "better test of recovery from a large disturbance. Their article draws it from 0 to 0.5; we follow "
        "their preprint and code.",
        "Runaways. Their code scores a run in which a species grows without bound as losing no species. We "
        f"report such runs apart: with the floor at {MAIN_FLOOR} they are {percent(runaways.iloc[0])} of "
        f"runs at S = {runaways.index[0]} and {percent(runaways[50])} at S = 50.",
        "Negative interactions. Their article calls all interactions positive, but their code keeps the "
        f"negative draws, and so do we. Drawing those again moves the stable share at S = {ENSEMBLE_SIZE} "
        f"from {kept} to {redrawn}.",
        "Logistic stability. Their test cannot tell instability from slow convergence. At S = "
        f"{EXAMPLE_SIZE}, {percent(logistic['stable'][EXAMPLE_SIZE])} of runs pass it, and "
        f"{percent(logistic['loosely_stable'][EXAMPLE_SIZE])} if abundances may move by "
        f"{protocol.LOOSELY_STILL:g}. We watch for {protocol.EXTRA_TIME} time units as their text says; "
        "their code watches for 50. Their formula for the threshold has 1 + μ where 1 − μ is needed to give "
        f"their own S = {critique.logistic_threshold:.0f}.",
        "Units. Their article counts individuals but keeps the rates that the preprint gives for biomass, "
        "which would put the equilibrium of four or more species below the floor. We keep biomass, in which "
        f"floors of {FLOORS[0]}, {FLOORS[1]} and {FLOORS[2]} are their 1, 2 and 4 individuals.",
        "Sources. We had their text and code but not their figure images, so we compare conclusions and not "
        "curves.",
    ]


def _add_methods(report: Document, critique: Critique) -> None:
    table = critique.table
    unfinished = round((table["not_converged"] * table["draws"]).sum())
    report.heading("Methods")
    report.paragraph(
        "Each species follows dB_i/dt = B_i·[p(B_i) − Σ_j A_ij·B_j], with p = 1 − B (logistic) or p = "
        f"B^(−1/4) (sublinear). The A_ij are independent and normal, with mean {MU} and SD {SIGMA}. The "
        "random start is uniform from 0 to 1. The start near equilibrium puts every species where it would "
        "rest if all interactions equalled the mean. A species at the floor is removed, also at time 0. A "
        f"logistic species counts as alive above {protocol.LOGISTIC_ALIVE:g}."
    )
    report.paragraph(
        f"A run is stable if no abundance moves by more than {protocol.STILL:g} between times "
        f"{protocol.END:,} and {protocol.END + protocol.EXTRA_TIME:,}, and the survivors' Jacobian has no "
        "eigenvalue with a real part of zero or more. It has run away if a species passes "
        f"{protocol.CEILING:,}. Of the {counted(int(table['draws'].sum()), 'run')} of the critique's "
        f"experiment, {unfinished:,} could not be integrated to the end. The map uses runs with no floor: a "
        "community keeps every species under just those floors that its lowest abundance clears."
    )
    report.paragraph(INTERVALS_NOTE)
