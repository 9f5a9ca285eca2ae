"""Growth models side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ecofit.core.flags import Flag, join_flags
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import fixed, listed
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.flags import counting_caveat
from ecofit.fit.growth.likelihoods.time_steps import Counting, describe_start
from ecofit.fit.growth.likelihoods.transitions import bridges_gaps, model_transitions
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.laws import NESTED, model_label
from ecofit.fit.growth.results.exact_fit import fit_exact
from ecofit.fit.growth.results.state_space import StateSpaceFit, fit_state_space
from ecofit.load.census.records import Census
from ecofit.results import Result

# Models within this many AICc units of the best are not told apart.
CLOSE_AICC = 2.0
_FEW_TRANSITIONS = 10


class GrowthComparison(Result):
    """Growth models, fitted to the same counts.

    Attributes
    ----------
    table
        One row a model, best first: ``n_params`` (σ included), ``loglik``, ``aicc``, ``delta_aicc`` and
        the Akaike ``weight``. ``lr`` is twice the loss in log-likelihood against the free θ-logistic, and
        ``p_value`` its F test, which agrees with the interval for θ. Only a model that differs from it
        by a fixed θ has a test. ``reason`` says why a model could not be fitted.
    fits
        Each model's ``GrowthFit`` or ``StateSpaceFit``, by its name in the table.
    best
        The model with the least AICc, or None if no model has one.
    """

    table: pd.DataFrame
    fits: dict[str, Any] = field(metadata=BULKY)
    best: str | None
    n: int
    level: float

    _view = "growth_comparison"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    @property
    def census(self) -> Census:
        """The counts as they were used."""
        return next(iter(self.fits.values())).census

    @property
    def verdict(self) -> str:
        """Which model fits best, and which others cannot be told from it."""
        if self.best is None:
            return "There are too few transitions to rank the models by AICc."
        table = self.table
        # What every model shares need not be said of each.
        alike = len({fit._model._label.removeprefix(fit.model) for fit in self.fits.values()}) == 1
        names = {
            label: model_label(fit.model if alike and label == fit._model._label else label)
            for label, fit in self.fits.items()
        }
        close = [
            names[model] for model in table.index[table["delta_aicc"] < CLOSE_AICC] if model != self.best
        ]
        lead = f"The {names[self.best]} model has the least AICc (weight {fixed(table.loc[self.best, 'weight'])})"
        if close:
            rivals = f"{listed(close)} {'models are' if len(close) > 1 else 'model is'}"
            return f"{lead}, but the {rivals} within {CLOSE_AICC:g} units of it, too close to call."
        return f"{lead}, and no other is within {CLOSE_AICC:g} units of it."

    def _summary(self) -> Summary:
        census = self.census
        of = "" if census.label is None else f" for {census.label}"
        table = self.table.drop(columns=["reason", "flags"])
        first, described = next(iter(self.fits.values())), census._describe()
        if isinstance(first, StateSpaceFit):
            described = census._describe(zeros_used=first._counting.keeps_zeros)
            described += (
                f" Each model allows for {first._error_in_words}. {describe_start(first.start, chosen=False)}"
            )
        elif first.history is not None and (census.gap[1:] != 1).any():
            described += " All are fitted to the counts one step apart, which a map can use."
        if table["theta"].notna().any():
            described += " Each θ is a map's, unless its model is marked continuous."
        if first.history:
            described += " All are fitted to the counts that the longest delay leaves."
        described += f" {counting_caveat(first._model, getattr(first, 'observation', None))}".rstrip()
        return Summary(
            f"Growth models compared{of}", [described, table.dropna(axis=1, how="all"), self.verdict]
        )


def akaike_weights(aicc: Any) -> Any:
    """Along the last axis; NaN where AICc is."""
    relative = np.exp(-(aicc - np.fmin.reduce(aicc, axis=-1, keepdims=True)) / 2)
    with np.errstate(invalid="ignore"):
        return relative / np.nansum(relative, axis=-1, keepdims=True)


def rivals_of(model: GrowthModel, counting: Counting | None = None) -> list[GrowthModel]:
    """The nested laws with this model's covariates and removals, and the model itself."""
    laws = [law for law in NESTED if law != "exponential" or not counting or counting.start != "stationary"]
    rivals = {rival._label: rival for rival in map(model._with_law, laws)}
    return list((rivals | {model._label: model}).values())


def compare_census(
    models: Sequence[GrowthModel], census: Census, level: float, counting: Counting | None, known: Any = None
) -> GrowthComparison:
    """``known`` is a fit already made. A start, if there is one, must be the same for all."""
    lags = max(getattr(known, "history", None) or 0, *(model._lags for model in models))
    history = None if all(map(bridges_gaps, models)) else lags
    if known and not counting and known.n != model_transitions(known._model, census, history).start.size:
        known = None
    repeated = Counter(model._label for model in set(models))
    named = {model._label if repeated[model._label] == 1 else model._equation(): model for model in models}
    fits, reasons = {}, {}
    for label, model in named.items():
        try:
            if known and known._model == model:
                fits[label] = known
            elif counting:
                fits[label] = fit_state_space(model, census, level, counting._replace(history=lags))
            else:
                fits[label] = fit_exact(model, census, level, history)
        except (InputError, ConvergenceError) as error:
            reasons[label] = str(error)
    if not fits:
        raise InputError(list(reasons.values())[-1])
    n = next(iter(fits.values())).n
    noises = len(counting.noise(has_errors=census.standard_error is not None)) if counting else 1
    table = _ranked(named, fits, n, noises).assign(
        reason=lambda rows: [reasons.get(row, "") for row in rows.index]
    )
    unranked = list(table.index[table["aicc"].isna()])
    best = None if len(unranked) == len(table) else str(table.index[0])
    flags = list(fits[best].flags) if best else []
    if unranked:
        message = (
            f"AICc is undefined for {listed(map(model_label, unranked))}, and the weights leave them out. "
        )
        flags.append(Flag("aicc_undefined", message + next(iter(reasons.values()), "The data are too few.")))
    if best and named[best].law == "exponential" and n < _FEW_TRANSITIONS:
        message = (
            f"With {n} transitions AICc penalises every further parameter so heavily that it can favour the "
            "exponential model even where growth plainly slows. This is no evidence against density dependence."
        )
        flags.append(Flag("few_transitions", message))
    return GrowthComparison(table=table, fits=fits, best=best, n=n, level=level, flags=tuple(flags))


def _ranked(models: dict[str, GrowthModel], fits: dict[str, Any], n: int, noises: int) -> pd.DataFrame:
    table = pd.DataFrame(index=pd.Index(list(models), name="model"))
    table["theta"] = pd.Series(
        {label: fit.params["estimate"].get("theta", np.nan) for label, fit in fits.items()}
    )
    table["n_params"] = [len(model._free) + noises for model in models.values()]
    for name in ("loglik", "aicc"):
        table[name] = pd.Series({label: getattr(fit, name) for label, fit in fits.items()})
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    table["weight"] = akaike_weights(table["aicc"].to_numpy())
    table["lr"] = table["p_value"] = np.nan
    by_model = {fit._model: fit for fit in fits.values()}
    for label, fit in fits.items():
        model = fit._model
        free = by_model.get(model._with_law("theta-logistic")) if model.law in NESTED else None
        if free:
            table.loc[label, "lr"] = lr = 2 * max(free.loglik - fit.loglik, 0)
            if set(free._model._free) - set(model._free) == {"theta"}:
                freedom = max(n - len(free._model._free) - noises + 1, 1)
                table.loc[label, "p_value"] = fdtrc(1, freedom, np.expm1(lr / n) * freedom)
    table["flags"] = [join_flags(fits[label].flags) if label in fits else "" for label in models]
    return table.sort_values("aicc", kind="stable")
