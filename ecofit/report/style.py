"""The look of every figure."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogFormatterSciNotation

from ecofit.core.text import printable
from ecofit.errors import EcofitWarning

# For scripts that matplotlib's own font lacks, on Linux, macOS and Windows.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI")

# Okabe and Ito's colours, which stay apart in colour-blind vision.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, INK, GREY = "#E69F00", "#56B4E9", "#222222", "#808080"
PALETTE = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK, GREY]
MARKERS = ["o", "s", "^", "D", "v", "P", "X", "*"]

# Each model keeps one colour and one dash pattern everywhere, so colour is never the only cue.
MODEL_LINES: dict[str, dict[str, Any]] = {
    "theta-logistic": {"color": INK, "linestyle": "-"},
    "sublinear": {"color": BLUE, "linestyle": "-."},
    "logistic": {"color": VERMILION, "linestyle": "--"},
    "gompertz": {"color": GREEN, "linestyle": ":"},
    "immigration": {"color": PURPLE, "linestyle": (0, (5, 1, 1, 1, 1, 1))},
    "exponential": {"color": GREY, "linestyle": (0, (1, 3))},
}

# Written out, since importing seaborn for its theme takes as long as drawing a report.
_TICKS_THEME = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "legend.title_fontsize"), 10.8),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 9.9),
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), ".15"),
    **dict.fromkeys(("figure.facecolor", "axes.facecolor", "patch.edgecolor"), "white"),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 1.25),
    **dict.fromkeys(("xtick.minor.width", "ytick.minor.width", "patch.linewidth"), 1),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "lines.markersize"), 6),
    **dict.fromkeys(("xtick.minor.size", "ytick.minor.size"), 4),
    **dict.fromkeys(("xtick.direction", "ytick.direction"), "out"),
    **dict.fromkeys(("xtick.bottom", "ytick.left", "axes.axisbelow", "patch.force_edgecolor"), True),
    **dict.fromkeys(("axes.spines.left", "axes.spines.bottom"), True),
    **dict.fromkeys(("xtick.top", "ytick.right", "axes.grid"), False),
    "grid.color": ".8",
    "lines.linewidth": 1.5,
    "lines.solid_capstyle": "round",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def figure_style() -> Iterator[None]:
    """ecofit's style, leaving the user's own settings as they were.

    Mathtext is off so that users' text stays text; labels use Unicode instead.
    """
    settings = {
        **_TICKS_THEME,
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "axes.formatter.use_mathtext": False,
        "font.family": _fonts(),
        "legend.frameon": False,
        "text.parse_math": False,
        "text.usetex": False,
    }
    with mpl.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        # finish_axes says it once.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|Matplotlib currently does not support .* natively"
        )
        yield


def _fonts() -> list[str]:
    installed = font_manager.get_font_names()
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


def missing_letters(ax: Any) -> list[int]:
    """The code points in the axes' labels that none of the fonts has."""
    codes = {ord(letter) for text in ax.findobj(Text) for letter in text.get_text() if not letter.isascii()}
    paths = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in _fonts())
    fonts = list(map(font_manager.get_font, paths))
    return sorted(code for code in codes if not any(font.get_char_index(code) for font in fonts))


@functools.cache
def _warn_once_of_missing_letters() -> None:
    warnings.warn(
        "Some letters in your labels are in no font that ecofit found, and show as boxes in figures. Tables and text "
        "are not affected. Use other labels, or for Chinese, Japanese and Korean install Noto Sans CJK and then "
        f"delete Matplotlib's list of fonts, fontlist-*.json in {mpl.get_cachedir()}.",
        EcofitWarning,
        stacklevel=1,
    )


def finish_axes(ax: Any) -> None:
    """Call inside ``figure_style``, once the drawing is done."""
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter(PlainLogFormatter())
        if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
            axis.set_minor_formatter(PlainLogFormatter(minor_thresholds=(1, 0.4)))
        for label in axis.get_ticklabels():
            label.set_parse_math(False)
    if missing_letters(ax):
        _warn_once_of_missing_letters()


def short_label(text: object, width: int = 40) -> str:
    """A user's label, cut to fit a figure."""
    label = printable(text)
    return label if len(label) <= width else label[: width - 1] + "…"


class PlainLogFormatter(LogFormatter):
    """Labels for logarithmic axes that need no mathtext."""

    powers_only = False

    def __call__(self, x: float, pos: int | None = None) -> str:
        if x <= 0:
            return "0" if x == 0 else ""
        if not super().__call__(x, pos):
            return ""
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        if low >= 1e-4 and high < 1e6 and not self.powers_only:
            return f"{x:,.6g}"
        exponent = math.floor(math.log10(x) + 1e-9)
        factor = f"{x / 10.0**exponent:.3g}"
        return ("" if factor == "1" else f"{factor}×") + "10" + str(exponent).translate(_SUPERSCRIPTS)
