"""Finished chunks of a long run, kept on disk so that it can resume."""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib

from ecofit.core.codec import decode, encode
from ecofit.core.files import PathLike, write_whole

NOT_KEPT = object()


class Checkpoints:
    """A chunk's file is named by a digest of its data, its options and ecofit's source.

    So a folder can be shared between runs, and a chunk is only ever reused for the very same work.
    """

    def __init__(self, folder: PathLike, function: Callable[..., Any]) -> None:
        self.folder = Path(folder).expanduser()
        self.function = function

    def path(self, task: tuple[Any, ...]) -> Path:
        digest = joblib.hash((_source_digest(), self.function, task), hash_name="sha1")
        return self.folder / f"chunk-{digest}.json"

    def read(self, path: Path) -> Any:
        try:
            return decode(json.loads(path.read_bytes()))
        except (OSError, ValueError, KeyError, TypeError):
            return NOT_KEPT  # absent or damaged: the chunk is computed again

    def write(self, path: Path, value: Any) -> None:
        write_whole(path, json.dumps(encode(value), allow_nan=False))


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
