"""A study's report folder, replaced as a whole or not at all."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ecofit.core.codec import plain
from ecofit.core.files import scratch_name, unwritable, write_whole
from ecofit.core.text import csv_text
from ecofit.errors import OutputError
from ecofit.report.document import Document
from ecofit.report.html import render_html
from ecofit.report.markdown import render_markdown

_MAIN_FILES = ("report.html", "README.md", "summary.json")
INDEX_FILES = ("index.html", "README.md", "summary.json")


def write_report_folder(folder: Path, document: Document, summary: dict[str, Any]) -> None:
    """Write the report. Files that an earlier report listed are replaced; the user's own are kept."""
    files = {"report.html": render_html(document).encode(), "README.md": render_markdown(document).encode()}
    for block in document.blocks:
        if block.kind == "figure":
            files[f"figures/{block.name}.png"] = block.content
        elif block.kind == "table":
            files[f"tables/{block.name}.csv"] = csv_text(block.content).encode()
    files["summary.json"] = _listing(summary, [*files, "summary.json"]).encode()

    folder = folder.resolve()
    earlier = check_report_folder(folder, tuple(files))
    staging = scratch_name(folder)
    try:
        if folder.exists():
            shutil.copytree(folder, staging, symlinks=True)
            for path in list(staging.rglob("*")):
                if path.relative_to(staging).as_posix() in earlier:
                    path.unlink()
        for name, content in files.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_bytes(content)
        _swap(staging, folder)
    except OSError as error:
        raise unwritable(folder, error) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def write_index(folder: Path, document: Document, summary: dict[str, Any]) -> None:
    """Write the page that stands above the studies' folders."""
    figures = {
        f"figures/{block.name}.png": block.content for block in document.blocks if block.kind == "figure"
    }
    check_report_folder(folder, (*INDEX_FILES, *figures))
    # The summary goes first, because it marks the others as ecofit's.
    write_whole(folder / "summary.json", _listing(summary, [*INDEX_FILES, *figures]))
    for name, content in figures.items():
        write_whole(folder / name, content)
    write_whole(folder / "README.md", render_markdown(document, link_tables=False))
    write_whole(folder / "index.html", render_html(document))


def _listing(summary: dict[str, Any], names: Iterable[str]) -> str:
    return json.dumps({**plain(summary), "files": sorted(names)}, indent=1, allow_nan=False) + "\n"


def check_report_folder(folder: Path, names: tuple[str, ...] = _MAIN_FILES) -> set[str]:
    """Refuse to replace a file that ecofit did not write. Returns the names of those that it did."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise OutputError(f"Cannot make the folder {folder}: a file is in the way. Choose another --out.")
    try:
        earlier = set(json.loads((folder / "summary.json").read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        earlier = set()
    for name in names:
        if (folder / name).exists() and name not in earlier:
            raise OutputError(
                f"{folder / name} exists and is no part of an ecofit report. Move it, or choose another --out."
            )
    return earlier


def _swap(staging: Path, folder: Path) -> None:
    retired = scratch_name(folder)
    try:
        if folder.exists():
            folder.rename(retired)
        staging.rename(folder)
    finally:
        if retired.exists() and not folder.exists():
            retired.rename(folder)
        shutil.rmtree(retired, ignore_errors=True)
