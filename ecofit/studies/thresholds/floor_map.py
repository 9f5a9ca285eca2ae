"""A map, over diversity and the floor, of where the paper's claim survives and where the critique's holds.

A floor changes nothing until a species reaches it. So one run with no floor answers for every floor: all
species survive exactly those that lie under the lowest abundance of the run.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from scipy.optimize import brentq

from ecofit.core.text import listed
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREY, INK, ORANGE
from ecofit.report.views._community import diversity_axis, legend_below
from ecofit.studies.base import Claim, Settings
from ecofit.studies.thresholds.protocol import (
    END,
    EXTRA_TIME,
    FLOORS,
    MAIN_FLOOR,
    MODELS,
    MU,
    SIGMA,
    STARTS,
    draw_community,
    draws_at,
    follow,
    is_stable,
)
from ecofit.studies.wording import HATTON
from ecofit.theory import extinction_line, stability_line
from ecofit.theory.draws import Row, map_draws, share_interval

_SIZES = (10, 13, 17, 22, 28, 36, 46, 60, 77, 100, 130, 165, 210, 270, 350, 450)
# Three steps to a doubling, so that the authors' floors are on the grid.
_MAP_FLOORS = np.round(MAIN_FLOOR * 2 ** (np.arange(-15, 10) / 3), 6)
_TIMES = np.concatenate([[0], np.geomspace(1e-4, END, 600), [END + EXTRA_TIME]])
_VERDICTS = {
    "paper": ("the paper's claim survives: stable, with every species", BLUE),
    "critique": ("the critique's holds: the floor takes species from a stable community", ORANGE),
    "unstable": ("too few species: unstable even with no floor", GREY),
    "undecided": ("no outcome has a clear majority", "#E6E6E6"),
}
_BRIEFLY = {"paper": "all survive", "critique": "some lost"}


@dataclass(frozen=True)
class FloorMap:
    """``table`` has the share of each outcome, and the ``verdict``, for each start, floor and S."""

    table: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> FloorMap:
        cells = [
            {"start": start, "S": S, "draws": draws_at(S, settings, "map_")}
            for start in STARTS
            for S in _SIZES
        ]
        runs = map_draws(lowest_point, cells, seed=settings.seed, label="Floor map", batch=settings.batch)
        cases = runs.merge(pd.DataFrame({"floor": _MAP_FLOORS}), how="cross")
        clear = cases["lowest"] >= cases["floor"]
        outcomes = {
            "paper": cases["stable"] & clear,
            "critique": cases["stable"] & ~clear,
            "unstable": ~cases["stable"],
        }
        groups = cases.assign(**outcomes).groupby(["start", "floor", "S"])
        table = groups[list(outcomes)].mean().assign(draws=groups.size(), verdict="undecided")
        for name in outcomes:
            table[f"{name}_lower"], table[f"{name}_upper"] = share_interval(table[name], table["draws"])
            table.loc[table[f"{name}_lower"] > 0.5, "verdict"] = name
        return cls(table.reset_index())

    def span(self, start: str, verdict: str, floor: float = MAIN_FLOOR) -> list[int]:
        """The values of S with this verdict."""
        chosen = (self.table[["start", "floor", "verdict"]] == (start, floor, verdict)).all(axis=1)
        return list(self.table.loc[chosen, "S"])

    def span_text(self, start: str, verdict: str, floor: float = MAIN_FLOOR) -> str:
        return sizes_text(self.span(start, verdict, floor))

    @property
    def spans(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "floor": floor,
                "start": start,
                **{name: self.span_text(start, name, floor) for name in ("paper", "critique")},
            }
            for floor in FLOORS
            for start in STARTS
        )

    def results(self) -> dict[str, Any]:
        return {
            "sizes": [
                {
                    "floor": floor,
                    "start": start,
                    **{name: self.span(start, name, floor) for name in _VERDICTS},
                }
                for floor in FLOORS
                for start in STARTS
            ]
        }

    def claims(self) -> list[Claim]:
        survives = [bool(self.span(start, "paper")) for start in STARTS]
        verdict = (
            "Holds only in a range of richness"
            if self.span("uniform", "critique")
            else "Holds in diverse communities"
        )
        verdict += "." if all(survives) else ". It depends on the start."
        return [
            Claim(
                f"Diverse sublinear communities coexist stably (tested here with a floor at {MAIN_FLOOR}).",
                HATTON,
                f"most do {self.span_text('uniform', 'paper')} if started near equilibrium, and "
                f"{self.span_text('random', 'paper')} from the random start",
                verdict if any(survives) else "Not confirmed.",
            )
        ]

    def add_to(self, report: Document) -> None:
        report.heading("Where each claim holds", folded=True)
        report.paragraph(
            "Each added species lowers every equilibrium abundance, roughly as S^(−4/5), so enough species "
            "will reach any floor. Too few are unstable. The paper's claim lives between those limits, and "
            "the lower the floor, the wider the range. Only the floor relative to equilibrium abundance "
            "matters: near equilibrium, multiplying μ and σ by c acts as multiplying the floor by c^(4/5)."
        )
        counts = self.table["draws"]
        caption = (
            f"The outcome of most sublinear communities, with μ = {MU} and σ = {SIGMA}. A cell is coloured "
            f"if the 95% interval of one outcome's share lies above one half, from {counts.max()} "
            f"communities at small S and {counts.min()} at large. The lines come from theory alone, and the "
            "marks at the right are the critique's floors."
        )
        report.figure("map", caption, self._draw, grid=(1, 2), size=(10, 5.8), sharey=True)
        spans = self.spans
        shown = spans.assign(start=spans["start"].map(STARTS), floor=spans["floor"].map(str))
        shown.columns = pd.Index(["Floor", "Start", "The paper's claim survives", "The critique's holds"])
        report.table("spans", "The map at the critique's floors, to the nearest S tried.", spans, shown=shown)
        shown = self.table[["start", "floor", "S", "draws", "paper", "critique", "unstable", "verdict"]]
        labels = ["Start", "Floor", "S", "Runs", "All survive", "Some lost", "Unstable", "Verdict"]
        shown = shown.replace({"start": STARTS, "verdict": _BRIEFLY}).set_axis(labels, axis=1)
        report.table("map", "The share of each outcome in each cell.", self.table, shown=shown)

    def _draw(self, axes: Any) -> None:
        fewest = 100 * (SIGMA / stability_line(MODELS["sublinear"], S=100, mu=MU)) ** 2
        sizes = np.unique(np.geomspace(fewest + 1, _SIZES[-1] * 1.14, 40).astype(int))
        colours = ListedColormap([colour for _, colour in _VERDICTS.values()])
        for ax, (start, title) in zip(axes, STARTS.items(), strict=True):
            grid = self.table[self.table["start"] == start].pivot(
                index="floor", columns="S", values="verdict"
            )
            codes = grid.map(list(_VERDICTS).index)
            ax.pcolormesh(_edges(_SIZES), _edges(_MAP_FLOORS), codes, cmap=colours, vmin=-0.5, vmax=3.5)
            for label, colour in _VERDICTS.values():
                ax.fill([], [], color=colour, label=label)
            ax.axvline(fewest, color=INK, linestyle="--", label="stability line")
            ax.plot(
                sizes, [_critical_floor(S) for S in sizes], color=INK, label="extinction line, at equilibrium"
            )
            if start == "random":
                ax.plot(
                    sizes,
                    1 - 0.5 ** (1 / sizes),
                    ":",
                    color=INK,
                    label="half of runs begin with a species under the floor",
                )
            ax.plot(
                [1] * len(FLOORS), FLOORS, "<", color=INK, transform=ax.get_yaxis_transform(), clip_on=False
            )
            diversity_axis(ax, (10, 20, 50, 100, 200, 400))
            ax.set(title=title, yscale="log", xlim=_edges(_SIZES)[[0, -1]], ylim=_edges(_MAP_FLOORS)[[0, -1]])
        axes[0].set_ylabel("Floor (model units of abundance)")
        legend_below(axes, 2)


def sizes_text(sizes: list[int]) -> str:
    """Some of the sizes tried, with neighbours joined into ranges."""
    runs = [list(run) for chosen, run in itertools.groupby(_SIZES, sizes.__contains__) if chosen]
    ranges = listed(f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in runs)
    return (
        f"at a richness of {ranges}{' (the most tried)' * (_SIZES[-1] in sizes)}"
        if runs
        else "at no richness tried"
    )


def lowest_point(start: str, S: int, seed: int) -> Row:
    run = follow(draw_community("sublinear", S, seed), start, _TIMES)
    return {"stable": is_stable(run, run.alive), "lowest": float(run.abundance.min())}


def _critical_floor(S: int) -> float:
    def excess(floor: float) -> float:
        return extinction_line(MODELS["sublinear"], S=S, mu=MU, floor=floor) - SIGMA

    return float(brentq(excess, 1e-9, 1))


def _edges(centres: Any) -> Any:
    """The edges of cells on a logarithmic axis."""
    logs = np.pad(np.log(centres), 1, mode="reflect", reflect_type="odd")
    return np.exp((logs[1:] + logs[:-1]) / 2)
