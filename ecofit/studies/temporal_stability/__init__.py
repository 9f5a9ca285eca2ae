"""Diversity and temporal stability: Lehman and Tilman's models, sublinear growth, and grassland plots."""

from __future__ import annotations

from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.views._temporal import LEHMAN_TILMAN_2000, LOREAU_2008, MEANINGS, SCHLUTER_1984
from ecofit.studies.base import Outcome, Settings
from ecofit.studies.temporal_stability import field_report, growth_report, model_report
from ecofit.studies.temporal_stability.fields import DATASETS, analyse_fields
from ecofit.studies.temporal_stability.growth import compare_growth_models
from ecofit.studies.temporal_stability.models import FULL, QUICK, run_models
from ecofit.studies.wording import TWO_KINDS


def run(settings: Settings) -> Outcome:
    effort = QUICK if settings.quick else FULL
    with settings.stages("temporal-stability", 4) as begin:
        begin("grassland plots")
        fields = analyse_fields(settings)
        begin("Lehman and Tilman's models")
        models = run_models(settings, effort)
        begin("sublinear growth")
        growth = compare_growth_models(settings, effort, models)
        begin("report")
        report = Document(
            "Does diversity steady total biomass?",
            "Lehman and Tilman (2000) run again, with sublinear growth added, and three sets of grassland plots",
        )
        headlines, details = zip(
            model_report.finding(models),
            growth_report.finding(growth),
            field_report.finding(fields),
            strict=True,
        )
        report.finding(*headlines)
        report.details(*details, MEANINGS, TWO_KINDS)
        model_report.add_sections(report, models)
        growth_report.add_sections(report, growth)
        field_report.add_sections(report, fields)
        report.lead_with("e120-plots")
        report.references([LEHMAN_TILMAN_2000, HATTON_2024, LOREAU_2008, SCHLUTER_1984])
    return Outcome(
        document=report,
        results={"models": models.summary(), "growth": growth.summary(), "fields": fields.summary()},
        options={"communities": effort._asdict()},
        claims=[*model_report.claims(models), growth_report.claim(growth), *field_report.claims(fields)],
        datasets=DATASETS,
    )
