"""Taylor's law: variance = a·mean^b."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count, check_level, resolve_seed
from ecofit.core.columns import Columns, check_table, columns_named
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers, map_chunks
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.batch_flags import flags_of_batch
from ecofit.fit.power_law import PowerLawFit, cautions, fit_power_law
from ecofit.fit.scaling.batch import LINE_MESSAGES, fit_groups, line_flags
from ecofit.fit.scaling.taylor_nulls import null_exponents, null_table, null_tasks
from ecofit.fit.scaling.taylor_results import TaylorFit, TaylorFits
from ecofit.fit.scaling.taylor_series import (
    OVER,
    Series,
    choose_over,
    cut_series,
    moments,
    numeric_labels,
    split_table,
)
from ecofit.load.community.table import CommunityTable, read_community

_FEWEST_SAMPLES = 3
_SHORT = 10
FEWEST_CLUSTERS = 5
# The mean as a share of the variance. Whole numbers steadier than the second are rounded measurements, not samples.
_MOST, _TOO_STEADY = 0.8, 2.0
MESSAGES = LINE_MESSAGES | {
    "constant_series": "Series that never vary have a variance with no logarithm, and were left out.",
    "series_left_out": f"Series with fewer than {_FEWEST_SAMPLES} values, or too few positive ones, were left out.",
    "short_series": f"Most series have fewer than {_SHORT} values, so their variances are noisy and the exponent "
    "owes much to sampling.",
    "mostly_zeros": "Most series are mostly zeros. There the mean all but fixes the variance, so the exponent "
    "says little about ecology. Raise --min-present (min_present= in Python).",
    "small_counts": "Chance in counting makes up much of the variance of the rarer series, which draws the exponent "
    "towards 1. So it describes the counts, and not the abundances that they sample. To come nearer those, leave out "
    "the rarest species or pool samples.",
    "few_simulations": "With so few simulations no p-value can be small enough to reject a null. Raise them.",
}


class Options(NamedTuple):
    min_present: int
    simulations: int
    seed: int | None
    level: float


def fit_taylor(
    data: pd.DataFrame,
    *,
    over: str | None = None,
    plot: Columns | None = None,
    time: Columns | None = None,
    species: Columns | None = None,
    abundance: str | None = None,
    exclude: Columns | None = None,
    repeats: str = "error",
    blanks: str = "error",
    min_present: int = 1,
    simulations: int = 200,
    seed: int | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    layout: str | None = None,
) -> TaylorFit:
    """Fit variance = a·mean^exponent by least squares on logarithms, beside what sampling alone gives.

    A species that a sample does not list counts as zero. The interval allows for the likeness of one
    species' series (cluster-robust errors) given 20 species over time, or 5 over space; and over species, for
    that of one plot's series given 5 plots.

    Parameters
    ----------
    data
        A long or wide table of plot, time, species and abundance; plot or time may be absent.
    over
        What each variance runs over: ``"time"``, ``"space"`` (plots) or ``"species"`` (those found in one
        sample). The default is time if any plot was sampled twice, and otherwise space.
    plot, time, species, abundance, exclude, repeats, blanks, layout
        As in ``temporal_stability``. For unrelated populations, name their label as ``plot``.
    min_present
        Leave out series with fewer positive values than this.
    simulations, seed
        The number of simulated data sets under each null, and their seed.
    workers, checkpoint, progress
        For the simulations, as in ``fit_growth_many``.
    """
    options = taylor_options(min_present, simulations, seed, level, checkpoint)
    if abundance is None and len(columns_named(check_table(data), ["mean", "variance", "var"])) > 1:
        raise InputError(
            "The table holds means and variances already, and the nulls need the values behind them. Fit the line "
            "with `ecofit fit power-law` (fit_power_law in Python)."
        )
    reading: dict[str, Any] = {"exclude": exclude, "repeats": repeats, "blanks": blanks, "layout": layout}
    table = read_community(data, plot=plot, time=time, species=species, abundance=abundance, **reading)
    batch = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    return fit_table(table, over, options, batch)


def fit_table(table: CommunityTable, over: str | None, options: Options, batch: dict[str, Any]) -> TaylorFit:
    over = choose_over(table, over)
    fit = _fit(cut_series(table, over), 0, over, options, batch)
    points = fit.points
    for column, labels in (("plot", table.plots["series"].tolist()), ("species", table.species)):
        if column in points:
            points[column] = [labels[code] for code in points[column]]
    return dataclasses.replace(fit, points=points, notes=table.notes, flags=(*table.flags, *fit.flags))


def fit_taylor_many(
    data: pd.DataFrame,
    *,
    by: Columns,
    over: str | None = None,
    plot: Columns | None = None,
    time: Columns | None = None,
    species: Columns | None = None,
    abundance: str | None = None,
    exclude: Columns | None = None,
    repeats: str = "error",
    blanks: str = "error",
    min_present: int = 1,
    simulations: int = 200,
    seed: int | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    layout: str | None = None,
) -> TaylorFits:
    """Fit Taylor's law for each species, each site or each other group, as ``fit_taylor`` does.

    Parameters
    ----------
    by
        ``"species"``, ``"plot"``, or columns that group whole plots, whole species or whole times.
    """
    options = taylor_options(min_present, simulations, seed, level, checkpoint)
    columns: dict[str, Any] = {"plot": plot, "time": time, "species": species, "abundance": abundance}
    ignore = numeric_labels(check_table(data), by)
    columns |= {"exclude": exclude, "repeats": repeats, "blanks": blanks, "layout": layout}
    table = read_community(data, ignore=ignore, **columns)
    over = choose_over(table, over)
    keys, members = split_table(table, by)
    groups = [
        (cut_series(table, over, **chosen) if all(map(len, chosen.values())) else None, position)
        for position, chosen in enumerate(members)
    ]
    batch = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    rows = fit_groups(partial(_fit, over=over, options=options), keys, groups, "Fitting Taylor's law", batch)
    return TaylorFits(
        table=rows,
        level=options.level,
        over=over,
        simulations=options.simulations,
        seed=options.seed,
        notes=table.notes,
        flags=(*table.flags, *flags_of_batch(rows, MESSAGES, "failed_groups", "group")),
    )


def taylor_options(
    min_present: int, simulations: int, seed: int | None, level: float, checkpoint: object = None
) -> Options:
    return Options(
        check_count("min_present", min_present),
        check_count("simulations", simulations, at_least=0, at_most=1_000_000),
        resolve_seed(seed, checkpoint) if simulations else None,
        check_level(level),
    )


def _fit(
    series: Series | None, position: int, over: str, options: Options, batch: dict[str, Any] | None = None
) -> TaylorFit:
    """Without ``batch``, as inside a task, the nulls are simulated on the spot."""
    if series is None or not series.lengths.size:
        raise InputError("There is no positive abundance, so there is no series. Check the columns.")
    mean, variance, present = moments(series.values, series.lengths)
    short = (series.lengths < _FEWEST_SAMPLES) | (present < options.min_present)
    usable = ~short & (variance > 0)
    n_short, n_constant = int(short.sum()), int((~short & ~usable).sum())
    if usable.sum() < 3:
        raise InputError(
            f"Taylor's law needs at least 3 series that vary, each {OVER[over]}. Usable: {usable.sum():,}; "
            f"constant: {n_constant:,}; too short or too seldom present: {n_short:,}. Check --over, --plot and --time."
        )
    series = series.take(usable)
    labels = {"plot": series.plot, "time": series.time, "species": series.species}
    points = pd.DataFrame(
        {name: codes for name, codes in labels.items() if (codes != -1).all() and not np.isnan(codes).any()}
    )
    points = points.assign(samples=series.lengths, mean=mean[usable], variance=variance[usable])
    # One species in many plots is near enough independent; the same plots or species at many times are not.
    owners = series.plot if over == "species" else series.species
    fewest = cautions.FEW_CLUSTERS if over == "time" else FEWEST_CLUSTERS
    clustered = fewest <= np.unique(owners).size < len(points)
    line = fit_power_law(
        points["mean"],
        points["variance"],
        clusters=owners if clustered else None,
        against=(1, 2),
        level=options.level,
    )
    tasks = null_tasks(series, options.min_present, options.simulations, [options.seed or 0, position])
    if batch is None:
        simulated = [null_exponents(*task) for task in tasks]
    else:
        simulated = map_chunks(null_exponents, tasks, label="Simulating the nulls", **batch)
    left_out = {"constant_series": n_constant, "series_left_out": n_short}
    doubts = {
        "short_series": np.median(series.lengths) < _SHORT,
        "mostly_zeros": np.median(present[usable] / series.lengths) < 0.25,
        "small_counts": series.counts and _counting_matters(line),
        "few_simulations": 0 < options.simulations <= 2 / (1 - options.level) - 1 + 1e-9,
    }
    return TaylorFit(
        params=line.params,
        n=line.n,
        level=line.level,
        over=over,
        counts=series.counts,
        line=line,
        points=points,
        nulls=null_table(line.params.loc["exponent", "estimate"], simulated, line.level),
        loglik=line.loglik,
        aicc=line.aicc,
        n_constant=n_constant,
        n_short=n_short,
        simulations=options.simulations,
        seed=options.seed,
        flags=(
            *(
                Flag(code, f"{MESSAGES[code]} That was {counted(count, 'series', 'series')}.")
                for code, count in left_out.items()
                if count
            ),
            *(Flag(code, MESSAGES[code]) for code, applies in doubts.items() if applies),
            *line_flags(line.flags),
        ),
    )


def _counting_matters(line: PowerLawFit) -> bool:
    """Counting adds the mean to each variance. Is that most of one, or does it tilt the line by half an error?"""
    x, (intercept, exponent) = line.log10_x, line.params.loc[["log10_intercept", "exponent"], "estimate"]
    share = 10 ** np.minimum(x - intercept - exponent * x, 3)
    if np.median(share) > _TOO_STEADY:
        return False
    tilt = np.cov(x, np.log10(1 - np.minimum(share, _MOST)))[0, 1] / x.var(ddof=1)
    return bool(share.max() > _MOST or abs(tilt) > line.exponent_se / 2)
