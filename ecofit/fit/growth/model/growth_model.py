"""A growth model: a law, with what else moves the population."""

from __future__ import annotations

import dataclasses
import html
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ecofit.core.checks import check_choice, check_number, did_you_mean
from ecofit.core.records import Record, guarding_only
from ecofit.core.text import listed, printable
from ecofit.errors import InputError
from ecofit.fit.growth.model.formula import STATE_NAMES, Formula, read_formula
from ecofit.fit.growth.model.laws import LAWS, NESTED, OTHER_NAMES, THETA_LIMIT, Law, Parameter, model_label

MOST_PARAMETERS = 12
# As a covariate, this is the time of the census, whatever its column is called.
TIME = "time"
# The noise has the first three, and tables of fits the rest.
_TAKEN = ("sigma", "tau", "dispersion", "n", "series", "status", "loglik", "aicc", "flags", "reason", "step")

Values = Mapping[str, Any]


@guarding_only("parameters")
class GrowthModel(Record):
    """How a population grows: ``ln(N[t+1]/N[t]) = law(N[t]) + β·covariates[t] + Normal(0, σ²)``.

    Every ``model=`` takes one of these, or just its law.

    Attributes
    ----------
    law
        ``"theta-logistic"``, ``"logistic"`` (or ``"ricker"``), ``"gompertz"``, ``"sublinear"``,
        ``"immigration"``, ``"exponential"``, ``"beverton-holt"``, ``"hassell"``, ``"allee"`` or
        ``"delayed-theta-logistic"``; or a formula for per-capita growth, such as ``"r - log(1 + b*N)"``. There
        ``N`` is abundance, ``lag(N, 1)`` the census before, a column's name that covariate, and every other name
        a parameter. A formula is parsed, and never run as code.
    dynamics
        ``"discrete"``: the law gives the step in ln N from one census to the next, as a map. ``"continuous"``: it
        gives a rate, as in the flow ``d ln N = law(N)·dt + σ·dW``; rates are then per unit of time, and censuses
        may be at any times. The two have different θ.
    covariates
        Columns that add to growth, taken at the start of each interval. The coefficient of ``"rain"`` is
        ``"beta_rain"``, and ``"time"`` gives a trend. With a named law, a covariate whose range does not hold 0
        is measured from its mean, so that K is the equilibrium in conditions that were seen.
    removals
        A column of the individuals or biomass taken in the interval that each census starts. They are taken
        after growth: ``N[t+1] = N[t]·exp(growth) − removals[t]``.
    parameters
        By name: a starting value, a pair ``(lower, upper)``, or a dict with any of ``"start"``, ``"lower"``,
        ``"upper"`` and ``"fixed"``.
    columns
        The names in a formula that are columns. A fit finds them in the table, and records them here.

    Examples
    --------
    >>> GrowthModel("r - log(1 + b*N)", covariates=["rain"], parameters={"b": (0, 1)})
    ln(N[t+1]/N[t]) = r - log(1 + b*N) + beta_rain*rain + Normal(0, sigma²), with 0 ≤ b ≤ 1
    """

    law: str = dataclasses.field(default="theta-logistic", kw_only=False)
    dynamics: str = "discrete"
    covariates: Sequence[str] = ()
    removals: str | None = None
    parameters: Mapping[str, Any] | None = None
    columns: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_choice("dynamics", self.dynamics, ["discrete", "continuous"])
        if not isinstance(self.removals, str | None):
            raise InputError(f"removals must be a column's name, not a {type(self.removals).__name__}.")
        if not isinstance(self.parameters, Mapping | None):
            raise InputError("parameters must be a dict by name, such as {'K': {'fixed': 500}}.")
        vars(self).update(
            law=_usual_name(self.law),
            covariates=_column_names("covariates", self.covariates),
            columns=_column_names("columns", self.columns),
            parameters={name: _setting(name, given) for name, given in (self.parameters or {}).items()},
        )
        self._parameters  # noqa: B018 (working them out checks them)
        if self._is_continuous and self._lags:
            raise InputError(
                "A delay is counted in censuses, so it needs discrete dynamics. Leave one of them out."
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GrowthModel) and self._fields == other._fields

    def __hash__(self) -> int:
        return hash((self.law, self.dynamics, self.covariates, self.removals))

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which would change a checkpoint's digest."""
        return dict(self._fields)

    @cached_property
    def _fields(self) -> dict[str, Any]:
        return {field.name: vars(self)[field.name] for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        return printable(self._equation())

    def _repr_html_(self) -> str:
        return f'<code class="tex2jax_ignore mathjax_ignore">{html.escape(repr(self))}</code>'

    def _equation(self, *, noise: bool = True) -> str:
        after = "N[t+1]" if self.removals is None else f"(N[t+1] + {self.removals})"
        law = re.sub(r"^-alpha\*boxcox\((.+), theta\)$", r"alpha/theta*(1 - (\1)^theta)", self._law.formula)
        if self._is_named and self._fixed.get("theta") == 0:
            law = re.sub(r"alpha/theta\*\(1 - (.+)\^theta\)", r"-alpha*log\1", law)
        terms = [law, *(f"{self._coefficient(name)}*{name}" for name in self.covariates)]
        equation = f"ln({after}/N[t]) = {' + '.join(terms)}{' + Normal(0, sigma²)' * noise}"
        if self._is_continuous:
            equation = f"d ln N = ({' + '.join(terms)}) dt{' + sigma dW' * noise}"
            equation += f", less {self.removals} at the end of each interval" * bool(self.removals)
        settings = []
        for name, own in self._parameters.items():
            given = (self.parameters or {}).get(name, {})
            if own.fixed is not None:
                settings.append(f"{name} = {own.fixed:.6g}")
            elif "lower" in given or "upper" in given:
                settings.append(f"{own.lower:.6g} ≤ {name} ≤ {own.upper:.6g}")
            settings += [f"{name} starting from {own.start:.6g}" for _ in given.keys() & {"start"}]
        return f"{equation}{', with ' * bool(settings)}{listed(settings)}"

    @cached_property
    def _is_continuous(self) -> bool:
        return self.dynamics == "continuous"

    @property
    def _is_named(self) -> bool:
        return self.law in LAWS

    @cached_property
    def _is_theta_logistic(self) -> bool:
        """Whether the law is the θ-logistic, with θ free or fixed, and no delay."""
        return self.law in NESTED and self.law != "exponential"

    @property
    def _is_nested(self) -> bool:
        """Whether this is the θ-logistic or a law inside it, as a map with nothing added, for fast paths."""
        settings = {name: set(given) for name, given in (self.parameters or {}).items()}
        exponent = self.law == "sublinear" and settings == {"theta": {"fixed"}}
        added = self.covariates or self.removals or self._is_continuous
        return self.law in NESTED and not added and (exponent or not settings)

    @property
    def _label(self) -> str:
        """The model's name in a table."""
        fixed = [name for name, given in (self.parameters or {}).items() if "fixed" in given]
        fixed = [name for name in fixed if (self.law, name) != ("sublinear", "theta")]
        notes = ["continuous"] * self._is_continuous + [f"less {self.removals}"] * bool(self.removals)
        notes += [f"{name} = {self._parameters[name].fixed:.6g}" for name in fixed]
        return " + ".join([self.law, *self.covariates]) + f" ({', '.join(notes)})" * bool(notes)

    @property
    def _title(self) -> str:
        """As in "the Gompertz model"."""
        title = model_label(self._label)
        return "continuous " * self._is_continuous + re.sub(r" \(continuous\)|(?<=\()continuous, ", "", title)

    @cached_property
    def _law(self) -> Law:
        if self._is_named:
            return LAWS[self.law]
        formula = read_formula(self.law)
        kinds = {name: Parameter("number", name) for name in formula.names}
        kinds |= {
            name: Parameter("power", name, -THETA_LIMIT, THETA_LIMIT) for name in formula.expressions.powers()
        }
        return Law(
            self.law, self.law, {name: kinds[name] for name in kinds if name not in (*self.columns, TIME)}
        )

    @cached_property
    def _formula(self) -> Formula:
        return read_formula(self._law.formula)

    @cached_property
    def _parameters(self) -> dict[str, Parameter]:
        """Those of the law and the covariates, with the user's settings. The noise belongs to a likelihood."""
        found = dict(self._law.parameters)
        for name in self.covariates:
            if self._coefficient(name) in found:
                raise InputError(f"The formula already has {self._coefficient(name)}. Rename it there.")
            found[self._coefficient(name)] = Parameter(
                "number", f"the change in growth for each unit of {name}"
            )
        if taken := [name for name in found if name in _TAKEN]:
            raise InputError(
                f"A formula cannot have a parameter {taken[0]!r}, since fits use that name. Rename it. Abundance is "
                "N, and the noise is added for you."
            )
        if self._is_continuous:
            per_time = {
                name: own.meaning.replace("per step", "per unit of time") for name, own in found.items()
            }
            found = {
                name: own._replace(meaning=per_time[name], overshoots=math.inf) for name, own in found.items()
            }
        for name, given in (self.parameters or {}).items():
            found[name] = _with_setting(name, found[check_choice("parameter", name, found)], given)
        return found

    @cached_property
    def _free(self) -> tuple[str, ...]:
        return tuple(name for name, own in self._parameters.items() if own.fixed is None)

    @cached_property
    def _fixed(self) -> dict[str, float]:
        return {name: own.fixed for name, own in self._parameters.items() if own.fixed is not None}

    @cached_property
    def _linear(self) -> tuple[str, ...]:
        """Free parameters that a regression gives, once the others are known."""
        formula, found = self._formula, list[str]()
        for name in self._free:
            found += [name] * formula.expressions.is_linear(formula.growth, [*found, name])
        return tuple(found)

    @property
    def _lags(self) -> int:
        return len(self._formula.slopes) - 1

    @property
    def _is_density_dependent(self) -> bool:
        return any(slope != self._formula.expressions.zero for slope in self._formula.slopes)

    @property
    def _inputs(self) -> tuple[str, ...]:
        """The covariates that growth depends on, in the formula or beside it."""
        own = [name for name in self._formula.names if name not in self._law.parameters]
        return tuple(dict.fromkeys([*own, *self.covariates]))

    @staticmethod
    def _coefficient(covariate: str) -> str:
        return f"beta_{covariate}"

    def _growth(self, values: Values, states: Sequence[Any], inputs: Values, library: Any = np) -> Any:
        """Expected growth, with ``states`` as ln N now and at each lag. All three broadcast together.

        ``values`` need not hold the fixed parameters. ``library`` is NumPy or ``pytensor.tensor``.
        """
        return self._evaluate([], values, states, inputs, library)[0]

    def _derivatives(
        self, values: Values, states: Sequence[Any], inputs: Values, library: Any = np
    ) -> tuple[Any, list[Any], dict[tuple[int, int], Any]]:
        """Growth, its slope in each state, and its curvature in each pair of them."""
        slopes, curvatures = self._formula.slopes, self._formula.curvatures
        growth, *rest = self._evaluate([*slopes, *curvatures.values()], values, states, inputs, library)
        return growth, rest[: len(slopes)], dict(zip(curvatures, rest[len(slopes) :], strict=True))

    def _regressors(self, values: Values, states: Sequence[Any], inputs: Values) -> list[Any]:
        """Growth with every linear parameter at 0, and then what each of those multiplies."""
        rest, *own = self._evaluate(
            self._multiples, {**values, **dict.fromkeys(self._linear, 0.0)}, states, inputs, np
        )
        added = {self._coefficient(name): inputs[name] for name in self.covariates}
        return [rest, *(added.get(name, multiple) for name, multiple in zip(self._linear, own, strict=True))]

    @cached_property
    def _multiples(self) -> list[int]:
        return [self._formula.expressions.derivative(self._formula.growth, name) for name in self._linear]

    def _allows(self, values: Values, library: Any = np) -> Any:
        """Whether the parameters meet the law's own condition, beyond their bounds."""
        if self._law.positive is None:
            return True
        condition = read_formula(self._law.positive)
        return condition.expressions.evaluate([condition.growth], {**self._fixed, **values}, library)[0] > 0

    def _evaluate(
        self, more: list[int], values: Values, states: Sequence[Any], inputs: Values, library: Any
    ) -> list[Any]:
        known, formula = {**inputs, **self._fixed, **values}, self._formula
        known.update(zip(STATE_NAMES, states, strict=False))
        found = formula.expressions.evaluate([formula.growth, *more], known, library)
        for name in self.covariates:
            found[0] = found[0] + known[self._coefficient(name)] * inputs[name]
        return found

    def _in_table(self, columns: Iterable[Any]) -> GrowthModel:
        """This model, knowing which names in its formula are among these columns."""
        names = [
            name
            for name in self._law.parameters
            if not self._is_named and name not in (self.parameters or {})
        ]
        present = [str(column).strip() for column in columns]
        for name in names:
            alike = [column for column in present if _are_alike(column.casefold(), name.casefold())]
            if alike and name not in alike and len(name) > 1:
                raise InputError(
                    f"The formula has {name!r}, and the table {alike[0]!r}. Spell them alike if it is that column, "
                    "or else rename the parameter."
                )
        found = dataclasses.replace(
            self, columns=[*self.columns, *(name for name in names if name in present)]
        )
        if len(found._free) > MOST_PARAMETERS:
            raise InputError(
                f"The model has {len(found._free)} free parameters, and the limit is {MOST_PARAMETERS}. Fix or "
                "remove some, and check that each covariate is spelt as in the table."
            )
        return found

    def _with_law(self, law: str, k: float | None = None) -> GrowthModel:
        """Another named law, with this model's dynamics, covariates and removals."""
        kept = {self._coefficient(name) for name in self.covariates}
        settings = {name: given for name, given in (self.parameters or {}).items() if name in kept}
        other = dataclasses.replace(self, law=law, parameters=settings, columns=())
        return as_model(other, k if law == "sublinear" else None)


def as_model(model: str | GrowthModel, k: float | None = None) -> GrowthModel:
    """What ``model=`` and ``k=`` mean."""
    model = model if isinstance(model, GrowthModel) else GrowthModel(model)
    if k is None:
        return model
    if model.law != "sublinear":
        raise InputError(
            f"k is the exponent of the sublinear model, and the {model.law} model has none. Leave it out."
        )
    theta = {"fixed": check_number("k", k, above=0, below=1) - 1}
    return dataclasses.replace(model, parameters={**(model.parameters or {}), "theta": theta})


def _are_alike(first: str, second: str) -> bool:
    """The same; or for longer names, the same but for two letters swapped, or one left out."""
    short, long = sorted((first, second), key=len)
    slips = [
        long[:at] + part + long[at + 2 :]
        for at in range(len(long))
        for part in (long[at + 1 : at + 2], long[at : at + 2][::-1])
    ]
    return first == second or (len(short) > 3 and short in slips and not long[-1].isdigit())


def _usual_name(law: Any) -> str:
    """A law's usual name, or else the formula itself."""
    if not isinstance(law, str):
        raise InputError(f"A model is a law's name, a formula or a GrowthModel, not {law!r}.")
    law, names = law.strip(), [*LAWS, *OTHER_NAMES]
    if law in names:
        return OTHER_NAMES.get(law, law)
    # A misspelt name would otherwise pass for a formula with no N: one parameter, or one less another.
    words = re.fullmatch(r"[\w \-–]{3,40}", law) and not re.search(r"\bN\b|\btime\b", law)
    if not law or (words and (did_you_mean(law, names) or " - " not in law)):
        raise InputError(
            f"Unknown model {law!r}.{did_you_mean(law, names)} Choose {listed(map(repr, LAWS), 'or')}; or give a "
            "formula in N, such as 'r - log(1 + b*N)'."
        )
    return law


def _column_names(what: str, given: Any) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else () if given is None else given
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, Mapping) else [None]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} must be names of columns, such as ['rain']. Put the values in the table.")
    return tuple(dict.fromkeys(names))


def _setting(name: str, given: Any) -> dict[str, float]:
    if isinstance(given, numbers.Real):
        given = {"start": given}
    elif isinstance(given, tuple | list) and len(given) == 2:
        given = dict(zip(("lower", "upper"), given, strict=True))
    elif not isinstance(given, Mapping):
        raise InputError(
            f"For the parameter {name!r} give a start, a pair (lower, upper), or a dict such as {{'fixed': 1}}."
        )
    absent = {"start": None, "lower": -math.inf, "upper": math.inf, "fixed": None}
    return {
        key: check_number(f"The {key} value of {name}", value)
        for key, value in given.items()
        if value not in (None, absent[check_choice(f"setting of {name}", key, absent)])
    }


def _with_setting(name: str, own: Parameter, given: Mapping[str, Any]) -> Parameter:
    if "fixed" in given and len(given) > 1:
        raise InputError(f"{name} is fixed, so it takes no start or bounds. Leave those out.")
    if own.fixed is not None and "fixed" not in given:
        raise InputError(
            f"This law fixes {name} at {own.fixed:g}. To estimate it, choose the theta-logistic."
        )
    new = own._replace(**given)
    new = new._replace(lower=max(new.lower, own.lower), upper=min(new.upper, own.upper))
    if new.lower >= new.upper:
        raise InputError(
            f"No {name} lies between {new.lower:g} and {new.upper:g}. Widen its bounds, or fix it."
        )
    for key in given.keys() & {"start", "fixed"}:
        if not new.lower <= given[key] <= new.upper or (given[key] == 0 == own.lower):
            raise InputError(
                f"The {key} value of {name}, {given[key]:g}, must lie between {new.lower:g} and {new.upper:g}."
            )
    return new
