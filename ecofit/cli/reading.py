"""The file that a command analyses, and the options that say how to read it."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd


def read_input(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table, or - for standard input.")],
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
) -> "pd.DataFrame":
    from ecofit.load.table import read_table

    table = read_table(file, sheet=sheet)
    return table.set_axis(table.index + 2).rename_axis("line")
