from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import community_options as community
from ecofit.cli.file_command import file_command
from ecofit.cli.options import Checkpoint, Level, Seed, Workers
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "pattern group sigma_r pool report"
EXAMPLES = (
    "data/simulated_survey.csv --sigma-r 0.4 --pool --report scorecard.html",
    "data/simulated_survey.csv --pattern abundance-width --sigma-r 0.4 --pool",
)


_PATTERNS = (
    "abundance-shape, abundance-width, growth-abundance, taylor, temporal-taylor, production, size-density or "
    "size-spectrum. Repeatable. Default: all that the columns allow, except the spectrum."
)


def _column(words: str) -> Any:
    return typer.Option(metavar="COLUMN", help=words)


@file_command
def command(
    table: "pd.DataFrame",
    pattern: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_PATTERNS)] = None,
    group: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Use the rates of mammals, fish, invertebrates or phytoplankton."),
    ] = None,
    sigma_r: Annotated[
        float | None,
        typer.Option(help="Your own SD of ln growth rate among species. The width needs this or --group."),
    ] = None,
    r: Annotated[
        float | None, typer.Option(help="Your own greatest birth rate, a year. Give --z too.")
    ] = None,
    z: Annotated[
        float | None, typer.Option(help="Your own death rate, a year, used by every contender.")
    ] = None,
    k: Annotated[float | None, typer.Option(help="The sublinear exponent. Default: 0.75.")] = None,
    plot: community.Plot = None,
    time: community.Time = None,
    species: community.Species = None,
    abundance: community.Abundance = None,
    biomass: Annotated[str | None, _column("Column of biomass.")] = None,
    production: Annotated[str | None, _column("Column of production.")] = None,
    mass: Annotated[str | None, _column("Column with the mass of one individual.")] = None,
    growth_rate: Annotated[str | None, _column("Column with each species' greatest growth rate.")] = None,
    clusters: Annotated[str | None, _column("Column whose rows are not independent, such as family.")] = None,
    layout: community.Layout = None,
    exclude: community.Exclude = None,
    repeats: community.Repeats = "error",
    blanks: community.Blanks = "error",
    pool: Annotated[bool, typer.Option("--pool", help="Take all plots as one community.")] = False,
    over: Annotated[
        str, typer.Option(metavar="space|species", help="For Taylor's law: what the variance runs over.")
    ] = "space",
    min_present: Annotated[
        int, typer.Option(metavar="N", help="For Taylor's law: the fewest positive values.")
    ] = 1,
    noise: Annotated[
        str | None,
        typer.Option(
            metavar="capacity|births|additive",
            help="For Taylor's law over time: what the environment changes. Default: any.",
        ),
    ] = None,
    reliability: Annotated[
        float, typer.Option(help="The least share of the variance of ln growth rate that is not error.")
    ] = 0.25,
    clumping: Annotated[
        float,
        typer.Option(help="The most clumping in counts: variance is mean + this × mean². 0 for Poisson."),
    ] = 0.5,
    class_width: Annotated[
        float | None,
        typer.Option(metavar="DECADES", help="For the size spectrum: a class's width, in powers of ten."),
    ] = None,
    label: Annotated[str, typer.Option(help="What the scorecard calls these data.")] = "data",
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Score the sublinear and logistic forecasts on whatever patterns a table can test.

    Each pattern gets a verdict: for one kind of growth, a tie, or neither fits.
    """
    options = dict(locals())
    from ecofit.predict import compare_forecasts

    rates = _group(options.pop("group"), {name: options.pop(name) for name in ("sigma_r", "r", "z", "k")})
    return compare_forecasts(options.pop("table"), group=rates, **options)


def _group(name: str | None, given: dict[str, float | None]) -> Any:
    from ecofit.predict import group_parameters

    changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if not changes:
        return name
    if name is None and ("sigma_r" not in changes or ("r" in changes) != ("z" in changes)):
        raise InputError("Without --group, give --sigma-r, and either both of --r and --z or neither.")
    if "z" in changes:
        changes["death_share"] = None
    return group_parameters(name or "mammals", **changes)
