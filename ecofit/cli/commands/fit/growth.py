import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import census_options as census
from ecofit.cli.file_command import file_command
from ecofit.cli.options import By, Checkpoint, Level, Seed, Workers
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit import GrowthPriors
    from ecofit.results import Result


@file_command
def command(
    table: "pd.DataFrame",
    time: census.Time = None,
    abundance: census.Abundance = None,
    by: By = None,
    series: census.Series = None,
    model: census.Model = "theta-logistic",
    k: census.K = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Rank all the nested models for one series.")
    ] = False,
    bayes: census.Bayes = False,
    prior: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="With --bayes: change a prior, as in theta_sd=1. Repeatable."
        ),
    ] = None,
    engine: Annotated[str, typer.Option(help="With --bayes: auto, quadrature or pymc.")] = "auto",
    observation_error: census.ObservationError = False,
    observation: census.Observation = "lognormal",
    standard_error: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Column with each count's standard error.")
    ] = None,
    start: census.Start = "stationary",
    bootstrap: Annotated[
        int, typer.Option(metavar="N", help="Calibrate one series' interval for θ on N simulated series.")
    ] = 0,
    step: census.Step = None,
    repeats: census.Repeats = "error",
    logged: census.Logged = None,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit the θ-logistic, or a model nested in it, to counts over time."""
    import ecofit
    from ecofit.load.census.reading import read_censuses, usable_census

    if (compare or bootstrap) and (bayes or observation_error or (compare and bootstrap)):
        raise InputError(
            "--compare and --bootstrap go neither together nor with --bayes or --observation-error."
        )
    if standard_error and not observation_error:
        raise InputError("--standard-error belongs to the state-space model. Add --observation-error.")
    if (prior or engine != "auto") and not bayes:
        raise InputError("--prior and --engine belong to the Bayesian fit. Add --bayes.")
    reading: dict[str, Any] = {"series": by or None, "time": time or None, "abundance": abundance or None}
    reading |= {"standard_error": standard_error, "step": step, "repeats": repeats, "logged": logged}
    options: dict[str, Any] = {"model": model, "k": k, "level": level, "observation_error": observation_error}
    options |= {"observation": observation, "start": start}
    if bayes:
        options |= {"priors": _priors(prior or []), "engine": engine}
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint}

    censuses = read_censuses(table, whole_steps=observation_error, **reading)
    position = census.choose_series(censuses, series)
    if position is not None:
        counts = usable_census(censuses, position)
        if compare:
            return ecofit.compare_growth(counts, k=k, level=level)
        if bayes:
            return ecofit.sample_growth(counts, seed=seed, **options)
        return ecofit.fit_growth(counts, bootstrap=bootstrap, seed=seed, **options, **batch)

    if compare or bootstrap:
        raise InputError(
            f"That option is for one series, and the file holds {len(censuses):,}. Add --series LABEL."
        )
    del censuses
    if bayes:
        return ecofit.sample_growth_many(table, seed=seed, **reading, **options, **batch)
    return ecofit.fit_growth_many(table, **reading, **options, **batch)


def _priors(changes: list[str]) -> "GrowthPriors":
    from ecofit import GrowthPriors
    from ecofit.core.checks import check_choice

    values = {}
    for change in changes:
        name, _, value = change.partition("=")
        name = check_choice("prior", name.strip(), [field.name for field in dataclasses.fields(GrowthPriors)])
        try:
            values[name] = float(value)
        except ValueError:
            raise InputError(
                f"--prior takes a name and a number, such as theta_sd=1, not {change!r}."
            ) from None
    return GrowthPriors(**values)
