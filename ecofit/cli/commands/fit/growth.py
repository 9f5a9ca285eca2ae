from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import census_options as census
from ecofit.cli.design_options import Prior
from ecofit.cli.file_command import file_command
from ecofit.cli.named_values import named_values
from ecofit.cli.options import By, Checkpoint, Level, Seed, Workers
from ecofit.cli.terminal import tell
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

_WELLS_OF_A_PLATE = 12

USUAL = "time abundance by series compare observation_error report"
EXAMPLES = (
    "data/simulated_counts.csv --report counts.html",
    "data/simulated_wide.csv --series 'simulated 1' --compare",
)


@file_command
def command(
    table: "pd.DataFrame",
    time: census.Time = None,
    abundance: census.Abundance = None,
    by: By = None,
    series: census.Series = None,
    model: Annotated[
        list[str] | None, typer.Option(metavar="LAW", help=f"{census.LAWS} Repeat it with --compare.")
    ] = None,
    dynamics: census.Dynamics = "discrete",
    covariate: census.Covariate = None,
    removals: census.Removals = None,
    parameter: census.Parameter = None,
    k: census.K = None,
    compare: Annotated[
        bool,
        typer.Option(
            "--compare",
            help="Rank the usual laws, or those given with --model, for one series. Try --dynamics both.",
        ),
    ] = False,
    bayes: census.Bayes = False,
    prior: Prior = None,
    engine: Annotated[str, typer.Option(help="With --bayes: auto, quadrature or pymc.")] = "auto",
    observation_error: census.ObservationError = False,
    observation: census.Observation = "lognormal",
    standard_error: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Column with each count's standard error.")
    ] = None,
    start: census.Start = "auto",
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
    """Fit a growth model to counts over time: the θ-logistic, another law or a formula."""
    import ecofit
    from ecofit.load.census.records import Censuses
    from ecofit.load.curves.wells import is_well

    if (bayes and compare) or (bootstrap and (bayes or compare or observation_error)):
        raise InputError(
            "--bayes, --compare and --bootstrap do not go together, nor the last with --observation-error."
        )
    if standard_error and not observation_error:
        raise InputError("--standard-error belongs to the state-space model. Add --observation-error.")
    if (prior or engine != "auto") and not bayes:
        raise InputError("--prior and --engine belong to the Bayesian fit. Add --bayes.")
    # Without --compare the last one counts, as for any other option.
    laws = (model if compare else model[-1:]) if model else ["theta-logistic"]
    kinds = ["discrete", "continuous"] if compare and dynamics == "both" else [dynamics]
    models = [
        census.chosen_model(law, kind, covariate, removals, parameter) for law in laws for kind in kinds
    ]
    reading: dict[str, Any] = {"series": by, "time": time, "abundance": abundance}
    reading |= {"standard_error": standard_error, "step": step, "repeats": repeats, "logged": logged}
    if not abundance and sum(map(is_well, table.columns)) >= _WELLS_OF_A_PLATE:
        tell("This looks like a plate of growth curves, for which there is ecofit fit curve.")
    counts = census.chosen_counts(table, models, series, whole_steps=observation_error, **reading)
    options: dict[str, Any] = {"k": k, "level": level, "observation_error": observation_error}
    options |= {"observation": observation, "start": start} | (
        {"models": models} if compare else {"model": models[0]}
    )
    if bayes:
        options |= {"priors": named_values("--prior", prior, "theta_sd=1"), "engine": engine, "seed": seed}
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint}

    if isinstance(counts, Censuses):
        if compare or bootstrap:
            raise InputError(
                f"That option is for one series, and the file holds {len(counts):,}. Add --series LABEL."
            )
        return (ecofit.sample_growth_many if bayes else ecofit.fit_growth_many)(counts, **options, **batch)
    if compare:
        return ecofit.compare_growth(counts, **options)
    if bayes:
        return ecofit.sample_growth(counts, **options)
    return ecofit.fit_growth(counts, bootstrap=bootstrap, seed=seed, **options, **batch)
