"""The PyMC model of a power law, with or without groups and error in x.

The true x is integrated out, so nothing grows with the number of points. Every normal quantity is sampled
as a standardised departure from an approximation to its conditional posterior. That change of variables is
exact, and removes the funnels that make either usual form of a hierarchy diverge: one where groups have
much data, the other where they have little.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ecofit.fit import sampling

# The rate of the Gamma(2, rate) prior on ν − 1 (Juárez & Steel 2010), and the scale of the half-normal
# priors on how much the logarithm of an SD varies between groups.
NU_RATE = 0.1
LOG_SD_SPREAD = 0.5

_SCALARS = ("prior_mean", "prior_sd", "prior_spread", "prior_sigma", "prior_height", "prior_x", "x_centre")
_BY_GROUP = (
    *("n", "mean_x", "mean_y", "xx", "xy", "known_variance", "error_variance"),
    *("log_sigma", "log_sigma_precision", "log_x_sd", "log_x_sd_precision"),
)
_BY_COVARIATE = ("prior_slopes", "slopes_guess", "slopes_precision", "prior_x_slopes", "x_slopes_precision")


class Structure(NamedTuple):
    """What a compiled model depends on. ``groups`` is 1 for a single line."""

    groups: int
    covariates: int
    student: bool
    x_error: bool


def scatter_about(
    values: Mapping[str, Any], data: Mapping[str, Any], structure: Structure
) -> tuple[Any, Any]:
    """The centre and scale of each y given its measured x, from tensors or from arrays of draws."""
    group = data["group"]
    exponent = values["group_exponent"][..., group]
    departure = data["x"] - values["group_x_mean"][..., group]
    variance = values["group_sigma"][..., group] ** 2 + data["y_variance"]
    if structure.x_error:
        expected = values["x_slopes"] @ data["z_within"] if structure.covariates else 0
        true_variance = values["group_x_sd"][..., group] ** 2
        reliability = true_variance / (true_variance + data["x_variance"])
        departure = expected + reliability * (departure - expected)
        variance = variance + exponent**2 * reliability * data["x_variance"]
    centre = values["group_height"][..., group] + exponent * departure
    return centre + (values["slopes"] @ data["z"] if structure.covariates else 0), variance**0.5


@functools.lru_cache(maxsize=16)
def compiled(structure: Structure) -> tuple[sampling.CompiledModel, tuple[str, ...]]:
    """The model, and the names of the data that it takes."""
    with sampling.quietly():
        import pymc as pm
        from pytensor.graph import ancestors

        with pm.Model() as model:
            builder = _Builder(structure)
            builder.build()
    used = set(ancestors(model.potentials))
    return sampling.compile_model(model), tuple(name for name, data in builder.data.items() if data in used)


class _Data(dict[str, Any]):
    """Placeholders, each made when the model first uses it."""

    def __init__(self, structure: Structure) -> None:
        groups, covariates = structure.groups, structure.covariates
        self.shapes = (
            dict.fromkeys(_SCALARS, ())
            | dict.fromkeys(_BY_GROUP, (groups,))
            | dict.fromkeys(_BY_COVARIATE, (covariates,))
            | dict.fromkeys(("mean_z", "xz"), (covariates, groups))
            | dict.fromkeys(("z", "z_within"), (covariates, 2))
        )

    def __missing__(self, name: str) -> Any:
        import pymc as pm

        placeholder = np.zeros(2, dtype="int32") if name == "group" else np.ones(self.shapes.get(name, (2,)))
        self[name] = pm.Data(name, placeholder)
        return self[name]


class _Builder:
    def __init__(self, structure: Structure) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        self.pm, self.pt = pm, pt
        self.structure, self.data = structure, _Data(structure)
        self.values: dict[str, Any] = {}
        self.log_density: list[Any] = []

    def build(self) -> None:
        pm, pt, data, values = self.pm, self.pt, self.data, self.values
        values["group_x_mean"] = data["mean_x"]
        if self.structure.x_error:
            self._true_x()
        self._lines()
        centre, scale = scatter_about(values, data, self.structure)
        if self.structure.student:
            excess = 10 * pt.exp(self._free("nu"))
            self.log_density.append(2 * pt.log(excess) - NU_RATE * excess)
            scatter = pm.StudentT.dist(self._keep("nu", 1 + excess), mu=centre, sigma=scale)
        else:
            scatter = pm.Normal.dist(centre, scale)
        self.log_density.append(pm.logp(scatter, data["y"]))
        pm.Potential("log_density", sum(pt.sum(term) for term in self.log_density))

    def _lines(self) -> None:
        data, values = self.data, self.values
        sigma = self._group_sds("sigma", data["prior_sigma"])
        noise = sigma**2 + data["known_variance"]
        mean_y, xy = data["mean_y"], data["xy"]
        if self.structure.covariates:
            about = data["slopes_guess"], data["slopes_precision"]
            slopes = self._normal("slopes", 0, data["prior_slopes"], *about, size=self.structure.covariates)
            mean_y, xy = mean_y - slopes @ data["mean_z"], xy - slopes @ data["xz"]
        prior = data["prior_mean"], data["prior_sd"]
        exponents = self._by_group(
            "exponent", *prior, data["prior_spread"], xy / data["xx"], data["xx"] / noise
        )
        heights = mean_y + exponents * (values["group_x_mean"] - data["mean_x"])
        offsets = values["group_x_mean"] - data["x_centre"]
        self._by_group(
            "height", 0, data["prior_height"], data["prior_height"], heights, data["n"] / noise, offsets
        )

    def _true_x(self) -> None:
        data, count = self.data, self.structure.covariates
        x_sd = self._group_sds("x_sd", data["prior_x"])
        precision = data["n"] / (x_sd**2 + data["error_variance"])
        means = self._by_group("x_mean", 0, data["prior_x"], data["prior_x"], data["mean_x"], precision)
        centre = means[data["group"]]
        if count:
            slopes = self._normal(
                "x_slopes", 0, data["prior_x_slopes"], 0, data["x_slopes_precision"], size=count
            )
            centre = centre + slopes @ data["z_within"]
        variance = x_sd[data["group"]] ** 2 + data["x_variance"]
        self.log_density.append(-((data["x"] - centre) ** 2 / variance + self.pt.log(variance)) / 2)

    def _by_group(
        self,
        name: str,
        mean: Any,
        sd: Any,
        spread_scale: Any,
        guess: Any,
        precision: Any,
        offsets: Any = None,
    ) -> Any:
        """A value a group, normal about a common one, or about a line in ``offsets``."""
        count = self.structure.groups
        if count == 1:
            return self._keep(f"group_{name}", self._normal(name, mean, sd, guess[0], precision[0])[None])
        spread = self._positive(f"{name}_sd", spread_scale, 0.2)
        weights = precision / (1 + precision * spread**2)
        trend = 0
        if offsets is not None:
            centred = offsets - weights @ offsets / weights.sum()
            information = weights @ centred**2 + 1e-9
            about = (weights * centred) @ guess / information, information
            trend = offsets * self._normal(
                "exponent_between", self.data["prior_mean"], self.data["prior_sd"], *about
            )
        common = self._normal(name, mean, sd, weights @ (guess - trend) / weights.sum(), weights.sum())
        return self._normal(f"group_{name}", common + trend, spread, guess, precision, size=count)

    def _group_sds(self, name: str, scale: Any) -> Any:
        """An SD a group, lognormal about a typical one."""
        pt, count = self.pt, self.structure.groups
        guess, precision = self.data[f"log_{name}"], self.data[f"log_{name}_precision"]
        if count == 1:
            return self._keep(f"group_{name}", self._positive(name, scale, pt.exp(guess[0]))[None])
        spread = self._positive(f"log_{name}_sd", LOG_SD_SPREAD, 0.2)
        weights = precision / (1 + precision * spread**2)
        typical = self._positive(
            name, scale, pt.exp(weights @ guess / weights.sum()), (1 + weights.sum()) ** -0.5
        )
        logs = self._normal(f"log_group_{name}", pt.log(typical), spread, guess, precision, size=count)
        return self._keep(f"group_{name}", pt.exp(logs))

    def _normal(
        self, name: str, mean: Any, sd: Any, guess: Any, precision: Any, size: int | None = None
    ) -> Any:
        """A normal variable, of which the data say roughly ``guess``, with this ``precision``."""
        gain = 1 + precision * sd**2
        standardised = precision * sd * (guess - mean) / gain + self._free(name, size) / gain**0.5
        self.log_density.append(-(standardised**2 + self.pt.log(gain)) / 2)
        return self._keep(name, mean + sd * standardised)

    def _positive(self, name: str, scale: Any, guess: Any, width: Any = 1.0) -> Any:
        """A half-normal variable, whose logarithm is about ``width`` from that of ``guess``."""
        value = guess * self.pt.exp(width * self._free(name))
        self.log_density.append(self.pt.log(value * width) - (value / scale) ** 2 / 2)
        return self._keep(name, value)

    def _free(self, name: str, size: int | None = None) -> Any:
        return self.pm.Flat(f"free_{name}", shape=() if size is None else (size,))

    def _keep(self, name: str, value: Any) -> Any:
        self.values[name] = self.pm.Deterministic(name, value)
        return self.values[name]
