"""The priors, and the scale on which each is normal."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ecofit.core.checks import check_choice, check_number
from ecofit.core.records import Record
from ecofit.errors import InputError
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.load.census.records import Census

NORMAL, LOGNORMAL = ("mean", "sd"), ("median", "log_sd")

_K_SPREAD_IN_SDS = 2.0
_BY_KIND = {"power": (0.5, 2.0), "ratio": (1.0, 1.0)}
# A number's prior: normal with an SD of so many times its natural size, or else lognormal with this SD.
_NUMBER_SD, _NUMBER_LOG_SD = 2.5, 2.0
# Defaults for one usual interval, and the power of time in their units.
_PER_INTERVAL = {"alpha_median": 1.0, "sigma_median": 0.5}
_PER_STEP_LIMITS: dict[str, Any] = {"at_least": 1e-6, "at_most": 100}
_LIMITS: dict[str, dict[str, float]] = {
    "theta_mean": {"at_least": -10, "at_most": 10},
    "theta_sd": {"at_least": 1e-3, "at_most": 10},
    "alpha_median": {"at_least": 1e-15, "at_most": 1e15},
    "alpha_log_sd": {"at_least": 1e-3, "at_most": 5},
    "K_median": {"above": 0},
    "K_log_sd": {"at_least": 1e-12, "at_most": 1000},
    "sigma_median": {"at_least": 1e-15, "at_most": 1e15},
    "sigma_log_sd": {"at_least": 1e-2, "at_most": 5},
    "tau_median": {"at_least": 1e-6, "at_most": 100},
    "tau_log_sd": {"at_least": 1e-2, "at_most": 5},
    "rate_sd": {"above": 0},
}


class Prior(NamedTuple):
    """Normal on the working scale, and cut off there at ``lower`` and ``upper``.

    That scale is the parameter itself or, if it has a ``sign``, the natural log of its size.
    """

    mean: float
    sd: float
    sign: int = 0
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def is_cut(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper)

    def between(self, lower: float, upper: float) -> Prior:
        """Cut off at these values of the parameter."""
        if self.sign:
            sizes = sorted([self.sign * lower, self.sign * upper])
            lower, upper = (math.log(size) if size > 0 else -math.inf for size in sizes)
        return self._replace(lower=lower, upper=upper)

    def to_working(self, values: Any) -> Any:
        return np.log(self.sign * values) if self.sign else values

    def from_working(self, values: Any) -> Any:
        return self.sign * np.exp(np.clip(values, -700, 700)) if self.sign else values

    def limits(self, quantile: Callable[[Any], Any], level: float) -> list[float]:
        """The parameter's median and interval, from a quantile function on the working scale."""
        median, *ends = self.from_working(
            quantile(np.array([0.5, (1 - level) / 2, (1 + level) / 2]))
        ).tolist()
        return [median, *sorted(ends)]

    def quantile(self, share: Any) -> Any:
        return self._cut().ppf(share) if self.is_cut else self.mean + self.sd * ndtri(share)

    def cdf(self, value: Any) -> Any:
        return self._cut().cdf(value) if self.is_cut else ndtr((value - self.mean) / self.sd)

    def moments(self) -> tuple[float, float]:
        return (float(self._cut().mean()), float(self._cut().std())) if self.is_cut else (self.mean, self.sd)

    def _cut(self) -> Any:
        from scipy import stats

        ends = ((end - self.mean) / self.sd for end in (self.lower, self.upper))
        return stats.truncnorm(*ends, self.mean, self.sd)


class GrowthPriors(Record):
    """Independent priors for the growth models: normal for θ and the rate, lognormal for the rest.

    The defaults are weakly informative and the same in any unit of abundance. θ's is centred midway
    between 0 and 1, so θ < 0 and θ ≥ 1 are equally probable beforehand (40% each).

    In continuous time, rates and σ are per unit of time. ``alpha_median`` and ``sigma_median``, if None or left at
    their defaults, are then converted from those defaults for the usual interval between censuses.

    Attributes
    ----------
    theta_mean, theta_sd
        By default 95% of the prior lies between −3.4 and 4.4.
    alpha_median, alpha_log_sd
        The return rate per time step, and the SD of its natural log: by default 0.07 to 3.5.
    K_median, K_log_sd
        By default the geometric mean of the positive counts, and twice the SD of their logs.
    sigma_median, sigma_log_sd
        Process noise: by default 0.02 to 2.9.
    tau_median, tau_log_sd
        Counting error, by default like process noise, so that neither is favoured. For negative-binomial
        counts this is the prior of 1/√dispersion.
    rate_sd
        For the exponential model's rate, whose prior mean is 0. By default the root mean square of the
        observed growth rates.
    others
        The priors of any other parameter, such as ``b``: ``b_mean`` and ``b_sd`` for a normal, or ``b_median``
        and ``b_log_sd`` for a lognormal. In a dict given as ``priors=``, these stand beside the fields.

    Examples
    --------
    >>> GrowthPriors(theta_mean=1, theta_sd=0.5, K_median=1200, K_log_sd=0.2).alpha_median
    0.5
    """

    theta_mean: float = 0.5
    theta_sd: float = 2.0
    alpha_median: float | None = 0.5
    alpha_log_sd: float = 1.0
    K_median: float | None = None
    K_log_sd: float | None = None
    sigma_median: float | None = 0.25
    sigma_log_sd: float = 1.25
    tau_median: float = 0.25
    tau_log_sd: float = 1.25
    rate_sd: float | None = None
    others: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        for name, limits in _LIMITS.items():
            value = getattr(self, name)
            if value is not None or (getattr(GrowthPriors, name) is not None and name not in _PER_INTERVAL):
                object.__setattr__(self, name, check_number(name, value, **limits))
        if self.others is not None:
            if not isinstance(self.others, Mapping):
                raise InputError("others must be a dict, such as {'b_mean': 0, 'b_sd': 1}.")
            checked = {
                key: check_number(key, value, above=0 if str(key).endswith("_sd") else None)
                for key, value in self.others.items()
            }
            object.__setattr__(self, "others", checked)

    def _setting(self, model: GrowthModel, name: str, word: str) -> float | None:
        key = f"{name}_{word}"
        return getattr(self, key) if _is_field(model, key) else (self.others or {}).get(key)

    def _normal(self, name: str) -> tuple[float, float]:
        """The mean and SD on the working scale, of a parameter that has fields. They must have been filled in."""
        if name in ("theta", "rate"):
            mean = self.theta_mean if name == "theta" else (self.others or {}).get("rate_mean", 0.0)
            return mean, getattr(self, f"{name}_sd")
        if name == "dispersion":
            return -2 * math.log(self.tau_median), 2 * self.tau_log_sd
        return math.log(getattr(self, f"{name}_median")), getattr(self, f"{name}_log_sd")

    def _log_density(self, name: str, working: Any) -> Any:
        mean, sd = self._normal(name)
        return -0.5 * ((working - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))

    def _of(self, model: GrowthModel, name: str) -> Prior:
        """Any parameter's prior, before its bounds. The defaults must have been filled in."""
        if name not in model._parameters:
            return Prior(*self._normal(name), sign=1)
        words = family(self, model, name) or NORMAL
        middle, sd = (self._setting(model, name, word) or 0.0 for word in words)
        return (
            Prior(middle, sd) if words == NORMAL else Prior(math.log(abs(middle)), sd, int(np.sign(middle)))
        )


Priors = GrowthPriors | Mapping[str, float] | None


def check_priors(priors: Any, model: GrowthModel) -> GrowthPriors:
    """What ``priors=`` means for this model."""
    unused: Iterable[str] = _LIMITS if model._is_nested else ()
    if isinstance(priors, GrowthPriors):
        changed = {
            key: vars(priors)[key]
            for key in _LIMITS
            if vars(priors)[key] not in (getattr(GrowthPriors, key), None)
        }
        priors, unused = changed | dict(priors.others or {}), _LIMITS
    if not isinstance(priors, Mapping | None):
        raise InputError(
            f"priors must be a GrowthPriors or a dict of settings, not a {type(priors).__name__}."
        )
    known = [f"{name}_{word}" for name in model._free for words in _families(model, name) for word in words]
    known += [f"{name}_{word}" for name in ("sigma", "tau") for word in LOGNORMAL]
    for key in priors or {}:
        check_choice("prior setting", key, dict.fromkeys([*known, *unused]))
    unset = GrowthPriors(alpha_median=None, sigma_median=None) if model._is_continuous else GrowthPriors()
    checked = _with_settings(unset, model, priors or {})
    for key in () if model._is_continuous else _PER_INTERVAL:
        check_number(key, getattr(checked, key), **_PER_STEP_LIMITS)
    for name in model._free:
        median, signed = checked._setting(model, name, "median"), model._parameters[name].kind == "number"
        if median is not None and family(checked, model, name) == LOGNORMAL and not (signed and median):
            check_number(f"{name}_median", median, above=0)
    return checked


def family(priors: GrowthPriors, model: GrowthModel, name: str) -> tuple[str, str] | None:
    """``NORMAL`` or ``LOGNORMAL``; None for a number whose prior is left to the data."""
    possible = _families(model, name)
    given = [words for words in possible if any(priors._setting(model, name, w) is not None for w in words)]
    if len(given) > 1:
        raise InputError(
            f"{name} has two priors. Give {name}_mean and {name}_sd for a normal, or {name}_median and "
            f"{name}_log_sd for a lognormal."
        )
    return possible[0] if len(possible) == 1 else next(iter(given), None)


def with_defaults(
    priors: GrowthPriors, model: GrowthModel, census: Census, rough: Callable[[], Mapping[str, Any]]
) -> GrowthPriors:
    """``rough`` gives each parameter's ``RoughParameter``, and is called only if a number needs it."""
    positive = census.abundance > 0
    times, interval = (
        (census.time, census._usual_interval()) if model._is_continuous else (np.cumsum(census.gap), 1)
    )
    logs, steps = np.log(census.abundance[positive]), times[positive]
    scaled = {key: getattr(GrowthPriors, key) / interval**power for key, power in _PER_INTERVAL.items()}
    priors = dataclasses.replace(priors, **{key: getattr(priors, key) or scaled[key] for key in scaled})
    by_kind = _BY_KIND | {
        "rate": (scaled["alpha_median"], GrowthPriors.alpha_log_sd),
        "abundance": (math.exp(logs.mean()), min(_K_SPREAD_IN_SDS * logs.std(), 1000) or 1.0),
    }
    rate_sd = math.sqrt(np.mean((np.diff(logs) / np.diff(steps)) ** 2)) if logs.size > 1 else 0.0
    filled: dict[str, Any] = {}
    if model._is_named:
        own = dict(zip(("K_median", "K_log_sd"), by_kind["abundance"], strict=True), rate_sd=rate_sd or 1.0)
        filled = {key: value for key, value in own.items() if getattr(priors, key) is None}
    for name in model._free:
        words, kind = family(priors, model, name), model._parameters[name].kind
        if _is_field(model, f"{name}_{(words or NORMAL)[1]}") or (
            words and all(priors._setting(model, name, word) is not None for word in words)
        ):
            continue
        if kind == "number":
            estimate, scale, sign = rough()[name]
            words = words or (LOGNORMAL if sign and name not in model._linear else NORMAL)
            size = max(scale, abs(estimate))
            usual = (0.0, _NUMBER_SD * size) if words == NORMAL else ((sign or 1) * scale, _NUMBER_LOG_SD)
        else:
            usual = by_kind[kind]
        for word, value in zip(words or NORMAL, usual, strict=True):
            if priors._setting(model, name, word) is None:
                filled[f"{name}_{word}"] = value
    return _with_settings(priors, model, filled)


def _families(model: GrowthModel, name: str) -> list[tuple[str, str]]:
    kind = model._parameters[name].kind
    if kind == "power" or _is_field(model, f"{name}_sd"):
        return [NORMAL]
    return [NORMAL, LOGNORMAL] if kind == "number" else [LOGNORMAL]


def _is_field(model: GrowthModel, key: str) -> bool:
    """A formula's ``alpha`` or ``K`` may mean anything, so the named laws' defaults are not for it."""
    return key in _LIMITS and (model._is_named or key.split("_")[0] not in model._parameters)


def _with_settings(priors: GrowthPriors, model: GrowthModel, settings: Mapping[str, Any]) -> GrowthPriors:
    fields = {key: value for key, value in settings.items() if _is_field(model, key)}
    others = {**(priors.others or {}), **{key: value for key, value in settings.items() if key not in fields}}
    return dataclasses.replace(priors, **fields, others=others or None)
