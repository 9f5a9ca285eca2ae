"""θ from data that span a wide range of density."""

from __future__ import annotations

from ecofit.studies.base import Outcome, Settings
from ecofit.studies.growth_shape import analysis as steps
from ecofit.studies.growth_shape import verdict
from ecofit.studies.growth_shape.document import study_document
from ecofit.studies.growth_shape.rules import HYPOTHESES
from ecofit.studies.growth_shape.sets import DATASETS, all_sets


def run(settings: Settings) -> Outcome:
    with settings.stages("growth-shape", 4) as begin:
        begin("fitting every series")
        evidence = steps.Evidence(all_sets(settings.data_dir), settings)
        begin("combining")
        tables = steps.combined(evidence, settings)
        begin("simulated copies")
        tables["copies"] = steps.simulated(evidence, settings)
        begin("designs and report")
        analysis = steps.Analysis(**tables, designs=steps.designs(settings))
        kinds = analysis.kinds.to_dict("index")
        results = {
            "kinds": kinds,
            "standing": {
                kind: {law: verdict.standing(analysis, kind, law) for law in HYPOTHESES} for kind in kinds
            },
            **{
                name: getattr(analysis, name).to_dict("records")
                for name in ("studies", "choices", "left_out", "designs")
            },
            "copies": verdict.power(analysis).reset_index().to_dict("records"),
        }
        document = study_document(analysis, {**settings.earlier, "growth-shape": results})
    return Outcome(
        document=document,
        results=results,
        options={"recombined": steps.RECOMBINED * (not settings.quick)},
        claims=verdict.claims(analysis),
        datasets=DATASETS,
    )
