"""Options of the commands that read a table of plot, time, species and abundance."""

from typing import Annotated

import typer

Plot = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN", help="Column that tells plots or sites apart. Repeat it for several."),
]
Time = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN", help="Column of years or dates. Repeat it for year and month."),
]
Species = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN",
        help="Column of species' names. Repeat it for genus and epithet, or for each species of a wide table.",
    ),
]
Layout = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="long, individuals (a row each), species-in-rows, species-in-columns or times-in-columns. Default: found.",
    ),
]
Abundance = Annotated[str | None, typer.Option(metavar="COLUMN", help="Column of biomass, cover or counts.")]
Exclude = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help="A species or column to leave out, such as litter. Repeat it for several."
    ),
]
Repeats = Annotated[
    str, typer.Option(metavar="error|sum|mean", help="What to do with a species listed twice in a sample.")
]
Blanks = Annotated[
    str,
    typer.Option(
        metavar="error|zero|missing", help="What a blank abundance means. Missing leaves its sample out."
    ),
]
