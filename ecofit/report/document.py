"""A report as a list of blocks, from which both HTML and Markdown are written.

Every string is plain text. The writers escape it, so a user's label can go anywhere.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ecofit.core.flags import Flag
from ecofit.core.text import display_table
from ecofit.report.style import figure_style, finish_axes
from ecofit.report.words import flag_words

_DOTS_PER_INCH = 130
_SHOWN_PIXELS_PER_INCH = 105
_FOLDED_HEADINGS = ("Checks", "Methods", "References")
_NUMBER = re.compile(r"([<>] )?−?([\d.,]+(e[−+]\d+)?%?|∞)|–|")
_DRAWING = ContextVar("drawing", default=True)


@contextmanager
def without_figures() -> Iterator[None]:
    """Documents made inside leave their figures out, for a caller who wants only the tables."""
    token = _DRAWING.set(False)
    try:
        yield
    finally:
        _DRAWING.reset(token)


@dataclass(frozen=True)
class Block:
    kind: str
    text: str = ""
    name: str = ""
    content: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def cells(self) -> tuple[pd.DataFrame, list[bool]]:
        """A table's cells as text, and whether each column holds only numbers."""
        shown = display_table(self.options["shown"], self.options["digits"])
        return shown, [all(map(_NUMBER.fullmatch, column)) and any(column) for _, column in shown.items()]


class Document:
    """Add blocks in reading order."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title = title
        self.subtitle = subtitle
        self.blocks: list[Block] = []

    def heading(self, text: str, *, minor: bool = False, folded: bool | None = None) -> None:
        """In HTML a ``folded`` heading hides all up to the next major one, until it is clicked or printed.

        Checks, Methods and References are folded unless told otherwise.
        """
        if minor and folded:
            raise ValueError("only a major heading can be folded")
        folded = not minor and (text in _FOLDED_HEADINGS if folded is None else folded)
        self.blocks.append(Block("subheading" if minor else "heading", text, options={"folded": folded}))

    def paragraph(self, text: str) -> None:
        self.blocks += [Block("paragraph", text)] * bool(text.strip())

    def finding(self, *paragraphs: str) -> None:
        """The conclusion in plain words, set off from the rest. Empty paragraphs are left out."""
        self.blocks.append(Block("finding", content=tuple(filter(None, paragraphs))))

    def caution(self, text: str) -> None:
        self.blocks.append(Block("caution", text))

    def flags(self, flags: Iterable[Flag]) -> None:
        for flag in flags:
            self.caution(f"{flag.message} (Flag: {flag_words(flag)})")

    def bullets(self, items: Iterable[str]) -> None:
        self.blocks.append(Block("bullets", content=tuple(items)))

    def links(self, targets: Mapping[str, str]) -> None:
        """A list of links, ``{text: folder}``, to reports in folders beside this one."""
        self.blocks.append(Block("links", content=dict(targets)))

    def references(self, citations: Iterable[str]) -> None:
        if cited := sorted(set(citations)):
            self.heading("References")
            self.bullets(cited)

    def figure(
        self,
        name: str,
        caption: str,
        draw: Callable[[Any], object],
        *,
        grid: tuple[int, int] = (1, 1),
        size: tuple[float, float] = (8.0, 4.5),
        sharex: bool = False,
        sharey: bool = False,
    ) -> None:
        """``draw`` gets one Axes, or a flat array of them if ``grid`` has several panels."""
        if not _DRAWING.get():
            return
        with figure_style():
            figure = Figure(figsize=size, dpi=_DOTS_PER_INCH, layout="constrained")
            axes = figure.subplots(*grid, sharex=sharex, sharey=sharey, squeeze=False).ravel()
            draw(axes[0] if axes.size == 1 else axes)
            for ax in figure.axes:
                finish_axes(ax)
            image = io.BytesIO()
            # savefig would draw it twice.
            FigureCanvasAgg(figure).print_png(image, metadata={"Software": None})
        options = {"width": round(size[0] * _SHOWN_PIXELS_PER_INCH)}
        self.blocks.append(
            Block("figure", caption, self._file_name("figure", name), image.getvalue(), options)
        )

    def table(
        self,
        name: str,
        caption: str,
        table: pd.DataFrame,
        *,
        shown: pd.DataFrame | None = None,
        digits: int = 3,
        preview: bool = True,
    ) -> None:
        """A table, which a study also writes as CSV. A long one can be sorted and searched.

        ``shown`` is what the page displays if that is not ``table`` itself, for instance with
        readable column names or with intervals joined into one cell. Without ``preview`` the Markdown
        only names the table; that suits one that quotes a data set, which is never committed.
        """
        shown = table if shown is None else shown
        if "Notes" in shown and shown["Notes"].eq("").all():
            shown = shown.drop(columns="Notes")
        options = {"shown": shown, "digits": digits, "preview": preview}
        self.blocks.append(Block("table", caption, self._file_name("table", name), table, options))

    def panels(self, caption: str, panels: Sequence[Mapping[str, Any]]) -> None:
        """One panel a series, drawn by the browser only when shown; see ``templates/panels.js``."""
        self.blocks.append(Block("panels", caption, content=list(panels)))

    def details(self, *paragraphs: str) -> None:
        """What a study's finding had no room for."""
        self.heading("The answer in more detail")
        for text in paragraphs:
            self.paragraph(text)

    def lead_with(self, name: str) -> None:
        """Move a figure up to stand just under the finding."""
        if _DRAWING.get():
            place = [(block.kind, block.name) for block in self.blocks].index
            self.blocks.insert(place(("finding", "")) + 1, self.blocks.pop(place(("figure", name))))

    def sections(self) -> list[tuple[bool, list[Block]]]:
        """The blocks split before each major heading, each run with whether it is folded."""
        runs: list[tuple[bool, list[Block]]] = [(False, [])]
        for block in self.blocks:
            if block.kind == "heading":
                runs.append((block.options["folded"], []))
            runs[-1][1].append(block)
        return runs

    def _file_name(self, kind: str, name: str) -> str:
        taken = any(block.kind == kind and block.name == name for block in self.blocks)
        if taken or not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", name):
            raise ValueError(f"a {kind} needs a lower-case file name of its own, not {name!r}")
        return name
