"""The paper's Fig. 3C: stability over the mean and the spread of the interactions, with theory's lines."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, percent
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREEN, INK, ORANGE, VERMILION
from ecofit.report.views._community import (
    draw_estimates,
    draw_share_map,
    legend_below,
    share_axis,
    share_colour_bar,
    with_limits,
)
from ecofit.studies.base import Claim, Settings
from ecofit.studies.stability import diversity
from ecofit.studies.stability.setting import (
    MAX_STEPS,
    MODELS,
    Crossing,
    crossing,
    effort,
    halfway,
    paper_start,
)
from ecofit.studies.wording import HATTON
from ecofit.theory import (
    extinction_line,
    find_equilibrium,
    may_bound,
    predict_spectrum,
    random_community,
    stability_line,
    sweep_stability,
)
from ecofit.theory.draws import Row, map_draws, summarise_draws

SPECIES, _LARGE = 100, 400
PAPER_SLOPE = 0.110
_ROOT = math.sqrt(SPECIES)
_FLOOR, _MOST_LOAD, _MOST_SPREAD = 1.0, 1.2, 0.12
_RATIOS = (0.08, 0.10, 0.11, 0.12, 0.13, 0.14, 0.16)
_CUTOFFS = (10, 100, 1000)
_LOADS = np.arange(0.05, _MOST_LOAD, 0.1)
_SPREADS = np.arange(0.005, _MOST_SPREAD, 0.01)
# Where species are lost, everything happens at small spreads.
_FINE_SPREADS = np.append(np.arange(0.002, 0.04, 0.004), [0.045, 0.06, 0.085, 0.11])
_PANELS = {
    "Logistic": (MODELS["logistic"], None, _FINE_SPREADS),
    "Sublinear": (MODELS["sublinear"], None, _SPREADS),
    f"Sublinear, floor at {_FLOOR:g}": (MODELS["sublinear"], _FLOOR, _FINE_SPREADS),
}
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "May's bound": {"color": VERMILION, "linestyle": "--"},
    "cavity stability line": {"color": INK},
    "extinction line, sharp": {"color": ORANGE, "linewidth": 2},
    "extinction line, cautious": {"color": INK, "linestyle": "-.", "linewidth": 1},
}


@dataclass(frozen=True)
class Phases:
    """``slopes`` gives σ√S/(μS) on the sublinear stability line for each cutoff of the cavity averages."""

    maps: pd.DataFrame
    lines: pd.DataFrame
    section: pd.DataFrame
    slopes: dict[int, float]

    @classmethod
    def measure(cls, settings: Settings) -> Phases:
        draws, stride = effort(settings), 3 if settings.quick else 1
        grid: dict[str, Any] = {"S": SPECIES, "mu": _LOADS[::stride], "scaled": True, "method": "newton"}
        grid |= {"draws": draws["phase_map"], "seed": settings.seed, **settings.batch}
        maps = pd.concat(
            sweep_stability(growth, floor=floor, sigma=spreads[::stride], **grid).assign(panel=panel)
            for panel, (growth, floor, spreads) in _PANELS.items()
        )
        counts = {SPECIES: draws["phase_section"], _LARGE: draws["phase_section_large"]}
        cells = [{"S": S, "ratio": ratio, "draws": n} for S, n in counts.items() for ratio in _RATIOS]
        section = map_draws(_measure, cells, seed=settings.seed, label="Stability line", batch=settings.batch)
        slopes = {
            cutoff: _ROOT * stability_line(MODELS["sublinear"], S=SPECIES, mu=1 / SPECIES, cutoff=cutoff)
            for cutoff in _CUTOFFS
        }
        shares = ["stable", "followed", "test_agrees"]
        return cls(
            maps.reset_index(drop=True),
            _lines(slopes[100]),
            summarise_draws(section, ["S", "ratio"], shares=shares),
            slopes,
        )

    def halfway(self, S: int = SPECIES) -> Crossing:
        return halfway(self.section[self.section["S"] == S], "ratio")

    @property
    def logistic_halfway(self) -> float:
        """The σ√S at which half of logistic communities hold every species, over all μS."""
        shares = self.maps[self.maps["panel"] == "Logistic"].groupby("sigma_root_S")["stable"].mean()
        return crossing(shares.index.to_numpy(), shares.to_numpy())

    def results(self) -> dict[str, Any]:
        return {
            "cavity_slope": self.slopes[100],
            "simulated_slope": self.halfway()._asdict(),
            "logistic_halfway": self.logistic_halfway,
            "section": self.section,
        }

    def claims(self) -> list[Claim]:
        close = abs(self.slopes[100] / PAPER_SLOPE - 1) < 0.03
        beyond = self.halfway().lower > PAPER_SLOPE
        return [
            Claim(
                f"Sublinear communities are stable below the line σ√S = {PAPER_SLOPE:.3f}·μS.",
                f"{HATTON}, archived line",
                f"cavity slope {fixed(self.slopes[100], 4)}; half of simulated communities of {SPECIES} "
                f"species are stable at {self.halfway().text(3)}",
                ("Agrees." if close else "Differs.")
                + " Many communities just above it are stable too." * beyond,
            )
        ]

    def add_to(self, report: Document) -> None:
        report.heading("The phase diagram", folded=True)
        report.paragraph(
            f"The cavity method puts the sublinear stability line at σ√S = {fixed(self.slopes[100], 4)}·μS, "
            f"so stability needs more than (σ/μ)²/{fixed(self.slopes[100] ** 2, 4)} species. The logistic "
            "lines are nearly flat. Adding species at fixed μ and σ therefore leaves the logistic region "
            "and enters the sublinear one. A floor cuts the sublinear region off on the right, where "
            "equilibrium abundances sink to it; the study of thresholds takes that up."
        )
        caption = (
            f"The share of {self.maps['draws'].iloc[0]} communities a cell in which Newton's method finds a "
            f"stable equilibrium that holds all {SPECIES} species. A cell's standard error is at most "
            f"{percent(0.5 / math.sqrt(self.maps['draws'].iloc[0]))}. The lines come from theory alone."
        )
        report.figure("phases", caption, self._draw_maps, grid=(1, 3), size=(10, 4.6), sharey=True)
        columns = ["panel", "mu_S", "sigma_root_S", "draws", "stable", "stable_lower", "stable_upper"]
        labels = ["Model", "μS", "σ√S", "Communities"]
        shown = (
            self.maps[columns[:4]].set_axis(labels, axis=1).assign(Stable=with_limits(self.maps, "stable"))
        )
        report.table("phases", "The diagram's cells.", self.maps[columns], shown=shown)
        section = self.section
        small = section[section["S"] == SPECIES]
        worst = small.loc[small["test_agrees"].idxmin()]
        report.paragraph(
            "Across the line, half of simulated communities are stable at σ√S/(μS) = "
            f"{self.halfway().text(3)} for S = {SPECIES} and {self.halfway(_LARGE).text(3)} for S = "
            f"{_LARGE}. The random-matrix condition σ²·Σ (D_i − μ)⁻² < 1 gives the eigenvalues' verdict in "
            f"{percent(small['test_agrees'].iloc[0])} of draws at {small['ratio'].iloc[0]:g}, and at worst in "
            f"{percent(worst['test_agrees'])}, at {worst['ratio']:g}. It holds for many species, and need not for a "
            "single community near the line."
        )
        caption = "A section across the sublinear stability line, at μS = 1."
        report.figure("section", caption, self._draw_section, size=(7, 4.2))
        names = {"stable": "Stable", "followed": "Stable when followed", "test_agrees": "Condition agrees"}
        shown = section[["S", "ratio", "draws"]].set_axis(["S", "σ√S/(μS)", "Communities"], axis=1)
        shown = shown.assign(**{label: with_limits(section, name) for name, label in names.items()})
        caption = "The section's numbers. Followed communities began at the paper's random start."
        report.table("section", caption, section, shown=shown)

    def _draw_maps(self, axes: Any) -> None:
        loads = np.linspace(0, _MOST_LOAD, 200)
        path = {"color": GREEN, "linestyle": ":", "linewidth": 2}
        path_label = f"rising S at μ = {diversity.MU}, σ = {diversity.SIGMA}"
        for ax, panel in zip(axes, _PANELS, strict=True):
            mesh = draw_share_map(
                ax, self.maps[self.maps["panel"] == panel], "mu_S", "sigma_root_S", "stable"
            )
            for name, line in self.lines[self.lines["panel"] == panel].groupby("line", sort=False):
                ax.plot(line["mu_S"], line["sigma_root_S"], label=name, **_LINE_STYLES[str(name)])
            ax.plot(loads, diversity.SIGMA * np.sqrt(loads / diversity.MU), label=path_label, **path)
            ax.set(title=panel, xlabel="Total competition μS", xlim=(0, _MOST_LOAD), ylim=(0, _MOST_SPREAD))
        axes[0].set_ylabel("Spread of interactions σ√S")
        share_colour_bar(mesh, axes, "Stable, with every species")
        legend_below(axes)

    def _draw_section(self, ax: Any) -> None:
        for (S, cells), colour, marker in zip(self.section.groupby("S"), (BLUE, GREEN), "os", strict=True):
            draw_estimates(ax, cells, "ratio", "stable", color=colour, marker=marker, label=f"S = {S}")
        ax.axvline(self.slopes[100], color=INK, linewidth=1, label="cavity stability line")
        share_axis(ax, "Communities that are stable")
        ax.set_xlabel("Spread over total competition, σ√S/(μS)")
        ax.legend()


def _lines(slope: float) -> pd.DataFrame:
    curves: dict[tuple[str, str], Callable[..., float]] = {}
    for panel, (growth, floor, _) in _PANELS.items():
        if growth.model == "logistic":
            curves[panel, "May's bound"] = lambda mu: may_bound(MODELS["logistic"], S=SPECIES, mu=mu)
        else:
            curves[panel, "cavity stability line"] = lambda mu: slope * mu * _ROOT
        for form in ("sharp", "cautious") if floor or growth.model == "logistic" else ():
            line = functools.partial(extinction_line, growth, S=SPECIES, floor=floor, form=form)
            curves[panel, f"extinction line, {form}"] = line
    rows = [
        (panel, name, load, _ROOT * curve(mu=load / SPECIES))
        for (panel, name), curve in curves.items()
        for load in np.linspace(0.005, _MOST_LOAD, 120)
    ]
    return pd.DataFrame(rows, columns=["panel", "line", "mu_S", "sigma_root_S"])


def _measure(S: int, ratio: float, seed: int) -> Row:
    community = random_community(MODELS["sublinear"], S=S, mu=1 / S, sigma=ratio / math.sqrt(S), seed=seed)
    found = find_equilibrium(community, method="newton")
    followed = find_equilibrium(
        community, start=paper_start(seed, S), method="integrate", max_steps=MAX_STEPS
    )
    # With no equilibrium there is nothing to test, and nothing stable.
    predicted = found.at_equilibrium and predict_spectrum(found).stable
    return {"stable": found.stable, "followed": followed.stable, "test_agrees": predicted == found.stable}
