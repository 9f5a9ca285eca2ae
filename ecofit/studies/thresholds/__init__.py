"""The reply of Aguadé-Gorgorió et al.: does diversity still stabilise once rare species can die out?"""

from __future__ import annotations

from ecofit.studies.base import Outcome, Settings
from ecofit.studies.thresholds.critique import Critique
from ecofit.studies.thresholds.document import Experiments, thresholds_document
from ecofit.studies.thresholds.floor_map import FloorMap
from ecofit.studies.thresholds.losses import Losses
from ecofit.studies.thresholds.protocol import effort
from ecofit.studies.thresholds.variants import Variants

_KINDS = (Critique, Losses, FloorMap, Variants)


def run(settings: Settings) -> Outcome:
    with settings.stages("thresholds", len(_KINDS) + 1) as begin:
        measured = []
        for name, kind in zip(Experiments._fields, _KINDS, strict=True):
            begin(name)
            measured.append(kind.measure(settings))
        begin("report")
        experiments = Experiments._make(measured)
        document = thresholds_document(experiments)
    return Outcome(
        document=document,
        results={name: experiment.results() for name, experiment in experiments._asdict().items()},
        options={"draws": effort(settings)},
        claims=[claim for experiment in experiments for claim in experiment.claims()],
    )
