"""What a study is given, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.core.progress import progress_bar
from ecofit.report.document import Document


@dataclass(frozen=True, kw_only=True)
class Settings:
    """With ``quick``, a study cuts its simulations short; the runner says so in the report.

    ``earlier`` has the results of the other studies that are already in the folder written to.
    """

    seed: int = 1
    quick: bool = False
    data_dir: PathLike | None = None
    workers: Workers = None
    checkpoint: PathLike | None = None
    progress: bool | None = None
    earlier: Mapping[str, Any] = field(default_factory=dict)

    @property
    def batch(self) -> dict[str, Any]:
        """The keywords that every batch function takes."""
        inner_bars = False if self.progress is False else None
        return {"workers": self.workers, "checkpoint": self.checkpoint, "progress": inner_bars}

    @contextmanager
    def stages(self, study: str, count: int) -> Iterator[Callable[[str], None]]:
        """Yield ``begin(label)``, to be called at the start of each of ``count`` stages."""
        with progress_bar(study, count + 1, self.progress) as advance:
            yield lambda label: advance(f"{study}: {label}")
            advance(f"{study}: done")


@dataclass(frozen=True)
class Claim:
    """A published claim beside our figure. ``ours`` and ``verdict`` are computed."""

    claim: str
    source: str
    ours: str
    verdict: str


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """``results`` and ``options`` go into ``summary.json``, whose keys never change meaning.

    ``datasets`` names the registry's entries that were used, for their checksums and credit.
    """

    document: Document
    results: Mapping[str, Any]
    options: Mapping[str, Any]
    claims: Sequence[Claim] = ()
    datasets: Sequence[str] = ()
