from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ecofit
from ecofit.cli import census_options as census
from ecofit.cli import design_options as design
from ecofit.cli.file_command import file_command
from ecofit.cli.options import By, Checkpoint, Level, Seed, Workers

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "index catch time model report"
EXAMPLES = (
    "data/simulated_stock.csv --model schaefer --report stock.html",
    "data/simulated_stock.csv --index cpue --catch catch --model fox --first-biomass 1",
)


@file_command
def command(
    table: "pd.DataFrame",
    index: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The index of abundance, such as CPUE.")
    ] = None,
    catch: Annotated[str | None, typer.Option(metavar="COLUMN", help="The catch in each year.")] = None,
    time: Annotated[str | None, typer.Option(metavar="COLUMN", help="Column of years.")] = None,
    first_biomass: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Of K: 1 if the stock was unfished. Default: fitted."),
    ] = None,
    error: Annotated[str, typer.Option(help="Of the index: lognormal or normal.")] = "lognormal",
    independent: design.Independent = False,
    by: By = None,
    series: census.Series = None,
    model: design.Models = None,
    dynamics: census.Dynamics = "continuous",
    parameter: census.Parameter = None,
    compare: design.Compare = False,
    bayes: census.Bayes = False,
    prior: design.Prior = None,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit surplus production to a stock's catch and index, and give MSY. It is no stock assessment.

    The discrete models of fisheries are --model schaefer, fox and pella-tomlinson.
    """
    from ecofit.fit.growth.designs.harvest import CLASSIC

    models = [
        design.chosen_models(
            [CLASSIC.get(law, law)], "discrete" if law in CLASSIC else dynamics, None if place else parameter
        )[0]
        for place, law in enumerate(model or ["theta-logistic"])
    ]
    options: dict[str, Any] = {"index": index, "catch": catch, "time": time, "first_biomass": first_biomass}
    options |= {"error": error, "autocorrelation": not independent, "model": models[0], "level": level}
    fitters, batch = (
        (ecofit.fit_surplus_production, ecofit.fit_surplus_production_many),
        {"workers": workers, "checkpoint": checkpoint},
    )
    fit = partial(design.one_or_many, *fitters, table, by, series, batch, **options)
    return design.outcome(fit, models, compare, bayes, prior, seed)
