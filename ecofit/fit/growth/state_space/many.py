"""Many series' state-space fits, as one table."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.parallel import map_chunks
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import interval, level_text
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.batch_flags import FAILED_SERIES, flags_of_batch
from ecofit.fit.growth.models import model_title
from ecofit.fit.growth.state_space.estimates import solve, state_space_names
from ecofit.fit.growth.state_space.flags import STATE_SPACE_FLAGS
from ecofit.fit.growth.state_space.problem import Options, check_options
from ecofit.fit.growth.state_space.single import StateSpaceFit, describe_error, fit_state_space, table_row
from ecofit.load.census.reading import census_named
from ecofit.load.census.records import Census, Censuses
from ecofit.results import FitTable, parameter_table

_SERIES_PER_TASK = 10
_BATCH_MESSAGES = FAILED_SERIES | {code: flag.message for code, flag in STATE_SPACE_FLAGS.items()}


class StateSpaceFits(FitTable):
    """One growth model fitted to many series, allowing for counting error.

    ``table`` has the parameters of ``StateSpaceFit`` with their ``_lower`` and ``_upper`` limits, its
    ``loglik``, ``aicc`` and ``method``, and each series' ``step``, ``n_zeros``, ``n_missing`` and ``n_gaps``.
    ``fits[label]`` gives one series' ``StateSpaceFit``.
    """

    model: str
    k: float | None
    observation: str
    start: str
    notes: tuple[str, ...]
    counts: dict[str, Any] = field(metadata=BULKY)

    _view = "state_space_fits"
    # Without this, __getitem__ would make the result look like a sequence.
    __iter__ = None

    def __getitem__(self, series: Hashable) -> StateSpaceFit:
        census = census_named(Censuses(**self.counts), series)
        settings = {name: getattr(self, name) for name in ("model", "k", "start", "observation", "level")}
        return fit_state_space(census, **settings)

    @property
    def _has_errors(self) -> bool:
        return self.counts["standard_error"] is not None

    @property
    def _estimated(self) -> list[str]:
        """The parameters that were not fixed or derived, most telling first."""
        options = check_options(self.model, self.k, self.start, self.observation, has_errors=False)
        left_out = {"k", "z"} if options.theta is None else {"theta", "k", "z"}
        return [
            name for name in state_space_names(options, has_errors=self._has_errors) if name not in left_out
        ]

    @property
    def _main_parameter(self) -> str:
        return self._estimated[0]

    def _intervals(self, most: int | None = None) -> pd.DataFrame:
        """Each estimate with its limits, as text."""
        table = self.table.iloc[:most]
        limits = {
            name: table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy() for name in self._estimated
        }
        return pd.DataFrame({name: [interval(*row) for row in rows] for name, rows in limits.items()})

    def _summary(self) -> Summary:
        table = self.table
        failed = table["status"] != "ok"
        shown = table[["series", "n"]].join(self._intervals(1000))
        shown["flags"] = table["flags"].mask(failed, "failed")
        method = (
            f"{(~failed).sum():,} of {len(table):,} series fitted, allowing for "
            f"{describe_error(self.observation, has_errors=self._has_errors)}, from a {self.start} start. In "
            f"brackets are {level_text(self.level)} profile intervals; rates are per time step."
        )
        reasons = [f"{row.series}: {row.reason}" for row in table[failed].head(10).itertuples()]
        return Summary(
            f"{model_title(self.model)} state-space fits", [" ".join(self.notes), method, shown, *reasons]
        )


def fit_state_space_many(
    censuses: Censuses,
    *,
    model: str,
    k: float | None,
    start: str,
    observation: str,
    level: float,
    **batch: Any,
) -> StateSpaceFits:
    options = check_options(model, k, start, observation, has_errors=censuses.standard_error is not None)
    each = list(zip(censuses, censuses.problems, strict=True))
    tasks = [(each[i : i + _SERIES_PER_TASK], options, level) for i in range(0, len(each), _SERIES_PER_TASK)]
    chunks = map_chunks(_fit_chunk, tasks, label="State-space fits", **batch)
    table = censuses.beside_labels(pd.DataFrame([row for chunk in chunks for row in chunk]))
    return StateSpaceFits(
        table=table,
        level=level,
        flags=flags_of_batch(table, _BATCH_MESSAGES, "failed_series", "series", "series"),
        model=options.model,
        k=k,
        observation=options.observation,
        start=options.start,
        notes=censuses.notes,
        counts=dict(vars(censuses)),
    )


def _fit_chunk(chunk: list[tuple[Census, str]], options: Options, level: float) -> list[dict[str, Any]]:
    return [_fit_row(census, problem, options, level) for census, problem in chunk]


def _fit_row(census: Census, reason: str, options: Options, level: float) -> dict[str, Any]:
    if not reason:
        try:
            _, limits, statistics, flags = solve(census, options, level)
            return table_row(census, parameter_table(limits), statistics, flags)
        except (InputError, ConvergenceError) as error:
            reason = str(error)
    names = state_space_names(options, has_errors=census.standard_error is not None)
    nothing = parameter_table(dict.fromkeys(names, (np.nan,) * 3))
    row = table_row(census, nothing, {"n": 0, "loglik": np.nan, "aicc": np.nan, "method": ""}, [])
    return row | {"status": "failed", "reason": reason}
