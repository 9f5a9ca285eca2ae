"""When species are lost to the floor: at the start, on the way, or at equilibrium."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, percent
from ecofit.report.document import Document
from ecofit.report.views._community import draw_floor, draw_paths, with_error, with_limits
from ecofit.studies.base import Claim, Settings
from ecofit.studies.thresholds.protocol import (
    CRITIQUE,
    END,
    MAIN_FLOOR,
    STARTS,
    draw_community,
    draws_at,
    follow,
)
from ecofit.theory import Trajectory, find_equilibrium
from ecofit.theory.draws import Row, map_draws, summarise_draws

_SIZES, EXAMPLE_SIZE = (50, 100, 200, 300), 100
_EXAMPLE_TIMES = np.geomspace(1e-3, 100, 400)
_STAGES = {
    "at_start": "Lost at the start",
    "on_the_way": "Lost later",
    "at_equilibrium": "Below it at equilibrium",
}


@dataclass(frozen=True)
class Losses:
    """``table`` counts species. ``at_equilibrium`` is for the whole community's equilibrium with no floor."""

    examples: dict[str, Trajectory]
    table: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Losses:
        cells = [{"S": S, "draws": draws_at(S, settings)} for S in _SIZES]
        draws = map_draws(_measure, cells, seed=settings.seed, label="Losses", batch=settings.batch)
        community = draw_community("sublinear", EXAMPLE_SIZE, settings.seed, MAIN_FLOOR)
        return cls(
            {start: follow(community, start, _EXAMPLE_TIMES) for start in STARTS},
            summarise_draws(draws, ["S"], shares=["equilibrium_clears"], means=_STAGES),
        )

    @property
    def example(self) -> pd.Series:
        return self.table.set_index("S").loc[EXAMPLE_SIZE]

    def results(self) -> dict[str, Any]:
        return {"table": self.table}

    def claims(self) -> list[Claim]:
        row, last = self.example, self.table.iloc[-1]
        if row["equilibrium_clears"] < 0.5:
            verdict = "Agrees."
        elif last["equilibrium_clears"] < 0.5:
            verdict = (
                f"Agrees at S = {_SIZES[-1]}. At S = {EXAMPLE_SIZE} the losses come from the starting state."
            )
        else:
            verdict = "Not confirmed: the losses come from the starting state."
        ours = (
            f"the equilibrium clears a floor at {MAIN_FLOOR} in {percent(row['equilibrium_clears'])} of "
            f"communities at S = {EXAMPLE_SIZE}, and {percent(last['equilibrium_clears'])} at S = "
            f"{_SIZES[-1]}"
        )
        return [Claim("The extinctions are competitive exclusion.", CRITIQUE, ours, verdict)]

    def add_to(self, report: Document) -> None:
        row = self.example
        report.heading("When the species are lost", folded=True)
        report.paragraph(
            "The authors start each species anywhere from 0 to 1, so some begin under the floor: all clear "
            f"{MAIN_FLOOR} with probability (1 − {MAIN_FLOOR})^S, or "
            f"{percent((1 - MAIN_FLOOR) ** EXAMPLE_SIZE)} at S = {EXAMPLE_SIZE}. The rest begin well above "
            "their equilibrium on average, and the fall that follows takes the rarest with it. Of "
            f"{EXAMPLE_SIZE} species, {fixed(row['at_start'], 1)} are lost at the start and "
            f"{fixed(row['on_the_way'], 1)} later, whereas the equilibrium itself clears the floor in "
            f"{percent(row['equilibrium_clears'])} of the same communities. At S = {_SIZES[-1]} it does so "
            f"in {percent(self.table['equilibrium_clears'].iloc[-1])}."
        )
        caption = (
            f"One community of {EXAMPLE_SIZE} sublinear species, from both starts. Some lost species begin "
            "below the floor."
        )
        report.figure("losses", caption, self._draw, grid=(1, 2), size=(9, 4.2), sharey=True)
        table = self.table
        shown = table[["S"]].assign(
            **{label: with_error(table, name, decimals=2) for name, label in _STAGES.items()}
        )
        shown["Equilibrium clears the floor"] = with_limits(table, "equilibrium_clears")
        caption = (
            "Species a community loses from the random start, and its equilibrium against the floor of "
            f"{MAIN_FLOOR}."
        )
        report.table("losses", caption, table, shown=shown)

    def _draw(self, axes: Any) -> None:
        for ax, (start, run) in zip(axes, self.examples.items(), strict=True):
            draw_paths(ax, run.time, run.abundance, run.alive)
            draw_floor(ax, MAIN_FLOOR)
            ax.set(title=STARTS[start], xscale="log", yscale="log", ylim=(MAIN_FLOOR / 1.5, 1.2))
            ax.label_outer()
            ax.legend(loc="upper right")


def _measure(S: int, seed: int) -> Row:
    run = follow(draw_community("sublinear", S, seed, MAIN_FLOOR), "random", [END])
    at_start = int((run.events["time"] == 0).sum())
    found = find_equilibrium(draw_community("sublinear", S, seed))
    below = int((found.abundance < MAIN_FLOOR).sum()) if found.stable else np.nan
    return {
        "at_start": at_start,
        # A community that runs away ends with one species, which is no doing of the floor's.
        "on_the_way": np.nan if run.outcome == "runaway" else len(run.events) - at_start,
        "at_equilibrium": below,
        "equilibrium_clears": below == 0,
    }
