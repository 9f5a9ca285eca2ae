"""A result's short form, for the terminal and for notebooks."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from rich.cells import cell_len

from ecofit.core.codec import with_index_as_columns
from ecofit.core.flags import Flag
from ecofit.core.text import display_table, printable

_WIDTH = 100
_DIGITS = 4


@dataclass(frozen=True)
class Summary:
    """A title, then sentences and tables in order. Strings are plain text."""

    title: str
    parts: Sequence[str | pd.DataFrame]

    def text(self, flags: Sequence[Flag], max_rows: int | None = 30) -> str:
        lines = [printable(self.title)]
        for part in self.parts:
            if isinstance(part, str):
                lines += textwrap.wrap(printable(part), _WIDTH)
            else:
                lines += [""] * bool(lines[-1]) + [*_table_lines(part, max_rows), ""]
        lines += [""] * bool(flags and lines[-1])
        for flag in flags:
            lines += textwrap.wrap(printable(f"! {flag}: {flag.message}"), _WIDTH, subsequent_indent="  ")
        return "\n".join(lines).rstrip()

    def html(self, flags: Sequence[Flag], max_rows: int = 30) -> str:
        blocks = [f"<p><strong>{html.escape(self.title)}</strong></p>"]
        for part in self.parts:
            if isinstance(part, str):
                blocks.append(f"<p>{html.escape(part)}</p>")
            else:
                blocks.append(display_table(part.head(max_rows), _DIGITS).to_html(index=False, border=0))
                blocks += [f"<p>{note}</p>" for note in _rows_left(part, max_rows)]
        blocks += [f"<p>⚠ <code>{html.escape(f)}</code>: {html.escape(f.message)}</p>" for f in flags]
        # The classes keep notebooks from typesetting a name that contains dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _table_lines(table: pd.DataFrame, max_rows: int | None) -> list[str]:
    shown = display_table(table.iloc[:max_rows], _DIGITS)
    columns = []
    for (name, column), dtype in zip(shown.items(), with_index_as_columns(table).dtypes, strict=True):
        cells = [str(name), *column]
        width = max(map(cell_len, cells))
        padded = [(" " * (width - cell_len(text)), text) for text in cells]
        columns.append([pad + text if dtype.kind in "iuf" else text + pad for pad, text in padded])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)] + _rows_left(table, max_rows)


def _rows_left(table: pd.DataFrame, max_rows: int | None) -> list[str]:
    left = 0 if max_rows is None else len(table) - max_rows
    return [f"… and {left:,} more rows"] if left > 0 else []
