"""What every command that analyses a user's file shares: reading it, and putting out the result."""

import inspect
import json
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecofit.cli.options import number_or_word
from ecofit.cli.reading import InputFile
from ecofit.cli.terminal import tell
from ecofit.errors import InputError

if TYPE_CHECKING:
    from ecofit.results import Result

_TABLE_ROWS = 200


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


def file_command(analyse: Callable[..., "Result"], *, plates: bool = False) -> Callable[..., None]:
    """Make a command of ``analyse(table, **its own options)``.

    The command also takes the file, the options of ``InputFile`` and those of ``put_out``.
    """
    file, *reading = _parameters(InputFile)
    own = _parameters(analyse)[1:]

    def run(given: dict[str, Any]) -> "Result":
        return analyse(InputFile(**_pick([file, *reading], given)).read(plates=plates), **_pick(own, given))

    return _command(run, analyse.__doc__, [file, *own], reading)


def result_command(analyse: Callable[..., "Result"]) -> Callable[..., None]:
    """Like ``file_command``, for an analysis that reads no file."""
    own = _parameters(analyse)
    return _command(lambda given: analyse(**_pick(own, given)), analyse.__doc__, own, [])


def _command(
    run: Callable[[dict[str, Any]], "Result"],
    help_text: str | None,
    first: list[inspect.Parameter],
    last: list[inspect.Parameter],
) -> Callable[..., None]:
    output = _parameters(put_out)[1:]

    def command(**given: Any) -> None:
        from ecofit.results import FIGURE_SUFFIXES

        source = given.get(first[0].name) if last else None
        _check_target(given["report"], source, ".html", ".htm")
        _check_target(given["save"], source, ".json")
        _check_target(given["figure"], source, *FIGURE_SUFFIXES)
        _millimetres(given["width"], given["figure"])
        put_out(run(given), **_pick(output, given))

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*first, *output, *last)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = help_text
    return command


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _pick(parameters: list[inspect.Parameter], given: dict[str, Any]) -> dict[str, Any]:
    return {parameter.name: given[parameter.name] for parameter in parameters}


def put_out(
    result: "Result",
    format: Annotated[
        Format, typer.Option(help="How to print. CSV and JSON keep full precision.")
    ] = Format.TABLE,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Also save the result, for ecofit.load_result.")
    ] = None,
    figure: Annotated[
        Path | None, typer.Option(metavar="FILE.pdf", help="Also write the main figure, as PDF, SVG or PNG.")
    ] = None,
    width: Annotated[
        str | None,
        typer.Option(
            metavar="single|double|MM", help="The figure's width. Default: single, 85 mm; double is 175."
        ),
    ] = None,
) -> None:
    from ecofit.core.text import csv_text

    _refuse_if_all_failed(result)
    # Files come first, so that a closed pipe does not cost them.
    save_figure = partial(result.save_figure, width=_millimetres(width, figure))
    writers: list[Callable[[Path], Path]] = [result.save, result.report, save_figure]
    for target, write in zip((save, report, figure), writers, strict=True):
        if target is not None:
            verb = "Replaced" if target.exists() else "Wrote"
            tell(f"{verb} {write(target)}")
    if format is Format.TABLE:
        print(result._summary().text(result.flags, _TABLE_ROWS))
        return
    # What was read is part of the table form; here it must stay out of the data stream.
    if notes := getattr(getattr(result, "census", result), "notes", ()):
        tell(" ".join(notes))
    for flag in result.flags:
        tell(f"Warning ({flag}): {flag.message}")
    if format is Format.CSV:
        print(csv_text(result.to_frame()), end="")
    elif format is Format.LATEX:
        print(result.to_latex(), end="")
    else:
        print(json.dumps(result.to_dict(), indent=1, allow_nan=False))


def _millimetres(width: str | None, figure: Path | None) -> float:
    from ecofit.results import figure_width

    if width is None:
        return figure_width("single")
    if figure is None:
        raise InputError("--width is the width of a figure. Add --figure FILE.pdf, or leave it out.")
    given = number_or_word(width)
    return figure_width(width if given is None else given)


def _check_target(target: Path | None, source: str | None, *suffixes: str) -> None:
    from ecofit.core.files import output_path

    if target is None:
        return
    if source and target.exists() and Path(source).exists() and target.samefile(source):
        raise InputError(f"{target} is the input file, and would be replaced. Give the output another name.")
    output_path(target, *suffixes)


def _refuse_if_all_failed(result: "Result") -> None:
    from ecofit.results import FitTable

    if isinstance(result, FitTable) and not ((table := result.table)["status"] == "ok").any():
        first = table.iloc[0]
        notes = "".join(f" {note}" for note in getattr(result, "notes", ()))
        raise InputError(
            f"None of the {len(table):,} series could be fitted.{notes} The first, {str(first['series'])!r}: "
            f"{first['reason']}"
        )
