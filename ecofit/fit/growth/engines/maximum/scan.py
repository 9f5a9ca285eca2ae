"""The fast path for exact counts under the nested laws: any number of series at once, as columns."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtri, fdtri

from ecofit.core.flags import join_flags
from ecofit.core.parallel import map_chunks
from ecofit.fit.criteria import aicc
from ecofit.fit.growth.flags import (
    FAR_FROM_DATA,
    GROWTH_FLAGS,
    IMPLAUSIBLE_SPAN,
    doubts_of_gaps,
    dynamics_matter,
)
from ecofit.fit.growth.likelihoods.transitions import ROUNDING, refusal
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.laws import THETA_LIMIT
from ecofit.fit.growth.results.residuals import is_autocorrelated
from ecofit.load.census.records import Census, Censuses, Floats, Ints, Transitions, each_series, has_gone

Columns = dict[str, Any]

_SERIES_A_CHUNK = 420
# One series up to this length is fitted in milliseconds, where compiling would take seconds.
_MOST_UNCOMPILED = 5000


def rss_factor(freedom: Any, level: float) -> Any:
    """The multiple of the least RSS that bounds a profile interval."""
    distinct, index = np.unique(freedom, return_inverse=True)
    with np.errstate(all="ignore"):
        return (1 + fdtri(1, distinct, level) / distinct)[index]


def estimate(
    counts: Census | Censuses,
    model: GrowthModel,
    level: float,
    *,
    bridged: bool = False,
    theta_factor: float | None = None,
    **batch: Any,
) -> Columns:
    """Every estimate, limit and flag. A series that cannot be fitted has NaN, and a ``reason``.

    Only the exponential model can be ``bridged`` over gaps. ``theta_factor`` replaces the F distribution's cut-off in
    the interval for θ.
    """
    x, growth, start, offsets = transitions = counts._transitions(bridged=bridged)
    n, parameters, theta = np.diff(offsets), len(model._free), model._fixed.get("theta")
    low, high, gap = (
        each_series(np.minimum, x, offsets),
        each_series(np.maximum, x, offsets),
        counts.gap[start + 1],
    )
    reason = _refusals(transitions._replace(growth=growth / gap), low, high, model)
    if isinstance(counts, Censuses):
        problems = counts.about["problem"].to_numpy(dtype=object)
        reason = np.where(problems == "", reason, problems)
    fitted, elapsed = reason == "", each_series(np.add, gap, offsets)
    freedom = np.where(fitted, n - parameters, np.nan)
    mean_growth = each_series(np.add, growth, offsets) / elapsed
    total_squares = each_series(np.add, (growth - np.repeat(mean_growth, n) * gap) ** 2 / gap, offsets)
    factors = rss_factor(freedom, level)

    with np.errstate(all="ignore"):
        if model.law == "exponential":
            found = _constant_growth(np.where(fitted, mean_growth, np.nan), total_squares, elapsed, factors)
        else:
            alone = not isinstance(counts, Censuses) and x.size <= _MOST_UNCOMPILED
            found = search(transitions, theta, factors, alone=alone, **batch)
            if theta_factor is not None:
                calibrated = search(transitions, theta, np.full(n.size, theta_factor), alone=alone)
                found |= {name: calibrated[name] for name in ("theta_lower", "theta_upper", "pieces")}
            found |= {f"K{end}": np.exp(found[f"log_K{end}"]) for end in ("", "_lower", "_upper")}
            found |= _sublinear_parameters(found, model.law)
        rss = found["rss"]
        distinct, index = np.unique(freedom, return_inverse=True)
        found["sigma"] = np.sqrt(rss / n)
        found["sigma_lower"] = np.sqrt(rss / chdtri(distinct, (1 - level) / 2)[index])
        found["sigma_upper"] = np.sqrt(rss / chdtri(distinct, (1 + level) / 2)[index])
        found["loglik"] = -n / 2 * (np.log(2 * np.pi * rss / n) + 1)
        found["loglik"] -= each_series(np.add, np.log(gap), offsets) / 2 if bridged else 0
        found["aicc"] = aicc(found["loglik"], parameters + 1, n)

    ends = x + growth
    span = np.fmax(high, each_series(np.maximum, ends, offsets)) - np.fmin(
        low, each_series(np.minimum, ends, offsets)
    )
    raised = {
        "implausible_values": span > np.log(IMPLAUSIBLE_SPAN),
        "exact_fit": rss < 1e-12 * total_squares,
        "aicc_undefined": np.isnan(found["aicc"]),
        "uneven_steps": counts.about["uneven"].to_numpy() if isinstance(counts, Censuses) else counts.uneven,
        "died_out": has_gone(counts),
    } | ({} if bridged else doubts_of_gaps(counts, transitions))
    raised["autocorrelated"] = _autocorrelated(transitions, gap, found) & ~raised["exact_fit"]
    if model.law != "exponential":
        raised |= _curve_flags(found, low, high)
    return found | {"n": n, "reason": reason, "flags": _flag_cells(raised, fitted)}


def search(
    transitions: Transitions, theta: float | None, factors: Floats, *, alone: bool = False, **batch: Any
) -> Columns:
    """The kernel's columns; see ``kernel.fit_lines``. For a series ``alone`` nothing is compiled."""
    from ecofit.fit.growth.engines.maximum.kernel import COLUMNS, fit_one_line

    x, growth, _, offsets = transitions
    if alone:
        row = fit_one_line(x, growth, offsets, np.nan if theta is None else theta, factors)
        return dict(zip(COLUMNS, row.T.copy(), strict=True))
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


def _refusals(transitions: Transitions, low: Floats, high: Floats, model: GrowthModel) -> Any:
    x, growth, _, offsets = transitions
    n = np.diff(offsets)
    between = (x > np.repeat(low + ROUNDING, n)) & (x < np.repeat(high - ROUNDING, n))
    distinct = 1 + (high - low > ROUNDING).astype(int) + (each_series(np.logical_or, between, offsets) > 0)
    steady = each_series(np.maximum, growth, offsets) - each_series(np.minimum, growth, offsets) < ROUNDING
    cases, index = np.unique(np.minimum(n, 9) * 8 + distinct * 2 + steady, return_inverse=True)
    reasons = [refusal(model, case // 8, case % 8 // 2, steady=case % 2) for case in cases.tolist()]
    return np.array(reasons, dtype=object)[index]


def _constant_growth(rate: Floats, squares: Floats, elapsed: Floats, factors: Floats) -> Columns:
    reach = np.sqrt((factors - 1) * squares / elapsed)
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
        "overcompensation": found["alpha_lower"] > 2,
        "dynamics_matter": dynamics_matter(
            found["theta"], found["theta_lower"], found["theta_upper"], alpha=found["alpha"]
        ),
    }


@np.errstate(all="ignore")
def _autocorrelated(transitions: Transitions, gap: Floats, found: Columns) -> Any:
    """The one check of residuals that costs next to nothing. The arithmetic is in place, to keep it so."""
    x, growth, start, offsets = transitions
    n = np.diff(offsets)
    if "theta" in found:
        theta = np.where(found["theta"] == 0, 1e-30, found["theta"])
        residual = x - np.repeat(found["centre"], n)
        residual *= np.repeat(theta, n)
        np.expm1(residual, out=residual)
        residual *= np.repeat(found["slope"] / theta, n)
        residual += np.repeat(found["intercept"], n)
        residual -= growth
    else:
        residual = (np.repeat(found["rate"], n) * gap - growth) / np.sqrt(gap)
    # No transition starts at a series' last count, so none is followed by the next series' first.
    follows = np.append(np.diff(start) == 1, False)[: x.size]
    residual[:-1] *= residual[1:] * follows[:-1]
    residual[-1:] = 0
    correlation = each_series(np.add, residual, offsets) / found["rss"]
    return is_autocorrelated(correlation, n, each_series(np.add, follows, offsets))


def _flag_cells(raised: Columns, fitted: Any) -> Any:
    bits = sum((raised[code] & fitted) << place for place, code in enumerate(GROWTH_FLAGS) if code in raised)
    patterns, index = np.unique(bits, return_inverse=True)
    cells = [
        join_flags(c for place, c in enumerate(GROWTH_FLAGS) if bit >> place & 1) for bit in patterns.tolist()
    ]
    return np.array(cells, dtype=object)[index]
