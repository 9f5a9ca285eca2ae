from typing import TYPE_CHECKING, Annotated, Any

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
    model: Annotated[
        str | None,
        typer.Option(
            help="Use only this model. Default: all six, or with the next two options the θ-logistic."
        ),
    ] = None,
    bayes: census.Bayes = False,
    observation_error: census.ObservationError = False,
    observation: census.Observation = "lognormal",
    start: census.Start = "stationary",
    k: census.K = None,
    step: census.Step = None,
    repeats: census.Repeats = "error",
    logged: census.Logged = None,
    level: Level = 0.95,
    seed: Seed = None,
) -> "Result":
    """Project one population forward under each growth model."""
    import ecofit
    from ecofit.core.checks import resolve_seed
    from ecofit.fit.growth.models import resolve_model

    columns = {"series": by or None, "time": time or None, "abundance": abundance or None}
    reading: dict[str, Any] = {
        "step": step,
        "repeats": repeats,
        "logged": logged,
        "whole_steps": observation_error,
    }
    counts = census.one_census(table, series, **reading, **columns)
    options: dict[str, Any] = {
        "model": model or "theta-logistic",
        "k": k,
        "observation_error": observation_error,
        "observation": observation,
        "start": start,
    }
    seed = resolve_seed(seed)
    fit: Result
    if bayes:
        fit = ecofit.sample_growth(counts, seed=seed, **options)
    elif observation_error or (observation, start) != ("lognormal", "stationary"):
        fit = ecofit.fit_growth(counts, **options)
    else:
        fit = ecofit.compare_growth(counts, k=k)
    models = [resolve_model(model)[0]] if model else None
    return ecofit.project_growth(
        fit, models=models, horizon=horizon, threshold=threshold, initial=initial, level=level, seed=seed
    )
