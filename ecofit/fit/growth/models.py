"""The θ-scaled θ-logistic and the models nested in it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from ecofit.core.checks import check_choice, check_number
from ecofit.errors import InputError

# The range that Sibly et al. (2005) searched.
THETA_LIMIT = 31.6
DEFAULT_K = 0.75

MODELS = ("theta-logistic", "logistic", "gompertz", "sublinear", "immigration", "exponential")
_FIXED_THETA = {"logistic": 1.0, "gompertz": 0.0, "immigration": -1.0}


def resolve_model(model: str, k: float | None = None) -> tuple[str, float | None]:
    """The model's usual name, and its θ if that is fixed."""
    name = check_choice("model", model, (*MODELS, "ricker")).replace("ricker", "logistic")
    if name == "sublinear":
        return name, (DEFAULT_K if k is None else check_number("k", k, above=0, below=1)) - 1
    if k is not None:
        raise InputError(
            f"k is the exponent of the sublinear model, and the {name} model has none. Leave it out."
        )
    return name, _FIXED_THETA.get(name)


def box_cox(x: ArrayLike, theta: ArrayLike) -> Any:
    """(exp(θx) − 1)/θ, smooth through θ = 0, where it is x."""
    return np.multiply(x, exprel(np.minimum(np.multiply(theta, x), 600.0)))


def growth_rate(log_ratio: ArrayLike, theta: ArrayLike, alpha: ArrayLike) -> Any:
    """Expected ln(B[t+1]/B[t]) at ln(B/K) = ``log_ratio``."""
    return -np.multiply(alpha, box_cox(log_ratio, theta))


def model_title(model: str) -> str:
    return "θ-logistic" if model == "theta-logistic" else model.capitalize()
