"""The community experiments of Hatton et al. (2024): does diversity stabilise?"""

from __future__ import annotations

from ecofit.studies.base import Outcome, Settings
from ecofit.studies.experiments import Experiment, run_experiments
from ecofit.studies.stability.abundances import Abundances
from ecofit.studies.stability.diversity import Diversity
from ecofit.studies.stability.document import stability_document
from ecofit.studies.stability.exponents import Exponents
from ecofit.studies.stability.phases import Phases
from ecofit.studies.stability.setting import effort
from ecofit.studies.stability.spectra import Spectra
from ecofit.studies.stability.symmetric import Symmetric
from ecofit.studies.stability.trajectories import Trajectories

_KINDS: dict[str, type[Experiment]] = {
    "trajectories": Trajectories,
    "diversity": Diversity,
    "spectra": Spectra,
    "phases": Phases,
    "abundances": Abundances,
    "symmetric": Symmetric,
    "exponents": Exponents,
}


def run(settings: Settings) -> Outcome:
    return run_experiments("stability", _KINDS, stability_document, settings, effort(settings))
