"""The cavity solution's distribution of abundances, against simulated communities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import ks_1samp, norm

from ecofit.core.text import fixed, percent
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREY, VERMILION
from ecofit.report.views._community import ABUNDANCE_LABEL, legend_below, with_error
from ecofit.studies.base import Claim, Settings
from ecofit.studies.stability.setting import MODELS, NOTES, effort
from ecofit.studies.wording import agreement
from ecofit.theory import (
    CavitySolution,
    cavity_solution,
    find_equilibrium,
    gaussian_approximation,
    random_community,
)
from ecofit.theory.draws import Row, map_draws, summarise_draws
from ecofit.theory.kernels import Floats

_GROWTH, _SPECIES, _MU = MODELS["sublinear"], 1000, 1e-3
# σ/μ. The first three are Mazzarisi's; the others are wide enough to tell the cavity from a Gaussian.
_RATIOS = (0.01, 0.05, 0.1, 0.5, 1.0, 2.0)
# The Kolmogorov–Smirnov distance that a true distribution exceeds in 1% of samples of this size.
_CRITICAL_DISTANCE = 1.63 / _SPECIES**0.5


@dataclass(frozen=True)
class Abundances:
    samples: dict[float, Floats]
    solutions: dict[float, CavitySolution]
    table: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Abundances:
        cells = [
            {"S": _SPECIES, "ratio": ratio, "draws": effort(settings)["abundances"]} for ratio in _RATIOS
        ]
        draws = map_draws(_measure, cells, seed=settings.seed, label="Abundances", batch=settings.batch)
        setting: dict[str, Any] = {"S": _SPECIES, "mu": _MU}
        # The cavity method counts S competitors, and each species has one fewer.
        solutions = {
            ratio: cavity_solution(_GROWTH, S=_SPECIES - 1, mu=_MU, sigma=ratio * _MU) for ratio in _RATIOS
        }
        gaussians = [gaussian_approximation(_GROWTH, sigma=ratio * _MU, **setting) for ratio in _RATIOS]
        draws["distance"] = [
            ks_1samp(abundance, solutions[ratio].cdf, method="asymp").statistic
            for ratio, abundance in zip(draws["ratio"], draws["abundance"], strict=True)
        ]
        table = summarise_draws(draws, ["ratio"], means=["mean", "cv", "distance"]).assign(
            cavity_mean=[solution.mean for solution in solutions.values()],
            cavity_cv=[solution.cv for solution in solutions.values()],
            gaussian_mean=[gaussian.mean for gaussian in gaussians],
            gaussian_cv=[gaussian.cv for gaussian in gaussians],
        )
        samples = {
            ratio: np.concatenate(list(draws["abundance"][draws["ratio"] == ratio])) for ratio in _RATIOS
        }
        return cls(samples, solutions, table)

    def results(self) -> dict[str, Any]:
        return {"table": self.table}

    def claims(self) -> list[Claim]:
        claim = "The cavity method gives the distribution of abundances."
        return [Claim(claim, NOTES, self._errors(), agreement(self._fits_shape))]

    def add_to(self, report: Document) -> None:
        table = self.table
        widest = table.iloc[-1]
        report.heading("Abundances and the cavity solution", folded=True)
        report.paragraph(
            f"The cavity solution needs no simulation. Against {_SPECIES:,} simulated sublinear species it "
            f"has {self._errors()}. Its Gaussian approximation lacks the long right tail: at the widest "
            f"spread that CV is {fixed(widest['gaussian_cv'], 3)}, against a simulated "
            f"{fixed(widest['cv'], 3)}."
        )
        caption = (
            f"Equilibrium abundances in {table['draws'].iloc[0]} communities a panel, with μS = 1. The top "
            f"row is the setting of {NOTES}. The cavity solution is given each species' {_SPECIES - 1} "
            "competitors."
        )
        report.figure("cavity", caption, self._draw, grid=(2, 3), size=(9.5, 5.8))
        shown = pd.DataFrame(
            {
                "σ/μ": table["ratio"].map("{:g}".format),
                "Mean": with_error(table, "mean", decimals=4),
                "Cavity mean": table["cavity_mean"].map("{:.4f}".format),
                "CV": with_error(table, "cv", decimals=5),
                "Cavity CV": table["cavity_cv"].map("{:.5f}".format),
                "Gaussian CV": table["gaussian_cv"].map("{:.5f}".format),
                "Distance": with_error(table, "distance"),
            }
        )
        caption = (
            "Simulation beside theory. Distance is the Kolmogorov–Smirnov distance to the cavity solution."
        )
        report.table("cavity", caption, table, shown=shown)

    @property
    def _fits_shape(self) -> bool:
        return bool((self.table["distance"] < _CRITICAL_DISTANCE).all())

    def _errors(self) -> str:
        table = self.table
        mean, cv = ((table[f"cavity_{name}"] / table[name] - 1).abs().max() for name in ("mean", "cv"))
        return f"the mean within {percent(mean, 2)} and the CV within {percent(cv, 1)} at every spread"

    def _draw(self, axes: Any) -> None:
        for ax, row in zip(axes, self.table.itertuples(), strict=True):
            sample, solution = self.samples[row.ratio], self.solutions[row.ratio]
            grid = np.linspace(sample.min() - 0.3 * sample.std(), np.quantile(sample, 0.9995), 200)
            ax.hist(sample, grid[::5], density=True, color=GREY, alpha=0.4, linewidth=0, label="simulated")
            ax.plot(grid, solution.pdf(grid), color=BLUE, label="cavity solution")
            gaussian = norm.pdf(grid, row.gaussian_mean, row.gaussian_mean * row.gaussian_cv)
            ax.plot(grid, gaussian, "--", color=VERMILION, label="Gaussian approximation")
            ax.set_title(f"σ/μ = {row.ratio:g}")
            ax.locator_params(axis="x", nbins=4)
        axes[4].set_xlabel(ABUNDANCE_LABEL)
        axes[0].figure.supylabel("Density (per unit abundance)", fontsize="medium")
        legend_below(axes)


def _measure(S: int, ratio: float, seed: int) -> Row:
    abundance = find_equilibrium(
        random_community(_GROWTH, S=S, mu=_MU, sigma=ratio * _MU, seed=seed)
    ).abundance
    return {"abundance": abundance, "mean": abundance.mean(), "cv": abundance.std(ddof=1) / abundance.mean()}
