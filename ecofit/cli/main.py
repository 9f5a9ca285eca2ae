"""The ``ecofit`` command: finds its subcommands, and turns errors into one message."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
import warnings
from types import ModuleType
from typing import Annotated, Any

import typer

import ecofit
from ecofit.cli import commands
from ecofit.cli.help_page import Command
from ecofit.cli.terminal import tell
from ecofit.errors import EcofitError, EcofitWarning

_INTERRUPTED, _PIPE_CLOSED = 130, 141


def build_app() -> typer.Typer:
    app = _group(commands)

    @app.callback()
    def ecofit_command(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        """How does growth slow with abundance, and how sure can one be?

        Start with 'ecofit inspect FILE', which says what suits your data. Each command's --help has examples.
        """

    return app


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # Imports make a million objects that live to the end. Searching them for garbage takes a tenth of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A redirected stream on Windows has a code page without θ.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                build_app()(arguments, prog_name="ecofit")
            finally:
                sys.stdout.flush()
    except EcofitError as error:
        tell(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        tell("Error: out of memory. Split the input, or use fewer --workers.")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        # Python flushes again at exit, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_PIPE_CLOSED)


def _group(package: ModuleType) -> typer.Typer:
    group = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    for found in pkgutil.iter_modules(package.__path__):
        module = importlib.import_module(f"{package.__name__}.{found.name}")
        name = found.name.replace("_", "-")
        if found.ispkg:
            group.add_typer(_group(module), name=name, help=module.__doc__, short_help=module.__doc__)
        else:
            guide = {"usual": getattr(module, "USUAL", "").split(), "examples": module.EXAMPLES}
            # Left to itself, the list of commands cuts each summary off at the end of the line.
            summary = (module.command.__doc__ or "").split("\n")[0]
            group.command(name, cls=type("Command", (Command,), guide), short_help=summary)(module.command)
    return group


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ecofit {ecofit.__version__}")
        raise typer.Exit


def _show_warning(message: Warning | str, category: type[Warning], *_place: Any, **_more: Any) -> None:
    tell(f"Warning: {message}" if issubclass(category, EcofitWarning) else f"{category.__name__}: {message}")
