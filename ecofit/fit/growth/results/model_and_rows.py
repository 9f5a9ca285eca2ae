"""What the results of every engine share, for one series and for many."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.columns import numeric_values
from ecofit.core.parallel import map_chunks
from ecofit.core.summary import Summary
from ecofit.core.text import interval
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.model.growth_model import GrowthModel, as_model
from ecofit.fit.growth.model.inputs import describe_model
from ecofit.load.census.reading import census_named
from ecofit.load.census.records import Census, Censuses, Floats

LIMIT_ENDS = ("", "_lower", "_upper")
MOST_SHOWN = 1000


class HoldsModel:
    """For a result with the fields ``model`` and ``growth_model``. One saved without the second gets it."""

    def __post_init__(self) -> None:
        fields = vars(self)
        if fields["growth_model"] is None:
            k = fields.get("k")
            if fields["model"] == "sublinear" and "params" in fields:
                k = fields["params"].loc["k", "estimate"]
            fields["growth_model"] = as_model(fields["model"], k)

    @property
    def _model(self) -> GrowthModel:
        return vars(self)["growth_model"]  # type: ignore[no-any-return]

    @property
    def _rate_unit(self) -> str:
        fields = vars(self)
        unit = fields["census"].time_unit if "census" in fields else fields["counts"]["time_unit"]
        return str(unit) if self._model._is_continuous else "time step"

    @property
    def _model_in_title(self) -> str:
        """A formula is too long for one."""
        title = self._model._law.title if self._model._is_named else "custom growth"
        title = "continuous " * self._model._is_continuous + title
        return f"{title[0].upper() if title[0].isascii() else title[0]}{title[1:]}"

    def _heading(self, kind: str) -> str:
        """Such as "Gompertz fit of fox"."""
        label = getattr(vars(self).get("census"), "label", None)
        return f"{self._model_in_title} {kind}{f' of {label}' * (label is not None)}"


class ManySeries(HoldsModel):
    """For a ``FitTable`` with the fields ``counts`` and ``notes`` too, and ``_noise``, the noise's parameters."""

    # Without this, __getitem__ would make the result look like a sequence.
    __iter__ = None

    @property
    def _censuses(self) -> Censuses:
        return Censuses(**vars(self)["counts"])

    @property
    def _has_errors(self) -> bool:
        return self._censuses.standard_error is not None

    @property
    def _noise(self) -> tuple[str, ...]:
        return ("sigma",)

    @property
    def _estimated(self) -> tuple[str, ...]:
        """The parameters that were not fixed or derived, most telling first."""
        return (*self._model._free, *self._noise)

    @property
    def _main_parameter(self) -> str:
        return self._estimated[0]

    def _census(self, series: Hashable) -> Census:
        return census_named(self._censuses, series)

    def _intervals(self, most: int | None = None) -> pd.DataFrame:
        return intervals_as_text(vars(self)["table"].iloc[:most], self._estimated)

    def _table_summary(self, kind: str, method: str, shown: pd.DataFrame | None = None) -> Summary:
        """``method`` follows the number of series fitted, and ``shown`` replaces the intervals."""
        table = vars(self)["table"]
        failed = table["status"] != "ok"
        shown = table[["series", "n", "step"]].join(self._intervals(MOST_SHOWN) if shown is None else shown)
        parts = [
            " ".join([*vars(self)["notes"], describe_model(self._model)]).strip(),
            f"{(~failed).sum():,} of {len(table):,} series fitted{method}",
            shown.assign(flags=table["flags"].mask(failed, "failed")),
            *(f"{row.series}: {row.reason}" for row in table[failed].head(10).itertuples()),
        ]
        return Summary(self._heading(kind), parts)


def intervals_as_text(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    limits = {name: table[[name + end for end in LIMIT_ENDS]].to_numpy() for name in names}
    return pd.DataFrame(
        {name: [interval(*row) for row in rows] for name, rows in limits.items()}, table.index
    )


def reported_names(model: GrowthModel, noise: tuple[str, ...] = ("sigma",)) -> list[str]:
    """The rows of ``params``."""
    return [*model._parameters, *noise, *("k", "z") * (model.law == "sublinear")]


def all_limits(
    model: GrowthModel, estimated: Mapping[str, Any], noise: tuple[str, ...] = ("sigma",)
) -> dict[str, list[float]]:
    """Each row of ``params``, given the estimates and limits that were found. Others are NaN."""
    limits = {name: [value] * 3 for name, value in model._fixed.items()} | dict(estimated)
    if model.law == "sublinear" and "alpha" in limits:
        theta = model._fixed["theta"]
        limits |= {"k": [theta + 1] * 3, "z": [alpha / -theta for alpha in limits["alpha"]]}
    return {
        name: list(limits[name]) if estimated and name in limits else [np.nan] * 3
        for name in reported_names(model, noise)
    }


def limit_cells(limits: Mapping[str, Any]) -> dict[str, float]:
    return {
        name + end: value for name, row in limits.items() for end, value in zip(LIMIT_ENDS, row, strict=True)
    }


def census_cells(census: Census) -> dict[str, Any]:
    """The last cells of a series' row, which say what broke its chain of counts."""
    return {
        "step": census.step_text,
        "n_zeros": int((census.abundance == 0).sum()),
        "n_missing": census.n_missing,
        "n_gaps": int((census.gap[1:] != 1).sum()),
    }


def row_by_row(
    row: Callable[..., dict[str, Any]],
    censuses: Censuses,
    options: tuple[Any, ...],
    per_task: int,
    **batch: Any,
) -> pd.DataFrame:
    """A table of ``row(census, reason, *options)``. Given a ``reason``, it returns that of a series that failed."""
    each = list(zip(censuses, censuses.problems, strict=True))
    tasks = [(row, each[i : i + per_task], options) for i in range(0, len(each), per_task)]
    chunks = map_chunks(_rows, tasks, **batch)
    return censuses.beside_labels(pd.DataFrame([cells for chunk in chunks for cells in chunk]))


def _rows(row: Callable[..., Any], chunk: list[tuple[Census, str]], options: tuple[Any, ...]) -> list[Any]:
    rows = []
    for census, reason in chunk:
        try:
            rows.append(row(census, reason, *options))
        except (InputError, ConvergenceError) as error:
            rows.append(row(census, getattr(error, "reason", str(error)), *options))
    return rows


@contextmanager
def naming_the_series(census: Census, *, described: bool = False) -> Iterator[None]:
    try:
        yield
    except (InputError, ConvergenceError) as error:
        of = "" if census.label is None else f" {census.label!r}"
        read = f" ({census._describe()})" * described
        named = type(error)(f"Cannot fit the series{of}. {error}{read}")
        vars(named)["reason"] = str(error)  # for a batch's row, which names the series itself
        raise named from None


def curve_abundances(given: ArrayLike | None, observed: Floats) -> Floats:
    """Those given, or else the range of the positive ones observed."""
    if given is None:
        return np.geomspace(observed[observed > 0].min(), observed.max(), 120)
    values = numeric_values(np.atleast_1d(given), "abundance")
    if not (values > 0).all():
        raise InputError("The curve is defined only for abundances above 0. Leave out the others.")
    return values
