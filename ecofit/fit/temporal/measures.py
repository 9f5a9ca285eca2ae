"""Lehman and Tilman's measure and its parts, for one community. Field data and models share it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MEASURES = (
    "stability",
    "species_stability",
    "total",
    "summed_variance",
    "summed_covariance",
    "synchrony",
    "variance_ratio",
)

# A standard deviation below this share of the mean is rounding error.
_ROUNDING = 1e-12


def variance(series: Floats) -> Floats:
    """Over the first axis, with divisor T − 1; exactly zero for a constant series."""
    spread = series.var(axis=0, ddof=1)
    return np.where(np.sqrt(spread) <= _ROUNDING * np.abs(series.mean(axis=0)), 0.0, spread)


def measure(abundance: Floats) -> dict[str, float]:
    """Every one of ``MEASURES`` for a time-by-species array."""
    return from_moments(abundance.mean(axis=0), variance(abundance), float(variance(abundance.sum(axis=1))))


def from_moments(means: Floats, variances: Floats, total_variance: float) -> dict[str, float]:
    """Species that never vary have no finite stability, and stay out of the mean over species."""
    total, summed, deviations = means.sum(), variances.sum(), np.sqrt(variances)
    varying = variances > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        values = (
            total / np.sqrt(total_variance),
            (means[varying] / deviations[varying]).sum() / varying.sum(),
            total,
            summed,
            total_variance - summed if varying.sum() > 1 else 0.0,
            np.minimum(total_variance / deviations.sum() ** 2, 1.0),
            total_variance / summed,
        )
    return dict(zip(MEASURES, map(float, values), strict=True))


def detrended(abundance: Floats, time: Floats) -> Floats:
    """Each species' mean plus its residuals from a straight line in time.

    The residuals are stretched so that their ordinary variance has divisor T − 2.
    """
    centred = time - time.mean()
    means = abundance.mean(axis=0)
    slopes = centred @ (abundance - means) / (centred @ centred)
    residuals = abundance - means - np.outer(centred, slopes)
    return np.asarray(means + residuals * np.sqrt((time.size - 1) / (time.size - 2)))
