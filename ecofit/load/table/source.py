"""The bytes of a file, unpacked, and the format that they are in. A file's extension is not trusted."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ecofit.core.checks import did_you_mean
from ecofit.errors import EcofitError, InputError
from ecofit.load.table import limits
from ecofit.load.table.options import choose_part

_COMPRESSIONS: dict[tuple[bytes, ...], Callable[[Any], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
_SIGNATURES = {
    "xls": (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00"),
    "rda": (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"),
    "rds": (b"X\n\x00\x00", b"A\n2\n1", b"A\n2\n2", b"A\n3\n1", b"A\n3\n2"),
    "parquet": (b"PAR1\x15",),
}
_WORKBOOK_INDEXES = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb"}
WORKBOOKS = ("xlsx", "xls", "xlsb", "ods")
_TABLE_SUFFIXES = {"csv", "tsv", "txt", "dat", "parquet", "rds", "rda", "rdata", *WORKBOOKS}


class Source(NamedTuple):
    """``sheet`` is the user's choice, unless that has been spent on picking a file out of an archive."""

    content: bytes
    format: str
    sheet: str | None


def open_source(path: Any, sheet: str | None) -> Source:
    content = _content(path)
    for signatures, unpack in _COMPRESSIONS.items():
        if content.startswith(signatures):
            with damage_reported("compressed file"):
                content = _read_all(unpack(io.BytesIO(content)), "Unpacked, the file")
    if _format(content) == "zip":
        with damage_reported("zip archive"):
            content, sheet = _member(zipfile.ZipFile(io.BytesIO(content)), sheet)
    if (found := _format(content)) == "zip":
        raise InputError("The archive holds another archive. Unpack it.")
    return Source(content, found, sheet)


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Parsers raise nearly any exception on a damaged file."""
    try:
        yield
    except (EcofitError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"Cannot read this {kind} ({str(error)[:120] or type(error).__name__}). It may be damaged, cut "
            "short or protected by a password. Save it again, or export it as CSV."
        ) from error


def _content(path: Any) -> bytes:
    if hasattr(path, "read"):
        return _read_all(path, "The input")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name or an open file, not {type(path).__name__}.")
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a table in, or name a file.")
        return _read_all(getattr(sys.stdin, "buffer", sys.stdin), "The input")
    if "://" in str(path):
        raise InputError(f"{path} is a web address. Download the file, and give its name.")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own fails on names such as ~$book.xlsx)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file in it.")
        limits.check_bytes(file.stat().st_size, limits.MAX_FILE_BYTES, str(file))
        with file.open("rb") as stream:
            return stream.read() if file.is_file() else _read_all(stream, str(file))
    except FileNotFoundError:
        hint = did_you_mean(file.name, (other.name for other in file.parent.glob("*")))
        raise InputError(f"There is no file {file}.{hint}") from None
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None


def _read_all(stream: Any, what: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(1 << 24):
        content.write(block.encode() if isinstance(block, str) else block)
        limits.check_bytes(content.tell(), limits.MAX_FILE_BYTES, what)
    return content.getvalue()


def _format(content: bytes) -> str:
    if content.startswith(b"PK\x03\x04"):
        with damage_reported("workbook or zip archive"):
            return _zipped_format(zipfile.ZipFile(io.BytesIO(content)))
    return next((name for name, starts in _SIGNATURES.items() if content.startswith(starts)), "text")


def _zipped_format(archive: zipfile.ZipFile) -> str:
    names = set(archive.namelist())
    if kinds := [kind for name, kind in _WORKBOOK_INDEXES.items() if name in names]:
        return kinds[0]
    if "mimetype" in names and b"opendocument.spreadsheet" in archive.open("mimetype").read(100):
        return "ods"
    if {"[Content_Types].xml", "mimetype", "Index/Document.iwa"} & names:
        raise InputError("This kind of document cannot be read. Save the table as .xlsx or CSV.")
    return "zip"


def _member(archive: zipfile.ZipFile, sheet: str | None) -> tuple[bytes, str | None]:
    paths = {name: PurePosixPath(name) for name in archive.namelist()}
    names = [
        name
        for name, path in paths.items()
        if path.suffix[1:].lower() in _TABLE_SUFFIXES and not path.name.startswith(".")
    ]
    tables = [name for name in names if not paths[name].name.lower().startswith(("readme", "licen"))]
    spent = len(tables) != 1 or sheet in names
    name = choose_part(names, tables, sheet if spent else None, "archive member")
    limits.check_bytes(archive.getinfo(name).file_size, limits.MAX_FILE_BYTES, f"Unpacked, {name}")
    return archive.read(name), None if spent else sheet
