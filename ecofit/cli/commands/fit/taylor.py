from typing import TYPE_CHECKING, Annotated

import typer

from ecofit.cli import community_options as community
from ecofit.cli.file_command import file_command
from ecofit.cli.options import Checkpoint, Level, Seed, Workers

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "over plot time species abundance by report"
EXAMPLES = ("data/simulated_survey.csv --over space", "data/simulated_plots.csv --by species")


@file_command
def command(
    table: "pd.DataFrame",
    over: Annotated[
        str | None,
        typer.Option(
            metavar="time|space|species",
            help="What each variance runs over. Default: time, if plots were resampled.",
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Fit each species, each plot, or each group in another column."),
    ] = None,
    plot: community.Plot = None,
    time: community.Time = None,
    species: community.Species = None,
    abundance: community.Abundance = None,
    layout: community.Layout = None,
    exclude: community.Exclude = None,
    repeats: community.Repeats = "error",
    blanks: community.Blanks = "error",
    min_present: Annotated[
        int, typer.Option(metavar="N", help="Leave out series with fewer positive values.")
    ] = 1,
    simulations: Annotated[
        int, typer.Option(metavar="N", help="Data sets to simulate for what chance alone would give.")
    ] = 200,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit Taylor's law, variance against mean, beside the exponent that sampling alone would give.

    An exponent of 1 is random scatter; at 2, the SD is a fixed share of the mean.
    """
    options = dict(locals())
    from ecofit.fit.scaling import fit_taylor, fit_taylor_many

    del options["table"], options["by"]
    return fit_taylor_many(table, by=by, **options) if by else fit_taylor(table, **options)
