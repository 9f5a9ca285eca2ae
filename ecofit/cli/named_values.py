"""Options of the form NAME=VALUE, where the value is a number, several, or a word."""

from typing import Any

from ecofit.errors import InputError


def named_values(
    option: str, texts: list[str] | None, example: str, *, words: bool = False
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in found:
            raise InputError(f"{option} gives {name!r} twice. Leave one out.")
        try:
            numbers = [float(part) for part in value.split(",")]
            found[name] = numbers if len(numbers) > 1 else numbers[0]
        except ValueError:
            found[name] = value if words and value.isalpha() else None
        if not name or found[name] is None:
            raise InputError(f"Cannot read {option} {text!r}. Write it as in {example}.")
    return found
