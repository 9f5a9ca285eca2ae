"""Write the pages that list the commands and the data sets. A test checks that they are current."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

import ecofit
from ecofit.cli.help_page import HEADINGS, heading_of
from ecofit.cli.main import build_app

NOTICE = "<!-- The rest is written by docs/generate.py: change the source, and run that script. -->"


def commands_page() -> str:
    """An option that is the same in several commands is explained once, and only named under each."""
    commands = dict(_commands("ecofit", typer.main.get_command(build_app())))
    users: dict[str, list[str]] = {}
    for name, command in commands.items():
        for option in command.params:
            users.setdefault(_row(option), []).append(name.removeprefix("ecofit "))
    shared = {
        _row(option): option
        for command in commands.values()
        for option in command.params
        if len(users[_row(option)]) > 1
    }
    groups = {
        heading: [row for row, option in shared.items() if heading_of(option) == heading]
        for heading in HEADINGS
    }
    lines = []
    for name, command in commands.items():
        rows = [_row(option) for options in command.sections().values() for option in options]
        own = [row for row in rows if row not in shared]
        named = []
        for heading, group in groups.items():
            flags = [shared[row].opts[0] for row in group if row in rows]
            link = f"[{heading}](#{heading.lower().replace(' ', '-')})"
            named += [link] if flags and len(flags) == len(group) else [f"`{flag}`" for flag in flags]
        lines += ["", f"## {name}", "", " ".join(command.help.split()), *["", *own] * bool(own)]
        lines += ["", f"Shared options: {', '.join(named)}."]
    lines += ["", "## Shared options"]
    flags = Counter(option.opts[0] for option in shared.values())
    for heading, group in groups.items():
        lines += ["", f"### {heading}", ""]
        for row in group:
            # One flag can have a meaning for censuses and another for communities.
            where = f" in {', '.join(users[row])}" * (
                flags[shared[row].opts[0]] > 1 and len(users[row]) < len(commands) / 2
            )
            lines.append(row.replace("`:", f"`{where}:", 1))
    return "\n".join(lines) + "\n"


def datasets_page() -> str:
    entries = ecofit.list_datasets().itertuples()
    lines = [f"- `{entry.name}`: {entry.title}. *{entry.licence.removesuffix('.')}.*" for entry in entries]
    return "\n".join(["", *lines]) + "\n"


def _commands(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
    for child, below in sorted(getattr(command, "commands", {}).items()):
        yield from _commands(f"{name} {child}", below)


def _row(parameter: Any) -> str:
    is_option = parameter.opts[0].startswith("-")
    name = " / ".join(parameter.opts + parameter.secondary_opts) if is_option else parameter.name.upper()
    if is_option and parameter.metavar:
        name += " " + parameter.metavar
    default = getattr(parameter.default, "value", parameter.default)
    shown = (
        "" if default is None or default is False else f" Default: {'yes' if default is True else default}."
    )
    return f"- `{name}`: {parameter.help}{' Required.' if parameter.required else shown}"


def current_pages() -> Iterator[tuple[Path, str]]:
    for name, write in {"commands.md": commands_page, "datasets.md": datasets_page}.items():
        page = Path(__file__).with_name(name)
        yield page, f"{page.read_text(encoding='utf-8').split(NOTICE)[0]}{NOTICE}\n{write()}"


if __name__ == "__main__":
    for page, text in current_pages():
        page.write_text(text, encoding="utf-8")
