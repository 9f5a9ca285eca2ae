"""Options that mean the same in every command."""

from pathlib import Path
from typing import Annotated

import typer

Level = Annotated[float, typer.Option(help="Coverage of the intervals.")]
Seed = Annotated[
    int | None, typer.Option(help="Seed for random numbers; the same seed gives the same result.")
]
By = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN", help="Column that tells series or groups apart. Repeat it for several."),
]
Workers = Annotated[
    str | None,
    typer.Option(
        metavar="N|ADDRESS", help="Number of workers, or a Dask scheduler's address. Default: every core."
    ),
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keep finished chunks here, so that an interrupted run resumes."),
]
DataDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Look for data sets here first. Default: ECOFIT_DATA_DIR."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Write each report in a folder under this one.")]
Quick = Annotated[bool, typer.Option("--quick", help="Cut the simulations short. The report says so.")]
StudySeed = Annotated[int, typer.Option(min=0, help="Seed for simulations and resampling.")]


def number_or_word(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return None if text == "none" else text
