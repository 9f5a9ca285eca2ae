"""A figure at the width of a journal's column."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import Collection, PathCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, FixedLocator

from ecofit.report.style import PlainLogFormatter, figure_style

_MM_PER_INCH = 25.4
_LABEL_POINTS, _SMALL_POINTS = 8, 7
# Lines and markers shrink as the type does.
_SHRINK = 0.7
_MOST_LEGEND_COLUMNS = 5
# Type 42 and "none" keep letters as text. The salt and the missing dates make a file the same each time.
_SETTINGS: Any = {
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "ecofit",
    "savefig.bbox": "standard",
}
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def journal_file(draw: Callable[[Axes], object], millimetres: float, kind: str) -> bytes:
    """The contents of a ``"pdf"``, ``"svg"`` or ``"png"`` file."""
    content = io.BytesIO()
    with figure_style(), mpl.rc_context(_SETTINGS):
        figure = journal_figure(draw, millimetres)
        if kind == "svg":
            for text in figure.findobj(Text):
                text.set_fontfamily([*text.get_fontfamily(), "sans-serif"])
        figure.savefig(content, format=kind, dpi=600, metadata=_METADATA[kind])
    return content.getvalue()


def journal_figure(draw: Callable[[Axes], object], millimetres: float) -> Figure:
    """Call inside ``figure_style``. The legend goes below, and the height is what the labels need."""
    width = millimetres / _MM_PER_INCH
    # A high resolution measures text as a PDF will set it.
    figure = Figure(figsize=(width, min(0.72 * width, 1.2 + 0.36 * width)), dpi=300, layout="constrained")
    FigureCanvasAgg(figure)
    ax = figure.subplots()
    draw(ax)
    for each in (*figure.axes, *ax.child_axes):
        _shrink(each)
    _make_room_for_rows(figure, ax)
    for legend in figure.findobj(Legend):
        _move_below(figure, legend)
    # Wrapping a label changes the room that the others have.
    for _ in range(3):
        figure.draw_without_rendering()
        if not any([_wrap_titles(ax), _space_ticks(figure, ax)]):
            break
    return figure


def _shrink(ax: Any) -> None:
    for text in ax.findobj(Text):
        text.set_fontsize(_SMALL_POINTS)
    for text in (ax.xaxis.label, ax.yaxis.label):
        text.set_fontsize(_LABEL_POINTS)
    ax.tick_params(which="both", labelsize=_SMALL_POINTS, width=0.6, pad=2)
    for axis in (ax.xaxis, ax.yaxis):
        for which, ticks, length in (("major", axis.majorTicks, 3), ("minor", axis.minorTicks, 1.8)):
            if ticks[0].tick1line.get_markersize():
                axis.set_tick_params(which=which, length=length)
    for spine in ax.spines.values():
        spine.set_linewidth(0.6)
    for artist in (*ax.lines, *ax.collections):
        _thin(artist)


def _thin(artist: Any) -> None:
    if isinstance(artist, Line2D):
        artist.set(linewidth=_SHRINK * artist.get_linewidth(), markersize=_SHRINK * artist.get_markersize())
    elif isinstance(artist, PathCollection):
        artist.set_sizes(_SHRINK**2 * artist.get_sizes())
    elif isinstance(artist, Collection):
        artist.set_linewidth(_SHRINK * np.asarray(artist.get_linewidth()))


def _make_room_for_rows(figure: Figure, ax: Axes) -> None:
    """Where each row has a name, wrap the long ones and give each its height."""
    names = [label.get_text() for label in ax.get_yticklabels()]
    if not isinstance(ax.yaxis.get_major_locator(), FixedLocator) or not any(
        map(str.isalpha, "".join(names))
    ):
        return
    labels = ax.get_yticklabels()
    for label in labels:
        _wrap(label, 0.42 * figure.bbox.width)
    names = [label.get_text() for label in labels]
    ax.set_yticks(ax.get_yticks(), names)
    lines = max(name.count("\n") for name in names) + 1
    step = min((abs(b - a) for a, b in pairwise(ax.get_yticks())), default=1)
    rows = abs(ax.get_ylim()[1] - ax.get_ylim()[0]) / step
    figure.set_figheight(max(0.6 + rows * (1.2 * lines + 0.4) * _SMALL_POINTS / 72, 1.4))


def _move_below(figure: Figure, legend: Legend) -> None:
    """In as many columns as fit, where it hides no data."""
    handles: list[Any] = legend.legend_handles
    labels = [text.get_text() for text in legend.get_texts()]
    title, room = legend.get_title().get_text(), 0.97 * figure.bbox.width
    legend.remove()
    if not labels:
        return
    for handle in handles:
        _thin(handle)
    for columns in range(min(len(labels), _MOST_LEGEND_COLUMNS), 0, -1):
        below = figure.legend(
            handles,
            ["-"] * len(labels),
            loc="outside lower center",
            ncols=columns,
            title=title,
            fontsize=_SMALL_POINTS,
            title_fontsize=_SMALL_POINTS,
            columnspacing=1.2,
            handletextpad=0.5,
            labelspacing=0.3,
            borderpad=0,
        )
        # Set afterwards, since a legend would skip a label that starts with an underscore.
        for text, label in zip(below.get_texts(), labels, strict=True):
            text.set_text(label)
            _wrap(text, 0.8 * room)
        if columns == 1 or below.get_window_extent().width <= room:
            break
        below.remove()
    figure.set_figheight(figure.get_figheight() + below.get_window_extent().height / figure.dpi)


def _wrap_titles(ax: Axes) -> bool:
    box = ax.get_window_extent()
    titles = [child for child in ax.get_children() if isinstance(child, Text) and child not in ax.texts]
    across = [_wrap(text, box.width) for text in (ax.xaxis.label, *titles)]
    return _wrap(ax.yaxis.label, box.height) or any(across)


def _space_ticks(figure: Figure, ax: Axes) -> bool:
    """Returns whether the labels along the bottom were crowded."""
    low, high = sorted(ax.get_xlim())
    shown = [label for label in ax.get_xticklabels(which="both") if low <= label.get_position()[0] <= high]
    spans = sorted(tuple(label.get_window_extent().intervalx) for label in shown if label.get_text())
    if crowded := any(after[0] - before[1] < figure.dpi / 18 for before, after in pairwise(spans)):
        formatter = ax.xaxis.get_major_formatter()
        if isinstance(formatter, PlainLogFormatter) and high > 100 * low and not formatter.powers_only:
            formatter.powers_only = True
        elif isinstance(ax.xaxis.get_major_locator(), AutoLocator):
            ax.locator_params(axis="x", nbins=max(len(spans) // 2, 2))
        else:
            ax.tick_params(axis="x", which="both", labelrotation=90)
    return crowded


def _wrap(text: Text, room: float) -> bool:
    """Break a text into lines until it is no longer than ``room`` pixels. Returns whether it changed."""
    given = text.get_text()
    for letters in range(len(given) - 1, 7, -1):
        box = text.get_window_extent()
        if (box.height if text.get_rotation() == 90 else box.width) <= room:
            break
        text.set_text(textwrap.fill(given, letters))
    return text.get_text() != given
