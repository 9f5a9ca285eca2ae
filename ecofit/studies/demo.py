"""The Sibly pipeline on the real GPDD if that can be had quickly, and otherwise on a simulated census."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, listed
from ecofit.errors import DataUnavailableError
from ecofit.fit.growth.futures.simulate import simulate_censuses
from ecofit.load.public.fetch import fetch_dataset
from ecofit.report.document import Document
from ecofit.report.folder import check_report_folder
from ecofit.studies import sibly
from ecofit.studies.base import Outcome, Settings
from ecofit.studies.runner import publish
from ecofit.studies.sibly import sections
from ecofit.studies.sibly.analysis import STAGES, analyse, effort

_SECONDS_TO_WAIT = 6.0
_SERIES_A_GROUP, _SERIES_A_SOURCE = 300, 10
_NOISE_SD = 0.45
# Each group's true θ, and the share of its noise variance that comes from counting.
_GROUPS = {
    "logistic, exact counts": (1.0, 0.0),
    "logistic, rough counts": (1.0, 0.75),
    "sublinear, exact counts": (-0.25, 0.0),
    "sublinear, rough counts": (-0.25, 0.75),
}


def run_demo(settings: Settings, folder: Path, announce: Callable[[str], None]) -> dict[str, Any]:
    check_report_folder(folder)
    try:
        fetch_dataset("gpdd", settings.data_dir, seconds=_SECONDS_TO_WAIT)
    except DataUnavailableError as error:
        announce(f"Using SIMULATED data, because the real GPDD is not at hand. {error}")
        outcome = _on_simulated_census(settings)
    else:
        announce("Using the real GPDD.")
        outcome = sibly.run(settings, "ecofit demo: density dependence in the real GPDD")
    return publish("demo", outcome, settings, folder)


def _on_simulated_census(settings: Settings) -> Outcome:
    with settings.stages("demo", STAGES) as begin:
        analysis = analyse(_census(settings.seed), settings, begin)
    report = Document("ecofit demo on SIMULATED data", "No real population is in this report")
    estimates = (
        f"{fixed(analysis.medians.loc[group, 'median'])} for {group} (truth {fixed(theta)})"
        for group, (theta, _) in _GROUPS.items()
    )
    report.finding(
        f"These {len(analysis.fits):,} populations are simulated, with a known shape θ of density dependence, so "
        "they show how the method behaves and say nothing about nature. For the real data, run "
        "ecofit reproduce sibly.",
        f"The median fitted θ is {listed(estimates)}. Rough counts owe three quarters of their noise variance "
        "to counting error.",
    )
    for add in (
        sections.add_distribution,
        sections.add_trade_off,
        sections.add_single_series,
        sections.add_controls,
        sections.add_fits_and_methods,
    ):
        add(report, analysis)
    report.lead_with("theta-by-group")
    truth = {group: {"theta": theta, "counting_share": share} for group, (theta, share) in _GROUPS.items()}
    results = {"data": "simulated", "truth": truth, **analysis.results()}
    return Outcome(document=report, results=results, options=effort(settings))


def _census(seed: int) -> pd.DataFrame:
    theta, share = np.repeat(list(_GROUPS.values()), _SERIES_A_GROUP, axis=0).T
    census = simulate_censuses(
        theta.size,
        length=np.random.default_rng(seed).integers(15, 51, theta.size),
        theta=theta,
        sigma=_NOISE_SD * np.sqrt(1 - share),
        tau=_NOISE_SD * np.sqrt(share),
        seed=seed,
    )
    index = census["series"] - 1
    group = np.array(list(_GROUPS))[index // _SERIES_A_GROUP]
    return census.assign(group=group, source=index // _SERIES_A_SOURCE + 1)
