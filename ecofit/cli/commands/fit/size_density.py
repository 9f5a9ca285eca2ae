from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli.file_command import file_command
from ecofit.cli.options import By, Checkpoint, Level, Workers

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "mass density by report"
EXAMPLES = ("data/simulated_sizes.csv", "data/simulated_sizes.csv --by lake --report sizes.html")


@file_command
def command(
    table: "pd.DataFrame",
    mass: Annotated[str, typer.Option(metavar="COLUMN", help="Column of body masses.")] = "mass",
    density: Annotated[
        str, typer.Option(metavar="COLUMN", help="Column of individuals per area.")
    ] = "density",
    by: By = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="ols|sma|ma", help="Least squares, the standardised major axis, or the major axis."
        ),
    ] = "ols",
    robust: Annotated[bool, typer.Option("--robust", help="Let the scatter change with mass.")] = False,
    clusters: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Column whose rows are not independent, such as species."),
    ] = None,
    level: Level = 0.95,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit density against body mass (Damuth's law), overall and within groups.

    A row is one population. An exponent of -1 means equal biomass at every size, and -3/4 equal use of energy.
    """
    from ecofit.core.columns import get_column
    from ecofit.fit.scaling import fit_size_density, fit_size_density_many

    options: dict[str, Any] = {"method": method, "robust": robust, "level": level}
    if by:
        options |= {"clusters": clusters, "workers": workers, "checkpoint": checkpoint}
        return fit_size_density_many(table, by=by, mass=mass, density=density, **options)
    labels = None if clusters is None else get_column(table, clusters)
    return fit_size_density(get_column(table, mass), get_column(table, density), clusters=labels, **options)
