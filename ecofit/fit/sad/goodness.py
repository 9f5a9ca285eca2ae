"""Goodness of fit by parametric bootstrap, refitting every simulated sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecofit.fit.sad.curve import Curve
from ecofit.fit.sad.estimate import Estimate, has_estimate
from ecofit.fit.sad.likelihood import Likelihood
from ecofit.fit.sad.models import COUNTS, MODELS, Floats, Sample

_REPLICATES_A_TASK = 25
_REFIT_TOLERANCE = 2e-3


def bootstrap_tasks(name: str, fit: Estimate, replicates: int, seed: Sequence[int]) -> list[tuple[Any, ...]]:
    """Arguments for ``simulated_distances``."""
    sample = fit.sample
    fixed = name, sample.values, sample.species, sample.truncation, fit.maximum.coordinates
    firsts = range(0, replicates, _REPLICATES_A_TASK)
    return [(*fixed, min(_REPLICATES_A_TASK, replicates - first), [*seed, first]) for first in firsts]


def simulated_distances(
    name: str,
    values: Floats,
    species: Floats,
    truncation: float,
    coordinates: tuple[float, ...],
    replicates: int,
    seed: list[int],
) -> list[float]:
    model, observed, rng = MODELS[name], Sample(values, species, truncation), np.random.default_rng(seed)
    curve = Curve(model, observed, Likelihood(model, observed).natural(coordinates))
    distances = []
    for _ in range(replicates):
        drawn = (
            curve.quantile(rng.random(observed.richness))
            if coordinates
            else _break_stick(name, observed, rng)
        )
        if observed.whole:
            # Counts under a continuous model have ties, which the simulated samples must have too.
            drawn = np.maximum(np.round(drawn), max(math.ceil(truncation), 1))
        sample = Sample.of(drawn, drawn.min() if truncation == values[0] else truncation)
        if has_estimate(model, sample):
            refit = Likelihood(model, sample).maximise(_REFIT_TOLERANCE, coordinates)
            distances.append(Curve(model, sample, refit.parameters).distance(sample))
        else:
            distances.append(0.0)
    return distances


def bootstrap_p_value(distance: float, simulated: Sequence[Sequence[float]]) -> float:
    if not simulated:
        return math.nan
    distances = np.concatenate(simulated)
    # The slack makes ties count, which the looser refits would otherwise split.
    return float((1 + (distances >= distance - 1e-4).sum()) / (1 + distances.size))


def _break_stick(name: str, observed: Sample, rng: np.random.Generator) -> Floats:
    if MODELS[name].kind == COUNTS:
        cuts = 1.0 + rng.choice(int(observed.total) - 1, observed.richness - 1, replace=False)
    else:
        cuts = observed.total * rng.random(observed.richness - 1)
    return np.diff(np.sort(cuts), prepend=0, append=observed.total)
