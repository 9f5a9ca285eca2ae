"""Many series' maximum-likelihood fits, as one table."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, level_text, listed
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.batch_flags import FAILED_SERIES, flags_of_batch
from ecofit.fit.criteria import aicc
from ecofit.fit.growth.engines.maximum import scan
from ecofit.fit.growth.engines.maximum.exact_solution import highest_loglik
from ecofit.fit.growth.engines.maximum.scanned_solution import best_lines
from ecofit.fit.growth.engines.maximum.state_space import highest_flow_loglik
from ecofit.fit.growth.flags import GROWTH_FLAGS, counting_caveat
from ecofit.fit.growth.likelihoods.time_steps import Counting, describe_start
from ecofit.fit.growth.likelihoods.transitions import bridges_gaps, model_transitions, usable_transitions
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.inputs import usual_inputs
from ecofit.fit.growth.model.laws import DEFAULT_K
from ecofit.fit.growth.results.comparison import akaike_weights, rivals_of
from ecofit.fit.growth.results.exact_fit import GrowthFit, exact_row, fit_exact
from ecofit.fit.growth.results.model_and_rows import ManySeries, row_by_row
from ecofit.fit.growth.results.state_space import StateSpaceFit, fit_state_space, state_space_row
from ecofit.load.census.records import Census, Censuses, Floats
from ecofit.results import FitTable

_BATCH_MESSAGES = FAILED_SERIES | {code: flag.message for code, flag in GROWTH_FLAGS.items()}
_SERIES_PER_TASK = 4


class GrowthFits(ManySeries, FitTable):
    """One growth model fitted to many series.

    ``table`` has the parameters of ``GrowthFit`` with their ``_lower`` and ``_upper`` limits, ``loglik``
    and ``aicc``; ``k`` and ``z`` where the fit is sublinear; and each series' ``step``, ``n_zeros``,
    ``n_missing`` and ``n_gaps``, which say what broke its chain of transitions. ``fits[label]`` gives one
    series' ``GrowthFit``.
    """

    model: str
    k: float | None
    notes: tuple[str, ...]
    counts: dict[str, Any] = field(metadata=BULKY)
    growth_model: GrowthModel | None = None

    _view = "growth_fits"

    def __getitem__(self, series: Hashable) -> GrowthFit:
        return fit_exact(self._model, self._census(series), self.level)

    def compare(self) -> pd.DataFrame:
        """For each series, the AICc and Akaike weight of this model and the nested ones, and the ``best``."""
        censuses, models = self._censuses, rivals_of(self._model)
        history = None if self._model._is_continuous else self._model._lags

        def scores_of(model: GrowthModel) -> Any:
            # The exponential model's own fit bridges gaps, which its rivals cannot.
            if model == self._model and model.law != "exponential":
                return self.table["aicc"]
            if self._model._is_nested:
                return scan.estimate(censuses, model, self.level)["aicc"]
            return [_aicc(model, census, history) for census in censuses]

        scores = np.column_stack([scores_of(model) for model in models])
        labels = np.array([model._label for model in models], dtype=object)
        best = labels[np.nan_to_num(scores, nan=np.inf).argmin(axis=1)]
        columns = {
            "series": censuses.labels["series"],
            "best": np.where(np.isnan(scores).all(axis=1), None, best),
        }
        for prefix, values in (("aicc", scores), ("weight", akaike_weights(scores))):
            columns |= {f"{prefix}_{label}": column for label, column in zip(labels, values.T, strict=True)}
        return pd.DataFrame(columns)

    def _curves(self, row: dict[str, Any], census: Census) -> tuple[Floats, dict[str, Floats]]:
        """Abundances across a fitted series, and growth there under its model; under the rivals too, if nested."""
        model, transitions = self._model, model_transitions(self._model, census)
        x = np.linspace(transitions.states[0].min(), transitions.states[0].max(), 25)
        if model._is_continuous:
            return np.exp(x), {
                model._label: flow.moments(model, row, x, usual_inputs(model, census), census.step)[0]
            }
        if not model._is_nested:
            growth = model._growth(row, [x] * (model._lags + 1), usual_inputs(model, census))
            return np.exp(x), {model._label: growth + 0 * x}
        thetas: dict[str, Any] = (
            {"logistic": 1.0, "sublinear": DEFAULT_K - 1}
            if np.ptp(x) and (transitions.duration == 1).all()
            else {}
        )
        thetas = dict.fromkeys([model.law]) | thetas | {model.law: row.get("theta")}
        lines = {
            law: best_lines(transitions, theta if theta is None else np.array([theta]))
            for law, theta in thetas.items()
        }
        return np.exp(x), {law: line.growth(x)[0] for law, line in lines.items()}

    def _summary(self) -> Summary:
        table, nouns = self.table, {"n_zeros": "zero", "n_missing": "missing value"}
        nouns |= {} if bridges_gaps(self._model) else {"n_gaps": "gap"}
        left_out = listed(
            counted(table[name].sum(), noun) for name, noun in nouns.items() if table[name].any()
        )
        method = (
            f". In brackets are {level_text(self.level)} profile intervals; n counts transitions, and rates are per "
            f"{self._rate_unit}.{f' Left out: {left_out}.' * bool(left_out)} {counting_caveat(self._model)}"
        )
        return self._table_summary("fits", method)


class StateSpaceFits(ManySeries, FitTable):
    """One growth model fitted to many series, allowing for counting error.

    ``table`` has the parameters of ``StateSpaceFit`` with their ``_lower`` and ``_upper`` limits, its
    ``loglik``, ``aicc``, ``method`` and ``start``, and each series' ``step``, ``n_zeros``, ``n_missing`` and
    ``n_gaps``. ``fits[label]`` gives one series' ``StateSpaceFit``.
    """

    model: str
    k: float | None
    observation: str
    start: str
    notes: tuple[str, ...]
    counts: dict[str, Any] = field(metadata=BULKY)
    growth_model: GrowthModel | None = None

    _view = "growth_fits"

    def __getitem__(self, series: Hashable) -> StateSpaceFit:
        return fit_state_space(self._model, self._census(series), self.level, self._counting)

    @property
    def _counting(self) -> Counting:
        return Counting(self.observation, self.start)

    @property
    def _noise(self) -> tuple[str, ...]:
        return self._counting.noise(has_errors=self._has_errors)

    @property
    def _error_in_words(self) -> str:
        return self._counting.describe(has_errors=self._has_errors)

    def _summary(self) -> Summary:
        method = (
            f", allowing for {self._error_in_words}. {describe_start(self.start, chosen=False)} In brackets are "
            f"{level_text(self.level)} profile intervals; rates are per {self._rate_unit}. "
            f"{counting_caveat(self._model, self.observation)}"
        )
        return self._table_summary("state-space fits", method.rstrip())


def fit_censuses(
    model: GrowthModel,
    censuses: Censuses,
    level: float,
    counting: Counting | None,
    k: float | None,
    **batch: Any,
) -> GrowthFits | StateSpaceFits:
    if model._is_nested and not counting:
        table = _scanned(model, censuses, level, **batch)
    else:
        table = row_by_row(
            _row, censuses, (model, level, counting), _SERIES_PER_TASK, label="Fitting", **batch
        )
    fields: dict[str, Any] = {
        "table": table,
        "level": level,
        "flags": flags_of_batch(table, _BATCH_MESSAGES, "failed_series", "series", "series"),
        "model": model.law,
        "k": k,
        "notes": censuses.notes,
        "counts": dict(vars(censuses)),
        "growth_model": model,
    }
    if counting:
        return StateSpaceFits(observation=counting.observation, start=counting.start, **fields)
    return GrowthFits(**fields)


def _row(
    census: Census, reason: str, model: GrowthModel, level: float, counting: Counting | None
) -> dict[str, Any]:
    if counting:
        found = None if reason else fit_state_space(model, census, level, counting)
        return state_space_row(census, model, counting, found, reason)
    return exact_row(census, model, None if reason else fit_exact(model, census, level), reason)


def _scanned(model: GrowthModel, censuses: Censuses, level: float, **batch: Any) -> pd.DataFrame:
    about = censuses.about
    found = scan.estimate(censuses, model, level, bridged=bridges_gaps(model), **batch)
    found |= {
        "status": np.where(found["reason"] == "", "ok", "failed").astype(object),
        "step": about["step_text"],
        "n_zeros": censuses.count_in_each(censuses.abundance == 0),
        "n_missing": about["n_missing"],
        "n_gaps": censuses.count_in_each((censuses.gap != 1) & (censuses.gap != 0)),
    }
    columns = exact_row(censuses[0], model, None)
    return pd.DataFrame({**dict(censuses.labels.items()), **{name: found[name] for name in columns}})


def _aicc(model: GrowthModel, census: Census, history: int | None) -> float:
    with suppress(InputError, ConvergenceError):
        seen = usable_transitions(model, census, history)
        loglik = (
            highest_flow_loglik(model, census, seen) if model._is_continuous else highest_loglik(model, seen)
        )
        return float(aicc(loglik, len(model._free) + 1, seen.growth.size))
    return np.nan
