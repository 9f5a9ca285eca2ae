"""Checks on arguments. Each returns the value, or refuses it by name."""

from __future__ import annotations

import difflib
import math
import numbers
import secrets
from collections.abc import Iterable, Sequence
from typing import Any

from ecofit.core.text import listed
from ecofit.errors import InputError


def did_you_mean(given: object, known: Iterable[object]) -> str:
    """A sentence with a leading space that offers the nearest match, or nothing."""
    by_folded = {str(name).casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(given).casefold(), by_folded, n=1, cutoff=0.55)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        options = listed(map(repr, choices), "or")
        raise InputError(f"Unknown {name} {value!r}.{did_you_mean(value, choices)} Choose {options}.")
    return value


def find_label(label: object, labels: Sequence[object], noun: str = "series") -> int:
    """Its position."""
    if label not in labels:
        hint = did_you_mean(label, labels[:5000]) or f" The first is {labels[0]!r}."
        raise InputError(f"There is no {noun} {label!r}.{hint}")
    return labels.index(label)


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """A finite number within the limits given."""
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not math.isfinite(value)
        or (above is not None and float(value) <= above)
        or (at_least is not None and float(value) < at_least)
        or (below is not None and float(value) >= below)
        or (at_most is not None and float(value) > at_most)
    ):
        wanted = listed(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)
        raise InputError(f"{name} must be a finite number{' ' * bool(wanted)}{wanted}, not {value!r}.")
    return float(value)


def check_count(name: str, value: Any, *, at_least: int = 1, at_most: int | None = None) -> int:
    """A whole number within the limits given."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < at_least or (at_most is not None and value > at_most):
        wanted = f"of at least {at_least}" if at_most is None else f"from {at_least} to {at_most:,}"
        raise InputError(f"{name} must be a whole number {wanted}, not {value!r}.")
    return int(value)


def check_level(level: Any) -> float:
    if isinstance(level, numbers.Real) and 1 < float(level) < 100:
        raise InputError(f"level must lie between 0 and 1: for {level}%, give {float(level) / 100:g}.")
    return check_number("level", level, above=0, below=1)


def resolve_seed(seed: int | None, checkpoint: object = None) -> int:
    """The seed given, or a fresh one. Results record it, so that any run can be repeated.

    With a checkpoint the default is 0, since chunks made under a fresh seed would never be found again.
    """
    if seed is None and checkpoint is not None:
        return 0
    return secrets.randbelow(2**31) if seed is None else check_count("seed", seed, at_least=0)
