"""Writing a file so that it is either whole or untouched."""

from __future__ import annotations

import os
import uuid
from pathlib import Path

from ecofit.errors import InputError, OutputError

PathLike = str | os.PathLike[str]


def output_path(path: PathLike, *suffixes: str) -> Path:
    """Check where output will go. Insisting on the suffix keeps it from replacing a data file."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write to {target}: give a file name that ends in {suffixes[0]}.")
    if target.is_dir():
        raise InputError(f"Cannot write to {target}: it is a folder. Give a file name.")
    return target


def scratch_name(target: Path) -> Path:
    """An unused hidden name beside the target, so that a rename stays on one file system."""
    return target.with_name(f".{target.name[:80]}.{uuid.uuid4().hex[:12]}.part")


def write_whole(target: Path, content: str | bytes) -> None:
    """Write under a scratch name, then rename."""
    target = target.resolve()
    scratch = scratch_name(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(target, error) from error


def unwritable(target: Path, error: OSError) -> OutputError:
    return OutputError(f"Cannot write {target}: {error.strerror or error}. Choose another place for it.")
