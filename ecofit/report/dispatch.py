"""From a result to its view."""

from __future__ import annotations

import importlib
import warnings
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes

from ecofit.core.checks import check_choice
from ecofit.core.files import PathLike, output_path, write_whole
from ecofit.report.document import without_figures
from ecofit.report.html import render_html
from ecofit.report.journal import journal_file
from ecofit.report.latex import render_latex
from ecofit.report.style import figure_style, finish_axes, missing_letters

if TYPE_CHECKING:
    from ecofit.results import Result


def plot_result(result: Result, ax: Axes | None, **options: Any) -> Axes:
    with figure_style():
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(7, 4.5), layout="constrained")[1]
        view_of(result).plot(result, ax, **options)
        finish_axes(ax)
    # The caller draws the figure later, when Matplotlib would warn of each of these letters again.
    for code in missing_letters(ax):
        warnings.filterwarnings("ignore", f"Glyph {code} .* missing from", UserWarning)
    return ax


def write_result_report(result: Result, path: PathLike) -> Path:
    target = output_path(path, ".html", ".htm")
    write_whole(target, render_html(view_of(result).document(result)))
    return target


def write_result_figure(result: Result, target: Path, millimetres: float, /, **options: Any) -> Path:
    kind = target.suffix.lower().removeprefix(".")
    write_whole(target, journal_file(lambda ax: result.plot(ax, **options), millimetres, kind))
    return target


def result_latex(result: Result, name: str | None) -> str:
    with without_figures():
        sections = view_of(result).document(result).sections()
    tables = {
        block.name: (folded, block)
        for folded, blocks in sections
        for block in blocks
        if block.kind == "table"
    }
    if name is not None:
        return render_latex([tables[check_choice("table", name, tables)][1]])
    shown = [block for folded, block in tables.values() if not folded]
    return render_latex(shown or [block for _, block in tables.values()])


def view_of(result: Result) -> ModuleType:
    return importlib.import_module(f"ecofit.report.views.{result._view}")
