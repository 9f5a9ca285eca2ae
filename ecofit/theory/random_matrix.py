"""What random-matrix theory expects of a Jacobian's eigenvalues (Ahmadian, Fumarola & Miller 2015)."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

from ecofit.core.checks import check_number
from ecofit.core.records import Record
from ecofit.errors import InputError
from ecofit.theory.arguments import check_kind
from ecofit.theory.equilibrium import Equilibrium
from ecofit.theory.kernels import Floats

_OUTLINE_POINTS = 300


class SpectrumPrediction(Record):
    """The region σ²·Σ_i B_i²/|ζ − B_i·(μ − D_i)|² ≥ 1, which holds the eigenvalues ζ but for one outlier.

    Attributes
    ----------
    centres, radii
        B_i·(μ − D_i) and σ·B_i, for each species.
    index
        σ²·Σ_i (D_i − μ)⁻², or infinity if some D_i ≤ μ.
    edge
        The region's rightmost point: the forecast of λ_max.
    """

    centres: Floats = field(repr=False)
    radii: Floats = field(repr=False)
    index: float
    edge: float

    @property
    def stable(self) -> bool:
        """The random-matrix condition. Near the line it often errs, so decide single cases by eigenvalues."""
        return self.index < 1

    def contains(self, eigenvalues: ArrayLike) -> NDArray[np.bool_]:
        """Which of the complex numbers given lie in the region."""
        points = np.asarray(eigenvalues, dtype=complex)
        return _crowding(points, self.centres, self.radii) >= 1

    def outline(self) -> NDArray[np.complex128]:
        """The boundary, as one closed path. It follows the real axis between separate parts."""
        centres, radii = self.centres, self.radii
        left = -_right_edge(-centres, radii)
        real = left + (self.edge - left) * (1 - np.cos(np.linspace(0, np.pi, _OUTLINE_POINTS))) / 2
        low, high = np.zeros_like(real), np.full_like(real, np.linalg.norm(radii))
        for _ in range(40):
            middle = (low + high) / 2
            inside = self.contains(real + 1j * middle)
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        upper = real + 1j * low
        return np.concatenate([upper, upper[::-1].conj()])


def predict_spectrum(
    equilibrium: Equilibrium, *, mu: float | None = None, sigma: float | None = None
) -> SpectrumPrediction:
    """Forecast the spectrum at an equilibrium from its abundances, for independent random interactions.

    ``mu`` and ``sigma`` default to the mean and SD of the interactions among the species present.
    """
    check_kind("equilibrium", equilibrium, Equilibrium, "Get one from find_equilibrium(community).")
    community, present = equilibrium.community, equilibrium.abundance > 0
    if not equilibrium.at_equilibrium or present.sum() < 2:
        raise InputError(
            "predict_spectrum needs an equilibrium that holds at least two species, and this is none."
        )
    if (community.growth.beta, community.growth.gamma) != (1, 1):
        raise InputError(
            "predict_spectrum needs growth with beta = gamma = 1. Use the equilibrium's eigenvalues."
        )
    abundance = equilibrium.abundance[present]
    entries = community.interactions[np.outer(present, present) & ~np.eye(community.S, dtype=bool)]
    mu = float(entries.mean()) if mu is None else check_number("mu", mu)
    sigma = float(entries.std()) if sigma is None else check_number("sigma", sigma, at_least=0)
    margins = (
        community.growth._self_regulation(np.where(present, equilibrium.abundance, abundance[0]))[present]
        - mu
    )
    centres, radii = -abundance * margins, sigma * abundance
    index = float(((sigma / margins) ** 2).sum()) if margins.min() > 0 else math.inf
    return SpectrumPrediction(centres=centres, radii=radii, index=index, edge=_right_edge(centres, radii))


def _crowding(points: NDArray[np.complex128], centres: Floats, radii: Floats) -> Floats:
    distances = np.abs(points[..., None] - centres)
    ratios = np.divide(radii, distances, out=np.ones_like(distances), where=distances > radii)
    return (ratios**2).sum(axis=-1)


def _right_edge(centres: Floats, radii: Floats) -> float:
    nearest, reach = float(centres.max()), 1.01 * float(np.linalg.norm(radii))

    def excess(x: float) -> float:
        return float(_crowding(np.array(complex(x)), centres, radii)) - 1

    # Each species' own disc lies wholly in the region, so the search starts at the furthest of them.
    start = float((centres + radii).max())
    if excess(start) <= 0 or excess(nearest + reach) >= 0:
        return start
    return float(brentq(excess, start, nearest + reach, xtol=1e-9 * reach))
