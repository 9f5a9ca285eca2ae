import inspect
from typing import Any

from ecofit.cli.reading import read_input


def command(**given: Any) -> None:
    """Show how a file would be read, what would be left out, and the commands that suit it."""
    from ecofit.cli.inspection import inspection

    print(inspection(given))


command.__signature__ = inspect.signature(read_input)  # type: ignore[attr-defined]
command.__annotations__ = read_input.__annotations__ | {"return": None}
