"""The paper's Fig. 2: the same competition excludes logistic species and not sublinear ones."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, percent
from ecofit.report.document import Document
from ecofit.report.style import MODEL_LINES
from ecofit.report.views._community import draw_paths, with_error, with_limits
from ecofit.studies.base import Claim, Settings
from ecofit.studies.stability.setting import effort, paper_start
from ecofit.studies.wording import HATTON, agreement
from ecofit.theory import Growth, Trajectory, find_equilibrium, random_community, simulate_community
from ecofit.theory.draws import Row, map_draws, summarise_draws

_DEATH, _CAPACITY, _MU, _SIGMA, _SPECIES = 10**-0.25, 10, 0.1, 0.01, 15
_MODELS = {"logistic": Growth.logistic(z=_DEATH, K=_CAPACITY), "sublinear": Growth.sublinear(z=_DEATH)}
_TIMES = np.geomspace(0.01, 1000, 200)


@dataclass(frozen=True)
class Trajectories:
    examples: dict[tuple[int, str], Trajectory]
    table: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Trajectories:
        draws = effort(settings)["trajectories"]
        cells = [{"model": model, "S": _SPECIES, "draws": draws} for model in _MODELS]
        table = summarise_draws(
            map_draws(_measure, cells, seed=settings.seed, label="Trajectories", batch=settings.batch),
            ["model"],
            shares=["all_persist"],
            means=["survivors", "abundance", "lambda_max"],
        )
        examples = {(S, model): _follow(model, S, settings.seed) for S in (1, _SPECIES) for model in _MODELS}
        return cls(examples, table.set_index("model"))

    def results(self) -> dict[str, Any]:
        return {"table": self.table}

    def claims(self) -> list[Claim]:
        survivors = self.table["survivors"]
        return [
            Claim(
                "Competition that excludes logistic species leaves sublinear ones coexisting.",
                HATTON,
                f"of {_SPECIES} species, {fixed(survivors['logistic'], 1)} logistic and "
                f"{fixed(survivors['sublinear'], 1)} sublinear persist on average",
                agreement(survivors["logistic"] < survivors["sublinear"] == _SPECIES),
            )
        ]

    def add_to(self, report: Document) -> None:
        table = self.table
        alone = {model: fixed(self.examples[1, model].abundance[-1, 0], 1) for model in _MODELS}
        report.heading("Exclusion and coexistence", folded=True)
        report.paragraph(
            f"Alone, a logistic species settles at {alone['logistic']} and a sublinear one at "
            f"{alone['sublinear']}. Among {_SPECIES} competitors, all persist in "
            f"{percent(table['all_persist']['logistic'])} of logistic communities and "
            f"{percent(table['all_persist']['sublinear'])} of sublinear ones. The mean competition μ = {_MU} "
            f"exceeds the logistic self-regulation (r − z)/K = {fixed((1 - _DEATH) / _CAPACITY, 3)}, whereas "
            "sublinear self-regulation grows as a species becomes rarer."
        )
        caption = (
            f"One line a species, with z = {fixed(_DEATH, 3)}, K = {_CAPACITY}, μ = {_MU} and σ = {_SIGMA}, "
            "as in the paper's Fig. 2. Both models have the same matrix and the same start."
        )
        report.figure(
            "trajectories", caption, self._draw, grid=(2, 2), size=(8, 5.6), sharex=True, sharey=True
        )
        shown = pd.DataFrame(
            {
                "Model": table.index,
                "Communities": table["draws"].to_numpy(),
                "All persist": with_limits(table, "all_persist"),
                "Survivors": with_error(table, "survivors", decimals=2),
                "Their mean abundance": with_error(table, "abundance", decimals=4),
                "Leading eigenvalue": with_error(table, "lambda_max", decimals=4),
            }
        )
        report.table("trajectories", f"Communities of {_SPECIES} species at time 1,000.", table, shown=shown)

    def _draw(self, axes: Any) -> None:
        for ax, ((S, model), run) in zip(axes, self.examples.items(), strict=True):
            draw_paths(ax, run.time, run.abundance, run.alive, MODEL_LINES[model]["color"])
            ax.set(title=f"{model.capitalize()}, S = {S}", xscale="log", yscale="log", ylim=(0.01, 20))
            ax.label_outer()
            ax.legend(loc="lower left")


def _follow(model: str, S: int, seed: int) -> Trajectory:
    community = random_community(_MODELS[model], S=S, mu=_MU, sigma=_SIGMA, seed=seed)
    return simulate_community(community, time=_TIMES, start=paper_start(seed, S))


def _measure(model: str, S: int, seed: int) -> Row:
    run = _follow(model, S, seed)
    last = run.abundance[-1] * run.alive
    rate = find_equilibrium(run.community, start=last, method="newton").lambda_max
    return {
        "all_persist": bool(run.alive.all()),
        "survivors": int(run.alive.sum()),
        "abundance": float(last[run.alive].mean()),
        "lambda_max": math.nan if rate is None else rate,
    }
