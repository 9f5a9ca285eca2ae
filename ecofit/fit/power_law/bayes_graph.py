"""The power law as an ordinary PyMC model, for users to extend. The kernel has the same density."""

from __future__ import annotations

from typing import Any

from ecofit.fit.power_law import bayes_kernel as kernel
from ecofit.fit.power_law.bayes_data import Arrays, x_origin
from ecofit.fit.power_law.points import Floats, Points
from ecofit.fit.power_law.regression import Groups
from ecofit.fit.sampling import quietly

with quietly():
    import pymc as pm
    import pytensor.tensor as pt


def pymc_model(arrays: Arrays, points: Points, groups: Groups, coords: dict[str, Any]) -> Any:
    """``height`` is log10 y at the centre of the data, and ``x_mean`` that of true log10 x, each less its mean."""
    _, x, _, x_variance, y_variance = arrays.points[: kernel.Z]
    priors, count, at = arrays.priors, len(points.covariates), groups.codes
    z, z_within = arrays.points[kernel.Z :].reshape(2, count, x.size)
    effects, x_error = arrays.terms[kernel.SLOPES :], x_variance.any()

    with pm.Model(coords={name: labels for name, labels in coords.items() if len(labels)}) as built:
        exponent = _varying("exponent", priors[kernel.EXPONENT])
        sigma = _varying("sigma", priors[kernel.LOG_SIGMA])
        x_mean = _varying("x_mean", priors[kernel.X_MEAN]) if x_error else pt.constant(groups.mean(x))
        between = 0
        if groups.count > 1:
            between = pm.Normal("exponent_between", *arrays.terms[kernel.BETWEEN, : kernel.CENTRE])
        height = _varying("height", priors[kernel.HEIGHT], between * x_mean)
        beta = _effects("beta", effects[:count])
        centre = built["height"] - built["exponent"] * x_origin(points, groups)
        centre -= built["exponent"] * x_mean[0] if groups.count == 1 else 0
        pm.Deterministic("log10_intercept", points.y.mean() + centre - beta @ points.covariates.mean(axis=1))

        departure, variance = x - x_mean[at], sigma[at] ** 2 + y_variance
        if x_error:
            # The true x is integrated out, which leaves y given the measured x.
            true_variance = _varying("x_sd", priors[kernel.LOG_X_SD])[at] ** 2
            shift = _effects("x_slopes", effects[count:]) @ z_within
            mean = x_origin(points, groups) + x_mean[at] + shift
            pm.Normal("log10_x", mean, pt.sqrt(true_variance + x_variance), observed=points.x, dims="point")
            reliability = true_variance / (true_variance + x_variance)
            departure = shift + reliability * (departure - shift)
            variance += exponent[at] ** 2 * reliability * x_variance
        expected = pm.Data("extra_log10_y", 0 * x, dims="point") + points.y.mean() + height[at]
        expected = pm.Deterministic(
            "expected_log10_y", expected + exponent[at] * departure + beta @ z, dims="point"
        )
        seen = {"mu": expected, "sigma": pt.sqrt(variance), "observed": points.y, "dims": "point"}
        if arrays.terms[kernel.NU, kernel.SD]:
            nu = pm.Deterministic("nu", 1 + pm.Gamma("nu_less_1", 2, kernel.NU_RATE))
            pm.StudentT("log10_y", nu, **seen)
        else:
            pm.Normal("log10_y", **seen)
    return built


def _varying(name: str, prior: Floats, trend: Any = 0) -> Any:
    """A quantity's value in each group, around a typical one. An SD varies on the log scale."""
    scale = prior[kernel.SCALE]
    typical = pm.HalfNormal(name, scale) if scale else pm.Normal(name, prior[kernel.MEAN], prior[kernel.SD])
    if "group" not in pm.modelcontext(None).coords:
        return typical[None]
    label = "between_sd" if name == "height" else f"{name}_log_sd" if scale else f"{name}_sd"
    spread = pm.HalfNormal(label, prior[kernel.SPREAD])
    # A group's centre is well known and its slope and scatter are not, so they need different coordinates.
    if name in ("height", "x_mean"):
        return pm.Normal(f"group_{name}", typical + trend, spread, dims="group")
    offsets = spread * pm.Normal(f"{name}_offsets", dims="group")
    return pm.Deterministic(
        f"group_{name}", typical * pt.exp(offsets) if scale else typical + offsets, dims="group"
    )


def _effects(name: str, priors: Floats) -> Any:
    """Without covariates it is empty, so that its products are 0."""
    sds = priors[:, kernel.SD]
    return pm.Normal(name, priors[:, kernel.MEAN], sds, shape=sds.size, dims="covariate") if sds.size else sds
