"""Temporal stability from a table of plot, time, species and abundance."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count, check_level, resolve_seed
from ecofit.core.columns import Columns, check_table, column_list, find_column
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers, map_chunks
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.batch_flags import flags_of_batch
from ecofit.fit.temporal import predictors
from ecofit.fit.temporal.each_plot import SUFFIXES, Options, beyond_chance, describe_plots
from ecofit.fit.temporal.measures import MEASURES
from ecofit.fit.temporal.regression import RichnessRegression, regress_on_richness
from ecofit.fit.temporal.results import TemporalStability
from ecofit.load.arguments import with_index_columns
from ecofit.load.community.table import CommunityTable, PlotRecord, read_community

_PLOTS_A_TASK = 50
_FEWEST_RESAMPLES = 100
_FEWEST_GAPS, _FAR_OFF = 3, 30
_NEED_SPECIES = [name for name in MEASURES if name not in ("stability", "total")]


def temporal_stability(
    data: pd.DataFrame,
    *,
    plot: Columns | None = None,
    time: Columns | None = None,
    species: Columns | None = None,
    abundance: str | None = None,
    exclude: Columns | None = None,
    repeats: str = "error",
    blanks: str = "error",
    detrend: bool = False,
    richness: str | None = None,
    log_richness: bool = False,
    covariates: Columns | None = None,
    factors: Columns | None = None,
    robust: bool = False,
    bootstrap: int = 1000,
    block: int = 1,
    level: float = 0.95,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    layout: str | None = None,
) -> TemporalStability:
    """How steady each plot's total abundance is, why, and whether richer plots are steadier.

    Stability is the mean of the total over its SD through time, Σ mean/√(V + W), where V sums the species'
    variances and W their covariances (Lehman & Tilman 2000). A species that a sample does not list is zero.
    A time at which a plot has no rows was not sampled, and is skipped.

    Parameters
    ----------
    data
        A long table, or a wide one with species or times across the top.
    plot, time, species, abundance
        Columns; those left out are found. Several ``species`` are the columns of a wide table or, if they
        hold text, the parts of a name.
    layout
        As in ``fit_sad``.
    exclude
        Species to leave out, such as litter.
    repeats
        ``"error"``, ``"sum"`` or ``"mean"``, for a species listed twice in a sample.
    blanks
        A blank beside numbers is an ``"error"``, or ``"zero"``, or ``"missing"``, which drops its sample.
    detrend
        Take variances about each species' straight line in time.
    richness, log_richness
        A column to use as richness, such as the number sown, in place of the mean number of species in a
        sample; and whether to regress on its logarithm to base 2.
    covariates
        Further predictors: columns of numbers, averaged over each plot's times; columns of text; or in a
        long table the names of species, for their mean abundance.
    factors
        Further predictors that are labels even if written as numbers, such as a block.
    robust
        Let the scatter about the regression differ between plots (HC3 standard errors).
    bootstrap, block
        The number of resamples of each plot's times, or 0 for no intervals; and how many successive
        times are drawn together. Whatever the block, intervals are widened for autocorrelation and skew.
    workers, checkpoint, progress
        As in ``fit_growth_many``.

    Examples
    --------
    >>> plot = pd.DataFrame({"year": [2001, 2002, 2003], "grass": [1, 2, 3], "clover": [3, 2, 4]})
    >>> round(temporal_stability(plot).table["stability"].item(), 6)
    2.886751
    """
    if check_count("bootstrap", bootstrap, at_least=0, at_most=1_000_000):
        check_count("bootstrap, unless it is 0,", bootstrap, at_least=_FEWEST_RESAMPLES)
    options = Options(
        bool(detrend),
        bootstrap,
        check_count("block", block),
        check_level(level),
        resolve_seed(seed, checkpoint),
    )
    numbers, labels = predictors.as_names(covariates), predictors.as_names(factors)
    named = [*predictors.as_names(richness), *numbers, *labels]
    data = with_index_columns(check_table(data))
    found = [predictors.column_or_none(data, name) for name in named]
    columns = [column for column in found if column is not None]
    reading: dict[str, Any] = {"plot": plot, "time": time, "species": species, "abundance": abundance}
    community = read_community(
        data, **reading, layout=layout, exclude=exclude, repeats=repeats, blanks=blanks, ignore=columns
    )
    if community.time_unit is None:
        raise InputError(
            f"Stability needs samples over time, and no column was recognised as time. Name it with --time "
            f"(time= in Python). The columns are {column_list(data.columns)}."
        )
    sown = None if richness is None else _given_richness(data, community, richness, log_richness)
    terms = [predictors.covariate(data, community, name) for name in numbers]
    terms += [predictors.factor(data, community, name) for name in labels]

    records = list(community.by_plot())
    arrays = [(record.time, record.abundance) for record in records]
    tasks = [(arrays[at : at + _PLOTS_A_TASK], options) for at in range(0, len(arrays), _PLOTS_A_TASK)]
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    described = [one for chunk in map_chunks(describe_plots, tasks, label="plots", **batch) for one in chunk]
    rows = pd.DataFrame([one["row"] for one in described])
    flags = [
        *community.flags,
        *flags_of_batch(rows, beyond_chance(described), "failed_plots", "plot"),
        *_time_flags(records),
        *_stray_time_flags(records),
    ]
    if len(community.species) == 1:
        rows[["richness", *(name + suffix for name in _NEED_SPECIES for suffix in SUFFIXES)]] = np.nan
    if sown is not None:
        rows["richness"] = sown
    settings: dict[str, Any] = {
        "log_richness": bool(log_richness),
        "robust": bool(robust),
        "level": options.level,
    }
    regression, regression_flags = _regression(rows, terms, bool(named or log_richness or robust), settings)

    plots = community.plots.rename(columns=lambda name: f"by_{name}" if name in rows else name)
    totals = {"time": community.sample_time, "total": community.abundance.sum(axis=1)}
    used = [f"Richness is {str(find_column(data, richness))!r}."] if richness is not None else []
    is_wide = all(name in data.columns for name in community.species)
    if is_wide and (apart := [column for column in columns if column not in community.species]):
        used.append(f"Taken as predictors and not as species: {column_list(apart)}.")
    return TemporalStability(
        table=pd.concat([plots, rows], axis=1),
        species=_species_table(records, [one["variances"] for one in described]),
        totals=pd.DataFrame({"series": plots["series"].to_numpy()[community.sample_plot], **totals}),
        regression=regression,
        time_unit=community.time_unit,
        notes=(*community.notes, *used),
        flags=(*flags, *regression_flags),
        **options._asdict(),
    )


def _given_richness(data: pd.DataFrame, community: CommunityTable, name: str, logged: bool) -> np.ndarray:
    values = predictors.time_mean(data, community, name)
    for position in np.flatnonzero(values <= 0 if logged else values < 0)[:1]:
        raise InputError(
            f"Plot {str(community.plots['series'].iloc[position])!r} has richness {values[position]:g} in column "
            f"{name!r}, which must be {'above 0 to take its logarithm' if logged else '0 or more'}. "
            "Correct it, or remove the plot."
        )
    return values


def _regression(
    rows: pd.DataFrame, terms: list[pd.Series], asked_for: bool, settings: dict[str, Any]
) -> tuple[RichnessRegression | None, list[Flag]]:
    """A regression that was asked for and is impossible is an error; otherwise it is a flag."""
    table = pd.concat([rows["richness"], *terms], axis=1)
    for name in table.columns[table.columns.duplicated() | (table.columns == "intercept")]:
        raise InputError(f"The regression already has a term {name!r}. Name each once, or rename the column.")
    if not asked_for and len(rows) == 1:
        return None, []
    measured = rows["status"] == "ok"
    usable = np.isfinite(rows["stability"]) & table.notna().all(axis=1)
    try:
        if rows["richness"].isna().all():
            raise InputError(
                "The table does not tell species apart: name a column of richness with --richness."
            )
        regression = regress_on_richness(rows[usable], table[usable], **settings)
    except InputError as error:
        message = f"There can be no regression on richness. {error}"
        if asked_for:
            raise InputError(f"{message} Drop a predictor, or add plots.") from error
        return None, [Flag("no_regression", message)] * bool(measured.any())
    left_out = int((measured & ~usable).sum())
    message = (
        f"The regression leaves out {counted(left_out, 'plot')} with a blank predictor or a constant total."
    )
    return regression, [Flag("left_out_of_regression", message)] * bool(left_out)


def _time_flags(records: list[PlotRecord]) -> list[Flag]:
    lengths = [record.time.size for record in records if record.time.size]
    message = (
        f"Plots were sampled from {min(lengths)} to {max(lengths)} times. Times without rows were skipped, not "
        "read as zero. Longer records tend to look less steady, so compare plots over the same times if you can."
    )
    return [Flag("unequal_records", message)] * (min(lengths) < max(lengths))


def _stray_time_flags(records: list[PlotRecord]) -> list[Flag]:
    """Rows that part from their sample make a new one, in which every other species passes for zero."""
    for record in records:
        gaps = np.diff(record.time)
        if gaps.size < _FEWEST_GAPS:
            continue
        present = record.abundance > 0
        found = np.asarray(present.any(axis=1))
        complementary = found[1:] & found[:-1] & ~(present[1:] & present[:-1]).any(axis=1)
        usual = np.quantile(gaps, 0.75, method="lower")
        stray = (gaps > _FAR_OFF * usual) | (complementary & (gaps < usual / _FAR_OFF))
        if stray.any():
            before, after = record.time[stray.argmax() :][:2]
            message = (
                f"In plot {str(record.label)!r}, times {before:.7g} and {after:.7g} are far further apart than the "
                "rest, or are close and share no species. If a time is mistyped, or one sample took several "
                "days, give all of a sample's rows the same time: species missing at a time count as zero."
            )
            return [Flag("stray_times", message)]
    return []


def _species_table(records: list[PlotRecord], variances: list[np.ndarray]) -> pd.DataFrame:
    labels: list[Hashable] = [record.label for record in records for _ in record.species]
    means = np.concatenate([record.abundance.sum(axis=0) / max(record.time.size, 1) for record in records])
    spread = np.concatenate(variances)
    with np.errstate(divide="ignore"):
        columns = {"mean": means, "variance": spread, "stability": means / np.sqrt(spread)}
    names = [name for record in records for name in record.species]
    return pd.DataFrame({"series": labels, "species": names, **columns})
