"""A closed form for a flow's transition density, quick enough to fit thousands of simulated series.

It is the log-gamma density with the ``flow.cumulants``. That is exact for a law that is linear in ln N, and as the
noise vanishes. As the interval grows it tends to the θ-logistic's long-run law. Without the skew, a noisy flow near K
loses half its power.
"""

from __future__ import annotations

import numpy as np

from ecofit.fit.growth.likelihoods.regression import Regression
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import Values
from ecofit.load.census.records import Floats


@np.errstate(all="ignore")
def flow_height(series: Regression, values: Values, centre: float, parts: int) -> Floats:
    """The log-likelihood at about the best σ, for each row of ``values``, with each interval cut into ``parts``."""
    model, (x,) = series.model, series.states
    usual = {name: column.mean(axis=-1, keepdims=True) for name, column in series.inputs.items()}
    rate = flow.return_rate(model, values, centre, usual)
    change, shift, variance, third = flow.cumulants(
        model, values, x, series.inputs, series.interval, rate, parts
    )
    miss = series.growth * series.interval - change
    power = -third / variance**2
    shift = shift + power * variance / 2
    noise = (miss**2 / variance).mean(axis=-1, keepdims=True)
    for _ in range(2):
        off = miss - noise * shift
        z = power * off
        lean = np.where(
            np.abs(z) < 1e-2, 1 + z * (1 / 3 + z * (1 / 12 + z / 60)), 2 * (np.expm1(z) - z) / z**2
        )
        noise = (lean * off**2 / variance).mean(axis=-1, keepdims=True)
    # Stirling's series gives the density's constant.
    skew = noise * power**2 * variance
    height = -(np.log(2 * np.pi * noise * variance) + 1 + skew / 6).sum(axis=-1) / 2
    return np.where(np.ravel(model._allows(values)) & np.isfinite(height), height, -np.inf)
