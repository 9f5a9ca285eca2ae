from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import census_options as census
from ecofit.cli.file_command import file_command
from ecofit.cli.named_values import named_values
from ecofit.cli.options import By, Level, Seed
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "horizon threshold time abundance series report"
EXAMPLES = (
    "data/simulated_counts.csv --threshold 400 --seed 1 --report risk.html",
    "data/simulated_counts.csv --model gompertz --initial 50 --horizon 10",
)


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
    future: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE",
            help="What a covariate or the removals will be: one number, one a step (3,5,4), mean, last or resample. "
            "Repeatable. Default: the file's rows from the last count on.",
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME:COLUMN=VALUE", help="As --future, in one scenario: closed:catch=0. Repeatable."
        ),
    ] = None,
    time: census.Time = None,
    abundance: census.Abundance = None,
    by: By = None,
    series: census.Series = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="LAW",
            help="Use only this law, by name or formula. Default: the θ-logistic; and the five laws inside it, "
            "unless an option below adds to the model or changes how it is fitted.",
        ),
    ] = None,
    dynamics: census.Dynamics = "discrete",
    covariate: census.Covariate = None,
    removals: census.Removals = None,
    parameter: census.Parameter = None,
    bayes: census.Bayes = False,
    observation_error: census.ObservationError = False,
    observation: census.Observation = "lognormal",
    start: census.Start = "auto",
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
    from ecofit.load.census.records import Censuses

    chosen = census.chosen_model(model or "theta-logistic", dynamics, covariate, removals, parameter)
    futures = {
        "future": named_values("--future", future, "rain=900", words=True),
        "scenarios": _scenarios(scenario),
    }
    reading = {"series": by, "time": time, "abundance": abundance, "step": step, "repeats": repeats}
    counts = census.chosen_counts(
        table, [chosen], series, logged=logged, whole_steps=observation_error, **reading
    )
    if isinstance(counts, Censuses):
        first = str(counts.labels["series"].iloc[0])
        raise InputError(f"The file holds {len(counts):,} series. Choose one, as in --series {first!r}.")
    options: dict[str, Any] = {"k": k, "observation_error": observation_error, "observation": observation}
    seed = resolve_seed(seed)
    fit: Result
    if bayes:
        fit = ecofit.sample_growth(counts, model=chosen, start=start, seed=seed, **options)
    elif chosen._is_nested and not (parameter or observation_error):
        fit = ecofit.compare_growth(counts, start=start, **options)
    else:
        fit = ecofit.fit_growth(counts, model=chosen, start=start, **options)
    return ecofit.project_growth(
        fit,
        models=[chosen.law] if model and chosen._is_nested else None,
        horizon=horizon,
        threshold=threshold,
        initial=initial,
        level=level,
        seed=seed,
        **futures,
    )


def _scenarios(texts: list[str] | None) -> Any:
    by_name: dict[str, list[str]] = {}
    for text in texts or ():
        name, _, setting = text.partition(":")
        if not (name.strip() and setting):
            raise InputError(f"Cannot read --scenario {text!r}. Write it as in closed:catch=0.")
        by_name.setdefault(name.strip(), []).append(setting)
    return {
        name: named_values("--scenario", own, "closed:catch=0", words=True) for name, own in by_name.items()
    } or None
