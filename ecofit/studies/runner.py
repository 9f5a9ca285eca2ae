"""Running a study and writing its folder."""

from __future__ import annotations

import contextlib
import dataclasses
import importlib
import json
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import ecofit
from ecofit.core.checks import check_choice, check_count
from ecofit.core.codec import plain
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.load.public.registry import get_dataset
from ecofit.report.document import Block
from ecofit.report.folder import check_report_folder, write_report_folder
from ecofit.studies import STUDIES
from ecofit.studies.base import Outcome, Settings

SUMMARY_SCHEMA = 1
QUICK_NOTICE = (
    "This is a quick run: simulations and resampling were cut short, so their figures are rougher than "
    "a full run's. Do not publish them."
)
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "statsmodels", "pymc", "nutpie", "arviz")


def reproduce(
    study: str,
    *,
    out: PathLike = "reports",
    quick: bool = False,
    seed: int = 1,
    data_dir: PathLike | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Run one study, write its report to ``out/study/``, and return what its ``summary.json`` holds.

    Parameters
    ----------
    study
        ``"sibly"``, ``"density-dependence"``, ``"production"``, ``"growth-shape"``, ``"macroecology"``,
        ``"stability"``, ``"thresholds"`` or ``"temporal-stability"``.
    quick
        Cut the simulations short. The report says so.
    data_dir
        As in ``load_dataset``.
    workers, checkpoint, progress
        As in ``fit_growth_many``.
    """
    check_choice("study", study, STUDIES)
    settings = Settings(
        seed=check_count("seed", seed, at_least=0),
        quick=quick,
        data_dir=data_dir,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
        earlier=dict(_results_in(Path(out).expanduser(), quick=quick)),
    )
    folder = Path(out).expanduser() / study
    check_report_folder(folder)
    module = importlib.import_module(f"ecofit.studies.{study.replace('-', '_')}")
    return publish(study, module.run(settings), settings, folder)


def _results_in(folder: Path, *, quick: bool) -> Iterator[tuple[str, Any]]:
    """A full run takes nothing from a quick one."""
    for study in STUDIES:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            summary = json.loads((folder / study / "summary.json").read_bytes())
            if summary["options"]["quick"] <= quick:
                yield study, summary["results"]


def publish(study: str, outcome: Outcome, settings: Settings, folder: Path) -> dict[str, Any]:
    document = outcome.document
    findings = [block.content for block in document.blocks if block.kind == "finding"]
    if settings.quick:
        document.blocks.insert(0, Block("caution", QUICK_NOTICE))
    used = [get_dataset(name) for name in outcome.datasets]
    if used:
        document.heading("Data", folded=True)
        document.bullets(f"{entry.title}. {entry.citation} Licence: {entry.licence}" for entry in used)
    summary = {
        "schema": SUMMARY_SCHEMA,
        "study": study,
        "title": document.title,
        "finding": findings[0] if findings else [],
        "claims": [dataclasses.asdict(claim) for claim in outcome.claims],
        "results": outcome.results,
        "seed": settings.seed,
        "options": {"quick": settings.quick, **outcome.options},
        "versions": versions(),
        "data": {entry.name: {file.path: file.sha256 for file in entry.files} for entry in used},
    }
    write_report_folder(folder, document, summary)
    return dict(plain(summary))


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"ecofit": ecofit.__version__, "python": platform.python_version(), **libraries}
