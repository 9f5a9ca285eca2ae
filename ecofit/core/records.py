"""The immutable base of everything that can be saved."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, dataclass_transform

import numpy as np
import pandas as pd

_Class = TypeVar("_Class", bound=type)

RECORD_CLASSES: dict[str, type[Record]] = {}

# Field metadata: saved by ``save`` but too bulky for ``to_dict``, such as posterior draws.
BULKY = {"bulky": True}
_MUTABLE = (np.ndarray, pd.DataFrame, pd.Series, list, dict)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(dataclasses.field,))
class Record:
    """Subclasses become frozen, keyword-only dataclasses.

    Class and field names are written into saved files: never rename one, and give new fields a default.
    Tables, lists and dicts are handed out as copies and arrays as read-only views.
    """

    def __init_subclass__(cls) -> None:
        known = RECORD_CLASSES.setdefault(cls.__name__, cls)
        if known.__module__ != cls.__module__ and cls.__module__.startswith("ecofit."):
            raise TypeError(f"{known.__module__} already has a record named {cls.__name__}")
        has_own_repr = cls.__repr__ is not object.__repr__ and not hasattr(cls.__repr__, "__wrapped__")
        dataclasses.dataclass(cls, frozen=True, kw_only=True, eq=False, repr=not has_own_repr)  # type: ignore[call-overload]

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            return _guarded(value) if isinstance(value, _MUTABLE) and name[0] != "_" else value


def guarding_only(field: str) -> Callable[[_Class], _Class]:
    """For a record with one mutable field, that is read in inner loops where guarding every attribute is slow."""

    def decorate(cls: Any) -> Any:
        cls.__getattribute__ = object.__getattribute__
        setattr(cls, field, _GuardedField(field, getattr(cls, field)))
        return cls

    return decorate


class _GuardedField(NamedTuple):
    name: str
    default: Any

    def __get__(self, record: Any, owner: Any = None) -> Any:
        return self.default if record is None else _guarded(vars(record)[self.name])

    def __set__(self, record: Any, value: Any) -> None:
        vars(record)[self.name] = value


def _guarded(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        view = value.view()
        view.flags.writeable = False
        return view
    if isinstance(value, pd.DataFrame | pd.Series | list):
        return value.copy()
    if isinstance(value, dict):
        return {key: _guarded(item) for key, item in value.items()}
    return value
