"""The macroecological forecasts of Hatton et al. (2024), and their logistic rivals, against data."""

from __future__ import annotations

from ecofit.studies.base import Outcome, Settings
from ecofit.studies.macroecology.analysis import STAGES, analyse, effort
from ecofit.studies.macroecology.document import macroecology_document
from ecofit.studies.macroecology.findings import claims
from ecofit.studies.macroecology.sources import Sources


def run(settings: Settings) -> Outcome:
    sources = Sources(settings.data_dir)
    with settings.stages("macroecology", STAGES + 1) as begin:
        analysis = analyse(sources, settings, begin)
        begin("report")
        document = macroecology_document(analysis)
    return Outcome(
        document=document,
        results=analysis.results(),
        options=effort(settings),
        claims=claims(analysis),
        datasets=list(sources.loaded),
    )
