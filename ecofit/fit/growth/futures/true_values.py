"""The parameters of a simulation, as the user gives them."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import did_you_mean
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.fates import equilibrium
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

_RANGES: dict[str, Callable[[Any], Any]] = {
    "finite": np.isfinite,
    "above 0": lambda values: values > 0,
    "0 or more": lambda values: values >= 0,
    "a whole number from 1 to a million": lambda n: (n >= 1) & (n <= 1e6) & (n == np.rint(n)),
}


def by_name(what: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame | None):
        raise InputError(f"{what} must be a dict of values by name, not a {type(given).__name__}.")
    return {} if given is None else {str(name): value for name, value in given.items()}


def given_values(parameters: Any, keywords: Values) -> dict[str, Any]:
    given = by_name("parameters", parameters)
    if twice := [name for name in keywords if name in given]:
        raise InputError(f"{twice[0]} is given both by itself and in parameters. Leave one out.")
    return {**given, **keywords}


def true_values(model: GrowthModel, sources: list[Values], count: int) -> dict[str, Floats]:
    """Each parameter, σ and τ for ``count`` series, from the first source that has it.

    The first source is what the user gave, and so must all be used.
    """
    positive = ("rate", "ratio", "abundance")
    ranges = {
        name: "above 0" if own.kind in positive else "finite" for name, own in model._parameters.items()
    }
    ranges |= {"sigma": "0 or more", "tau": "0 or more"}
    given, *others = sources
    if unused := [name for name in given if name not in ranges]:
        raise InputError(
            f"The {model._label} model has no parameter {unused[0]!r}.{did_you_mean(unused[0], ranges)} It has "
            f"{listed(ranges)}."
        )
    found = ChainMap(*map(dict, [given, model._fixed, *others]))
    if missing := [name for name in ranges if name not in found]:
        column = " If it is a column, give it in covariates." * (not model._is_named)
        raise InputError(
            f"The {model._label} model needs a value for {listed(missing)}. Give it as in "
            f"parameters={{{missing[0]!r}: 0.5}} (--parameter {missing[0]}=0.5).{column}"
        )
    values = {name: one_each(name, found[name], count, wanted) for name, wanted in ranges.items()}
    for name, value in model._fixed.items():
        if (values[name] != value).any():
            raise InputError(
                f"This model fixes {name} at {value:g}. Leave {name} out, or choose another model."
            )
    if not np.all(model._allows(values)):
        raise InputError(f"The {model._law.title} law needs {model._law.positive} to be above 0.")
    return values


def resting_state(model: GrowthModel, values: Values, inputs: Values) -> Floats:
    """ln K, or for a formula its ln equilibrium with these inputs; NaN where there is none."""
    guess = np.log(np.abs(values.get("K", 1000)) + 1e-300) + np.zeros_like(values["sigma"])
    if model._is_named and "K" in values:
        return np.asarray(guess)
    return np.asarray(equilibrium(Dynamics(model, values, guess), inputs))


def one_each(name: str, value: ArrayLike, shape: int | tuple[int, int], wanted: str) -> Any:
    try:
        values = np.broadcast_to(np.asarray(value, dtype=float), shape)
    except (TypeError, ValueError) as error:
        each = f"{shape} series" if isinstance(shape, int) else f"{shape[1]} censuses"
        raise InputError(f"{name} must be one number, or one for each of the {each}.") from error
    good = np.isfinite(values) & _RANGES[wanted](values)
    if not good.all():
        raise InputError(f"{name} must be {wanted}, not {values.flat[good.argmin()]:g}.")
    return values
