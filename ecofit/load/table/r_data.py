"""The data frame, matrix, vector or time series in an R data file."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ecofit.errors import InputError
from ecofit.load.table.options import choose_part
from ecofit.load.table.source import Source


def read_r_table(source: Source) -> pd.DataFrame:
    objects = _objects(source)
    frames = [name for name, value in objects.items() if isinstance(value, pd.DataFrame)]
    arrays = [name for name, value in objects.items() if getattr(value, "ndim", 0) in (1, 2)]
    name = choose_part(
        list(objects), frames or [name for name in arrays if name[0] != "."], source.sheet, "R object"
    )
    if name not in arrays:
        raise InputError(f"The R object {name!r} is not a data frame, matrix, vector or time series.")
    value = objects[name]
    if isinstance(value, np.ma.MaskedArray):
        value = _floats(value)
    elif hasattr(value, "coords"):
        value = value.to_pandas()
        value = value.rename_axis(None) if str(value.index.name).startswith("dim_") else value
    table = pd.DataFrame({name: value} if value.ndim == 1 else value)
    return table.rename(columns=lambda label: f"column {label + 1}" if isinstance(label, int) else label)


def _objects(source: Source) -> dict[str, Any]:
    """Every object by name, with the members of a plain list as ``list$member``."""
    import rdata

    classes: dict[Any, Any] = {
        "Date": _dates,
        "POSIXct": _moments,
        "ts": _series,
        "mts": _series,
        "integer64": _long_integers,
    }
    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        # R classes with no Python twin, such as tibbles, come as their base type.
        warnings.filterwarnings("ignore", "Missing constructor|Unknown encoding|Tag not implemented")
        parsed = rdata.parser.parse_data(source.content, extension=f".{source.format}")
        converter = rdata.conversion.SimpleConverter(
            {**rdata.conversion.DEFAULT_CLASS_MAP, **classes},
            default_encoding=parsed.extra.encoding or "cp1252",
        )

        def convert(part: Any) -> Any:
            return converter.convert(dataclasses.replace(parsed, object=part))

        named = (
            dict(_workspace(parsed.object, convert))
            if source.format == "rda"
            else {"": convert(parsed.object)}
        )
    objects: dict[str, Any] = {}
    for name, value in named.items():
        if isinstance(value, dict):
            objects |= {f"{name}${key}".lstrip("$"): member for key, member in value.items()}
        else:
            objects[name or "value"] = value
    return objects


def _workspace(link: Any, convert: Callable[[Any], Any]) -> Iterator[tuple[str, Any]]:
    """One object at a time, since a saved workspace also holds functions and models that do not convert."""
    while link.tag is not None:
        name, (stored, link) = str(convert(link.tag)), link.value
        try:
            yield name, convert(stored)
        except (AssertionError, NotImplementedError, TypeError, ValueError, KeyError, AttributeError):
            yield name, None


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asanyarray(values).astype(float), np.nan)


def _dates(values: Any, attributes: Mapping[str, Any]) -> Any:
    return _moments(_floats(values) * 86_400, attributes)


def _moments(values: Any, attributes: Mapping[str, Any]) -> Any:
    return np.rint(_floats(values) * 1e6).astype("datetime64[us]")


def _long_integers(values: Any, attributes: Mapping[str, Any]) -> Any:
    """The bit64 package keeps integers in the bits of doubles, and marks NA by the lowest."""
    integers = np.ascontiguousarray(values, dtype=float).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _series(values: Any, attributes: Mapping[str, Any]) -> Any:
    start, _, frequency = attributes["tsp"]
    numbers = _floats(getattr(values, "values", values))
    time = pd.Index(start + np.arange(len(numbers)) / frequency, name="time")
    if numbers.ndim == 1:
        return pd.Series(numbers, time)
    names = attributes.get("dimnames", [None, None])[1]
    return pd.DataFrame(numbers, time, None if names is None else list(map(str, names)))
