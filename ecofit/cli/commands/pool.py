from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli import census_options as census
from ecofit.cli.file_command import file_command
from ecofit.cli.options import Checkpoint, Level, Seed, Workers
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "time abundance series group clusters report"
EXAMPLES = (
    "data/simulated_wide.csv --no-observation-error --seed 1",
    "data/simulated_wide.csv --hierarchical --report hierarchy.html",
)


def _columns(help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="COLUMN", help=f"{help_text} Repeat it for several.")


@file_command
def command(
    table: "pd.DataFrame",
    time: census.Time = None,
    abundance: census.Abundance = None,
    series: Annotated[
        list[str] | None, _columns("Column that tells series apart.", "--series", "--by")
    ] = None,
    group: Annotated[
        list[str] | None, _columns("Column that sorts series into groups, each with its own θ.")
    ] = None,
    clusters: Annotated[
        list[str] | None,
        _columns("Column that marks series which are not independent. Default: source, if there is one."),
    ] = None,
    independent: Annotated[
        bool, typer.Option("--independent", help="Take the series as independent, whatever their source.")
    ] = False,
    model: Annotated[
        str, typer.Option(metavar="LAW", help="Only theta-logistic can be pooled.")
    ] = "theta-logistic",
    dynamics: census.Dynamics = "discrete",
    covariate: census.Covariate = None,
    observation_error: Annotated[bool, typer.Option(help="Allow for counting error.")] = True,
    hierarchical: Annotated[
        bool, typer.Option("--hierarchical", help="Let θ vary among series and groups, and sample with PyMC.")
    ] = False,
    step: census.Step = None,
    repeats: census.Repeats = "error",
    logged: census.Logged = None,
    level: Level = 0.95,
    seed: Seed = None,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Estimate one θ for many series, allowing for counting error."""
    import ecofit

    if clusters and independent:
        raise InputError("--clusters and --independent contradict each other. Leave one out.")
    options: dict[str, Any] = {"series": series or None, "time": time or None, "abundance": abundance or None}
    options |= {"group": group or None, "observation_error": observation_error, "level": level, "seed": seed}
    options |= {"step": step, "repeats": repeats, "logged": logged, "workers": workers}
    options["model"] = ecofit.GrowthModel(model, dynamics=dynamics, covariates=covariate or ())
    options["checkpoint"] = checkpoint
    options["clusters"] = None if independent else clusters or "source"
    return (ecofit.sample_growth_hierarchy if hierarchical else ecofit.pool_growth)(table, **options)
