from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli.file_command import file_command
from ecofit.cli.options import By, Checkpoint, Level, Workers
from ecofit.cli.terminal import tell
from ecofit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ecofit.results import Result

USUAL = "mass abundance class_width by report"
EXAMPLES = (
    "data/simulated_sizes.csv --abundance density --class-width 0.5",
    "data/simulated_sizes.csv --abundance density --class-width 0.5 --by lake",
)


@file_command
def command(
    table: "pd.DataFrame",
    mass: Annotated[
        str, typer.Option(metavar="COLUMN", help="Column of individuals' masses, or of classes' midpoints.")
    ] = "mass",
    abundance: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Column of individuals at each mass.")
    ] = None,
    lower: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Column of each class's least mass, in place of --mass."),
    ] = None,
    upper: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Column of each class's greatest mass.")
    ] = None,
    biomass: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Column of summed mass at each mass.")
    ] = None,
    individuals: Annotated[
        bool,
        typer.Option(
            "--individuals", help="Take each row as one individual, whatever other columns there are."
        ),
    ] = False,
    by: By = None,
    class_width: Annotated[
        float | None,
        typer.Option(metavar="DECADES", help="Gather the rows into classes this many powers of ten wide."),
    ] = None,
    level: Level = 0.95,
    workers: Workers = None,
    checkpoint: Checkpoint = None,
) -> "Result":
    """Fit the number of individuals against their size (Sheldon's spectrum).

    A row is one individual, unless it has an abundance or a biomass. An exponent of -1 means equal biomass in
    every size class.
    """
    from ecofit.core.columns import column_list, columns_named, find_columns, get_column
    from ecofit.fit.scaling import fit_size_spectrum, fit_size_spectrum_many
    from ecofit.load.columns.roles import find_abundance, find_quantity

    if not (lower or upper or columns_named(table, [mass])) and mass == "mass":
        lower, upper = (find_quantity(table, role) for role in ("lower", "upper"))
    if lower and upper and not (abundance or biomass):
        abundance = str(find_abundance(table, find_columns(table, [lower, upper, *(by or ())]))[0])
        tell(f"Classes run from {lower!r} to {upper!r}; abundance is {abundance!r}.")
    amounts: dict[str, Any] = {"abundance": abundance, "biomass": biomass, "lower": lower, "upper": upper}
    if individuals and any(amounts.values()):
        raise InputError("--individuals goes with neither --abundance nor --biomass. Leave one out.")
    unused = columns_named(table, ["abundance", "biomass", "count", "counts", "density", "n", "number"])
    if unused and not individuals and not any(amounts.values()):
        raise InputError(
            f"The table has {column_list(unused)}, so a row may stand for many individuals. Name the column with "
            "--abundance or --biomass, or give --individuals."
        )
    options: dict[str, Any] = {"class_width": class_width, "level": level}
    if by:
        options |= {"workers": workers, "checkpoint": checkpoint}
        return fit_size_spectrum_many(table, by=by, mass=mass, **amounts, **options)
    columns = {role: get_column(table, name) for role, name in amounts.items() if name}
    return fit_size_spectrum(None if lower or upper else get_column(table, mass), **columns, **options)
