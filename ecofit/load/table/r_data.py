"""The data frame, matrix, vector or time series in an R data file.

rdata parses the file. Its conversion to pandas is not used, since that loses repeated names, time zones and
the shapes of some objects.
"""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.columns import column_list
from ecofit.errors import InputError
from ecofit.load.table.options import choose_part, option
from ecofit.load.table.source import Source
from ecofit.load.warn import warn

_ATOMIC = ("LGL", "INT", "REAL", "CPLX", "STR")


class _Object:
    """A node of rdata's parse tree. ``object["names"]`` is an attribute, and empty if there is none."""

    def __init__(self, node: Any, encoding: str) -> None:
        self.node, self.encoding = node and (node.referenced_object or node), encoding
        self.type = self.node.info.type.name if node else "NILVALUE"
        self.values = self.node.value if self.type in (*_ATOMIC, "VEC") else []

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, attribute: str) -> _Object:
        return self.attributes.get(attribute, _Object(None, self.encoding))

    @cached_property
    def attributes(self) -> dict[str, _Object]:
        return dict(_Object(self.node and self.node.attributes, self.encoding).members())

    def is_a(self, *classes: str) -> bool:
        return any(name in classes for name in self["class"].texts())

    def texts(self) -> list[Any]:
        return list(map(self._text, self.values))

    def floats(self) -> np.ndarray:
        values = np.ma.filled(np.ma.asanyarray(self.values).astype(float), np.nan)
        # R's NA is a signalling NaN, on which arithmetic warns.
        return np.where(np.isnan(values), np.nan, values)

    def members(self) -> Iterator[tuple[str, _Object]]:
        """Of a list, or of the chain of pairs that holds attributes or a workspace."""
        if self.type == "VEC":
            names = self["names"].texts() or [""] * len(self)
            for number, (name, node) in enumerate(zip(names, self.values, strict=True), 1):
                yield name or ("" if self.is_a("data.frame") else str(number)), _Object(node, self.encoding)
        link = self.node if self.type == "LIST" else None
        while link and link.tag:
            name, (node, link) = self._text((link.tag.referenced_object or link.tag).value), link.value
            yield str(name), _Object(node, self.encoding)

    @cached_property
    def has_columns(self) -> bool:
        """A data frame, or a plain list of named vectors of one length."""
        if self.type != "VEC" or len(self["class"]):
            return self.is_a("data.frame")
        lengths = {len(member) * (member.dimensions == 1) for _, member in self.members()}
        return len(self["names"]) > 1 and len(lengths) == 1 and lengths.pop() > 1

    @property
    def dimensions(self) -> int:
        """1 for a vector or a series, 2 for a frame or a matrix, and otherwise 0."""
        count = len(self["dim"]) or 1
        return 2 if self.has_columns else count * (self.type in _ATOMIC and count < 3)

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        # R's marks for UTF-8 and Latin-1, which on Windows means its own code page.
        for encoding in (
            "utf-8" if node.info.gp & 8 else "cp1252" if node.info.gp & 4 else self.encoding,
            "cp1252",
        ):
            with contextlib.suppress(UnicodeDecodeError, LookupError):
                return str(node.value.decode(encoding))
        return str(node.value.decode("latin-1"))


def read_r_table(source: Source) -> pd.DataFrame:
    top = _parse(source)
    named = top.members() if source.format == "rda" else [("", top)]
    found = [entry for name, value in named for entry in _contents(name, value)]
    objects = {name: value for name, value, _ in found}
    tables = [name for name, value, aside in found if value.dimensions and not aside]
    tables = tables or [name for name, value, _ in found if value.dimensions]
    wide = [name for name in tables if objects[name].dimensions == 2]
    frames = [name for name in wide if objects[name].is_a("data.frame", "mts", "zoo")]
    name = choose_part(list(objects), frames or tables, source.sheet, "R object")
    if not objects[name].dimensions:
        raise InputError(f"The R object {name!r} is not a data frame, matrix, vector or time series.")
    if source.sheet is None and len(wide) > 1:
        wide.remove(name)
        warn(
            f"The R object {name!r} was read, and not {column_list(wide)}. {option('sheet', 'NAME')} chooses."
        )

    value = objects[name]
    columns = list(_columns(name if value.dimensions == 1 else "", value))
    table = pd.DataFrame({place: column for place, (_, column) in enumerate(columns)})
    table.columns = pd.Index([label for label, _ in columns])
    return table if table.empty or (labels := _row_labels(value)) is None else table.set_axis(labels)


def _parse(source: Source) -> _Object:
    import rdata

    compact = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    stock = compact.copy()

    def whole_numbers(state: Any) -> tuple[Any, Any]:
        """rdata cuts a falling sequence, such as 2010:2001, short."""
        length, start, step = map(int, state.value)
        return stock[b"compact_intseq"](state)[0], start + step * np.arange(length)

    def numbers_as_text(state: Any) -> tuple[Any, Any]:
        """rdata spells out the NA in ``as.character(c(1, NA))``."""
        numbers = state.value[0].value = _Object(state.value[0], "").floats()
        info, texts = stock[b"deferred_string"](state)
        for place in np.flatnonzero(np.isnan(numbers)):
            texts[place].value = None
        return info, texts

    compact |= {b"compact_intseq": whole_numbers, b"deferred_string": numbers_as_text}
    try:
        with warnings.catch_warnings(), np.errstate(invalid="ignore"):
            warnings.filterwarnings("ignore", "Tag not implemented")
            parsed = rdata.parser.parse_data(
                source.content,
                extension=f".{source.format}",
                altrep_constructor_dict={b"wrap_list": stock[b"wrap_real"], **compact},
            )
    except (NotImplementedError, KeyError, ValueError) as error:
        if not (isinstance(error, KeyError) or "RObjectType" in str(error)):
            raise
        raise InputError(
            f"The file holds a kind of R object that cannot be read ({error}). In R, save the table alone, "
            "with saveRDS or write.csv."
        ) from error
    return _Object(parsed.object, parsed.extra.encoding or "utf-8")


def _contents(name: str, value: _Object, aside: bool = False) -> Iterator[tuple[str, _Object, bool]]:
    """Members of a list are ``list$member``. Hidden objects and the parts of a fitted model are ``aside``."""
    aside = aside or name.startswith(".")
    if value.type != "VEC" or value.has_columns:
        yield name or "value", value, aside
    if value.type == "VEC" and not value.is_a("data.frame"):
        aside = aside or value.has_columns or len(value["class"]) > 0
        for key, member in value.members():
            yield from _contents(f"{name}${key}".lstrip("$"), member, aside)


def _columns(name: str, value: _Object) -> Iterator[tuple[str, pd.Series]]:
    """A frame or a matrix may itself be a column, and is then spread out as ``write.csv`` would."""
    if value.is_a("data.frame") or (value.has_columns and not name):
        for key, member in value.members():
            yield from _columns(f"{name}.{key}" if name else key, member)
    elif value.dimensions == 2 and not value.has_columns:
        (height, width), cells = value["dim"].values, _vector(name, value)
        keys = _dimension_labels(value, 1)
        for place in range(width):
            key = f"column {place + 1}" if keys is None else keys.fillna("NA")[place]
            label = key if not name else name if width == 1 else f"{name}.{key}"
            yield label, cells[place * height : (place + 1) * height].reset_index(drop=True)
    elif value.dimensions == 1 or value.is_a("POSIXlt"):
        yield name, _vector(name, value)
    elif (cells := [member for _, member in value.members()]) and all(
        member.dimensions == len(member) == 1 for member in cells
    ):
        yield name, pd.Series([_vector(name, member)[0] for member in cells])
    else:
        warn(f"Column {name!r} holds lists or arrays, and was left out.")


def _vector(name: str, value: _Object) -> pd.Series:
    if value.type == "STR":
        return pd.Series(value.texts(), dtype=object)
    if value.is_a("factor"):
        levels = np.array([None, *value["levels"].texts()], dtype=object)
        return pd.Series(levels[np.nan_to_num(value.floats()).astype(int)], dtype=object)
    if value.is_a("Date"):
        return _moments(value.floats() * 86_400)
    if value.is_a("POSIXct") or len(value["tclass"]):
        return _clock_times(name, value)
    if value.is_a("POSIXlt"):
        second, minute, hour, day, month, year = (part.floats() for _, part in list(value.members())[:6])
        days = pd.to_datetime(
            pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day}), errors="coerce"
        )
        return days.dt.as_unit("us") + pd.to_timedelta(3600 * hour + 60 * minute + second, "s").as_unit("us")
    if value.is_a("integer64"):
        # The bit64 package keeps integers in the bits of doubles, and marks NA by the lowest.
        integers = np.ascontiguousarray(value.values, dtype=float).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min))
    if value.type in ("INT", "LGL"):
        return pd.Series(value.floats()).astype("Int64" if value.type == "INT" else "boolean")
    return pd.Series(value.floats() if value.type == "REAL" else value.values)


def _moments(seconds: np.ndarray) -> pd.Series:
    return pd.Series(np.rint(seconds * 1e6).astype("datetime64[us]"))


def _clock_times(name: str, value: _Object) -> pd.Series:
    """As R would print them, so that midnight on New Year's Day stays in its year."""
    moments = _moments(value.floats())
    with contextlib.suppress(LookupError, ValueError):
        if zone := value["tzone"].texts()[0]:
            return moments.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    if (moments.dropna() != moments.dropna().dt.normalize()).any():
        warn(
            f"The times in {name or 'the matrix'!r} name no known time zone, and were read in UTC, which may "
            'change their dates. In R, set their attribute "tzone", or convert them with format().'
        )
    return moments


def _row_labels(value: _Object) -> pd.Index | None:
    if value.has_columns:
        names = value["row.names"]
        # R abbreviates 1, 2, ..., n as NA and n.
        numbered = not len(names) or (names.type != "STR" and np.isnan(names.floats()[0]))
        return None if numbered else pd.Index(_vector("", names))
    if value.is_a("zoo"):
        return pd.Index(_vector("time", value["index"]), name="time")
    if len(value["tsp"]):
        start, _, frequency = value["tsp"].values
        height = value["dim"].values[0] if len(value["dim"]) else len(value)
        return pd.Index(start + np.arange(height) / frequency, name="time")
    return pd.Index(value["names"].texts()) if len(value["names"]) else _dimension_labels(value, 0)


def _dimension_labels(value: _Object, axis: int) -> pd.Index | None:
    axes = [labels for _, labels in value["dimnames"].members()]
    if not axes or not len(axes[axis]):
        return None
    titles = value["dimnames"]["names"].texts()
    return pd.Index(axes[axis].texts(), name=titles[axis] or None if titles else None)
