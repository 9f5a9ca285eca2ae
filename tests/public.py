"""The public interface as text, one promise a line. `python -m tests.public` records additions."""

import dataclasses
import inspect
from pathlib import Path

import typer.main

import ecofit
from ecofit.cli.main import build_app

RECORD = Path(__file__).with_name("public.txt")


def public_objects():
    return {
        f"{package.__name__}.{name}": thing
        for package in (ecofit, ecofit.theory, ecofit.predict)
        for name in package.__all__
        if not inspect.ismodule(thing := getattr(package, name))
    }


def describe():
    lines = []
    for name, thing in public_objects().items():
        if inspect.isclass(thing):
            lines += _class_lines(name, thing)
        else:
            lines.append(f"{name}{_signature(thing)}" if callable(thing) else name)
    return sorted(lines + _command_lines("ecofit", typer.main.get_command(build_app())))


def _class_lines(name, kind):
    bases = [base.__name__ for base in kind.__mro__[1:] if base.__name__ in dir(ecofit) or base is ValueError]
    lines = [f"{name}: {' '.join(['class', *bases])}"]
    if dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")]
        lines.append(f"{name} fields: {', '.join(fields)}")
    else:
        fields = []
    for member, value in vars(kind).items():
        if member not in fields and not member.startswith("_"):
            method = getattr(kind, member)
            lines.append(f"{name}.{member}{_signature(method) if callable(method) else ''}" if value else "")
    return [line for line in lines if line]


def _signature(function):
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _command_lines(name, command):
    options = sorted(
        flag for p in command.params for flag in p.opts + p.secondary_opts if flag.startswith("-")
    )
    lines = [" ".join([f"$ {name}", *options])]
    for child, below in getattr(command, "commands", {}).items():
        lines += _command_lines(f"{name} {child}", below)
    return lines


if __name__ == "__main__":
    RECORD.write_text("\n".join(describe()) + "\n", encoding="utf-8")
