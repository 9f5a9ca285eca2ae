import inspect
from typing import Any

from ecofit.cli.reading import InputFile

EXAMPLES = ("data/simulated_wide.csv", "data/simulated_plots.csv --missing -999")


def command(**given: Any) -> None:
    """Show how a file would be read, what would be left out, and the commands that suit it."""
    from ecofit.cli.inspection import inspection

    print(inspection(InputFile(**given)))


command.__signature__ = inspect.signature(InputFile)  # type: ignore[attr-defined]
command.__annotations__ = InputFile.__annotations__ | {"return": None}
