"""A document as one HTML file that needs no network."""

from __future__ import annotations

import base64
import functools
from typing import Any

import jinja2

import ecofit
from ecofit.core.text import printable
from ecofit.report.document import Block, Document

# Longer tables are paged, and get a search box.
PAGE_ROWS = 25
_WHOLE_TABLE_ROWS = 45


def render_html(document: Document) -> str:
    return _environment().get_template("report.html").render(document=document, version=ecofit.__version__)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ecofit.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters |= {
        "base64": lambda image: base64.b64encode(image).decode(),
        "printable": printable,
        "table_view": _table_view,
    }
    return environment


def _table_view(block: Block) -> dict[str, Any]:
    shown, numeric = block.cells()
    rows = shown.to_numpy().tolist()
    paged = len(rows) > _WHOLE_TABLE_ROWS
    longest = [max((len(row[column]) for row in rows), default=0) for column in range(shown.shape[1])]
    return {
        "names": list(shown.columns),
        "classes": [
            "number" if right else "prose" if length > 32 else "label"
            for right, length in zip(numeric, longest, strict=True)
        ],
        "rows": rows,
        "first_page": rows[:PAGE_ROWS] if paged else rows,
        "paged": paged,
    }
