"""Text for the person at the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def tell(message: str) -> None:
    """A message on standard error, which keeps it apart from results."""
    from ecofit.core.text import printable

    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)


def wrapped(text: str, indent: str = "") -> str:
    width = min(shutil.get_terminal_size().columns, 110)
    return textwrap.fill(
        text,
        width,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def print_finding(summary: Mapping[str, Any], folder: Path) -> None:
    paragraphs = map(wrapped, [summary["title"], *summary["finding"]])
    print(*paragraphs, f"Report: {folder / 'report.html'}\n", sep="\n\n", flush=True)
