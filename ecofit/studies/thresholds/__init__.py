"""The reply of Aguadé-Gorgorió et al.: does diversity still stabilise once rare species can die out?"""

from __future__ import annotations

from ecofit.studies.base import Outcome, Settings
from ecofit.studies.experiments import Experiment, run_experiments
from ecofit.studies.thresholds.critique import Critique
from ecofit.studies.thresholds.document import thresholds_document
from ecofit.studies.thresholds.floor_map import FloorMap
from ecofit.studies.thresholds.losses import Losses
from ecofit.studies.thresholds.protocol import effort
from ecofit.studies.thresholds.variants import Variants

_KINDS: dict[str, type[Experiment]] = {
    "floor_map": FloorMap,
    "critique": Critique,
    "losses": Losses,
    "variants": Variants,
}


def run(settings: Settings) -> Outcome:
    return run_experiments("thresholds", _KINDS, thresholds_document, settings, effort(settings))
