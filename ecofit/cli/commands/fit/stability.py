from typing import TYPE_CHECKING, Annotated

import typer

from ecofit.cli import community_options as community
from ecofit.cli.file_command import file_command
from ecofit.cli.options import Checkpoint, Level, Seed, Workers

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "plot time species abundance richness report"
EXAMPLES = (
    "data/simulated_plots.csv --richness sown --log-richness --covariate field --report stability.html",
    "data/simulated_plots.csv --detrend --bootstrap 0",
)


@file_command
def command(
    table: "pd.DataFrame",
    plot: community.Plot = None,
    time: community.Time = None,
    species: community.Species = None,
    abundance: community.Abundance = None,
    layout: community.Layout = None,
    exclude: community.Exclude = None,
    repeats: community.Repeats = "error",
    blanks: community.Blanks = "error",
    detrend: Annotated[
        bool, typer.Option("--detrend", help="Take variances about each species' straight line in time.")
    ] = False,
    richness: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Column of richness. Default: the mean number of species found."),
    ] = None,
    log_richness: Annotated[
        bool, typer.Option("--log-richness", help="Regress on log2 of richness: slopes are per doubling.")
    ] = False,
    covariate: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A column, or a species, to add to the regression. Repeatable."),
    ] = None,
    factor: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Like --covariate, for labels written as numbers. Repeatable."),
    ] = None,
    robust: Annotated[
        bool, typer.Option("--robust", help="Let the scatter about the regression differ between plots.")
    ] = False,
    bootstrap: Annotated[
        int, typer.Option(metavar="N", help="Resamples for each plot's intervals; 0 for none.")
    ] = 1000,
    block: Annotated[
        int, typer.Option(metavar="N", help="Resample runs of N successive times, if totals cycle.")
    ] = 1,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Measure how steady each plot's total is over time, and regress that on richness.

    Stability is the total's mean divided by its SD.
    """
    options = dict(locals())
    from ecofit.fit.temporal import temporal_stability

    del options["table"], options["covariate"], options["factor"]
    return temporal_stability(table, covariates=covariate, factors=factor, **options)
