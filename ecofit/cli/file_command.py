"""What every command that analyses a user's file shares: reading it, and putting out the result."""

import inspect
import json
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli.reading import read_input
from ecofit.cli.terminal import tell
from ecofit.errors import InputError

if TYPE_CHECKING:
    from ecofit.results import Result

_TABLE_ROWS = 200


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def file_command(analyse: Callable[..., "Result"]) -> Callable[..., None]:
    """Make a command of ``analyse(table, **its own options)``.

    The command also takes the file, the options of ``read_input`` and those of ``put_out``.
    """
    file, *reading = inspect.signature(read_input).parameters.values()
    _table, *own = inspect.signature(analyse).parameters.values()
    _result, *output = inspect.signature(put_out).parameters.values()

    def command(**given: Any) -> None:
        def pick(parameters: list[inspect.Parameter]) -> dict[str, Any]:
            return {parameter.name: given[parameter.name] for parameter in parameters}

        _check_target(given["report"], given[file.name], ".html", ".htm")
        _check_target(given["save"], given[file.name], ".json")
        put_out(analyse(read_input(**pick([file, *reading])), **pick(own)), **pick(output))

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (file, *own, *output, *reading)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = analyse.__doc__
    return command


def put_out(
    result: "Result",
    format: Annotated[
        Format, typer.Option(help="How to print. CSV and JSON keep full precision.")
    ] = Format.TABLE,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Also save the result, for ecofit.load_result.")
    ] = None,
) -> None:
    from ecofit.core.text import csv_text

    # Files come first, so that a closed pipe does not cost them.
    for target, write in ((save, result.save), (report, result.report)):
        if target is not None:
            verb = "Replaced" if target.exists() else "Wrote"
            tell(f"{verb} {write(target)}")
    if format is Format.TABLE:
        print(result._summary().text(result.flags, _TABLE_ROWS))
        return
    for flag in result.flags:
        tell(f"Warning ({flag}): {flag.message}")
    if format is Format.CSV:
        print(csv_text(result.to_frame()), end="")
    else:
        print(json.dumps(result.to_dict(), indent=1, allow_nan=False))


def _check_target(target: Path | None, source: str | Path, *suffixes: str) -> None:
    from ecofit.core.files import output_path

    if target is None:
        return
    if target.exists() and Path(source).exists() and target.samefile(source):
        raise InputError(f"{target} is the input file, and would be replaced. Give the output another name.")
    output_path(target, *suffixes)
