"""General exponents: diversity stabilises when growth scales with a lower power than competition."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREEN, INK, VERMILION
from ecofit.report.views._community import (
    diversity_axis,
    draw_estimates,
    legend_below,
    share_axis,
    with_limits,
)
from ecofit.studies.base import Claim, Settings
from ecofit.studies.stability.setting import MAX_STEPS, NOTES, effort, trend
from ecofit.studies.wording import agreement
from ecofit.theory import Growth, sweep_stability, uniform_equilibrium

_MU, _SIGMA, _GAMMA = 0.2, 0.1, 0.75
_SIZES = (2, 4, 8, 15, 30, 60)
_REGIMES = {"α < β": (0.75, 1.0), "α = β": (0.75, 0.75), "α > β": (1.0, 0.75)}
_STYLES: dict[str, dict[str, Any]] = {
    "α < β": {"color": BLUE, "linestyle": "-", "marker": "o"},
    "α = β": {"color": GREEN, "linestyle": ":", "marker": "s"},
    "α > β": {"color": VERMILION, "linestyle": "--", "marker": "^"},
}
# Self-regulation below and above μ, so that a pair of species begins unstable in one and stable in the other.
_WEAK, _STRONG = 0.0, 1.0


@dataclass(frozen=True)
class Exponents:
    """``uniform_rate`` is the closed form's λ for differences between species, over −λ for their total."""

    table: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Exponents:
        repeats = {"draws": effort(settings)["exponents"], "seed": settings.seed, **settings.batch}
        parts = []
        for d in (_WEAK, _STRONG):
            for regime, (alpha, beta) in _REGIMES.items():
                growth = Growth.general(alpha=alpha, beta=beta, gamma=_GAMMA, d=d)
                cells = sweep_stability(
                    growth, S=_SIZES, mu=_MU, sigma=_SIGMA, max_steps=MAX_STEPS, **repeats
                )
                uniforms = [uniform_equilibrium(growth, S=S, mu=_MU) for S in _SIZES]
                rates = [(one.lambda_bulk or 0.0) / -one.lambda_total for one in uniforms]
                shares = cells.loc[:, "draws":"stable_upper"]
                parts.append(
                    pd.DataFrame({"regime": regime, "d": d, "S": _SIZES, "uniform_rate": rates}).join(shares)
                )
        return cls(pd.concat(parts, ignore_index=True))

    def results(self) -> dict[str, Any]:
        return {"table": self.table}

    def claims(self) -> list[Claim]:
        holds = (self._trend("α < β", _WEAK), self._trend("α > β", _STRONG)) == ("rises", "falls")
        claim = (
            "Diversity stabilises if the growth exponent α is below the competition exponent β, and "
            "destabilises if above."
        )
        return [Claim(claim, NOTES, self._trends(), agreement(holds))]

    def add_to(self, report: Document) -> None:
        report.heading("General exponents", folded=True)
        report.paragraph(
            "Let dB_i/dt = B_i^α − d·B_i^(β+γ) − B_i^β·Σ_j A_ij·B_j^γ. With equal interactions, more "
            "species stabilise if α < β, destabilise if α > β, and leave the verdict unchanged if α = β. "
            f"With random interactions, {self._trends()}. With α = β = {_GAMMA} and d = {_STRONG:g} it "
            f"{self._trend('α = β', _STRONG)}. What matters is that α is below β, not that it is below 1."
        )
        caption = (
            "Top: with equal interactions, the rate at which differences between species grow, over the "
            "rate at which their total recovers; stable below zero. Bottom: random interactions, "
            f"{self.table['draws'].iloc[0]} communities a point. Here μ = {_MU}, σ = {_SIGMA} and γ = "
            f"{_GAMMA}."
        )
        report.figure("exponents", caption, self._draw, grid=(2, 2), size=(8.5, 6.2), sharex=True)
        shown = self.table.assign(
            share=with_limits(self.table, "stable"),
            case=self.table["regime"] + self.table["d"].map(", d = {:g}".format),
        ).pivot(index="S", columns="case", values="share")
        report.table("exponents", "The share of stable communities.", self.table, shown=shown.reset_index())

    def _cells(self, regime: str, d: float) -> pd.DataFrame:
        return self.table[(self.table["regime"] == regime) & (self.table["d"] == d)]

    def _trend(self, regime: str, d: float) -> str:
        return trend(self._cells(regime, d))

    def _trends(self) -> str:
        return (
            f"from {_SIZES[0]} to {_SIZES[-1]} species the stable share {self._trend('α < β', _WEAK)} for α "
            f"< β (d = {_WEAK:g}) and {self._trend('α > β', _STRONG)} for α > β (d = {_STRONG:g})"
        )

    def _draw(self, axes: Any) -> None:
        for uniform, random, d in zip(axes[:2], axes[2:], (_WEAK, _STRONG), strict=True):
            for regime, (alpha, beta) in _REGIMES.items():
                cells, label = self._cells(regime, d), f"{regime} (α = {alpha:g}, β = {beta:g})"
                uniform.plot(
                    cells["S"], cells["uniform_rate"], markersize=3.5, label=label, **_STYLES[regime]
                )
                draw_estimates(random, cells, "S", "stable", **_STYLES[regime])
            uniform.axhline(0, color=INK, linewidth=0.8)
            uniform.set(title=f"Self-regulation d = {d:g}", ylabel="Relative growth of differences")
            share_axis(random, "Stable, with every species")
            diversity_axis(random, _SIZES)
        legend_below(axes)
