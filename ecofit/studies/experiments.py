"""Running a study that is a list of independent experiments on model communities."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Protocol, Self

from ecofit.report.document import Document
from ecofit.studies.base import Claim, Outcome, Settings

INTERVALS_NOTE = (
    "Ranges in brackets and shaded bands are 95% intervals, Wilson's for shares. A figure after ± is a "
    "standard error. Points with the same S share their random numbers, so their errors are correlated."
)


class Experiment(Protocol):
    @classmethod
    def measure(cls, settings: Settings) -> Self: ...

    def results(self) -> dict[str, Any]: ...

    def claims(self) -> list[Claim]: ...


def run_experiments(
    study: str,
    kinds: Mapping[str, type[Experiment]],
    write: Callable[..., Document],
    settings: Settings,
    draws: Mapping[str, int],
) -> Outcome:
    """``write`` gets the measured experiments as keywords, under the names that ``kinds`` gives them."""
    measured = {}
    with settings.stages(study, len(kinds) + 1) as begin:
        for name, kind in kinds.items():
            begin(name.replace("_", " "))
            measured[name] = kind.measure(settings)
        begin("report")
        document = write(**measured)
    return Outcome(
        document=document,
        results={name: experiment.results() for name, experiment in measured.items()},
        options={"draws": draws},
        claims=[claim for experiment in measured.values() for claim in experiment.claims()],
    )
