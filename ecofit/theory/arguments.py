"""Checks on the arguments that the theory's functions share."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count, check_number
from ecofit.errors import InputError
from ecofit.theory.kernels import Floats

# The interaction matrix of this many species takes 3.2 GB.
MOST_SPECIES = 20_000


def check_species_count(S: Any, *, at_least: int = 1) -> int:
    return check_count("S", S, at_least=at_least, at_most=MOST_SPECIES)


def check_numbers(name: str, values: Any, **limits: float) -> Floats:
    """One number or a list of them, as a fresh one-dimensional array. ``limits`` are ``check_number``'s."""
    cells = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if cells.ndim == 0:
        return np.array([check_number(name, cells.item(), **limits)])
    if cells.ndim > 1 or not cells.size:
        raise InputError(f"{name} must be one number or a flat list of numbers, not of shape {cells.shape}.")
    if cells.dtype.kind in "iuf":
        # The extremes stand for the rest; a NaN counts as one.
        suspects: Any = (cells.argmin(), cells.argmax())
    else:
        suspects = range(cells.size)
    for position in suspects:
        check_number(f"{name}[{position}]", cells[position : position + 1].tolist()[0], **limits)
    return cells.astype(float)


def shared_names(**given: Any) -> tuple[str, ...] | None:
    """The species' names, from any of these that is a Series with a text index or a tuple of names.

    Values are matched by position, so labels that disagree are refused.
    """
    named = {
        name: tuple(map(str, values.index if isinstance(values, pd.Series) else values))
        for name, values in given.items()
        if (isinstance(values, pd.Series) and values.index.dtype.kind not in "iuf")
        or (isinstance(values, tuple) and values and isinstance(values[0], str))
    }
    first = next(iter(named), "")
    for name, labels in named.items():
        if labels != named[first]:
            raise InputError(
                f"{first} and {name} must name the same species in the same order. Put them in one order with "
                "reindex, or pass plain arrays to go by position."
            )
    return named.get(first)


def check_abundances(name: str, values: Any, S: int, names: tuple[str, ...] | None = None) -> Floats:
    """One abundance for each of S species, from one for all or one each."""
    shared_names(**{name: values, "the community": names})
    abundances = check_numbers(name, values, at_least=0, at_most=1e200)
    if abundances.size not in (1, S):
        raise InputError(
            f"{name} has {abundances.size} values for {S} species. Give one each, or one for all."
        )
    return np.broadcast_to(abundances, S).copy()


def check_kind(name: str, value: Any, kind: type, remedy: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}. {remedy}")
