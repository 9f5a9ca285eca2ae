"""What the user has said about a file."""

from __future__ import annotations

import codecs
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ecofit.core.checks import check_choice, check_count, did_you_mean
from ecofit.core.columns import column_list
from ecofit.errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DELIMITER_WORDS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_table``, checked."""

    sheet: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    missing: tuple[str, ...]
    not_missing: tuple[str, ...]
    date_order: str | None
    header_line: int | None


def check_options(
    *,
    sheet: Any = None,
    encoding: Any = None,
    delimiter: Any = None,
    decimal: Any = None,
    missing: Any = None,
    not_missing: Any = None,
    date_order: Any = None,
    header_line: Any = None,
) -> Options:
    if decimal is not None:
        mark = {"point": ".", "comma": ","}.get(str(decimal), decimal)
        decimal = check_choice("decimal mark", mark, ".,")
    missing, not_missing = _spellings("missing", missing), _spellings("not_missing", not_missing)
    if both := sorted(set(missing) & set(not_missing)):
        raise InputError(f"{both[0]!r} is given both as missing and as not missing. Choose one.")
    return Options(
        sheet=None if sheet is None else str(sheet),
        encoding=None if encoding is None else _encoding(encoding),
        delimiter=None if delimiter is None else _delimiter(delimiter),
        decimal=decimal,
        missing=missing,
        not_missing=not_missing,
        date_order=None if date_order is None else check_choice("date order", date_order, DATE_ORDERS),
        header_line=None if header_line is None else check_count("header_line", header_line, at_least=0),
    )


def option(name: str, value: str = "") -> str:
    """An option as a message names it, for the command line and for Python."""
    return f"--{name.replace('_', '-')}{' ' * bool(value)}{value} ({name}= in read_table)"


def choose_part(names: list[str], tables: list[str], wanted: str | None, kind: str) -> str:
    """The sheet, R object or archive member asked for, or the only one that holds a table."""
    if wanted is None and len(tables) == 1:
        return tables[0]
    if wanted is None:
        if not tables:
            raise InputError(f"No {kind} in the file holds a table.")
        raise InputError(
            f"More than one {kind} could hold the table: {column_list(tables)}. "
            f"Choose one with {option('sheet', 'NAME')}."
        )
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if wanted in names or len(alike) == 1:
        return wanted if wanted in names else alike[0]
    raise InputError(
        f"There is no {kind} {wanted!r}.{did_you_mean(wanted, names)} The file has {column_list(names)}."
    )


def _spellings(name: str, given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if isinstance(given, dict) or not all(isinstance(value, str | numbers.Real) for value in values):
        raise InputError(f"{name} must be a text or a number, or a list of them, not {given!r}.")
    return tuple(str(value).strip() for value in values)


def _encoding(name: Any) -> str:
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"Unknown encoding {name!r}. Usual ones are utf-8, utf-16, cp1252, cp1251, mac-roman and gbk."
        ) from None


def _delimiter(given: Any) -> str:
    mark = _DELIMITER_WORDS.get(str(given).lower(), given)
    if (
        not (isinstance(mark, str) and len(mark) == 1 and mark.isascii())
        or mark.isalnum()
        or mark in '"\r\n\0'
    ):
        raise InputError(f"delimiter must be one punctuation mark, 'tab' or 'space', not {given!r}.")
    return mark
