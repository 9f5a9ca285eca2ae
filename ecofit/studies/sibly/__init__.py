"""Sibly et al.'s (2005) series, refitted with the θ-scaled θ-logistic as in Hatton et al. (2024)."""

from __future__ import annotations

from ecofit.load.public.gpdd import gpdd_audit, load_gpdd
from ecofit.studies.base import Outcome, Settings
from ecofit.studies.sibly import paper
from ecofit.studies.sibly.analysis import STAGES, analyse, effort, fit_series, medians
from ecofit.studies.sibly.document import sibly_document


def run(
    settings: Settings,
    title: str = "How growth slows with abundance in the Global Population Dynamics Database",
) -> Outcome:
    with settings.stages("sibly", STAGES + 3) as begin:
        begin("loading")
        audit = gpdd_audit("sibly", data_dir=settings.data_dir)
        analysis = analyse(load_gpdd("sibly", data_dir=settings.data_dir), settings, begin)
        begin("other subsets")
        subsets = {"sibly": analysis.medians} | {
            subset: medians(fit_series(load_gpdd(subset, data_dir=settings.data_dir), settings)[0], settings)
            for subset in ("strict", "all")
        }
        comparison = paper.compare(analysis, subsets, audit, settings)
        begin("report")
        document = sibly_document(title, analysis, comparison)
    results = analysis.results() | comparison.results()
    return Outcome(
        document=document,
        results={"data": "real", **results},
        options=effort(settings),
        claims=comparison.claims,
        datasets=["gpdd"],
    )
