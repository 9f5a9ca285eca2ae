"""Production against biomass in seven public data sets, beside the exponents of Hatton et al. (2024)."""

from __future__ import annotations

from ecofit.studies.base import Outcome, Settings
from ecofit.studies.production import verdicts
from ecofit.studies.production.analysis import STAGES, analyse, effort
from ecofit.studies.production.document import production_document
from ecofit.studies.production.sets import DATASETS, load_tables


def run(settings: Settings) -> Outcome:
    with settings.stages("production", STAGES + 2) as begin:
        begin("loading")
        analysis = analyse(load_tables(settings.data_dir), settings, begin)
        begin("report")
        document = production_document(analysis)
    return Outcome(
        document=document,
        results=analysis.results(),
        options=effort(settings),
        claims=verdicts.claims(analysis),
        datasets=DATASETS,
    )
