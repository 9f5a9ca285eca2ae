"""The critique's experiment, from its own start and from one near equilibrium."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, percent
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREEN, INK, MODEL_LINES, PURPLE
from ecofit.report.views._community import (
    diversity_axis,
    draw_estimates,
    legend_below,
    share_axis,
    with_error,
    with_limits,
)
from ecofit.studies.base import Claim, Settings
from ecofit.studies.stability.setting import halfway, trend
from ecofit.studies.thresholds.protocol import (
    CRITIQUE,
    FLOORS,
    MAIN_FLOOR,
    MODELS,
    MU,
    SIGMA,
    STARTS,
    draws_at,
    score,
    uniform_level,
)
from ecofit.studies.wording import HATTON, agreement, estimate_text
from ecofit.theory import stability_line, surviving_share
from ecofit.theory.draws import Row, map_draws, summarise_draws

_SIZES = (10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300)
_LOGISTIC_SIZES = (10, 15, 20, 30, 50, 100, 150, 200)
_TICKS = (10, 20, 50, 100, 300)
_AUTHORS_THRESHOLD = 128
_FEWEST_ENDED = 10
_MEASURES = {
    "surviving": "Species surviving",
    "stable": "Survivors are stable",
    "feasible": "Stable, and all survive",
}
_STYLES: dict[tuple[str, float], dict[str, Any]] = {
    ("logistic", 0.0): {"label": "logistic", "marker": "x", **MODEL_LINES["logistic"]},
    ("sublinear", 0.0): {"label": "sublinear, no floor", "color": INK, "marker": "."},
    **{
        ("sublinear", floor): {"label": f"sublinear, floor {floor}", "color": colour, "marker": marker}
        for floor, colour, marker in zip(FLOORS, (GREEN, BLUE, PURPLE), "so^", strict=True)
    },
}


@dataclass(frozen=True)
class Critique:
    """``table`` has one row for each model, floor (0 for none), start and S."""

    table: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Critique:
        cells = [
            {"model": model, "start": start, "S": S, "draws": draws_at(S, settings)}
            for model in MODELS
            for start in STARTS
            for S in (_LOGISTIC_SIZES if model == "logistic" else _SIZES)
        ]
        runs = map_draws(
            at_every_floor, cells, seed=settings.seed, label="The critique's runs", batch=settings.batch
        )
        runs = runs.explode("scores", ignore_index=True)
        draws = runs.join(pd.DataFrame(runs["scores"].tolist())).sort_values(
            ["model", "floor"], kind="stable"
        )
        shares = ["stable", "feasible", "loosely_stable", "runaway", "not_converged"]
        by = ["model", "floor", "start", "S"]
        # Nearly all of the smallest sublinear communities run away, which leaves too few for a mean.
        ended = draws.groupby(by)["surviving"]
        few = ended.transform("count") < np.minimum(_FEWEST_ENDED, ended.transform("size"))
        draws.loc[few, "surviving"] = np.nan
        return cls(summarise_draws(draws, by, shares=shares, means=["surviving"]))

    def cells(
        self, model: str = "sublinear", floor: float = MAIN_FLOOR, start: str = "random"
    ) -> pd.DataFrame:
        chosen = (self.table[["model", "floor", "start"]] == (model, floor, start)).all(axis=1)
        return self.table[chosen].set_index("S", drop=False)

    @property
    def logistic_threshold(self) -> float:
        """The S at which σ lies on the logistic stability line, which falls as 1/√S."""
        return 100 * (stability_line(MODELS["logistic"], S=100, mu=MU) / SIGMA) ** 2

    def results(self) -> dict[str, Any]:
        return {"logistic_threshold": self.logistic_threshold, "table": self.table}

    def claims(self) -> list[Claim]:
        floored, free = self.cells(), self.cells(floor=0.0)
        peak, last = floored.loc[floored["feasible"].idxmax()], floored.iloc[-1]
        logistic = halfway(self.cells("logistic", 0.0), "S")
        return [
            Claim(
                "With no floor, diverse sublinear communities keep every species.",
                CRITIQUE,
                f"all survive stably in a share {estimate_text(free.iloc[-1], 'feasible')} at S = {last['S']}",
                agreement(free["feasible_lower"].iloc[-1] > 0.5),
            ),
            Claim(
                "With a floor, rising diversity leads to extinctions.",
                CRITIQUE,
                f"at floor {MAIN_FLOOR}, all survive stably in a share {estimate_text(peak, 'feasible')} at S = "
                f"{peak['S']} and {estimate_text(last, 'feasible')} at S = {last['S']}",
                agreement(last["feasible_upper"] < peak["feasible_lower"]),
            ),
            Claim(
                "Diversity stabilises sublinear communities (tested here on the survivors of a floor).",
                HATTON,
                f"at floor {MAIN_FLOOR} the share with stable survivors {trend(floored)} from "
                f"{fixed(floored['stable'].iloc[0])} at S = {_SIZES[0]} to {fixed(last['stable'])} at S = "
                f"{last['S']}",
                agreement(trend(floored) == "rises"),
            ),
            Claim(
                f"Logistic survivors turn unstable at S = {_AUTHORS_THRESHOLD}.",
                CRITIQUE,
                f"theory gives {self.logistic_threshold:.0f}; half of runs are stable at S = "
                f"{logistic.text(0)}",
                agreement(round(self.logistic_threshold) == _AUTHORS_THRESHOLD)
                + _offset(logistic.lower, logistic.upper),
            ),
        ]

    def add_to(self, report: Document) -> None:
        floored, logistic = self.cells(), self.cells("logistic", 0.0)
        S = _LOGISTIC_SIZES[-1]
        theory = [surviving_share(MODELS["logistic"], S=size, mu=MU, sigma=SIGMA) for size in logistic["S"]]
        report.heading("The critique's experiment, from two starts", folded=True)
        report.paragraph(
            f"From the authors' random start, with a floor at {MAIN_FLOOR}, at most "
            f"{percent(floored['feasible'].max())} of sublinear communities keep every species, and "
            f"{percent(floored['feasible'][S])} do at S = {S}. Started near equilibrium, "
            f"{percent(self.cells(start='uniform')['feasible'][S])} do at that S. The logistic surviving "
            f"share is within {fixed(np.abs(logistic['surviving'] - theory).max())} of Bunin's (2017) "
            "formula at every S."
        )
        caption = (
            "The critique's three measures. The first is a mean over runs that did not run away, and is left "
            f"out where that leaves fewer than {_FEWEST_ENDED}. In the lower row a curve ends where the start itself "
            "would lie below the floor."
        )
        report.figure("critique", caption, self._draw, grid=(2, 3), size=(10, 6.6), sharex=True, sharey=True)
        table = self.table
        shown = pd.DataFrame(
            {
                "Model": [
                    _STYLES[case]["label"] for case in zip(table["model"], table["floor"], strict=True)
                ],
                "Start": table["start"].replace("uniform", "near equilibrium"),
                "S": table["S"],
                "Runs": table["draws"],
                "Surviving": with_error(table, "surviving"),
                "Stable": with_limits(table, "stable"),
                "Stable, all survive": with_limits(table, "feasible"),
                "Ran away": table["runaway"].map(fixed),
            }
        )
        report.table("critique", "The figure's numbers.", table, shown=shown)

    def _draw(self, axes: Any) -> None:
        for row, (start, title) in zip(axes.reshape(2, 3), STARTS.items(), strict=True):
            for ax, (measure, label) in zip(row, _MEASURES.items(), strict=True):
                for (model, floor), style in _STYLES.items():
                    draw_estimates(ax, self.cells(model, floor, start), "S", measure, **style)
                share_axis(ax, f"{title}\nShare of species or runs")
                diversity_axis(ax, _TICKS)
                ax.set_title(label if start == "random" else "")
                ax.label_outer()
        legend_below(axes)


def at_every_floor(model: str, start: str, S: int, seed: int) -> Row:
    """One community's scores. If no species reached a floor, the run is the same under every lower one."""
    # A uniform start below the floor would remove every species at once.
    highest = uniform_level(model, S) if start == "uniform" else np.inf
    floors = [floor for own, floor in reversed(_STYLES) if own == model and floor < highest]
    scores: list[Row] = []
    for floor in floors:
        again = not scores or scores[-1]["reached_floor"]
        scores.append((score(model, start, floor, S, seed) if again else scores[-1]) | {"floor": floor})
    return {"scores": scores}


def _offset(lower: float, upper: float) -> str:
    if upper < _AUTHORS_THRESHOLD:
        return " Finite runs fail the test somewhat earlier."
    return " Finite runs pass the test somewhat longer." * (lower > _AUTHORS_THRESHOLD)
