"""Symmetric interactions: the replica solution and its boundary, against simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.text import fixed, percent
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREEN, INK, MODEL_LINES
from ecofit.report.views._community import draw_estimates, with_error
from ecofit.studies.base import Claim, Settings
from ecofit.studies.stability.setting import MAX_STEPS, effort
from ecofit.studies.wording import HATTON, agreement
from ecofit.theory import Growth, find_equilibrium, random_community, replica_solution, stability_line
from ecofit.theory.draws import Row, map_draws, summarise_draws

_GROWTH, _SPECIES = Growth.sublinear(d=1), 400
_ROOT = math.sqrt(_SPECIES)
_LOADS, _SIMULATED_LOADS = (1, 2, 5, 10, 20), (2, 10)
# σ as a share of its value on the boundary, and those at which the moments are compared.
_REACHES, _COMPARED = (0.2, 0.5, 0.75, 0.9, 1.0, 1.1), (0.5, 0.75)
_MOMENTS = {"mean": "m", "mean_square": "q", "response": "χ"}


@dataclass(frozen=True)
class Symmetric:
    """``boundary`` has σ√S for each model at each μS. ``curvature`` is the Hessian's least eigenvalue."""

    boundary: pd.DataFrame
    simulated: pd.DataFrame
    moments: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Symmetric:
        loads, reaches = (_SIMULATED_LOADS, _REACHES[:2]) if settings.quick else (_LOADS, _REACHES)
        boundary = pd.DataFrame({"mu_S": loads})
        for model, growth in {"sublinear": _GROWTH, "logistic": Growth.logistic()}.items():
            lines = (stability_line(growth, S=_SPECIES, mu=load / _SPECIES, symmetric=True) for load in loads)
            boundary[model] = [_ROOT * sigma for sigma in lines]
        limits, draws = boundary.set_index("mu_S")["sublinear"], effort(settings)["symmetric"]
        cells = [
            {"S": _SPECIES, "mu_S": load, "reach": reach, "spread": reach * limits[load], "draws": draws}
            for load in _SIMULATED_LOADS
            for reach in reaches
        ]
        simulated = summarise_draws(
            map_draws(_measure, cells, seed=settings.seed, label="Symmetric", batch=settings.batch),
            ["mu_S", "reach", "spread"],
            shares=["settled"],
            means=[*_MOMENTS, "curvature"],
        )
        moments = simulated[simulated["reach"].isin(_COMPARED)].reset_index(drop=True)
        solutions = [
            replica_solution(_GROWTH, S=_SPECIES, mu=load / _SPECIES, sigma=spread / _ROOT)
            for load, spread in zip(moments["mu_S"], moments["spread"], strict=True)
        ]
        theory = {f"replica_{name}": [getattr(one, name) for one in solutions] for name in _MOMENTS}
        return cls(boundary, simulated, moments.assign(**theory))

    def results(self) -> dict[str, Any]:
        return {"boundary": self.boundary, "simulated": self.simulated, "moments": self.moments}

    def claims(self) -> list[Claim]:
        return [
            Claim(
                "With symmetric interactions too, more competition widens the region with a single "
                "equilibrium.",
                HATTON,
                self._rise(),
                agreement((self.boundary["sublinear"].diff().dropna() > 0).all()),
            )
        ]

    def add_to(self, report: Document) -> None:
        moments = self.moments
        error = max((moments[f"replica_{name}"] / moments[name] - 1).abs().max() for name in _MOMENTS)
        report.heading("Symmetric interactions", folded=True)
        report.paragraph(
            "When A_ij = A_ji the community descends an energy, and the replica method says where that has a "
            f"single minimum. For growth p = B^(−1/4) − B, {self._rise()}. The logistic boundary goes from "
            f"{' to '.join(map(fixed, self.boundary['logistic'].iloc[[0, -1]]))}. Inside the boundary, the mean m, "
            f"the mean square q and the response χ of simulated communities are within {percent(error, 1)} of the "
            "solution. A finite community has no sharp edge: its minimum flattens as σ approaches the boundary."
        )
        unsettled = round(((1 - self.simulated["settled"]) * self.simulated["draws"]).sum())
        caption = (
            "Left: a single equilibrium exists below each line. Right: the least curvature of the energy at "
            f"its minimum, in {self.simulated['draws'].iloc[0]} communities of {_SPECIES} species a point; "
            f"the vertical lines are the boundary. Communities that did not settle are left out ({unsettled} "
            "in all)."
        )
        report.figure("symmetric", caption, self._draw, grid=(1, 2), size=(9, 4))
        shown = moments[["mu_S", "spread"]].set_axis(["μS", "σ√S"], axis=1)
        for name, symbol in _MOMENTS.items():
            shown[symbol] = with_error(moments, name, decimals=4)
            shown[f"Replica {symbol}"] = moments[f"replica_{name}"].map("{:.4f}".format)
        report.table("symmetric", "Simulation beside the replica solution.", moments, shown=shown)
        shown = self.boundary.set_axis(["μS", "Sublinear", "Logistic"], axis=1)
        report.table("symmetric-boundary", "σ√S on the boundary.", self.boundary, shown=shown)

    def _rise(self) -> str:
        first, last = self.boundary.iloc[0], self.boundary.iloc[-1]
        return (
            f"the boundary moves from σ√S = {fixed(first['sublinear'])} at μS = {first['mu_S']:g} to "
            f"{fixed(last['sublinear'])} at μS = {last['mu_S']:g}"
        )

    def _draw(self, axes: Any) -> None:
        lines, curvature = axes
        for model in ("sublinear", "logistic"):
            lines.plot(
                self.boundary["mu_S"], self.boundary[model], marker="o", label=model, **MODEL_LINES[model]
            )
        lines.set(xlabel="Total competition μS", ylabel="Spread of interactions σ√S", ylim=(0, None))
        limits = self.boundary.set_index("mu_S")["sublinear"]
        for (load, cells), colour, marker in zip(
            self.simulated.groupby("mu_S"), (BLUE, GREEN), "os", strict=True
        ):
            draw_estimates(
                curvature, cells, "spread", "curvature", color=colour, marker=marker, label=f"μS = {load}"
            )
            curvature.axvline(limits[load], color=colour, linestyle=":")
        curvature.axhline(0, color=INK, linewidth=0.8)
        curvature.set(xlabel="Spread of interactions σ√S", ylabel="Least eigenvalue of the Hessian")
        lines.legend()
        curvature.legend(loc="lower left")


def _measure(S: int, mu_S: float, reach: float, spread: float, seed: int) -> Row:
    community = random_community(
        _GROWTH, S=S, mu=mu_S / S, sigma=spread / math.sqrt(S), symmetric=True, seed=seed
    )
    found = find_equilibrium(community, max_steps=MAX_STEPS)
    if not found.stable:
        return {"settled": False, **dict.fromkeys([*_MOMENTS, "curvature"], math.nan)}
    abundance = found.abundance
    curvatures = np.linalg.eigvalsh(-community.jacobian(abundance) / abundance[:, None])
    return {
        "settled": True,
        "mean": abundance.mean(),
        "mean_square": (abundance**2).mean(),
        "response": (1 / curvatures).mean(),
        "curvature": curvatures[0],
    }
