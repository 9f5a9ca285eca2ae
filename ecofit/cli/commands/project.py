from typing import TYPE_CHECKING, Annotated

import typer

from ecofit.cli import census_options as census
from ecofit.cli.file_command import file_command
from ecofit.cli.options import By, Level, Seed

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result


@file_command
def command(
    table: "pd.DataFrame",
    horizon: Annotated[int, typer.Option(help="Time steps ahead.")] = 20,
    threshold: Annotated[
        float | None, typer.Option(help="Give the risk of falling below this abundance.")
    ] = None,
    initial: Annotated[
        float | None, typer.Option(help="Start from this abundance, not the last count.")
    ] = None,
    time: census.Time = None,
    abundance: census.Abundance = None,
    by: By = None,
    series: census.Series = None,
    k: census.K = None,
    step: census.Step = None,
    repeats: census.Repeats = "error",
    logged: census.Logged = None,
    level: Level = 0.95,
    seed: Seed = None,
) -> "Result":
    """Project one population forward under each growth model."""
    import ecofit

    columns = {"series": by or None, "time": time or None, "abundance": abundance or None}
    counts = census.one_census(table, series, step=step, repeats=repeats, logged=logged, **columns)
    comparison = ecofit.compare_growth(counts, k=k)
    return ecofit.project_growth(
        comparison, horizon=horizon, threshold=threshold, initial=initial, level=level, seed=seed
    )
