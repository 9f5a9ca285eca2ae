"""What every power calculation is asked: two values to tell apart, and how surely."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ecofit.core.checks import check_choice, check_count, check_level, check_number, resolve_seed
from ecofit.errors import InputError
from ecofit.fit.growth.futures.true_values import by_name
from ecofit.fit.growth.model.growth_model import GrowthModel, Values, as_model


class Question(NamedTuple):
    """``rivals`` are the two values of the parameter ``tested``, by their names in the table."""

    model: GrowthModel
    tested: str
    rivals: dict[str, float]
    target: float
    level: float
    draws: int
    seed: int
    batch: dict[str, Any]

    @classmethod
    def of(cls, model: GrowthModel, asked: Values) -> Question:
        """From the arguments of ``growth_power``."""
        return cls(
            model,
            *_rivals(model, asked["between"], asked["k"]),
            check_number("target", asked["target"], above=0, below=1),
            check_level(asked["level"]),
            check_count("draws", asked["draws"], at_least=50, at_most=100_000),
            resolve_seed(asked["seed"], asked["checkpoint"]),
            {name: asked[name] for name in ("workers", "checkpoint", "progress")},
        )

    def fields(self) -> dict[str, Any]:
        """Those of a ``GrowthPower`` that record the question."""
        return {
            "growth_model": self.model,
            "k": self.rivals.get("sublinear", np.nan) + 1,
            "between": {} if "sublinear" in self.rivals else {self.tested: list(self.rivals.values())},
            **{name: getattr(self, name) for name in ("target", "level", "draws", "seed")},
        }


def tried(asked: Values, name: str, check: Any, **limits: float) -> list[Any]:
    """The values of an argument: checked, in order, and each once."""
    if found := sorted({check(name, value, **limits) for value in np.ravel(asked[name]).tolist()}):
        return found
    raise InputError(f"Give at least one value of {name}.")


def _rivals(model: GrowthModel, between: Any, k: float | None) -> tuple[str, dict[str, float]]:
    between = by_name("between", between)
    if not between and model._is_named and "theta" in model._free:
        return "theta", {"logistic": 1.0, "sublinear": as_model("sublinear", k)._fixed["theta"]}
    if not model._free:
        raise InputError("Every parameter of the model is fixed. Free the one to be tested.")
    tested, pair = next(iter(between.items()), (model._free[-1], ()))
    values = {
        f"{tested} = {check_number(tested, value):.10g}": float(value) for value in np.ravel(pair).tolist()
    }
    if len(between) != 1 or len(values) != 2:
        raise InputError(
            f"Give one of the {model._label} model's parameters and two values to tell apart, as in "
            f"between={{{tested!r}: (1, 2)}} (--between {tested}=1,2)."
        )
    if k is not None:
        raise InputError("k and between both say what to tell apart. Leave one out.")
    return check_choice("free parameter", tested, model._free), values
