"""The PyMC engine."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ecofit.fit import sampling
from ecofit.fit.growth.engines.posterior.target import Target

# Each number of coordinates costs seconds to compile, so models are padded to a few sizes.
_WITHOUT_STATES, _LEAST_WITH_STATES = 4, 48


@dataclass(frozen=True)
class Settings:
    draws: int
    tune: int
    chains: int
    target_accept: float


def sample(target: Target, settings: Settings, seed: int) -> sampling.Sample:
    """Draws of the free parameters and, with counting error, of ``true_abundance``."""
    from ecofit.fit.growth.engines.posterior import layout
    from ecofit.fit.growth.engines.posterior.graph import named_values, value_count
    from ecofit.fit.growth.engines.posterior.operation import evaluate

    data, size = layout.arrays(target), _WITHOUT_STATES
    if target.choice.observation_error:
        size = (
            _LEAST_WITH_STATES
            << ((layout.coordinate_count(data["settings"]) - 1) // _LEAST_WITH_STATES).bit_length()
        )
    drawn = _compiled(size).sample(seed=seed, data=data, **vars(settings))
    weights = np.zeros(value_count(target))
    values = np.apply_along_axis(
        lambda free: evaluate(free, weights, *data.values())[size:], -1, drawn.draws["coordinates"]
    )
    return sampling.Sample(named_values(target, values, np), drawn.stats)


@functools.cache
def _compiled(size: int) -> sampling.CompiledModel:
    from ecofit.fit.growth.engines.posterior.graph import fused_model

    return sampling.compile_model(fused_model(size))
