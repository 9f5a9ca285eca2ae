"""The growth laws that have names. Each is a formula, with what is known of its parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

# The range that Sibly et al. (2005) searched.
THETA_LIMIT = 31.6
DEFAULT_K = 0.75


class Parameter(NamedTuple):
    """``kind`` sets the scale on which a parameter is sought, and its default prior.

    A ``"power"`` is an exponent of abundance. A ``"rate"`` is per step, and a ``"ratio"`` has no unit; both are
    positive, as is an ``"abundance"``. Of a ``"number"`` nothing is known, and its scale is found from the data.
    With a value above ``overshoots``, a population never settles.
    """

    kind: Literal["power", "rate", "ratio", "abundance", "number"]
    meaning: str
    lower: float = -math.inf
    upper: float = math.inf
    start: float | None = None
    fixed: float | None = None
    overshoots: float = math.inf


class Law(NamedTuple):
    """Per-capita growth as a formula. ``positive`` is a second formula, which parameters must keep above 0.

    A law ``settles`` unless it has no single equilibrium for a population to start near.
    """

    title: str
    formula: str
    parameters: Mapping[str, Parameter]
    positive: str | None = None
    settles: bool = True


_THETA = Parameter("power", "θ, the shape of density dependence", -THETA_LIMIT, THETA_LIMIT)
_ALPHA = Parameter("rate", "α, the return rate at K, per step", 0, overshoots=2)
_K = Parameter("abundance", "K, the equilibrium abundance", 0)
_R = Parameter("rate", "r, the growth rate when rare, per step", 0)


def _theta_logistic(title: str, theta: float | None = None, abundance: str = "N") -> Law:
    parameters = {"theta": _THETA._replace(fixed=theta), "alpha": _ALPHA, "K": _K}
    return Law(title, f"-alpha*boxcox({abundance}/K, theta)", parameters)


LAWS = {
    "theta-logistic": _theta_logistic("θ-logistic"),
    "logistic": _theta_logistic("logistic", 1.0),
    "gompertz": _theta_logistic("Gompertz", 0.0),
    "sublinear": _theta_logistic("sublinear", DEFAULT_K - 1),
    "immigration": _theta_logistic("immigration", -1.0),
    "exponential": Law(
        "exponential",
        "rate",
        {"rate": Parameter("number", "the constant growth rate, per step")},
        settles=False,
    ),
    "beverton-holt": Law("Beverton-Holt", "r - log1p(expm1(r)*N/K)", {"r": _R, "K": _K}),
    "hassell": Law(
        "Hassell",
        "r - b*log1p(expm1(r/b)*N/K)",
        {
            "r": _R,
            "K": _K,
            "b": Parameter("ratio", "b, the strength of compensation (1 is Beverton-Holt)", 0),
        },
    ),
    "allee": Law(
        "Allee",
        "r*(1 - N/K)*(N - A)/K",
        {
            "r": Parameter("rate", "r, the scale of the growth rate, per step", 0),
            "K": _K,
            "A": Parameter("number", "A, the abundance below which the population falls (none if negative)"),
        },
        positive="K - A",
        settles=False,
    ),
    "delayed-theta-logistic": _theta_logistic("delayed θ-logistic", abundance="lag(N, 1)"),
}
OTHER_NAMES = {"ricker": "logistic", "delayed": "delayed-theta-logistic"}

# The θ-logistic and the laws inside it, which are compared by default.
NESTED = ("theta-logistic", "logistic", "gompertz", "sublinear", "immigration", "exponential")


def law_of(label: str) -> str:
    """The start of a model's name in a table."""
    return re.split(r" \+ | \(", label)[0]


def model_label(label: str) -> str:
    """A model's name in a table, as readers know it."""
    law = law_of(label)
    return LAWS[law].title + label.removeprefix(law) if law in LAWS else label
