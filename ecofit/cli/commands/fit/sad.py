from typing import TYPE_CHECKING, Annotated

import typer

from ecofit.cli import community_options as community
from ecofit.cli.file_command import file_command
from ecofit.cli.options import By, Checkpoint, Level, Seed, Workers
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "abundance species by compare report"
EXAMPLES = (
    "data/simulated_survey.csv --compare --report sad.html",
    "data/simulated_survey.csv --by site --model log-series",
)


_MODELS = (
    "For counts: poisson-lognormal (the default), poisson-shifted-lognormal, log-series, negative-binomial or "
    "broken-stick. For any positive numbers: lognormal, truncated-lognormal, shifted-lognormal or "
    "continuous-broken-stick. Repeat it to rank several."
)


@file_command
def command(
    table: "pd.DataFrame",
    abundance: community.Abundance = None,
    species: community.Species = None,
    by: By = None,
    each: Annotated[
        bool, typer.Option("--each", help="Fit each site, or each row of a matrix, without naming a column.")
    ] = False,
    model: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_MODELS)] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Rank every model that suits the data.")] = False,
    truncation: Annotated[
        float | None, typer.Option(help="For the truncated lognormal: species rarer than this are missed.")
    ] = None,
    bootstrap: Annotated[int, typer.Option(metavar="N", help="Test the fit on N simulated samples.")] = 0,
    layout: community.Layout = None,
    exclude: community.Exclude = None,
    blanks: community.Blanks = "error",
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit species abundance distributions to a list of counts, a table of records or a matrix."""
    options = dict(locals())
    from ecofit.fit.sad import compare_sad, fit_sad, fit_sad_many

    for name in ("table", "abundance", "by", "each", "model", "compare"):
        del options[name]
    if compare or len(model or ()) > 1:
        if by or each:
            raise InputError(
                "Models are ranked for one community. With --by or --each, give one --model at a time."
            )
        return compare_sad(table, models=model, column=abundance, **options)
    options["model"] = model[0] if model else "poisson-lognormal"
    if by or each:
        return fit_sad_many(table, by=by, abundance=abundance, **options)
    return fit_sad(table, column=abundance, **options)
