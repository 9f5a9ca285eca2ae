"""The fast path for exact counts under the nested laws: any number of series at once, as columns."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtri, fdtri

from ecofit.core.flags import join_flags
from ecofit.core.parallel import map_chunks
from ecofit.fit.growth.flags import FAR_FROM_DATA, GROWTH_FLAGS, IMPLAUSIBLE_SPAN
from ecofit.fit.growth.likelihoods.transitions import ROUNDING, refusal
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.laws import THETA_LIMIT
from ecofit.load.census.records import Floats, Ints, Transitions

Columns = dict[str, Any]

_SERIES_A_CHUNK = 420


def rss_factor(freedom: Any, level: float) -> Any:
    """The multiple of the least RSS that bounds a profile interval."""
    distinct, index = np.unique(freedom, return_inverse=True)
    with np.errstate(all="ignore"):
        return (1 + fdtri(1, distinct, level) / distinct)[index]


def estimate(
    transitions: Transitions,
    model: GrowthModel,
    level: float,
    *,
    problems: Any = None,
    uneven: Any = False,
    theta_factor: float | None = None,
    **batch: Any,
) -> Columns:
    """Every estimate, limit and flag. A series that cannot be fitted has NaN, and a ``reason``.

    ``theta_factor`` replaces the F distribution's cut-off in the interval for θ.
    """
    x, growth, _, offsets = transitions
    n, parameters, theta = np.diff(offsets), len(model._free), model._fixed.get("theta")
    low, high = _each(np.minimum, x, offsets), _each(np.maximum, x, offsets)
    reason = _refusals(transitions, low, high, model)
    if problems is not None:
        reason = np.where(problems == "", reason, problems)
    fitted = reason == ""
    freedom = np.where(fitted, n - parameters, np.nan)
    mean_growth = _each(np.add, growth, offsets) / n
    total_squares = _each(np.add, (growth - np.repeat(mean_growth, n)) ** 2, offsets)
    factors = rss_factor(freedom, level)

    with np.errstate(all="ignore"):
        if model.law == "exponential":
            found = _constant_growth(np.where(fitted, mean_growth, np.nan), total_squares, n, factors)
        else:
            found = search(transitions, theta, factors, **batch)
            if theta_factor is not None:
                calibrated = search(transitions, theta, np.full(n.size, theta_factor))
                found |= {name: calibrated[name] for name in ("theta_lower", "theta_upper", "pieces")}
            found |= {f"K{end}": np.exp(found[f"log_K{end}"]) for end in ("", "_lower", "_upper")}
            found |= _sublinear_parameters(found, model.law)
        rss = found["rss"]
        distinct, index = np.unique(freedom, return_inverse=True)
        found["sigma"] = np.sqrt(rss / n)
        found["sigma_lower"] = np.sqrt(rss / chdtri(distinct, (1 - level) / 2)[index])
        found["sigma_upper"] = np.sqrt(rss / chdtri(distinct, (1 + level) / 2)[index])
        found["loglik"] = -n / 2 * (np.log(2 * np.pi * rss / n) + 1)
        spare = np.where(n > parameters + 2, n - parameters - 2, np.nan)
        found["aicc"] = -2 * found["loglik"] + 2 * (parameters + 1) * n / spare

    ends = x + growth
    span = np.fmax(high, _each(np.maximum, ends, offsets)) - np.fmin(low, _each(np.minimum, ends, offsets))
    raised = {
        "implausible_values": span > np.log(IMPLAUSIBLE_SPAN),
        "exact_fit": rss < 1e-12 * total_squares,
        "aicc_undefined": np.isnan(spare),
        "uneven_steps": uneven,
    }
    if model.law != "exponential":
        raised |= _curve_flags(found, low, high)
    return found | {"n": n, "reason": reason, "flags": _flag_cells(raised, fitted)}


def search(transitions: Transitions, theta: float | None, factors: Floats, **batch: Any) -> Columns:
    """The kernel's columns; see ``kernel.fit_lines``."""
    from ecofit.fit.growth.engines.maximum.kernel import COLUMNS

    x, growth, _, offsets = transitions
    tasks = []
    for first in range(0, factors.size, _SERIES_A_CHUNK):
        own = offsets[first : first + _SERIES_A_CHUNK + 1]
        rows = slice(own[0], own[-1])
        tasks.append((x[rows], growth[rows], own - own[0], theta, factors[first : first + _SERIES_A_CHUNK]))
    batch = batch or {"workers": 1, "progress": False}
    chunks = map_chunks(_search_chunk, tasks, label="Fitting", threads=True, **batch)
    # Contiguous columns: some NumPy versions round exp of strided ones by where they lie in memory.
    return dict(zip(COLUMNS, np.concatenate(chunks).T.copy(), strict=True))


def _search_chunk(x: Floats, growth: Floats, offsets: Ints, theta: float | None, factors: Floats) -> Any:
    from ecofit.fit.growth.engines.maximum.kernel import fit_lines

    # Copies are writable, so arrays that came over a network do not cause a second compilation.
    return fit_lines(
        x.copy(), growth.copy(), offsets.copy(), np.nan if theta is None else theta, factors.copy()
    )


def _each(reduction: np.ufunc, values: Any, offsets: Ints) -> Floats:
    """One value a series; NaN for an empty one."""
    filled = np.diff(offsets) > 0
    result = np.full(filled.size, np.nan)
    if filled.any():
        result[filled] = reduction.reduceat(values, offsets[:-1][filled])
    return result


def _refusals(transitions: Transitions, low: Floats, high: Floats, model: GrowthModel) -> Any:
    x, growth, _, offsets = transitions
    n = np.diff(offsets)
    between = (x > np.repeat(low + ROUNDING, n)) & (x < np.repeat(high - ROUNDING, n))
    distinct = 1 + (high - low > ROUNDING).astype(int) + (_each(np.logical_or, between, offsets) > 0)
    steady = _each(np.maximum, growth, offsets) - _each(np.minimum, growth, offsets) < ROUNDING
    cases, index = np.unique(np.minimum(n, 9) * 8 + distinct * 2 + steady, return_inverse=True)
    reasons = [refusal(model, case // 8, case % 8 // 2, steady=case % 2) for case in cases.tolist()]
    return np.array(reasons, dtype=object)[index]


def _constant_growth(rate: Floats, squares: Floats, n: Ints, factors: Floats) -> Columns:
    reach = np.sqrt((factors - 1) * squares / n)
    flat = np.where(np.isnan(rate), np.nan, 0.0)
    line = {"intercept": rate, "slope": flat, "centre": flat, "rss": squares + flat}
    return line | {"rate": rate, "rate_lower": rate - reach, "rate_upper": rate + reach}


def _sublinear_parameters(found: Columns, law: str) -> Columns:
    theta = np.where((found["theta"] >= -1) & (found["theta"] < 0), found["theta"], np.nan)
    ends = ("", "_lower", "_upper") if law == "sublinear" else ("",)
    return {f"k{end}": theta + 1 for end in ends} | {f"z{end}": found[f"alpha{end}"] / -theta for end in ends}


def _curve_flags(found: Columns, low: Floats, high: Floats) -> Columns:
    margin = np.log(FAR_FROM_DATA)
    return {
        "no_equilibrium": np.isnan(found["alpha"]),
        "theta_at_bound": np.abs(found["theta"]) >= THETA_LIMIT,
        "open_interval": (found["theta_lower"] <= -THETA_LIMIT) | (found["theta_upper"] >= THETA_LIMIT),
        "split_interval": found["pieces"] > 1,
        "extrapolated_K": (found["log_K"] < low - margin) | (found["log_K"] > high + margin),
        "overcompensation": found["alpha"] > 2,
    }


def _flag_cells(raised: Columns, fitted: Any) -> Any:
    bits = sum((raised.get(code, False) & fitted) << place for place, code in enumerate(GROWTH_FLAGS))
    patterns, index = np.unique(bits, return_inverse=True)
    cells = [
        join_flags(c for place, c in enumerate(GROWTH_FLAGS) if bit >> place & 1) for bit in patterns.tolist()
    ]
    return np.array(cells, dtype=object)[index]
