"""The nested growth models side by side."""

from __future__ import annotations

from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ecofit.core.flags import Flag
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import fixed, listed
from ecofit.errors import InputError
from ecofit.fit.growth.likelihood import curve_parameters
from ecofit.fit.growth.models import MODELS, resolve_model
from ecofit.fit.growth.single import GrowthFit, fit_census
from ecofit.load.census.records import Census
from ecofit.results import Result

# Models within this many AICc units of the best are not told apart.
CLOSE_AICC = 2.0
_FEW_TRANSITIONS = 10


class GrowthComparison(Result):
    """The nested growth models, fitted to the same transitions.

    Attributes
    ----------
    table
        One row a model, best first: ``n_params`` (σ included), ``loglik``, ``aicc``, ``delta_aicc`` and
        the Akaike ``weight``. ``lr`` is twice the loss in log-likelihood against the free θ-logistic, and
        ``p_value`` its F test, which agrees with the interval for θ. The exponential model has no test,
        because it leaves θ undefined. ``reason`` says why a model could not be fitted.
    fits
        Each fitted model's ``GrowthFit``, by name.
    best
        The model with the least AICc, or None if no model has one.
    """

    table: pd.DataFrame
    fits: dict[str, GrowthFit] = field(metadata=BULKY)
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
        close = [model for model in table.index[table["delta_aicc"] < CLOSE_AICC] if model != self.best]
        lead = f"The {self.best} model has the least AICc (weight {fixed(table.loc[self.best, 'weight'])})"
        if close:
            rivals = f"{listed(close)} {'models are' if len(close) > 1 else 'model is'}"
            return f"{lead}, but the {rivals} within {CLOSE_AICC:g} units of it, too close to call."
        return f"{lead}, and no other is within {CLOSE_AICC:g} units of it."

    def _summary(self) -> Summary:
        census = self.census
        of = "" if census.label is None else f" for {census.label}"
        table = self.table.drop(columns=["reason", "flags"])
        return Summary(f"Growth models compared{of}", [census._describe(), table, self.verdict])


def akaike_weights(aicc: Any) -> Any:
    """Along the last axis; NaN where AICc is."""
    relative = np.exp(-(aicc - np.fmin.reduce(aicc, axis=-1, keepdims=True)) / 2)
    with np.errstate(invalid="ignore"):
        return relative / np.nansum(relative, axis=-1, keepdims=True)


def compare_census(
    census: Census, *, k: float | None, level: float, known: GrowthFit | None = None
) -> GrowthComparison:
    resolve_model("sublinear", k)
    fits, reasons = {}, {}
    for model in MODELS:
        try:
            own_k = k if model == "sublinear" else None
            fits[model] = (
                known
                if known and known.model == model
                else fit_census(census, model=model, k=own_k, level=level)
            )
        except InputError as error:
            reasons[model] = str(error)
    if not fits:
        raise InputError(reasons["exponential"])
    n = next(iter(fits.values())).n
    table = pd.DataFrame(index=pd.Index(MODELS, name="model"))
    table["theta"] = pd.Series(
        {model: fit.params["estimate"].get("theta", np.nan) for model, fit in fits.items()}
    )
    table["n_params"] = [curve_parameters(model) + 1 for model in MODELS]
    for name in ("loglik", "aicc"):
        table[name] = pd.Series({model: getattr(fit, name) for model, fit in fits.items()})
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    table["weight"] = akaike_weights(table["aicc"].to_numpy())
    table["lr"] = 2 * (table.loc["theta-logistic", "loglik"] - table["loglik"]).clip(lower=0)
    table["p_value"] = fdtrc(1, max(n - 3, 1), np.expm1(table["lr"] / n) * (n - 3)).where(
        table["n_params"] == 3
    )
    table["flags"] = [";".join(fits[model].flags) if model in fits else "" for model in MODELS]
    table["reason"] = [reasons.get(model, "") for model in MODELS]
    table = table.sort_values("aicc", kind="stable")
    unranked = list(table.index[table["aicc"].isna()])
    best = None if len(unranked) == len(MODELS) else str(table.index[0])
    flags = list(fits[best].flags) if best else []
    if unranked:
        message = (
            f"AICc is undefined for {listed(unranked)}: the data are too few. The weights leave them out."
        )
        flags.append(Flag("aicc_undefined", message))
    if best == "exponential" and n < _FEW_TRANSITIONS:
        message = (
            f"With {n} transitions AICc penalises every further parameter so heavily that it can favour the "
            "exponential model even where growth plainly slows. This is no evidence against density dependence."
        )
        flags.append(Flag("few_transitions", message))
    return GrowthComparison(table=table, fits=fits, best=best, n=n, level=level, flags=tuple(flags))
