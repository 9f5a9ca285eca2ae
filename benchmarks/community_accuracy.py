"""The community studies' tables and the theory's lines, against an independent calculation.

Run ``ecofit reproduce stability thresholds`` first, and give its folder if that is not ``reports``.
A share from n draws may differ by 1.5/√n, which is three standard errors, with n the smaller sample. The
reference for the critique's experiment states its own tolerances: 0.03 for the share surviving, else 0.15.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ecofit import theory

REPORTS = Path(sys.argv[1] if len(sys.argv) > 1 else "reports")
LOGISTIC, SUBLINEAR = theory.Growth.logistic(), theory.Growth.sublinear()
# S = 10, 15, 20, 30, 40, 50, 70, 100, 150, 200. The reference has 300 draws up to S = 50, and 100 beyond.
CRITIQUE = {
    ("logistic", 0, "surviving"): [0.99, 0.97, 0.94, 0.88, None, 0.76, None, 0.58, 0.47, 0.39],
    ("logistic", 0, "stable"): [1, 1, 1, 1, None, 1, None, 0.61, 0.15, 0],
    ("logistic", 0, "loosely_stable"): [*[None] * 7, 0.81, 0.41, 0.11],
    ("logistic", 0, "feasible"): [0.91, 0.64, 0.30, 0.02, None, 0, None, 0, 0, 0],
    ("sublinear", 0, "feasible"): [0.01, 0.21, 0.46, 0.92, 0.99, 1, 1, 1],
    ("sublinear", 0.03, "surviving"): [0.97, 0.98, 0.98, 0.97, 0.96, 0.96, 0.94, 0.92, 0.87, 0.83],
    ("sublinear", 0.03, "stable"): [0.02, 0.18, 0.48, 0.86, 0.98, 1, 1, 1],
    ("sublinear", 0.03, "feasible"): [0.02, 0.15, 0.34, 0.33, 0.18, 0.11, 0.01, 0],
    ("sublinear", 0.015, "feasible"): [0.01, 0.15, 0.37, 0.61, 0.53, 0.38, 0.27, 0.04],
    ("sublinear", 0.06, "feasible"): [0.01, 0.09, 0.12, 0.08, 0.01, 0, 0, 0],
}
CRITIQUE_SIZES = [10, 15, 20, 30, 40, 50, 70, 100, 150, 200]
verdicts: list[bool] = []


def check(what: str, ours: ArrayLike, reference: ArrayLike, tolerance: ArrayLike) -> None:
    gaps = np.abs(np.asarray(ours, dtype=float) - reference)
    met = np.atleast_1d(gaps.round(12) <= tolerance)
    verdicts.extend(met)
    print(f"{what}: {met.sum()} of {met.size} within tolerance, largest gap {gaps.max():.3g}")


def table(study: str, name: str, *index: str) -> pd.DataFrame:
    return pd.read_csv(REPORTS / study / "tables" / f"{name}.csv").set_index(list(index)).sort_index()


def stability() -> None:
    runs = table("stability", "trajectories", "model")
    check("Fig. 2, survivors", runs["survivors"], [1, 15], 0)
    check("Fig. 2, abundance", runs["abundance"], [10, 0.464], 0.002)
    check("Fig. 2, λ_max", runs["lambda_max"]["sublinear"], -0.239, 0.004)

    cells = table("stability", "diversity", "S").loc[[10, 14, 20, 26, 30, 40, 50]]
    limit = 1.5 / np.sqrt(cells["draws"])
    check("Fig. 3A, sublinear", cells["sublinear"], [0.02, 0.13, 0.50, 0.75, 0.88, 0.99, 1], limit)
    check("Fig. 3A, logistic", cells["logistic"], [0.93, 0.72, 0.30, 0.08, 0.01, 0, 0], limit)
    early = cells["early_stop"][[10, 20, 30, 40, 50]]
    check("Fig. 3A, stopped early", early, [1, 0.97, 0.79, 0.41, 0.15], 1.5 / 300**0.5)

    spectra = table("stability", "spectra", "model", "S")
    rates, spreads = [-0.235, -0.126, -0.060, -0.120, -0.162, -0.199], [7, 4, 4, 3, 1, 1]
    check("Fig. 3B, λ_max (one SD)", spectra["lambda_max"], rates, np.divide(spreads, 1000))
    check("Fig. 3B, predicted edge", spectra["edge"] / spectra["lambda_max"], 1, 0.04)
    check("Fig. 3B, share inside", spectra["inside"], 0.96, 0.01 + 3 * spectra["inside_se"])

    section = table("stability", "section", "S", "ratio")["stable"]
    check("Fig. 3C, S = 100", section[100], [1, 0.98, 0.85, 0.61, 0.33, 0.13, 0.01], 1.5 / 150**0.5)
    check("Fig. 3C, S = 400", section[400].iloc[1:-1], [1, 0.90, 0.50, 0.15, 0.05], 1.5 / 20**0.5)

    cavity = table("stability", "cavity", "ratio")
    check("Cavity mean, relative", cavity["cavity_mean"] / cavity["mean"], 1, 0.002)
    check("Cavity CV, relative", cavity["cavity_cv"] / cavity["cv"], 1, 0.02)
    check("Cavity distance", cavity["distance"], 0, 0.03)
    moments = table("stability", "symmetric", "mu_S")
    ratios = [moments[f"replica_{name}"] / moments[name] for name in ("mean", "mean_square", "response")]
    check("Replica moments, relative", np.ravel(ratios), 1, 0.03)


def thresholds() -> None:
    runs = table("thresholds", "critique", "start", "model", "floor", "S")
    for (model, floor, measure), values in CRITIQUE.items():
        reference = pd.Series(dict(zip(CRITIQUE_SIZES, values, strict=False))).dropna()
        cells = runs.loc["random", model, floor].loc[reference.index]
        limit = 0.03 if measure == "surviving" else 0.15
        check(f"Critique, {model}, floor {floor}, {measure}", cells[measure], reference, limit)
    near = runs.loc["uniform", "sublinear", 0.03]["feasible"]
    check("Critique, from near equilibrium", near[[100, 150, 200, 300]], [1, 1, 1, 0], 0.15)
    clears = table("thresholds", "losses", "S")["equilibrium_clears"]
    check("The equilibrium clears the floor", clears, [1, 1, 1, 0], 0.15)


def lines() -> None:
    def matrix(sigma: float, seed: int) -> np.ndarray:
        return theory.random_interactions(100, mu=0.2, sigma=sigma, seed=seed) + np.eye(100)

    def loses_stability(seed: int) -> float:
        return brentq(lambda sigma: np.linalg.eigvals(matrix(sigma, seed)).real.min(), 0.01, 0.2, xtol=1e-4)

    simulated = np.median([loses_stability(seed) for seed in range(150)])
    excess = simulated / theory.may_bound(LOGISTIC, S=100, mu=0.2) - 1
    check(f"Instability comes {excess:.1%} above May's bound", excess, 0.07, 0.03)

    line, median = first_loss(LOGISTIC, mu=0.2)
    check("Logistic extinction line over the simulated median", line / median, 1, 0.03)
    line, median = first_loss(SUBLINEAR, mu=0.004, floor=1)
    check(
        f"Sublinear median σ√S of first loss (the line is {line / median - 1:.0%} above)",
        10 * median,
        0.029,
        0.001,
    )


def first_loss(growth: theory.Growth, **setting: float) -> tuple[float, float]:
    """The sharp extinction line, and the σ at which half of simulated communities have lost a species."""
    line = theory.extinction_line(growth, S=100, **setting)
    sigmas = line * np.linspace(1.1, 0.8, 7)
    cells = theory.sweep_stability(growth, S=100, sigma=sigmas, draws=200, method="newton", seed=1, **setting)
    return line, float(np.interp(0.5, cells["stable"], sigmas))


if __name__ == "__main__":
    stability()
    thresholds()
    lines()
    print(f"{sum(verdicts)} of {len(verdicts)} figures are within tolerance.")
    sys.exit(not all(verdicts))
