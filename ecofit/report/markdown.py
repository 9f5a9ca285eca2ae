"""A document as Markdown, with its figures and tables as files beside it."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable

from ecofit.core.text import display_table, printable
from ecofit.report.document import Block, Document

_WHOLE_TABLE_ROWS = 60
_PREVIEW_ROWS = 10
_MARKUP = re.compile(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])|^[#+=-]")


def escape(text: object) -> str:
    """Text that a Markdown renderer shows as it is."""
    return html.escape(_MARKUP.sub(lambda match: "\\" + match[0], printable(text)), quote=False)


def render_markdown(document: Document, *, link_tables: bool = True) -> str:
    blocks = (_block(block, link_tables) for block in document.blocks)
    parts = [f"# {escape(document.title)}", escape(document.subtitle), *blocks]
    return "\n\n".join(part for part in parts if part) + "\n"


def _block(block: Block, link_tables: bool) -> str:
    text = escape(block.text)
    match block.kind:
        case "heading":
            return f"## {text}"
        case "subheading":
            return f"### {text}"
        case "finding":
            return "\n>\n".join(f"> {escape(paragraph)}" for paragraph in block.content)
        case "caution":
            return f"**Caution.** {text}"
        case "bullets":
            return "\n".join(f"- {escape(item)}" for item in block.content)
        case "links":
            return "\n".join(f"- [{escape(label)}]({to}/README.md)" for label, to in block.content.items())
        case "figure":
            return f"![{block.name.replace('-', ' ')}](figures/{block.name}.png)\n\n*{text}*"
        case "table":
            return _table(block, link_tables)
        case "panels":
            return ""
    return text


def _table(block: Block, linked: bool) -> str:
    source = block.options["shown"]
    if not block.options["preview"]:
        places = f"`report.html` and `tables/{block.name}.csv`"
        return f"*{escape(block.text)}* Running the study writes its {len(source):,} rows to {places}."
    cut = len(source) > _WHOLE_TABLE_ROWS
    shown = display_table(source.head(_PREVIEW_ROWS) if cut else source, block.options["digits"])
    lines = [_row(shown.columns), "|" + "---|" * shown.shape[1], *map(_row, shown.to_numpy())]
    extent = f"First {_PREVIEW_ROWS} of {len(source):,} rows; all are in the " if cut else ""
    link = f" ({extent}[CSV](tables/{block.name}.csv))" if linked else ""
    return f"*{escape(block.text)}*{link}\n\n" + "\n".join(lines)


def _row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(escape, cells)) + " |"
