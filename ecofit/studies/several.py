"""Running several studies, so that none leaves cores idle and a failure stops no other."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import joblib

from ecofit.core.parallel import map_chunks, resolve_workers
from ecofit.errors import EcofitError
from ecofit.studies import STUDIES
from ecofit.studies.runner import reproduce

# Much of these is loading, compiling and drawing, which use one core. The longest is first.
_SIDE_BY_SIDE = ("macroecology", "production", "sibly", "temporal-stability")


def reproduce_several(
    studies: Sequence[str], workers: str | None, announce: Callable[[Sequence[str]], None], **options: Any
) -> Iterator[tuple[str, dict[str, Any] | str]]:
    """Each study with its summary, or with its error message. Those whose results another reads come before it."""
    local = resolve_workers(workers) or joblib.cpu_count()
    together = [study for study in _SIDE_BY_SIDE if study in studies]
    # A cluster's workers, named by an address, may have neither the data nor the folder.
    if len(together) < 2 or local == 1 or not isinstance(local, int):
        together = []
    else:
        announce(together)
        tasks = [(study, options | {"workers": 1, "progress": False}) for study in together]
        yield from zip(together, map_chunks(_attempt, tasks, label="studies", workers=local), strict=True)
    for study in STUDIES:
        if study in studies and study not in together:
            announce([study])
            yield study, _attempt(study, options | {"workers": workers})


def _attempt(study: str, options: dict[str, Any]) -> dict[str, Any] | str:
    try:
        return reproduce(study, **options)
    except Exception as error:
        return str(error) if isinstance(error, EcofitError) else f"{type(error).__name__}: {error}"
