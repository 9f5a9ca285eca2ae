"""One plot's row of the table: its measures, their intervals and its flags."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ecofit.core.flags import join_flags
from ecofit.core.text import counted
from ecofit.fit.temporal.bootstrap import intervals
from ecofit.fit.temporal.measures import MEASURES, Floats, detrended, measure, variance

SUFFIXES = ("", "_lower", "_upper")
_FEWEST_TIMES = 3
_FEWEST_FOR_INTERVALS = 5
_SHORT = 10
# The flags that come from a test, and its size.
_TESTS = {"trend": 0.05, "autocorrelated": 0.01}

PLOT_FLAGS = {
    "failed_plots": "There is no stability to give; the column reason says why.",
    "constant_total": "The total never varies, so stability is infinite. Check for copied or relative values.",
    "relative_values": (
        "Every total is close to 1, or to 100. Shares of a whole say nothing of how steady the whole is: "
        "give the abundances themselves."
    ),
    "short_series": (
        f"With fewer than {_SHORT} sampling times stability is rough, and too high on average. "
        f"Intervals need {_FEWEST_FOR_INTERVALS} times, and as many blocks."
    ),
    "trend": (
        "The total rises or falls through time (P < 0.05, so 1 plot in 20 by chance), which counts as instability. "
        "To measure the variation about the trend, give --detrend (detrend=True)."
    ),
    "autocorrelated": (
        "Successive totals are alike (P < 0.01). The intervals allow for a memory that fades steadily, but may be too "
        "narrow if the total cycles. To keep a cycle whole, resample runs of times with --block (block=)."
    ),
    "erratic_species": (
        "The average species' SD exceeds its mean, so a record can miss the rare booms that set its variance. The "
        "intervals of species stability, and of the summed variance and covariance, may be too narrow."
    ),
}


class Options(NamedTuple):
    detrend: bool
    bootstrap: int
    block: int
    level: float
    seed: int


def describe_plots(plots: list[tuple[Floats, Floats]], options: Options) -> list[dict[str, Any]]:
    """For each pair of times and time-by-species array, its ``row``, its species' ``variances`` and ``p_values``."""
    return [_describe(time, abundance, options) for time, abundance in plots]


def _describe(time: Floats, abundance: Floats, options: Options) -> dict[str, Any]:
    times, species = abundance.shape
    reason = _unusable(abundance, options.detrend)
    values = np.full((len(MEASURES), len(SUFFIXES)), np.nan)
    variances, flags, p_values = np.full(species, np.nan), [], {}
    if not reason:
        series = detrended(abundance, time) if options.detrend else abundance
        measures = measure(series)
        values[:, 0] = list(measures.values())
        variances, total = variance(series), series.sum(axis=1)
        p_values = _p_values(time, total, options)
        flags = _flags(total, options) + [code for code, p in p_values.items() if p < _TESTS[code]]
        if options.bootstrap and times >= _FEWEST_FOR_INTERVALS * options.block:
            # Every plot starts from the same seed, so its interval does not depend on the other plots.
            rng = np.random.default_rng(options.seed)
            values[:, 1:] = intervals(
                series, resamples=options.bootstrap, block=options.block, level=options.level, rng=rng
            )
            flags += ["erratic_species"] * bool(
                measures["species_stability"] < 1 and not np.isnan(values[0, 1])
            )
    names = [name + suffix for name in MEASURES for suffix in SUFFIXES]
    row = {
        "n": times,
        "status": "failed" if reason else "ok",
        "species": species,
        "richness": np.count_nonzero(abundance) / times if times else math.nan,
        **dict(zip(names, values.ravel().tolist(), strict=True)),
        "flags": join_flags(flags),
        "reason": reason,
    }
    return {"row": row, "variances": variances, "p_values": p_values}


def beyond_chance(described: list[dict[str, Any]]) -> dict[str, str]:
    """``PLOT_FLAGS``, less the tests that no more plots fail than chance explains (Simes' test)."""
    messages = dict(PLOT_FLAGS)
    for code, size in _TESTS.items():
        p = np.sort([one["p_values"][code] for one in described if code in one["p_values"]])
        if not (p * p.size < size * np.arange(1, p.size + 1)).any():
            del messages[code]
    return messages


def _unusable(abundance: Floats, detrend: bool) -> str:
    if len(abundance) < (fewest := _FEWEST_TIMES + detrend):
        purpose = "a variance about a trend" if detrend else "a variance over time"
        return f"It was sampled {counted(len(abundance), 'time')}, and {purpose} needs at least {fewest}."
    if not abundance.any():
        return "Nothing was ever found in it."
    return (
        ""
        if 1e-70 < abundance.max() < 1e70
        else "Its values are too large or small to square. Change the unit."
    )


def _flags(total: Floats, options: Options) -> list[str]:
    too_few_blocks = options.bootstrap and total.size < _FEWEST_FOR_INTERVALS * options.block
    flags = ["short_series"] * bool(total.size < _SHORT or too_few_blocks)
    if not variance(total):
        return ["constant_total", *flags]
    return flags + ["relative_values"] * any(np.abs(total / whole - 1).max() < 0.02 for whole in (1, 100))


def _p_values(time: Floats, total: Floats, options: Options) -> dict[str, float]:
    """A trend makes successive totals alike, so autocorrelation is tested only without one."""
    if not variance(total):
        return {}
    times, departure = time.size, total - total.mean()
    # The square of a correlation between unrelated normal series has a beta distribution.
    trend = float(special.betaincc(0.5, (times - 2) / 2, min(np.corrcoef(time, total)[0, 1] ** 2, 1.0)))
    if trend < _TESTS["trend"] or not options.bootstrap or options.block > 1:
        return {"trend": trend}
    lag_one = departure[1:] @ departure[:-1] / (departure @ departure)
    return {"trend": trend, "autocorrelated": float(special.ndtr(-(lag_one + 1 / times) * math.sqrt(times)))}
