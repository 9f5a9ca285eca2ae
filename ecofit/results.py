"""What every result shares: display, export, saving, a figure and a report."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

import ecofit
from ecofit.core.checks import check_number
from ecofit.core.codec import decode, encode, plain
from ecofit.core.files import PathLike, output_path, write_whole
from ecofit.core.flags import Flag, join_flags
from ecofit.core.records import Record
from ecofit.core.summary import Summary
from ecofit.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SAVED_FORMAT = "ecofit-result"
SAVED_SCHEMA = 1
FIGURE_SUFFIXES = (".pdf", ".svg", ".png")
_COLUMN_MILLIMETRES = {"single": 85.0, "double": 175.0}


class Result(Record):
    """An immutable outcome of any ecofit analysis.

    Attributes
    ----------
    flags
        What a reader must not trust. Each is a short code, with plain words in its ``message``.
    """

    flags: tuple[Flag, ...] = ()

    # The module in ecofit.report.views that draws and writes this kind of result.
    _view: ClassVar[str]

    def _summary(self) -> Summary:
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """The main table, in full precision: what ``--format csv`` prints."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Plain values in full precision, ready for ``json.dumps``: what ``--format json`` prints.

        NaN becomes ``None``, and infinities the text ``"Infinity"`` and ``"-Infinity"``.
        """
        messages = {str(flag): flag.message for flag in self.flags}
        return {"kind": type(self).__name__, **plain(self), "flag_messages": messages}

    def save(self, path: PathLike) -> Path:
        """Write the whole result to a ``.json`` file that ``ecofit.load_result`` reads back."""
        target = output_path(path, ".json")
        header = {"format": SAVED_FORMAT, "schema": SAVED_SCHEMA, "ecofit": ecofit.__version__}
        write_whole(target, json.dumps({**header, "result": encode(self)}, allow_nan=False))
        return target

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the result's main figure, on ``ax`` if given, and return the axes."""
        return self._plot(ax)

    def _plot(self, ax: Axes | None, **options: Any) -> Axes:
        """For results whose ``plot`` offers a choice of figure; the options go to the view."""
        from ecofit.report.dispatch import plot_result

        return plot_result(self, ax, **options)

    def save_figure(self, path: PathLike, *, width: str | float = "single", **options: Any) -> Path:
        """Write the main figure for a journal, as ``.pdf``, ``.svg`` or ``.png``, and return its path.

        ``width`` is ``"single"`` (85 mm), ``"double"`` (175 mm), or 60 to 300 millimetres. Type is 7 to 8 points
        at that width. Other options go to ``plot``.
        """
        target, millimetres = output_path(path, *FIGURE_SUFFIXES), figure_width(width)
        from ecofit.report.dispatch import write_result_figure

        return write_result_figure(self, target, millimetres, **options)

    def to_latex(self, table: str | None = None) -> str:
        """The report's tables of results as LaTeX: what ``--format latex`` prints.

        ``table`` picks one by name, such as ``"parameters"``, and can pick a table of checks. The document needs
        the packages array, booktabs and longtable.
        """
        from ecofit.report.dispatch import result_latex

        return result_latex(self, table)

    def report(self, path: PathLike) -> Path:
        """Write a report as one self-contained ``.html`` file, and return its path."""
        from ecofit.report.dispatch import write_result_report

        return write_result_report(self, path)

    def __repr__(self) -> str:
        return self._summary().text(self.flags)

    def _repr_html_(self) -> str:
        return self._summary().html(self.flags)


class Fit(Result):
    """One fitted model.

    Attributes
    ----------
    params
        One row a parameter, with columns ``estimate``, ``lower`` and ``upper``.
    n
        The number of observations used.
    level
        The coverage of the intervals.
    """

    params: pd.DataFrame
    n: int
    level: float

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns that a batch of such fits would have."""
        row: dict[str, Any] = {"n": self.n, "status": "ok", **flat_parameters(self.params)}
        row |= {name: getattr(self, name) for name in ("loglik", "aicc") if hasattr(self, name)}
        return pd.DataFrame([{**row, "flags": join_flags(self.flags)}])


class FitTable(Result):
    """Many fitted models.

    Attributes
    ----------
    table
        One row a series, failed ones too. ``status`` is ``"ok"`` or ``"failed"``, ``reason`` says why
        a series failed, and ``flags`` holds its flags' codes, joined by semicolons.
    level
        The coverage of the intervals.
    """

    table: pd.DataFrame
    level: float

    def to_frame(self) -> pd.DataFrame:
        """The same as ``table``."""
        return self.table


def figure_width(width: str | float) -> float:
    """In millimetres."""
    if not isinstance(width, str):
        return check_number("width, in millimetres,", width, at_least=60, at_most=300)
    if width not in _COLUMN_MILLIMETRES:
        raise InputError(f"width must be 'single', 'double' or a number of millimetres, not {width!r}.")
    return _COLUMN_MILLIMETRES[width]


def parameter_table(rows: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """``params`` from ``{name: (estimate, lower, upper)}``."""
    index = pd.Index(list(rows), name="parameter")
    return pd.DataFrame(list(rows.values()), index, ["estimate", "lower", "upper"], dtype=float)


def flat_parameters(params: pd.DataFrame) -> dict[str, float]:
    """``params`` as the cells of one row: ``theta``, ``theta_lower``, ``theta_upper`` and so on."""
    suffixes = {"estimate": "", "lower": "_lower", "upper": "_upper"}
    return {
        f"{name}{suffix}": float(row[column])
        for name, row in params.iterrows()
        for column, suffix in suffixes.items()
    }


def load_result(path: PathLike) -> Any:
    """Read back a result that ``save`` or ``--save`` wrote, with this or any earlier release."""
    source = Path(path).expanduser()
    try:
        stored = json.loads(source.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not whole, valid JSON ({error}). Save the result again.") from error
    if not isinstance(stored, dict) or stored.get("format") != SAVED_FORMAT:
        raise InputError(f"{source} is not a saved ecofit result. Make one with save() or --save.")
    if stored.get("schema") != SAVED_SCHEMA:
        raise InputError(
            f"{source} has format version {stored.get('schema')!r}, and this ecofit reads {SAVED_SCHEMA}. "
            f"Upgrade ecofit to {stored.get('ecofit')} or later."
        )
    try:
        return decode(stored["result"])
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{source} is damaged, or comes from a later ecofit ({error}). Save it again, or upgrade."
        ) from error
