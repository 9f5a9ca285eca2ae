from typing import Annotated

import typer

from ecofit.cli.options import DataDir
from ecofit.cli.terminal import wrapped

USUAL = "details"
EXAMPLES = ("", "--details")


def command(
    details: Annotated[bool, typer.Option("--details", help="Add units, caveats and addresses.")] = False,
    data_dir: DataDir = None,
) -> None:
    """List the data sets, with their credit and whether each is at hand."""
    from ecofit.load.public.fetch import cache_dir, whereabouts
    from ecofit.load.public.registry import datasets

    for name, entry in datasets().items():
        print(f"{name} [{whereabouts(name, data_dir)}]")
        lines = [f"{entry.title}. Licence: {entry.licence}", entry.citation]
        if details:
            lines += [f"Units: {entry.units}", f"Caveat: {entry.caveat}"]
            lines += [f"{file.path}: {file.url} sha256 {file.sha256}" for file in entry.files]
        print(*(wrapped(line, "    ") for line in lines), sep="\n")
    print(f"\nThe cache is {cache_dir()}")
