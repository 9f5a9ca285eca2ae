"""The paper's Fig. 3B: the Jacobian's eigenvalues, and the region that random-matrix theory gives them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecofit.core.text import fixed, percent
from ecofit.report.document import Document
from ecofit.report.style import PALETTE
from ecofit.report.views._community import draw_spectrum, with_error
from ecofit.studies.base import Claim, Settings
from ecofit.studies.stability.setting import MODELS, effort
from ecofit.studies.wording import HATTON, agreement
from ecofit.theory import Equilibrium, find_equilibrium, predict_spectrum, random_community
from ecofit.theory.draws import Row, map_draws, summarise_draws

_MU, _SIGMA, _SIZES = 0.005, 0.0005, (25, 50, 100)


@dataclass(frozen=True)
class Spectra:
    examples: dict[tuple[str, int], Equilibrium]
    table: pd.DataFrame

    @classmethod
    def measure(cls, settings: Settings) -> Spectra:
        pairs = [(model, S) for model in MODELS for S in _SIZES]
        cells = [{"model": model, "S": S, "draws": effort(settings)["spectra"]} for model, S in pairs]
        draws = map_draws(_measure, cells, seed=settings.seed, label="Spectra", batch=settings.batch)
        table = summarise_draws(draws, ["model", "S"], means=["lambda_max", "edge", "inside"])
        return cls({(model, S): _solve(model, S, settings.seed) for model, S in pairs}, table)

    def results(self) -> dict[str, Any]:
        return {"table": self.table}

    def claims(self) -> list[Claim]:
        change = self.table.groupby("model")["lambda_max"].agg(lambda rates: rates.iloc[-1] - rates.iloc[0])
        return [
            Claim(
                "More species move the sublinear spectrum away from instability, and the logistic one "
                "towards it.",
                HATTON,
                self._shifts(),
                agreement(change["sublinear"] < 0 < change["logistic"]),
            )
        ]

    def add_to(self, report: Document) -> None:
        table = self.table
        report.heading("Spectra", folded=True)
        report.paragraph(
            "A disturbance fades at the rate −λ_max, where λ_max is the largest real part of an eigenvalue: "
            f"{self._shifts()}. The region σ²·Σ B_i²/|ζ − B_i·(μ − D_i)|² ≥ 1 of Ahmadian et al. (2015), "
            f"with D the self-regulation, holds {percent(table['inside'].min())} to "
            f"{percent(table['inside'].max())} of the eigenvalues. Its right edge is within "
            f"{percent((table['edge'] / table['lambda_max'] - 1).abs().max(), 1)} of λ_max on average."
        )
        caption = (
            f"Eigenvalues of one community of each size, and the predicted outline, with μ = {_MU} and σ = "
            f"{_SIGMA} as in the paper's Fig. 3B. Each has one more eigenvalue far to the left, that of "
            "total abundance."
        )
        report.figure("spectra", caption, self._draw, grid=(2, 1), size=(8, 5.6), sharex=True)
        shown = pd.DataFrame(
            {
                "Model": table["model"],
                "S": table["S"],
                "Leading eigenvalue": with_error(table, "lambda_max", decimals=4),
                "Predicted edge": with_error(table, "edge", decimals=4),
                "Share inside": with_error(table, "inside"),
            }
        )
        report.table("spectra", f"Means over {table['draws'].iloc[0]} communities.", table, shown=shown)

    def _shifts(self) -> str:
        first, last = (self.table[self.table["S"] == S].set_index("model")["lambda_max"] for S in _SIZES[::2])
        moves = (f"from {fixed(first[model], 3)} to {fixed(last[model], 3)} ({model})" for model in MODELS)
        return f"between {_SIZES[0]} and {_SIZES[-1]} species λ_max goes {' and '.join(moves)}"

    def _draw(self, axes: Any) -> None:
        for ax, model in zip(axes, MODELS, strict=True):
            for S, colour in zip(_SIZES, PALETTE[2:], strict=False):
                found = self.examples[model, S]
                outline = predict_spectrum(found, mu=_MU, sigma=_SIGMA).outline()
                draw_spectrum(ax, found.eigenvalues[:-1], outline, colour)
                top = outline[outline.imag.argmax()]
                ax.annotate(f"S = {S}", (top.real, top.imag), (0, 4), textcoords="offset points", ha="center")
            ax.set(title=model.capitalize(), ylabel="Imaginary part\n(per unit time)")
            ax.margins(y=0.2)
            ax.label_outer()


def _solve(model: str, S: int, seed: int) -> Equilibrium:
    return find_equilibrium(random_community(MODELS[model], S=S, mu=_MU, sigma=_SIGMA, seed=seed))


def _measure(model: str, S: int, seed: int) -> Row:
    found = _solve(model, S, seed)
    region = predict_spectrum(found, mu=_MU, sigma=_SIGMA)
    inside = float(region.contains(found.eigenvalues[:-1]).mean())
    return {"lambda_max": found.lambda_max, "edge": region.edge, "inside": inside}
