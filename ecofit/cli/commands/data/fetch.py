from typing import Annotated

import typer

from ecofit.cli.options import DataDir
from ecofit.cli.terminal import tell
from ecofit.errors import DataUnavailableError

EXAMPLES = ("gpdd", "--data-dir my-data")


def command(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME...]", help="As in 'ecofit data list'. Default: all.")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Download data sets to the cache, unless they are at hand, and check their checksums."""
    from ecofit.load.public.fetch import fetch_dataset
    from ecofit.load.public.registry import datasets, get_dataset

    failed = []
    for name in [get_dataset(name).name for name in names or datasets()]:
        try:
            folders = {str(path.parent) for path in fetch_dataset(name, data_dir).values()}
        except DataUnavailableError as error:
            tell(f"{name}: {error}")
            failed.append(name)
        else:
            print(f"{name}: {', '.join(sorted(folders))}")
    if failed:
        raise DataUnavailableError(f"Not fetched: {', '.join(failed)}.")
