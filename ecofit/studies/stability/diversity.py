"""The paper's Fig. 3A: the chance of a feasible, stable equilibrium against the number of species."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import percent
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREY, INK, MODEL_LINES, ORANGE, PURPLE
from ecofit.report.views._community import (
    diversity_axis,
    draw_estimates,
    legend_below,
    share_axis,
    with_limits,
)
from ecofit.studies.base import Claim, Settings
from ecofit.studies.stability.setting import MAX_STEPS, MODELS, Crossing, effort, halfway, paper_start, trend
from ecofit.studies.wording import HATTON, agreement
from ecofit.theory import Community, find_equilibrium, random_community, simulate_community
from ecofit.theory.draws import Row, map_draws, summarise_draws
from ecofit.theory.kernels import Floats

MU, SIGMA = 0.01, 0.005
_SIZES = (2, 5, 10, 14, 17, 20, 23, 26, 30, 35, 40, 50, 70, 100)
_TICKS = (2, 5, 10, 20, 50, 100)
# The table in the authors' code archive.
_ARCHIVED = pd.DataFrame(
    {
        "S": [10, 14, 20, 26, 30, 40, 50],
        "sublinear": [0.02, 0.15, 0.49, 0.78, 0.89, 0.99, 1.00],
        "logistic": [1.00, 0.99, 0.95, 0.86, 0.76, 0.45, 0.19],
    }
).set_index("S")
_STOP_BELOW, _ALIVE_ABOVE = 1e-3, 1e-8
# Nearly every run slows down early, so the later ends are seldom needed.
_WATCHED_UNTIL = (300, 1500, 10_000)
_OUTCOME_COLOURS = {"sublinear": BLUE, "unstable": ORANGE, "runaway": PURPLE, "not_converged": GREY}
_COLUMNS = {"sublinear": "Sublinear", "logistic": "Logistic", "early_stop": "Logistic, stopped early"}


@dataclass(frozen=True)
class Diversity:
    """``table`` has one row for each S. ``unstable``, ``runaway`` and the like are sublinear outcomes."""

    table: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Diversity:
        cells = [{"S": S, "draws": effort(settings)["diversity"]} for S in _SIZES]
        draws = map_draws(_measure, cells, seed=settings.seed, label="Diversity", batch=settings.batch)
        return cls(summarise_draws(draws, ["S"], shares=draws.columns.drop(["S", "seed"])))

    def halfway(self, curve: str) -> Crossing:
        return halfway(self.table, "S", curve)

    def trend(self, curve: str) -> str:
        return trend(self.table, curve)

    def gap_to_archive(self, curve: str, model: str) -> float:
        return float((self.table.set_index("S")[curve] - _ARCHIVED[model]).abs().max())

    @property
    def archived_halfway(self) -> float:
        return float(np.interp(0.5, _ARCHIVED["logistic"][::-1], _ARCHIVED.index[::-1]))

    def results(self) -> dict[str, Any]:
        return {"halfway": {curve: self.halfway(curve)._asdict() for curve in _COLUMNS}, "table": self.table}

    def claims(self) -> list[Claim]:
        expected = {"sublinear": ("stabilises", "rises"), "logistic": ("destabilises", "falls")}
        logistic = self.halfway("logistic")
        within = logistic.lower <= self.archived_halfway <= logistic.upper
        return [
            *(
                Claim(
                    f"Diversity {verb} {model} communities.",
                    HATTON,
                    f"the stable share {self.trend(model)} with S, passing one half at S = "
                    f"{self.halfway(model).text()}",
                    agreement(self.trend(model) == direction),
                )
                for model, (verb, direction) in expected.items()
            ),
            Claim(
                f"Half of logistic communities still hold every species at S = {self.archived_halfway:.0f}.",
                f"{HATTON}, archived table",
                f"S = {logistic.text()}; with runs stopped early, {self.halfway('early_stop').text()}",
                "Agrees within sampling error." if within else "Differs.",
            ),
        ]

    def add_to(self, report: Document) -> None:
        table = self.table
        report.heading("Stability against diversity", folded=True)
        report.paragraph(
            "A community counts as stable here if it has an equilibrium that holds every species and that "
            f"attracts. The sublinear share {self.trend('sublinear')} with S and passes one half at S = "
            f"{self.halfway('sublinear').text()}. The logistic share {self.trend('logistic')}, and passes "
            f"one half at S = {self.halfway('logistic').text()}. Following the sublinear communities from "
            "the paper's random start, in place of solving for the equilibrium, changes the verdict in "
            f"{percent(table['verdicts_differ'].mean(), 1)} of all draws, and in "
            f"{percent(table['verdicts_differ'].max(), 1)} at the worst S."
        )
        caption = (
            "Left: the share of communities in which all species coexist stably, as in the paper's Fig. 3A, from "
            f"{table['draws'].iloc[0]} communities a point. Runs stopped early count dying species as alive. Right: "
            "what becomes of the sublinear ones. An unstable community has an equilibrium that repels; in a "
            "runaway one we found none, and a species grew without bound."
        )
        report.figure("diversity", caption, self._draw, grid=(1, 2), size=(9, 4.8))
        shown = table[["S"]].assign(**{label: with_limits(table, name) for name, label in _COLUMNS.items()})
        shown = shown.join(_ARCHIVED.add_prefix("Authors' ").map("{:.2f}".format), on="S").fillna("")
        report.table("diversity", "The share of stable communities.", table, shown=shown)

    def _draw(self, axes: Any) -> None:
        curves, outcomes = axes
        for model in MODELS:
            draw_estimates(curves, self.table, "S", model, label=model, **MODEL_LINES[model])
        early = {"color": GREY, "linestyle": ":", "label": "logistic, stopped early"}
        draw_estimates(curves, self.table, "S", "early_stop", **early)
        curves.plot(_ARCHIVED, "x", color=INK, label="authors' archived table")
        share_axis(curves, "Communities that are stable")
        labels = ["stable", "unstable", "runaway", "not converged"]
        shares = self.table[list(_OUTCOME_COLOURS)].T
        outcomes.stackplot(
            self.table["S"], shares, colors=_OUTCOME_COLOURS.values(), labels=labels, alpha=0.8
        )
        share_axis(outcomes, "Sublinear communities")
        for ax in axes:
            diversity_axis(ax, _TICKS)
        legend_below(axes, 4)


def _measure(S: int, seed: int) -> Row:
    sublinear, logistic = (
        random_community(MODELS[model], S=S, mu=MU, sigma=SIGMA, seed=seed)
        for model in ("sublinear", "logistic")
    )
    start = paper_start(seed, S)
    outcome = find_equilibrium(sublinear, max_steps=MAX_STEPS).outcome
    followed = find_equilibrium(sublinear, start=start, method="integrate", max_steps=MAX_STEPS).outcome
    return {
        "sublinear": outcome == "stable",
        **{name: outcome == name for name in ("unstable", "runaway", "not_converged")},
        "verdicts_differ": (outcome == "stable") != (followed == "stable"),
        "logistic": find_equilibrium(logistic, method="newton").outcome == "stable",
        "early_stop": all_alive_when_slow(logistic, start),
    }


def all_alive_when_slow(community: Community, start: Floats) -> bool:
    """The authors' stopping rule, which counts a species that is still dying as alive."""
    for end in _WATCHED_UNTIL:
        times = np.geomspace(1, end, 300)
        paths = simulate_community(community, time=times, start=start, tolerance=1e-5).abundance
        rates = community.growth._per_capita(np.maximum(paths, 1e-300)) - paths @ community.interactions.T
        slow = np.abs(paths * rates).max(axis=1) < _STOP_BELOW
        if slow.any() or paths[-1].min() <= _ALIVE_ABOVE:
            break
    return bool(paths[slow.argmax() if slow.any() else -1].min() > _ALIVE_ABOVE)
