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
# Strict, because a table of many plots would otherwise always carry both flags.
_SIGNIFICANT = 0.01
_BY_CHANCE = f"P < {_SIGNIFICANT}, so 1 plot in {1 / _SIGNIFICANT:.0f} by chance"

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
        f"The total rises or falls through time ({_BY_CHANCE}), which counts as instability. "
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
    """For each pair of times and time-by-species array, its ``row`` and its species' ``variances``."""
    return [_describe(time, abundance, options) for time, abundance in plots]


def _describe(time: Floats, abundance: Floats, options: Options) -> dict[str, Any]:
    times, species = abundance.shape
    reason = _unusable(abundance, options.detrend)
    values = np.full((len(MEASURES), len(SUFFIXES)), np.nan)
    variances, flags = np.full(species, np.nan), []
    if not reason:
        series = detrended(abundance, time) if options.detrend else abundance
        values[:, 0] = list(measure(series).values())
        variances, flags = variance(series), _flags(time, series.sum(axis=1), options)
        if options.bootstrap and times >= _FEWEST_FOR_INTERVALS * options.block:
            # Every plot starts from the same seed, so its interval does not depend on the other plots.
            rng = np.random.default_rng(options.seed)
            values[:, 1:] = intervals(
                series, resamples=options.bootstrap, block=options.block, level=options.level, rng=rng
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
    return {"row": row, "variances": variances}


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


def _flags(time: Floats, total: Floats, options: Options) -> list[str]:
    times = time.size
    too_few_blocks = options.bootstrap and times < _FEWEST_FOR_INTERVALS * options.block
    flags = ["short_series"] * bool(times < _SHORT or too_few_blocks)
    if not variance(total):
        return ["constant_total", *flags]
    if any(np.abs(total / whole - 1).max() < 0.02 for whole in (1, 100)):
        flags.append("relative_values")
    departure = total - total.mean()
    # The square of a correlation between unrelated normal series has a beta distribution.
    explained = min(np.corrcoef(time, total)[0, 1] ** 2, 1.0)
    if special.betaincc(0.5, (times - 2) / 2, explained) < _SIGNIFICANT:
        return [*flags, "trend"]
    lag_one = departure[1:] @ departure[:-1] / (departure @ departure)
    alike = special.ndtr(-(lag_one + 1 / times) * math.sqrt(times)) < _SIGNIFICANT
    return flags + ["autocorrelated"] * bool(alike and options.bootstrap and options.block == 1)
