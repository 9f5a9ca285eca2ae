"""The θ-logistic as a straight line in a power of abundance. Unlike α and K, that allows growth with no equilibrium."""

from __future__ import annotations

from typing import Any

import numpy as np

from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.fit.growth.model.laws import LAWS
from ecofit.load.census.records import Floats

LINE_PARAMETERS = ("level", "slope")
# Abundance is measured from the end of its range at which the power is greatest, so that nothing overflows.
_FORMULA = "level + slope*boxcox({}/exp(middle + reach*tanh(100*theta)), theta)"


def as_line(model: GrowthModel, states: Floats) -> GrowthModel | None:
    """None for another law, or if α or K is fixed or bounded. ``states`` are ln N."""
    settings = dict(model.parameters or {})
    if not model._is_named or "alpha" not in LAWS[model.law].parameters or settings.keys() & {"alpha", "K"}:
        return None
    fixed = {"middle": (states.max() + states.min()) / 2, "reach": np.ptp(states) / 2, **model._fixed}
    return GrowthModel(
        _FORMULA.format(f"lag(N, {model._lags})" if model._lags else "N"),
        covariates=model.covariates,
        removals=model.removals,
        parameters=settings | {name: {"fixed": value} for name, value in fixed.items()},
    )


def equilibrium_of(values: Values) -> dict[str, float] | None:
    """α and K for a line's parameters, if it has a stable equilibrium."""
    theta, level, slope = values["theta"] or 1e-30, values["level"], values["slope"]
    if not slope < 0 < theta * level - slope:
        return None
    centre = values["middle"] + values["reach"] * np.tanh(100 * theta)
    return {
        "alpha": theta * level - slope,
        "K": np.exp(min(centre + np.log1p(-theta * level / slope) / theta, 700)),
    }


def line_dynamics(theta: Any, level: Any, slope: Any, centre: Any, sigma: Any) -> Dynamics:
    values = {"theta": theta, "level": level, "slope": slope, "middle": centre, "reach": 0.0, "sigma": sigma}
    return Dynamics(GrowthModel(_FORMULA.format("N")), values, centre)
