from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ecofit
from ecofit.cli import census_options as census
from ecofit.cli import design_options as design
from ecofit.cli.file_command import file_command
from ecofit.cli.options import By, Checkpoint, Level, Seed, Workers, number_or_word

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "start end block model compare report"
EXAMPLES = (
    "data/simulated_pots.csv --block block --report pots.html",
    "data/simulated_pots.csv --start start --end end --model beverton-holt",
)


@file_command
def command(
    table: "pd.DataFrame",
    start: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Each unit's first abundance: seeds sown, or the stock."),
    ] = None,
    end: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Its last abundance: the whole yield, or the recruits."),
    ] = None,
    block: Annotated[str | None, typer.Option(metavar="COLUMN", help="Column of blocks.")] = None,
    duration: Annotated[str, typer.Option(metavar="NUMBER|COLUMN", help="The time from start to end.")] = "1",
    same_units: Annotated[
        bool | None,
        typer.Option("--same-units/--different-units", help="Whether start and end share units, as K needs."),
    ] = None,
    error: Annotated[
        str,
        typer.Option(
            help="The error of the last abundance: auto, lognormal, normal, poisson or negative-binomial."
        ),
    ] = "auto",
    by: By = None,
    series: census.Series = None,
    model: design.Models = None,
    dynamics: census.Dynamics = "discrete",
    covariate: census.Covariate = None,
    parameter: census.Parameter = None,
    compare: design.Compare = False,
    bayes: census.Bayes = False,
    prior: design.Prior = None,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit a growth model to units started at different densities, or to stock and recruits."""
    models = design.chosen_models(model, dynamics, parameter, covariate)
    options: dict[str, Any] = {
        "start": start,
        "end": end,
        "block": block,
        "duration": number_or_word(duration),
    }
    options |= {"same_units": same_units, "error": error, "model": models[0], "level": level}
    fitters, batch = (
        (ecofit.fit_density_response, ecofit.fit_density_response_many),
        {"workers": workers, "checkpoint": checkpoint},
    )
    fit = partial(design.one_or_many, *fitters, table, by, series, batch, **options)
    return design.outcome(fit, models, compare, bayes, prior, seed)
