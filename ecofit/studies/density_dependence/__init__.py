"""The θ that the GPDD's series share once counting error is allowed for, and how far to trust it."""

from __future__ import annotations

import pandas as pd

from ecofit.studies.base import Outcome, Settings
from ecofit.studies.density_dependence.analysis import SUBSETS, Analysis, effort, pool_subset
from ecofit.studies.density_dependence.document import study_document
from ecofit.studies.density_dependence.experiments import DYNAMICS, simulated_runs
from ecofit.studies.density_dependence.verdict import claims, judge


def run(settings: Settings) -> Outcome:
    options = effort(settings)
    with settings.stages("density-dependence", len(SUBSETS) + 2) as begin:
        estimates = []
        for subset in SUBSETS:
            begin(f"pooling the {subset} set")
            estimates.append(pool_subset(subset, settings))
        begin("censuses with a known θ")
        recovery, broken = simulated_runs(options, settings.seed, **settings.batch)
        begin("report")
        analysis = Analysis(pd.concat(estimates, ignore_index=True), recovery, broken, options)
        document = study_document(analysis)
    mapped, flowed = (
        {"verdict": judge(own)._asdict(), **own.results()} for own in map(analysis.under, DYNAMICS)
    )
    return Outcome(
        document=document,
        results=mapped | {"continuous": flowed},
        options=options,
        claims=claims(analysis),
        datasets=["gpdd"],
    )
