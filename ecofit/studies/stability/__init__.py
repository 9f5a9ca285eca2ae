"""The community experiments of Hatton et al. (2024): does diversity stabilise?"""

from __future__ import annotations

from ecofit.studies.base import Outcome, Settings
from ecofit.studies.stability.abundances import Abundances
from ecofit.studies.stability.diversity import Diversity
from ecofit.studies.stability.document import Experiments, stability_document
from ecofit.studies.stability.exponents import Exponents
from ecofit.studies.stability.phases import Phases
from ecofit.studies.stability.setting import effort
from ecofit.studies.stability.spectra import Spectra
from ecofit.studies.stability.symmetric import Symmetric
from ecofit.studies.stability.trajectories import Trajectories

_KINDS = (Trajectories, Diversity, Spectra, Phases, Abundances, Symmetric, Exponents)


def run(settings: Settings) -> Outcome:
    with settings.stages("stability", len(_KINDS) + 1) as begin:
        measured = []
        for name, kind in zip(Experiments._fields, _KINDS, strict=True):
            begin(name)
            measured.append(kind.measure(settings))
        begin("report")
        experiments = Experiments._make(measured)
        document = stability_document(experiments)
    return Outcome(
        document=document,
        results={name: experiment.results() for name, experiment in experiments._asdict().items()},
        options={"draws": effort(settings)},
        claims=[claim for experiment in experiments for claim in experiment.claims()],
    )
