"""Write the pages that list the commands and the data sets. A test checks that they are current."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

import ecofit
from ecofit.cli.main import build_app

NOTICE = "<!-- The rest is written by docs/generate.py: change the source, and run that script. -->"


def commands_page() -> str:
    commands = dict(_commands("ecofit", typer.main.get_command(build_app())))
    rows = {name: [_row(parameter) for parameter in command.params] for name, command in commands.items()}
    shared = [row for row in rows["ecofit fit growth"] if row in rows["ecofit fit power-law"]]
    shared = shared[next(place for place, row in enumerate(shared) if "--format" in row) :]
    header = ["| Argument | Meaning | Default |", "|---|---|---|"]
    lines = ["", "## Options of every command that reads a file", "", *header, *shared]
    for name, command in commands.items():
        reads_file = all(row in rows[name] for row in shared)
        own = [row for row in rows[name] if not (reads_file and row in shared)]
        lines += ["", f"## {name}", "", " ".join(command.help.split()), "", *header, *own]
    return "\n".join(lines) + "\n"


def datasets_page() -> str:
    lines = []
    for entry in ecofit.list_datasets().itertuples():
        lines += ["", f"### {entry.name}", "", f"{entry.title}. {entry.citation}", ""]
        lines += [f"- **{key.title()}:** {getattr(entry, key)}" for key in ("licence", "units", "caveat")]
    return "\n".join(lines) + "\n"


def _commands(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
    for child, below in sorted(getattr(command, "commands", {}).items()):
        yield from _commands(f"{name} {child}", below)


def _row(parameter: Any) -> str:
    is_option = parameter.opts[0].startswith("-")
    name = " / ".join(parameter.opts + parameter.secondary_opts) if is_option else parameter.name.upper()
    if is_option and parameter.metavar:
        name += " " + parameter.metavar.replace("|", "/")
    default = getattr(parameter.default, "value", parameter.default)
    shown = "required" if parameter.required else "" if default is None or default is False else default
    return f"| `{name}` | {(parameter.help or '').replace('|', '/')} | {shown} |"


def current_pages() -> Iterator[tuple[Path, str]]:
    for name, write in {"commands.md": commands_page, "datasets.md": datasets_page}.items():
        page = Path(__file__).with_name(name)
        yield page, f"{page.read_text(encoding='utf-8').split(NOTICE)[0]}{NOTICE}\n{write()}"


if __name__ == "__main__":
    for page, text in current_pages():
        page.write_text(text, encoding="utf-8")
